"""What a family of displacements offers for training a window of its induction.

Any order of induction gives the same family of states. So the choices that concern a few places can
be set free while the others stay at an incumbent. Those few are a small circuit of the same family:
its step ``k`` exchanges what place ``k`` holds with what a place before it holds.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from feasvqc._ansatz.windows.tables import Term
from feasvqc._core.types import Bits, Floats, Ints

CANDIDATES = 24  # the cheapest partners of each row, among which a window's walks move
_MEAN_RANK = 4.0  # of the partner that a walk takes
_COMPARED = 5  # the partners whose costs set a row's unit
_CHUNK = 256  # rows that are ranked at a time, to bound the memory


class Batch(NamedTuple):
    """Windows of one size. The first axis of each array runs over them.

    Attributes:
        owners: the incumbent on which each is opened.
        places: its places, in the order of induction.
        items: what they hold before the first step.
        held: the index into ``items`` of what each place holds in the incumbent.
        picks: the outcomes of its choices that give ``held``.
        units: the size of a typical small change of its energy.
        ceilings: in a linear energy, what a place's cost counts as at most, above the cheapest.
        terms: the energy that it trains on, in those units and up to a constant.
    """

    owners: Ints
    places: Ints
    items: Ints
    held: Ints
    picks: Ints
    units: Floats
    ceilings: Floats
    terms: tuple[Term, ...]


class Windowing(ABC):
    """Opens the windows of one ansatz and energy as arrays, many at once, for a compiled move.

    A *solution* is a row of integers here, in a form that suits the family. Each window has the
    energy of the one that `Problem.window` opens.

    Attributes:
        size: the places of a window.
        may_stay: whether a step may pick its own place.
        side_by_side: how many windows on one solution seldom get in each other's way.
        always_cuts_off: whether every restart needs cut-off costs, as nearness is not mutual.
        bias_scale: a factor on a descent's biases; low where only many changes together can gain.
        cells: the numbers that the step of one window moves, a measure of its work.
    """

    size: int
    may_stay: bool
    side_by_side: int
    always_cuts_off: bool
    bias_scale: float
    cells: int

    @abstractmethod
    def energy(self, solution: Ints) -> float: ...

    @abstractmethod
    def drawn(self, rng: np.random.Generator) -> Ints:
        """A measurement of the uniform state."""

    def grown(self, rng: np.random.Generator, train: Callable[[Floats], Ints]) -> Ints | None:
        """A solution whose steps were trained one by one, if each leaves a smaller problem solved.

        ``train`` gets a matrix ``c``, and returns the picks. The step that puts ``k`` between ``u``
        and ``v`` adds ``c[u, k] + c[k, v] - c[u, v]``.
        """
        return None

    @abstractmethod
    def solution_of(self, bits: Bits) -> Ints:
        """From a measurement of the whole circuit."""

    @abstractmethod
    def bits_of(self, solution: Ints) -> Bits:
        """Undo `solution_of`."""

    @abstractmethod
    def open(
        self, rng: np.random.Generator, solutions: Ints, owners: Ints, cut_offs: Floats
    ) -> Batch:
        """A random window on each of ``solutions[owners]``.

        A chain of displacements passes through states with one item in an arbitrary place, whose
        cost is the barrier between good solutions. So linear costs are cut off at ``cut_offs``,
        in typical differences between cheap places. That lowers the barrier.
        """

    @abstractmethod
    def rises(self, solutions: Ints, batch: Batch, held: Ints) -> Floats:
        """By how much each window's measurement ``held`` raises its energy, in 64 bits."""

    @abstractmethod
    def lift(
        self, solution: Ints, batch: Batch, window: int, held: Ints, allowed: float
    ) -> tuple[Ints, float] | None:
        """A solution with one window's measurement put in, and the rise of its true energy.

        It is None if changes since the window was opened are in its way, or make an energy with
        flows rise by more than ``allowed``.
        """


def cheapest_partners(costs: Floats) -> tuple[Ints, Floats]:
    """For each row, its cheapest columns in order, and a typical difference between their costs."""
    count = min(CANDIDATES, costs.shape[1])
    chunks = (costs[start : start + _CHUNK] for start in range(0, len(costs), _CHUNK))
    partners = np.vstack([np.argpartition(c, count - 1, axis=1)[:, :count].copy() for c in chunks])
    prices = np.take_along_axis(costs, partners, axis=1)
    partners = np.take_along_axis(partners, prices.argsort(axis=1, kind="stable"), axis=1)
    gaps = np.sort(prices, axis=1) - prices.min(axis=1, keepdims=True)
    smallest = np.where(gaps > 0, gaps, np.inf).min(axis=1)
    usual = np.median(smallest[smallest < np.inf]) if (smallest < np.inf).any() else 1.0
    # The clip keeps ties and the penalties of forbidden pairs from setting a unit.
    return partners, np.clip(gaps[:, : _COMPARED + 1].mean(axis=1), usual / 2, 10 * usual)


def random_ranks(rng: np.random.Generator, shape: tuple[int, ...], count: int) -> Ints:
    """Indices below ``count`` into rows of `cheapest_partners`, mostly low ones."""
    return (_MEAN_RANK * rng.standard_exponential(shape)).astype(np.intp) % count


def first_distinct(visited: Ints, size: int, total: int) -> Ints:
    """For each column of ``visited``, a row of its first ``size`` distinct values.

    Where it has too few, those that follow its first one, modulo ``total``, fill the row.
    """
    following = (visited[0] + np.arange(1, size)[:, None]) % total
    values = np.vstack([visited, following]).T
    count = values.shape[1]
    ordered, times = np.divmod(np.sort(values * count + np.arange(count), axis=1), count)
    times[:, 1:][ordered[:, 1:] == ordered[:, :-1]] = count
    return np.sort(times * total + ordered, axis=1)[:, :size] % total


def pick(rows: Ints, columns: Ints) -> Ints:
    """``rows[k, columns[k]]`` for each ``k``."""
    return rows[np.arange(len(rows))[:, None], columns]
