"""The budget of a run: its clock, its caps, its callback, and every way in which it can end."""

import time
import warnings
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import TYPE_CHECKING, Any, TypeAlias

from feasvqc._core import interrupts
from feasvqc._core.checks import integer, positive
from feasvqc._core.records import Records

if TYPE_CHECKING:
    from feasvqc._core.hardware import Hardware
    from feasvqc._core.types import Floats

# What a run spends, and the field of a result that holds it for each entry of the history.
HISTORIES = {
    "circuits": "circuit_history",
    "shots": "shot_history",
    "queries": "query_history",
    "seconds": "time_history",
}


class StopReason(StrEnum):
    """Why a run ended."""

    CONVERGED = "converged"
    OPTIMAL = "optimal"
    MAX_STEPS = "max_steps"
    CONFIDENCE = "confidence"
    MAX_QUERIES = "max_queries"
    MAX_CIRCUITS = "max_circuits"
    MAX_SHOTS = "max_shots"
    MAX_JOBS = "max_jobs"
    TIME_LIMIT = "time_limit"
    CALLBACK = "callback"
    INTERRUPTED = "interrupted"
    DEVICE_ERROR = "device_error"


class DeviceError(RuntimeError):
    """A device failed to run a circuit."""


@dataclass(frozen=True)
class Progress:
    """The state of a run, as a callback sees it. A callback that returns True stops the run.

    Attributes:
        steps: optimiser steps so far, or Grover queries.
        fraction: the share of the run's budget that is spent, from 0 to 1.
        cost: the best feasible cost measured so far, or None.
        energy: the current energy or threshold, or None.
        params: the current angles, as the result will have them: of a single descent, or else of
            the best circuit so far. None where a result has none.
        circuits: the circuits spent so far, emulated or not.
        shots: the same for shots.
        queries: the same for Grover queries.
        seconds: since the run began.
    """

    steps: int
    fraction: float
    cost: float | None
    energy: float | None
    params: "Floats | None" = field(default=None, compare=False, repr=False)
    circuits: int = 0
    shots: int = 0
    queries: int = 0
    seconds: float = field(default=0.0, compare=False)


Callback: TypeAlias = Callable[[Progress], bool | None]


class Stop(Exception):
    """Ends a run from wherever it is."""

    def __init__(self, reason: StopReason) -> None:
        self.reason = reason


class Budget:
    """What one run may spend, and what it has spent. Its clock runs from its creation."""

    def __init__(
        self,
        time_limit: float | None = None,
        callback: Callback | None = None,
        *,
        max_circuits: int | None = None,
        max_shots: int | None = None,
        max_queries: int | None = None,
        max_jobs: int | None = None,
    ) -> None:
        self._start = time.perf_counter()
        if callback is not None and not callable(callback):
            raise ValueError(f"callback must be a function, not {callback!r}")
        self.callback = callback
        self.time_limit = None if time_limit is None else positive("time_limit", time_limit)
        self.max_circuits = None if max_circuits is None else integer("max_circuits", max_circuits)
        self.max_shots = None if max_shots is None else integer("max_shots", max_shots)
        self.max_queries = None if max_queries is None else integer("max_queries", max_queries, 0)
        self.max_jobs = None if max_jobs is None else integer("max_jobs", max_jobs)
        self.circuits = self.shots = self.queries = self.jobs = 0
        self.hardware: Hardware | None = None  # what has run on a chip
        self._marks: list[dict[str, Any]] = []
        # Gets the formulation, the bits and the counts of each circuit that ran on a device.
        self.watcher: Callable[..., object] = lambda *_: None
        self.records = Records()
        self._halted: StopReason | None = None
        self._listener = interrupts.listener()

    @property
    def halted(self) -> StopReason | None:
        """The reason, once the user or a device has ended the run. No circuit runs after it."""
        return self._halted or (StopReason.INTERRUPTED if self._listener.received else None)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._start

    @property
    def time_share(self) -> float:
        """The share of the time limit that has passed."""
        return 0.0 if self.time_limit is None else min(1.0, self.seconds / self.time_limit)

    def check_time(self) -> None:
        """Stop the run if its time is up, if a signal has come, or if nothing is left to gain."""
        if self._listener.received:
            raise Stop(StopReason.INTERRUPTED)
        if self.records.reached:
            raise Stop(StopReason.OPTIMAL)
        if self.time_share >= 1:
            raise Stop(StopReason.TIME_LIMIT)

    def refuse_if_over(self, shots: int) -> None:
        """Raise before any work if not even one circuit of so many shots fits the cap."""
        if self.max_shots is not None and shots > self.max_shots:
            raise ValueError(
                f"max_shots is {self.max_shots:,}, but one circuit takes {shots:,} shots; "
                "raise max_shots, or lower shots"
            )

    def shots_within_cap(self, wanted: int) -> int:
        """``wanted``, or all the shots that are left if those are fewer."""
        left = wanted if self.max_shots is None else self.max_shots - self.shots
        return max(1, min(wanted, left))

    def require(self, circuits: int = 0, shots: int = 0, queries: int = 0) -> None:
        """Stop the run if spending this much more, in all, would pass a cap."""
        if reason := self._objection(circuits, shots, queries):
            raise Stop(reason)

    def allows(self, circuits: int = 0, shots: int = 0, queries: int = 0) -> bool:
        """Whether `require` would let the run go on."""
        return self._objection(circuits, shots, queries) is None

    def _objection(self, circuits: int, shots: int, queries: int) -> StopReason | None:
        if self.halted is not None:
            return self.halted
        totals = {
            StopReason.MAX_QUERIES: (self.queries + queries, self.max_queries),
            StopReason.MAX_CIRCUITS: (self.circuits + circuits, self.max_circuits),
            StopReason.MAX_SHOTS: (self.shots + shots, self.max_shots),
        }
        for reason, (total, cap) in totals.items():
            if cap is not None and total > cap:
                return reason
        return None

    def begin_job(self) -> None:
        """Count a call to the device, or stop the run if the cap allows no more."""
        if self.jobs == self.max_jobs:
            raise Stop(StopReason.MAX_JOBS)
        self.jobs += 1

    def spend(self, circuits: int = 0, shots: int = 0, queries: int = 0, jobs: int = 0) -> None:
        self.jobs += jobs
        self.circuits += circuits
        self.shots += shots
        self.queries += queries

    def _spent(self) -> dict[str, Any]:
        return {unit: getattr(self, unit) for unit in HISTORIES}

    def mark(self) -> None:
        """Note what has been spent. A solver calls this with each entry of its history."""
        self._marks.append(self._spent())

    def record(self) -> dict[str, Any]:
        """The time, the jobs and the marks, as keyword arguments of a result."""
        spent = {
            name: tuple(mark[unit] for mark in self._marks) for unit, name in HISTORIES.items()
        }
        return spent | {"seconds": self.seconds, "jobs": self.jobs, "hardware": self.hardware}

    def report(self, progress: Progress) -> None:
        """Call back with what has been spent, and stop if the answer says so."""
        if self.callback is None:
            return
        fraction = min(1.0, max(progress.fraction, self.time_share))  # the clock may be further on
        shown = replace(progress, fraction=fraction, params=copy(progress.params), **self._spent())
        if self.callback(shown):
            self._halted = StopReason.CALLBACK
            raise Stop(self._halted)

    def run(self, work: Callable[[], StopReason]) -> tuple[StopReason, str | None]:
        """Why ``work`` ended, and the device's message if it failed. No ending loses progress."""
        try:
            with self._listener.working():
                return work(), None
        except Stop as stop:
            return stop.reason, None
        except (KeyboardInterrupt, Exception) as failure:
            # Compiled code and devices may turn a KeyboardInterrupt into an error of their own.
            if isinstance(failure, KeyboardInterrupt) or self._listener.received:
                self._halted = StopReason.INTERRUPTED
                return self._halted, None
            if not isinstance(failure, DeviceError):
                raise
            message = f"{failure}; the result holds the best so far"
            warnings.warn(message, RuntimeWarning, stacklevel=5)
            self._halted = StopReason.DEVICE_ERROR
            return self._halted, str(failure)
