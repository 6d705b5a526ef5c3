"""The best distinct outcomes of a run, and whether one has reached the bound."""

import math
from collections.abc import Callable, Hashable
from typing import Any

MOST_KEPT = 100


class Records:
    """Outcomes are kept unread, since most of them are soon beaten.

    Attributes:
        size: how many are kept.
        cutoff: an outcome at this energy or above is not among them.
        bound: on the cost, if one is known.
        target: the energy at which the run is to stop.
        reached: whether a solution has come down to it.
    """

    def __init__(self) -> None:
        self.size, self.cutoff, self.target, self.reached = MOST_KEPT, math.inf, -math.inf, False
        self.bound: float | None = None
        self._kept: dict[Hashable, tuple[float, Callable[[], Any]]] = {}

    def add(self, energy: float, key: Hashable, read: Callable[[], Any]) -> None:
        """``key`` tells outcomes apart. ``read`` gives the solution; None if it is infeasible."""
        if energy >= self.cutoff or key in self._kept:
            return
        self._kept[key] = energy, read
        if energy <= self.target and not self.reached:
            self.reached = read() is not None
        if len(self._kept) >= 4 * self.size:  # one solution may have several keys
            best = sorted(self._kept.items(), key=lambda item: item[1][0])[: 2 * self.size]
            self._kept, self.cutoff = dict(best), best[-1][1][0]

    def add_solution(self, energy: float, solution: Any) -> None:
        self.add(energy, repr(solution), lambda: solution)

    def readers(self) -> list[Callable[[], Any]]:
        """The lowest energy first."""
        return [read for _, read in sorted(self._kept.values(), key=lambda kept: kept[0])]
