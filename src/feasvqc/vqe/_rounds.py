"""Training in rounds of restarts.

Each restart is one annealed descent of the circuit's angles, in its own induction order, and ends
in a measurement. Its next descent starts biased towards the best that it has measured.
"""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from feasvqc._ansatz.base import Ansatz
from feasvqc._formulation import Formulation
from feasvqc._results.base import StopReason
from feasvqc._types import Bits, Floats, Ints, Tensor
from feasvqc.vqe._descent import FLOOR, Start
from feasvqc.vqe._effort import Effort
from feasvqc.vqe._engines import CircuitByCircuit, ClosedForm, quenched
from feasvqc.vqe._run import Run

# The ranges from which a descent draws its temperature (in units of the slopes' spread), its pull
# towards the restart's best, the size of its random bias, and its pace.
_LOWEST = np.log([0.001, 0.7, 0.3, 0.25])
_HIGHEST = np.log([0.5, 10.0, 8.0, 1.0])
_REUSE = 0.7  # the chance of varying a setting that has lately brought a gain
_JITTER = 0.5  # of the starting logits
_PATIENCE = 40  # rounds without a gain, after which a restart moves on
_AGREEMENT = 32  # restarts that must reach the lowest energy for an early stop


@dataclass
class _Restart:
    """It trains on each of its ``stages`` until it stops gaining, and then forgets its best."""

    stages: list[Formulation]
    stage: int = 0
    best: Bits | None = None  # on the wires of the formulation that was given
    energy: float = np.inf
    idle: int = 0

    @property
    def form(self) -> Formulation:
        return self.stages[self.stage]

    def move_to(self, stage: int, best: Bits | None) -> None:
        self.stage, self.best, self.idle = stage, best, 0
        self.energy = np.inf if best is None else self.form.energies(best[None])[0]

    def learn(self, bits: Bits | None, tolerance: float) -> bool:
        """Take in a measurement, and return whether it was a gain."""
        energy = np.inf if bits is None else self.form.energies(bits[None])[0]
        gained = energy < self.energy - tolerance
        self.idle = 0 if gained else self.idle + 1
        if bits is not None and energy <= self.energy + tolerance:
            self.best, self.energy = bits, energy
        if self.idle > _PATIENCE:
            stage = (self.stage + 1) % len(self.stages)
            self.move_to(stage, self.best if stage else None)
        return gained


class _Settings:
    """Draws the settings of descents, and favours those that have worked on this problem."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self.gainful: deque[Floats] = deque(maxlen=32)

    def draw(self) -> Floats:
        if self.gainful and self._rng.random() < _REUSE:
            earlier = self.gainful[self._rng.integers(len(self.gainful))]
            return np.minimum(earlier + 0.3 * self._rng.normal(size=len(earlier)), _HIGHEST)
        return self._rng.uniform(_LOWEST, _HIGHEST)


def train_in_rounds(
    run: Run,
    engine: ClosedForm | CircuitByCircuit,
    form: Formulation,
    params: Floats | None,
    effort: Effort,
    rng: np.random.Generator,
) -> StopReason:
    ansatz = form._ansatz
    p = ansatz.uniform_chances() if params is None else ansatz.chances(params)
    logits = np.log(np.maximum(p, FLOOR**2))
    (first,) = engine.measure([form], [quenched(ansatz, logits)])
    run.report(run.best.energy, 0.0)
    if not ansatz.num_params:
        return StopReason.CONVERGED

    scale = _spread_of_slopes(engine, form, rng)
    stages = _stages(form) if isinstance(engine, ClosedForm) else [form]
    restarts = [_Restart(stages if index % 2 else [form]) for index in range(effort.restarts)]
    for restart in restarts if params is not None else ():
        restart.move_to(len(restart.stages) - 1, first)
    settings, tolerance = _Settings(rng), 1e-11 * scale
    lowest, stale, agreeing = np.inf, 0, 0

    for done in range(1, effort.rounds + 1):
        drawn = [settings.draw() for _ in restarts]
        layouts = [ansatz.shuffle(rng, restart.best) for restart in restarts]
        starts = _starts(ansatz, restarts, layouts, np.exp(drawn) * [scale, 1, 1, 1], rng)
        if params is not None and done == 1:
            layouts[0], starts[0] = None, starts[0]._replace(logits=logits, bias=0 * logits)
        forms = [form._relabel(layout) for layout in layouts]
        trained_on = [
            true if restart.form is form else restart.form._relabel(layout)
            for restart, true, layout in zip(restarts, forms, layouts, strict=True)
        ]
        trained = engine.train(trained_on, starts, effort.steps)
        outcomes = engine.measure(forms, [quenched(ansatz, z) for z in trained])

        stale += 1
        for restart, bits, layout, setting in zip(restarts, outcomes, layouts, drawn, strict=True):
            had_best = restart.best is not None
            if not restart.learn(None if bits is None else _undone(bits, layout), tolerance):
                continue
            if had_best:
                settings.gainful.append(setting)
            if restart.form is form:
                if restart.energy < lowest - tolerance:
                    lowest, stale, agreeing = restart.energy, 0, 0
                agreeing += restart.energy <= lowest + tolerance

        run.report(run.best.energy, done / effort.rounds)
        agreed = agreeing >= _AGREEMENT and stale >= _PATIENCE
        if effort.stale_rounds is not None and (stale >= effort.stale_rounds or agreed):
            return StopReason.CONVERGED
    return StopReason.MAX_STEPS


def _stages(form: Formulation) -> list[Formulation]:
    """The ansatz's easier energies, if it has any, and last the true one."""
    stages: list[Formulation] = []
    while (easier := form._ansatz.softened(form._energy, len(stages))) is not None:
        stages.append(replace(form, _energy=easier))
    return [*stages, form]


def _relabelled(bits: Bits, layout: Ints | None) -> Bits:
    return bits if layout is None else np.append(bits[layout], bits[len(layout) :])


def _undone(bits: Bits, layout: Ints | None) -> Bits:
    """Undo `_relabelled`."""
    original = bits.copy()
    if layout is not None:
        original[layout] = bits[: len(layout)]
    return original


def _starts(
    ansatz: Ansatz,
    restarts: list[_Restart],
    layouts: list[Ints | None],
    settings: Floats,
    rng: np.random.Generator,
) -> list[Start]:
    centres = {
        index: _relabelled(restart.best, layout)
        for index, (restart, layout) in enumerate(zip(restarts, layouts, strict=True))
        if restart.best is not None
    }
    choices: Tensor = ansatz.choices(np.stack(list(centres.values()))) if centres else []
    favoured = dict(zip(centres, map(ansatz.favoured, choices), strict=True))
    starts = []
    for index, (temperature, pull, strength, pace) in enumerate(settings):
        near = favoured.get(index, np.zeros(ansatz.valid.shape))
        noise = ansatz.noise(rng, near)
        starts.append(Start(_JITTER * noise + pull * near, strength * noise, temperature, pace))
    return starts


def _spread_of_slopes(
    engine: ClosedForm | CircuitByCircuit, form: Formulation, rng: np.random.Generator
) -> float:
    """How much one choice typically changes the energy, near a random state: the unit of heat."""
    ansatz = form._ansatz
    uniform = ansatz.uniform_chances()
    state = ansatz.favoured(ansatz.draw(uniform, 1, rng)[0])
    p = 0.9 * state + (1 - 0.9 * state.sum(axis=1, keepdims=True)) * uniform
    variances = np.var(np.asarray(engine.slopes(form, p)), axis=1, where=ansatz.valid)
    return float(np.sqrt(np.average(variances, weights=ansatz.sizes))) or 1.0
