"""Circuits: running them, measuring in the middle, and drawing shots.

A mid-circuit measurement copies its wire to a record wire of its own. Wires cost one bit each, so
all branches live in one state, and a gate that depends on an outcome is controlled by its record.
"""

import math
from dataclasses import dataclass

import numpy as np

from feasvqc._backends.sparse.channels import Channel, depolarising
from feasvqc._backends.sparse.gates import MatrixGate, apply, cnot
from feasvqc._backends.sparse.state import (
    MemoryLimit,
    SparseState,
    bit,
    distinct_on,
    matches,
    write_index,
)
from feasvqc._core.deadline import in_time


@dataclass(frozen=True)
class Measure:
    wire: int
    record: int
    reset: bool = False
    postselect: int | None = None

    def gates(self) -> list[MatrixGate]:
        copy = cnot(self.wire, self.record)
        return [copy, cnot(self.record, self.wire)] if self.reset else [copy]


@dataclass(frozen=True, eq=False)
class InitialState:
    """The non-zero amplitudes with which some wires start. The other wires start at 0."""

    wires: tuple[int, ...]
    index: np.ndarray
    amplitudes: np.ndarray


ALL_ZEROS = InitialState((), np.zeros(1, dtype=int), np.ones(1))


@dataclass(frozen=True)
class SparseCircuit:
    num_wires: int  # with the records
    steps: tuple[MatrixGate | Measure, ...]
    start: InitialState = ALL_ZEROS
    channels: tuple[tuple[int, Channel], ...] = ()  # each with the number of steps before it

    def initial_state(self, limit: MemoryLimit) -> SparseState:
        words = max(1, math.ceil(self.num_wires / 64))
        keys = write_index(self.start.index, self.start.wires, words)
        state = SparseState(keys, self.start.amplitudes.astype(complex)[None], limit)
        state.check_room(len(state))
        return state

    def postselection(self) -> list[tuple[int, int]]:
        """The (record, value) pairs that a run must show to count."""
        measures = (step for step in self.steps if isinstance(step, Measure))
        return [(m.record, m.postselect) for m in measures if m.postselect is not None]

    def with_channels(self, error_rate: float) -> list[MatrixGate | Channel]:
        """The gates and channels in order, and `depolarising` after each gate on two wires."""
        parts: list[list[MatrixGate | Channel]] = [[]]
        for step in self.steps:
            parts.append([*step.gates()] if isinstance(step, Measure) else [step])
            if error_rate and isinstance(step, MatrixGate) and len(wires := _wires_of(step)) == 2:
                parts[-1].append(Channel(depolarising(error_rate), wires))
        for before, channel in self.channels:
            parts[before].append(channel)
        return [step for part in parts for step in part]


def _wires_of(gate: MatrixGate) -> tuple[int, ...]:
    return (*(wire for wire, _ in gate.controls), *gate.targets)


@dataclass(frozen=True)
class Simulation:
    state: SparseState
    peak: int  # the most amplitudes held after any step
    acceptance: float  # the probability of passing every postselection
    drawn: tuple[int, ...]  # the records whose outcomes have been drawn for every shot


def run(
    circuit: SparseCircuit, limit: MemoryLimit, shots: int | None, rng: np.random.Generator
) -> Simulation:
    """Simulate a circuit. With shots, follow only the branches that some shot takes."""
    if circuit.postselection():
        shots = None  # how many shots pass is known only at the end
    state = circuit.initial_state(limit)
    peak = len(state)
    acceptance = 1.0
    drawn: list[int] = []
    for step in in_time(circuit.steps):
        if isinstance(step, MatrixGate):
            apply(state, step)
            peak = max(peak, len(state))
            continue
        for gate in step.gates():
            apply(state, gate)
        if step.postselect is not None:
            passed = matches(state.keys, [(step.record, step.postselect)])
            probability = probability_of(state, passed)
            state.keep(passed)
            state.vectors /= np.sqrt(probability)
            acceptance *= probability
        elif shots:
            _share_out_shots(state, drawn, step.record, shots, rng)
            drawn.append(step.record)
    return Simulation(state, peak, min(acceptance, 1.0), tuple(drawn))


def probability_of(state: SparseState, passed: np.ndarray) -> float:
    """The probability of a postselection, which must be possible."""
    probability = float(state.probabilities()[passed].sum())
    if probability == 0:
        raise ValueError("The circuit postselects an outcome of probability 0: choose the other")
    return probability


def _share_out_shots(
    state: SparseState, drawn: list[int], record: int, shots: int, rng: np.random.Generator
) -> None:
    """Draw one outcome for each shot, and scale each branch's probability to its share of shots."""
    branches, branch = distinct_on(state.keys, drawn)
    child = 2 * branch + bit(state.keys, record).view(np.int64)
    mass = np.bincount(child, state.probabilities(), 2 * branches.shape[1]).reshape(-1, 2)
    total = mass.sum(axis=1)
    counts = np.rint(total * shots / total.sum()).astype(int)
    ones = rng.binomial(counts, mass[:, 1] / total)
    share = np.column_stack([counts - ones, ones]).ravel() / shots
    taken = share[child] > 0
    state.keep(taken)
    state.vectors *= np.sqrt(share[child[taken]] / mass.ravel()[child[taken]])


def draw(
    state: SparseState, shots: int, drawn: tuple[int, ...], rng: np.random.Generator
) -> np.ndarray:
    """The keys of some shots. Each branch of the `drawn` records gets exactly its share."""
    probabilities = state.probabilities()
    probabilities /= probabilities.sum()
    if not drawn:
        return state.keys.take(rng.choice(len(state), shots, p=probabilities), axis=1)
    _, branch = distinct_on(state.keys, drawn)
    order = np.argsort(branch, kind="stable")
    counts = np.rint(np.bincount(branch, probabilities) * shots).astype(int)
    taken = rng.permutation(np.repeat(np.arange(len(counts)), counts))
    quantiles = (np.cumsum(counts)[taken] - counts[taken] * rng.random(shots)) / shots
    places = np.searchsorted(np.cumsum(probabilities[order]), quantiles)
    return state.keys.take(order[np.minimum(places, len(state) - 1)], axis=1)
