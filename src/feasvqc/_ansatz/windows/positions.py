"""A tour that a program writes as a permutation: which city is at each position.

Exchanging the cities of a few positions seldom shortens a tour. So its windows are a tour's, which
cut a few legs, and their measurements are written back by position.
"""

from itertools import pairwise

import numpy as np
from scipy.sparse.csgraph import depth_first_order

from feasvqc._ansatz.windows.tours import Tours
from feasvqc._core.types import Bits, Floats, Ints
from feasvqc._objectives.structured import Affine, Pairwise

_DUST = 1e-10  # of the largest entry: what decomposing an energy leaves of 0
_LEAST = 5  # positions; among fewer, any flows look like a chain


class ToursByPosition(Tours):
    """``wires[position, city]``. If ``lengths`` has one city more, tours begin and end at it."""

    def __init__(self, wires: Ints, lengths: Floats, constant: float) -> None:
        legs = lengths[~np.eye(len(lengths), dtype=bool)]
        super().__init__(len(lengths), Affine(legs, constant))
        self._wires = wires

    @classmethod
    def of(cls, energy: Pairwise) -> "ToursByPosition | None":
        """If the same lengths join each row, or each column, to the next; and nothing else."""
        wires = np.arange(energy.linear.size).reshape(energy.linear.shape)
        if len(wires) < _LEAST or not len(energy.flow):
            return None
        by_rows = cls._along(wires, energy.flow, energy.distance, energy)
        return by_rows or cls._along(wires.T, energy.distance, energy.flow, energy)

    @classmethod
    def _along(
        cls, wires: Ints, flow: Floats, distance: Floats, energy: Pairwise
    ) -> "ToursByPosition | None":
        sizes = np.tensordot(abs(distance).max(axis=(1, 2)), abs(flow), 1)
        joined = np.maximum(sizes, sizes.T) > _DUST * sizes.max()
        degrees = joined.sum(axis=1)
        order = depth_first_order(joined, degrees.argmin(), return_predecessors=False)
        if degrees.max() > 2 or len(order) < len(wires):
            return None
        is_closed, linear = degrees.min() == 2, energy.linear.ravel()[wires[order]]
        first, *others = (
            np.tensordot(flow[:, i, j], distance, 1) + np.tensordot(flow[:, j, i], distance, 1).T
            for i, j in pairwise([*order, *order[: int(is_closed)]])
        )
        visits, dust = linear[1], _DUST * abs(first).max()
        inner = linear if is_closed else linear[1:-1]
        if abs(others - first).max() > dust or abs(inner - visits).max() > dust:
            return None
        if not is_closed:
            first = np.block([[first, (linear[-1] - visits)[:, None]], [linear[0] - visits, 0]])
        return cls(wires[order], first, energy.constant + visits.sum())

    def solution_of(self, bits: Bits) -> Ints:
        return np.append(bits[self._wires].argmax(axis=1), np.arange(len(self._wires), self.cities))

    def bits_of(self, solution: Ints) -> Bits:
        size, bits = len(self._wires), np.zeros(self._wires.size, np.uint8)
        cities = np.roll(solution, -1 - solution.argmax())[:size]
        bits[self._wires[np.arange(size), cities]] = 1
        return bits
