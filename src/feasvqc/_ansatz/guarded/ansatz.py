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
from feasvqc._ansatz.guarded import reference, sampler
from feasvqc._ansatz.guarded.circuit import num_wires
from feasvqc._ansatz.guarded.feasibility import feasibility_test
from feasvqc._ansatz.guarded.formulas import GuardedFormulas
from feasvqc._ansatz.guarded.listing import (
    MAX_STATES,
    Listing,
    Solutions,
    TooMany,
    list_states,
    refuse_if_vast,
)
from feasvqc._ansatz.guarded.plan import GuardedPlan, Step
from feasvqc._ansatz.guarded.sampler import FREE, TAKEN, Program
from feasvqc._ansatz.guarded.tables import Runs, Tables
from feasvqc._ansatz.protocols import SearchSpace
from feasvqc._ansatz.spaces import Space, size_for
from feasvqc._arithmetic.gates import Predicate
from feasvqc._core.checks import integer
from feasvqc._core.types import Array, Bits, Floats, Ints, Mask, Operator, Seed, Tensor
from feasvqc._objectives.black_box import is_function
from feasvqc._objectives.completed import completed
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
    _trainer = "guarded-descent"
    needs_completing = False  # whether only a linear program can tell a dead end

    def __init__(self, plan: GuardedPlan, least_wires: int = 0) -> None:
        self.plan, self._least_wires = plan, least_wires
        self.has_dead_ends = plan.has_dead_ends
        # A mean over the feasible shots alone is a ratio of sinusoids.
        self.has_two_term_shifts = not plan.has_dead_ends

    @cached_property
    def tables(self) -> Tables:
        return Tables.of(self.plan)

    @property
    def plain(self) -> "GuardedAnsatz":
        """The same rows, with guards that look at one row at a time."""
        return self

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

    @property
    def _turned(self) -> tuple[Runs, Ints, Ints]:
        """The options of each step, those that have an angle, and the numbers of those angles."""
        tables = self.tables
        return tables.steps, np.flatnonzero(tables.value), tables.bit[tables.value]

    def uniform_params(self) -> Floats:
        """The options of a step are equally likely where all are open. The states are not."""
        return self._params_of(np.ones(len(self._turned[0].items)))

    def params_at(self, bits: Bits) -> Floats:
        return np.pi * np.asarray(bits[: self.num_variables], dtype=float)

    def with_floor(self, params: Floats, floor: float) -> Floats:
        steps = self._turned[0]
        uniform = 1 / steps.lengths[steps.owners]
        return self._params_of((1 - floor) * self._shares(params) + floor * uniform)

    def _shares(self, params: Floats) -> Floats:
        """The probability of each option, where all of its step are open."""
        steps, options, angles = self._turned
        shares = np.ones(len(steps.items))
        shares[options] = np.sin(params[angles] / 2) ** 2
        for step in np.split(shares, steps.starts[1:-1]):
            step[-1] = 1
            step[1:] *= np.cumprod(1 - step[:-1])
        return shares

    def _params_of(self, shares: Floats) -> Floats:
        """The inverse of `_shares`, for shares above 0."""
        (steps, options, angles), params = self._turned, np.zeros(self.num_params)
        parts = np.split(shares, steps.starts[1:-1])
        remaining = np.concatenate([step[::-1].cumsum()[::-1] for step in parts])
        params[angles] = 2 * np.arcsin(np.sqrt(shares / remaining))[options]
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

    def taken(self, bits: Bits | Mask) -> Mask:
        """For each angle, whether a row of bits takes its option."""
        return bits[..., : self.num_variables].astype(bool)

    def probabilities(self, params: ArrayLike, bits: Bits) -> Floats:
        angles, (possible, free) = self.check_params(params), self.path(bits)
        return possible * self._product(angles, self.taken(np.asarray(bits)), free)

    @staticmethod
    def _product(params: Floats, taken: Mask, free: Mask) -> Floats:
        factors = np.where(taken, np.sin(params / 2) ** 2, np.cos(params / 2) ** 2)
        return factors.prod(axis=1, where=free)

    def prepares(self, bits: Bits) -> Mask:
        return self.path(bits)[0]

    def score_function(self, params: Floats, bits: Bits, weights: Floats) -> Floats:
        """The weighted sum of the gradients of the rows' log-probabilities."""
        (possible, free), ones = self.path(bits), self.taken(bits)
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

    def shortfalls(self, bits: Bits) -> Floats:
        """How far each row of bits is from having a completion by continuous variables."""
        return np.zeros(len(bits))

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

        energy = parts.own if (parts := completed(energy)) else energy
        return GuardedRecentring(self, Polynomial() if is_function(energy) else energy.polynomial())

    # Listing

    def listing(self, params: Floats, dead_ends: bool, most: int = MAX_STATES) -> Listing:
        """The states that general angles prepare, or without ``dead_ends`` the feasible ones."""
        return list_states(self.tables, params, dead_ends=dead_ends, most=most)

    def _refuse_if_vast(self, params: Floats) -> None:
        refuse_if_vast(self.plan, params)

    def _one_shot(self, params: Floats, rng: np.random.Generator) -> Bits:
        return np.array(reference.sample(self.plan, params.tolist(), rng), dtype=np.uint8)

    def _is_dead_end(self, bits: Bits) -> bool:
        values = bits.tolist()
        holds = not self.has_dead_ends or all(row.holds(values) for row in self.plan.rows)
        return not holds or bool(self.shortfalls(bits[None])[0])

    @cached_property
    def num_states(self) -> int:
        """Their number, or if they are too many to list, that of all choices of options."""
        try:
            return len(self.listing(self.uniform_params(), dead_ends=True).bits)
        except TooMany:
            return math.prod(self._turned[0].lengths.tolist())

    def states(self, params: Floats) -> Iterator[tuple[Bits, Floats]]:
        bits, probabilities = self.listing(params, dead_ends=True)
        for start in range(0, len(bits), _CHUNK):
            rows = slice(start, start + _CHUNK)
            work_wires = self.num_wires - self.num_variables
            yield np.pad(bits[rows], ((0, 0), (0, work_wires))), probabilities[rows]

    def search_space(self, params: Floats | None) -> SearchSpace:
        angles = self.uniform_params() if params is None else params
        try:
            self._refuse_if_vast(angles)
            listing = self.listing(angles, dead_ends=False)
        except TooMany as refusal:
            # A closed option only makes the others likelier.
            least = np.minimum.reduceat(self._shares(angles), self._turned[0].starts[:-1]).prod()
            return SearchSpace(size_for(float(least)), False, partial(_refuse, refusal))
        return self._listed_space(angles, listing)

    def _listed_space(self, params: Floats, listing: Listing) -> SearchSpace:
        if not len(listing.bits):
            raise ValueError("infeasible: no solution meets the constraints")
        possible = listing.probabilities > NEVER
        if not possible.any():
            raise ValueError("these angles prepare no feasible solution; put a floor under them")
        least = float(listing.probabilities[possible].min())
        draw = partial(self._one_shot, params)
        states = partial(Solutions, listing, possible, draw, self._is_dead_end, self.has_dead_ends)
        return SearchSpace(size_for(least), False, states, bool(possible.all()))


def _refuse(refusal: ValueError) -> Space:
    raise refusal
