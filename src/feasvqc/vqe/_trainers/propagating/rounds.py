"""The search around incumbents. A round is one descent, and a generation one restart."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from feasvqc._ansatz.propagating.ansatz import PropagatingAnsatz
from feasvqc._ansatz.propagating.kernels import tightened
from feasvqc._ansatz.propagating.paths import Branches, Walker
from feasvqc._core.budget import StopReason
from feasvqc._core.types import Floats, Ints, Mask
from feasvqc._search.acceptance import Steered
from feasvqc._search.loop import Change, change_to, search
from feasvqc._search.settings import draw_settings
from feasvqc._search.state import Point, Restart, State
from feasvqc._search.stopping import Generations
from feasvqc._variational.run import Run
from feasvqc.vqe._trainers.guarded.descent import FLOOR
from feasvqc.vqe._trainers.guarded.rounds import FIRST_TEMPERATURE, OPENING, offer
from feasvqc.vqe._trainers.propagating.scores import Scorer
from feasvqc.vqe._trainers.propagating.windows import RANGES, ChainWindows, DiveWindow, WindowDraw

if TYPE_CHECKING:
    from feasvqc.vqe._trainers.guarded.trainer import GuardedDescent

_WEIGHT_STEP = 0.2  # on each broken guard, whenever a window fails to lower the violation
_PROGRAMS = 2  # linear programs for each circuit, at most
_FIRST_RESTART, _RESTART_FOR_EACH_INTEGER = 200, 10  # rounds: of the first, and of the longest
_AGREEMENT = 4  # restarts that reach the best energy again, after which the search has converged
_ROUND_WORK, _CIRCUIT_WORK, _ENTRY_WORK = 4e5, 1e5, 3  # fits to measured rounds
_NANOSECONDS = 1.7  # that a unit of those fits takes
_WIDER = 3  # than the trainer's width, since a chain has no followers
_REPORTS = 100


class _Dives:
    """The neighbourhood and the move."""

    def __init__(
        self, trainer: "GuardedDescent", run: Run, ansatz: PropagatingAnsatz, shots: int
    ) -> None:
        self._trainer, self._run, self._ansatz, self._shots = trainer, run, ansatz, shots
        self._elite = max(1, round((run.cvar or trainer.cvar) * shots))
        self.scorer = scorer = Scorer(run.form, ansatz)
        prices = scorer.prices() if trainer.multipliers else 0 * scorer.costs
        sizes = (abs(part[part != 0]).mean() for part in (scorer.costs, prices) if part.any())
        self._unit = float(max(sizes, default=1))
        self._windows = ChainWindows(ansatz, prices, scorer.continuous_costs, self._unit, run.rng)
        self._first_weights = 1 / ansatz.rule.guards.unit
        self._tags = run.rng.integers(2**62, size=ansatz.rule.num_integers)
        self._recent: deque[int] = deque(maxlen=trainer.memory)
        self._held: Ints | None = None
        self._work = 0.0

    @property
    def work(self) -> float:
        return _NANOSECONDS * (self._work + self.scorer.work)

    def open(self, state: State[Ints]) -> tuple[DiveWindow, Floats | None]:
        trainer, point, rule = self._trainer, state.restarts[0].incumbent, self._ansatz.rule
        if point is None:
            self._weights, self._began = self._first_weights.copy(), state.generation
            self._recent.clear()
        elif point.solution is not self._held:
            self._held, self._around = (
                point.solution,
                self.scorer.incumbent(point.solution, self._unit),
            )
            self._recent.append(int(point.solution @ self._tags))
        ranges = (
            trainer.noise,
            (trainer.width[0], _WIDER * trainer.width[1]),
            trainer.changes,
            *RANGES,
        )
        settings = np.maximum(draw_settings(state, ranges, trainer.reuse), np.min(ranges, axis=1))
        draw = WindowDraw(*settings)
        self._work += _ROUND_WORK + 6 * len(rule.guards.end) + 60 * len(rule.guards.width)

        start = self._run.start if state.generation.start == 1 else None
        opening = 1 if start is not None else min(OPENING, 1 + len(state.generation) // 4)
        is_whole = (
            point is None
            or (state.age < opening and self._began == state.generation)
            or not trainer.incumbents
        )
        if start is not None and not state.age:
            return self._windows.given(start), None
        window = (
            self._windows.whole(self.scorer.costs, draw)
            if is_whole
            else self._windows.around(self._around, draw)
        )
        if self._run.backend.on_device and not self._fits(window):
            params = self._ansatz.uniform_params()
            if point is not None:
                certain = self._ansatz.params_at(rule.bits_of(point.solution))
                params = self._ansatz.with_floor(
                    certain, min(1, 2 * draw.changes / rule.num_integers)
                )
            window = self._windows.given(params)
        return window, None if is_whole else settings

    def _fits(self, window: DiveWindow) -> bool:
        """Another order may need more wires than a device was opened with."""
        has_steps = len(window.probabilities) > 0
        return has_steps and self._ansatz.following(window.plan).num_wires == self._ansatz.num_wires

    def move(
        self, state: State[Ints], opened: tuple[DiveWindow, Floats | None]
    ) -> list[Change[Ints]]:
        """While nothing is feasible, a change must not raise the weighted violation."""
        (restart,), (window, settings) = state.restarts, opened
        best = self._descend(window) if len(window.probabilities) or settings is None else None
        if best is not None:
            state.see(restart, best)
        held = restart.incumbent
        if held and held.violation and settings is not None:
            is_worse = best is None or best.violation > held.violation
            if best is None or best.violation >= held.violation:
                self._weigh(restart, None if is_worse else best)
                return []
        if best is None or (settings is None and held and held.beats(best)):
            return []
        return [change_to(restart, best, self._unit, settings)]

    def _weigh(self, restart: Restart[Ints], equal: Point[Ints] | None) -> None:
        """Make the guards that the incumbent breaks count for more, and step sideways."""
        self._weights += _WEIGHT_STEP * self._first_weights * (self._around.slack < 0)
        point = equal or restart.incumbent
        assert point is not None
        rule = self._ansatz.rule
        ends = rule.start.copy()
        ends[: 2 * rule.num_integers : 2] = point.solution
        ends[1 : 2 * rule.num_integers : 2] = (
            rule.guards.width[: rule.num_integers] - point.solution
        )
        violation = self._weights @ np.maximum(
            -rule.guards.slack(tightened(rule.guards, ends, rule.passes)), 0
        )
        restart.incumbent = point._replace(violation=float(violation) or point.violation)

    def _descend(self, window: DiveWindow) -> Point[Ints] | None:
        """The best shot of some circuits that is no recent incumbent."""
        run, walker, best = self._run, Walker(window.plan, self._weights), None
        probabilities, seen = window.probabilities, set(self._recent)
        for _ in range(self._trainer.steps):
            circuits = 2 if run.budget.circuits else 1  # leave one to measure the answer
            run.budget.require(circuits, circuits * self._shots)
            wanted, paths = self._measure(walker, probabilities)
            energies, violations = self.scorer.bounds(paths.values, paths.violations)
            tags = (paths.values @ self._tags).tolist()
            is_old = np.array([tag in self._recent for tag in tags])
            ranking = np.lexsort((energies, violations, is_old))
            programs = _PROGRAMS
            for shot in ranking.tolist():
                point = Point(paths.values[shot], float(energies[shot]), float(violations[shot]))
                if is_old[shot] or not (
                    programs and point.beats(best) and np.isfinite(point.violation)
                ):
                    break
                if tags[shot] in seen:
                    continue
                seen.add(tags[shot])
                if self.scorer.is_lazy and not paths.violations[shot]:
                    point, programs = (
                        Point(point.solution, *self.scorer.exactly(point.solution)),
                        programs - 1,
                    )
                    violations[np.equal(tags, tags[shot])] = point.violation
                best = point if point.beats(best) else best
            if not run.backend.on_device:
                run.infeasible_shots += int(np.count_nonzero(violations))
            elite = ranking[: self._elite]
            score = (paths.is_open[elite] * (wanted[elite] - probabilities)).mean(axis=0)
            probabilities = (probabilities + self._trainer.step_size * score).clip(FLOOR, 1 - FLOOR)
            run.steps += 1
            self._work += _CIRCUIT_WORK + 10 * wanted.size + 4 * paths.values.size
        self._work += _ENTRY_WORK * walker.work
        return best and best._replace(solution=best.solution.copy())

    def _measure(self, walker: Walker, probabilities: Floats) -> tuple[Mask, Branches]:
        """One circuit. Returns which options its shots wanted, where they had a choice."""
        run, plan = self._run, walker.plan
        if not run.backend.on_device:
            if run.budget.circuits:
                run.budget.check_time()
            wanted = run.rng.random((self._shots, len(probabilities))) < probabilities
            run.budget.spend(1, self._shots)
            return wanted, walker.follow(wanted)
        params = 2 * np.arcsin(np.sqrt(probabilities[plan.turned]))
        seen = run.measure(
            params, replace(run.form, ansatz=self._ansatz.following(plan)), self._shots
        )
        values = plan.values_of(seen.bits.repeat(seen.counts, axis=0))
        paths = walker.follow(wanted := plan.taken_in(values), probe_all=True)
        possible, free = (paths.values == values).all(axis=1), np.zeros_like(wanted)
        free[:, plan.turned] = walker.free(paths) & possible[:, None]
        return wanted, Branches(paths.values, free, np.where(possible, paths.violations, np.inf))


def train_by_dives(
    trainer: "GuardedDescent", run: Run, ansatz: PropagatingAnsatz, shots: int, rounds: int | None
) -> StopReason:
    """Run so many ``rounds``, or else until the trainer's work is spent or its restarts agree."""
    dives, state = _Dives(trainer, run, ansatz, shots), State[Ints]([Restart()], run.rng)
    reported: tuple[int, Point[Ints] | None] = -1, None
    goes_on = False  # whether this restart has begun at the best shot, because that was recent

    def done() -> float:
        return state.rounds / rounds if rounds else dives.work / trainer.work

    def lengths() -> Iterator[int]:
        """They double until restarts agree. Each is cut to the work that is left."""
        nonlocal goes_on
        if rounds:
            restarts = min(rounds, trainer.restarts or 1 + rounds // longest)
            yield from np.diff(rounds * np.arange(restarts + 1) // restarts).tolist()
            return
        if trainer.restarts:  # the first rounds show how many the work allows
            yield _FIRST_RESTART
            for later in range(trainer.restarts, 0, -1):
                goes_on = later == trainer.restarts
                yield int(state.rounds * (1 / done() - 1) / later) + 1
            return
        length, agreeing = _FIRST_RESTART, 0
        while agreeing < _AGREEMENT:
            yield length
            restart, left = state.restarts[0], state.rounds * (1 / done() - 1)
            is_again = not goes_on and state.is_at_best(restart)
            agreeing = 0 if state.gained in state.generation else agreeing + is_again
            is_gaining = state.rounds - state.gained < length / 2
            length = length if agreeing else min(2 * length, longest)
            length = length if 2 * length < left else int(left) + 1
            goes_on = trainer.incumbents and (is_gaining or length > left)

    def stop(state: State[Ints]) -> StopReason | None:
        if state.best and not state.best.violation and dives.scorer.is_constant and not rounds:
            return StopReason.CONVERGED
        if done() >= 1:
            return StopReason.MAX_STEPS
        return generations(state) and StopReason.CONVERGED

    def report(state: State[Ints]) -> None:
        nonlocal reported
        if int(_REPORTS * done()) > reported[0]:
            if state.best is not reported[1]:
                hand_over()
            reported = int(_REPORTS * done()), state.best
            found = run.best.solution is not None
            run.report(run.best.solution_energy if found else None, min(done(), 1))
        run.budget.check_time()

    def hand_over() -> None:
        if state.best is not None:
            offer(run, ansatz, ansatz.rule.bits_of(state.best.solution), state.best.violation)

    longest = max(_FIRST_RESTART, _RESTART_FOR_EACH_INTEGER * ansatz.rule.num_integers)
    generations = Generations[Ints](lengths(), lambda: state.best if goes_on else None)
    accept = Steered(FIRST_TEMPERATURE, trainer.acceptance, trainer.cooling)
    try:
        return search(state, dives.open, dives.move, accept, stop, report)
    finally:
        hand_over()
