"""The search loop, with a solver of windows as its move."""

import math
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from feasvqc._core.budget import Progress, StopReason
from feasvqc._core.types import Solution
from feasvqc._search.acceptance import Thresholds
from feasvqc._search.loop import Change, search
from feasvqc._search.state import Point, State
from feasvqc._search.stopping import Generations, doubling
from feasvqc.hybrid._fitting import Fitting, Opened
from feasvqc.hybrid._plan import Allowance

_UPHILL = 0.3, 0.02  # the share of windows that rise rather than fail, as a generation cools
_GENERATIONS = 15  # the first has this part of all rounds, and the next ones double


@dataclass(eq=False)
class WindowSearch:
    """One run. It is whole after each job, so that a stop loses nothing.

    Attributes:
        largest: a window of the largest size that was found to fit.
        widest: the qubits of the widest circuit that a user's function ran.
        history: the energy of the best solution at the start and after each round, once it has one.
        measured: the windows' shots, and the infeasible ones among them.
    """

    fitting: Fitting
    largest: Opened
    effort: Allowance
    state: State[Solution]
    windows: int = 0
    widest: int = 0
    history: list[float] = field(default_factory=list)
    measured: list[int] = field(default_factory=lambda: [0, 0])
    _thresholds: Thresholds = field(default_factory=lambda: Thresholds(_UPHILL))

    def run(self) -> StopReason:
        effort = self.effort
        lengths = doubling(max(1, effort.rounds // _GENERATIONS), effort.rounds)
        generations = Generations[Solution](lengths, elitist=True)

        def stop(state: State[Solution]) -> StopReason | None:
            return StopReason.MAX_STEPS if self.windows >= effort.windows else generations(state)

        self.state.record = self._record
        self._record(self.state.best)
        self._report(self.state)
        return search(self.state, self._open, self._move, self._thresholds, stop, self._report)

    def _record(self, point: Point[Solution] | None) -> None:
        if point is not None and not point.violation:
            neighbourhood = self.fitting.neighbourhood
            energy = neighbourhood.problem.energy_of(neighbourhood.sign * point.energy)
            self.fitting.settings.budget.records.add_solution(energy, point.solution)

    def _open(self, state: State[Solution]) -> list[Opened]:
        """Windows that share no entry."""
        incumbent, opened = state.restarts[0].incumbent, list[Opened]()
        assert incumbent is not None
        neighbourhood = self.fitting.neighbourhood
        allowed = np.ones(neighbourhood.count(incumbent.solution), bool)
        for _ in range(min(self.effort.side_by_side, self.effort.windows - self.windows)):
            if opened and allowed.sum() < self.fitting.largest:
                break
            rise = 0.0
            if not incumbent.violation:
                rise = self._thresholds.above(state, incumbent).energy - incumbent.energy
            one = self.fitting.open(incumbent, rise, allowed, state.rng)
            if one is not None and allowed[one.free].all():
                allowed[one.free] = False
                opened.append(one)
            self.fitting.settings.budget.check_time()
        return opened

    def _move(self, state: State[Solution], opened: list[Opened]) -> list[Change[Solution]]:
        going = [one.solver.jobs() for one in opened]
        try:
            while tasks := [task for jobs in going for task in next(jobs, ())]:
                self.fitting.sender.send(tasks)
        finally:  # what was measured before a stop may hold the best solution
            changes = [self._change(state, one) for one in opened if one.solver.has_run]
        return changes

    def _change(self, state: State[Solution], one: Opened) -> Change[Solution]:
        (restart,), neighbourhood, solver = state.restarts, self.fitting.neighbourhood, one.solver
        before, small = restart.incumbent, one.window.problem
        assert before is not None
        self.windows, self.widest = self.windows + 1, max(self.widest, solver.widest)
        self.measured = np.add(self.measured, solver.measured).tolist()
        energy = math.inf if solver.best is None else small.energy_of(small.cost(solver.best))
        if before.violation and energy >= solver.threshold - 2 * one.allowed:
            neighbourhood.failed(before)
        is_below = solver.best is not None and energy < solver.threshold
        after = neighbourhood.scored(one.window.lift(solver.best or ())) if is_below else None
        if after is None:
            return Change(restart, math.nan, lambda *_: None)
        state.see(restart, after)
        apply = partial(self._applied, before, after, one.allowed)
        return Change(restart, after.energy - before.energy, apply, violation=after.violation)

    def _applied(
        self,
        before: Point[Solution],
        after: Point[Solution],
        allowed: float,
        now: Point[Solution] | None,
        _: float,
    ) -> Point[Solution] | None:
        """Two windows with no entry in common can together break a row, or close a subtour."""
        if now is None or now is before:
            return after
        neighbourhood = self.fitting.neighbourhood
        solution = neighbourhood.merged(before.solution, after.solution, now.solution)
        point = None if solution is None else neighbourhood.scored(solution)
        return None if point is None or now.beats(point, allowed) else point

    @property
    def cost(self) -> float | None:
        best = self.state.best
        return (
            None
            if best is None or best.violation
            else self.fitting.neighbourhood.sign * best.energy
        )

    def _report(self, state: State[Solution]) -> None:
        budget, cost, energy = self.fitting.settings.budget, self.cost, None
        if cost is not None:
            self.history.append(energy := self.fitting.neighbourhood.problem.energy_of(cost))
            budget.mark()
        budget.report(Progress(self.windows, state.rounds / self.effort.rounds, cost, energy))
        budget.check_time()
