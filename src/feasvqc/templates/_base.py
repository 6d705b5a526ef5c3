"""What the templates share."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from enum import Enum, auto
from typing import Any, ClassVar, TypeAlias

import pennylane as qp
from pennylane.operation import Operator
from pennylane.ops import Adjoint, ControlledOp
from pennylane.wires import Wires, WiresLike

from feasvqc._core.deadline import in_time
from feasvqc._core.types import Tensor
from feasvqc.templates._metric import for_metric, is_differentiable
from feasvqc.templates._operation import Decomposed, recorded, unrecorded

Metadata: TypeAlias = tuple[Any, ...]  # what PennyLane keeps of an operation besides its data


class Shortcut(Enum):
    """What a template promises about itself, which lets `lean` give it cheaper gates.

    Attributes:
        FORWARDING: from zeros, one control at most fires among the CSWAPs that share their second
            target. So that wire still has its first value whenever a control is 1.
        W_STATE: from zeros, a chain and a tree can prepare the same states.
        REFLECTION: it depends only on what its ``preparation`` makes of zeros.
        DICTIONARY: it turns its value wires under the control of the terms of a ``polynomial``.
        UNCOMPUTED: its ``parts`` are blocks, a diagonal gate, and the inverse of the blocks.
        UNCOMPUTED_FROM_ZEROS: from zeros, each Toffoli gate in the blocks of its ``parts`` is
            undone later, on the same values of its three wires.
    """

    NONE = auto()
    FORWARDING = auto()
    W_STATE = auto()
    REFLECTION = auto()
    DICTIONARY = auto()
    UNCOMPUTED = auto()
    UNCOMPUTED_FROM_ZEROS = auto()


class Template(Decomposed):
    """An operation defined by its `_gates`. Hyperparameters must be hashable.

    At angles that can be differentiated, the decomposition holds no further template and has its
    rotations in the form of `for_metric`. PennyLane's metric tensors need both.
    """

    shortcut: ClassVar[Shortcut] = Shortcut.NONE
    # Yields the gates, given the parameters, ``wires`` and the hyperparameters.
    _gates: ClassVar[Callable[..., Iterable[Operator]]]

    @classmethod
    def compute_decomposition(
        cls, *params: Tensor, wires: WiresLike, **hyperparameters: Hashable
    ) -> list[Operator]:
        labels = list(Wires(wires))
        with unrecorded():
            gates = list(in_time(cls._gates(*params, wires=labels, **hyperparameters)))
            if is_differentiable(params):
                gates = for_metric(_unnested(gates), labels)
        return recorded(gates)

    def plain_gates(self) -> list[Operator]:
        """The gates and templates that it is written in, whatever its angles. None is queued."""
        with unrecorded():
            gates = self._gates(*self.data, wires=list(self.wires), **self.hyperparameters)
            return list(in_time(gates))

    @classmethod
    def _primitive_bind_call(cls, *args: object, **kwargs: object) -> Operator:
        """Program capture takes the gates, since Catalyst would not decompose the template."""
        with unrecorded():
            op = cls(*args, **kwargs)
            gates = [_for_catalyst(gate) for gate in _unnested([op])]
        recorded(gates)
        return op

    @classmethod
    def _unflatten(cls, data: Iterable[Tensor], metadata: Metadata) -> Operator:
        if qp.capture.enabled():  # a pytree has to come back as one operation
            return cls._primitive.bind(*data, metadata=metadata)
        return super()._unflatten(data, metadata)

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()

        @cls._primitive.def_impl
        def _(*params: Tensor, metadata: Metadata) -> Operator:
            with unrecorded():
                op = cls._unflatten(params, metadata)
            return op.queue()

    def _check_wires(self, wires: WiresLike, expected: int) -> Wires:
        wires = Wires(wires)
        if len(wires) != expected:
            raise ValueError(f"{type(self).__name__} needs {expected} wires, got {len(wires)}")
        return wires


def _unnested(gates: Iterable[Operator]) -> Iterator[Operator]:
    for gate in gates:
        if isinstance(gate, Template):
            yield from _unnested(gate.plain_gates())
        elif isinstance(gate, Adjoint) and isinstance(gate.base, Template):
            forward = list(_unnested([gate.base]))
            yield from (qp.adjoint(part, lazy=False) for part in reversed(forward))
        else:
            yield gate


def _for_catalyst(gate: Operator) -> Operator:
    """Its runtime knows these only as a gate and its controls."""
    if isinstance(gate, Adjoint):
        return Adjoint(_for_catalyst(gate.base))
    if isinstance(gate, qp.MultiControlledX | qp.CH | qp.CCZ):
        return ControlledOp(gate.base, gate.control_wires, gate.control_values)
    return gate


class WeightedTemplate(Template):
    """A template with one vector of angles, which may have a leading batch axis."""

    num_params = 1
    ndim_params = (1,)

    def __init__(
        self, weights: Tensor, wires: WiresLike, shape: tuple[int], **hyperparameters: Hashable
    ) -> None:
        if isinstance(weights, list | tuple):
            weights = qp.math.stack(weights) if weights else qp.math.zeros(0)
        found = tuple(qp.math.shape(weights))
        if len(found) not in (1, 2) or found[-1:] != shape:
            raise ValueError(
                f"{type(self).__name__} needs weights of shape {shape}, or a batch of them; "
                f"got shape {found}"
            )
        self._hyperparameters = hyperparameters
        super().__init__(weights, wires=wires)

    def label(
        self, decimals: int | None = None, base_label: str | None = None, cache: object = None
    ) -> str:
        return base_label or self.name


class AngleReader:
    """Hands out a template's angles in order."""

    def __init__(self, weights: Tensor) -> None:
        self._weights = weights
        self._used = 0

    def take(self, count: int) -> Tensor:
        self._used += count
        return self._weights[..., self._used - count : self._used]

    def next(self) -> Tensor:
        self._used += 1
        return self._weights[..., self._used - 1]


def grid(wires: list[Hashable], rows: int, width: int) -> list[list[Hashable]]:
    """The first ``rows * width`` wires, row by row."""
    return [wires[row * width : (row + 1) * width] for row in range(rows)]
