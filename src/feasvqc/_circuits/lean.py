"""Lowering templates to CNOTs and one-qubit gates."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np
import pennylane as qp
from pennylane.operation import Operator
from pennylane.ops import Adjoint, Controlled
from pennylane.tape import QuantumScript
from pennylane.wires import Wires, WiresLike

from feasvqc import templates
from feasvqc._circuits.synthesis import (
    EIGHTH_TURN,
    Controls,
    Gate,
    GateList,
    inverse,
    with_relative_phases,
)
from feasvqc._core.deadline import in_time
from feasvqc._core.types import Floats, Tensor
from feasvqc.templates._base import Shortcut, Template
from feasvqc.templates._w import tree_weights

_OPERATIONS: dict[str, Callable[..., Operator]] = {
    "x": qp.X,
    "z": qp.Z,
    "h": qp.Hadamard,
    "s": qp.S,
    "t": qp.T,
    "sdg": lambda wires: qp.adjoint(qp.S(wires)),
    "tdg": lambda wires: qp.adjoint(qp.T(wires)),
    "ry": qp.RY,
    "rz": qp.RZ,
    "u1": qp.PhaseShift,
    "cx": qp.CNOT,
}


@qp.transform
def lean(
    tape: QuantumScript, work_wires: WiresLike = (), from_zeros: bool = True
) -> tuple[list[QuantumScript], Callable[[Sequence[Tensor]], Tensor]]:
    """Lower the templates of a tape or a QNode to CNOTs and one-qubit gates.

    Other gates stay as they are. The final state is the same, phases included, and gradients pass.
    The unitary is not the same: where a template acts on wires that are still at 0, it gets a
    cheaper circuit that is right on that input. A CSWAP then takes at most 5 CNOTs in place of 7,
    at the price of a sign on one basis state that never occurs. A chain of a W state becomes a
    tree of logarithmic depth. It stays a chain under ``jax.jit``, and where it is differentiated
    at angles that leave a branch of the tree empty, since the conversion has no derivative there.

    Args:
        tape: a QNode, a tape or a quantum function.
        work_wires: wires at 0 that the circuit does not use. Two are enough to make every gate
            with many controls cheap.
        from_zeros: whether the circuit starts from zeros. With False the whole unitary is kept.
            That is the default for a quantum function, which may be part of a larger circuit.

    Returns:
        The same kind of object, with its templates lowered.

    >>> @lean
    ... @qp.qnode(qp.device("default.qubit"))
    ... def circuit():
    ...     templates.WState([0.7, 1.1, 2.0], wires=range(4))
    ...     return qp.probs()
    >>> qp.specs(circuit)().resources.gate_types["CNOT"]
    5
    """
    work = Wires(work_wires)
    if shared := Wires.shared_wires([work, tape.wires]):
        raise ValueError(f"the circuit uses the work wires {list(shared)}; choose others")
    operations = lean_operations(tape, GateList(tape.wires if from_zeros else (), work))
    return [tape.copy(operations=operations)], itemgetter(0)


def lean_operations(tape: QuantumScript, circuit: GateList) -> list[Operator]:
    """Those of `lean`, by way of an empty ``circuit``."""
    with qp.QueuingManager.stop_recording():
        for op in in_time(tape.operations):
            if _holds_template(op):
                _lower_whole(circuit, op)
            else:
                circuit.add("op", *op.wires, value=op)
        gates = circuit.finish()
        touched = {wire for gate in gates for wire in gate.wires}
        untouched = [qp.Identity(wire) for wire in tape.op_wires if wire not in touched]
        return [*map(to_operation, in_time(gates)), *untouched]


@lean.register(Callable)
def _lean_callable(circuit: Any, *args: Any, **options: Any) -> Any:
    is_whole_circuit = isinstance(circuit, qp.QNode | qp.CompilePipeline)
    has_from_zeros = len(args) > 1
    if not is_whole_circuit and not has_from_zeros:
        options.setdefault("from_zeros", False)
    return lean.generic_apply_transform(circuit, *args, **options)


def lower(
    operations: Sequence[Operator], work_wires: Iterable[Hashable] = (), from_zeros: bool = True
) -> list[Gate]:
    """What `lean` makes of templates, for any operations."""
    zeros = (wire for op in operations for wire in op.wires) if from_zeros else ()
    circuit = GateList(zeros, work_wires)
    with qp.QueuingManager.stop_recording():
        for op in operations:
            _lower_whole(circuit, op)
    return circuit.finish()


def _holds_template(op: object) -> bool:
    if not isinstance(op, Operator):
        return False
    parts = [*op.hyperparameters.values(), *getattr(op, "operands", ())]
    return isinstance(op, Template) or any(map(_holds_template, parts))


def to_operation(gate: Gate) -> Operator:
    if gate.name in ("op", "opdg"):
        return gate.value if gate.name == "op" else qp.adjoint(gate.value)
    angles = () if gate.value is None else (gate.value,)
    return _OPERATIONS[gate.name](*angles, wires=gate.wires)


def _lower_whole(circuit: GateList, op: Operator) -> None:
    circuit.idle = op.wires.labels
    _lower(circuit, op, (), False)


def _lower(circuit: GateList, op: Operator, controls: Controls, inverted: bool) -> None:
    """Add ``op``, or its adjoint, under the controls."""
    if isinstance(op, Adjoint):
        _lower(circuit, op.base, controls, not inverted)
    elif isinstance(op, Controlled):
        _lower_run(circuit, [op], controls, inverted)
    elif op.name in _ELEMENTARY:
        with circuit.on_ones(controls) as wires:
            angles = [-angle if inverted else angle for angle in op.data]
            _ELEMENTARY[op.name](circuit, wires, *op.wires, *angles)
    elif isinstance(op, qp.GlobalPhase) and controls:
        with circuit.on_ones(controls) as wires:
            circuit.phase(wires, op.data[0] if inverted else -op.data[0])
    elif isinstance(op, Template):
        _SHORTCUTS[op.shortcut](circuit, op, controls, inverted)
    elif op.has_decomposition and not isinstance(op, qp.GlobalPhase):
        _lower_parts(circuit, op, controls, inverted)
    else:
        if controls:
            op = qp.ctrl(op, *zip(*controls, strict=True))
        circuit.add("opdg" if inverted else "op", *op.wires, value=op)


def _lower_parts(circuit: GateList, op: Operator, controls: Controls, inverted: bool) -> None:
    parts = op.plain_gates() if isinstance(op, Template) else op.decomposition()
    in_order = reversed(parts) if inverted else parts
    for shared, run in groupby(in_time(in_order), _controls):
        if shared:
            _lower_run(circuit, list(run), controls, inverted)
        else:
            for part in run:
                _lower(circuit, part, controls, inverted)


def _controls(op: Operator) -> Controls:
    if not isinstance(op, Controlled):
        return ()
    return tuple(zip(op.control_wires, map(bool, op.control_values), strict=True))


def _lower_run(circuit: GateList, run: list[Controlled], outer: Controls, inverted: bool) -> None:
    """Gates with the same controls, whose product is then computed only once."""
    controls = circuit.undecided([*outer, *_controls(run[0])])
    if controls is None:
        return
    if len(run) == 1:
        zeroed = run[0].work_wires if run[0].work_wire_type == "zeroed" else ()
        with _lent(circuit, zeroed):
            _lower(circuit, run[0].base, controls, inverted)
        return
    with circuit.on_ones(controls) as wires, circuit.narrowed(wires, 1) as fewer:
        for op in run:
            _lower(circuit, op.base, [(wire, True) for wire in fewer], inverted)


@contextmanager
def _lent(circuit: GateList, work_wires: Iterable[Hashable]) -> Iterator[None]:
    clean = circuit.clean
    circuit.clean = list(dict.fromkeys([*work_wires, *clean]))
    yield
    circuit.clean = clean


# The shortcuts that templates allow


def _is_fresh(circuit: GateList, op: Operator, controls: Controls, inverted: bool) -> bool:
    """Whether the operation itself, and no adjoint or controlled form, acts on zeros."""
    on_zeros = all(circuit.known.get(wire) is False for wire in op.wires)
    return on_zeros and not controls and not inverted


def _forward(circuit: GateList, op: Operator, controls: Controls, inverted: bool) -> None:
    if not _is_fresh(circuit, op, controls, inverted):
        _lower_parts(circuit, op, controls, inverted)
        return
    first_values: dict[Hashable, bool | None] = {}
    for part in op.plain_gates():
        if not isinstance(part, qp.CSWAP):
            _lower(circuit, part, (), False)
            continue
        control, first, second = part.wires
        rests = first_values.setdefault(second, circuit.known.get(second))
        if (undecided := circuit.undecided([(control, True)])) is not None:
            circuit.swap([wire for wire, _ in undecided], first, second, rests)


def _w_state(circuit: GateList, op: Operator, controls: Controls, inverted: bool) -> None:
    # On up to three wires, a tree is as deep as a chain.
    is_long_chain = op.hyperparameters["structure"] == "chain" and len(op.wires) > 3
    if is_long_chain and _is_fresh(circuit, op, controls, inverted):
        weights = tree_weights(op.data[0])
        op = op if weights is None else templates.WState(weights, op.wires, "tree")
    _lower_parts(circuit, op, controls, inverted)


def _reflect(circuit: GateList, op: Operator, controls: Controls, inverted: bool) -> None:
    """A reflection depends only on what its preparation makes of zeros, so that one is lean too."""
    gates, middle = op._halves()
    if not gates:
        _lower_parts(circuit, op, controls, inverted)
        return
    preparation = lower(gates, circuit.clean)
    circuit.forget(op.wires)
    with circuit.conjugated(list(inverse(preparation))):
        _lower_parts(circuit, middle, controls, inverted)


def _uncomputed(circuit: GateList, op: Operator, controls: Controls, inverted: bool) -> None:
    """The blocks cancel, so they need no controls, and their relative phases do no harm."""
    circuit.forget(op.wires)  # so that it costs the same wherever it stands
    for part in op.parts():
        if isinstance(part, Operator):
            _lower(circuit, part, controls, inverted)
        else:
            circuit.extend(with_relative_phases(in_time(part.gates()), op.wires.labels))


def _uncomputed_from_zeros(
    circuit: GateList, op: Operator, controls: Controls, inverted: bool
) -> None:
    lowering = _uncomputed if _is_fresh(circuit, op, controls, inverted) else _lower_parts
    lowering(circuit, op, controls, inverted)


def _dictionary(circuit: GateList, op: Operator, controls: Controls, inverted: bool) -> None:
    circuit.forget(op.wires)  # so that it costs the same wherever it stands
    if op.hyperparameters["polynomial"].degree == 2 and not controls:
        gates = _by_parities(op)
        circuit.extend(inverse(gates) if inverted else gates)
    else:
        _lower_parts(circuit, op, controls, inverted)


def _by_parities(op: Operator) -> list[Gate]:
    """A quadratic dictionary without Toffoli gates, by ``x y = (x + y - (x xor y)) / 2``."""
    circuit = GateList()
    flipped: set[Hashable] = set()  # the variables between two X gates
    variables = set(op.wires[: -op.hyperparameters["value_qubits"]])
    singles: dict[tuple[Hashable, bool], Floats] = {}  # the angles that each literal has gathered
    turns: list[Operator] = []

    def turn_by(literal: tuple[Hashable, bool], angles: Floats) -> None:
        with circuit.on_ones([literal]) as control:
            for turn, angle in zip(turns, angles.tolist(), strict=True):
                _ELEMENTARY[turn.name](circuit, control, *turn.wires, angle)

    for controls, run in groupby(op.decomposition(), _controls):
        if controls and controls[0][0] in variables:
            turns = [gate.base for gate in run]
            angles = np.array([turn.data[0] for turn in turns]) / len(controls)
            literals = [(wire, value != (wire in flipped)) for wire, value in controls]
            for literal in literals:
                singles[literal] = singles.get(literal, 0) + angles
            if len(literals) == 2:
                (x, first), (y, second) = literals
                with circuit.conjugated([Gate("cx", (x, y))]):
                    turn_by((y, first == second), -angles)
            continue
        for gate in run:
            if gate.wires[0] in variables:  # an X, before or after a factor 1 - x
                flipped ^= {gate.wires[0]}
                continue
            while singles:  # the Fourier transform begins
                turn_by(*singles.popitem())
            _lower(circuit, gate, (), False)
    return circuit.finish()


_SHORTCUTS: dict[Shortcut, Callable[[GateList, Operator, Controls, bool], None]] = {
    Shortcut.NONE: _lower_parts,
    Shortcut.FORWARDING: _forward,
    Shortcut.W_STATE: _w_state,
    Shortcut.REFLECTION: _reflect,
    Shortcut.DICTIONARY: _dictionary,
    Shortcut.UNCOMPUTED: _uncomputed,
    Shortcut.UNCOMPUTED_FROM_ZEROS: _uncomputed_from_zeros,
}


# Single gates


def _like_x(name: str, turn: Callable[[Hashable], Gate]) -> Callable[..., None]:
    """A gate that is X in the basis to which ``turn`` leads."""

    def add(circuit: GateList, controls: list[Hashable], target: Hashable) -> None:
        if not controls:
            circuit.add(name, target)
            return
        with circuit.conjugated([turn(target)]):
            circuit.flip(controls, target)

    return add


def _rx(circuit: GateList, controls: list[Hashable], target: Hashable, angle: Tensor) -> None:
    with circuit.conjugated([Gate("h", (target,))]):
        circuit.rotate(controls, target, "rz", angle)


# Each takes the circuit, the controls, the gate's wires and its angle.
_ELEMENTARY: dict[str, Callable[..., None]] = {
    "PauliX": GateList.flip,
    "SWAP": GateList.swap,
    "PauliZ": _like_x("z", lambda wire: Gate("h", (wire,))),
    "Hadamard": _like_x("h", lambda wire: Gate("ry", (wire,), EIGHTH_TURN)),
    "RX": _rx,
    "RY": lambda circuit, controls, wire, angle: circuit.rotate(controls, wire, "ry", angle),
    "RZ": lambda circuit, controls, wire, angle: circuit.rotate(controls, wire, "rz", angle),
    "PhaseShift": lambda circuit, controls, wire, angle: circuit.phase([*controls, wire], angle),
}
