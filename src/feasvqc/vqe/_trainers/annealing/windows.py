"""Training a window at a time, for the families of displacements.

Each restart has an incumbent, at which its circuit is frozen. A round sets a batch of windows free,
anneals them, and measures them. A window is frozen at its measurement unless that costs too much.
"""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from feasvqc._ansatz import displacement
from feasvqc._ansatz.choices import ChoiceAnsatz
from feasvqc._ansatz.windows.base import Batch, Incumbents
from feasvqc._core.budget import StopReason
from feasvqc._core.checks import interval, positive, share
from feasvqc._core.memory import require_memory
from feasvqc._core.precision import enable_x64
from feasvqc._core.types import Floats, Ints
from feasvqc.vqe._run import Run
from feasvqc.vqe._trainers.annealing import sweeps
from feasvqc.vqe._trainers.annealing.effort import Effort, window_effort
from feasvqc.vqe._trainers.annealing.restarts import Answer, Restarts, fresh_state

if TYPE_CHECKING:
    from feasvqc.vqe._trainers.annealing.trainer import Annealing

_IN_FLIGHT = 2  # batches; fixed, so that a seed repeats on any machine
_ADAPTATION = 3.0  # how far the logarithm of the unit of temperature may move
_LARGEST_RISE = 5.0  # in a window's units; above it, a rise is a barrier and no usual one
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


class _Descents:
    """Runs batches on other threads, and keeps their temperature where it is of use."""

    def __init__(
        self,
        trainer: "Annealing",
        settings: Windows,
        run: Run,
        incumbents: Incumbents,
        effort: Effort,
    ) -> None:
        self.rule, self.settings = trainer.rule, settings
        self.rng, self.incumbents, self.steps = run.rng, incumbents, effort.steps
        self.shape = (incumbents.size, incumbents.size, effort.restarts)
        # Each window has a new order, so one stock of noise serves them all.
        self.noise = self.rng.standard_normal(2 * np.prod(self.shape), dtype=np.float32)
        self.ranges = np.log([self.settings.temperature, self.settings.pull, self.settings.bias])
        self.ranges[1:] += np.log(incumbents.firmness)
        self.log_unit, self.usual_rise = 0.0, 0.0
        self.progress = 0.0  # through the generation

    def measured(
        self, threads: Executor, rounds: int, restarts: int
    ) -> Iterator[tuple[Batch, Ints]]:
        """Each round's windows, and what their places hold once they are trained."""
        lanes = self.shape[-1]
        pending: deque[tuple[Batch, Future[Ints]]] = deque()
        for done in range(rounds):
            for upcoming in range(done + len(pending), min(done + _IN_FLIGHT, rounds)):
                owners = (upcoming * lanes + np.arange(lanes)) % restarts
                pending.append(self._submit(threads, owners))
            batch, future = pending.popleft()
            picks = future.result()
            yield batch, displacement.final_contents(picks, picks[:, :0])

    def _submit(self, threads: Executor, owners: Ints) -> tuple[Batch, Future[Ints]]:
        low, high = self.settings.cut_off
        level = low * (high / low) ** (self.progress / _CUT_SHARE)
        is_cut = (owners % 2 == 1) | self.incumbents.rugged
        cut_offs = np.where(is_cut & (level < high), level, np.inf)
        batch, cells = self.incumbents.open(self.rng, owners, cut_offs), len(self.noise) // 2
        offset = self.rng.integers(cells)
        noise = self.noise[offset : offset + cells].reshape(self.shape)
        drawn = self.rng.uniform(self.ranges[:, :1], self.ranges[:, 1:], (3, len(owners)))
        drawn[:2] += [[self.log_unit], [-self.log_unit / 3]]  # hotter, and held less firmly
        starts = sweeps.Starts(
            batch.picks.T.astype(np.int32), noise, *np.exp(drawn).astype(np.float32)
        )
        return batch, threads.submit(self._descend, batch, starts)

    def _descend(self, batch: Batch, starts: sweeps.Starts) -> Ints:
        with enable_x64(False):  # each thread has its own setting
            arguments = (self.incumbents.may_stay, batch.terms, starts, self.steps)
            return np.asarray(sweeps.descend(self.rule, *arguments)).T

    def learn(self, rises: Floats, lanes: int) -> None:
        """Take in the rises of a batch of so many descents, in the units of their windows."""
        self.log_unit += 0.2 * (self.settings.misses - len(rises) / lanes)
        self.log_unit = min(max(self.log_unit, -_ADAPTATION), _ADAPTATION)
        if len(rises):
            median = min(np.sort(rises)[(len(rises) - 1) // 2], _LARGEST_RISE)
            self.usual_rise = (self.usual_rise or median) ** 0.9 * median**0.1


def train_in_windows(
    trainer: "Annealing", settings: Windows, run: Run, ansatz: ChoiceAnsatz, incumbents: Incumbents
) -> StopReason:
    effort = window_effort(trainer, ansatz, incumbents)
    tables = (incumbents.size + _SPARE_TABLES) * incumbents.cells * effort.restarts
    require_memory(4 * _IN_FLIGHT * tables, f"a round of {effort.restarts} descents")
    restarts = Restarts(incumbents, max(1, _IN_FLIGHT * effort.restarts // incumbents.side_by_side))
    answer = Answer(run, ansatz, restarts)
    silent = min(1 + ansatz.num_variables // _WIRES_PER_ROUND, _MOST_SILENT)
    with ThreadPoolExecutor(_IN_FLIGHT) as threads:
        try:
            for done in _rounds(trainer, settings, run, ansatz, restarts, effort, threads):
                if done % silent == 0 and run.budget.callback is not None:
                    answer.update()
                run.report(restarts.best_energy, done / effort.rounds)
        finally:
            answer.finish()
    converged = done < effort.rounds or not ansatz.num_params
    return StopReason.CONVERGED if converged else StopReason.MAX_STEPS


def _rounds(
    trainer: "Annealing",
    settings: Windows,
    run: Run,
    ansatz: ChoiceAnsatz,
    restarts: Restarts,
    effort: Effort,
    threads: Executor,
) -> Iterator[int]:
    """Train until the run has converged, and yield the number of rounds done, from 0."""
    incumbents, rng, lanes = restarts.incumbents, run.rng, effort.restarts
    warm = None
    if run.start is not None:
        likeliest = ansatz.choice_probabilities(run.start).argmax(axis=1)
        warm = incumbents.state_of(ansatz.bits(likeliest[None])[0])
    restarts.put(0, incumbents.drawn(rng) if warm is None else warm)
    yield 0
    if not ansatz.num_params:
        return
    afresh = partial(fresh_state, incumbents, trainer.rule.optimizer, effort.steps, rng)
    for owner in range(restarts.count):
        restarts.put(owner, afresh() if warm is None else warm)

    descents = _Descents(trainer, settings, run, incumbents, effort)
    least, most = settings.slack
    length = round(settings.generation * len(ansatz.sizes) * restarts.count / lanes)
    length = min(max(length, _SHORTEST_GENERATION), effort.rounds)
    begun = gained = agreeing = 0  # the rounds at which the generation began, and of the last gain
    for done, (batch, held) in enumerate(
        descents.measured(threads, effort.rounds, restarts.count), 1
    ):
        changes, record = incumbents.changes(batch, held), restarts.best_energy
        descents.learn((changes / batch.units)[changes > restarts.tolerance], lanes)
        descents.progress = (done - begun) / length
        slack = descents.usual_rise * most * (least / most) ** descents.progress
        restarts.take(batch, held, changes, slack * batch.units * rng.standard_exponential(lanes))
        run.steps += effort.steps * lanes
        yield done

        if restarts.best_energy < record:
            gained, agreeing = done, 0
        may_stop = effort.stale_rounds is not None
        if done - gained == effort.stale_rounds:
            return
        if done - begun == length and done < effort.rounds:
            agreeing += max(restarts.agreeing - 1, 0)
            if may_stop and gained <= begun and agreeing >= trainer.agreement:
                return
            for owner in restarts.renew():
                restarts.put(owner, afresh())
            left = effort.rounds - done  # the last generation has to cool by the end
            begun, length = done, 2 * length if left >= 4 * length else left
