"""Windows on a chip: what routing makes of them, and how many gates they can afford."""

import math
from functools import partial

from feasvqc._backends.chip import Chip, Queue, Unroutable
from feasvqc._backends.prospects import warn_if_hopeless
from feasvqc._backends.sampler import uncaptured
from feasvqc._core.hardware import Routed
from feasvqc._core.types import Solution
from feasvqc._search.state import Point
from feasvqc.hybrid._circuits import queue_lean
from feasvqc.hybrid._fitting import Fitting, NoWindowFits, Opened
from feasvqc.hybrid._solvers import Untrained

_WANTED_SHARE = 0.25  # free of error by default, which leaves 8 of a window's 32 shots


def probe(fitting: Fitting, point: Point[Solution]) -> Opened:
    """The largest window. On a chip, ``max_gates`` is first set if the user gave none."""
    sender, chip = fitting.sender, fitting.sender.chip
    if chip is None or not chip.gate_error or sender.max_gates is not None:
        return fitting.probe(point)
    # As if no swap were needed and no measurement failed; then by the routed circuits.
    sender.max_gates = int(math.log(_WANTED_SHARE) / math.log1p(-min(chip.gate_error, 0.5)))
    while True:
        try:
            largest = fitting.probe(point)
        except NoWindowFits as error:
            sender.max_gates = error.smallest.gates()
            return fitting.probe(point)
        gates, found = largest.solver.gates(), routed(chip, largest.solver)
        if not gates or found is None or found.error_free_share == 1:
            return largest
        # The logarithm of the share falls in proportion to the gates, but for a dead coupler.
        share = max(found.error_free_share, _WANTED_SHARE**2)
        affordable = int(gates * math.log(_WANTED_SHARE) / math.log(share))
        sender.max_gates = min(sender.max_gates, affordable)
        if share >= _WANTED_SHARE:
            return largest


def routed(chip: Chip | None, solver: Untrained) -> Routed | None:
    """The deepest circuit of a window, alone on the chip; None if it cannot be routed."""
    if chip is None:
        return None
    try:
        with uncaptured():
            return chip.predict(_deepest(solver), solver.qubits, solver.qubits)
    except Unroutable:
        return None


def warn_of_windows(chip: Chip | None, solver: Untrained) -> None:
    advice = "a lower max_gates, or none, gives shallower windows"
    if solver.has_oracle:
        advice = f'the method "vqe" has far shallower circuits, and {advice}'
    warn_if_hopeless(chip, _deepest(solver), solver.qubits, solver.qubits, lambda _: advice)


def _deepest(solver: Untrained) -> Queue:
    return partial(queue_lean, solver.queue_deepest)
