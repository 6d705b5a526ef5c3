"""Training a window at a time, for the families of displacements.

Each restart has an incumbent, at which its circuit is frozen. A round sets a batch of windows free,
anneals them, and measures them. A window is frozen at its measurement unless that costs too much.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from feasvqc._ansatz import displacement
from feasvqc._ansatz.choices import ChoiceAnsatz
from feasvqc._ansatz.windows.base import Batch, Windowing
from feasvqc._core.budget import StopReason
from feasvqc._core.checks import interval, positive, share
from feasvqc._core.deadline import thread_pool
from feasvqc._core.memory import require_memory
from feasvqc._core.precision import enable_x64
from feasvqc._core.types import Floats, Ints
from feasvqc._search.acceptance import Cooling
from feasvqc._search.loop import Change, search
from feasvqc._search.state import Point, Restart, State, recorder
from feasvqc._search.stopping import Generations, doubling
from feasvqc._variational.candidate import Candidate
from feasvqc._variational.run import Run
from feasvqc.vqe._trainers.annealing import sweeps
from feasvqc.vqe._trainers.annealing.descent import AnnealingRule
from feasvqc.vqe._trainers.annealing.effort import Effort, window_effort

if TYPE_CHECKING:
    from feasvqc.vqe._trainers.annealing.trainer import Annealing

_IN_FLIGHT = 2  # batches; fixed, so that a seed repeats on any machine
_ADAPTATION = 3.0  # how far the logarithm of the unit of temperature may move
_ADAPTATION_RATE = 0.2  # how far it moves in a round, at most; a faster one oscillates
_GROWN = 64  # from so many cities on, a start that grows step by step is worth compiling
_SPARE_TABLES = 30  # that a descent holds, besides one for each step
_CUT_SHARE = 0.8  # of a generation, after which all restarts train on the true costs
_SHORTEST_GENERATION = 4  # rounds
_WIRES_PER_ROUND, _MOST_SILENT = 20_000, 40  # decoding is put off by a round for so many wires


@dataclass(frozen=True)
class Windows:
    """The settings of `Annealing` for tours, assignments and QAP in closed form.

    Args:
        temperature: the range of a descent's first temperature, in units that adapt.
        pull: the range of the bias towards the incumbent's outcomes. It fades.
        bias: the range of the random bias's size. It fades too. Tours get 0.3 of both.
        misses: the share of descents that should end above their incumbent. The unit of
            temperature rises while there are fewer, and falls while there are more.
        slack: the range of the mean rise that an incumbent may take, as a share of the median rise
            that is measured. It falls through this range in each generation.
        cut_off: assignments and tours train on costs that are cut off, at a level that rises
            through this range in each generation; tours on a map, in every other restart. Its unit
            is a typical difference between a row's cheapest costs. Answers get their true costs.
        generation: the descents of each restart in the first generation, for each choice. Each
            generation is twice as long as the one before.
    """

    temperature: tuple[float, float] = (0.03, 0.3)
    pull: tuple[float, float] = (1.0, 5.0)
    bias: tuple[float, float] = (1.0, 3.0)
    misses: float = 0.6
    slack: tuple[float, float] = (0.02, 0.4)
    cut_off: tuple[float, float] = (1.0, 10.0)
    generation: float = 1.0

    def __post_init__(self) -> None:
        for name in ("temperature", "pull", "bias", "slack", "cut_off"):
            interval(name, getattr(self, name))
        share("misses", self.misses)
        positive("generation", self.generation)


class _WindowDescents:
    """The neighbourhood and the move: batches of windows, which descend on other threads."""

    def __init__(
        self,
        rule: AnnealingRule,
        settings: Windows,
        windowing: Windowing,
        effort: Effort,
        threads: Executor,
        rng: np.random.Generator,
    ) -> None:
        self.rule, self.settings, self.windowing, self.effort = rule, settings, windowing, effort
        self.shape = (windowing.size, windowing.size, effort.restarts)
        # Each window has a new order, so one stock of noise serves them all.
        self.noise = rng.standard_normal(2 * np.prod(self.shape), dtype=np.float32)
        self.ranges = np.log([settings.temperature, settings.pull, settings.bias])
        self.ranges[1:] += np.log(windowing.bias_scale)
        self.log_unit = 0.0  # of temperature
        self.progress = 0.0  # through the generation, at the last measurement
        self.threads, self.running = threads, deque[tuple[Batch, Future[Ints]]]()

    def open(self, state: State[Ints]) -> Iterator[Batch]:
        """Batches run ahead of their round, so that the threads never wait."""
        size, done = self.effort.restarts, state.rounds - 1
        low, high = self.settings.cut_off
        level = low * (high / low) ** (self.progress / _CUT_SHARE)
        for number in range(done + len(self.running), min(done + _IN_FLIGHT, self.effort.rounds)):
            owners = (number * size + np.arange(size)) % len(state.restarts)
            is_cut = (owners % 2 == 1) | self.windowing.always_cuts_off
            cut_offs = np.where(is_cut & (level < high), level, np.inf)
            yield self.windowing.open(state.rng, _solutions(state), owners, cut_offs)

    def move(self, state: State[Ints], batches: Iterable[Batch]) -> list[Change[Ints]]:
        for batch in batches:
            starts = self._starts(state.rng, batch)
            self.running.append((batch, self.threads.submit(self._descend, batch, starts)))
        batch, future = self.running.popleft()
        picks = future.result()
        held = displacement.final_contents(picks, picks[:, :0])
        rises = self.windowing.rises(_solutions(state), batch, held)
        rises[(held == batch.held).all(axis=1)] = np.nan

        misses = np.count_nonzero(rises > state.tolerance) / len(rises)
        self.log_unit += _ADAPTATION_RATE * (self.settings.misses - misses)
        self.log_unit = min(max(self.log_unit, -_ADAPTATION), _ADAPTATION)
        self.progress = (state.age + 1) / len(state.generation)

        def apply(window: int, incumbent: Point[Ints] | None, allowed: float) -> Point[Ints] | None:
            assert incumbent is not None
            lifted = self.windowing.lift(incumbent.solution, batch, window, held[window], allowed)
            if lifted is None:
                return None
            point = Point(lifted[0], incumbent.energy + lifted[1])
            is_record = point.beats(state.best, state.tolerance)  # a sum of changes drifts
            return _scored(self.windowing, point.solution) if is_record else point

        restarts = map(state.restarts.__getitem__, batch.owners.tolist())
        lifts = (partial(apply, window) for window in range(len(rises)))
        return list(map(Change, restarts, rises.tolist(), lifts, batch.units.tolist()))

    def _starts(self, rng: np.random.Generator, batch: Batch) -> sweeps.Starts:
        cells = len(self.noise) // 2
        offset = rng.integers(cells)
        noise = self.noise[offset : offset + cells].reshape(self.shape)
        drawn = rng.uniform(self.ranges[:, :1], self.ranges[:, 1:], (3, len(batch.owners)))
        drawn[:2] += [[self.log_unit], [-self.log_unit / 3]]  # hotter, and with less pull
        picks = batch.picks.T.astype(np.int32)
        return sweeps.Starts(picks, noise, *np.exp(drawn).astype(np.float32))

    def _descend(self, batch: Batch, starts: sweeps.Starts) -> Ints:
        with enable_x64(False):  # each thread has its own setting
            arguments = (self.windowing.may_stay, batch.terms, starts, self.effort.steps)
            return np.asarray(sweeps.descend(self.rule, *arguments)).T


def _solutions(state: State[Ints]) -> Ints:
    return np.array([own.incumbent.solution for own in state.restarts if own.incumbent])


def _scored(windowing: Windowing, solution: Ints) -> Point[Ints]:
    return Point(solution, float(windowing.energy(solution)))


def _afresh(
    windowing: Windowing, rule: AnnealingRule, steps: int, rng: np.random.Generator
) -> Point[Ints]:
    """Where a restart begins: a shot of the uniform state, or a circuit trained as it grows."""

    def train(costs: Floats) -> Ints:
        with enable_x64(False):
            return np.asarray(sweeps.grow(rule.optimizer, costs, steps))

    solution = windowing.drawn(rng)
    grown = windowing.grown(rng, train) if len(solution) >= _GROWN else None
    return _scored(windowing, solution if grown is None else grown)


class _Answer:
    """Hands the best solution to the run. That is costly, so without a callback it waits."""

    def __init__(
        self, run: Run, ansatz: ChoiceAnsatz, windowing: Windowing, effort: Effort
    ) -> None:
        self._run, self._ansatz, self._windowing, self._effort = run, ansatz, windowing, effort
        self._earlier = run.best
        self._found = Candidate(run.form, run.best.params)

    def report(self, state: State[Ints]) -> None:
        run, effort = self._run, self._effort
        run.steps = state.rounds * effort.steps * effort.restarts
        silent = min(1 + self._ansatz.num_variables // _WIRES_PER_ROUND, _MOST_SILENT)
        if state.rounds % silent == 0 and run.budget.callback is not None:
            self._update(state.best)
        run.report(state.best.energy if state.best else math.inf, state.rounds / effort.rounds)

    def _update(self, best: Point[Ints] | None) -> None:
        if best is None or best.energy == self._found.energy:
            return
        form, bits = self._run.form, self._windowing.bits_of(best.solution)
        found = Candidate(form, self._ansatz.params_at(bits), best.energy, bits)
        if (solution := form.decode(bits)) is not None:
            scored = form.problem.energy_of(form.problem.cost(solution))
            found = found._replace(solution=solution, solution_energy=scored, probability=1.0)
        self._found = found
        self._run.offer(found)

    def finish(self, state: State[Ints]) -> None:
        self._update(state.best)
        self._run.best = self._earlier
        if self._found.bits is not None:
            self._run.offer(self._found)


def train_in_windows(
    trainer: "Annealing", settings: Windows, run: Run, ansatz: ChoiceAnsatz, windowing: Windowing
) -> StopReason:
    effort = window_effort(trainer, ansatz, windowing)
    tables = (windowing.size + _SPARE_TABLES) * windowing.cells * effort.restarts
    require_memory(4 * _IN_FLIGHT * tables, f"a round of {effort.restarts} descents")
    count = max(1, _IN_FLIGHT * effort.restarts // windowing.side_by_side)
    state = State[Ints]([Restart() for _ in range(count)], run.rng)
    state.record = recorder(run.budget, run.form, np.ndarray.tobytes, windowing.bits_of)
    answer = _Answer(run, ansatz, windowing, effort)
    afresh = partial(_afresh, windowing, trainer.rule, effort.steps, run.rng)
    first = round(settings.generation * len(ansatz.sizes) * count / effort.restarts)
    lengths = doubling(max(first, _SHORTEST_GENERATION), effort.rounds)
    agreement = None if effort.stale_rounds is None else trainer.agreement
    stop = Generations(lengths, afresh, True, effort.stale_rounds, agreement)

    warm = None
    if run.start is not None:
        likeliest = ansatz.choice_probabilities(run.start).argmax(axis=1)
        warm = _scored(windowing, windowing.solution_of(ansatz.bits(likeliest[None])[0]))
    with thread_pool(_IN_FLIGHT) as threads:
        try:
            state.begin(state.restarts[0], warm or _scored(windowing, windowing.drawn(run.rng)))
            answer.report(state)
            if not ansatz.num_params:
                return StopReason.CONVERGED
            for restart in state.restarts:
                state.begin(restart, warm or afresh())
            descents = _WindowDescents(trainer.rule, settings, windowing, effort, threads, run.rng)
            accept = Cooling(settings.slack)
            return search(state, descents.open, descents.move, accept, stop, answer.report)
        finally:
            answer.finish(state)
