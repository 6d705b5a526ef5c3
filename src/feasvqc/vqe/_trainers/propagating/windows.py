"""The circuit that a descent starts from: its variables, their order, and their probabilities.

A *selector* is a bit in an equality that picks some of many, such as a one-hot row. Selectors at 0
are free outside the chain too: propagation closes those that the frozen part leaves no room for.
A window sets

1. the first changes of its chain;
2. the variables at the value that the objective likes, which mostly stay;
3. the selectors, the cheapest first, each wanting 1;
4. the other variables, which may move the way that the objective likes.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from feasvqc._ansatz.propagating.ansatz import PropagatingAnsatz
from feasvqc._ansatz.propagating.growth import grow
from feasvqc._ansatz.propagating.kernels import tightened
from feasvqc._ansatz.propagating.plan import PropagatingPlan, Steps
from feasvqc._constraints.system import System
from feasvqc._core.types import Floats, Ints, Mask

_CHAIN, _SELECTOR, _LATER = (
    0.85,
    0.9,
    0.6,
)  # starting probabilities of a step's first option, and others
_DRAWS = 1024  # uniform numbers for one chain


class WindowDraw(NamedTuple):
    """The settings of one window. Each is drawn from a range, on a logarithmic scale."""

    noise: float  # on the merits, in typical costs
    size: float  # of the chain
    changes: float  # among the variables that mostly stay
    picks: float  # of which each link of the chain is the best
    lead: float  # the changes of the chain that come first
    greed: float  # the probability that a variable moves the way that the objective likes
    pricing: float  # at 1 or more, merits are the reduced costs; below, partly the costs
    loyalty: float  # the merit of a selector that is 1 in the incumbent, in typical costs
    caps: float  # at 1 or more, no continuous variable may cost more than it does now
    breadth: float  # the share of the selectors at 0, the cheapest, that are free
    passes: float  # of propagation, up to those of the formulation


# From `picks` on. Each spans what served some model best.
RANGES = (1, 16), (0.5, 4), (0.03, 0.95), (0.1, 3), (0.003, 3), (0.3, 2), (0.03, 3), (2, 32)


class Incumbent(NamedTuple):
    """A shot, with all that windows around it need."""

    values: Ints  # of the integers, above their lower bounds
    ends: Ints  # of all columns
    slack: Ints
    gradient: Floats  # of its energy in the integers


class DiveWindow(NamedTuple):
    plan: PropagatingPlan
    probabilities: Floats  # of taking each option


@dataclass
class ChainWindows:
    """Makes windows. ``prices`` are what the multipliers add to the cost of each integer."""

    ansatz: PropagatingAnsatz
    prices: Floats
    continuous_costs: Floats
    unit: float
    rng: np.random.Generator

    def __post_init__(self) -> None:
        self._rule = rule = self.ansatz.rule
        self._root = tightened(rule.guards, rule.start, rule.passes)
        self._count, self._width = rule.num_integers, rule.guards.width[: rule.num_integers]
        self._is_selector = _selectors(self.ansatz.system)[: self._count]

    def given(self, params: Floats) -> DiveWindow:
        """The plan itself, at these angles."""
        probabilities = np.zeros(len(self._rule.step_of))
        probabilities[self._rule.turned] = np.sin(params / 2) ** 2
        return DiveWindow(self._rule, probabilities)

    def whole(self, gradient: Floats, draw: WindowDraw) -> DiveWindow:
        """All variables. The bits begin at the value that the objective dislikes."""
        lower = self._root[: 2 * self._count : 2]
        nearest_zero = np.clip(-self.ansatz.system.lower[: self._count], lower, self._width)
        centre = np.where(self._width == 1, gradient > 0, nearest_zero) * ~self._is_selector
        return self._window(self._root, centre, gradient, draw, centre[:0], centre[:0])

    def around(self, incumbent: Incumbent, draw: WindowDraw) -> DiveWindow:
        guards, count, values, rng = self._rule.guards, self._count, incumbent.values, self.rng
        merit = np.zeros(len(incumbent.ends))
        merit[1 : 2 * count : 2] = cost = self._priced(incumbent.gradient, draw)
        merit[: 2 * count : 2] = -cost
        room = np.maximum(incumbent.ends - self._root, 0)
        (seeds,) = room[: 2 * count].nonzero()
        if rng.random() < 0.5 and len(lowering := seeds[seeds & 1 == 0]):  # most bits are 0
            seeds = lowering
        is_free = self._is_selector & (values == 0)
        counts = np.append(~is_free, np.zeros(len(guards.width) - count, bool))
        how = max(int(draw.size), 1), max(int(draw.picks), 1), rng.random(_DRAWS)
        seeds = seeds ^ 1 if len(seeds) else np.zeros(1, np.int64)
        chain, shifts = grow(guards, room, incumbent.slack.copy(), merit, counts, seeds, *how)

        chain = chain[chain < count]
        if draw.breadth < 1 and is_free.any():
            place = int(draw.breadth * np.count_nonzero(is_free))
            is_free &= cost <= np.partition(cost[is_free], place)[place]
        radius = np.ceil(self._width[chain] ** rng.random() ** 2).astype(np.int64)
        ends = self._root.copy()
        ends[: 2 * count] = incumbent.ends[: 2 * count]
        ends[1 : 2 * count : 2][is_free] = 0
        ends[2 * chain] -= radius + np.maximum(-shifts[chain], 0)
        ends[2 * chain + 1] -= radius + np.maximum(shifts[chain], 0)
        if draw.caps >= 1:
            (costly,) = self.continuous_costs.nonzero()
            capped = 2 * (count + costly) + (self.continuous_costs[costly] > 0)
            ends[capped] = incumbent.ends[capped]
        ends = np.maximum(ends, self._root)
        ends[::2] = np.minimum(ends[::2], guards.width - ends[1::2])
        start, first = tightened(guards, ends, self._rule.passes), chain[: int(draw.lead)]
        return self._window(start, values, incumbent.gradient, draw, first, shifts[first])

    def _priced(self, gradient: Floats, draw: WindowDraw) -> Floats:
        return gradient + min(draw.pricing, 1) * self.prices

    def _window(
        self,
        start: Ints,
        values: Ints,
        gradient: Floats,
        draw: WindowDraw,
        first: Ints,
        shifts: Ints,
    ) -> DiveWindow:
        lower, upper = start[: 2 * self._count : 2], self._width - start[1 : 2 * self._count : 2]
        (free,) = (lower < upper).nonzero()
        lower, upper, selects = lower[free], upper[free], self._is_selector[free]
        held, liking = np.clip(values[free], lower, upper), -np.sign(gradient[free])
        moves = ~selects & np.where(liking > 0, held < upper, (liking < 0) & (held > lower))
        either = np.where(self.rng.random(len(free)) < 0.5, 1, -1)
        way = np.where(
            held == lower, 1, np.where(held == upper, -1, np.where(moves, liking, either))
        )
        merit = -self._priced(gradient, draw)[free] * np.where(selects, 1, way) / self.unit
        merit += draw.noise * self.rng.gumbel(size=len(free)) + draw.loyalty * selects * held

        tier = np.where(selects, 2, np.where(moves, 3, 1))
        rank, favourite = np.where(tier == 1, merit, -merit), np.where(selects, 1, held + way / 4)
        staying = 1 - min(0.5, draw.changes / max(1, int(np.count_nonzero(tier == 1))))
        probability = np.array([_CHAIN, staying, _SELECTOR, 1 - draw.greed])[tier]
        for place, (variable, shift) in enumerate(zip(first, shifts, strict=True)):
            if (k := free.searchsorted(variable)) < len(free) and free[k] == variable:
                tier[k], rank[k], probability[k] = 0, place, _CHAIN
                favourite[k] = np.clip(values[variable] + shift, lower[k], upper[k])

        order = np.lexsort((rank, tier))
        steps = Steps.of(free[order], lower[order], upper[order], favourite[order])
        probabilities = np.full(len(steps.digit), _LATER)
        probabilities[steps.starts[:-1]] = np.where(
            steps.shift,
            np.maximum(_SELECTOR, staying),
            probability[free.searchsorted(steps.variable)],
        )
        passes = min(int(draw.passes), self._rule.passes)
        return DiveWindow(
            replace(self._rule, start=start, steps=steps, passes=passes), probabilities
        )


def _selectors(system: System) -> Mask:
    """The bits of the equalities with weights of one sign, which take at most half of them."""
    least, most = system.reach()
    is_wide = (system.upper - system.lower > 1).astype(np.int64)
    positive, negative = system.matrix.maximum(0).sum(axis=1), system.matrix.minimum(0).sum(axis=1)
    taken = np.where(positive > 0, system.low - least, most - system.low)
    picks = (system.low == system.high) & ((positive == 0) | (negative == 0))
    picks &= (2 * taken <= most - least) & (abs(system.matrix).sign() @ is_wide == 0)
    return np.bincount(system.matrix[np.flatnonzero(picks)].indices, minlength=len(is_wide)) > 0
