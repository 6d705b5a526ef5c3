"""Emulating a Grover search by drawing shots of its start.

After ``r`` rotations a marked state is measured with probability ``sin^2((2r+1) asin(sqrt a))``,
and is then a shot of the start that happens to be marked. So each outcome is exact, and only the
marked mass ``a`` is estimated. If it took ``n`` shots to meet ``h`` marked ones, the estimate is
``(h - 1) / (n - 1)``, which is unbiased. The queries are convex in it, so they come out a little
too high. A search that meets no marked shot fails, which errs in the same direction.
"""

import math
import time

import numpy as np

from feasvqc._ansatz.recentring.base import Biased, Recentring
from feasvqc._core.budget import Budget
from feasvqc._core.compiled import before_deadline
from feasvqc._core.types import Bits
from feasvqc._problems.formulation import Formulation
from feasvqc._search.acceptance import Threshold
from feasvqc._search.state import Point
from feasvqc.gas._recentred.energies import Energies
from feasvqc.gas._recentred.search import Search

_HITS = 8  # with so many, the queries come out about 5% too high
_LIMIT = 24  # times the cap squared: the most shots. A rarer state would be found in 1 search of 7
_FIRST_BATCH, _GROWTH = 64, 3  # shots, and the most by which a batch outgrows all before it
_BATCH_WORK = 2e7  # operations between two looks at the clock
_BATCH_OVERHEAD = 7e4  # the operations of a batch, besides its shots


class BySampling:
    """A `Searcher` that stands in for a device.

    Attributes:
        work: the operations so far, by a count that no clock enters.
        widest: the qubits of the widest circuit that ran, of which there is none.
    """

    def __init__(
        self,
        form: Formulation,
        recentring: Recentring,
        budget: Budget,
        shots: int,
        rng: np.random.Generator,
    ) -> None:
        self._budget, self._shots, self._rng = budget, shots, rng
        self._energies = Energies(form.energy, form.ansatz.num_variables)
        self._shot_work = recentring.shot_work + self._energies.shot_work
        self._search_work = recentring.bias_work + self._energies.centre_work
        self._is_compiled = False
        self.work, self.widest = 0.0, 0
        self._drawn, self._infeasible, self._seconds = 0, 0, 0.0

    @property
    def infeasible_share(self) -> float | None:
        """The dead ends among the shots that were drawn."""
        return self._infeasible / self._drawn if self._drawn else None

    @property
    def shot_seconds(self) -> float | None:
        """The time to draw and score a shot, without compilation."""
        return self._seconds / self._drawn if self._drawn else None

    def work_of(self, cap: int, failing: float) -> float:
        """About that of a search, if this share of them fail."""
        shots = _LIMIT * cap**2 * (0.3 + 0.7 * failing)
        return self._search_work + 3 * _BATCH_OVERHEAD + shots * self._shot_work

    def plain(self, start: Biased) -> list[Bits]:
        """Measure without rotations."""
        self._budget.require(1, self._shots)
        flips = start.draw(self._shots, self._rng)
        self._budget.spend(1, self._shots)
        return [flips.bits(start.centre, shot) for shot in range(self._shots)]

    def search(self, start: Biased, known: float | None, threshold: Threshold, cap: int) -> Search:
        """``known`` is the energy of the start's centre, if that is at hand."""
        scores = self._energies.around(start.centre, known)
        if not self._is_compiled:
            before_deadline(lambda: scores(start.draw(1, self._rng)))
            self._is_compiled = True

        hits, seen, limit, begun = list[Point[Bits]](), 0, _LIMIT * cap**2, time.perf_counter()
        count = 0
        while count < _HITS and seen < limit:
            wanted = 1.2 * seen * (_HITS / count - 1) if count else _GROWTH * seen
            batch = int(
                min(max(wanted, _FIRST_BATCH), limit - seen, 1 + _BATCH_WORK / self._shot_work)
            )
            self._budget.check_time()
            flips = start.draw(batch, self._rng)
            energies = scores(flips)
            violations = np.zeros(len(energies)) if flips.violations is None else flips.violations
            marked = np.flatnonzero(threshold.marks(energies, violations))[: _HITS - count]
            for shot in marked[: self._shots - len(hits)].tolist():
                hits.append(Point(flips.bits(start.centre, shot), energies[shot], violations[shot]))
            count += len(marked)
            seen += int(marked[-1]) + 1 if count == _HITS else len(energies)
            self._drawn += len(energies)
            self._infeasible += int(np.count_nonzero(violations))
            self.work += _BATCH_OVERHEAD + len(energies) * self._shot_work
        self._seconds += time.perf_counter() - begun
        self.work += self._search_work
        mass = (count - 1) / (seen - 1) if count == _HITS else count / seen
        return self._emulated(mass, hits, seen / count if count else None)

    def _emulated(self, mass: float, hits: list[Point[Bits]], shots: float | None) -> Search:
        angle = math.asin(math.sqrt(mass))

        def measure(rotations: int) -> Point[Bits] | None:
            spent = 1, self._shots, rotations * self._shots
            self._budget.require(*spent)
            self._budget.spend(*spent)
            successes = self._rng.binomial(self._shots, math.sin((2 * rotations + 1) * angle) ** 2)
            return min(hits[:successes], key=lambda hit: (hit.violation, hit.energy), default=None)

        return Search(measure, shots)
