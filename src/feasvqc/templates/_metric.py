"""Rotations on several wires, in a form that ``qp.metric_tensor`` gets right.

PennyLane 0.45 scales the generator of a controlled rotation twice. It also pairs eigenvalues with
probabilities as if the wires of each generator, and of any two in one layer, were in the tape's
order. Splitting a rotation into two on one wire would avoid both, but spoil the diagonal
approximations. So each stays whole, as a `Rotation` whose eigenvalues are the same in any order
of its wires, and a `Fence` gives it a layer of its own. Devices decompose both away.
"""

from collections.abc import Hashable, Iterable, Sequence

import numpy as np
import pennylane as qp
from pennylane.operation import Operator
from pennylane.ops import Controlled
from pennylane.wires import Wires, WiresLike

from feasvqc._core.types import Floats, Tensor
from feasvqc.templates._operation import Decomposed, recorded, unrecorded

_CONTROLLABLE = (qp.RX, qp.RY, qp.RZ, qp.PhaseShift)


class Fence(Decomposed):
    """No gate at all. What follows it on one of its wires depends on what precedes it on any."""

    num_params = 0

    @staticmethod
    def compute_decomposition(wires: WiresLike) -> list[Operator]:
        return []

    def adjoint(self) -> "Fence":
        return Fence(self.wires)


class Rotation(Decomposed):
    """``IsingXY``, or a rotation of the last wire where the others hold ``values``."""

    num_params = 1
    ndim_params = (0,)
    _gate: Operator | None = None  # what it was made from, which saves making that again

    def __init__(
        self, angle: Tensor, wires: WiresLike, kind: type[Operator], values: tuple[bool, ...] = ()
    ) -> None:
        self._hyperparameters = {"kind": kind, "values": values}
        super().__init__(angle, wires=wires)

    @classmethod
    def wrap(cls, gate: Operator) -> Operator:
        """The gate as a rotation, if it is one on several wires."""
        if isinstance(gate, Controlled) and isinstance(gate.base, _CONTROLLABLE):
            values = tuple(map(bool, gate.control_values))
            rotation = cls(gate.data[0], gate.wires, type(gate.base), values)
        elif isinstance(gate, qp.IsingXY):
            rotation = cls(gate.data[0], gate.wires, qp.IsingXY)
        else:
            return gate
        rotation._gate = gate
        return rotation

    @staticmethod
    def compute_decomposition(
        angle: Tensor, wires: WiresLike, kind: type[Operator], values: tuple[bool, ...]
    ) -> list[Operator]:
        controls, targets = wires[: len(values)], wires[len(values) :]
        gate = kind(angle, targets)
        return [qp.ctrl(gate, controls, values) if values else gate]

    def decomposition(self) -> list[Operator]:
        gate = self._gate
        if gate is not None and gate.data[0] is self.data[0] and gate.wires == self.wires:
            return recorded([gate])
        return super().decomposition()

    def generator(self) -> Operator:
        return _Generator(self.wires, **self.hyperparameters)

    def adjoint(self) -> "Rotation":
        return Rotation(-self.data[0], self.wires, **self.hyperparameters)


class _Generator(Operator):
    """That of a `Rotation`, with its two eigenvectors that are not null at 0...0 and 1...1."""

    num_params = 0
    is_verified_hermitian = True

    def __init__(self, wires: WiresLike, kind: type[Operator], values: tuple[bool, ...]) -> None:
        self._hyperparameters = {"kind": kind, "values": values}
        super().__init__(wires=wires)

    @staticmethod
    def compute_diagonalizing_gates(
        wires: Wires, kind: type[Operator], values: tuple[bool, ...]
    ) -> list[Operator]:
        *controls, target = wires
        if kind is qp.IsingXY:  # a controlled RX between two CNOTs
            gates, values = [qp.CNOT([target, *controls]), qp.Hadamard([target])], (True,)
        else:
            gates = _on_one_wire(kind, target)[0].diagonalizing_gates()
        gates += [qp.X([wire]) for wire, value in zip(controls, values, strict=True) if value]
        return gates + [qp.CNOT([target, wire]) for wire in controls]

    @staticmethod
    def compute_eigvals(kind: type[Operator], values: tuple[bool, ...]) -> Floats:
        if kind is qp.IsingXY:
            return np.array([0.5, 0.0, 0.0, -0.5])
        observable, factor = _on_one_wire(kind, 0)
        eigenvalues = np.zeros(2 ** (len(values) + 1))
        eigenvalues[[0, -1]] = factor * observable.eigvals()
        return eigenvalues

    @staticmethod
    def compute_matrix(kind: type[Operator], values: tuple[bool, ...]) -> np.ndarray:
        with unrecorded():
            wires = Wires(range(len(values) + kind.num_wires))
            (gate,) = Rotation.compute_decomposition(0.0, wires, kind, values)
            return qp.matrix(gate.generator(), wire_order=wires)


def _on_one_wire(kind: type[Operator], wire: Hashable) -> tuple[Operator, float]:
    with unrecorded():
        return qp.generator(kind(0.0, [wire]))


def is_differentiable(params: Sequence[Tensor]) -> bool:
    """Whether any is an array of autograd, JAX or PyTorch."""
    return any(qp.math.get_interface(param) != "numpy" for param in params)


def for_metric(gates: Iterable[Operator], wires: list[Hashable]) -> list[Operator]:
    """The same circuit on ``wires``, with each differentiable rotation on several wires apart."""
    fenced: list[Operator] = []
    previous: Operator | None = None  # the last differentiable gate
    has_rotations = False
    for gate in gates:
        if is_differentiable(gate.data):
            gate = Rotation.wrap(gate)
            has_rotations |= isinstance(gate, Rotation)
            if previous is not None and _need_fence(previous, gate):
                fenced.append(Fence([previous.wires[0], gate.wires[0]]))
            previous = gate
        fenced.append(gate)
    return [Fence(wires), *fenced, Fence(wires)] if has_rotations else fenced


def _need_fence(first: Operator, second: Operator) -> bool:
    has_rotation = isinstance(first, Rotation) or isinstance(second, Rotation)
    have_wires = bool(first.wires) and bool(second.wires)  # a global phase has none
    return has_rotation and have_wires and set(first.wires).isdisjoint(second.wires)
