"""The guarded ansatz: the template and the distribution of one plan."""

import math
from collections.abc import Callable, Hashable, Iterator
from functools import cached_property, partial
from typing import TYPE_CHECKING

import jax
import numpy as np
from numpy.typing import ArrayLike

from feasvqc._ansatz.base import NEVER, Ansatz, Register
from feasvqc._ansatz.distribution.formulas import Shots
from feasvqc._ansatz.guarded import sampler
from feasvqc._ansatz.guarded.circuit import num_wires
from feasvqc._ansatz.guarded.feasibility import feasibility_test
from feasvqc._ansatz.guarded.formulas import GuardedFormulas
from feasvqc._ansatz.guarded.listing import Listing, Solutions, TooMany, list_states, refuse_if_vast
from feasvqc._ansatz.guarded.plan import GuardedPlan, Step
from feasvqc._ansatz.guarded.sampler import FREE, TAKEN, Program
from feasvqc._ansatz.guarded.tables import Tables
from feasvqc._ansatz.protocols import SearchSpace
from feasvqc._ansatz.spaces import Space, size_for
from feasvqc._arithmetic.gates import Predicate
from feasvqc._core.checks import integer
from feasvqc._core.types import Array, Bits, Floats, Mask, Operator, Seed, Tensor
from feasvqc._objectives.black_box import is_function
from feasvqc._objectives.polynomial import Polynomial
from feasvqc._objectives.structured import Objective

if TYPE_CHECKING:
    from feasvqc._ansatz.recentring.base import Recentring
    from feasvqc._circuits.counts import Cost

_CHUNK = 1 << 15  # states


class GuardedAnsatz(Ansatz):
    """Sets the bits step by step, and rotates those that no linear constraint forces.

    It is the tree generator of Wilkening and others, "A quantum algorithm for solving 0-1 Knapsack
    problems", for any linear constraints and with trained angles. `plan` has the exact rule. Bit
    ``b`` has wire ``b`` and angle ``b``; the wires after the bits start and end at 0.
    """

    name = "guarded"

    def __init__(self, plan: GuardedPlan, least_wires: int = 0) -> None:
        self.plan, self._least_wires = plan, least_wires
        self.has_dead_ends = plan.has_dead_ends
        # A mean over the feasible shots alone is a ratio of sinusoids.
        self.has_two_term_shifts = not plan.has_dead_ends

    @cached_property
    def tables(self) -> Tables:
        return Tables.of(self.plan)

    @cached_property
    def num_wires(self) -> int:
        return max(num_wires(self.plan), self._least_wires)

    @property
    def num_variables(self) -> int:
        return self.plan.num_bits

    @property
    def num_params(self) -> int:
        return self.plan.num_bits

    def template(self, params: Tensor, wires: list[Hashable]) -> Operator:
        from feasvqc._ansatz.guarded.template import GuardedState

        return GuardedState(params, wires[: num_wires(self.plan)], self.plan)

    def count_gates(self) -> "Cost":
        from feasvqc._ansatz.guarded.template import cost

        return cost(self.plan, self.uniform_params())

    def feasibility_test(self) -> Predicate:
        return feasibility_test(self.plan)

    def reordered(self, steps: tuple[Step, ...]) -> "GuardedAnsatz":
        """The same rows in another order of induction, on at least as many wires."""
        return GuardedAnsatz(GuardedPlan(self.plan.rows, steps), self.num_wires)

    @property
    def registers(self) -> tuple[Register, ...]:
        choices = (step for step in self.plan.steps if len(step) > 1)
        return tuple(Register(np.array(s), np.eye(len(s), dtype=np.uint8)) for s in choices)

    # Angles

    def uniform_params(self) -> Floats:
        """The options of a step are equally likely where all are open. The states are not."""
        return self._params_of(np.ones(len(self.tables.bit)))

    def params_at(self, bits: Bits) -> Floats:
        return np.pi * np.asarray(bits[: self.num_variables], dtype=float)

    def with_floor(self, params: Floats, floor: float) -> Floats:
        steps = self.tables.steps
        uniform = 1 / steps.lengths[steps.owners]
        return self._params_of((1 - floor) * self._shares(params) + floor * uniform)

    def _shares(self, params: Floats) -> Floats:
        """The probability of each option, where all of its step are open."""
        shares = np.sin(params[self.tables.bit] / 2) ** 2
        for step in np.split(shares, self.tables.step_starts[1:-1]):
            step[-1] = 1
            step[1:] *= np.cumprod(1 - step[:-1])
        return shares

    def _params_of(self, shares: Floats) -> Floats:
        """The inverse of `_shares`, for shares above 0."""
        tables, params = self.tables, np.zeros(self.num_params)
        steps = np.split(shares, tables.step_starts[1:-1])
        remaining = np.concatenate([step[::-1].cumsum()[::-1] for step in steps])
        params[tables.bit[tables.value]] = 2 * np.arcsin(np.sqrt(shares / remaining))[tables.value]
        return params

    # The distribution

    @cached_property
    def _program(self) -> Program:
        return sampler.program_of(self.tables, self.tables.steps, self.tables.capacity)

    def sample(self, params: ArrayLike, shots: int, seed: Seed = None) -> Bits:
        tables, shots, rng = self.tables, integer("shots", shots), np.random.default_rng(seed)
        probabilities = np.sin(self.check_params(params)[tables.bit] / 2) ** 2
        bits = np.zeros((shots, self.num_wires), dtype=np.uint8)
        taken, _ = sampler.sample(self._program, probabilities, shots, rng)
        bits[:, tables.bit[tables.value]] = taken[tables.value].T
        return bits

    def path(self, bits: Bits) -> tuple[Mask, Mask]:
        """Whether each row can be measured, and which of its bits were free."""
        tables, ones = self.tables, np.asarray(bits)[:, : self.num_variables] > 0
        wanted = tables.taken_in(ones).T
        marks = sampler.replay(self._program, wanted)[0]
        free = np.zeros(ones.shape, dtype=bool)
        free[:, tables.bit[tables.value]] = marks[tables.value].T & FREE
        return (((marks & TAKEN) > 0) == wanted).all(axis=0), free

    def probabilities(self, params: ArrayLike, bits: Bits) -> Floats:
        halves = self.check_params(params) / 2
        (possible, free), ones = self.path(bits), np.asarray(bits)[:, : self.num_variables]
        factors = np.where(ones, np.sin(halves) ** 2, np.cos(halves) ** 2)
        return possible * factors.prod(axis=1, where=free)

    def prepares(self, bits: Bits) -> Mask:
        return self.path(bits)[0]

    def score_function(self, params: Floats, bits: Bits, weights: Floats) -> Floats:
        """The weighted sum of the gradients of the rows' log-probabilities."""
        (possible, free), ones = self.path(bits), bits[:, : self.num_variables] > 0
        weights, tangent = weights * possible, np.tan(params / 2)
        taken, passed = weights @ (free & ones), weights @ (free & ~ones)
        cotangent = np.divide(1, tangent, out=np.zeros(len(params)), where=tangent != 0)
        return taken * cotangent - passed * tangent

    def violations(self, bits: Bits) -> Floats:
        """How far each row overdraws the guards; ``inf`` if only noise can give it."""
        tables = self.tables
        taken = tables.taken_in(np.asarray(bits)[:, : self.num_variables])
        marks, violation = sampler.replay(self._program, taken.T)
        possible = (((marks & TAKEN) > 0) == taken.T).all(axis=0)
        return np.where(possible, violation.astype(float), np.inf)

    @cached_property
    def _kept_formulas(self) -> GuardedFormulas:
        return GuardedFormulas(self)

    def _formulas(self) -> GuardedFormulas:
        return self._kept_formulas

    def feasible_mean(
        self, params: jax.Array, values: Callable[[Array], Array], shots: Shots | None
    ) -> jax.Array:
        return self._formulas().feasible_mean(params, values, shots)

    def _recentring(self, energy: Objective) -> "Recentring":
        from feasvqc._ansatz.recentring.guarded import GuardedRecentring

        return GuardedRecentring(self, Polynomial() if is_function(energy) else energy.polynomial())

    # Listing

    @cached_property
    def num_states(self) -> int:
        """Their number, or if they are too many to list, that of all choices of options."""
        try:
            return len(list_states(self.tables, self.uniform_params(), dead_ends=True).bits)
        except TooMany:
            return math.prod(self.tables.steps.lengths.tolist())

    def states(self, params: Floats) -> Iterator[tuple[Bits, Floats]]:
        bits, probabilities = list_states(self.tables, params, dead_ends=True)
        for start in range(0, len(bits), _CHUNK):
            rows = slice(start, start + _CHUNK)
            work_wires = self.num_wires - self.num_variables
            yield np.pad(bits[rows], ((0, 0), (0, work_wires))), probabilities[rows]

    def search_space(self, params: Floats | None) -> SearchSpace:
        angles = self.uniform_params() if params is None else params
        try:
            refuse_if_vast(self.plan, angles)
            listing = list_states(self.tables, angles, dead_ends=False)
        except TooMany as refusal:
            # A closed option only makes the others likelier.
            least = self.tables.least(self._shares(angles)).prod()
            return SearchSpace(size_for(float(least)), False, partial(_refuse, refusal))
        return self._listed_space(angles, listing)

    def _listed_space(self, params: Floats, listing: Listing) -> SearchSpace:
        if not len(listing.bits):
            raise ValueError("infeasible: no solution meets the constraints")
        possible = listing.probabilities > NEVER
        if not possible.any():
            raise ValueError("these angles prepare no feasible solution; put a floor under them")
        least = float(listing.probabilities[possible].min())
        states = partial(Solutions, self.plan, params, listing, possible)
        return SearchSpace(size_for(least), False, states, bool(possible.all()))


def _refuse(refusal: ValueError) -> Space:
    raise refusal
