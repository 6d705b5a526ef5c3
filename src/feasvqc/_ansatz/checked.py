"""A family's ansatz under rows that it does not keep. A shot that breaks one is a dead end."""

from collections.abc import Hashable, Sequence

import numpy as np
from scipy.sparse import csr_array

from feasvqc._ansatz.base import Ansatz, Register
from feasvqc._ansatz.guarded.feasibility import overdraft_shifts, violation_below
from feasvqc._ansatz.guarded.plan import GuardedPlan
from feasvqc._ansatz.protocols import SearchSpace
from feasvqc._ansatz.recentring.base import Biased, Flips, Recentring
from feasvqc._ansatz.spaces import Space, StateBlock
from feasvqc._arithmetic.gates import Predicate
from feasvqc._constraints.rows import Row
from feasvqc._core.types import Bits, Floats, Ints, Operator, Tensor
from feasvqc._objectives.structured import Objective

# What the family may have, and the rows do not change.
_BORROWED = (
    *("uniform_params", "prepare_uniform", "sample", "probabilities", "prepares", "count_gates"),
    *("num_states", "states", "params_at", "with_floor", "score_function", "_formulas"),
)


class CheckedAnsatz(Ansatz):
    """The circuit is the family's. Each side of a row is checked as ``sides @ x <= limits``."""

    name = "the family's own, without the new rules"
    has_dead_ends = True

    def __init__(self, family: Ansatz, rows: Sequence[Row]) -> None:
        if family.has_dead_ends:
            raise ValueError("further rules need an ansatz that has no dead ends of its own")
        self.family = family
        vars(self).update({n: getattr(family, n) for n in _BORROWED if hasattr(family, n)})
        if family._trainer == "annealing":
            vars(self)["_trainer"] = family._trainer
        if hasattr(family, "search_space"):
            self.search_space = self._search_space
        # The auxiliary wires count as bits, so that a test leaves them alone.
        self.plan = GuardedPlan(tuple(rows), tuple((wire,) for wire in range(family.num_wires)))
        uses = [(k, *use[1:]) for k, guard in enumerate(self.plan.guards) for use in guard.uses]
        side, wire, value, amount = np.array(uses, np.int64).T
        shape = len(self.plan.guards), family.num_variables
        self.sides = csr_array((amount * (2 * value - 1), (side, wire)), shape)
        self.limits = np.array([guard.capacity for guard in self.plan.guards], np.int64)
        np.subtract.at(self.limits, side, amount * (1 - value))
        self.weights = 2.0 ** np.array(overdraft_shifts(self.plan))

    @property
    def num_wires(self) -> int:
        return self.family.num_wires

    @property
    def num_variables(self) -> int:
        return self.family.num_variables

    @property
    def num_params(self) -> int:
        return self.family.num_params

    @property
    def registers(self) -> tuple[Register, ...]:
        return self.family.registers

    @property
    def needs_device(self) -> bool:
        return self.family.needs_device

    def template(self, params: Tensor, wires: list[Hashable]) -> Operator:
        return self.family.template(params, wires)

    def activities(self, bits: Bits) -> Ints:
        """Of each side, in each row of ``bits``."""
        return (self.sides @ bits[:, : self.num_variables].T).T

    def overdraft(self, activities: Ints) -> Floats:
        """The weighted sum of what these pass the limits by."""
        return np.maximum(activities - self.limits, 0) @ self.weights

    def violations(self, bits: Bits) -> Floats:
        """How far each row of ``bits`` breaks the rows; ``inf`` if only noise can give it."""
        return np.where(self.family.prepares(bits), self.overdraft(self.activities(bits)), np.inf)

    def feasibility_test(self) -> Predicate:
        return violation_below(self.plan, 1)

    def _search_space(self, params: Floats | None) -> SearchSpace:
        space: SearchSpace = self.family.search_space(params)  # type: ignore[attr-defined]
        return space._replace(states=lambda: _Solutions(self, space.states()))

    def _recentring(self, energy: Objective) -> Recentring:
        return _CheckedRecentring(self, self.family._recentring(energy))


def family_of(ansatz: Ansatz) -> Ansatz:
    return ansatz.family if isinstance(ansatz, CheckedAnsatz) else ansatz


class _Solutions(Space):
    """The states of the family, among which the dead ends have no weight."""

    has_dead_ends = True

    def __init__(self, ansatz: CheckedAnsatz, states: Space) -> None:
        self._ansatz, self._states = ansatz, states
        self.num_blocks, self.is_left = states.num_blocks, states.is_left

    def block(self, number: int) -> StateBlock:
        block, ansatz = self._states.block(number), self._ansatz
        holds = np.ones((len(block.left), len(block.right)), bool)
        rooms = ansatz.limits - ansatz.activities(block.left)
        for room, used in zip(rooms.T, ansatz.activities(block.right).T, strict=True):
            holds &= used <= room[:, None]
        return StateBlock(block.left, block.right, block.weights * holds.ravel())

    def draw(self, rng: np.random.Generator) -> Bits:
        return self._states.draw(rng)

    def is_dead_end(self, bits: Bits) -> bool:
        return bool(self._ansatz.overdraft(self._ansatz.activities(bits[None]))[0])


class _CheckedRecentring(Recentring):
    """The family's own bias, with the violation of each shot."""

    ansatz: CheckedAnsatz

    def __init__(self, ansatz: CheckedAnsatz, own: Recentring) -> None:
        self.ansatz, self._own, self._of_wire = ansatz, own, ansatz.sides.T.tocsr()
        self.ranges, self.choices, self.alternatives = own.ranges, own.choices, own.alternatives
        self.shot_work = own.shot_work + 100 + 10 * len(ansatz.limits)
        self.bias_work = own.bias_work + 3e5

    def first(self, rng: np.random.Generator) -> Biased:
        return self._checked(self._own.first(rng))

    def around(self, bits: Bits, settings: Floats, leave: bool, rng: np.random.Generator) -> Biased:
        return self._checked(self._own.around(bits, settings, leave, rng))

    def violation(self, bits: Bits) -> float:
        return float(self.ansatz.overdraft(self.ansatz.activities(bits[None]))[0])

    def violation_below(self, bound: int) -> Predicate:
        return violation_below(self.ansatz.plan, bound)

    def _checked(self, start: Biased) -> Biased:
        centre, at_centre = start.centre, self.ansatz.activities(start.centre[None])

        def draw(shots: int, rng: np.random.Generator) -> Flips:
            starts, wires, _ = start.draw(shots, rng)
            signs = 1 - 2 * centre[wires].astype(np.int64)
            changes = csr_array((signs, wires, starts), (len(starts) - 1, len(centre)))
            activities = at_centre + (changes @ self._of_wire).toarray()
            return Flips(starts, wires, self.ansatz.overdraft(activities))

        return start._replace(draw=draw)
