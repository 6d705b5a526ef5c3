"""The parameterised W state."""

from collections.abc import Hashable, Iterator

import numpy as np
import pennylane as qp
from pennylane.operation import Operator
from pennylane.wires import Wires, WiresLike

from feasvqc._core.checks import integer, one_of
from feasvqc._core.types import Floats, Tensor
from feasvqc.templates._base import AngleReader, Shortcut, WeightedTemplate, grid

# A tree's angles have derivatives of about 1 / amplitude, which multiply the errors of rounding.
_LEAST_DIFFERENTIATED = 1e-3


def check_structure(structure: str) -> str:
    return one_of("structure", structure, ("chain", "tree"))


def splits(size: int, structure: str) -> Iterator[tuple[int, int, int]]:
    """Each range ``low:high`` of wires and the ``middle`` where it divides, widest first."""
    ranges = [(0, size)]
    for low, high in ranges:
        if high - low > 1:
            middle = low + 1 if structure == "chain" else (low + high + 1) // 2
            yield low, middle, high
            ranges += [(low, middle), (middle, high)]


def tree_weights(chain: Tensor) -> Tensor | None:
    """The weights of the tree that prepares the same state as a chain, signs included.

    None where they could not be differentiated: a range of wires has next to no amplitude, or
    the weights are being traced, so that this is unknown.
    """
    if qp.math.is_abstract(chain):
        return None
    last = qp.math.shape(chain)[-1]
    cosines, sines = qp.math.cos(chain / 2), qp.math.sin(chain / 2)
    # Once the chain has reached a range of wires: the amplitudes of ending in it, and beyond it.
    within = {(k, k + 1): cosines[..., k] for k in range(last)} | {(last, last + 1): 1.0}
    beyond = {(k, k + 1): sines[..., k] for k in range(last)} | {(last, last + 1): 0.0}
    angles = []
    for low, middle, high in reversed(list(splits(last + 1, "tree"))):
        first, second = within[low, middle], beyond[low, middle] * within[middle, high]
        within[low, high] = qp.math.sqrt(first**2 + second**2)
        beyond[low, high] = beyond[low, middle] * beyond[middle, high]
        if qp.math.requires_grad(chain) and qp.math.any(within[low, high] < _LEAST_DIFFERENTIATED):
            return None
        angles.append(2 * qp.math.arctan2(second, first))
    return qp.math.stack(angles[::-1], axis=-1)


class WState(WeightedTemplate):
    """From zeros, prepare a superposition of the states with exactly one wire at 1.

    As a chain, the amplitudes are ``cos(t0/2)``, ``sin(t0/2) cos(t1/2)``, and so on. As a tree,
    each angle divides a range of wires into halves, and the depth is logarithmic. `lean`
    turns a chain on wires at 0 into the tree of the same state.

    Args:
        weights: one angle fewer than there are wires.
        wires: the wires to act on.
        structure: ``"chain"`` or ``"tree"``.

    >>> @qp.qnode(qp.device("default.qubit"))
    ... def circuit():
    ...     WState(WState.uniform_weights(3), wires=range(3))
    ...     return qp.probs()
    >>> circuit().round(3)
    array([0.   , 0.333, 0.333, 0.   , 0.333, 0.   , 0.   , 0.   ])

    Nakada, Tanahashi and Tanaka, "Inductive Construction of Variational Quantum Circuit for
    Constrained Combinatorial Optimization", Appendix A.
    """

    shortcut = Shortcut.W_STATE

    def __init__(self, weights: Tensor, wires: WiresLike, structure: str = "chain") -> None:
        wires = Wires(wires)
        super().__init__(
            weights, wires, self.shape(len(wires)), structure=check_structure(structure)
        )

    @staticmethod
    def shape(size: int) -> tuple[int]:
        """The shape of the weights.

        Args:
            size: the number of wires.

        Returns:
            ``(size - 1,)``
        """
        return (integer("the number of wires", size) - 1,)

    @staticmethod
    def uniform_weights(size: int, structure: str = "chain") -> Floats:
        """The weights that give every wire the same amplitude.

        Args:
            size: the number of wires.
            structure: ``"chain"`` or ``"tree"``.

        Returns:
            For each split, ``2 arccos(sqrt(s))``, where ``s`` is the share of its first part.
        """
        ranges = splits(size, check_structure(structure))
        shares = [(middle - low) / (high - low) for low, middle, high in ranges]
        return 2 * np.arccos(np.sqrt(shares))

    @staticmethod
    def _gates(weights: Tensor, wires: list[Hashable], structure: str) -> Iterator[Operator]:
        angles = AngleReader(weights)
        yield qp.X([wires[0]])
        for low, middle, _ in splits(len(wires), structure):
            yield qp.CRY(angles.next(), [wires[low], wires[middle]])
            yield qp.CNOT([wires[middle], wires[low]])


class RowState(WeightedTemplate):
    """From zeros, prepare an independent W state on each row of a grid, and rotate other wires.

    Args:
        weights: ``width - 1`` angles for each row, then one RY angle for each further wire.
        wires: the grid row by row, then any free wires.
        rows: the number of rows; with 0, every wire is free.
        width: the wires in a row.
        structure: the form of the W states, ``"chain"`` or ``"tree"``.
    """

    def __init__(
        self, weights: Tensor, wires: WiresLike, rows: int, width: int, structure: str = "chain"
    ) -> None:
        wires = Wires(wires)
        cells = integer("rows", rows, minimum=0) * integer("width", width)
        free = max(0, len(wires) - cells)
        super().__init__(
            weights,
            self._check_wires(wires, cells + free),
            self.shape(rows, width, free),
            rows=rows,
            width=width,
            structure=check_structure(structure),
        )

    @staticmethod
    def shape(rows: int, width: int, free: int = 0) -> tuple[int]:
        """The shape of the weights.

        Args:
            rows: the number of rows.
            width: the wires in a row.
            free: the number of further wires.

        Returns:
            ``(rows * (width - 1) + free,)``
        """
        return (rows * (width - 1) + free,)

    @staticmethod
    def _gates(
        weights: Tensor, wires: list[Hashable], rows: int, width: int, structure: str
    ) -> Iterator[Operator]:
        angles = AngleReader(weights)
        for row in grid(wires, rows, width):
            yield WState(angles.take(width - 1), row, structure)
        for wire in wires[rows * width :]:
            yield qp.RY(angles.next(), [wire])
