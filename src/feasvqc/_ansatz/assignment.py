"""Assignments of jobs to workers. Permutations are the square case."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property

import jax
import jax.numpy as jnp
import numpy as np

from feasvqc import templates
from feasvqc._ansatz import displacement, grids, spaces
from feasvqc._ansatz.base import Ansatz, Register
from feasvqc._ansatz.choices import ChoiceAnsatz, one_hot_registers
from feasvqc._ansatz.recentring.base import Recentring
from feasvqc._ansatz.windows.assignments import Assignments, Permutations
from feasvqc._circuits import counts
from feasvqc._constraints.rows import Row
from feasvqc._core.frameworks import numpy_for
from feasvqc._core.types import Bits, Ints, Operator, Scalar, Tensor
from feasvqc._objectives.structured import Affine, Objective, Pairwise

IDLE = -1  # what a worker without a job holds


def grid_bits(contents: Ints, jobs: int) -> Bits:
    """The flattened grid ``x[job, worker]`` for the job that each worker holds."""
    hot = contents[:, None, :] == np.arange(jobs)[:, None]
    return hot.view(np.uint8).reshape(len(contents), jobs * contents.shape[1])


def grid_contents(bits: Bits, jobs: int, workers: int) -> Ints:
    """Undo `grid_bits`."""
    grid = bits[:, : jobs * workers].reshape(len(bits), jobs, workers)
    return numpy_for(bits).where(grid.any(axis=1), grid.argmax(axis=1), IDLE)


def shuffled_grid(rng: np.random.Generator, around: Bits | None, jobs: int, workers: int) -> Ints:
    """A grid of wires with its rows and columns in a random order.

    In the state ``around``, each job then has its newest worker. So changing one choice exchanges
    two jobs' workers, or moves one job to an idle worker.
    """
    rows, columns = rng.permutation(jobs), rng.permutation(workers)
    if around is not None:
        busy = around[: jobs * workers].reshape(jobs, workers).argmax(axis=1)[rows]
        columns = np.concatenate([columns[~np.isin(columns, busy)], busy])
    return rows[:, None] * workers + columns


@dataclass(frozen=True, repr=False)
class AssignmentAnsatz(ChoiceAnsatz):
    """Each job has its own worker."""

    jobs: int
    workers: int
    blocks = spaces.Arrangements
    _rows_are_exact = True

    @cached_property
    def sizes(self) -> Ints:
        return np.arange(self.workers - self.jobs, self.workers) + 1

    @property
    def num_wires(self) -> int:
        return self.jobs * self.workers

    @property
    def registers(self) -> tuple[Register, ...]:
        return one_hot_registers(self.jobs, self.workers)

    @property
    def _has_one_hot_columns(self) -> bool:
        return self.jobs == self.workers

    def _nearest(self, bits: Bits) -> Bits:
        from scipy.optimize import linear_sum_assignment

        _, workers = linear_sum_assignment(bits.reshape(self.jobs, -1), maximize=True)
        return np.eye(self.workers, dtype=np.uint8)[workers].ravel()

    def _pinned(self, ones: Ints) -> tuple[Ansatz, Ints] | None:
        jobs, workers = np.divmod(ones, self.workers)
        if not 0 < len(ones) == len(set(jobs)) == len(set(workers)):
            return None
        left = np.delete(grids.grid_of(self.jobs, self.workers), jobs[: self.jobs - 1], axis=0)
        left = np.delete(left, workers[: self.jobs - 1], axis=1)
        return AssignmentAnsatz(*left.shape), left.ravel()

    def _rows(self) -> list[Row]:
        grid = grids.grid_of(self.jobs, self.workers)
        return [*grids.one_of_each(grid), *grids.used_once(grid.T)]

    def template(self, params: Tensor, wires: list[Hashable]) -> Operator:
        if self.jobs == self.workers:
            return templates.PermutationState(params, wires)
        return templates.AssignmentState(params, wires, self.jobs, self.workers)

    def count_gates(self) -> counts.Cost:
        jobs, workers = self.jobs, self.workers
        swaps = int(np.arange(jobs) @ np.arange(workers - jobs, workers))
        first_tree = 3 * (workers - jobs).bit_length() - 1
        depth = first_tree + (9 * workers + 10 * jobs - 31 if swaps else 0)
        return counts.forwarding(self.sizes, swaps, math.comb(jobs, 2), depth)

    def bits(self, choices: Ints) -> Bits:
        start = np.full((len(choices), self.workers - self.jobs), IDLE)
        return grid_bits(displacement.final_contents(choices, start), self.jobs)

    def choices(self, bits: Bits) -> Ints:
        return displacement.undo(grid_contents(bits, self.jobs, self.workers), self.jobs)[0]

    def wire_marginals(self, p: jax.Array) -> jax.Array:
        return displacement.place_marginals(p).ravel()

    def expectation(self, p: jax.Array, objective: Objective) -> jax.Array:
        if not isinstance(objective, Pairwise):
            return super().expectation(p, objective)
        return _mean(p, objective, displacement.place_marginals, displacement.pair_energy)

    def mixed_expectation(self, p: jax.Array, objective: Objective) -> jax.Array:
        if not isinstance(objective, Pairwise):
            return self.expectation(p, objective)
        return _mean(
            p, objective, displacement.mixed_place_marginals, displacement.mixed_pair_energy
        )

    def work(self, objective: Objective) -> float:
        if not isinstance(objective, Pairwise) or not len(objective.flow):
            return displacement.work(self.workers)
        return 8 * len(objective.flow) * self.workers**3

    def _on_grid(self, energy: Objective) -> Objective:
        if not isinstance(energy, Affine):
            return energy
        return Pairwise.of(energy.weights.reshape(self.jobs, -1), constant=energy.constant)

    def windowing(self, objective: Objective) -> Assignments | None:
        objective = self._on_grid(objective)
        if not isinstance(objective, Pairwise):
            return None
        return Permutations(objective) if len(objective.flow) else Assignments(objective)

    def _recentring(self, energy: Objective) -> Recentring:
        from feasvqc._ansatz.recentring.displacements import AssignmentRecentring

        energy = self._on_grid(energy)
        costs = energy.linear if isinstance(energy, Pairwise) and not len(energy.flow) else None
        return AssignmentRecentring(self, self.jobs, self.workers, costs)

    def relabelling(self, rng: np.random.Generator, around: Bits | None) -> Ints:
        return shuffled_grid(rng, around, self.jobs, self.workers).ravel()


def _mean(
    p: jax.Array,
    objective: Pairwise,
    place_marginals: Callable[..., jax.Array],
    pair_energy: Callable[..., tuple[jax.Array, Scalar]],
) -> jax.Array:
    if len(objective.flow):
        where, pairs = pair_energy(p, objective.flow, objective.distance)
    else:
        where, pairs = place_marginals(p), 0.0
    return jnp.vdot(where, objective.linear) + pairs + objective.constant
