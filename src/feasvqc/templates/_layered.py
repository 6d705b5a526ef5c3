"""The hardware-efficient circuit that penalty VQE uses."""

import itertools
from collections.abc import Hashable, Iterator

import pennylane as qp
from pennylane.operation import Operator
from pennylane.wires import Wires, WiresLike

from feasvqc._core.checks import integer
from feasvqc._core.types import Tensor
from feasvqc.templates._base import AngleReader, WeightedTemplate


class LayeredState(WeightedTemplate):
    """RY on every wire, then ``layers`` times a chain of CNOTs and RY again.

    It keeps no constraint. It is the baseline of Nakada, Tanahashi and Tanaka, "Inductive
    Construction of Variational Quantum Circuit for Constrained Combinatorial Optimization".

    Args:
        weights: an angle for each wire, ``layers + 1`` times.
        wires: the wires to act on.
        layers: the number of CNOT chains.
    """

    def __init__(self, weights: Tensor, wires: WiresLike, layers: int) -> None:
        wires = Wires(wires)
        super().__init__(weights, wires, self.shape(len(wires), layers), layers=layers)

    @staticmethod
    def shape(size: int, layers: int) -> tuple[int]:
        """The shape of the weights.

        Args:
            size: the number of wires.
            layers: the number of CNOT chains.

        Returns:
            ``(size * (layers + 1),)``
        """
        size = integer("the number of wires", size)
        return (size * (integer("layers", layers, minimum=0) + 1),)

    @staticmethod
    def _gates(weights: Tensor, wires: list[Hashable], layers: int) -> Iterator[Operator]:
        angles = AngleReader(weights)
        for layer in range(layers + 1):
            if layer:
                yield from map(qp.CNOT, itertools.pairwise(wires))
            for wire in wires:
                yield qp.RY(angles.next(), [wire])
