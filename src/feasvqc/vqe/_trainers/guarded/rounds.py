"""The guarded trainer on the search loop. A round is one descent, and a generation one restart."""

from operator import attrgetter
from typing import TYPE_CHECKING

import numpy as np

from feasvqc._ansatz.guarded.ansatz import GuardedAnsatz
from feasvqc._ansatz.guarded.prices import linearised
from feasvqc._ansatz.guarded.windows import Draw, MeritWindows, Shot, StepWindow
from feasvqc._core.budget import StopReason
from feasvqc._core.types import Bits, Floats
from feasvqc._objectives.polynomial import Polynomial
from feasvqc._search.acceptance import Steered
from feasvqc._search.loop import Change, change_to, search
from feasvqc._search.settings import draw_settings
from feasvqc._search.state import Point, Restart, State, recorder
from feasvqc._search.stopping import Generations
from feasvqc._variational.candidate import Candidate
from feasvqc._variational.run import Run
from feasvqc.vqe._trainers.guarded.engines import Engine

if TYPE_CHECKING:
    from feasvqc.vqe._trainers.guarded.trainer import GuardedDescent

_REPORTS = 100  # at least, in a run of that many rounds; each one decodes a solution
_AGREEMENT = 4  # restarts that end at the best energy, after which the search has converged
OPENING = 5  # rounds on whole circuits, with which a restart begins
FIRST_TEMPERATURE = 0.05  # in typical costs


class _Descents:
    """The neighbourhood and the move."""

    def __init__(
        self, trainer: "GuardedDescent", engine: Engine, windows: MeritWindows, energy: Polynomial
    ) -> None:
        self._trainer, self._engine, self._windows, self._energy = trainer, engine, windows, energy
        self._recent = np.zeros(trainer.memory, dtype=np.uint32)  # the tags of the last incumbents

    def open(self, state: State[Shot]) -> tuple[StepWindow, Floats]:
        trainer, incumbent = self._trainer, state.restarts[0].incumbent
        if incumbent is None:
            self._recent = np.zeros_like(self._recent)
        elif incumbent.solution.tag != self._recent[-1]:
            self._move_to(incumbent.solution)
        ranges = trainer.noise, trainer.width, trainer.changes
        settings = np.maximum(draw_settings(state, ranges, trainer.reuse), np.min(ranges, axis=1))
        draw = Draw(*settings)

        start = self._engine.run.start if state.generation.start == 1 else None
        opening = 1 if start is not None else min(OPENING, 1 + len(state.generation) // 4)
        if start is not None and not state.age:
            window = self._windows.given(start)
        elif incumbent is None or state.age < opening or not trainer.incumbents:
            window = self._windows.whole(draw)
        else:
            window = self._windows.around(incumbent.solution, draw)
        fits = self._engine.has_wires_for(window)
        return window if fits else self._in_own_order(window, draw), settings

    def _move_to(self, incumbent: Shot) -> None:
        self._recent = np.append(self._recent[1:], np.uint32(incumbent.tag))
        if self._energy.degree > 1:
            tables, prices = self._windows.tables, self._windows.prices
            cost = linearised(self._energy, tables, tables.bits_of(incumbent.options).astype(float))
            self._windows.prices = prices._replace(cost=cost)

    def _in_own_order(self, window: StepWindow, draw: Draw) -> StepWindow:
        ansatz, tables = self._engine.ansatz, self._windows.tables
        if window.around is None:
            return self._windows.given(ansatz.uniform_params())
        certain = ansatz.params_at(tables.bits_of(window.around.options))
        near = ansatz.with_floor(certain, min(1.0, 2 * draw.changes / tables.num_steps))
        return self._windows.given(near)._replace(around=window.around)

    def move(self, state: State[Shot], opened: tuple[StepWindow, Floats]) -> list[Change[Shot]]:
        """The best shot that is no recent incumbent. That of a whole circuit has to improve."""
        (restart,), (window, settings), best = state.restarts, opened, None
        for point in self._engine.descend(window, self._recent):
            state.see(restart, point)
            if point.solution.tag not in self._recent and point.beats(best):
                best = point
        is_whole = window.around is None
        if best is None or (is_whole and restart.incumbent and restart.incumbent.beats(best)):
            return []
        return [change_to(restart, best, self._windows.prices.unit, None if is_whole else settings)]


def train_in_rounds(
    trainer: "GuardedDescent",
    engine: Engine,
    windows: MeritWindows,
    energy: Polynomial,
    rounds: int,
    restarts: int,
) -> StopReason:
    """Run so many rounds, or by default until restarts agree. The run then holds the best shot."""
    run, descents = engine.run, _Descents(trainer, engine, windows, energy)
    interval = max(1, rounds // _REPORTS)

    def report(state: State[Shot]) -> None:
        if (rounds - state.rounds) % interval == 0:
            if state.rounds - state.gained < interval:
                _offer(engine, state.best)
            found = run.best.solution is not None
            run.report(run.best.solution_energy if found else None, state.rounds / rounds)
        run.budget.check_time()

    state = State[Shot]([Restart()], run.rng)
    bits_of = engine.ansatz.tables.bits_of
    state.record = recorder(run.budget, run.form, attrgetter("tag"), lambda s: bits_of(s.options))
    accept = Steered(FIRST_TEMPERATURE, trainer.acceptance, trainer.cooling)
    lengths = np.diff(rounds * np.arange(restarts + 1) // restarts).tolist()
    is_default = trainer.rounds is trainer.restarts is None
    stop = Generations[Shot](lengths, agreement=_AGREEMENT if is_default else None)
    try:
        return search(state, descents.open, descents.move, accept, stop, report)
    finally:
        _offer(engine, state.best)


def _offer(engine: Engine, best: Point[Shot] | None) -> None:
    if best is not None:
        bits = engine.ansatz.tables.bits_of(best.solution.options)
        offer(engine.run, engine.ansatz, bits, best.violation)


def offer(run: Run, ansatz: GuardedAnsatz, bits: Bits, violation: float) -> None:
    """Hand the run a shot, with the angles that give it in the plan's own order."""
    candidate = Candidate(run.form, ansatz.params_at(bits), bits=bits)
    solution = None if violation else run.form.decode(bits)
    if solution is not None:
        energy = float(run.form.energy(bits[None])[0])
        candidate = candidate._replace(
            energy=energy, solution=solution, solution_energy=energy, probability=1.0
        )
    run.offer(candidate)
