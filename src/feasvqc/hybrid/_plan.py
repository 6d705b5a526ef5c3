"""What a run will spend at most. It follows the problem's shape, and never the clock."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from feasvqc._core.hardware import Routed
from feasvqc._results.summary import count
from feasvqc.hybrid._fitting import Fitting, Opened

_LEAST_WINDOWS, _USUAL_WINDOWS = 60, 3000  # the second take about 15 s
_FEWEST_FOR_EACH, _MOST_FOR_EACH = 8, 100  # windows for each entry, of a large and a small problem
_QUEUED_JOBS = 150  # on a device that may have a queue
_SIMULATED_GATES = 4e6  # in all circuits on a simulator, which then takes about a minute
_CALL, _NOISY_CALL = 1500, 25_000  # the gates that take as long as a call; and one to a fake chip
_MOST_SIDE_BY_SIDE = 32
_APART = 3  # entries for each free one, at which few windows of a job get in each other's way


class Allowance(NamedTuple):
    """The most rounds and windows, and the windows of a round."""

    rounds: int
    windows: int
    side_by_side: int


def effort_for(
    fitting: Fitting, largest: Opened, entries: int, max_windows: int | None
) -> Allowance:
    """A cap on jobs, circuits or shots shortens the run, so that it has cooled by its end."""
    budget, schedule = fitting.settings.budget, largest.solver.schedule
    may_queue = fitting.sender.runner.may_queue
    apart = len(largest.free) * (1 if may_queue else _APART)
    side_by_side = max(1, min(entries // apart, _MOST_SIDE_BY_SIDE))
    windows = max_windows or _default_windows(fitting, largest, entries)
    jobs = budget.max_jobs or (_QUEUED_JOBS if may_queue and max_windows is None else math.inf)
    within_circuits = (budget.max_circuits or math.inf) / sum(map(len, schedule))
    within_shots = (budget.max_shots or math.inf) / sum(map(sum, schedule))
    allowed = min(windows, within_circuits, within_shots)
    rounds = math.ceil(min(allowed / side_by_side, jobs / len(schedule)))
    return Allowance(rounds, min(windows, rounds * side_by_side), side_by_side)


def _default_windows(fitting: Fitting, largest: Opened, entries: int) -> int:
    if largest.size > entries:  # each window is the whole problem
        return _LEAST_WINDOWS
    affordable = max(_USUAL_WINDOWS, _FEWEST_FOR_EACH * entries) // fitting.neighbourhood.slowness
    windows, chip = min(_MOST_FOR_EACH * entries, affordable), fitting.sender.chip
    if not fitting.settings.on_device or (chip and not chip.is_simulated):
        return windows
    call = _NOISY_CALL if chip else _CALL
    usual = largest.solver.weight / 2  # most windows are smaller, and a job has one deep circuit
    gates = sum(usual + call * len(job) for job in largest.solver.schedule)
    return min(windows, math.ceil(_SIMULATED_GATES / gates))


@dataclass(frozen=True, repr=False)
class HybridPlan:
    """What `solve` would send with the same arguments.

    Attributes:
        size: the entries in the largest window that was found to fit.
        qubits: of that window's circuit. Other windows, or several side by side, may take more,
            up to the budget.
        gates: the two-qubit gates of its deepest circuit; None if its oracle is a function.
        windows: the most that are solved.
        jobs: the most calls to the device.
        shots: the most in all.
        max_gates: the limit in force. On a chip its default follows from the prediction.
        routed: on a chip, that window's deepest circuit as `feasvqc.resources` describes one.
    """

    size: int
    qubits: int
    gates: int | None
    windows: int
    jobs: int
    shots: int
    max_gates: int | None = None
    routed: Routed | None = None

    def __repr__(self) -> str:
        gates = "" if self.gates is None else f", {count(self.gates)} two-qubit gates"
        most = f"{count(self.windows)} windows, {count(self.jobs)} jobs, {count(self.shots)} shots"
        lines = [f"window   {self.size} entries, {self.qubits} qubits{gates}"]
        if self.routed is not None:
            lines += [f"routed   {self.routed}", f"limit    max_gates={self.max_gates}"]
        return "\n".join([*lines, f"at most  {most}"])
