"""When a restart begins afresh, and when the search is over. No rule looks at the clock."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Generic

from feasvqc._core.budget import StopReason
from feasvqc._search.state import Point, S, State

_QUIET = (
    40  # rounds for which an agreed energy must have stood; on small problems all agree at once
)


@dataclass
class Patience:
    """Each restart goes on for as long as it gains.

    Attributes:
        rounds: the most in all.
        patience: the rounds without a gain after which a restart begins afresh.
        stale: the rounds without a better answer after which the search has converged, if any.
        agreement: it has also converged if ``independent`` restarts have reached the best so often.
    """

    rounds: int
    patience: float
    stale: int | None
    agreement: int
    independent: int
    _agreeing: int = 0

    def __call__(self, state: State[S]) -> StopReason | None:
        if state.gained == state.rounds:
            self._agreeing = 0
        for restart in state.restarts[: self.independent] if state.rounds else ():
            self._agreeing += restart.gained == state.rounds and state.is_at_best(restart)
        for restart in state.restarts:
            if state.rounds - restart.gained > self.patience:
                state.begin(restart, None)
        idle = state.rounds - state.gained
        agreed = self._agreeing >= self.agreement and idle >= _QUIET
        if self.stale is not None and (idle >= self.stale or agreed):
            return StopReason.CONVERGED
        return StopReason.MAX_STEPS if state.rounds >= self.rounds else None


@dataclass
class Generations(Generic[S]):
    """All restarts cool together, and then begin afresh.

    Attributes:
        lengths: the rounds of each generation. It is used up.
        afresh: gives the point at which a restart begins, if it has one.
        elitist: whether the better half of the restarts go on. Of those at the best energy only one
            does, so that reaching it again is evidence.
        stale: the rounds without a better answer after which the search has converged, if any.
        agreement: it has also converged if restarts have reached the best so often.
    """

    lengths: Iterable[int]
    afresh: Callable[[], Point[S] | None] = lambda: None
    elitist: bool = False
    stale: int | None = None
    agreement: int | None = None
    _agreeing: int = 0

    def __call__(self, state: State[S]) -> StopReason | None:
        if state.rounds - state.gained == self.stale:
            return StopReason.CONVERGED
        if state.rounds + 1 in state.generation:
            return None
        if state.generation and self._have_agreed(state):
            return StopReason.CONVERGED
        self.lengths = iter(self.lengths)
        if (length := next(self.lengths, None)) is None:
            return StopReason.MAX_STEPS
        if state.generation:
            self._renew(state)
        state.generation = range(state.rounds + 1, state.rounds + 1 + length)
        return None

    def _have_agreed(self, state: State[S]) -> bool:
        is_new = state.gained in state.generation
        reached = max(sum(map(state.is_at_best, state.restarts)) - self.elitist, 0)
        self._agreeing = reached if is_new else self._agreeing + reached
        enough = self.agreement is not None and self._agreeing >= self.agreement
        return enough and not (is_new and self.elitist)

    def _renew(self, state: State[S]) -> None:
        ranked = sorted(state.restarts, key=lambda restart: restart.lowest)
        tied = max(sum(map(state.is_at_best, ranked)), 1)
        for place, restart in enumerate(ranked):
            goes_on = self.elitist and (not place or tied <= place < len(ranked) // 2)
            state.begin(restart, restart.incumbent if goes_on else self.afresh())


def doubling(first: int, total: int) -> Iterable[int]:
    """Lengths that double, and add up to ``total``. The last has to cool by the end."""
    length = min(first, total)
    while total:
        yield length
        total -= length
        length = 2 * length if total >= 4 * length else total
