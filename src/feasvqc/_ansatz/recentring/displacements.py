"""Assignments, permutations and tours around an incumbent.

Changing one choice multiplies the final permutation by a small cycle of items: a swap of two jobs,
or three cities that exchange their predecessors. Several changes apply their cycles in turn, from
the last step to the first.
"""

from functools import partial

import numpy as np

from feasvqc._ansatz.choices import ChoiceAnsatz
from feasvqc._ansatz.recentring.base import Biased, Recentring
from feasvqc._ansatz.recentring.changes import Changes, biased
from feasvqc._ansatz.windows.base import cheapest_partners
from feasvqc._core.kernels import kernel
from feasvqc._core.types import Bits, Floats, Ints

_NONE = -1  # the wire of an idle worker's item
_NEAR = 10  # the cities beside which a path may be put; optimal tours seldom use a further one


class AssignmentRecentring(Recentring):
    """A change swaps the jobs of two workers. Under linear ``costs``, cheap pairs are likelier."""

    ansatz: ChoiceAnsatz

    def __init__(self, ansatz: ChoiceAnsatz, jobs: int, workers: int, costs: Floats | None) -> None:
        super().__init__(ansatz)
        self._jobs, self._workers, self.choices = jobs, workers, jobs
        self._wires = np.full((workers, workers), _NONE)
        self._wires[:jobs] = np.arange(jobs * workers).reshape(jobs, workers)
        self._liking = None
        if costs is not None:
            self._liking = np.full((workers, workers), 1 / jobs)
            self._liking[:jobs] = 1 / (1 + costs.argsort(axis=1).argsort(axis=1)) ** 2

        newest = np.arange(workers - 1, workers - jobs - 1, -1)
        starts = np.append(0, newest.cumsum())
        self._later = newest.repeat(newest)
        self._earlier = np.arange(starts[-1]) - starts[:-1].repeat(newest)
        weights = np.ones(starts[-1])
        self._changes = Changes(starts, newest - (workers - jobs), self._earlier, weights)
        self.alternatives = len(weights)
        self.shot_work, self.bias_work = 300, 2e5 + 25 * len(weights)

    def around(self, bits: Bits, settings: Floats, leave: bool, rng: np.random.Generator) -> Biased:
        jobs, workers = self._jobs, self._workers
        busy = bits.reshape(jobs, workers).argmax(axis=1)
        idle = np.delete(np.arange(workers), busy) if jobs < workers else busy[:0]
        place_of = np.concatenate((busy, idle))
        # Idle workers come first, and each job has its newest worker.
        rows = rng.permutation(jobs)
        items = np.concatenate((np.arange(jobs, workers), rows))
        first, second, changes = items[self._later], items[self._earlier], self._changes
        if self._liking is not None:
            weights = self._liking[first, place_of[second]] * self._liking[second, place_of[first]]
            changes = changes._replace(weights=weights)
        flips = partial(_flips_of_cycles, first, second, second, place_of, self._wires)

        def layout() -> Ints:
            return (rows[:, None] * workers + place_of[items]).ravel()

        return biased(self.ansatz, bits, layout, changes, settings[0], leave, flips, rng)


class TourRecentring(Recentring):
    """A change moves a path. With ``lengths``, it goes beside a city near one of its ends."""

    ansatz: ChoiceAnsatz

    def __init__(self, ansatz: ChoiceAnsatz, cities: int, lengths: Floats | None) -> None:
        super().__init__(ansatz)
        every, apart = np.arange(cities), ~np.eye(cities, dtype=bool)
        self._wires = (every * (cities - 1) + every[:, None] - (every[:, None] > every)).copy()
        self._into = self._out_of = None
        if lengths is not None:
            matrix = np.zeros((cities, cities))
            matrix[apart] = lengths
            near = (cheapest_partners(m[apart].reshape(cities, -1))[0] for m in (matrix.T, matrix))
            self._into, self._out_of = ((n + (n >= every[:, None]))[:, :_NEAR] for n in near)
        self.choices, self.alternatives = cities, cities * min(_NEAR, cities)
        self.shot_work, self.bias_work = 350, 2e5 + 400 * cities + cities**2 / 2

    def around(self, bits: Bits, settings: Floats, leave: bool, rng: np.random.Generator) -> Biased:
        cities = len(self._wires)
        column = bits.reshape(cities, -1).argmax(axis=1)
        following = column + (column >= np.arange(cities))
        order, into, out_of = rng.permutation(cities), self._into, self._out_of
        if into is None or out_of is None:
            into, out_of = rng.integers(cities, size=(2, cities, _NEAR))
        before = np.argsort(following)
        starts, outcomes, weights, cycles = _path_moves(following, before, order, into, out_of)
        changes = Changes(starts, np.arange(cities - 2, -1, -1), outcomes, weights)
        flips = partial(_flips_of_cycles, cycles[0], cycles[1], cycles[2], before, self._wires)

        def layout() -> Ints:
            origins, destinations = np.nonzero(~np.eye(cities, dtype=bool))
            return self._wires[order[destinations], order[origins]]

        return biased(self.ansatz, bits, layout, changes, settings[0], leave, flips, rng)


@kernel
def _path_moves(
    following: Ints, before: Ints, order: Ints, into: Ints, out_of: Ints
) -> tuple[Ints, Ints, Floats, Ints]:
    """Undo the induction, and list where else each city could have been inserted.

    A city takes along the path of later cities that follows it. That path can go before any earlier
    city: one that follows a city near its start, or one that is near its end.
    """
    cities, count = len(order), 0
    step_of, forward, backward = np.empty(cities, np.intp), following.copy(), before.copy()
    for step in range(cities):
        step_of[order[step]] = step
    starts, outcomes = np.zeros(cities, np.intp), np.empty(2 * into.size, np.intp)
    weights, cycles = np.empty(2 * into.size), np.empty((3, 2 * into.size), np.intp)
    for step in range(cities - 1, 0, -1):
        city = order[step]
        after = forward[city]
        forward[backward[city]], backward[after] = after, backward[city]
        for rank in range(into.shape[1]):
            for target in (following[into[city, rank]], out_of[before[after], rank]):
                if step_of[target] < step and target != after:
                    outcomes[count], weights[count] = step_of[backward[target]], 1 / (2 + rank)
                    cycles[0, count], cycles[1, count], cycles[2, count] = city, after, target
                    count += 1
        starts[cities - step] = count
    return starts, outcomes[:count], weights[:count], cycles


@kernel
def _flips_of_cycles(
    first: Ints, second: Ints, third: Ints, place_of: Ints, wires: Ints, starts: Ints, drawn: Ints
) -> tuple[Ints, Ints]:
    """A change gives ``second`` the place of ``first``, and so on round. A swap repeats an item."""
    moved, count = place_of.copy(), 0
    firsts, flipped = np.zeros(len(starts), np.intp), np.empty(6 * len(drawn), np.intp)
    for shot in range(len(starts) - 1):
        for index in range(starts[shot], starts[shot + 1]):
            x, y, z = first[drawn[index]], second[drawn[index]], third[drawn[index]]
            moved[z], moved[y], moved[x] = moved[y], moved[x], moved[z]
        for index in range(starts[shot], starts[shot + 1]):
            for item in (first[drawn[index]], second[drawn[index]], third[drawn[index]]):
                old, new = place_of[item], moved[item]
                moved[item] = old
                if new != old and wires[item, old] != _NONE:
                    flipped[count], flipped[count + 1] = wires[item, old], wires[item, new]
                    count += 2
        firsts[shot + 1] = count
    return firsts, flipped[:count]
