"""What a search knows: an incumbent for each restart, and the best solution that any has met."""

import math
from collections import deque
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from feasvqc._core.budget import Budget
from feasvqc._core.types import Bits, Floats
from feasvqc._problems.formulation import Formulation

S = TypeVar("S")  # a solution, in whatever form the neighbourhood and the move share
_ROUNDING = 1e-13  # of an energy; closer ones count as equal
_REMEMBERED = 32  # settings that improved an incumbent


class Point(NamedTuple, Generic[S]):
    """A solution with its energy, and how far it breaks the constraints."""

    solution: S
    energy: float
    violation: float = 0.0

    def beats(self, other: "Point[S] | None", margin: float = 0.0) -> bool:
        """Infeasible points rank by their violation, below every feasible one."""
        if other is None:
            return True
        return (self.violation, self.energy + margin) < (other.violation, other.energy)


@dataclass
class Restart(Generic[S]):
    """An incumbent, the lowest energy since it began afresh, and the round in which that fell."""

    incumbent: Point[S] | None = None
    lowest: float = math.inf
    gained: int = 0


@dataclass
class State(Generic[S]):
    """It is whole after each change, so that a stop loses nothing.

    Attributes:
        resolution: energies that differ by less count as equal.
        rounds: those that have begun.
        gained: the round in which ``best`` last improved.
        generation: the rounds over which the search is now cooling, counted from 1.
        improving: the settings of the latest changes that improved their incumbent.
        record: is told of each feasible point.
    """

    restarts: list[Restart[S]]
    rng: np.random.Generator
    resolution: float = 0.0
    best: Point[S] | None = None
    rounds: int = 0
    gained: int = 0
    generation: range = range(1, 1)
    improving: deque[Floats] = field(default_factory=lambda: deque(maxlen=_REMEMBERED))
    record: Callable[[Point[S]], None] = lambda _: None

    @property
    def age(self) -> int:
        """The rounds of this generation before the current one."""
        return self.rounds - self.generation.start

    @property
    def tolerance(self) -> float:
        return self.resolution + (0.0 if self.best is None else _ROUNDING * abs(self.best.energy))

    def see(self, restart: Restart[S], point: Point[S]) -> None:
        """Keep the records, for a point that may or may not become the incumbent."""
        tolerance = self.tolerance
        if not point.violation:
            self.record(point)
        if point.beats(self.best, tolerance):
            self.best, self.gained = point, self.rounds
        if not point.violation and point.energy < restart.lowest:
            if point.energy < restart.lowest - tolerance:
                restart.gained = self.rounds
            restart.lowest = point.energy

    def begin(self, restart: Restart[S], point: Point[S] | None) -> None:
        """Let a restart forget its past, and go on from this point or from none."""
        restart.incumbent, restart.lowest, restart.gained = point, math.inf, self.rounds
        if point is not None:
            self.see(restart, point)

    def is_at_best(self, restart: Restart[S]) -> bool:
        """Whether it has reached the best energy since it began afresh."""
        margin = self.resolution + 100 * (self.tolerance - self.resolution)  # sums of changes drift
        return self.best is not None and restart.lowest <= self.best.energy + margin


def recorder(
    budget: Budget, form: Formulation, key: Callable[[S], Hashable], bits: Callable[[S], Bits]
) -> Callable[[Point[S]], None]:
    """A `State.record` for the run's records. ``key`` and ``bits`` take a point's solution."""

    def record(point: Point[S]) -> None:
        if point.energy < budget.records.cutoff:
            own = point.solution
            budget.records.add(point.energy, key(own), lambda: form.decode(bits(own)))

    return record
