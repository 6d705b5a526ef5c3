"""Whether a change is made. Each rule takes any that is no worse, and some that are."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from feasvqc._core.checks import LARGEST
from feasvqc._core.types import Floats, Mask
from feasvqc._search.loop import Change
from feasvqc._search.state import Point, S, State

_LARGEST_RISE = 5.0  # in a window's units; above it, a rise is a barrier and no usual one
_MEMORY = 0.9  # of the running geometric mean of the rises, which then follows about ten rounds
_VIOLATION_TEMPERATURE = 0.3  # in a row's mean coefficients, while no shot is feasible
_FIRST_RISE = 1e-3  # of the energy; steering corrects a factor of 1,000 in about 200 moves
_STEERING = 0.1  # the most by which one change moves the logarithm of the temperature


def always(state: State[S], changes: Sequence[Change[S]]) -> Iterator[tuple[Change[S], float]]:
    """For a move that has its own temperature, or was given a threshold."""
    return ((change, math.inf) for change in changes)


@dataclass
class Cooling:
    """The Metropolis rule, at a temperature that falls through ``slack`` in each generation.

    Its unit is the median rise of recent rounds. The best changes are applied first.
    """

    slack: tuple[float, float]
    _usual_rise: float = 0.0

    def __call__(
        self, state: State[S], changes: Sequence[Change[S]]
    ) -> Iterator[tuple[Change[S], float]]:
        rises = np.array([change.rise for change in changes])
        units = np.array([change.unit for change in changes])
        if len(worse := np.sort((rises / units)[rises > state.tolerance])):
            median = min(worse[(len(worse) - 1) // 2], _LARGEST_RISE)
            self._usual_rise = (self._usual_rise or median) ** _MEMORY * median ** (1 - _MEMORY)
        least, most = self.slack
        slack = most * (least / most) ** ((state.age + 1) / len(state.generation))
        allowed = self._usual_rise * slack * units * state.rng.standard_exponential(len(changes))
        taken = np.flatnonzero(rises <= allowed)
        for index in taken[np.argsort(rises[taken], kind="stable")].tolist():
            yield changes[index], allowed[index]


@dataclass(frozen=True)
class RecordToRecord:
    """Accepts an energy close to the restart's lowest (Dueck, "New Optimization Heuristics").

    The margin grows from 0 to ``slack(state)`` units, over ``patience`` rounds without a gain.
    """

    slack: Callable[[State], float]
    patience: float

    def __call__(
        self, state: State[S], changes: Sequence[Change[S]]
    ) -> Iterator[tuple[Change[S], float]]:
        for change in changes:
            restart = change.restart
            stuck = (state.rounds - restart.gained) / self.patience
            highest = restart.lowest + stuck * change.unit * self.slack(state)
            above = 0.0 if restart.incumbent is None else highest - restart.incumbent.energy
            if change.rise <= (allowed := max(above, 0.0) + state.tolerance):
                yield change, allowed


@dataclass
class Steered:
    """The Metropolis rule, at a temperature that is steered to accept a share of the rises.

    Each generation begins at ``temperature`` units, and draws its share from the range ``shares``.
    The share then falls by the factor ``cooling``. A feasible incumbent stays feasible.
    """

    temperature: float
    shares: tuple[float, float]
    cooling: float

    def __call__(
        self, state: State[S], changes: Sequence[Change[S]]
    ) -> Iterator[tuple[Change[S], float]]:
        if not state.age:
            self._now = self.temperature
            self._first_share = math.exp(state.rng.uniform(*np.log(self.shares)))
        return ((change, math.inf) for change in changes if self._accepts(state, change))

    def _accepts(self, state: State[S], change: Change[S]) -> bool:
        incumbent = change.restart.incumbent
        if incumbent is None or (change.violation, change.rise) <= (incumbent.violation, 0):
            return True
        if incumbent.violation:
            allowed = _VIOLATION_TEMPERATURE * state.rng.exponential()
            return change.violation - incumbent.violation < allowed
        if change.violation:
            return False
        accepted = change.rise < self._now * change.unit * state.rng.exponential()
        share = self._first_share * self.cooling ** (state.age / len(state.generation))
        self._now *= math.exp(_STEERING * (share - accepted))
        return accepted


class Threshold(NamedTuple):
    """It marks the shots below a ``violation`` above 0, or else the feasible below ``energy``."""

    energy: float
    violation: float = 0.0

    @classmethod
    def below(cls, point: Point[S], resolution: float) -> "Threshold":
        """It marks what is better."""
        return cls(point.energy - resolution, point.violation)

    def marks(self, energies: Floats, violations: Floats) -> Mask:
        if self.violation:
            return violations < self.violation
        return (energies < self.energy) & (violations == 0)


@dataclass
class Thresholds:
    """The Metropolis rule for a move that has to know its threshold beforehand.

    The threshold lies an exponential draw above the incumbent. The temperature is steered so that a
    share of the moves rise where they would otherwise fail. That falls through ``shares`` in each
    generation.
    """

    shares: tuple[float, float]
    _temperature: float = 0.0
    _on_violations: bool | None = None

    def above(self, state: State[S], incumbent: Point[S]) -> Threshold:
        if self._on_violations != bool(incumbent.violation):
            self._on_violations = bool(incumbent.violation)
            self._temperature = incumbent.violation or _FIRST_RISE * abs(incumbent.energy) or 1.0
        rise = self._temperature * state.rng.exponential()
        if incumbent.violation:
            return Threshold(math.inf, incumbent.violation + rise)
        return Threshold(incumbent.energy + rise + state.tolerance)

    def __call__(
        self, state: State[S], changes: Sequence[Change[S]]
    ) -> Iterator[tuple[Change[S], float]]:
        first, last = self.shares
        share = first * (last / first) ** (state.age / len(state.generation))
        for change in changes:
            before = change.restart.incumbent
            rise = (
                change.violation - before.violation if before and before.violation else change.rise
            )
            if math.isnan(change.rise) or rise > state.tolerance:
                steered = self._temperature * math.exp(_STEERING * (share - (rise > 0)))
                self._temperature = min(max(steered, 1 / LARGEST), LARGEST)
        return always(state, changes)
