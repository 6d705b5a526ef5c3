"""The threshold loop. It learns about the problem through measurements alone."""

import copy
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from feasvqc._backends.shot_kinds import ShotKinds
from feasvqc._core.budget import Budget, Progress, Stop, StopReason
from feasvqc._core.types import Bits, Ints, Outcomes, Solution
from feasvqc._results.gas import Improvement
from feasvqc.gas._batches import Batches
from feasvqc.gas._listed import ListedEnergy
from feasvqc.gas._rounding import RoundedEnergy
from feasvqc.gas._schedules import Counting, Schedule, next_rotations
from feasvqc.gas._start import Start
from feasvqc.gas._stopping import StoppingRule

# Noise can spoil every shot of a circuit. It is then run again, up to this often in all.
_TRIES = 3
_TRIES_FOR_FIRST = 500  # these circuits have no rotations, and nothing can start without one


@dataclass(eq=False)
class ThresholdSearch:
    """The state of one run. It is whole after each measurement, so that a stop loses nothing."""

    start: Start
    rounded: RoundedEnergy | ListedEnergy
    batches: Batches
    budget: Budget

    threshold: int | None = None
    solution: Solution | None = None
    cost: float | None = None
    violation: str | None = None  # of the last infeasible shot that lowered the threshold
    infeasible: int = 0
    longest: int = 0  # in rotations
    error: float = 0.0  # the most by which the level of a measured solution missed its energy
    history: list[Improvement] = field(default_factory=list)
    _rank: tuple[float, float] = (math.inf, math.inf)  # of the solution; lower is better
    _planned: float = math.inf  # queries

    def __post_init__(self) -> None:
        if self.start.solution is not None:
            problem = self.start.form.problem
            energy = problem.energy_of(problem.cost(self.start.solution))
            self.threshold = self.rounded.threshold(energy)
            self._offer(self.start.solution, self.threshold)
            self._record()

    def follow(self, schedule: Schedule, rule: StoppingRule, rng: np.random.Generator) -> None:
        """Search until the rule says to stop."""
        self._planned = rule.queries * rule.rounds * self.batches.shots
        if not self._begin():
            return
        size = float(self.start.size)
        self.batches.allow_for(rule.steps * rule.rounds, rule.queries * rule.rounds)
        for _ in range(rule.rounds):
            spent, failures = 0, np.zeros(1, dtype=np.intp)
            for step in range(rule.steps):
                rotations = int(next_rotations(schedule, size, step, failures, rng)[0])
                spent += rotations
                if spent > rule.queries:
                    break
                before = self.threshold
                following = _after_failures(schedule, size, rule, step, failures, spent, rng)
                self._measure(rotations, _TRIES, following)
                failures = (failures + 1) * (self.threshold == before)

    def count(self, marked_mass: Callable[[int], float]) -> None:
        """Search with idealised quantum counting, until it counts no marked state."""
        going = self._begin()
        while going:
            mass = marked_mass(self._to_beat)
            # To tell that nothing is marked, counting has to resolve the least possible mass.
            rotations, counting = Counting.queries(mass or 1 / self.start.size)
            self.budget.require(queries=int(counting))
            self.budget.spend(queries=int(counting))
            if going := mass > 0:
                self._measure(int(rotations), tries=1)

    def take_the_rest(self) -> None:
        """However the search has ended, the replies that it did not come to may hold an answer."""
        for outcomes in self.batches.rest():
            self._take_all(outcomes)

    def _begin(self) -> bool:
        """Measure a first threshold if there is none. Returns whether there is more to search."""
        if (self.threshold is None or self._is_trivial) and not self._measure(0, _TRIES_FOR_FIRST):
            raise Stop(StopReason.MAX_CIRCUITS)
        return not self._is_trivial

    @property
    def _is_trivial(self) -> bool:
        if self.threshold is None and self.start.form.ansatz.has_dead_ends:
            return False
        return self.start.size == 1 or self.rounded.low == self.rounded.high

    @property
    def _to_beat(self) -> int:
        """After dead ends alone there is no threshold yet, and every solution is marked."""
        return self.rounded.high + 1 if self.threshold is None else self.threshold

    def _measure(self, rotations: int, tries: int, following: Iterable[int] = ()) -> bool:
        """Returns whether any sample could be used. ``following`` may run in the same job."""
        for _ in range(tries):
            if not self.batches.has_run(self._to_beat, rotations):
                if self.history:  # an earlier result's answer makes even the first circuit optional
                    self.budget.check_time()
                self.batches.run(self._to_beat, rotations, following)
                following = ()
            self.longest = max(self.longest, rotations)
            used = self._take_all(self.batches.reply(self._to_beat, rotations))
            for outcomes in self.batches.outdated(self._to_beat):
                self._take_all(outcomes)
            self._report()
            if used:
                return True
        return False

    def _take_all(self, outcomes: Outcomes) -> bool:
        before = self.threshold, self._rank
        used = [self._take(bits, int(count)) for bits, count in zip(*outcomes, strict=True)]
        if (self.threshold, self._rank) != before:
            self._record()
        return any(used)

    def _take(self, bits: Bits, count: int) -> bool:
        """Returns whether the shot counts. A dead end does: it is a search that failed."""
        form = self.start.form
        solution = form.decode(bits)
        if solution is None:
            self.infeasible += count
            self.violation = self.violation or form.violation(bits)
            kinds = ShotKinds(form, bits[None])
            if not kinds.scored[0]:
                return bool(kinds.dead_end[0])
        level = self.rounded.level(bits)
        if solution is not None:
            energy, held = self._offer(solution, level), self.rounded.energy(level)
            # With penalties, wrong slack bits may lift a solution's level above its cost.
            if not math.isclose(energy, held) and (form.penalty is None or held < energy):
                self.error = max(self.error, abs(energy - held))
        elif self.threshold is None or level < self.threshold:
            self.violation = form.violation(bits)
        self.threshold = level if self.threshold is None else min(self.threshold, level)
        return True

    def _offer(self, solution: Solution, level: int) -> float:
        """Keep a solution if it is the best, and return its energy."""
        problem = self.start.form.problem
        cost = problem.cost(solution)
        # The level tells apart huge costs that are equal as floats.
        rank = (-cost if problem.maximize else cost, level)
        if rank < self._rank:
            self.solution, self.cost, self._rank = solution, cost, rank
        self.budget.records.add_solution(problem.energy_of(cost), solution)
        return problem.energy_of(cost)

    def _energy(self) -> float | None:
        return None if self.threshold is None else self.rounded.energy(self.threshold)

    def _record(self) -> None:
        energy = self._energy()
        assert energy is not None
        self.history.append(Improvement(self.budget.queries, self.budget.shots, self.cost, energy))
        self.budget.mark()

    def _report(self) -> None:
        queries, cap = self.budget.queries, self.budget.max_queries
        planned = self._planned if cap is None else min(self._planned, cap)
        fraction = queries / max(1, planned)
        self.budget.report(
            Progress(queries, fraction, self.cost, self._energy(), self.start.params)
        )


def _after_failures(
    schedule: Schedule,
    size: float,
    rule: StoppingRule,
    step: int,
    failures: Ints,
    spent: float,
    rng: np.random.Generator,
) -> Iterator[int]:
    """The rotations of the rest of a round, if this step and all the others should fail."""
    rng = copy.deepcopy(rng)  # the search will draw the same numbers
    for ahead in range(1, rule.steps - step):
        rotations = int(next_rotations(schedule, size, step + ahead, failures + ahead, rng)[0])
        spent += rotations
        if spent > rule.queries:
            return
        yield rotations
