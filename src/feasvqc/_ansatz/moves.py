"""What gates that permute basis states do to classical bits."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pennylane as qp
from pennylane.operation import Operator

from feasvqc._core.types import Bits

_WIDEST_MATRIX = 10  # wires; a wider gate is decomposed


class Move(NamedTuple):
    """Where the controls hold their values, the number on ``wires`` becomes ``table[number]``."""

    controls: tuple[int, ...]
    values: tuple[int, ...]
    wires: tuple[int, ...]
    table: tuple[int, ...]

    def apply(self, bits: Bits, inverse: bool) -> None:
        """``bits[wire, state]`` is changed in place."""
        active = np.ones(bits.shape[1], dtype=bool)
        for control, value in zip(self.controls, self.values, strict=True):
            active &= bits[control] == value
        cells = np.ix_(np.array(self.wires), np.flatnonzero(active))
        places = np.arange(len(self.wires))[::-1]
        table = np.argsort(self.table) if inverse else np.array(self.table)
        numbers = 2**places @ bits[cells]
        bits[cells] = table[numbers] >> places[:, None] & 1


def moves_of(
    op: Operator, written: Operator, controls: tuple[int, ...] = (), values: tuple[int, ...] = ()
) -> Iterator[Move]:
    """What a gate does to basis states. Phases are let pass, since no measurement sees them."""
    if isinstance(op, qp.ops.Controlled):
        more = map(int, op.control_values)
        yield from moves_of(op.base, written, (*controls, *op.control_wires), (*values, *more))
        return
    if isinstance(op, qp.Barrier | qp.GlobalPhase | qp.Identity):
        return
    if len(op.wires) > _WIDEST_MATRIX and op.has_decomposition:
        for part in op.decomposition():
            yield from moves_of(part, written, controls, values)
        return
    table = _permutation(op)
    if table is None:
        raise ValueError(
            f"{written.name} on the wires {list(written.wires)} does not permute basis states; use "
            "gates such as X, CNOT, Toffoli and CSWAP, and make superpositions with choose_bit "
            "or choose_one"
        )
    yield Move(controls, values, tuple(op.wires), table)


def _permutation(op: Operator) -> tuple[int, ...] | None:
    """The basis state to which a gate sends each one, if it does."""
    if len(op.wires) > _WIDEST_MATRIX or isinstance(op, qp.ops.MidMeasure):
        return None
    try:
        sizes = abs(qp.matrix(op, wire_order=op.wires))
    except qp.operation.MatrixUndefinedError:
        return None
    is_permutation = sizes.ndim == 2 and ((sizes > 1e-12).sum(axis=0) == 1).all()
    return tuple(sizes.argmax(axis=0).tolist()) if is_permutation else None
