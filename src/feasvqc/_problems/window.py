"""The small problem that is left when most of a solution is frozen."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from feasvqc._core.types import Ints, Mask, Name, Solution
from feasvqc._objectives.polynomial import Term, variable_of
from feasvqc._problems import inputs

if TYPE_CHECKING:
    from feasvqc._problems.base import Problem

Entries: TypeAlias = Iterable[int]
Lift: TypeAlias = Callable[[Solution], Solution]


@dataclass(frozen=True, eq=False)
class Window:
    """A part of a problem, as a problem of its own, which any solver takes.

    Args:
        problem: the small problem. It has the sense of the whole.
        lift: from a feasible solution of ``problem`` to one of the whole.
        offset: what the frozen part costs: ``problem.cost(x) + offset`` is the cost of ``lift(x)``.
        start: the solution that lifts to the one around which the window was opened, if any does.

    >>> import feasvqc as fq
    >>> jobs = fq.Assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]])
    >>> window = jobs.window((0, 1, 2), free=[0, 1])
    >>> best = fq.gas.solve(window.problem, seed=0)
    >>> window.lift(best.solution), best.cost + window.offset
    ((1, 0, 2), 5.0)
    """

    problem: "Problem"
    lift: Lift
    offset: float = 0.0
    start: Solution | None = None


class ChoiceGrid(NamedTuple):
    """Entry ``k`` of a window moves the ``entries[k]``, and its value ``v`` is ``values[v]``.

    ``whole`` is any solution with the frozen part. It need not be feasible.
    """

    entries: Sequence[Ints] | Ints
    values: Ints
    whole: Solution


@dataclass(frozen=True, eq=False, kw_only=True)
class GridWindow(Window):
    """A window that says where its wires lie in the whole problem, so that rules can follow."""

    grid: ChoiceGrid


def on_grid(window: Window, grid: ChoiceGrid) -> GridWindow:
    return GridWindow(**vars(window), grid=grid)


class NoWindow(ValueError):
    """This kind of problem does not say what is left of it when a solution is frozen."""


def frozen_cost(whole: "Problem", solution: Solution) -> float:
    """The cost of the solution around which a built-in window is opened. It must be feasible."""
    if not type(whole).cost.__module__.startswith("feasvqc."):
        raise NoWindow(f"{type(whole).__name__} has a cost of its own, so it needs its own window")
    return whole.cost(solution)


def entries(what: str, given: Entries, count: int, least: int = 1) -> Ints:
    """Distinct numbers below ``count``, in the order given."""
    listed = list(given) if isinstance(given, Iterable) else given
    chosen = inputs.indices(what, listed, None, count)
    if len(set(chosen.tolist())) < len(chosen):
        raise ValueError(f"{what} lists an entry twice")
    if len(chosen) < least:
        raise ValueError(f"{what} must list at least {least}, not {len(chosen)}")
    return chosen


def names_at(names: Sequence[Name], chosen: Ints) -> list[Name]:
    return [names[index] for index in chosen.tolist()]


def edges_at(edges: Ints, free: Ints, count: int) -> tuple[Ints, Ints, tuple[Mask, Mask]]:
    """The edges between ``free`` vertices, those from one to a frozen one, and which these are.

    The edges come as two rows of ends. A free vertex is numbered by its place in ``free``.
    """
    place = np.full(count, -1)
    place[free] = np.arange(len(free))
    ends = place[edges]
    within, leaving = ends.min(axis=1) >= 0, (ends >= 0).sum(axis=1) == 1
    outward = [ends[leaving].max(axis=1), edges[leaving][ends[leaving] < 0]]
    return ends[within].T, np.array(outward), (within, leaving)


def replaced(solution: Solution, free: Ints, values: Iterable[int]) -> Solution:
    """The solution with these values at the ``free`` entries."""
    whole = list(map(int, solution))
    for entry, value in zip(free.tolist(), values, strict=True):
        whole[entry] = int(value)
    return tuple(whole)


def around(cost: float, small: "Problem", lift: Lift, start: Solution) -> Window:
    """The window in which ``start`` stands for a solution of this ``cost``."""
    return Window(small, checking(small, lift), cost - small.cost(start), start)


def checking(small: "Problem", lift: Lift) -> Lift:
    """``lift``, which refuses what is no feasible solution of ``small``."""

    def checked(solution: Solution) -> Solution:
        if violation := small.violation(solution):
            raise ValueError(violation)
        return lift(solution)

    return checked


def scored_whole(whole: "Problem", window: Window) -> Window:
    """The same solutions under the cost of ``whole``, which has no smaller form."""

    def whole_cost(solution: Solution) -> float:
        return whole.cost(window.lift(solution))

    small = window.problem.with_objective(whole_cost, whole.maximize)
    return replace(window, problem=small, offset=0.0)


def terms_by_variable(terms: Iterable[Term]) -> dict[int, list[Term]]:
    found = defaultdict(list)
    for term in terms:
        for literal in term:
            found[variable_of(literal)].append(term)
    return found


def terms_in(
    terms: Mapping[Term, float],
    terms_of: Mapping[int, list[Term]],
    free: list[int],
    values: list[int],
) -> Iterator[tuple[Term, float]]:
    """The terms that hold a ``free`` variable, with the ``values`` of the others put in."""
    place = {v: k for k, v in enumerate(free)} | {~v: ~k for k, v in enumerate(free)}
    for term in dict.fromkeys(term for variable in free for term in terms_of[variable]):
        frozen = (values[v] if v >= 0 else 1 - values[~v] for v in term if v not in place)
        yield tuple(place[v] for v in term if v in place), terms[term] * math.prod(frozen)
