"""Forwarding states for round trips."""

import itertools
import math
from collections.abc import Hashable, Iterator

import pennylane as qp
from pennylane.operation import Operator
from pennylane.wires import Wires, WiresLike

from feasvqc._core.checks import integer, one_of
from feasvqc._core.types import Tensor
from feasvqc.templates._assignment import PermutationState
from feasvqc.templates._base import AngleReader, Shortcut, WeightedTemplate
from feasvqc.templates._w import WState, check_structure


class TourState(WeightedTemplate):
    """From zeros, prepare a superposition of the tours through ``n`` cities.

    By successor there is a wire for each ordered pair ``(u, v)`` of different cities, in
    lexicographic order, which is 1 where ``v`` follows ``u``. The tour starts as the cycle 0-1.
    Each further city picks an earlier one by a W state, and CSWAPs insert it after that one.

    By position, city 0 comes first, and the wires are a permutation matrix: wire
    ``(position - 1) * (n - 1) + city - 1`` is 1 where that city is at that position.

    Args:
        weights: ``(n - 1) (n - 2) / 2`` angles.
        wires: ``n (n - 1)`` wires by successor, ``(n - 1)^2`` by position.
        by: ``"successor"`` or ``"position"``.
        structure: the form of the W states, ``"chain"`` or ``"tree"``.
    """

    shortcut = Shortcut.FORWARDING

    def __init__(
        self, weights: Tensor, wires: WiresLike, by: str = "successor", structure: str = "chain"
    ) -> None:
        wires = Wires(wires)
        others = math.isqrt(len(wires))
        by_successor = one_of("kind of tour", by, ("successor", "position")) == "successor"
        cities = others + 1
        expected = cities * others if by_successor else others**2
        if not wires or len(wires) != expected:
            formula = "n (n - 1)" if by_successor else "(n - 1)^2"
            raise ValueError(f"TourState by {by} needs {formula} wires, got {len(wires)}")
        shape = self.shape(cities)
        super().__init__(weights, wires, shape, by=by, structure=check_structure(structure))

    @staticmethod
    def shape(cities: int) -> tuple[int]:
        """The shape of the weights.

        Args:
            cities: the number of cities, at least 2.

        Returns:
            ``((cities - 1) (cities - 2) / 2,)``
        """
        return (math.comb(integer("cities", cities, minimum=2) - 1, 2),)

    @staticmethod
    def _gates(
        weights: Tensor, wires: list[Hashable], by: str, structure: str
    ) -> Iterator[Operator]:
        if by == "position":
            yield PermutationState(weights, wires, structure)
            return
        cities = math.isqrt(len(wires)) + 1
        leg = dict(zip(itertools.permutations(range(cities), 2), wires, strict=True))
        angles = AngleReader(weights)
        yield qp.X([leg[0, 1]])
        yield qp.X([leg[1, 0]])
        for new in range(2, cities):
            yield WState(angles.take(new - 1), [leg[u, new] for u in range(new)], structure)
            for u, v in itertools.permutations(range(new), 2):
                yield qp.CSWAP([leg[u, new], leg[u, v], leg[new, v]])
