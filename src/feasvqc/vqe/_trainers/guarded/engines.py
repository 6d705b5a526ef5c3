"""Two ways to run a descent: in one compiled call, or circuit by circuit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from feasvqc._ansatz.guarded.ansatz import GuardedAnsatz
from feasvqc._ansatz.guarded.sampler import (
    TAKEN,
    Program,
    measure,
    padded,
    program_of,
    replay,
    shared_size,
)
from feasvqc._ansatz.guarded.windows import Shot, StepWindow, circuit_of
from feasvqc._core.types import Array, Bits, Floats, Mask
from feasvqc._search.state import Point
from feasvqc._variational.run import Run
from feasvqc.vqe._trainers.guarded.descent import CVaRRule, Memory, descend, natural_step


class Slots(NamedTuple):
    """A window, padded to one of a few sizes, since each size is compiled."""

    program: Program
    probabilities: np.ndarray
    memory: Memory


@dataclass(frozen=True)
class Engine:
    """Runs ``steps`` circuits of ``shots`` shots on a window, and moves its angles between them."""

    run: Run
    ansatz: GuardedAnsatz
    steps: int
    shots: int
    rule: CVaRRule

    def descend(self, window: StepWindow, recent: np.ndarray) -> Iterator[Point[Shot]]:
        """The best shot of each circuit; one with a ``recent`` tag only if there is no other."""
        slots, size = self._slots(window, recent), len(window.steps.items)
        probabilities: Array = slots.probabilities
        for _ in range(self.steps):
            circuits = 2 if self.run.budget.circuits else 1  # leave one to measure the answer
            self.run.budget.require(circuits, circuits * self.shots)
            if self.run.backend.on_device:
                marks, violation = self._on_device(window, np.asarray(probabilities)[:size])
                marks = np.pad(marks, ((0, len(slots.probabilities) - size), (0, 0)))
            else:
                marks, violation = self._emulated(slots.program, probabilities)
            taken = (marks[:size] & TAKEN) > 0
            energy = self._energies(window, taken, violation == 0)
            probabilities, best = natural_step(
                probabilities, marks, violation, energy, slots.memory, self.rule
            )
            self.run.steps += 1
            best = np.asarray(best).item()
            if np.isfinite(violation[best]):
                yield self._shot(window, taken[:, best], energy[best])

    def has_wires_for(self, window: StepWindow) -> bool:
        """Another order may need wider registers than a device was opened with."""
        if not self.run.backend.on_device:
            return True
        reordered, _ = circuit_of(self.ansatz, window, window.probabilities)
        return reordered.num_wires == self.ansatz.num_wires

    def _emulated(self, program: Program, probabilities: Array) -> tuple[np.ndarray, np.ndarray]:
        if self.run.budget.circuits:
            self.run.budget.check_time()
        measured = measure(program, probabilities, self._seeds(2), self.shots)
        marks, violation = map(np.asarray, measured)
        self.run.budget.spend(1, self.shots)
        self.run.infeasible_shots += int(np.count_nonzero(violation))
        return marks, violation

    def _on_device(
        self, window: StepWindow, probabilities: Floats
    ) -> tuple[np.ndarray, np.ndarray]:
        """Run the whole circuit. A shot that leaves the window has an infinite violation."""
        tables, options = self.ansatz.tables, window.steps.items
        reordered, params = circuit_of(self.ansatz, window, probabilities)
        measurement = self.run.measure(params, replace(self.run.form, ansatz=reordered), self.shots)

        bits = measurement.bits[:, : tables.num_bits].repeat(measurement.counts, axis=0)
        program = program_of(tables, window.steps, window.slack)
        marks, violation = replay(program, tables.taken_in(bits)[:, options].T)
        possible = (self._bits(window, (marks & TAKEN) > 0) == bits).all(axis=1)
        return marks * possible, np.where(possible, violation, np.float32(np.inf))

    def _bits(self, window: StepWindow, taken: Mask) -> Bits:
        """A row of bits for each column of ``taken``."""
        tables, options = self.ansatz.tables, window.steps.items
        fixed = options[:0] if window.around is None else window.around.options
        bits = np.repeat(tables.bits_of(fixed)[:, None], taken.shape[1], axis=1)
        ones = tables.value[options]
        bits[tables.bit[options[ones]]] = taken[ones]
        return bits.T

    def _energies(self, window: StepWindow, taken: Mask, feasible: Mask) -> Floats:
        """The objective sees each feasible outcome once, and no other."""
        energy = np.zeros(len(feasible))
        if feasible.any():
            packed = np.ascontiguousarray(np.packbits(taken[:, feasible], axis=0).T)
            keys = packed.view(f"V{packed.shape[1]}").ravel()
            _, first, places = np.unique(keys, return_index=True, return_inverse=True)
            distinct = self._bits(window, taken[:, feasible.nonzero()[0][first]])
            energy[feasible] = self.run.form.energy(distinct)[places]
        return energy

    def _shot(self, window: StepWindow, taken: Mask, energy: float) -> Point[Shot]:
        tables, chosen = self.ansatz.tables, window.steps.items[taken]
        options = np.empty_like(chosen) if window.around is None else window.around.options.copy()
        options[window.order] = chosen
        slack = window.slack - tables.used_by(chosen)
        tag = int(self._tags[options].sum(dtype=np.uint32))
        return Point(Shot(options, slack, tag), float(energy), tables.violation(slack))

    def _slots(self, window: StepWindow, recent: np.ndarray) -> Slots:
        tables, options = self.ansatz.tables, window.steps.items
        program = shared_size(tables, window.steps, window.slack)
        slots = len(program.use_starts) - 1
        if window.around is not None:
            fixed = window.around.tag - int(self._tags[window.around.options[window.order]].sum())
            recent = recent - np.uint32(fixed % 2**32)
        memory = Memory(padded(self._tags[options], slots), recent)
        probabilities = padded(window.probabilities.astype(np.float32), slots)
        return Slots(program, probabilities, memory)

    @cached_property
    def _tags(self) -> np.ndarray:
        return self._seeds(len(self.ansatz.tables.bit))

    def _seeds(self, *shape: int) -> np.ndarray:
        return self.run.rng.integers(2**32, size=shape, dtype=np.uint32)


@dataclass(frozen=True)
class LinearEngine(Engine):
    """For an energy that is ``constant`` plus the ``cost`` of each option, without a device."""

    cost: Floats
    constant: float

    def descend(self, window: StepWindow, recent: np.ndarray) -> Iterator[Point[Shot]]:
        program, probabilities, memory = self._slots(window, recent)
        options, seeds = window.steps.items, self._seeds(self.steps, 2)
        cost = padded(self.cost[options], len(probabilities))
        taken, infeasible = descend(
            program, probabilities, cost, memory, seeds, self.shots, self.rule
        )
        shot = self._shot(window, np.asarray(taken)[: len(options)], self.constant)
        self.run.budget.spend(self.steps, self.steps * self.shots)
        self.run.steps += self.steps
        self.run.infeasible_shots += np.asarray(infeasible).item()
        yield shot._replace(energy=float(self.cost[shot.solution.options].sum() + self.constant))
