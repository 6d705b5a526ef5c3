"""When a search may stop. The answer depends on the size of the space, and never on its costs."""

import bisect
import math
from collections.abc import Hashable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from feasvqc._core.types import Floats
from feasvqc.gas._ranks import MAX_MEASUREMENTS, Ranking, simulate, success_probability
from feasvqc.gas._schedules import Ladder, Schedule

_GRID = 1500  # masses in each of the two parts of the grid
_FINE_GRID_END = 1e4  # in states
_RUNS = 20_000  # simulated searches, from whose quantile the budget is read
_LEAST_SIMULATED_MISS = 1e-3  # 20 of those runs; a rarer miss takes several rounds


class StoppingRule(NamedTuple):
    """A round ends before it would pass either limit. The schedule starts again in each."""

    steps: int
    queries: float
    rounds: int = 1


def stopping_rule(
    schedule: Schedule, size: float, equal_masses: bool, confidence: float
) -> StoppingRule:
    """What the schedule needs for this probability of the optimum.

    Args:
        size: the inverse of the least probability of a solution.
        equal_masses: whether every probability is an integer multiple of the least.
    """
    if type(schedule) is Ladder:
        return _bounded(schedule, size, equal_masses, 1 - confidence)
    if isinstance(schedule, Hashable):
        return _remembered(schedule, size, 1 - confidence)
    return _simulated(schedule, size, 1 - confidence)


def miss_bound(rotations: Floats, size: float, equal_masses: bool) -> float:
    """The most that fixed counts can miss the optimum, whatever the ties and the first threshold.

    A success at marked mass ``a`` lands at a uniform point of ``[0, a]``, and a tie can only leave
    less marked than that. So, from the last measurement back to the first, on a grid of masses::

        miss(a) = cos^2 miss'(a) + sin^2 (mean over u in [0, a] of max over t <= u of miss'(t))
    """
    middle = min(size, _FINE_GRID_END)
    marked = np.concatenate([np.geomspace(1, middle, _GRID), np.geomspace(middle, size, _GRID)])
    marked = np.unique((marked.round() if equal_masses else marked).clip(max=size))
    widths, mass = np.diff(marked), marked / size
    miss = np.ones(len(marked))
    for count in rotations[::-1]:
        worst = np.maximum.accumulate(miss)
        after_success = np.append(
            0, np.cumsum(widths * (worst[:-1] if equal_masses else worst[1:]))
        )
        miss += success_probability(mass, count) * (after_success / marked - miss)
    return float(miss.max())


@lru_cache(maxsize=256)
def _bounded(ladder: Ladder, size: float, equal_masses: bool, miss: float) -> StoppingRule:
    def rungs(steps: int) -> Floats:
        return np.array([ladder.rung(size, step) for step in range(steps)])

    def is_enough(steps: int) -> bool:
        return miss_bound(rungs(steps), size, equal_masses) <= miss

    most = 16
    while not is_enough(most):
        most *= 2
    steps = bisect.bisect_left(range(most), True, key=is_enough)
    return StoppingRule(steps, math.fsum(rungs(steps)) * (1 + 1e-12))


def _simulated(schedule: Schedule, size: float, miss: float) -> StoppingRule:
    """From runs on distinct costs, with two standard errors to spare."""
    rounds = math.ceil(math.log(miss, _LEAST_SIMULATED_MISS) - 1e-9) or 1
    misses = _RUNS * miss ** (1 / rounds)
    allowed = int(misses - 2 * math.sqrt(misses))
    queries, measurements = simulate(schedule, Ranking(size), _RUNS, np.random.default_rng(0))
    enough = np.sort(queries)[-allowed - 1]
    if enough == math.inf:
        raise ValueError(
            f"this schedule does not reach the confidence within {MAX_MEASUREMENTS:,} "
            "measurements; let its rotations grow faster, or use the ladder"
        )
    return StoppingRule(int(measurements[queries <= enough].max()), float(enough), rounds)


_remembered = lru_cache(maxsize=256)(_simulated)
