"""The circuits of many windows, sent in few jobs."""

import math
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from feasvqc._backends.chip import Queue
from feasvqc._backends.devices import counts_gates, is_exact, open_device
from feasvqc._backends.runner import Request, Runner
from feasvqc._core.budget import Budget
from feasvqc._core.checks import integer
from feasvqc._core.types import Device, Outcomes

_MOST_DENSE, _MOST_SPARSE = 2**20, 2**12  # amplitudes that windows side by side may take
_WIDEST_FAKE = 16  # qubits of such windows on a simulated chip, which runs each shot on its own


class Task(NamedTuple):
    """One circuit of one window.

    Attributes:
        queue: queues its gates on ``qubits`` wires.
        emulate: draws its outcomes, where there is no device.
        take: gets the outcomes on its first ``variables`` wires. They need not be distinct.
        gates: counts its two-qubit gates, which may take a while.
        weight: in proportion to about that count.
        amplitudes: the most that are not 0 at any time.
    """

    queue: Queue
    emulate: Callable[[], Outcomes]
    take: Callable[[Outcomes], None]
    qubits: int
    variables: int
    shots: int
    gates: Callable[[], int | None]
    weight: float
    amplitudes: int
    rotations: int = 0


def queue_lean(queue: Queue, wires: list[Hashable]) -> None:
    """Queue what `lean` makes of a circuit, with no wires beyond its own."""
    import pennylane as qp

    from feasvqc._circuits.lean import lean

    with qp.QueuingManager.stop_recording():
        (tape,), _ = lean(qp.tape.make_qscript(queue)(wires))
    for gate in tape.operations:
        qp.apply(gate)


def two_qubit_gates(queue: Queue, qubits: int) -> int:
    import pennylane as qp

    from feasvqc._circuits.lean import lower

    with qp.QueuingManager.stop_recording():
        gates = lower(qp.tape.make_qscript(queue)(list(range(qubits))).operations)
    return sum(len(gate.wires) == 2 for gate in gates)


class Sender:
    """Runs tasks on the device or by emulation, and remembers the largest circuits.

    Attributes:
        max_qubits: the budget, within the device's own wires.
        counts_gates: whether every circuit's gates are counted, as they are limited or do harm.
        qubits: of the widest circuit so far.
        chip: routes for all widths alike, if the device carries a Qiskit back end.
    """

    def __init__(
        self,
        budget: Budget,
        device: Device,
        max_qubits: int | None,
        max_gates: int | None,
        seed: int,
    ) -> None:
        max_qubits = None if max_qubits is None else integer("max_qubits", max_qubits)
        max_gates = None if max_gates is None else integer("max_gates", max_gates, 0)
        self._budget, self._device, self._seed = budget, device, seed
        self._runners: dict[int, Runner] = {}
        self.runner = Runner(budget, device, 1, seed + 1)
        self.chip = self.runner.chip
        self._opened = None if self.runner.sampler is None else self.runner.sampler.device
        own = None if device is None or isinstance(device, str) else device.wires
        limits = [limit for limit in (max_qubits, own and len(own)) if limit]
        if not limits:
            raise ValueError("give max_qubits (--max-qubits), or a device that has its own wires")
        self.max_qubits, self.max_gates = min(limits), max_gates
        if isinstance(device, str):
            open_device(device, self.max_qubits)  # a width that it cannot hold is refused now
        self._lowers = self._opened is not None and counts_gates(self._opened)
        self.counts_gates = self._lowers or max_gates is not None
        self.is_sparse = self._opened is not None and self._opened.name == "feasvqc.sparse"
        self.qubits, self._deepest = 0, list[Task]()

    @property
    def job_size(self) -> float:
        """The most circuits of one job."""
        if self._opened is None:
            return math.inf
        return self._runner(1 if self.chip else self.max_qubits).job_size

    @property
    def gates(self) -> int | None:
        """Of the deepest circuit so far. Where gates do not matter, its weight picks that one."""
        counts = [task.gates() for task in self._deepest]
        return None if None in counts else sum(count or 0 for count in counts)

    def _runner(self, width: int) -> Runner:
        if width not in self._runners:
            runner = Runner(self._budget, self._device, width, self._seed + width)
            if runner.sampler is not None:
                runner.sampler.chip = self.chip
            self._runners[width] = runner
        return self._runners[width]

    def send(self, tasks: Sequence[Task]) -> None:
        """Those with equal shots share a job. Whatever arrives is taken, even if the job fails."""
        for shots in dict.fromkeys(task.shots for task in tasks):
            packs = self._packed([task for task in tasks if task.shots == shots])
            runner = self.runner
            if self._opened is None:
                self._budget.require(circuits=1, shots=shots)
                self._budget.begin_job()
            else:
                runner = self._runner(max(map(_width, packs)))
            requests = [
                Request(
                    partial(self._queue, pack),
                    pack[0].emulate,
                    sum(t.rotations for t in pack),
                    _width(pack) if self.chip else None,
                )
                for pack in packs
            ]
            runner.sample(requests, shots, partial(self._take, packs))

    def _packed(self, tasks: list[Task]) -> list[list[Task]]:
        packs: list[list[Task]] = []
        for task in tasks:
            if pack := next((pack for pack in packs if self._fits([*pack, task])), None):
                pack.append(task)
            else:
                packs.append([task])
        return packs

    def _fits(self, pack: list[Task]) -> bool:
        if self._opened is None or _width(pack) > self.max_qubits:
            return False
        if self.is_sparse and np.prod([float(task.amplitudes) for task in pack]) > _MOST_SPARSE:
            return False
        if is_exact(self._opened) and not self.is_sparse and 2 ** _width(pack) > _MOST_DENSE:
            return False
        if self.chip and self.chip.is_simulated and _width(pack) > _WIDEST_FAKE:
            return False
        return self.max_gates is None or self._depth(pack) <= self.max_gates

    def _depth(self, pack: list[Task]) -> float:
        return sum((task.gates() or 0) if self.counts_gates else task.weight for task in pack)

    def _queue(self, pack: list[Task], wires: list[Hashable]) -> None:
        for task, end in zip(pack, accumulate(task.qubits for task in pack), strict=True):
            queue = partial(queue_lean, task.queue) if self._lowers else task.queue
            queue(wires[end - task.qubits : end])

    def _take(self, packs: list[list[Task]], index: int, outcomes: Outcomes) -> None:
        pack, (bits, counts) = packs[index], outcomes
        self.qubits = max(self.qubits, _width(pack))
        self._deepest = max(self._deepest, pack, key=self._depth)
        for task, first in zip(pack, accumulate((t.qubits for t in pack), initial=0), strict=False):
            own = bits[:, first : first + task.variables]
            task.take((own, counts))


def _width(pack: Sequence[Task]) -> int:
    return sum(task.qubits for task in pack)
