"""A device that carries a Qiskit back end: one layout for each shape of circuit.

Qiskit routes a circuit with its angles left open, and they are bound when it is sent. So every
circuit of a shape has the same gates on the same qubits, and a prediction has them too.
"""

import math
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import lru_cache
from statistics import median
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from feasvqc._backends.devices import is_chip, simulator_of
from feasvqc._core.hardware import Hardware, Routed
from feasvqc._core.types import Device, Operator, Outcomes

if TYPE_CHECKING:
    from pennylane.tape import QuantumScript
    from qiskit import QuantumCircuit

Queue: TypeAlias = Callable[[list[Hashable]], object]  # queues gates on the wires that it is given

HOPELESS = 0.05  # a share of shots free of error, below which a run is not worth an allowance
_SEEDS = 8  # of the transpiler; twice as many add under 0.01 to the share
_GATES_TRIED = 3000  # two-qubit gates over all those seeds, which take a few seconds
_MOST_PREDICTED = 25_000  # two-qubit gates, which take about 20 s to build and route
_WIDEST_PLACED = 32  # qubits; level 3 takes half a second to place 25, and half a minute for 100
_KEPT_SHAPES = 64
_SIMULATORS = ("qiskit_aer", "qiskit_ibm_runtime.fake_provider", "qiskit.providers")  # modules


class Unroutable(ValueError):
    """A circuit does not go onto a chip."""


class TooLong(Unroutable):
    """A circuit would take too long to route, for a prediction that no shot is free of error."""


class _Step(NamedTuple):
    """A gate. Its ``fixed`` part is None for an open angle, or else the hash of its parameters."""

    name: str
    wires: tuple[int, ...]
    fixed: int | None


class _Route(NamedTuple):
    """A transpiled circuit with open angles, and the seed of the transpiler that gave it."""

    steps: list[_Step]
    circuit: "QuantumCircuit"
    routed: Routed
    seed: int


@lru_cache(_KEPT_SHAPES)
def _place(key: Hashable) -> list[_Route]:
    """Where the route of a key is kept. It is empty at first."""
    return []


class Chip:
    """Routes circuits on wires 0, 1, ... for one device, which it leaves as it is.

    Attributes:
        name: of the back end.
        is_simulated: whether it is a fake back end, or Aer.
        gate_error: the median error of its two-qubit gates, or 0 if it states none.
        job_ids: of the jobs that are not `recorded` yet.
    """

    def __init__(self, device: Device) -> None:
        plugin = simulator_of(device)
        self._backend = plugin.compile_backend or plugin.backend
        self._options = getattr(plugin, "transpile_args", None) or vars(plugin).get(
            "_transpile_args", {}
        )
        self._width = len(device.wires)
        self._by_shape = lru_cache(_KEPT_SHAPES)(_place.__wrapped__)
        self.name: str = plugin.backend.name
        self.is_simulated = type(plugin.backend).__module__.startswith(_SIMULATORS)
        self._errors = {
            (name, qubits): getattr(properties, "error", None) or 0.0
            for name, gates in self._backend.target.items()
            for qubits, properties in gates.items()
        }
        pairs = [error for (_, qubits), error in self._errors.items() if len(qubits or ()) == 2]
        self.gate_error: float = median(pairs or [0.0])
        self._last: Routed | None = None  # the last circuit that was bound
        self.job_ids: list[str] = []

    @classmethod
    def of(cls, device: Device) -> "Chip | None":
        return cls(device) if is_chip(device) else None

    def predict(self, circuit: Queue, width: int, measured: int) -> Routed:
        """What would be sent of a circuit on ``width`` wires, of which the first are measured.

        Raises:
            Unroutable: with the reason.
        """
        import pennylane as qp

        from feasvqc._circuits.lean import lean

        self.require_room(width)
        tape = qp.tape.make_qscript(circuit)(list(range(width)))
        (tape,), _ = lean(tape, range(width, min(width + 2, self._width)))
        gates = _supported(tape.operations)
        self.require_room(width, sum(len(gate.wires) > 1 for gate in gates))
        return self._route(gates, measured).routed

    def require_room(self, width: int, two_qubit_gates: int = 0) -> None:
        """Raise `Unroutable` unless a circuit of this size can be predicted."""
        has_layout = self._options.get("initial_layout") is not None
        if width > (most := self._width if has_layout else self._backend.num_qubits):
            holder = "the initial_layout" if has_layout else self.name
            raise Unroutable(f"it needs {width:,} qubits, and {holder} has {most}")
        if two_qubit_gates > _MOST_PREDICTED:
            raise TooLong(f"it has over {_MOST_PREDICTED:,} CNOTs before routing")

    def bound(self, tapes: "Sequence[QuantumScript]") -> "list[QuantumCircuit]":
        """The routed circuits of a job, at their angles."""
        bound: list[QuantumCircuit] = []
        for tape in tapes:
            gates = _supported(tape.operations)
            route = self._route(gates, len(tape.measurements[0].wires))
            angles = [float(gate.data[0]) for gate in gates if _is_open(gate)]
            # The transpiler drops a rotation that no measurement can see.
            values = {angle: angles[angle.index] for angle in route.circuit.parameters}
            bound.append(route.circuit.assign_parameters(values))
            bound[-1].name, self._last = f"circ{len(bound)}", route.routed
        return bound

    def recorded(self, earlier: Hardware | None, shots: Outcomes | None) -> Hardware | None:
        """A run's record after one more job, whose last circuit gave these shots, if any."""
        if self._last is None:
            return earlier
        job_ids = (*(earlier.job_ids if earlier else ()), *self.job_ids)
        self.job_ids.clear()
        if shots is None and earlier is not None:
            return replace(earlier, job_ids=job_ids)
        rows = zip(shots[0].tolist(), shots[1].tolist(), strict=True) if shots else ()
        counts = {"".join(map(str, reversed(bits))): count for bits, count in rows}
        return Hardware(self.name, self._last, job_ids, counts)

    def _route(self, gates: list[Operator], measured: int) -> _Route:
        steps = [
            _Step(gate.name, gate.wires.labels, None if _is_open(gate) else _hashed(gate))
            for gate in gates
        ]
        pairs = tuple(step.wires for step in steps if len(step.wires) > 1)
        kept = self._by_shape((pairs, measured))
        if not kept:
            # Qiskit breaks ties between layouts at random, so a prediction's route is reused.
            chip = hash(tuple(self._errors.items())), repr(self._options), self._width
            chosen = _place((chip, tuple(steps), measured))
            chosen[:] = chosen or [self._best(steps, gates, measured, len(pairs))]
            kept += chosen
        (route,) = kept
        if route.steps == steps:
            return route
        # Other coefficients, or other X gates: the layout is kept.
        circuit, layout = self._circuit(gates, measured), route.circuit.layout
        starts = layout and layout.initial_index_layout()[: circuit.num_qubits]
        options = self._options_for(circuit, len(pairs)) | {"initial_layout": starts}
        return self._transpiled(steps, circuit, options, route.seed)

    def _best(self, steps: list[_Step], gates: list[Operator], measured: int, size: int) -> _Route:
        """Of several seeds, the route with the highest share of shots free of error."""
        circuit = self._circuit(gates, measured)
        options, first = self._options_for(circuit, size), self._options.get("seed_transpiler") or 0
        best = self._transpiled(steps, circuit, options, first)
        # Where no swap is needed, Qiskit has already searched the layouts.
        if best.routed.two_qubit_gates <= size or not self._has_hope(size):
            return best
        for seed in range(first + 1, first + min(_SEEDS, _GATES_TRIED // max(size, 1))):
            other = self._transpiled(steps, circuit, options, seed)
            best = max(best, other, key=lambda route: route.routed.error_free_share)
        return best

    def _has_hope(self, size: int) -> bool:
        """Whether the layout matters: so many gates, without a swap, leave a share worth having."""
        return self.gate_error > 0 and (1 - self.gate_error) ** size >= HOPELESS

    def _options_for(self, circuit: "QuantumCircuit", size: int) -> dict[str, object]:
        """Only level 3 places a circuit by the errors of its own gates. Level 1 is far quicker."""
        level = 3 if circuit.num_qubits <= _WIDEST_PLACED else 2
        return {"optimization_level": level if self._has_hope(size) else 1} | self._options

    def _transpiled(
        self, steps: list[_Step], circuit: "QuantumCircuit", options: dict[str, object], seed: int
    ) -> _Route:
        from qiskit import QiskitError, transpile

        try:
            native = transpile(circuit, self._backend, **options | {"seed_transpiler": seed})
        except QiskitError as error:
            raise Unroutable(f"Qiskit cannot transpile it: {error.message}") from error
        places = {qubit: place for place, qubit in enumerate(native.qubits)}
        gates = Counter(
            (gate.name, tuple(places[qubit] for qubit in gate.qubits))
            for gate in native.data
            if gate.name not in ("barrier", "delay")
        )
        used = {qubit for _, qubits in gates for qubit in qubits}
        starts = native.layout.initial_index_layout() if native.layout else sorted(used)
        routed = Routed(
            two_qubit_gates=sum(count for (_, qubits), count in gates.items() if len(qubits) == 2),
            depth=native.depth(),
            qubits=tuple(qubit for qubit in starts if qubit in used),
            error_free_share=math.prod(
                (1.0 - self._errors.get(gate, 0.0)) ** count for gate, count in gates.items()
            ),
        )
        return _Route(steps, native, routed, seed)

    def _circuit(self, gates: list[Operator], measured: int) -> "QuantumCircuit":
        """The plugin's own conversion measures every wire, and copies a circuit for each gate."""
        from pennylane_qiskit.converter import QISKIT_OPERATION_MAP, operation_to_qiskit
        from qiskit import QuantumCircuit
        from qiskit.circuit import ParameterVector

        width = max([measured, *(max(gate.wires) + 1 for gate in gates)])
        if self._options.get("initial_layout") is not None:  # it places every wire of the device
            width = self._width
        circuit = QuantumCircuit(width, measured)
        angles = iter(ParameterVector("angle", sum(map(_is_open, gates))))
        for gate in gates:
            if any(map(np.ndim, gate.data)):
                circuit.compose(operation_to_qiskit(gate, circuit.qregs[0]), inplace=True)
            elif _is_open(gate):
                # An open phase shift would open the global phase, which slows Qiskit twentyfold.
                name = "RZ" if gate.name == "PhaseShift" else gate.name
                circuit.append(QISKIT_OPERATION_MAP[name](next(angles)), gate.wires.labels)
            else:
                native = QISKIT_OPERATION_MAP[gate.name](*map(float, gate.data))
                circuit.append(native, gate.wires.labels)
        circuit.measure(range(measured), range(measured))
        return circuit


def _supported(gates: Sequence[Operator]) -> list[Operator]:
    """In the gates that the plugin knows, without those that do nothing."""
    import pennylane as qp
    from pennylane_qiskit.converter import QISKIT_OPERATION_MAP

    idle = ("GlobalPhase", "Adjoint(GlobalPhase)", "Identity", "Barrier")
    (tape,), _ = qp.devices.preprocess.decompose(
        qp.tape.QuantumScript(gates),
        lambda gate: gate.name in QISKIT_OPERATION_MAP or gate.name in idle,
        skip_initial_state_prep=False,
    )
    return [gate for gate in tape.operations if gate.name not in idle]


def _is_open(gate: Operator) -> bool:
    """Whether its angle may differ within a run. Those that may are NumPy's numbers.

    Constants are Python's, and stay numbers, since only then can Qiskit merge a CNOT with a swap.
    """
    return len(gate.data) == 1 and type(gate.data[0]) is not float and not np.ndim(gate.data[0])


def _hashed(gate: Operator) -> int:
    return hash(tuple(np.asarray(value).tobytes() for value in gate.data))
