"""Opening windows whose circuits fit the budget."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from feasvqc._core.types import Ints, Mask, Solution
from feasvqc._objectives.black_box import NO_POLYNOMIAL, is_function
from feasvqc._problems.window import Window
from feasvqc._search.neighbourhoods import Neighbourhood
from feasvqc._search.state import Point
from feasvqc.hybrid._circuits import Sender
from feasvqc.hybrid._solvers import Settings, Untrained

# Many small windows beat a few large ones. So beyond these limits a window is not even tried.
_MOST_STATES, _MOST_CALLED = 5040, 256  # the second if each takes a call of a function
_MOST_SIMULATED = 10_000  # the weight of a circuit on a device, where no limit on gates is given
_SMALLEST_SHARE = 0.6  # of the largest size, from which sizes are drawn
_GROWTH, _SHRINKING = 0.05, 0.25  # of that size, as it fits or not: about one in six will not
_PROBES = 3, 30  # windows of each size that a plan tries; and of the least, before it gives up


class NoWindowFits(ValueError):
    """It holds the solver of the ``smallest`` window that was tried."""

    def __init__(self, needs: str, smallest: Untrained) -> None:
        super().__init__(f"no window fits this budget; the least that would do is {needs}")
        self.smallest = smallest


class Opened(NamedTuple):
    """A window, the rise that it may bring, and its solver."""

    window: Window
    free: Ints
    size: int
    allowed: float
    solver: Untrained


@dataclass
class Fitting:
    """Draws sizes up to the largest that mostly fits, and learns what that is."""

    neighbourhood: Neighbourhood
    solver: type[Untrained]
    settings: Settings
    sender: Sender
    largest: float = 0.0

    def open(
        self, point: Point[Solution], rise: float, allowed: Mask, rng: np.random.Generator
    ) -> Opened | None:
        """A window that fits, and in which something can change; None if this try gave none."""
        least, largest = self.neighbourhood.least, int(self.largest)
        size = int(rng.integers(max(least, math.ceil(_SMALLEST_SHARE * largest)), largest + 1))
        for smaller in range(size, least - 1, -1):
            tried = self._tried(point, smaller, rise, allowed, rng)
            if tried is not None and self._fits(tried):
                self.largest += _GROWTH * (smaller == largest < self._most(point))
                return tried if tried.solver.states > (tried.window.start is not None) else None
            self.largest = max(least, self.largest - _SHRINKING * (smaller == largest))
        return None

    def probe(self, point: Point[Solution]) -> Opened:
        """Find the largest size that fits, and return a window of it."""
        rng, least = np.random.default_rng(0), self.neighbourhood.least
        every = np.ones(self.neighbourhood.count(point.solution), bool)
        found, misfits = None, list[Untrained]()
        for size in range(least, max(self._most(point), least) + 1):
            for _ in range(_PROBES[size == least]):
                if (tried := self._tried(point, size, 0.0, every, rng)) and self._fits(tried):
                    found, self.largest = tried, size
                    break
                misfits += [tried.solver] if tried else []
            else:
                break
        if found is None:
            smallest = min(misfits, key=lambda solver: (solver.qubits, solver.gates() or 0))
            needs = f"max_qubits={smallest.qubits}"
            if self.sender.max_gates is not None:
                needs += f" and max_gates={smallest.gates()}"
            raise NoWindowFits(needs, smallest)
        return found

    def _most(self, point: Point[Solution]) -> int:
        return min(self.neighbourhood.count(point.solution) + 1, self.neighbourhood.most)

    def _tried(
        self,
        point: Point[Solution],
        size: int,
        rise: float,
        allowed: Mask,
        rng: np.random.Generator,
    ) -> Opened | None:
        """The window in its best formulation, which may not fit; None if it is far too large."""
        window, free = self.neighbourhood.open(point, size, allowed, rng)
        small, is_least = window.problem, size == self.neighbourhood.least
        if window.start is None:
            cost = self.neighbourhood.sign * point.energy - window.offset
        else:
            cost = small.cost(window.start)
        margin = rise + 1e-9 * (abs(cost) or 1)  # so that ties are below it
        threshold = small.energy_of(cost - margin if small.maximize else cost + margin)
        options = []
        for way in self.neighbourhood.ways:
            form = small.formulate(**way)
            if (
                is_function(form.energy)
                and self.solver.has_oracle
                and (self.settings.on_device or self.sender.counts_gates)
            ):
                raise ValueError(NO_POLYNOMIAL)
            solver = self.solver(form, window.start, threshold, self.settings, rng)
            if (
                solver.states > (_MOST_CALLED if is_function(form.energy) else _MOST_STATES)
                and not is_least
            ):
                return None
            options.append(Opened(window, free, size, margin, solver))
            if not self.sender.counts_gates and self._fits(options[-1]):
                return options[-1]
        fitting = [option for option in options if self._fits(option)]
        if not fitting:
            return min(options, key=lambda option: option.solver.qubits)
        return min(fitting, key=lambda option: option.solver.gates() or 0)

    def _fits(self, opened: Opened) -> bool:
        solver, sender = opened.solver, self.sender
        if solver.ansatz.num_wires > sender.max_qubits or solver.qubits > sender.max_qubits:
            return False
        if sender.max_gates is not None:
            return (solver.gates() or 0) <= sender.max_gates
        is_slow = self.settings.on_device and solver.weight > _MOST_SIMULATED
        return not is_slow or opened.size == self.neighbourhood.least
