"""The energy of an ansatz at given angles: in closed form, by sampling, or on a device."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, lru_cache, partial
from itertools import islice
from typing import NamedTuple, TypeVar

import jax
import numpy as np

from feasvqc._ansatz.protocols import ClosedForm, Differentiable
from feasvqc._backends.devices import TooWide
from feasvqc._backends.drawing import draw_shots
from feasvqc._backends.measuring import DEFAULT_SHOTS, Measurement, score
from feasvqc._backends.prospects import warn_of_ansatz
from feasvqc._backends.runner import Request, Runner
from feasvqc._backends.sampler import uncaptured
from feasvqc._core.budget import Budget
from feasvqc._core.checks import integer
from feasvqc._core.compiled import before_deadline
from feasvqc._core.types import Device, Floats, Operator, Outcomes
from feasvqc._objectives.black_box import BlackBox, is_function
from feasvqc._problems.formulation import Formulation

_MOST_BACKPROPAGATED = 18  # wires; backpropagation keeps a state for each gate and term
DIFFERENCE = 1e-5  # radians; central differences in 64 bits then have about ten right digits
_GATES_ONLY = (
    "This ansatz runs only gate by gate: take a smaller problem, a device with that many qubits, "
    "or the feasible ansatz of problem.formulate()"
)

T = TypeVar("T")


class Circuit(NamedTuple):
    """The ansatz of a formulation at some angles."""

    form: Formulation
    params: Floats


class Backend:
    """Evaluates a formulation, or any other on as many wires.

    On a device and with shots it uses NumPy alone, so JAX may call back into it.

    Attributes:
        shots: the shots for each energy, or None if energies are exact.
        asked_shots: the same, if the user chose them.
    """

    def __init__(
        self,
        form: Formulation,
        budget: Budget,
        device: Device,
        shots: int | None,
        seed: int,
        sampled: bool = False,
    ) -> None:
        """``sampled`` asks for shots even where their number is left open."""
        ansatz = form.ansatz
        self.shots = self.asked_shots = None if shots is None else integer("shots", shots)
        # An expectation would count dead ends, which have no penalty, as solutions.
        is_expectation = not ansatz.has_dead_ends
        has_closed_form = is_expectation and isinstance(ansatz, ClosedForm)
        has_closed_form = has_closed_form and not isinstance(form.energy, BlackBox)
        needs_gates = sampled or shots is not None or not has_closed_form
        if device is None and ansatz.needs_device and needs_gates:
            device = "lightning.qubit"
        try:
            self.runner = Runner(budget, device, ansatz.num_wires, seed)
        except TooWide as error:
            if not ansatz.needs_device:
                raise
            raise ValueError(f"{error.cause}. {_GATES_ONLY}") from None
        has_expectation = self.on_device and is_expectation and not is_function(form.energy)
        has_exact_energy = has_expectation or has_closed_form
        if self.shots is None and (sampled or self.runner.needs_shots or not has_exact_energy):
            self.shots = self.runner.own_shots or budget.shots_within_cap(DEFAULT_SHOTS)
        self.runner.refuse_if_over(self.shots or 1)
        self._unchecked: Formulation | None = form  # until its first circuit is about to run
        self._rng = np.random.default_rng([seed, 1])
        self._hamiltonian = lru_cache(maxsize=1)(self._build_hamiltonian)
        self._circuit = lru_cache(maxsize=1)(self._build_circuit)

    @property
    def on_device(self) -> bool:
        return self.runner.sampler is not None

    @property
    def in_closed_form(self) -> bool:
        """Whether an energy takes no circuit at all."""
        return not self.on_device and self.shots is None

    def measure(
        self,
        circuits: Iterable[Circuit],
        shots: int,
        note: Callable[[Circuit, Measurement], None] | None = None,
        however_late: bool = False,
    ) -> Iterator[Measurement]:
        """Take new shots of each circuit, in as few jobs as may be, and score them.

        ``note`` sees every measurement as it arrives, those of a job that fails included.
        """
        if self._unchecked is not None:
            warn_of_ansatz(self.runner.chip, self._unchecked)
            self._unchecked = None
        for batch in _batched(circuits, self.runner.job_size):
            yield from self._measure_batch(batch, shots, note, however_late)

    def _measure_batch(
        self,
        batch: Sequence[Circuit],
        shots: int,
        note: Callable[[Circuit, Measurement], None] | None,
        however_late: bool,
    ) -> list[Measurement]:
        measurements: list[Measurement] = []

        def take(index: int, outcomes: Outcomes) -> None:
            measurements.append(score(batch[index].form, *outcomes, noiseless=not self.on_device))
            if self.on_device:
                self.runner.budget.watcher(batch[index].form, *outcomes)
            if note is not None:
                note(batch[index], measurements[-1])

        requests = [
            Request(partial(form.ansatz, params), partial(self.emulate, form, params, shots))
            for form, params in batch
        ]
        self.runner.sample(requests, shots, take, however_late=however_late)
        return measurements

    def emulate(self, form: Formulation, params: Floats, shots: int) -> Outcomes:
        return draw_shots(form, lambda batch: form.ansatz.sample(params, batch, self._rng), shots)

    def exact_energy(self, form: Formulation, params: Floats, however_late: bool = False) -> float:
        """The expectation of the Hamiltonian."""
        if not self.on_device:
            assert isinstance(form.ansatz, ClosedForm)
            return float(form.ansatz.mean_energy(params, form.energy))
        return self._expectations(form, [params], however_late)[0]

    def exact_energies(self, form: Formulation, points: Iterable[Floats]) -> Iterator[float]:
        """That expectation at each of some angles, in as few jobs as may be."""
        if not self.on_device:
            yield from (self.exact_energy(form, params) for params in points)
            return
        for batch in _batched(points, self.runner.job_size):
            yield from self._expectations(form, batch)

    def exact_gradient(self, form: Formulation, params: Floats) -> tuple[float, Floats]:
        """That expectation and its gradient. A device that cannot differentiate runs shifts."""
        if not len(params):
            return self.exact_energy(form, params), np.zeros(0)
        if not self.on_device:
            assert isinstance(form.ansatz, ClosedForm)
            differentiated = jax.value_and_grad(form.ansatz.mean_energy)
            energy, gradient = before_deadline(differentiated, params, form.energy)
            return float(energy), np.asarray(gradient)
        if not self.differentiates:
            shift = np.pi / 2 if form.ansatz.has_two_term_shifts else DIFFERENCE
            energies = self.exact_energies(form, with_shifts(params, shift))
            return next(energies), shift_gradient(energies, shift)

        import pennylane as qp

        def differentiate() -> tuple[float, Floats]:
            gradient_of = qp.grad(self._circuit(form))
            gradient = gradient_of(qp.numpy.array(params, requires_grad=True))
            return float(gradient_of.forward), np.asarray(gradient, dtype=float)

        self._hamiltonian(form)  # too many terms are the problem's fault, not the device's
        return self.runner.evaluate(differentiate)

    @cached_property
    def differentiates(self) -> bool:
        """Whether an exact gradient takes one circuit at most."""
        if self.runner.sampler is None:
            return True

        from pennylane.devices import ExecutionConfig

        device, wires = self.runner.sampler.device, self.runner.sampler.wires
        if device.supports_derivatives(ExecutionConfig(gradient_method="backprop")):
            copies = 2 if "mixed" in device.name else 1
            return copies * len(device.wires or wires) <= _MOST_BACKPROPAGATED
        return device.supports_derivatives(ExecutionConfig(gradient_method="adjoint"))

    def _expectations(
        self, form: Formulation, points: Sequence[Floats], however_late: bool = False
    ) -> list[float]:
        import pennylane as qp

        sampler = self.runner.sampler
        assert sampler is not None
        with uncaptured():
            energy = [qp.measurements.ExpectationMP(self._hamiltonian(form))]
            circuits = (sampler.gates(partial(form.ansatz, params)) for params in points)
            tapes = [qp.tape.QuantumScript(gates, energy) for gates in circuits]
        job = partial(qp.execute, tapes, sampler.device, diff_method=None, cache=False)
        return [float(value) for value in self.runner.evaluate(job, len(tapes), however_late)]

    def _build_hamiltonian(self, form: Formulation) -> Operator:
        assert self.runner.sampler is not None
        with uncaptured():
            return form.hamiltonian(self.runner.sampler.wires)

    def _build_circuit(self, form: Formulation) -> Callable[[Floats], float]:
        import pennylane as qp

        sampler = self.runner.sampler
        assert sampler is not None

        @qp.qnode(sampler.device, interface="autograd", diff_method="best")
        def circuit(params: Floats) -> Operator:
            for gate in sampler.gates(partial(form.ansatz, params)):
                qp.apply(gate)
            return qp.expval(self._hamiltonian(form))

        return circuit


def _batched(items: Iterable[T], size: int) -> Iterator[list[T]]:
    remaining = iter(items)
    while batch := list(islice(remaining, size)):
        yield batch


def with_shifts(params: Floats, shift: float = np.pi / 2) -> Iterator[Floats]:
    """``params``, and then each angle in turn shifted up and down."""
    yield params
    for index in range(len(params)):
        step = shift * np.eye(1, len(params), index)[0]
        yield params + step
        yield params - step


def shift_gradient(shifted_losses: Iterable[float], shift: float = np.pi / 2) -> Floats:
    """The gradient from the shifted circuits of `with_shifts`: ``(f(t+s) - f(t-s)) / (2 sin s)``.

    That is exact for an ansatz with two-term shifts, and a central difference for any other.
    """
    up, down = np.reshape(list(shifted_losses), (-1, 2)).T
    return (up - down) / (2 * np.sin(shift))


def score_gradient(
    ansatz: Differentiable, params: Floats, measurement: Measurement, cvar: float | None = None
) -> Floats:
    """The gradient of the loss, from the shots of one circuit: the covariance of loss and score."""
    shots = int(measurement.counts @ measurement.scored)
    if not shots:
        return np.full(len(params), np.nan)
    deviations = measurement.losses(cvar) - measurement.loss(cvar)
    unbiased = shots / max(1, shots - 1)  # each shot is part of the mean that it is compared with
    weights = unbiased * measurement.weights * deviations
    return ansatz.score_function(params, measurement.bits, weights)


def require_two_term_shifts(form: Formulation) -> None:
    if not form.ansatz.has_two_term_shifts:
        raise ValueError(
            "parameter shifts would be wrong for this ansatz, which does not declare "
            "has_two_term_shifts; train it by SPSA, or without shots"
        )
