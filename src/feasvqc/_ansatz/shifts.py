"""Shift plans: an assignment, and a hired flag for each worker."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import jax
import jax.numpy as jnp
import numpy as np

from feasvqc import templates
from feasvqc._ansatz import displacement, grids
from feasvqc._ansatz.assignment import (
    IDLE,
    AssignmentAnsatz,
    grid_bits,
    grid_contents,
    shuffled_grid,
)
from feasvqc._ansatz.base import Register
from feasvqc._ansatz.choices import ChoiceAnsatz, one_hot_registers
from feasvqc._circuits import counts
from feasvqc._constraints.rows import Row
from feasvqc._core.frameworks import numpy_for
from feasvqc._core.types import Bits, Ints, Operator, Tensor
from feasvqc._objectives.structured import Affine, Objective

_NOT_HIRED = -2  # a marker that is displaced just as a shift is


@dataclass(frozen=True, repr=False)
class ShiftAnsatz(ChoiceAnsatz):
    """Each shift has its own worker, who is hired. The spare workers' flags are chosen first."""

    shifts: int
    workers: int
    _rows_are_exact = True

    @property
    def _spare(self) -> int:
        return self.workers - self.shifts

    @cached_property
    def sizes(self) -> Ints:
        return np.concatenate([np.full(self._spare, 2), np.arange(self._spare, self.workers) + 1])

    @property
    def num_wires(self) -> int:
        return (self.shifts + 1) * self.workers

    @property
    def registers(self) -> tuple[Register, ...]:
        return one_hot_registers(self.shifts, self.workers)

    def _rows(self) -> list[Row]:
        grid = grids.grid_of(self.shifts, self.workers)
        hired = (grids.paid_for(own, grid.size + k) for k, own in enumerate(grid.T.tolist()))
        return [*grids.one_of_each(grid), *hired]

    def template(self, params: Tensor, wires: list[Hashable]) -> Operator:
        return templates.ShiftState(params, wires, self.shifts, self.workers)

    def count_gates(self) -> counts.Cost:
        shifts, workers, spare = self.shifts, self.workers, self._spare
        if not spare:  # every flag is constant
            return AssignmentAnsatz(shifts, workers).count_gates()
        swaps = int(np.arange(1, shifts + 1) @ np.arange(spare, workers))
        depth = 3 * spare.bit_length() + 9 * workers + 10 * shifts - 28
        return counts.forwarding(self.sizes[spare:], swaps, math.comb(shifts + 1, 2), depth, spare)

    def bits(self, choices: Ints) -> Bits:
        xp = numpy_for(choices)
        flags, picks = xp.hsplit(choices, [self._spare])
        contents = displacement.final_contents(picks, xp.where(flags, IDLE, _NOT_HIRED))
        return xp.hstack([grid_bits(contents, self.shifts), contents != _NOT_HIRED])

    def choices(self, bits: Bits) -> Ints:
        xp = numpy_for(bits)
        contents = grid_contents(bits, self.shifts, self.workers)
        contents = xp.where(bits[:, -self.workers :], contents, _NOT_HIRED)
        picks, start = displacement.undo(contents, self.shifts)
        return xp.hstack([start == IDLE, picks])

    def wire_marginals(self, p: jax.Array) -> jax.Array:
        not_hired = jnp.pad(p[: self._spare, 0], (0, self.shifts))
        where = displacement.place_marginals(p[self._spare :], not_hired)
        return jnp.concatenate([where[:-1].ravel(), 1 - where[-1]])

    def mixed_expectation(self, p: jax.Array, objective: Objective) -> jax.Array:
        if not isinstance(objective, Affine):
            return self.expectation(p, objective)
        # The markers act as earlier items, each of which enters its own place or none.
        markers = jnp.eye(self._spare, self.workers, dtype=p.dtype) * p[: self._spare, :1]
        where = displacement.mixed_place_marginals(jnp.vstack([markers, p[self._spare :]]))
        hired = 1 - where[: self._spare].sum(axis=0)
        return jnp.append(where[self._spare :], hired) @ objective.weights + objective.constant

    def work(self, objective: Objective) -> float:
        return displacement.work(self.workers)

    def relabelling(self, rng: np.random.Generator, around: Bits | None) -> Ints:
        grid = shuffled_grid(rng, around, self.shifts, self.workers)
        return np.concatenate([grid.ravel(), grid.size + grid[0] % self.workers])
