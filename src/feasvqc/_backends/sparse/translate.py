"""From PennyLane's operations to the simulator's circuits."""

from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pennylane as qp
from pennylane.operation import Operator
from pennylane.ops import Adjoint, Conditional, Controlled, MeasurementValue, MidMeasure
from pennylane.ops.qubit.observables import BasisStateProjector
from scipy import sparse

from feasvqc._backends.sparse.channels import Channel, has_diagonal_effects
from feasvqc._backends.sparse.circuit import ALL_ZEROS, InitialState, Measure, SparseCircuit
from feasvqc._backends.sparse.gates import NOT, SWAP, KeyFunction, MatrixGate, fold_pauli
from feasvqc._backends.sparse.state import MemoryLimit, distinct_on, unpack
from feasvqc._core.deadline import in_time
from feasvqc.templates._reversible import PhaseFlip

# Wider operations are decomposed if they can be, unless they are given as a matrix.
_MAX_MATRIX_WIRES = 4
_ANY_WIDTH = (qp.QubitUnitary, qp.DiagonalQubitUnitary, qp.PauliRot, qp.GlobalPhase, qp.Identity)
_PERMUTATIONS = {qp.X: NOT, qp.SWAP: SWAP}


class Unsupported(qp.exceptions.DeviceError, ValueError):
    """A gate or measurement that the device lacks. PennyLane expects its own kind of error."""


@dataclass(frozen=True)
class WirePlaces:
    """Where a tape's wires and mid-circuit outcomes sit in the state, and how large it may be."""

    wires: dict[Hashable, int]
    limit: MemoryLimit
    records: dict[Hashable, int] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.wires) + len(self.records)

    def positions(self, wires: Iterable[Hashable]) -> tuple[int, ...]:
        return tuple(self.wires[wire] for wire in wires)

    def new_record(self, name: Hashable) -> int:
        return self.records.setdefault(name, len(self))

    def records_of(self, value: MeasurementValue) -> tuple[int, ...]:
        return tuple(self.records[measure.meas_uid] for measure in value.measurements)

    def evaluate(self, value: MeasurementValue) -> KeyFunction:
        """A function of mid-circuit outcomes, called once for each branch that exists."""
        records = self.records_of(value)

        def values(keys: np.ndarray) -> np.ndarray:
            branches, branch = distinct_on(keys, records)
            outcomes = unpack(branches, records).tolist()
            return np.array([value.processing_fn(*bits) for bits in outcomes])[branch]

        return values

    def check_dense(self, entries: int, what: str) -> None:
        self.limit.check(16 * entries, what, "use fewer wires")

    def matrix(self, op: Operator) -> np.ndarray:
        self.check_dense(4 ** len(op.wires), f"The matrix of {op.name} on {len(op.wires)} wires")
        matrix = op.matrix() if op.has_matrix else op.sparse_matrix().toarray()
        return np.asarray(matrix, complex)


def is_trainable(op: Operator) -> bool:
    return any(qp.math.requires_grad(value) for value in op.data)


def _core(op: Operator) -> Operator:
    while isinstance(op, Controlled | Adjoint | Conditional):
        op = op.base
    return op


def is_native(op: Operator) -> bool:
    """Whether the simulator takes an operation without decomposing it."""
    if isinstance(op, MidMeasure | BasisStateProjector | qp.operation.Channel):
        return True
    core = _core(op)
    if isinstance(core, PhaseFlip):
        return True
    if isinstance(core, qp.Projector) or not (core.has_matrix or core.has_sparse_matrix):
        return False
    small = len(core.wires) <= _MAX_MATRIX_WIRES
    return small or isinstance(core, _ANY_WIDTH) or not core.has_decomposition


def _has_generator(op: Operator) -> bool:
    """Whether the operation is exp(i t G) in its only parameter t."""
    core = _core(op)
    if isinstance(core, qp.ops.SymbolicOp):
        return isinstance(core, qp.ops.Evolution)
    return len(core.data) == 1 and core.has_generator


def is_differentiable(op: Operator) -> bool:
    return is_native(op) and (not is_trainable(op) or _has_generator(op))


def decomposition(op: Operator) -> Sequence[Operator]:
    """Controls are free here, so they pass to each part of what they control."""
    if isinstance(op, Controlled):
        parts = decomposition(op.base)
        return [Controlled(part, op.control_wires, op.control_values) for part in parts]
    return op.decomposition()


def decompose(
    tape: qp.tape.QuantumScript, accept: Callable[[Operator], bool]
) -> qp.tape.QuantumScript:
    """Decompose a tape as far as `accept` asks. An opening StatePrep is loaded as it stands."""
    first = tape.operations[0] if tape.operations else None
    needs_gradient = accept is not is_native and first is not None and is_trainable(first)
    loaded = isinstance(first, qp.StatePrep) and not needs_gradient
    (tape,), _ = qp.devices.preprocess.decompose(
        tape,
        accept,
        skip_initial_state_prep=loaded,
        decomposer=decomposition,
        name="feasvqc.sparse",
        error=Unsupported,
    )
    return tape


def to_circuit(
    ops: Sequence[Operator], layout: WirePlaces, trainable: Collection[int] = ()
) -> SparseCircuit:
    """Translate native operations. The gates of `trainable` parameters get their generators."""
    start = ALL_ZEROS
    parameter = 0
    steps: list[MatrixGate | Measure] = []
    channels = []
    for place, op in enumerate(in_time(ops)):
        trained = any(parameter + offset in trainable for offset in range(len(op.data)))
        parameter += len(op.data)
        if trained and not _has_generator(op):
            raise ValueError(
                f"The adjoint gradient cannot differentiate {op.name}: "
                "decompose it, or leave it out of the tape's trainable_params"
            )
        if place == 0 and isinstance(op, qp.StatePrep):
            start = _start(op, layout)
        elif isinstance(op, MidMeasure):
            (wire,) = layout.positions(op.wires)
            steps.append(Measure(wire, layout.new_record(op.meas_uid), op.reset, op.postselect))
        elif isinstance(op, BasisStateProjector):  # how defer_measurements writes a postselection
            for wire, value in zip(layout.positions(op.wires), op.data[0], strict=True):
                steps.append(Measure(wire, layout.new_record((place, wire)), False, int(value)))
        elif isinstance(op, qp.operation.Channel):
            before, channel = _channel(op, layout)
            channels.append((len(steps) + len(before), channel))
            steps += [*before, *(gate.inverse() for gate in reversed(before))]
        else:
            steps += to_gates(op, layout, trained)
    return SparseCircuit(len(layout), tuple(steps), start, tuple(channels))


def _channel(op: Operator, layout: WirePlaces) -> tuple[list[MatrixGate], Channel]:
    """A change of basis, and the channel in that basis."""
    targets, before = layout.positions(op.wires), list[MatrixGate]()
    if isinstance(op, qp.PauliError) and len(targets) > _MAX_MATRIX_WIRES:
        letters = zip(targets, op.hyperparameters["operators"], strict=True)
        before, pivot = fold_pauli({wire: letter for wire, letter in letters if letter != "I"})
        op, targets = qp.PhaseFlip(op.data[0], 0), (pivot,)
    if len(targets) <= _MAX_MATRIX_WIRES:
        kraus = np.array(op.kraus_matrices(), complex)
        _check_finite(op, kraus)
        if has_diagonal_effects(kraus):
            return before, Channel(kraus, targets)
    raise Unsupported(
        f"feasvqc.sparse cannot hold this {op.name}: it takes Kraus operators K on up to "
        f"{_MAX_MATRIX_WIRES} wires, with K^dagger K diagonal; use default.mixed"
    )


def _start(op: qp.StatePrep, layout: WirePlaces) -> InitialState:
    vector = sparse.coo_array(op.data[0].reshape(1, -1))
    _check_finite(op, vector.data)
    return InitialState(layout.positions(op.wires), vector.col.astype(np.int64), vector.data)


def to_gates(op: Operator, layout: WirePlaces, trained: bool = False) -> list[MatrixGate]:
    controls: list[tuple[int, int]] = []
    condition = None
    inverted = False
    while isinstance(op, Controlled | Adjoint | Conditional):
        if isinstance(op, Controlled):
            values = map(int, op.control_values)
            controls += zip(layout.positions(op.control_wires), values, strict=True)
        elif isinstance(op, Adjoint):
            inverted = not inverted
        else:
            condition = layout.evaluate(op.meas_val)
        op = op.base
    if isinstance(op, qp.Identity):
        return []
    if isinstance(op, PhaseFlip):  # its own inverse
        return _arithmetic(op, layout, tuple(controls), condition)
    before, op_gate = _bare_gate(_in_double_precision(op), layout, trained)
    gate = replace(op_gate, controls=tuple(controls), condition=condition)
    after = [step.inverse() for step in reversed(before)]
    return [*before, gate.inverse() if inverted else gate, *after]


def _arithmetic(
    op: PhaseFlip,
    layout: WirePlaces,
    controls: tuple[tuple[int, int], ...],
    condition: KeyFunction | None,
) -> list[MatrixGate]:
    """Every gate of an oracle, without the PennyLane operations that take most of the time."""
    places, predicate = layout.positions(op.wires), op.hyperparameters["predicate"]
    literals = {k: (place, 1) for k, place in enumerate(places)}
    literals |= {~k: (place, 0) for k, place in enumerate(places)}
    computing = [
        MatrixGate(NOT, (places[flip.target],), tuple(literals[k] for k in flip.controls))
        for block in predicate.blocks
        for flip in block.gates()
    ]
    flags = tuple(literals[flag] for flag in predicate.flags)
    negation = MatrixGate(np.array([-1.0 + 0j]), (), controls + flags, condition)
    return [*computing, negation, *reversed(computing)]


def _bare_gate(
    op: Operator, layout: WirePlaces, trained: bool
) -> tuple[list[MatrixGate], MatrixGate]:
    """An operation without controls, as a change of basis and one gate in that basis."""
    if isinstance(op, qp.GlobalPhase):
        return [], _rotation(op, (), np.array([-1.0]), trained)
    targets = layout.positions(op.wires)
    if type(op) in _PERMUTATIONS:
        return [], MatrixGate(_PERMUTATIONS[type(op)], targets)
    if isinstance(op, qp.PauliRot):
        letters = zip(targets, op.hyperparameters["pauli_word"], strict=True)
        word = {wire: letter for wire, letter in letters if letter != "I"}
        if not word:
            return [], _rotation(op, (), np.array([-0.5]), trained)
        before, pivot = fold_pauli(word)
        return before, _rotation(op, (pivot,), np.array([-0.5, 0.5]), trained)
    given_diagonal = isinstance(op, qp.DiagonalQubitUnitary)
    matrix = np.asarray(op.data[0], complex) if given_diagonal else layout.matrix(op)
    _check_finite(op, matrix)
    generator = qp.matrix(op.generator(), wire_order=op.wires) if trained else None
    return [], MatrixGate(matrix, targets, generator=generator)


def _rotation(
    op: Operator, targets: tuple[int, ...], spectrum: np.ndarray, trained: bool
) -> MatrixGate:
    """The gate exp(i t G) for a diagonal G."""
    _check_finite(op, op.data[0])
    matrix = np.diag(np.exp(1j * op.data[0] * spectrum))
    return MatrixGate(matrix, targets, generator=np.diag(spectrum) if trained else None)


def _in_double_precision(op: Operator) -> Operator:
    """A matrix computed from 32-bit angles is not unitary enough for amplitudes to cancel."""
    single = [getattr(value, "dtype", None) == np.float32 for value in op.data]
    if not any(single):
        return op
    data = [np.asarray(v, float) if low else v for v, low in zip(op.data, single, strict=True)]
    return qp.ops.functions.bind_new_parameters(op, data)


def _check_finite(op: Operator, values: np.ndarray) -> None:
    if not np.isfinite(values).all():
        raise ValueError(f"{op.name} has a parameter that is NaN or infinite: pass finite values")
