"""Two ways to run a round of descents: compiled in closed form, or circuit by circuit."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import jax
import numpy as np

from feasvqc._ansatz.choices import ChoiceAnsatz
from feasvqc._backends.backend import Circuit
from feasvqc._backends.measuring import Measurement
from feasvqc._core.compiled import compiled
from feasvqc._core.deadline import in_time
from feasvqc._core.precision import enable_x64
from feasvqc._core.types import Bits, Floats, Ints
from feasvqc._objectives.structured import Objective
from feasvqc._problems.formulation import Formulation
from feasvqc._results.ranking import record_shots
from feasvqc._variational.candidate import Candidate
from feasvqc._variational.run import Run
from feasvqc.vqe._trainers.annealing import descent
from feasvqc.vqe._trainers.annealing.descent import DescentStart, DescentState

if TYPE_CHECKING:
    from feasvqc.vqe._trainers.annealing.trainer import Annealing

_READOUT_SHOTS = 100  # to read the answer from a device that is otherwise exact
_UNBROKEN_WORK = 2e8  # operations between two looks at the clock
_BATCHES = 2  # of restarts, run side by side; fixed, so that a seed repeats on any machine

_probabilities = compiled("ansatz")(descent.floored_probabilities)
_step = compiled("ansatz", "rule")(descent.step)


@dataclass
class _Engine:
    trainer: "Annealing"
    ansatz: ChoiceAnsatz
    run: Run


@dataclass
class Compiled(_Engine):
    """Exact gradients, with batches of restarts compiled once for each shape of problem."""

    threads: Executor
    restarts: int

    def partials(self, form: Formulation, p: Floats) -> Floats:
        """By one step of a whole batch, which compiles all that training needs."""
        size = len(self._batches()[0])
        start = DescentStart(np.log(np.maximum(p, descent.FLOOR)), 0 * p, *np.ones(3))
        batch = _stacked([form.energy] * size, [start] * size)
        _, partials = self._advance(self.ansatz, batch, None, (0, 1, 1))
        return partials[0]

    def train(
        self, forms: Sequence[Formulation], starts: Sequence[DescentStart], steps: int
    ) -> np.ndarray:
        return self.descend(self.ansatz, [form.energy for form in forms], starts, steps)

    def descend(
        self,
        ansatz: ChoiceAnsatz,
        energies: Sequence[Objective],
        starts: Sequence[DescentStart],
        steps: int,
    ) -> np.ndarray:
        """The last logits of a descent from each start."""
        batches = [
            _stacked([energies[m] for m in members], [starts[m] for m in members])
            for members in self._batches()
        ]
        # On a large problem a descent pauses, for the clock and the callback.
        step_work = len(starts) * ansatz.work(energies[0])
        stride = max(1, int(_UNBROKEN_WORK / step_work))
        states: list[DescentState | None] = [None] * len(batches)
        for first in range(0, steps, stride):
            if first:
                self.run.pause()
            last = min(first + stride, steps)
            advance = partial(self._advance, ansatz, span=(first, last, steps))
            reached = [state for state, _ in self.threads.map(advance, batches, states)]
            states = [*reached]
            self.run.steps += (last - first) * len(starts)
        return np.concatenate([state.logits for state in reached])

    def _batches(self) -> list[Ints]:
        return np.array_split(np.arange(self.restarts), min(_BATCHES, self.restarts))

    def _advance(
        self,
        ansatz: ChoiceAnsatz,
        batch: tuple[Objective, DescentStart],
        states: DescentState | None,
        span: tuple[int, int, int],
    ) -> tuple[DescentState, Floats]:
        with enable_x64(True):  # each thread has its own setting
            rule = self.trainer.rule
            return jax.device_get(descent.descend(ansatz, rule, *batch, states, span))

    def measure(self, forms: Sequence[Formulation], tables: Sequence[Floats]) -> list[Bits | None]:
        """One shot of each circuit, drawn from its choices."""
        ansatz, run = self.ansatz, self.run
        shots = ansatz.bits(np.vstack([ansatz.draw(p, 1, run.rng) for p in tables]))
        for form, p, bits in zip(forms, tables, shots, strict=True):
            (energy,) = form.energies(bits[None]).tolist()
            record_shots(run.budget.records, form, bits[None], np.array([energy]))
            best = run.best
            # An earlier result's solution is worth finding again, with angles that always give it.
            if energy < best.solution_energy or (
                best.bits is None and energy == best.solution_energy
            ):
                run.offer(Candidate.certain(form, ansatz.angles(p), bits, energy))
        return list(shots)


@dataclass
class CircuitByCircuit(_Engine):
    """Partial derivatives from a device's exact gradient, or from shots by the score function."""

    def partials(self, form: Formulation, p: Floats) -> Floats:
        ((_, partials),) = self._observe([form], [p])
        return partials

    def _observe(
        self, forms: Sequence[Formulation], tables: Sequence[Floats]
    ) -> Iterator[tuple[float, Floats]]:
        """The loss of each circuit, and its partial derivatives in its table of probabilities."""
        circuits = self._circuits(forms, tables)
        if self.run.shots is not None:
            yield from map(self._by_score_function, self.run.measure_all(circuits), tables)
            return
        for circuit, p in zip(circuits, tables, strict=True):
            energy, gradient = self.run.backend.exact_gradient(*circuit)
            yield energy, np.asarray(_partials_from_angles(self.ansatz, p, gradient))

    def _circuits(self, forms: Sequence[Formulation], tables: Sequence[Floats]) -> list[Circuit]:
        return list(map(Circuit, forms, map(self.ansatz.angles, tables)))

    def _by_score_function(self, measurement: Measurement, p: Floats) -> tuple[float, Floats]:
        ansatz, run = self.ansatz, self.run
        seen, total = np.zeros_like(p), np.zeros_like(p)
        kept = measurement.scored
        weights, losses = measurement.weights[kept], measurement.losses(run.cvar)[kept]
        choices = ansatz.choices(measurement.bits[kept])
        for row, weight, loss in in_time(zip(choices, weights, losses, strict=True)):
            taken = weight * ansatz.indicator(row)
            seen += taken
            total += loss * taken
        # The score function's natural gradient is the mean loss of the shots with each outcome.
        unseen = np.full_like(p, losses.max(initial=0))
        return measurement.loss(run.cvar), np.divide(total, seen, out=unseen, where=seen > 0)

    def train(
        self, forms: Sequence[Formulation], starts: Sequence[DescentStart], steps: int
    ) -> np.ndarray:
        """All restarts take each step together, so that a device gets them as one job."""
        ansatz, rule = self.ansatz, self.trainer.rule
        states = [descent.begin(rule, start) for start in starts]
        # Shots tell only of outcomes that occur, so about one choice in each is made to change.
        floor = 1 / (len(ansatz.sizes) + 2) if self.run.shots else descent.FLOOR
        for done in range(1, steps + 1):
            tables = [np.asarray(_probabilities(ansatz, state.logits, floor)) for state in states]
            for k, (energy, partials) in enumerate(self._observe(forms, tables)):
                if np.isfinite(energy):
                    point = tables[k], energy, partials
                    states[k] = _step(ansatz, rule, starts[k], states[k], done / steps, *point)
                self.run.steps += 1
        return np.stack([state.logits for state in states])

    def measure(self, forms: Sequence[Formulation], tables: Sequence[Floats]) -> list[Bits | None]:
        """The best outcome of each circuit, or None where noise spoiled every shot."""
        run, outcomes = self.run, list[Bits | None]()
        shots = run.shots or run.budget.shots_within_cap(_READOUT_SHOTS)
        measurements = run.measure_all(self._circuits(forms, tables), shots)
        for form, seen in zip(forms, measurements, strict=True):
            # A shot on the way may have been better. The next descent is then biased towards it.
            if run.best.form is form and run.best.measurement is not None:
                seen = run.best.measurement
            outcomes.append(seen.bits[seen.lowest()] if seen.scored.any() else None)
        return outcomes


@compiled("ansatz")
def _partials_from_angles(ansatz: ChoiceAnsatz, p: jax.Array, gradient: jax.Array) -> jax.Array:
    _, pull_back = jax.vjp(lambda table: ansatz.angles(table * ansatz.valid), p)
    return descent.per_visit(ansatz, p, pull_back(gradient)[0])


def _stacked(
    energies: list[Objective], starts: list[DescentStart]
) -> tuple[Objective, DescentStart]:
    return jax.tree.map(lambda *leaves: np.stack(leaves), *zip(energies, starts, strict=True))
