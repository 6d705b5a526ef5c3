"""Runs the circuits of a search before they are due, so that a queue sees few jobs.

A batch holds the circuit that is due, and those that follow it if the threshold stays. The search
looks at a reply only when it asks for that very circuit. Each of its steps therefore has the
distribution that it would have had alone, and the confidence stands. Once the threshold falls, the
replies that were waiting are no steps of the schedule any more, and their queries are the price.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from feasvqc._backends.runner import Request, Runner
from feasvqc._core.types import Outcomes
from feasvqc._problems.formulation import Formulation


class _Try(NamedTuple):
    """One circuit. Without rotations it is the same at any threshold."""

    threshold: int | None
    rotations: int

    @classmethod
    def at(cls, threshold: int, rotations: int) -> "_Try":
        return cls(threshold if rotations else None, rotations)


@dataclass(eq=False)
class Batches:
    """Measures for one search.

    Attributes:
        request: gives the circuit for a threshold and some rotations.
        form: its variable wires are measured.
        allowance: the rotations that may yet be run in vain.
    """

    runner: Runner
    request: Callable[[int, int], Request]
    form: Formulation
    shots: int
    allowance: float = 0.0
    _waiting: list[tuple[_Try, Outcomes]] = field(default_factory=list)

    def allow_for(self, circuits: int, rotations: float) -> None:
        """Risk the rotations of a whole search, if jobs are costly and that can meet no cap."""
        most = circuits * (circuits + 1) // 2  # at worst, one circuit of each job is used
        shots, queries = most * self.shots, 2 * int(rotations + 1) * self.shots
        is_safe = self.runner.budget.allows(
            most * self.runner.circuits_for(self.shots), shots, queries
        )
        self.allowance = rotations if self.runner.may_queue and is_safe else 0.0

    def has_run(self, threshold: int, rotations: int) -> bool:
        """Whether a reply to this circuit is waiting."""
        return any(tried == _Try.at(threshold, rotations) for tried, _ in self._waiting)

    def run(self, threshold: int, rotations: int, following: Iterable[int]) -> None:
        """Run a circuit, and in the same job the first few with the ``following`` rotations."""
        counts = [rotations, *self._worth_running(threshold, following)]
        counts = counts[: max(1, self.runner.allowed(counts, self.shots))]

        def keep(index: int, outcomes: Outcomes) -> None:
            self.runner.budget.watcher(self.form, *outcomes)
            self._waiting.append((_Try.at(threshold, counts[index]), outcomes))

        requests = list(map(partial(self.request, threshold), counts))
        self.runner.sample(requests, self.shots, keep, measured=self.form.ansatz.num_variables)

    def _worth_running(self, threshold: int, following: Iterable[int]) -> Iterator[int]:
        room = self.runner.job_size // self.runner.circuits_for(self.shots) - 1
        stake = self.allowance / 2  # so that something is left for later batches
        waiting = Counter(tried for tried, _ in self._waiting)
        for rotations in following if room > 0 else ():
            if waiting[_Try.at(threshold, rotations)]:
                waiting[_Try.at(threshold, rotations)] -= 1
                continue
            stake, room = stake - rotations, room - 1
            if stake < 0 or room < 0:
                return
            yield rotations

    def reply(self, threshold: int, rotations: int) -> Outcomes:
        """The first reply that is waiting for this circuit."""
        circuits = [tried for tried, _ in self._waiting]
        return self._waiting.pop(circuits.index(_Try.at(threshold, rotations)))[1]

    def outdated(self, threshold: int) -> list[Outcomes]:
        """Give up the replies for other thresholds than this."""
        stale = [pair for pair in self._waiting if pair[0].threshold not in (None, threshold)]
        self._waiting = [pair for pair in self._waiting if pair[0].threshold in (None, threshold)]
        self.allowance = max(0.0, self.allowance - sum(tried.rotations for tried, _ in stale))
        return [outcomes for _, outcomes in stale]

    def rest(self) -> list[Outcomes]:
        """Give up every reply that is waiting."""
        rest, self._waiting = self._waiting, []
        return [outcomes for _, outcomes in rest]
