"""The PennyLane device `feasvqc.sparse`."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pennylane as qp
import psutil
from pennylane.devices import Device, ExecutionConfig, preprocess
from pennylane.devices.modifiers import simulator_tracking, single_tape_support
from pennylane.measurements import ExpectationMP, SampleMeasurement, StateMeasurement, VarianceMP
from pennylane.tape import QuantumScript

from feasvqc._backends.sparse import analytic, shots, translate
from feasvqc._backends.sparse.adjoint import Objective, jacobian
from feasvqc._backends.sparse.circuit import SparseCircuit, draw, run
from feasvqc._backends.sparse.gates import MatrixGate
from feasvqc._backends.sparse.observables import Observable, weighted_sum
from feasvqc._backends.sparse.state import MemoryLimit, SparseState
from feasvqc._backends.sparse.translate import Unsupported, WirePlaces
from feasvqc._circuits.lean import lean, lower, to_operation
from feasvqc._core.types import Operator, Tensor

_NAME = "feasvqc.sparse"
_ADJOINT_NAMES = ("adjoint", "best", "device")
_DEFAULT_MAX_MEMORY = 2**28  # bytes of a state, of which a gate makes several copies
_NOISE_TRANSFORMS = (qp.add_noise, qp.noise.insert)
_WORKING_COPIES = 8  # applying a gate takes less than this many times the size of the state


@simulator_tracking
@single_tape_support
class SparseDevice(Device):
    """A simulator whose cost follows the number of non-zero amplitudes, not of wires.

    It passes PennyLane's own suite for devices, with and without shots. A gate or a measurement
    that it lacks raises an error that is both PennyLane's ``DeviceError`` and a ``ValueError``.

    **Size.** An amplitude takes 24 bytes on up to 64 wires, and 8 more for each further 64. So 256
    MiB hold 11.1 million, or 4.7 million with the gradient of one observable. What would outgrow
    ``max_memory`` is refused before it is built; under ``jax.jit``, JAX wraps that error in its
    own. A gate needs a few times the state's size, so allow an eighth of what you can spare.

    **Gates.** ``X``, ``SWAP`` and diagonal gates, under any controls, add no amplitude. A
    ``PauliRot`` at most doubles them, and any other gate on ``k`` wires multiplies them by at most
    ``2^k``. Templates and gates on more than four wires are decomposed. ``QubitUnitary``, and a
    ``StatePrep`` that opens the circuit, are used as given. Broadcast parameters run one after
    another. An amplitude below 1e-13 is dropped, so an uncomputed register costs nothing. Pi in
    32 bits is too coarse for that, so turn on 64 bits in JAX.

    **Noise** needs shots, each of which follows one trajectory. It takes PennyLane's Pauli,
    depolarising, damping, relaxation and reset channels, and a ``QubitChannel`` on up to four wires
    if each ``K^dagger K`` is diagonal. Under ``qp.add_noise`` or ``qp.noise.insert``, on the device
    or on a QNode, `feasvqc.lean` first lowers the templates, so that a model of CNOTs reaches their
    gates. Noise is refused together with ``qp.cond`` or postselection.

    **Measurements.** ``expval`` and ``var`` take Pauli sums, ``Hermitian``, ``Projector``, their
    sums and products, and without shots ``SparseHamiltonian``. With shots all Z words share one set
    of samples, and every other word takes its own. ``sample``, ``counts`` and your own
    ``SampleMeasurement`` take any number of wires, and shot vectors. ``probs``, and without shots
    ``state``, ``density_matrix``, ``purity``, ``vn_entropy``, ``mutual_info`` and your own
    ``StateMeasurement``, have to fit ``max_memory``. There are no classical shadows.

    **Mid-circuit measurements**, with ``reset``, ``postselect`` and ``qp.cond``, need no spare
    wires, and ``mcm_method`` has no effect. Without shots the state holds every branch. With shots
    it holds those that some shot takes, unless the circuit postselects. Shots that fail a
    postselection are discarded, except with ``postselect_mode="fill-shots"`` and under JAX.
    Postselecting an impossible outcome raises ``ValueError``.

    **Gradients** work under autograd and JAX, with ``jit`` and ``vmap``. ``expval`` and ``var``
    without shots take the device's adjoint method, also after mid-circuit measurements, and
    ``device_vjp=True`` takes one sweep for all. It stores only the basis states on which the state
    or a derivative has weight, and is exact at angles of 0 and pi. ``probs``, shots, trainable
    coefficients and ``max_diff=2`` take PennyLane's parameter shifts. On any device, those do not
    hold under postselection, and inside ``qp.cond`` they fall back on finite differences, which
    shot noise ruins: apply ``qp.defer_measurements`` first. A second derivative without
    ``max_diff=2``, which PennyLane would make 0, is refused under autograd and JAX.

    Args:
        wires: A number of wires or their labels. Without it, each circuit brings its own, in the
            order of ``default.qubit``.
        shots: Deprecated by PennyLane. Use `qp.set_shots`.
        seed: An integer or a NumPy generator. Each execution draws new shots from it, also under
            ``jax.jit``.
        max_memory: The most bytes that a state or a result may take. A larger one raises
            `ValueError`. The default is 256 MiB, or an eighth of the free memory if less.

    Attributes:
        peak_amplitudes: The most amplitudes that the last circuit held after any gate.

    >>> device = qp.device("feasvqc.sparse")
    >>> @qp.qnode(device)
    ... def ghz():
    ...     qp.Hadamard(0)
    ...     for wire in range(199):
    ...         qp.CNOT([wire, wire + 1])
    ...     return qp.probs(wires=[0, 199])
    >>> ghz().round(3).tolist(), device.peak_amplitudes
    ([0.5, 0.0, 0.0, 0.5], 2)
    """

    _error_rate = 0.0  # of each two-qubit gate, as a solver's ``noise`` sets it

    def __init__(
        self,
        wires: int | Iterable[Hashable] | None = None,
        shots: int | Sequence[int] | None = None,
        *,
        seed: int | np.random.Generator | None = None,
        max_memory: float | None = None,
    ) -> None:
        super().__init__(wires=wires, shots=shots)
        if max_memory is None:
            free = psutil.virtual_memory().available
            max_memory = min(_DEFAULT_MAX_MEMORY, free // _WORKING_COPIES)
        if not isinstance(max_memory, int | float | np.integer) or not 1 <= max_memory < np.inf:
            raise ValueError(f"max_memory must be a positive number of bytes, not {max_memory!r}")
        try:
            self._rng = np.random.default_rng(seed)
        except (TypeError, ValueError):
            raise ValueError(
                f"seed must be a non-negative integer or a NumPy generator, not {seed!r}"
            ) from None
        self.max_memory = int(max_memory)
        self.peak_amplitudes = 0

    @property
    def name(self) -> str:
        return _NAME

    @property
    def _limit(self) -> MemoryLimit:
        return MemoryLimit(self.max_memory)

    @property
    def _is_noisy(self) -> bool:
        """Whether it has an error rate, or is the wrapper that a transform of noise has made."""
        if self._error_rate or vars(self).get("transform") in _NOISE_TRANSFORMS:
            return True
        return getattr(vars(self).get("_original_device"), "_is_noisy", False)

    def supports_derivatives(
        self, execution_config: ExecutionConfig | None = None, circuit: QuantumScript | None = None
    ) -> bool:
        """Where this is false, `diff_method="best"` falls back on parameter shifts."""
        if execution_config is not None and (
            execution_config.gradient_method not in _ADJOINT_NAMES
            or execution_config.derivative_order > 1
        ):
            return False
        return circuit is None or _has_adjoint_gradient(circuit)

    supports_vjp = supports_derivatives

    def setup_execution_config(
        self, config: ExecutionConfig | None = None, circuit: QuantumScript | None = None
    ) -> ExecutionConfig:
        config = config or ExecutionConfig()
        adjoint = config.gradient_method in _ADJOINT_NAMES
        values = [] if circuit is None else circuit.get_parameters(trainable_only=False)
        order = len({level for value in values for level in _differentiations(value)})
        if order > config.derivative_order:  # PennyLane would give 0
            raise Unsupported(f"for a derivative of order {order}, give the QNode max_diff={order}")
        if config.interface == qp.math.Interface.JAX and circuit is not None:
            # Under a bare jax.vmap the parameters have no values, as under jax.jit.
            traced = any(qp.math.is_abstract(v) for op in circuit.operations for v in op.data)
            config = replace(config, interface="jax-jit") if traced else config
        return replace(
            config,
            gradient_method="adjoint" if adjoint else config.gradient_method,
            use_device_gradient=adjoint,
            use_device_jacobian_product=bool(config.use_device_jacobian_product),
            grad_on_execution=bool(config.grad_on_execution),
            device_options={**config.device_options, "noisy": self._is_noisy},
        )

    def preprocess_transforms(
        self, execution_config: ExecutionConfig | None = None
    ) -> qp.CompilePipeline:
        adjoint = execution_config is not None and execution_config.gradient_method == "adjoint"
        pipeline = qp.CompilePipeline()
        if execution_config is not None and execution_config.device_options.get("noisy"):
            pipeline.add_transform(lean)
        pipeline.add_transform(_prepare, self.wires, adjoint)
        pipeline.add_transform(qp.transforms.broadcast_expand)
        return pipeline

    def execute(
        self, circuits: Sequence[QuantumScript], execution_config: ExecutionConfig | None = None
    ) -> tuple:
        mode = (execution_config or ExecutionConfig()).mcm_config.postselect_mode
        discard_rejected_shots = mode in (None, "hw-like")
        return tuple(self._execute(tape, discard_rejected_shots) for tape in circuits)

    def compute_derivatives(
        self, circuits: Sequence[QuantumScript], execution_config: ExecutionConfig | None = None
    ) -> tuple:
        results = []
        for tape in circuits:
            circuit, objectives, limit = self._differentiable(tape)
            rows = jacobian(circuit, objectives, limit)
            gradients = [_unwrap([np.array(entry) for entry in row]) for row in rows]
            results.append(_unwrap(gradients))
        return tuple(results)

    def compute_vjp(
        self,
        circuits: Sequence[QuantumScript],
        cotangents: Sequence[Tensor],
        execution_config: ExecutionConfig | None = None,
    ) -> tuple:
        return tuple(self._vjp(*pair) for pair in zip(circuits, cotangents, strict=True))

    def _layout(self, tape: QuantumScript) -> WirePlaces:
        wires = (self.wires or _wire_order(tape)) + tape.wires
        places = {wire: place for place, wire in enumerate(wires)}
        return WirePlaces(places, self._limit)

    def _execute(self, tape: QuantumScript, discard_rejected_shots: bool) -> Tensor:
        layout = self._layout(tape)
        with qp.QueuingManager.stop_recording():
            operations = [*_in_cnots(tape.operations)] if self._error_rate else tape.operations
            circuit, copies = translate.to_circuit(operations, layout), list(tape.shots)
            if circuit.channels or self._error_rate:
                _check_noisy(tape, circuit, layout)
                drawing = partial(self._trajectories, circuit, layout.limit)
                return _unwrap(shots.measure(tape.measurements, drawing, layout, copies))
            result = run(circuit, layout.limit, tape.shots.total_shots, self._rng)
            self.peak_amplitudes = result.peak
            if not tape.shots:
                return _unwrap(
                    [analytic.measure(m, result.state, layout) for m in tape.measurements]
                )
            if discard_rejected_shots and circuit.postselection():
                copies = self._rng.binomial(copies, result.acceptance).tolist()

            def from_state(basis: list[MatrixGate], count: int) -> np.ndarray:
                rotated = analytic.in_eigenbasis(result.state, basis)
                return draw(rotated, count, result.drawn, self._rng)

            return _unwrap(shots.measure(tape.measurements, from_state, layout, copies))

    def _trajectories(
        self, circuit: SparseCircuit, limit: MemoryLimit, basis: list[MatrixGate], count: int
    ) -> np.ndarray:
        from feasvqc._backends.sparse import trajectories

        start, steps = circuit.initial_state(limit), circuit.with_channels(self._error_rate)
        keys, self.peak_amplitudes = trajectories.draw(start, [*steps, *basis], count, self._rng)
        return keys

    def _differentiable(
        self, tape: QuantumScript
    ) -> tuple[SparseCircuit, list[Objective], MemoryLimit]:
        gate_parameters = sum(len(op.data) for op in tape.operations)
        if not _measures_moments(tape) or any(p >= gate_parameters for p in tape.trainable_params):
            raise ValueError(
                "The adjoint gradient takes expval and var of fixed observables without shots: "
                'use diff_method="parameter-shift"'
            )
        layout = self._layout(tape)
        with qp.QueuingManager.stop_recording():
            circuit = translate.to_circuit(tape.operations, layout, set(tape.trainable_params))
            objectives = [analytic.objective_of(mp, layout) for mp in tape.measurements]
        return circuit, objectives, layout.limit

    def _vjp(self, tape: QuantumScript, cotangent: Tensor) -> tuple:
        """One backward sweep for all measurements, unless the cotangents come in a batch."""
        circuit, objectives, limit = self._differentiable(tape)
        cotangents = cotangent if len(objectives) > 1 else [cotangent]
        weights = np.array(np.broadcast_arrays(*cotangents))
        if weights.ndim > 1:
            return tuple(np.tensordot(jacobian(circuit, objectives, limit), weights, (0, 0)))
        pairs = [pair for pair in zip(weights, objectives, strict=True) if pair[0]]

        def combined(state: SparseState) -> Observable:
            return weighted_sum([(weight, objective(state)) for weight, objective in pairs])

        return tuple(jacobian(circuit, [combined], limit)[0])


@qp.transform
def _prepare(tape: QuantumScript, wires: qp.wires.Wires | None, adjoint: bool) -> tuple:
    """Check a tape, name the wires of every measurement, and decompose it."""
    for mp in tape.measurements:
        if isinstance(mp, SampleMeasurement if tape.shots else StateMeasurement):
            continue
        if isinstance(mp, StateMeasurement):
            cause = "with shots: measurements of the state are not accepted with finite shots"
        elif isinstance(mp, SampleMeasurement):
            cause = "without shots: give it some with qp.set_shots"
        else:
            cause = "at all: measure expval, var, probs or counts"
        raise Unsupported(f"{_NAME} cannot measure {type(mp).__name__} {cause}")
    # The order is fixed first, because a decomposition may reorder wires or leave some out.
    order = wires or _wire_order(tape)
    accept = translate.is_differentiable if adjoint else translate.is_native
    tape = translate.decompose(tape, accept)
    (tape,), _ = preprocess.device_resolve_dynamic_wires(tape, wires)
    (tape,), _ = preprocess.validate_device_wires(tape, wires or order + tape.wires, _NAME)
    return (tape,), preprocess.null_postprocessing


def _with_lean_templates(transform: Any, qnode: qp.QNode, *args: Any, **options: Any) -> qp.QNode:
    """On a QNode, noise is added before the device sees the circuit, and would miss templates."""
    lowered = lean(qnode) if isinstance(qnode.device, SparseDevice) else qnode
    return transform.generic_apply_transform(lowered, *args, **options)


for _transform in _NOISE_TRANSFORMS:
    _transform.register(qp.QNode)(partial(_with_lean_templates, _transform))


def _in_cnots(operations: Sequence[Operator]) -> Iterator[Operator]:
    """Gates on several wires that are outside templates, and so left alone by `lean`."""
    for op in operations:
        if len(op.wires) < 2 or isinstance(op, qp.CNOT | qp.operation.Channel):
            yield op
        else:
            yield from map(to_operation, lower([op], from_zeros=False))


def _check_noisy(tape: QuantumScript, circuit: SparseCircuit, layout: WirePlaces) -> None:
    channels = (op.name for op in tape.operations if isinstance(op, qp.operation.Channel))
    name = next(channels, "Noise")
    if not tape.shots:
        raise Unsupported(f"{name} is not supported on {_NAME} without shots: use qp.set_shots")
    gates = [step for step in circuit.steps if isinstance(step, MatrixGate)]
    if circuit.postselection() or any(gate.condition for gate in gates):
        raise Unsupported(f"{name} is not supported on {_NAME} with qp.cond or postselection")
    widest = max((len(gate.targets) for gate in gates), default=0)
    layout.check_dense(4**widest, f"Under noise, a matrix on {widest} wires")


def _differentiations(value: object) -> Iterator[Hashable]:
    """Each differentiation, by JAX or autograd, that is following this value."""
    trace = getattr(value, "_trace", None)
    for inner in ("primal", "_value", "val") if trace is not None else ():
        if hasattr(value, inner):
            yield from [] if inner == "val" else [trace]  # the tracer of vmap only holds another
            yield from _differentiations(getattr(value, inner))
            return


def _wire_order(tape: QuantumScript) -> qp.wires.Wires:
    """As default.qubit: sorted if the gates use wires 0 to n - 1, else in order of first use."""
    wires = [wire for wire in tape.wires if not isinstance(wire, qp.allocation.DynamicWire)]
    used = {wire for op in tape.operations for wire in op.wires}.intersection(wires)
    standard = all(set(group) == set(range(len(group))) for group in (used, wires))
    return qp.wires.Wires(sorted(wires) if standard else wires)


def _measures_moments(tape: QuantumScript) -> bool:
    moments = all(isinstance(mp, ExpectationMP | VarianceMP) for mp in tape.measurements)
    return moments and not tape.shots


def _has_adjoint_gradient(tape: QuantumScript) -> bool:
    observables = (mp.obs for mp in tape.measurements if mp.obs is not None)
    if not _measures_moments(tape) or any(map(translate.is_trainable, observables)):
        return False
    trained = QuantumScript([op for op in tape.operations if translate.is_trainable(op)])
    try:
        translate.decompose(trained, translate.is_differentiable)
    except ValueError:
        return False
    return True


def _unwrap(results: Sequence[Tensor]) -> Tensor:
    """PennyLane leaves out every axis of tuples that has one entry."""
    return results[0] if len(results) == 1 else tuple(results)
