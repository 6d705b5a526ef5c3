"""Windows on tours.

A window cuts a few legs. Each path between two cuts is frozen: its first city makes a free choice,
and each later one picks the city before it. So the window is a tour of those paths.
"""

from collections.abc import Callable

import numpy as np

from feasvqc._ansatz import displacement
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
from feasvqc._objectives.structured import Affine

_SIZE = 16  # paths in a window; the work of a descent grows with their cube
_WALKS, _WALK_STEPS = 3, 10  # from a random leg; the legs that they visit are cut
# A walk's next leg: into a near city, out of one, or the one before or after.
_TO_NEAR = np.array([1, 1, 1, 1, 1, 1, 0, 0], dtype=bool)
_OFFSETS = np.array([-1, -1, -1, -1, 0, 0, -1, 1])


def cycle(following: Ints) -> Ints:
    """The cities in the order of a tour from city 0, given the successor of each."""
    after, tour = following.tolist(), [0]
    while len(tour) < len(after):
        tour.append(after[tour[-1]])
    return np.array(tour)


class Tours(Windowing):
    """A solution lists the cities in order. A place is a city, and holds its successor."""

    may_stay = False
    bias_scale = 0.3

    def __init__(self, cities: int, objective: Affine) -> None:
        self.cities, self.constant = cities, objective.constant
        self.size = min(cities, _SIZE)
        self.cells = self.size**2
        self.side_by_side = 1 if cities <= _SIZE else cities // 4
        legs = np.reshape(objective.weights, (cities, cities - 1))
        self.lengths = np.zeros((cities, cities))
        self.lengths[~np.eye(cities, dtype=bool)] = objective.weights
        near, self.units = cheapest_partners(legs)
        self.near = near + (near >= np.arange(cities)[:, None])
        # Unless nearness is mutual there are no neighbourhoods, and walks go into near cities.
        nearest = self.near[:, :8]
        returns = nearest[nearest] == np.arange(cities)[:, None, None]
        self.mutual = returns.any(axis=2).mean()
        self.always_cuts_off = bool(self.mutual < 0.4)
        self.usual_unit = np.median(self.units)
        self.shortest = legs.min(axis=1)

    def energy(self, solution: Ints) -> float:
        return self.lengths[solution, np.roll(solution, -1)].sum() + self.constant

    def drawn(self, rng: np.random.Generator) -> Ints:
        return rng.permutation(self.cities)

    def solution_of(self, bits: Bits) -> Ints:
        column = bits.reshape(self.cities, -1).argmax(axis=1)
        return cycle(column + (column >= np.arange(self.cities)))

    def bits_of(self, solution: Ints) -> Bits:
        following = np.roll(solution, -1)
        grid = np.zeros((self.cities, self.cities - 1), dtype=np.uint8)
        grid[solution, following - (following > solution)] = 1
        return grid.ravel()

    def grown(self, rng: np.random.Generator, train: Callable[[Floats], Ints]) -> Ints:
        order = rng.permutation(self.cities)
        costs = self.lengths[order].take(order, axis=1)
        costs -= self.shortest[order, None]
        costs /= self.usual_unit
        picks = train(costs.astype(np.float32))[None]
        (following,) = displacement.final_contents(picks, picks[:, :0])
        return order[cycle(following)]

    def open(
        self, rng: np.random.Generator, solutions: Ints, owners: Ints, cut_offs: Floats
    ) -> Batch:
        visited = self._walk(rng, solutions, owners)
        cuts = np.sort(first_distinct(visited, self.size, self.cities), axis=1)
        before = np.roll(cuts, 1, axis=1)  # path j runs from after this cut to cut j
        # Long paths tend to come first, so that short ones are inserted between them.
        weights = ((cuts - before) % self.cities) * rng.lognormal(size=cuts.shape)
        order = np.argsort(-weights, axis=1)
        ends = solutions[owners[:, None], pick(cuts, order)]
        starts = solutions[owners[:, None], (pick(before, order) + 1) % self.cities]
        held = pick(np.argsort(order, axis=1), (order + 1) % self.size)
        # Each path is inserted after the nearest one before it that is already there.
        behind = (order[:, :, None] - order[:, None]).astype(np.int8) % self.size
        picks = np.where(np.tri(self.size, k=-1, dtype=bool), behind, self.size).argmin(axis=2)

        units, ceilings = self.units[ends].mean(axis=1), cut_offs * self.usual_unit
        origins, destinations = np.ascontiguousarray(ends.T), np.ascontiguousarray(starts.T)
        lengths = self.lengths.take(origins * self.cities + destinations[:, None])
        last = (np.minimum(lengths - self.shortest[origins], ceilings) / units).astype(np.float32)
        last[np.diag_indices(self.size)] = 0  # no path follows itself
        first = np.eye(self.size, dtype=np.float32)[:, :, None]
        return Batch(
            owners,
            ends,
            starts,
            held,
            picks,
            units,
            ceilings,
            (Term(first, last, Symmetry.LINEAR),),
        )

    def _walk(self, rng: np.random.Generator, solutions: Ints, owners: Ints) -> Ints:
        """Positions of legs that could be exchanged for each other, a column for each window."""
        shape = (_WALK_STEPS, _WALKS, len(owners))
        ranks = random_ranks(rng, shape, self.near.shape[1])
        kinds = rng.integers(len(_OFFSETS), size=shape)
        kinds[rng.random(shape) > self.mutual] = 0
        row, positions = owners * self.cities, _positions(solutions)
        here = rng.integers(self.cities, size=(1, len(owners)))
        visited = [here]
        for rank, to_near, offset in zip(ranks, _TO_NEAR[kinds], _OFFSETS[kinds], strict=True):
            near = positions.take(row + self.near[solutions.take(row + here), rank])
            here = (np.where(to_near, near, here) + offset) % self.cities
            visited.append(here)
        return np.vstack(visited)

    def rises(self, solutions: Ints, batch: Batch, held: Ints) -> Floats:
        legs = self.lengths[batch.places, [pick(batch.items, held), pick(batch.items, batch.held)]]
        new, old = np.minimum(legs - self.shortest[batch.places], batch.ceilings[:, None])
        return (new - old).sum(axis=1)

    def lift(
        self, solution: Ints, batch: Batch, window: int, held: Ints, allowed: float
    ) -> tuple[Ints, float] | None:
        items, differs = batch.items[window], held != batch.held[window]
        origins = batch.places[window][differs]
        old, new = items[batch.held[window][differs]], items[held[differs]]
        tour, (positions,) = solution, _positions(solution[None])
        cuts = positions[origins]
        if not len(cuts) or (tour.take(cuts + 1, mode="wrap") != old).any():
            return None
        # Follow the new legs from the first cut. Each lands just after another cut.
        landing = dict(
            zip(cuts.tolist(), ((positions[new] - 1) % self.cities).tolist(), strict=True)
        )
        first, *later = ordered = sorted(landing)
        next_cut = dict(zip(ordered, later, strict=False))
        paths, cut = [tour[: first + 1]], landing[first]
        while cut in next_cut:
            paths.append(tour[cut + 1 : next_cut[cut] + 1])
            cut = landing[next_cut[cut]]
        if len(paths) < len(ordered):  # it would close a subtour
            return None
        rise = (self.lengths[origins, new] - self.lengths[origins, old]).sum()
        return np.concatenate([*paths, tour[cut + 1 :]]), rise


def _positions(tours: Ints) -> Ints:
    """Where each city is in each tour."""
    positions = np.empty_like(tours)
    positions[np.arange(len(tours))[:, None], tours] = np.arange(tours.shape[1])
    return positions
