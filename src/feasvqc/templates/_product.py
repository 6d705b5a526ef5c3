"""The forwarding state for a product of bits."""

from collections.abc import Hashable, Iterator

import pennylane as qp
from pennylane.operation import Operator
from pennylane.wires import WiresLike

from feasvqc._core.checks import integer
from feasvqc._core.types import Tensor
from feasvqc.templates._base import AngleReader, WeightedTemplate
from feasvqc.templates._reset import auxiliary_groups, num_auxiliary


class ProductState(WeightedTemplate):
    """From zeros, prepare the states in which one wire is the product ``y = x_0 x_1 ...``.

    ``y`` starts as a copy of the first factor. Where a later factor is 0, ``y`` swaps with an
    auxiliary wire at 0. That wire is then in use, so each step needs a fresh one or a reset.

    Args:
        weights: an RY angle for each factor.
        wires: the factors, then ``y``, then an auxiliary wire for each factor after the first.
        factors: the number of factors.
        reset: use one auxiliary wire, and reset it between the steps by a mid-circuit measurement.

    >>> @qp.qnode(qp.device("default.qubit"))
    ... def circuit():
    ...     ProductState([1.0, 2.0], wires=range(4), factors=2)
    ...     return qp.probs(wires=range(3))
    >>> [f"{state:03b}" for state in (circuit() > 0).nonzero()[0]]
    ['000', '010', '100', '111']

    Nakada, Tanahashi and Tanaka, "Inductive Construction of Variational Quantum Circuit for
    Constrained Combinatorial Optimization", section III-E.
    """

    def __init__(
        self, weights: Tensor, wires: WiresLike, factors: int, reset: bool = False
    ) -> None:
        shape = self.shape(factors)
        wires = self._check_wires(wires, factors + 1 + num_auxiliary(factors - 1, 1, reset))
        super().__init__(weights, wires, shape, factors=factors, reset=bool(reset))

    @staticmethod
    def shape(factors: int) -> tuple[int]:
        """The shape of the weights.

        Args:
            factors: the number of factors.

        Returns:
            ``(factors,)``
        """
        return (integer("factors", factors),)

    @staticmethod
    def _gates(
        weights: Tensor, wires: list[Hashable], factors: int, reset: bool
    ) -> Iterator[Operator]:
        angles, product = AngleReader(weights), wires[factors]
        yield qp.RY(angles.next(), [wires[0]])
        yield qp.CNOT([wires[0], product])
        groups = auxiliary_groups(wires[factors + 1 :], factors - 1, 1)
        for factor, ((auxiliary,), resets) in zip(wires[1:factors], groups, strict=True):
            yield from resets
            yield qp.RY(angles.next(), [factor])
            yield qp.X([factor])
            yield qp.CSWAP([factor, product, auxiliary])
            yield qp.X([factor])
