"""The one place where circuits are run and counted, so that no solver can pass a cap."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import groupby
from typing import NamedTuple, TypeVar

import numpy as np

from feasvqc._backends.chip import Chip
from feasvqc._backends.devices import device_name, is_local, most_circuits, most_shots, needs_shots
from feasvqc._backends.drawing import BATCH_SHOTS
from feasvqc._backends.plugins import repeats_within_a_job
from feasvqc._backends.sampler import Sampler, merged
from feasvqc._core.budget import Budget, DeviceError, Stop, StopReason
from feasvqc._core.deadline import seconds_left
from feasvqc._core.types import Device, Outcomes

T = TypeVar("T")
_WIRES_OF_A_LOCAL_JOB = 4096  # over all its circuits, which are in memory together


class Request(NamedTuple):
    """A circuit to measure.

    Attributes:
        circuit: queues the gates on the device's wires, where there is a device.
        emulation: draws the shots, where there is none.
        rotations: the Grover rotations in the circuit. Each is a query for each shot.
        measured: how many of the wires to measure, if not as many as for the other circuits.
    """

    circuit: Callable[[list[Hashable]], object] | None = None
    emulation: Callable[[], Outcomes] | None = None
    rotations: int = 0
    measured: int | None = None


class _Piece(NamedTuple):
    """One run of the circuit of a request, with as many of its shots as the device takes."""

    shots: int
    request: int


class Runner:
    """Runs circuits on a device, or their emulation if there is none, within a budget.

    Attributes:
        job_size: the most circuits that go to the device in one call.
    """

    def __init__(self, budget: Budget, device: Device, num_wires: int, seed: int) -> None:
        self.budget = budget
        self.sampler = None if device is None else Sampler.open(device, num_wires, seed)
        self.job_size = 1 if self.sampler is None else _job_size(self.sampler, budget)
        self._most_shots = None if self.sampler is None else most_shots(self.sampler.device)
        if self.sampler and not self.may_queue and budget.time_limit and not budget.max_circuits:
            self._most_shots = self._most_shots or BATCH_SHOTS  # the clock is read between jobs
        self._job_seconds = 0.0  # of the device's last job

    @property
    def device_name(self) -> str | None:
        return None if self.sampler is None else device_name(self.sampler.device)

    @property
    def chip(self) -> Chip | None:
        return None if self.sampler is None else self.sampler.chip

    @property
    def needs_shots(self) -> bool:
        """Whether the device can only be sampled."""
        return self.sampler is not None and needs_shots(self.sampler.device)

    @property
    def may_queue(self) -> bool:
        """Whether a call may cost more than its circuits do."""
        return self.sampler is not None and not is_local(self.sampler.device)

    @property
    def own_shots(self) -> int | None:
        """The shots that the device was made with. Some back ends refuse any other number."""
        return None if self.sampler is None else self.sampler.device.shots.total_shots

    def circuits_for(self, shots: int) -> int:
        """How often a circuit has to run for so many shots."""
        return 1 if self._most_shots is None else max(1, -(-shots // self._most_shots))

    def refuse_if_over(self, shots: int) -> None:
        """Raise before any work if not even one measurement of so many shots fits the caps."""
        self.budget.refuse_if_over(shots)
        cap, circuits = self.budget.max_circuits, self.circuits_for(shots)
        if cap is not None and circuits > cap:
            raise ValueError(
                f"max_circuits is {cap:,}, but {self.device_name} takes {circuits:,} circuits for "
                f"{shots:,} shots; raise max_circuits, or lower shots"
            )

    def sample(
        self,
        requests: Sequence[Request],
        shots: int,
        take: Callable[[int, Outcomes], None],
        *,
        measured: int | None = None,
        however_late: bool = False,
    ) -> None:
        """Measure circuits in as few jobs as may be. Those that a cap allows run before it stops.

        Args:
            requests: the circuits.
            shots: the measurements of each.
            take: gets the index and the outcomes of each request in turn. If the run ends first,
                it still gets whatever shots arrived.
            measured: how many of the wires to measure; all by default.
            however_late: run them even past the time limit, because they give the answer.

        Raises:
            DeviceError: if a job fails. Only the shots that arrived are counted.
        """
        arrived: list[list[Outcomes]] = [[] for _ in requests]
        allowed = self.allowed([request.rotations for request in requests], shots)
        try:
            for job in self._jobs(allowed, shots):
                self._check_time(however_late and not any(arrived))
                with self._recording(job, arrived):
                    self._run(job, requests, measured, arrived)
        finally:
            for index, parts in enumerate(arrived):
                if parts:
                    take(index, merged(parts))
        if allowed < len(requests):
            queries = requests[allowed].rotations * shots
            self.budget.require(self.circuits_for(shots), shots, queries)

    def allowed(self, rotations: Sequence[int], shots: int) -> int:
        """How many of some circuits, with these Grover rotations, fit the caps in turn."""
        queries = 0
        for count, own in enumerate(rotations, start=1):
            queries += own * shots
            if not self.budget.allows(count * self.circuits_for(shots), count * shots, queries):
                return count - 1
        return len(rotations)

    def _jobs(self, requests: int, shots: int) -> list[list[_Piece]]:
        """Plugins run the circuits of a job with one number of shots."""
        circuits = self.circuits_for(shots)
        fewer, longer = divmod(shots, circuits)
        sizes = [fewer + 1] * longer + [fewer] * (circuits - longer)
        pieces = sorted(_Piece(size, request) for request in range(requests) for size in sizes)
        alike = [list(group) for _, group in groupby(pieces, lambda piece: piece.shots)]
        size = self.job_size
        return [group[at : at + size] for group in alike for at in range(0, len(group), size)]

    def _run(
        self,
        job: list[_Piece],
        requests: Sequence[Request],
        measured: int | None,
        arrived: list[list[Outcomes]],
    ) -> None:
        shots, own = job[0].shots, [requests[piece.request] for piece in job]
        fault = None
        if self.sampler is None:
            replies = [request.emulation() for request in own if request.emulation]
        else:
            self.budget.begin_job()
            circuits = [request.circuit for request in own if request.circuit]
            widths = [request.measured or measured for request in own]
            replies, fault = self._timed(partial(self.sampler.measure, circuits, shots, widths))
        for piece, request, (bits, counts) in zip(job, own, replies, strict=True):
            if count := int(np.sum(counts)):
                self.budget.spend(1, count, request.rotations * count)
                arrived[piece.request].append((bits, counts))
        if fault is not None:
            raise DeviceError(fault)
        if any(np.sum(counts) < shots for _, counts in replies):  # an emulation was cut short
            raise Stop(StopReason.TIME_LIMIT)

    @contextmanager
    def _recording(self, job: list[_Piece], arrived: list[list[Outcomes]]) -> Iterator[None]:
        """Add a job on a chip to the run's record, however it ends."""
        parts = arrived[job[-1].request]
        before = len(parts)
        try:
            yield
        finally:
            if self.chip is not None:
                shots = merged(parts) if len(parts) > before else None
                self.budget.hardware = self.chip.recorded(self.budget.hardware, shots)

    def evaluate(self, job: Callable[[], T], circuits: int = 1, however_late: bool = False) -> T:
        """What one call gives on a simulator without shots, where it runs so many circuits."""
        self.budget.require(circuits)
        self._check_time(however_late)
        assert self.sampler is not None
        self.budget.begin_job()
        with self.sampler.running():
            value = self._timed(job)
        self.budget.spend(circuits)
        return value

    def _check_time(self, however_late: bool) -> None:
        """A run's first circuit is never too late: without it there would be no answer."""
        if self.budget.circuits and not however_late:
            self.budget.check_time()
            if self._job_seconds > seconds_left():  # nothing interrupts a job
                raise Stop(StopReason.TIME_LIMIT)

    def _timed(self, job: Callable[[], T]) -> T:
        begun, value = self.budget.seconds, job()
        self._job_seconds = self.budget.seconds - begun
        return value


def _job_size(sampler: Sampler, budget: Budget) -> int:
    device = sampler.device
    if repeats_within_a_job(device):
        return 1
    if not is_local(device):
        return most_circuits(device)
    if budget.time_limit is not None:  # the clock is read between jobs
        return 1
    return max(1, min(most_circuits(device), _WIRES_OF_A_LOCAL_JOB // len(sampler.wires)))
