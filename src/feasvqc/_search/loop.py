"""The loop, and what it asks of its four parts."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Generic, NamedTuple, Protocol, TypeVar

from feasvqc._core.budget import StopReason
from feasvqc._core.types import Floats
from feasvqc._search.state import Point, Restart, S, State

W = TypeVar("W")  # a window, or a batch of them


class Change(NamedTuple, Generic[S]):
    """What a move has measured in one window.

    Attributes:
        restart: on whose incumbent the window was opened.
        rise: of the energy; NaN if nothing new was measured.
        apply: gets the incumbent as it now is, and the rise that is allowed. It returns the changed
            point, scored again, or None if an earlier change is in its way.
        unit: the size of a typical small rise in this window.
        violation: of the changed solution.
        settings: those with which the window was opened, if they adapt.
    """

    restart: Restart[S]
    rise: float
    apply: Callable[[Point[S] | None, float], Point[S] | None]
    unit: float = 1.0
    violation: float = 0.0
    settings: Floats | None = None


def change_to(
    restart: Restart[S], point: Point[S] | None, unit: float = 1.0, settings: Floats | None = None
) -> Change[S]:
    """The change that replaces an incumbent, which has only this one window open."""
    if point is None:
        return Change(restart, math.nan, lambda *_: None, unit)
    before = math.inf if restart.incumbent is None else restart.incumbent.energy
    return Change(restart, point.energy - before, lambda *_: point, unit, point.violation, settings)


class Acceptance(Protocol):
    def __call__(
        self, state: State[S], changes: Sequence[Change[S]]
    ) -> Iterable[tuple[Change[S], float]]:
        """The changes to apply, in order, each with the rise that it is allowed."""


def search(
    state: State[S],
    neighbourhood: Callable[[State[S]], W],
    move: Callable[[State[S], W], Sequence[Change[S]]],
    accept: Acceptance,
    stop: Callable[[State[S]], StopReason | None],
    report: Callable[[State[S]], None],
) -> StopReason:
    """Run rounds until a rule says to stop. A limit ends it from within, by an exception.

    Args:
        state: it is changed in place.
        neighbourhood: *where* to look. It opens the windows of a round.
        move: *how* to look: by a compiled kernel, a solver or a device.
        accept: *whether* a change is made.
        stop: *when* a restart begins afresh, and when the search is over.
        report: is told of each round.
    """
    while (reason := stop(state)) is None:
        state.rounds += 1
        for change, allowed in accept(state, move(state, neighbourhood(state))):
            restart, incumbent = change.restart, change.restart.incumbent
            point = change.apply(incumbent, allowed)
            if point is None:
                continue
            if (
                incumbent
                and change.settings is not None
                and point.beats(incumbent, state.tolerance)
            ):
                state.improving.append(change.settings)
            restart.incumbent = point
            state.see(restart, point)
        report(state)
    return reason
