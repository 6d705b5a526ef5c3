"""Independent choices that seldom change. A shot is drawn in time that follows its changes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from feasvqc._ansatz.choices import ChoiceAnsatz
from feasvqc._ansatz.recentring.base import Angles, Biased, Flips
from feasvqc._core.kernels import kernel
from feasvqc._core.types import Bits, Floats, Ints

_CERTAIN = 40.0  # a hazard whose complement, exp(-40), is below the precision of a probability
_MOST_HAZARD = 1.0  # with few choices, each still has to remember the incumbent


class Changes(NamedTuple):
    """The ways to leave a centre, grouped by their choice.

    Attributes:
        starts: the changes of group ``g`` are ``starts[g]:starts[g + 1]``.
        choices: the choice of each group.
        outcomes: that which each change gives it.
        weights: of each change, in proportion to its probability while that is small.
    """

    starts: Ints
    choices: Ints
    outcomes: Ints
    weights: Floats


def biased(
    ansatz: ChoiceAnsatz,
    centre: Bits,
    layout: Callable[[], Ints | None],
    changes: Changes,
    expected: float,
    leave: bool,
    flips: Callable[[Ints, Ints], tuple[Ints, Ints]],
    rng: np.random.Generator,
) -> Biased:
    """The state in which about so many changes are ``expected``.

    A choice changes with the probability ``1 - exp(-hazard)``. ``flips`` turns the changes of each
    shot, as a start for each shot and a list of their numbers, into wires.
    """
    summed = np.concatenate((np.zeros(1), changes.weights.cumsum()))
    bounds = summed[changes.starts]
    totals = bounds[1:] - bounds[:-1]
    hazards = np.minimum(totals * (expected / (summed[-1] or 1)), _MOST_HAZARD)
    if leave and summed[-1]:
        hazards[bounds.searchsorted(rng.random() * summed[-1], side="right") - 1] = _CERTAIN
    reach = hazards.cumsum()

    def draw(shots: int, rng: np.random.Generator) -> Flips:
        return Flips(*flips(*_draw(rng, shots, reach, changes.starts, summed)))

    def angles() -> Angles:
        order = layout()
        (kept,) = ansatz.choices((centre if order is None else centre[order])[None])
        p = ansatz.indicator(np.maximum(kept, 0))
        p[changes.choices] *= np.exp(-hazards)[:, None]
        group = np.arange(len(totals)).repeat(np.diff(changes.starts))
        scale = -np.expm1(-hazards) / np.where(totals > 0, totals, 1)
        np.add.at(p, (changes.choices[group], changes.outcomes), scale[group] * changes.weights)
        return Angles(ansatz, ansatz.angles(p), order)

    return Biased(centre, draw, angles)


@kernel
def _draw(
    rng: np.random.Generator, shots: int, reach: Floats, starts: Ints, summed: Floats
) -> tuple[Ints, Ints]:
    """Skip from one changed choice to the next, by exponential steps along the summed hazards."""
    firsts, count = np.zeros(shots + 1, np.intp), 0
    total = reach[-1] if len(reach) else 0.0
    # Room for the mean number of changes, and for the most that one more shot can have.
    drawn, shot = np.empty(shots * int(min(total, 8) + 2) + len(reach), np.intp), 0
    while shot < shots:
        while shot < shots and count + len(reach) <= len(drawn):
            position, group = rng.standard_exponential(), -1
            while position < total:
                group = _first_above(reach, position, group + 1, len(reach) - 1)
                low, high = starts[group], starts[group + 1]
                level = summed[low] + rng.random() * (summed[high] - summed[low])
                drawn[count] = _first_above(summed, level, low + 1, high) - 1
                position, count = reach[group] + rng.standard_exponential(), count + 1
            shot += 1
            firsts[shot] = count
        if shot < shots:
            drawn = np.concatenate((drawn, drawn))
    return firsts, drawn[:count]


@kernel
def _first_above(values: Floats, level: float, first: int, last: int) -> int:
    """Among ascending values, or else ``last``. It has no branch that could be mispredicted."""
    count = last - first + 1
    while count > 1:
        half = count >> 1
        first += half * (values[first + half - 1] <= level)
        count -= half
    return first
