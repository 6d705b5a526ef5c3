"""Descents on all choices at once: the whole problem is each restart's window.

Each descent has its own order of induction, starts biased towards an incumbent, and ends in a
measurement.
"""

import math
from dataclasses import dataclass
from statistics import fmean
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from feasvqc._core.budget import StopReason
from feasvqc._core.types import Bits, Floats, Ints
from feasvqc._search.acceptance import RecordToRecord
from feasvqc._search.loop import Change, change_to, search
from feasvqc._search.settings import draw_settings
from feasvqc._search.state import Point, Restart, State
from feasvqc._search.stopping import Patience
from feasvqc.vqe._trainers.annealing.biases import random_bias, random_layout, relabelled, undone
from feasvqc.vqe._trainers.annealing.descent import FLOOR, DescentStart
from feasvqc.vqe._trainers.annealing.effort import Effort
from feasvqc.vqe._trainers.annealing.engines import CircuitByCircuit, Compiled

if TYPE_CHECKING:
    from feasvqc.vqe._trainers.annealing.trainer import Annealing

_LEAST_PATIENCE = 10  # rounds, however few the choices are
_RESOLUTION = 1e-11  # in units of temperature: what summing an energy in 64 bits may lose


class _Descent(NamedTuple):
    layout: Ints | None
    start: DescentStart
    settings: Floats


@dataclass(frozen=True)
class _WholeCircuits:
    """The neighbourhood and the move. ``given`` are the logits of the user's angles, if any."""

    trainer: "Annealing"
    engine: Compiled | CircuitByCircuit
    steps: int
    unit: float
    given: Floats | None

    def open(self, state: State[Bits]) -> list[_Descent]:
        trainer, ansatz, rng = self.trainer, self.engine.ansatz, state.rng
        ranges = trainer.temperature, trainer.pull, trainer.bias, trainer.step_size
        drawn = [draw_settings(state, ranges, trainer.reuse) for _ in state.restarts]
        incumbents = (restart.incumbent for restart in state.restarts)
        layouts = [random_layout(ansatz, rng, own.solution if own else None) for own in incumbents]
        descents = []
        for layout, near, settings in zip(layouts, self._near(state, layouts), drawn, strict=True):
            temperature, pull, strength, step_size = settings
            noise = random_bias(ansatz, rng, near, self.engine.run.form.energy)
            logits = trainer.jitter * noise + pull * near
            start = DescentStart(
                logits, strength * noise, self.unit * temperature, step_size, strength
            )
            descents.append(_Descent(layout, start, settings))
        if self.given is not None and state.rounds == 1:
            start = descents[0].start._replace(logits=self.given, bias=0 * self.given)
            descents[0] = _Descent(None, start, drawn[0])
        return descents

    def _near(self, state: State[Bits], layouts: list[Ints | None]) -> Floats:
        """For each restart, a table that marks the outcomes towards which it is biased."""
        ansatz = self.engine.ansatz
        targets = [
            (index, relabelled(bits, layout))
            for index, layout in enumerate(layouts)
            for bits in leaders(self.trainer, state, index)
        ]
        near = np.zeros((len(layouts), *ansatz.valid.shape))
        if targets:
            owners, solutions = zip(*targets, strict=True)
            for index, choices in zip(owners, ansatz.choices(np.stack(solutions)), strict=True):
                near[index] = np.maximum(near[index], ansatz.indicator(choices))
        return near

    def move(self, state: State[Bits], descents: list[_Descent]) -> list[Change[Bits]]:
        engine = self.engine
        forms = [engine.run.form.relabel(descent.layout) for descent in descents]
        trained = engine.train(forms, [descent.start for descent in descents], self.steps)
        outcomes = engine.measure(forms, [engine.ansatz.quenched(last) for last in trained])
        return [
            change_to(restart, self.scored(bits, layout), self.unit, settings)
            for restart, bits, (layout, _, settings) in zip(
                state.restarts, outcomes, descents, strict=True
            )
        ]

    def scored(self, bits: Bits | None, layout: Ints | None) -> Point[Bits] | None:
        """A measurement on the wires of the run's own formulation."""
        if bits is None:
            return None
        bits = undone(bits, layout)
        return Point(bits, self.engine.run.form.energies(bits[None])[0])

    def slack(self, state: State[Bits]) -> float:
        """How far above its lowest a restart may settle, by temperatures that brought gains."""
        if not state.improving:
            return 0.0
        temperature = math.exp(fmean(math.log(settings[0]) for settings in state.improving))
        return self.trainer.slack * state.rng.exponential(temperature)


def leaders(trainer: "Annealing", state: State[Bits], index: int) -> list[Bits]:
    """The incumbents towards which a restart's next descent is biased: none, its own, or two."""
    chosen, rng = [state.restarts[index]], state.rng
    may_share = chosen[0].incumbent is not None and index >= trainer.independent_restarts
    if may_share and rng.random() < trainer.sharing:
        chosen.append(state.restarts[rng.integers(len(state.restarts))])
    return [restart.incumbent.solution for restart in chosen if restart.incumbent is not None]


def train_in_rounds(
    trainer: "Annealing", engine: Compiled | CircuitByCircuit, effort: Effort
) -> StopReason:
    run, ansatz = engine.run, engine.ansatz
    warm = run.start is not None
    p = (
        ansatz.uniform_probabilities()
        if run.start is None
        else ansatz.choice_probabilities(run.start)
    )
    logits = np.log(np.maximum(p, FLOOR**2))
    (first,) = engine.measure([run.form], [p if run.shots else ansatz.quenched(logits)])
    run.report(run.best.energy, 0.0)
    if not ansatz.num_params:
        return StopReason.CONVERGED

    unit = _unit_of_temperature(engine)
    circuits = _WholeCircuits(trainer, engine, effort.steps, unit, logits if warm else None)
    state = State[Bits]([Restart() for _ in range(effort.restarts)], run.rng, _RESOLUTION * unit)
    for restart in state.restarts if warm else ():
        state.begin(restart, circuits.scored(first, None))
    patience = max(_LEAST_PATIENCE, trainer.patience * len(ansatz.sizes))
    agreement = trainer.agreement, trainer.independent_restarts
    return search(
        state,
        circuits.open,
        circuits.move,
        RecordToRecord(circuits.slack, patience),
        Patience(effort.rounds, patience, effort.stale_rounds, *agreement),
        lambda state: run.report(run.best.energy, state.rounds / effort.rounds),
    )


def _unit_of_temperature(engine: Compiled | CircuitByCircuit) -> float:
    """How much one choice typically changes the energy, near a random state."""
    ansatz, run = engine.ansatz, engine.run
    uniform = ansatz.uniform_probabilities()
    state = ansatz.indicator(ansatz.draw(uniform, 1, run.rng)[0])
    p = 0.9 * state + (1 - 0.9 * state.sum(axis=1, keepdims=True)) * uniform
    variances = np.var(np.asarray(engine.partials(run.form, p)), axis=1, where=ansatz.valid)
    return float(np.sqrt(np.average(variances, weights=ansatz.sizes))) or 1.0
