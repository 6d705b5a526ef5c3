"""The guarded ansatz whose guards propagate and probe."""

from collections.abc import Hashable
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from feasvqc._ansatz.base import Register
from feasvqc._ansatz.guarded.ansatz import GuardedAnsatz
from feasvqc._ansatz.guarded.feasibility import feasibility_test
from feasvqc._ansatz.guarded.listing import MAX_STATES, Listing
from feasvqc._ansatz.guarded.plan import GuardedPlan
from feasvqc._ansatz.guarded.tables import Runs
from feasvqc._ansatz.propagating.circuit import count_wires
from feasvqc._ansatz.propagating.paths import Branches, Walker
from feasvqc._ansatz.propagating.plan import PropagatingPlan
from feasvqc._arithmetic.gates import Predicate
from feasvqc._constraints.completion import Completion, LinearProgram
from feasvqc._constraints.system import System
from feasvqc._core.checks import integer
from feasvqc._core.types import Bits, Floats, Mask, Operator, Seed, Tensor

if TYPE_CHECKING:
    from feasvqc._circuits.counts import Cost

_MOST_SHOWN = 1 << 16  # wires; the work wires of a wider circuit are left off its shots
_CELLS = 1 << 22  # of the options of the shots that are drawn at once
_MOST_LISTED = 1 << 18  # states, each of which takes a shot to find


class PropagatingAnsatz(GuardedAnsatz):
    """Closes each value that bound propagation shows to break a row. `propagating.plan` has how.

    Attributes:
        plan: the rows on the bits. Its plain guards serve the tests and the starts of GAS.
        rule: this circuit.
        system: the rows on the integers, and then on the grids of the continuous columns.
        completion: of those columns. A shot that has none is a dead end.
        grid_steps: the step of each of those grids.
    """

    _trainer_settings: ClassVar = {"shots": 16, "steps": 3}  # probing makes each shot count

    def __init__(
        self,
        plan: GuardedPlan,
        rule: PropagatingPlan,
        system: System,
        completion: Completion | None,
        grid_steps: Floats,
    ) -> None:
        super().__init__(plan)
        self.rule, self.system, self.completion = rule, system, completion
        self.grid_steps = grid_steps
        self.has_dead_ends, self.has_two_term_shifts = True, False
        self.needs_completing = isinstance(completion, LinearProgram)

    def following(self, rule: PropagatingPlan) -> "PropagatingAnsatz":
        """The circuit of a window, on at least as many wires."""
        window = PropagatingAnsatz(self.plan, rule, self.system, self.completion, self.grid_steps)
        window._least_wires = self.num_wires
        return window

    @cached_property
    def plain(self) -> GuardedAnsatz:
        return GuardedAnsatz(self.plan, self.num_wires * (self.num_wires <= _MOST_SHOWN))

    @cached_property
    def walker(self) -> Walker:
        return Walker(self.rule)

    @cached_property
    def num_wires(self) -> int:
        return max(count_wires(self.rule), self._least_wires)

    @property
    def num_params(self) -> int:
        return self.rule.num_angles

    def template(self, params: Tensor, wires: list[Hashable]) -> Operator:
        from feasvqc._ansatz.guarded.template import GuardedState

        return GuardedState(params, wires[: count_wires(self.rule)], self.rule)

    def count_gates(self) -> "Cost":
        from feasvqc._ansatz.guarded.template import cost

        return cost(self.rule, self.uniform_params())

    def feasibility_test(self) -> Predicate:
        bit_by_bit = tuple((bit,) for bit in range(self.num_variables))
        return feasibility_test(GuardedPlan(self.plan.rows, bit_by_bit), any_guard=True)

    @property
    def registers(self) -> tuple[Register, ...]:
        return ()

    # Angles

    @property
    def _turned(self) -> tuple[Runs, np.ndarray, np.ndarray]:
        return self.rule.steps.options, self.rule.turned, np.arange(self.num_params)

    def params_at(self, bits: Bits) -> Floats:
        return np.where(self.taken(np.asarray(bits)), np.pi, 0.0)

    # The distribution

    def taken(self, bits: Bits | Mask) -> Mask:
        return self.rule.taken_in(self.rule.values_of(bits))[..., self.rule.turned]

    def sample(self, params: ArrayLike, shots: int, seed: Seed = None) -> Bits:
        """As for any ansatz, but without the work wires, all 0, if there are over 65,536."""
        rule, shots, rng = self.rule, integer("shots", shots), np.random.default_rng(seed)
        probabilities = np.zeros(len(rule.step_of))
        probabilities[rule.turned] = np.sin(self.check_params(params) / 2) ** 2
        width = self.num_wires if self.num_wires <= _MOST_SHOWN else rule.num_bits
        bits = np.zeros((shots, width), np.uint8)
        for part in np.array_split(bits, 1 + shots * len(probabilities) // _CELLS):
            wanted = rng.random((len(part), len(probabilities))) < probabilities
            part[:, : rule.num_bits] = rule.bits_of(self.walker.follow(wanted).values)
        return bits

    def _replay(self, bits: Bits, probe_all: bool) -> tuple[Mask, Branches]:
        values = self.rule.values_of(np.asarray(bits) > 0)
        paths = self.walker.follow(self.rule.taken_in(values), probe_all)
        return (paths.values == values).all(axis=1), paths

    def path(self, bits: Bits) -> tuple[Mask, Mask]:
        possible, paths = self._replay(bits, probe_all=True)
        return possible, self.walker.free(paths)

    def prepares(self, bits: Bits) -> Mask:
        return self._replay(bits, probe_all=False)[0]

    def violations(self, bits: Bits) -> Floats:
        possible, paths = self._replay(bits, probe_all=False)
        violations = np.where(possible, paths.violations, np.inf)
        sound = np.flatnonzero(violations == 0)
        violations[sound] = self.shortfalls(np.asarray(bits)[sound])
        return violations

    def shortfalls(self, bits: Bits) -> Floats:
        if not isinstance(program := self.completion, LinearProgram):
            return super().shortfalls(bits)
        settings = self.rule.values_of(bits) + self.system.lower[: self.rule.num_integers]
        return np.array([program.remembered(setting)[1] for setting in settings])

    def listing(self, params: Floats, dead_ends: bool, most: int = MAX_STATES) -> Listing:
        paths = self.walker.every_path(min(most, _MOST_LISTED))
        bits = self.rule.bits_of(paths.values)
        probabilities = self._product(params, self.taken(bits), self.walker.free(paths))
        kept = slice(None) if dead_ends else self.violations(bits) == 0
        return Listing(bits[kept], probabilities[kept])

    def _refuse_if_vast(self, params: Floats) -> None:
        """`listing` does so itself."""

    def _one_shot(self, params: Floats, rng: np.random.Generator) -> Bits:
        return self.sample(params, 1, rng)[0, : self.num_variables]
