"""Forwarding states with exactly ``d`` ones in a row.

Nakada, Tanahashi and Tanaka, "Inductive Construction of Variational Quantum Circuit for
Constrained Combinatorial Optimization", section III-E.
"""

import itertools
from collections.abc import Hashable, Iterator

import pennylane as qp
from pennylane.operation import Operator
from pennylane.wires import Wires, WiresLike

from feasvqc._core.checks import integer
from feasvqc._core.types import Tensor
from feasvqc.templates._base import AngleReader, WeightedTemplate, grid
from feasvqc.templates._dicke import DickeState
from feasvqc.templates._reset import auxiliary_groups, num_auxiliary


def _ring(size: int) -> list[tuple[int, int]]:
    """Neighbours on a ring, with the even pairs first: they share no wire."""
    firsts = range(size if size > 2 else size - 1)
    return [(first, (first + 1) % size) for first in (*firsts[::2], *firsts[1::2])]


def _check_ones(ones: int, size: int) -> int:
    if integer("ones", ones) > size:
        raise ValueError(f"a row of {size} wires cannot hold {ones} ones")
    return int(ones)


class CardinalityState(WeightedTemplate):
    """From zeros, prepare a superposition of the states with exactly ``ones`` wires at 1.

    A Dicke state goes through layers of an RZ on each wire, then an XY mixer: ``IsingXY`` on each
    pair of neighbours on a ring. Both keep the number of ones. Weights of 0 leave it uniform.

    Args:
        weights: for each layer, an angle for each wire and then one for each pair.
        wires: the wires to act on.
        ones: how many of them are 1.
        layers: the number of layers.

    >>> @qp.qnode(qp.device("default.qubit"))
    ... def circuit():
    ...     CardinalityState([0.1 * k for k in range(8)], wires=range(4), ones=2)
    ...     return qp.probs()
    >>> int((circuit() > 1e-12).sum())
    6
    """

    def __init__(self, weights: Tensor, wires: WiresLike, ones: int, layers: int = 1) -> None:
        wires = Wires(wires)
        shape = self.shape(len(wires), layers)
        super().__init__(weights, wires, shape, ones=_check_ones(ones, len(wires)), layers=layers)

    @staticmethod
    def shape(size: int, layers: int = 1) -> tuple[int]:
        """The shape of the weights.

        Args:
            size: the number of wires.
            layers: the number of layers.

        Returns:
            ``(2 * size * layers,)``; fewer for one or two wires, which make no ring.
        """
        layers = integer("layers", layers)
        per_layer = integer("the number of wires", size) + len(_ring(size))
        return (layers * per_layer,)

    @staticmethod
    def _gates(
        weights: Tensor, wires: list[Hashable], ones: int, layers: int
    ) -> Iterator[Operator]:
        angles = AngleReader(weights)
        yield DickeState(wires, ones)
        for _ in range(layers):
            for wire in wires:
                yield qp.RZ(angles.next(), [wire])
            for first, second in _ring(len(wires)):
                yield qp.IsingXY(angles.next(), [wires[first], wires[second]])


class MultiFacilityState(WeightedTemplate):
    """From zeros, prepare the plans in which each customer uses ``ones`` facilities, all open.

    Each customer's row is a `CardinalityState`. The customer has a queue of ``ones`` auxiliary
    wires at 1: each chosen facility's flag takes the 1 at its head, and leaves its own value at
    its tail.

    Args:
        weights: an RY angle for each flag, then the angles of each customer's row.
        wires: the ``customers * facilities`` grid row by row, an open flag for each facility, then
            ``ones`` auxiliary wires for each customer.
        customers: the number of customers.
        facilities: the number of facilities.
        ones: the number of facilities that each customer uses.
        layers: the layers of each row's mixer.
        reset: use ``ones`` auxiliary wires in all, and reset them between the customers by
            mid-circuit measurements.
    """

    def __init__(
        self,
        weights: Tensor,
        wires: WiresLike,
        customers: int,
        facilities: int,
        ones: int,
        layers: int = 1,
        reset: bool = False,
    ) -> None:
        shape = self.shape(customers, facilities, layers)
        auxiliary = num_auxiliary(customers, _check_ones(ones, facilities), reset)
        super().__init__(
            weights,
            self._check_wires(wires, (customers + 1) * facilities + auxiliary),
            shape,
            customers=customers,
            facilities=facilities,
            ones=ones,
            layers=layers,
            reset=bool(reset),
        )

    @staticmethod
    def shape(customers: int, facilities: int, layers: int = 1) -> tuple[int]:
        """The shape of the weights.

        Args:
            customers: the number of customers.
            facilities: the number of facilities.
            layers: the layers of each row's mixer.

        Returns:
            An angle for each facility, and those of a `CardinalityState` for each customer.
        """
        (row,) = CardinalityState.shape(integer("facilities", facilities), layers)
        return (facilities + integer("customers", customers) * row,)

    @staticmethod
    def _gates(
        weights: Tensor,
        wires: list[Hashable],
        customers: int,
        facilities: int,
        ones: int,
        layers: int,
        reset: bool,
    ) -> Iterator[Operator]:
        angles = AngleReader(weights)
        (per_row,) = CardinalityState.shape(facilities, layers)
        *rows, flags = grid(wires, customers + 1, facilities)
        for flag in flags:
            yield qp.RY(angles.next(), [flag])
        queues = auxiliary_groups(wires[(customers + 1) * facilities :], customers, ones)
        for row, (queue, resets) in zip(rows, queues, strict=True):
            yield from resets
            yield CardinalityState(angles.take(per_row), row, ones, layers)
            for wire in queue:
                yield qp.X([wire])
            for chosen, flag in zip(row, flags, strict=True):
                for pair in itertools.pairwise([flag, *queue]):
                    yield qp.CSWAP([chosen, *pair])
