"""The forwarding state for facility location."""

from collections.abc import Hashable, Iterator

import pennylane as qp
from pennylane.operation import Operator
from pennylane.wires import WiresLike

from feasvqc._core.checks import integer
from feasvqc._core.types import Tensor
from feasvqc.templates._base import AngleReader, Shortcut, WeightedTemplate, grid
from feasvqc.templates._reset import auxiliary_groups, num_auxiliary
from feasvqc.templates._w import WState, check_structure


class FacilityState(WeightedTemplate):
    """From zeros, prepare the plans in which each customer uses one facility, which is open.

    Each customer picks a facility by a W state. That facility's open flag then swaps with an
    auxiliary wire at 1. The auxiliary wires stay entangled with the others.

    Args:
        weights: an RY angle for each flag, then the angles of each customer's W state.
        wires: the ``customers * facilities`` grid row by row, an open flag for each facility, then
            an auxiliary wire for each customer.
        customers: the number of customers.
        facilities: the number of facilities.
        structure: the form of the W states, ``"chain"`` or ``"tree"``.
        reset: use one auxiliary wire, and reset it between the customers by a mid-circuit
            measurement. The other wires keep their distribution, but the circuit has no inverse.

    Nakada, Tanahashi and Tanaka, "Inductive Construction of Variational Quantum Circuit for
    Constrained Combinatorial Optimization", section III-D.
    """

    shortcut = Shortcut.FORWARDING

    def __init__(
        self,
        weights: Tensor,
        wires: WiresLike,
        customers: int,
        facilities: int,
        structure: str = "chain",
        reset: bool = False,
    ) -> None:
        shape = self.shape(customers, facilities)
        auxiliary = num_auxiliary(customers, 1, reset)
        super().__init__(
            weights,
            self._check_wires(wires, (customers + 1) * facilities + auxiliary),
            shape,
            customers=customers,
            facilities=facilities,
            structure=check_structure(structure),
            reset=bool(reset),
        )

    @staticmethod
    def shape(customers: int, facilities: int) -> tuple[int]:
        """The shape of the weights.

        Args:
            customers: the number of customers.
            facilities: the number of facilities.

        Returns:
            ``(facilities + customers * (facilities - 1),)``
        """
        flags = integer("facilities", facilities)
        return (flags + integer("customers", customers) * (facilities - 1),)

    @staticmethod
    def _gates(
        weights: Tensor,
        wires: list[Hashable],
        customers: int,
        facilities: int,
        structure: str,
        reset: bool,
    ) -> Iterator[Operator]:
        angles = AngleReader(weights)
        *rows, flags = grid(wires, customers + 1, facilities)
        for flag in flags:
            yield qp.RY(angles.next(), [flag])
        groups = auxiliary_groups(wires[(customers + 1) * facilities :], customers, 1)
        for row, ((auxiliary,), resets) in zip(rows, groups, strict=True):
            yield from resets
            yield WState(angles.take(facilities - 1), row, structure)
            yield qp.X([auxiliary])
            for chosen, flag in zip(row, flags, strict=True):
                yield qp.CSWAP([chosen, flag, auxiliary])
