"""The search loop with a Grover search as its move.

It descends until no search succeeds. It then anneals: each start leaves the incumbent for certain,
and each threshold lies a little above it. Last it descends again, from the best solution.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from feasvqc._ansatz.recentring.base import Biased, Recentring
from feasvqc._core.budget import Budget, Progress, Stop, StopReason
from feasvqc._core.types import Bits, Floats, Solution
from feasvqc._problems.formulation import Formulation
from feasvqc._results.gas import Improvement, Searches
from feasvqc._search.acceptance import Threshold, Thresholds, always
from feasvqc._search.loop import Change, change_to, search
from feasvqc._search.settings import draw_settings
from feasvqc._search.state import Point, Restart, State, recorder
from feasvqc._search.stopping import Generations, doubling

WORK = 2e10  # operations of about a nanosecond; it stands in for a time limit
_DESCENT_SHARE = 0.9  # of that work, at most, for the first descent
_GROWTH = 1.3  # of the limit on rotations, as in the conventional schedule
_FAILURES = 12  # in a row, which end a descent; each has drawn its own settings and order
_CAP, _LARGEST_CAP = 5, 64  # on rotations: while annealing, where some state is near; in a descent
_UPHILL = 0.7, 0.05  # the share of searches that rise rather than fail, as a generation cools
_GENERATION = 40  # searches for each choice, in the first generation
_AGREEMENT = 3  # generations from fresh starts that reach the best energy
_REUSE = 0.7  # the probability of varying settings that brought a gain
_RESOLUTION = 1e-10  # of an energy that is a sum of many rises
_TRIES = 500  # for a first shot that noise has not spoiled


class Search(NamedTuple):
    """One search below a threshold.

    Attributes:
        measure: runs the circuit with so many rotations, and returns its best marked outcome.
        classical_shots: those that the start would need for a marked one, where that is known.
    """

    measure: Callable[[int], Point[Bits] | None]
    classical_shots: float | None = None


class Searcher(Protocol):
    """A device, or its emulation. ``work`` counts what it has done, in the units of `WORK`."""

    work: float

    @property
    def shot_seconds(self) -> float | None: ...
    def work_of(self, cap: int, failing: float) -> float: ...
    def plain(self, start: Biased) -> list[Bits]: ...
    def search(
        self, start: Biased, known: float | None, threshold: Threshold, cap: int
    ) -> Search: ...


@dataclass(eq=False)
class RecentredSearch:
    """One run. It is whole after each search, so that a stop loses nothing."""

    form: Formulation
    recentring: Recentring
    searcher: Searcher
    budget: Budget
    rng: np.random.Generator

    solution: Solution | None = None
    cost: float | None = None
    longest: int = 0
    history: list[Improvement] = field(default_factory=list)
    tally: Searches = field(default_factory=Searches)

    def __post_init__(self) -> None:
        self.state = State[Bits]([Restart()], self.rng)
        self.state.record = recorder(self.budget, self.form, np.ndarray.tobytes, np.asarray)
        self._thresholds: Thresholds | None = None  # while it anneals
        self._failures, self._lowest = 0, math.inf

    def run(self, around: Bits | None, searches: int | None) -> StopReason:
        """``searches`` is the number while it anneals; by default it follows the work left."""
        state, (restart,) = self.state, self.state.restarts
        state.begin(restart, self._afresh() if around is None else self._scored([around]))
        self._report(state)
        if (reason := self._descend(_DESCENT_SHARE * WORK)) is StopReason.CONVERGED:
            self._anneal(searches)
            state.begin(restart, state.best)
            reason = self._descend(self.searcher.work + (1 - _DESCENT_SHARE) * WORK)
        return reason

    def finish(self) -> None:
        """A stop may have come before the last point was reported."""
        self._offer(self.state.best)
        self.tally.shot_seconds = self.searcher.shot_seconds

    def _descend(self, most_work: float) -> StopReason:
        self._thresholds, self._failures = None, 0

        def stop(state: State[Bits]) -> StopReason | None:
            if self._failures >= _FAILURES:
                return StopReason.CONVERGED
            return StopReason.MAX_STEPS if self.searcher.work >= most_work else None

        return search(self.state, self._open, self._move, always, stop, self._report)

    def _anneal(self, searches: int | None) -> None:
        left = max(_DESCENT_SHARE * WORK - self.searcher.work, 0)
        total = int(left / self.searcher.work_of(_CAP, 0.5)) if searches is None else searches
        lengths = doubling(_GENERATION * self.recentring.choices, total)
        stop = Generations(lengths, self._afresh, agreement=None if searches else _AGREEMENT)
        self._thresholds = Thresholds(_UPHILL)
        search(self.state, self._open, self._move, self._thresholds, stop, self._report)

    def _afresh(self) -> Point[Bits]:
        for _ in range(_TRIES):
            if point := self._scored(self.searcher.plain(self.recentring.first(self.rng))):
                return point
        raise Stop(StopReason.MAX_CIRCUITS)

    def _scored(self, shots: list[Bits]) -> Point[Bits] | None:
        return best_point(self.form, self.recentring, shots)

    def _open(self, state: State[Bits]) -> tuple[Biased, Floats]:
        incumbent = state.restarts[0].incumbent
        assert incumbent is not None
        settings = draw_settings(state, self.recentring.ranges, _REUSE)
        leave = self._thresholds is not None
        return self.recentring.around(incumbent.solution, settings, leave, self.rng), settings

    def _move(self, state: State[Bits], opened: tuple[Biased, Floats]) -> list[Change[Bits]]:
        (restart,), (start, settings) = state.restarts, opened
        incumbent = restart.incumbent
        assert incumbent is not None
        state.resolution = _RESOLUTION * abs(incumbent.energy)
        threshold, cap = Threshold.below(incumbent, state.resolution), self._descent_cap
        if self._thresholds is not None:
            threshold, cap = self._thresholds.above(state, incumbent), _CAP
        known = incumbent.energy if start.centre is incumbent.solution else None
        found = self._grover(self.searcher.search(start, known, threshold, cap), cap)
        self._failures = 0 if found else self._failures + 1
        return [change_to(restart, found, settings=settings)]

    @property
    def _descent_cap(self) -> int:
        """Enough to find one of the single changes."""
        return int(min(max(_CAP, math.sqrt(self.recentring.alternatives)), _LARGEST_CAP))

    def _grover(self, search: Search, cap: int) -> Point[Bits] | None:
        """The marked mass is unknown, so the rotations are drawn below a limit that grows."""
        before, limit, found = self.budget.queries, 1.0, None
        try:
            while found is None and limit < _GROWTH * cap:
                rotations = int(self.rng.random() * math.ceil(min(limit, cap)))
                found, limit = search.measure(rotations), _GROWTH * limit
                self.longest = max(self.longest, rotations)
        finally:
            self.tally.add(
                found is not None, self.budget.queries - before, search.classical_shots, cap
            )
        return found

    def _report(self, state: State[Bits]) -> None:
        incumbent = state.restarts[0].incumbent
        assert incumbent is not None
        self._offer(incumbent)
        if self.budget.callback is not None:
            energy = None if incumbent.violation else float(incumbent.energy)
            fraction = self.searcher.work / WORK
            self.budget.report(Progress(self.budget.queries, fraction, self.cost, energy))
        self.budget.check_time()

    def _offer(self, point: Point[Bits] | None) -> None:
        """Keep the best solution. A penalty may have made an infeasible state the incumbent."""
        if not point or point.violation or point.energy >= self._lowest - self.state.resolution:
            return
        if (solution := self.form.decode(point.solution)) is None:
            return
        problem, self._lowest = self.form.problem, point.energy
        cost = problem.cost(solution)
        if self.cost is None or problem.energy_of(cost) < problem.energy_of(self.cost):
            self.solution, self.cost = solution, cost
            queries, shots = self.budget.queries, self.budget.shots
            self.history.append(Improvement(queries, shots, cost, problem.energy_of(cost)))
            self.budget.mark()
            self.tally.note_improvement()


def best_point(form: Formulation, recentring: Recentring, shots: list[Bits]) -> Point[Bits] | None:
    """The best of some shots that the ansatz can give."""
    points = [
        Point(bits, float(form.energies(bits[None])[0]), recentring.violation(bits))
        for bits in shots
    ]
    return min(points, key=lambda point: (point.violation, point.energy), default=None)
