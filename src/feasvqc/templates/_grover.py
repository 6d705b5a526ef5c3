"""The two reflections of a Grover rotation."""

from collections.abc import Hashable, Iterator, Sequence

import pennylane as qp
from pennylane.operation import Operator
from pennylane.wires import Wires, WiresLike

from feasvqc._core.types import Tensor
from feasvqc.templates._base import Shortcut, Template
from feasvqc.templates._composite import CompositeState, Preparation, with_parameters


class SignOracle(Template):
    """Negate the states in which a two's complement register is negative.

    Between a `QuantumDictionary` and its adjoint, it marks the ``x`` with ``E(x) < threshold``.

    Args:
        wires: the value register, sign first.
    """

    num_params = 0

    def __init__(self, wires: WiresLike) -> None:
        if not Wires(wires):
            raise ValueError("SignOracle needs at least one wire")
        super().__init__(wires=wires)

    @staticmethod
    def _gates(wires: list[Hashable]) -> Iterator[Operator]:
        yield qp.Z([wires[0]])

    def adjoint(self) -> "SignOracle":
        return SignOracle(self.wires)


class StateReflection(CompositeState):
    """The reflection ``2 |s><s| - 1`` about the state ``|s>`` that a circuit prepares from zeros.

    It undoes the preparation, reflects about zeros, and prepares again. Its parameters are those
    of the preparation, so gradients pass through it.

    Args:
        preparation: a function that queues gates on the wires it is given; or an operation, or a
            list of them.
        wires: every wire of the state, auxiliary ones included.
        work_wires: further wires that are at 0, and end at 0. They make the multi-controlled X
            far cheaper where a device decomposes it.

    One rotation finds one state of four:

    >>> @qp.qnode(qp.device("default.qubit"))
    ... def circuit():
    ...     def prepare(wires):
    ...         for wire in wires:
    ...             qp.Hadamard(wire)
    ...     prepare([0, 1])
    ...     qp.CZ([0, 1])
    ...     StateReflection(prepare, [0, 1])
    ...     return qp.probs()
    >>> circuit().round(3)
    array([0., 0., 0., 1.])
    """

    shortcut = Shortcut.REFLECTION

    def __init__(
        self, preparation: Preparation, wires: WiresLike, work_wires: WiresLike = ()
    ) -> None:
        wires, work_wires = Wires(wires), Wires(work_wires)
        if not wires or Wires.shared_wires([wires, work_wires]):
            raise ValueError("wires must hold at least one wire, and none of the work wires")
        self._hold(preparation, wires, wires + work_wires, work_qubits=len(work_wires))

    @property
    def registers(self) -> tuple[Wires, Wires]:
        """The wires of the state, and the work wires."""
        split = len(self.wires) - self.hyperparameters["work_qubits"]
        return self.wires[:split], self.wires[split:]

    def adjoint(self) -> "StateReflection":
        return StateReflection(self.preparation, *self.registers)

    def _halves(self) -> tuple[list[Operator], Operator]:
        """The preparation, and what stands between its inverse and itself."""
        return self.preparation, StateReflection([], *self.registers)

    @staticmethod
    def _gates(  # type: ignore[override]
        *params: Tensor, wires: list[Hashable], preparation: Sequence[Operator], work_qubits: int
    ) -> Iterator[Operator]:
        split = len(wires) - work_qubits
        *controls, target = wires[:split]
        for gate in reversed(with_parameters(preparation, params)):
            yield qp.adjoint(gate)
        if controls:
            # Z X Z is -X: it gives the overall sign, which matters under control.
            yield from (qp.X([target]), qp.Hadamard([target]))
            yield qp.MultiControlledX(
                wires[:split], [0] * len(controls), wires[split:], work_wire_type="zeroed"
            )
            yield from (qp.Hadamard([target]), qp.Z([target]), qp.X([target]))
        yield qp.Z([target])
        yield from with_parameters(preparation, params)


class PreparedPhases(CompositeState):
    """Undo a preparation, apply phases, and prepare again. It holds those two operations.

    `lean` keeps only what the preparation makes of zeros, at any angles. So the phases may ask only
    whether all wires are 0, or all those of one independent choice.
    """

    shortcut = Shortcut.REFLECTION

    @classmethod
    def of(cls, preparation: Preparation, phases: Preparation, wires: WiresLike) -> Operator:
        return cls(lambda own: [CompositeState(part, own) for part in (preparation, phases)], wires)

    def _halves(self) -> tuple[list[Operator], Operator]:
        preparation, phases = self.preparation
        return [preparation], phases

    @staticmethod
    def _gates(
        *params: Tensor, wires: list[Hashable], preparation: Sequence[Operator]
    ) -> Iterator[Operator]:
        yield qp.adjoint(with_parameters(preparation[:1], params)[0])
        yield from reversed(with_parameters(preparation, params))
