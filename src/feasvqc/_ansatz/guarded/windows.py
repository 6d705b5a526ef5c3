"""The circuit that a descent starts from: its order of induction, and its probabilities.

Around an incumbent, most steps come first and repeat the incumbent for certain. The others form
the *window*. Only they need to be sampled, so a shot costs the same in a problem of any size.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from feasvqc._ansatz.guarded.prices import Prices
from feasvqc._ansatz.guarded.tables import Runs, Tables, spans
from feasvqc._core.types import Floats, Ints, Mask

if TYPE_CHECKING:
    from feasvqc._ansatz.guarded.ansatz import GuardedAnsatz

_FOLLOWERS = 32  # steps that may take up what the leaders give up; or as many as those
_FIRST, _LATER = 0.8, 0.7  # starting probabilities: of a step's favourite, and of each other option
_CHANGES = 4  # steps of a whole circuit that pass over their favourite, on average


class Shot(NamedTuple):
    """A measurement: the option of each step, and the slack that they leave in each guard."""

    options: Ints
    slack: Ints
    tag: int  # a hash of the options


class StepWindow(NamedTuple):
    """Steps in their order, with their options in theirs, after those that ``around`` fixes."""

    order: Ints
    steps: Runs
    probabilities: Floats  # of taking each of steps.items, if it is free
    slack: Ints  # before the first of them
    around: Shot | None


class Draw(NamedTuple):
    """The settings of one window; `GuardedDescent` explains them."""

    noise: float
    width: float
    changes: float


@dataclass
class MeritWindows:
    """Makes windows. An option's *merit* is its priced cost, negated, with Gumbel noise."""

    tables: Tables
    prices: Prices
    rng: np.random.Generator

    def __post_init__(self) -> None:
        self._is_bit = ~self.tables.value[self.tables.step_starts[1:] - 1]

    def given(self, params: Floats) -> StepWindow:
        """The plan's own order, at these angles."""
        tables = self.tables
        probabilities = np.sin(params[tables.bit] / 2) ** 2
        order = np.arange(tables.num_steps)
        return StepWindow(order, tables.steps, probabilities, tables.capacity, None)

    def whole(self, draw: Draw) -> StepWindow:
        """All steps, each with its cheapest option as the favourite, the most deserving first."""
        tables, merit = self.tables, self._merit(draw)
        preference = self._preference(merit)
        favourites = np.lexsort((-preference, tables.step_of))[tables.step_starts[:-1]]
        order = np.argsort(self._reduced_merit(merit, favourites))
        first = np.full(len(order), 1 - min(1 - _FIRST, _CHANGES / len(order)))
        return self._window(order, preference, first, tables.capacity, None)

    def around(self, incumbent: Shot, draw: Draw, leave: bool = False) -> StepWindow:
        """Leaders, which mostly repeat the incumbent, and then followers, which try for a gain.

        A leader is a one-hot step, or a bit at the value that the objective likes: a change there
        makes room. A follower has a cheaper option that may fit once the leaders have changed.
        With ``leave``, the first leader changes wherever it can.
        """
        tables, cost, held = self.tables, self.prices.cost, incumbent.options
        merit = self._merit(draw)
        reduced = self._reduced_merit(merit, held)

        may_lead = ~self._is_bit | (cost[held] <= tables.least(cost))
        leaders = _highest(reduced, may_lead if may_lead.any() else ~may_lead, int(draw.width))
        self.rng.shuffle(leaders)
        slack = incumbent.slack + tables.used_by(held[leaders])

        gains = cost <= cost[held][tables.step_of]
        gains[held] = False
        gains[tables.user[tables.amount > slack[tables.guard]]] = False
        may_follow = np.zeros(tables.num_steps, dtype=bool)
        may_follow[tables.step_of[gains]] = True
        may_follow[leaders] = False
        followers = _highest(reduced, may_follow, max(_FOLLOWERS, len(leaders)))
        if (incumbent.slack < 0).any():
            # No angle can make these steps repeat themselves, since their options may be closed.
            culprits = np.intersect1d(held, tables.user[incumbent.slack[tables.guard] < 0])
            followers = np.union1d(followers, np.setdiff1d(tables.step_of[culprits], leaders))
        followers = followers[np.argsort(-reduced[followers])]
        slack += tables.used_by(held[followers])

        preference = self._preference(merit)
        preference[held[leaders]] = np.inf
        order = np.concatenate([leaders, followers])
        first = np.full(len(order), _FIRST)
        first[: len(leaders)] = 1 - min(0.5, draw.changes / len(leaders))
        first[0] *= not leave
        return self._window(order, preference, first, slack, incumbent)

    def _merit(self, draw: Draw) -> Floats:
        cost, price, unit = self.prices
        gumbel = -np.log(self.rng.standard_exponential(len(cost)))
        return draw.noise * unit * gumbel - cost - price

    def _preference(self, merit: Floats) -> Floats:
        """A bit prefers what the objective likes, and leaves the rest to its guards."""
        cost, step_of = self.prices.cost, self.tables.step_of
        has_liking = self._is_bit & (cost[self.tables.step_starts[:-1]] != 0)
        return np.where(has_liking[step_of], -cost, merit)

    def _reduced_merit(self, merit: Floats, options: Ints) -> Floats:
        """For each step, how far the best other option's merit exceeds that of ``options``."""
        demerit = -merit
        demerit[options] = np.inf
        return -self.tables.least(demerit) - merit[options]

    def _window(
        self, order: Ints, preference: Floats, first: Floats, slack: Ints, around: Shot | None
    ) -> StepWindow:
        """``first`` is the probability of each step's favourite."""
        steps, is_bit = spans(self.tables.step_starts, order), self._is_bit[order]
        owners, heads = steps.owners, steps.starts[:-1]
        # A bit always tries 1 first. The options of a one-hot step go by preference.
        places = np.where(is_bit[owners], steps.items, -preference[steps.items])
        options = steps.items[np.lexsort((places, owners))]
        leads = preference[options[heads]] >= preference[options[heads + 1]]
        probabilities = np.full(len(options), _LATER)
        probabilities[heads] = np.where(leads, first, 1 - first)
        return StepWindow(order, Runs(options, steps.starts), probabilities, slack, around)


def circuit_of(
    ansatz: "GuardedAnsatz", window: StepWindow, probabilities: Floats
) -> tuple["GuardedAnsatz", Floats]:
    """The whole circuit in the window's order, and its angles at these ``probabilities``."""
    tables, options = ansatz.tables, window.steps.items
    frozen = (ansatz.plan.steps[k] for k in np.setdiff1d(np.arange(tables.num_steps), window.order))
    params = ansatz.params_at(
        tables.bits_of(window.around.options if window.around else options[:0])
    )
    ones = tables.value[options]
    params[tables.bit[options[ones]]] = 2 * np.arcsin(np.sqrt(probabilities[ones]))
    return ansatz.reordered((*frozen, *tables.plan_steps(window.steps))), params


def _highest(values: Floats, among: Mask, count: int) -> Ints:
    indices = among.nonzero()[0]
    if len(indices) <= count:
        return indices
    return indices[np.argpartition(-values[indices], count - 1)[:count]]
