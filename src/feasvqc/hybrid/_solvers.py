"""How one window is solved. A solver lists its circuits job by job, and keeps the best outcome."""

import math
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache, partial
from itertools import product
from typing import TypeAlias

import numpy as np

from feasvqc import qaoa
from feasvqc._ansatz.base import Ansatz
from feasvqc._ansatz.protocols import Countable, Enumerable
from feasvqc._backends.measuring import Measurement, score
from feasvqc._backends.sampler import tally
from feasvqc._core.budget import Budget
from feasvqc._core.types import Bits, Floats, Mask, Outcomes, Solution
from feasvqc._objectives.black_box import is_function
from feasvqc._problems.formulation import Formulation
from feasvqc._resources.count import resources
from feasvqc._results.base import Result
from feasvqc._results.noise import Noise
from feasvqc.gas._circuit import queue_rotation
from feasvqc.gas._oracles import Dictionary, Oracle, OracleName, OracleWires, make_oracle
from feasvqc.gas._ranks import success_probability
from feasvqc.gas._rounding import round_to_fit
from feasvqc.hybrid._circuits import Queue, Task, two_qubit_gates

OwnSolver: TypeAlias = Callable[..., Result]

STEPS = 3  # of VQE. More make a window's circuit certain of one state, and leave no alternatives
_CVAR = 0.25  # the share of the best shots whose mean energy it lowers
_FLOOR = 0.25  # the share of each choice that stays uniform, so that shots keep exploring
_START = 0.8  # the same share around the incumbent, where it begins
RUNGS = (1 / 8, 1 / 4, 1 / 2, 1)  # times 0.75 sqrt(N); one of them suits any marked share
_MOST_LOWERED = 20_000  # gates of a query that are counted one by one, if nothing limits them
_LEAST_VALUE_QUBITS = 5  # to which a register is rounded down; coarser levels would mark at random


@dataclass(frozen=True)
class Settings:
    """What all windows of a run share."""

    method: str | OwnSolver
    max_qubits: int
    shots: int
    on_device: bool
    counts_gates: bool
    train_on_device: bool
    oracles: tuple[OracleName, ...]  # by preference
    layers: int
    budget: Budget
    noise: Noise


class Untrained:
    """The control, and what every solver has. It measures the uniform state.

    Attributes:
        best: the feasible outcome of the lowest energy that is not the ``start``.
        measured: the shots, and the infeasible ones among them.
        has_oracle: whether its circuits hold the energy, which must then be a polynomial.
    """

    has_oracle = False
    widest = 0  # of the circuits that it runs by itself

    def __init__(
        self,
        form: Formulation,
        start: Solution | None,
        threshold: float,
        settings: Settings,
        rng: np.random.Generator,
    ) -> None:
        self.form, self.start, self.threshold = form, start, threshold
        self.settings, self.rng, self.ansatz = settings, rng, form.ansatz
        self.best: Solution | None = None
        self.measured, self._lowest = np.zeros(2, int), math.inf
        ansatz, self.has_run = self.ansatz, False
        self.states = (
            ansatz.num_states if isinstance(ansatz, Enumerable) else 2**ansatz.num_variables
        )

    @property
    def schedule(self) -> list[list[int]]:
        """The shots of each circuit of each job."""
        return [[self.settings.shots]] * (STEPS + 1 if self.settings.train_on_device else 1)

    @property
    def qubits(self) -> int:
        return self.ansatz.num_wires

    @property
    def weight(self) -> float:
        """About the two-qubit gates of its deepest circuit, without building that."""
        return _weight(self.ansatz)

    def gates(self) -> int | None:
        """Their exact number, or None if the circuit has an oracle that cannot be built."""
        return _preparation_gates(self.ansatz)

    def queue_deepest(self, wires: list[Hashable]) -> None:
        """Queue that circuit, at angles where no gate drops out."""
        self.ansatz(_general(self.ansatz), wires)

    def jobs(self) -> Iterator[list[Task]]:
        """The circuits of each job. The next are asked for once their outcomes have been taken."""
        for (shots,) in self.schedule:
            yield [self._prepared(self.ansatz.uniform_params(), shots)]

    def _prepared(self, params: Floats, shots: int) -> Task:
        def emulate() -> Outcomes:
            return tally(self.ansatz.sample(params, shots, self.rng))

        gates = partial(_preparation_gates, self.ansatz)
        task = self._task(partial(self.ansatz, params), emulate, shots, gates)
        return task._replace(qubits=self.ansatz.num_wires, weight=_weight(self.ansatz))

    def _task(
        self,
        queue: Queue,
        emulate: Callable[[], Outcomes],
        shots: int,
        gates: Callable[[], int | None],
    ) -> Task:
        widths = self.qubits, self.ansatz.num_variables
        amplitudes = int(min(self.states, 2**self.qubits))
        return Task(queue, emulate, self._take, *widths, shots, gates, self.weight, amplitudes)

    def _take(self, outcomes: Outcomes) -> None:
        self.last: Measurement = score(self.form, *outcomes, noiseless=not self.settings.on_device)
        bits, counts, energies, feasible = self.settings.noise.of_window(self.form, self.last)[:4]
        self.has_run = True
        self.measured += counts.sum(), self.last.counts[~self.last.feasible].sum()
        for index in self.rng.permutation(np.flatnonzero(feasible)).tolist():  # ties go to any
            if energies[index] < self._lowest:
                solution = self.form.decode(bits[index])
                if solution is not None and solution != self.start:
                    self.best, self._lowest = solution, energies[index]

    @cached_property
    def _listed(self) -> tuple[Bits, Floats, Floats, Mask]:
        """Each state, its uniform probability, its energy, and whether that counts."""
        bits, probabilities = _states(self.ansatz)
        every = score(self.form, bits, np.ones(len(bits), int), noiseless=True)
        return bits, probabilities, every.energies, every.scored


class VQE(Untrained):
    """Steps along the natural gradient of CVaR, from angles near the incumbent.

    Each step gives each choice the shares that its outcomes have in the best shots. In closed form
    those are summed over the window's states.
    """

    def jobs(self) -> Iterator[list[Task]]:
        ansatz, shots = self.ansatz, self.settings.shots
        params = ansatz.uniform_params()
        if self.start is not None:
            params = ansatz._params_fitting(self.form.encode(self.start)[None], np.ones(1), _START)
        for _ in range(STEPS):
            if self.settings.train_on_device:
                yield [self._prepared(params, shots)]
                bits, weights, energies = self.last.bits, self.last.weights, self.last.energies
            else:
                bits, _, energies, counted = self._listed
                weights = _states(ansatz, params)[1] * counted
            order = np.argsort(energies)
            best = np.diff(np.minimum(weights[order].cumsum(), _CVAR * weights.sum()), prepend=0)
            if best.any():
                params = ansatz._params_fitting(
                    bits[order[best > 0]], best[best > 0] / best.sum(), _FLOOR
                )
        yield [self._prepared(params, shots)]


class GAS(Untrained):
    """A short ladder of Grover searches below the loop's threshold, all in one job."""

    has_oracle = True

    @cached_property
    def _oracle(self) -> Oracle | None:
        if is_function(self.form.energy):
            return None
        room = self.settings.max_qubits - self.ansatz.num_wires
        rounded = round_to_fit(
            self.form, max(room - OracleWires.of(self.ansatz).added, _LEAST_VALUE_QUBITS)
        )
        for name in self.settings.oracles:
            if (oracle := make_oracle(name, self.form, rounded)).num_wires <= room:
                break
        return oracle

    @property
    def _rungs(self) -> list[int]:
        return [int(share * 0.75 * math.sqrt(self.states) + 0.4) for share in RUNGS]

    @property
    def schedule(self) -> list[list[int]]:
        return [[self.settings.shots] * len(RUNGS)]

    @property
    def qubits(self) -> int:
        return self.ansatz.num_wires + (self._oracle.num_wires if self._oracle else 0)

    @property
    def weight(self) -> float:
        return _weight(self.ansatz) + self._rungs[-1] * self._query_weight

    @cached_property
    def _query_weight(self) -> float:
        return 2 * (self._oracle.num_gates if self._oracle else 0) + 2 * _weight(self.ansatz)

    def gates(self) -> int | None:
        return self._gates_with(self._rungs[-1])

    def queue_deepest(self, wires: list[Hashable]) -> None:
        self._queue(self._rungs[-1], wires)

    def _gates_with(self, rotations: int) -> int | None:
        """From the second rotation on, each adds the same."""
        if self._oracle is None:
            return None
        if not self.settings.counts_gates and self._query_weight > _MOST_LOWERED:
            found = resources(
                self.form,
                oracle="dictionary" if isinstance(self._oracle, Dictionary) else "arithmetic",
            )
            return found.preparation.cnots + rotations * found.iteration.cnots
        if rotations <= 2:
            return self._lowered(rotations)
        return self._lowered(2) + (rotations - 2) * (self._lowered(2) - self._lowered(1))

    @cached_property
    def _lowered(self) -> Callable[[int], int]:
        return cache(lambda count: two_qubit_gates(partial(self._queue, count), self.qubits))

    def _queue(self, rotations: int, wires: list[Hashable]) -> None:
        assert self._oracle is not None
        level = self._oracle.rounded.threshold(self.threshold)
        self.ansatz.prepare_uniform(wires[: self.ansatz.num_wires])
        for _ in range(rotations):
            queue_rotation(self.ansatz.prepare_uniform, self._oracle, level, wires)

    @cached_property
    def _marked(self) -> Mask:
        bits, _, energies, counted = self._listed
        if self._oracle is None or not self._oracle.rounded.precision:
            return counted & (energies < self.threshold)
        rounded = self._oracle.rounded
        return counted & (rounded.polynomial(bits) < rounded.threshold(self.threshold))

    def _emulate(self, rotations: int) -> Outcomes:
        """Each state keeps its share of its side of the threshold."""
        (bits, probabilities, _, _), marked = self._listed, self._marked
        mass = float(probabilities @ marked)
        if 0 < mass < 1 - 1e-12:
            success = success_probability(mass, rotations)
            probabilities = probabilities * np.where(
                marked, success / mass, (1 - success) / (1 - mass)
            )
        reach = probabilities.cumsum()
        return tally(bits[reach.searchsorted(self.rng.random(self.settings.shots) * reach[-1])])

    def jobs(self) -> Iterator[list[Task]]:
        spread, tasks = self._oracle.spread if self._oracle else 1, []
        for rotations in self._rungs:
            queue, emulate = partial(self._queue, rotations), partial(self._emulate, rotations)
            gates = partial(self._gates_with, rotations)
            task = self._task(queue, emulate, self.settings.shots, gates)
            weight = _weight(self.ansatz) + rotations * self._query_weight
            tasks.append(
                task._replace(
                    rotations=rotations, weight=weight, amplitudes=task.amplitudes * spread
                )
            )
        yield tasks


class BesideGAS(GAS):
    """The control for GAS: its windows, with a uniform shot for each query and each measurement."""

    jobs = Untrained.jobs

    @property
    def schedule(self) -> list[list[int]]:
        return [[(sum(self._rungs) + len(RUNGS)) * self.settings.shots]]


class OwnMethod(Untrained):
    """A function that solves a window by itself, and returns a result."""

    def jobs(self) -> Iterator[list[Task]]:
        budget, method = self.settings.budget, self.settings.method
        assert callable(method)
        budget.require(circuits=1, shots=1)
        result = method(self.form, start=self.start, seed=int(self.rng.integers(2**31)))
        if not isinstance(result, Result):
            raise ValueError(f"a method must return a result, not {type(result).__name__}")
        self.best = None if result.solution == self.start else result.solution
        self.has_run, self.widest = True, result.qubits
        budget.spend(result.circuits, result.shots, getattr(result, "queries", 0), result.jobs)
        yield from ()


class QAOA(Untrained):
    """It is trained by emulation from a warm start at the incumbent, and measured once."""

    has_oracle = True

    def _queue(self, params: Floats, start: Floats, wires: list[Hashable]) -> None:
        qaoa.circuit(self.form, params, wires, start)

    @property
    def weight(self) -> float:
        return 4 * self.settings.layers * _weight(self.ansatz)

    def gates(self) -> int | None:
        return None if is_function(self.form.energy) else self._gates

    @cached_property
    def _gates(self) -> int:
        return two_qubit_gates(self.queue_deepest, self.qubits)

    def queue_deepest(self, wires: list[Hashable]) -> None:
        self._queue(np.full((self.settings.layers, 2), 0.3), _general(self.ansatz), wires)

    def jobs(self) -> Iterator[list[Task]]:
        self.settings.budget.check_time()  # each window of a job may have to compile
        shots, seed = self.settings.shots, int(self.rng.integers(2**31))
        trained = qaoa.solve(
            self.form, layers=self.settings.layers, start=self.start, shots=1, seed=seed
        )

        def emulate() -> Outcomes:
            bits, probabilities = _states(self.ansatz, trained.start_params)
            start = amplitudes = np.sqrt(probabilities)
            for gamma, beta in trained.params:
                amplitudes = amplitudes * np.exp(-1j * gamma * self.form.energies(bits))
                amplitudes += np.expm1(-1j * beta) * (start @ amplitudes) * start
            weights = abs(amplitudes) ** 2
            return tally(bits[self.rng.choice(len(bits), shots, p=weights / weights.sum())])

        yield [
            self._task(
                partial(self._queue, trained.params, trained.start_params),
                emulate,
                shots,
                self.gates,
            )
        ]


def _states(ansatz: Ansatz, params: Floats | None = None) -> tuple[Bits, Floats]:
    """Its states on the variable wires, and their probabilities; by default the uniform ones."""
    if params is None:
        return _uniform_states(ansatz)
    if not isinstance(ansatz, Enumerable):
        every = np.array(list(product((0, 1), repeat=ansatz.num_variables)), np.uint8)
        bits = every[ansatz.prepares(every)]
        return bits, ansatz.probabilities(params, bits)
    bits, probabilities = map(np.concatenate, zip(*ansatz.states(params), strict=True))
    return bits[:, : ansatz.num_variables], probabilities


@lru_cache(maxsize=16)
def _uniform_states(ansatz: Ansatz) -> tuple[Bits, Floats]:
    return _states(ansatz, ansatz.uniform_params())


@lru_cache(maxsize=256)
def _weight(ansatz: Ansatz) -> int:
    if isinstance(ansatz, Countable):
        return ansatz.count_gates().gates[1]
    return _preparation_gates(ansatz)


def _general(ansatz: Ansatz) -> Floats:
    """Angles at which no gate drops out."""
    return np.linspace(0.9, 1.3, ansatz.num_params)


@lru_cache(maxsize=256)
def _preparation_gates(ansatz: Ansatz) -> int:
    return two_qubit_gates(partial(ansatz, _general(ansatz)), ansatz.num_wires)
