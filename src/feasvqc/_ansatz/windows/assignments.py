"""Windows on assignments: a few workers, and the jobs that they hold.

A solution gives the job of each worker. An idle worker holds the job after the last, which is free.
"""

import numpy as np

from feasvqc._ansatz.windows.base import (
    Batch,
    Windowing,
    cheapest_partners,
    first_distinct,
    pick,
    random_ranks,
)
from feasvqc._ansatz.windows.tables import Symmetry, Term
from feasvqc._core.types import Bits, Floats, Ints
from feasvqc._objectives.structured import Pairwise

_LINEAR_SIZE = 16  # workers in a window; the work of a descent grows with their cube
_WALKS, _WALK_STEPS = 3, 8  # from a job to a worker who does it cheaply, and on to that one's job
_WHOLE, _QUADRATIC_SIZE = 56, 32  # the most places that are trained at once; else, a window's


class Assignments(Windowing):
    """Windows under a linear energy."""

    may_stay = always_cuts_off = True
    bias_scale = 1.0
    has_flows = False

    def __init__(self, objective: Pairwise) -> None:
        self.jobs, self.workers = objective.linear.shape
        self.costs = np.vstack([objective.linear, np.zeros(self.workers)])
        self.constant = objective.constant
        self._prepare(objective)

    def _prepare(self, objective: Pairwise) -> None:
        self.size = min(self.workers, _LINEAR_SIZE)
        self.cells = self.size**2
        self.side_by_side = 1 if self.workers <= _LINEAR_SIZE else max(1, self.jobs // 4)
        reduced = objective.linear - objective.linear.min(axis=1, keepdims=True)
        if self.jobs == self.workers:  # every worker is paid, so only differences count
            reduced -= reduced.min(axis=0)
        self.near, self.units = cheapest_partners(reduced)
        self.usual_unit = np.median(self.units)
        self.reduced = np.vstack([reduced, np.zeros(self.workers)])

    def energy(self, solution: Ints) -> float:
        return self.costs[solution, np.arange(self.workers)].sum() + self.constant

    def drawn(self, rng: np.random.Generator) -> Ints:
        return np.minimum(rng.permutation(self.workers), self.jobs)

    def solution_of(self, bits: Bits) -> Ints:
        grid = bits.reshape(self.jobs, self.workers)
        return np.where(grid.any(axis=0), grid.argmax(axis=0), self.jobs)

    def bits_of(self, solution: Ints) -> Bits:
        return (solution == np.arange(self.jobs)[:, None]).view(np.uint8).ravel()

    def open(
        self, rng: np.random.Generator, solutions: Ints, owners: Ints, cut_offs: Floats
    ) -> Batch:
        visited, first_jobs = self._walk(rng, solutions, owners)
        places = first_distinct(visited, self.size, self.workers)
        # Idle workers come first, as in the whole circuit.
        busy = solutions[owners[:, None], places] < self.jobs
        places = pick(places, np.argsort(busy + rng.random(places.shape), axis=1))
        items = solutions[owners[:, None], places]
        units = self.units[np.where(items < self.jobs, items, first_jobs[:, None])].mean(axis=1)
        ceilings = cut_offs * self.usual_unit
        term = _linear_term(np.minimum(self.reduced[items.T[:, None], places.T], ceilings), units)
        return Batch(owners, places, items, *_in_place(places), units, ceilings, (term,))

    def _walk(self, rng: np.random.Generator, solutions: Ints, owners: Ints) -> tuple[Ints, Ints]:
        """Workers who could pass their jobs round, a column for each window; and its first job."""
        ranks = random_ranks(rng, (_WALK_STEPS, _WALKS, len(owners)), self.near.shape[1])
        job = first_job = rng.integers(self.jobs, size=len(owners))
        visited = [(solutions[owners] == job[:, None]).argmax(axis=1)]
        for rank in ranks:
            visited.append(self.near[job, rank])
            job = solutions[owners, visited[-1]]
            job = np.where(job < self.jobs, job, first_job)
        return np.vstack(visited), first_job

    def rises(self, solutions: Ints, batch: Batch, held: Ints) -> Floats:
        costs = self.reduced[[pick(batch.items, held), batch.items], batch.places]
        new, old = np.minimum(costs, batch.ceilings[:, None])
        return (new - old).sum(axis=1)

    def lift(
        self, solution: Ints, batch: Batch, window: int, held: Ints, allowed: float
    ) -> tuple[Ints, float] | None:
        items = batch.items[window]
        differs = items[held] != items
        places, old, new = batch.places[window][differs], items[differs], items[held][differs]
        if (solution[places] != old).any():
            return None
        after = solution.copy()
        after[places] = new
        change = self._change(solution, after, places)
        return None if self.has_flows and change > allowed else (after, change)

    def _change(self, before: Ints, after: Ints, places: Ints) -> float:
        """Of the energy, between two solutions that differ in these ``places``."""
        return (self.costs[after[places], places] - self.costs[before[places], places]).sum()


class Permutations(Assignments):
    """Windows under an energy with flows. Those to frozen places are a linear cost."""

    has_flows = True

    def _prepare(self, objective: Pairwise) -> None:
        self.size = self.workers if self.workers <= _WHOLE else _QUADRATIC_SIZE
        self.side_by_side = 1 if self.size == self.workers else self.workers // 12
        self.pairs = [part for pair in objective.pairs for part in _by_symmetry(*pair)]
        self.has_linear = self.size < self.workers or bool(self.costs.any()) or not self.pairs
        self.cells = self.size**2 * (len(self.pairs) + self.has_linear)
        # About the standard deviation of the change from exchanging two random jobs.
        variances = [8 * self.workers * f.var() * d.var() for f, d, _ in self.pairs]
        self.unit = np.sqrt(sum(variances) + 4 * objective.linear.var()) or 1.0

    def energy(self, solution: Ints) -> float:
        pairs = (np.vdot(flow[solution][:, solution], distance) for flow, distance, _ in self.pairs)
        return super().energy(solution) + sum(pairs)

    def open(
        self, rng: np.random.Generator, solutions: Ints, owners: Ints, cut_offs: Floats
    ) -> Batch:
        shuffled = np.argsort(rng.random((len(owners), self.workers)), axis=1)
        places, frozen = np.hsplit(shuffled, [self.size])
        items, frozen_items = (solutions[owners[:, None], at] for at in (places, frozen))
        units, terms = np.full(len(owners), self.unit), []
        for flow, distance, symmetry in self.pairs:
            scale = np.abs(flow).max()
            first, last = (
                _among(flow / scale, items),
                _among(distance * (scale / self.unit), places),
            )
            terms.append(Term(first, last, symmetry))
        if self.has_linear:
            costs = self.costs[items[:, :, None], places[:, None]]
            for flow, distance, _ in self.pairs:
                flows = self._between(flow, items, frozen_items)
                costs += 2 * flows @ self._between(distance, places, frozen).mT
            terms.append(_linear_term(costs.transpose(1, 2, 0), units))
        return Batch(owners, places, items, *_in_place(places), units, np.inf * units, tuple(terms))

    def _between(self, matrix: Floats, rows: Ints, columns: Ints) -> Floats:
        return matrix.take(rows[:, :, None] * self.workers + columns[:, None])

    def rises(self, solutions: Ints, batch: Batch, held: Ints) -> Floats:
        before, places = solutions[batch.owners], batch.places
        windows, old = np.arange(len(held))[:, None], pick(before, places)
        after, counted = before.copy(), np.full(before.shape, 2.0)
        after[windows, places] = new = pick(old, held)
        counted[windows, places] = 1
        changes = (self.costs[new, places] - self.costs[old, places]).sum(axis=1)
        for flow, distance, _ in self.pairs:
            flows = self._between(flow, new, after) - self._between(flow, old, before)
            changes += np.einsum("wab,wab,wb->w", flows, distance[places], counted)
        return changes

    def _change(self, before: Ints, after: Ints, places: Ints) -> float:
        change = super()._change(before, after, places)
        counted = np.full(self.workers, 2.0)  # a pair in both orders, unless both rows are here
        counted[places] = 1
        for flow, distance, _ in self.pairs:
            flows = flow[after[places]].take(after, 1) - flow[before[places]].take(before, 1)
            change += np.vdot(flows, distance[places] * counted)
        return change


def _by_symmetry(flow: Floats, distance: Floats) -> list[tuple[Floats, Floats, Symmetry]]:
    """The symmetric and the antisymmetric parts of both, which add up to the same energy."""
    apart, parts = 1 - np.eye(len(flow)), []
    for symmetry in (Symmetry.SYMMETRIC, Symmetry.ANTISYMMETRIC):
        flows, distances = (apart * (m + symmetry * m.T) / 2 for m in (flow, distance))
        if flows.any() and distances.any():
            parts.append((flows, distances, symmetry))
    return parts


def _among(matrix: Floats, indices: Ints) -> np.ndarray:
    """The table of each window's rows and columns."""
    columns = np.ascontiguousarray(indices.T)
    return matrix.astype(np.float32).take(columns[:, None] * len(matrix) + columns)


def _linear_term(costs: Floats, units: Floats) -> Term:
    """From ``costs[item, place, window]``. Large offsets go before 32 bits can lose the rest."""
    costs = costs - costs.min(axis=1, keepdims=True)
    first = np.eye(len(costs), dtype=np.float32)[:, :, None]
    return Term(first, ((costs - costs.min(axis=0)) / units).astype(np.float32), Symmetry.LINEAR)


def _in_place(places: Ints) -> tuple[Ints, Ints]:
    """What the places hold in the incumbent, and its picks: every step picks its own place."""
    own = np.broadcast_to(np.arange(places.shape[1]), places.shape)
    return own, own
