"""The picture of a solution, chosen by the name in its problem's ``picture``.

To add one, write a function as `_Drawing` describes, and give it a row in `_PICTURES`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from matplotlib.axes import Axes

from feasvqc._problems.base import Problem
from feasvqc._problems.kinds.restricted import without_rules
from feasvqc._problems.registry import kinds
from feasvqc._results.base import Result
from feasvqc.plots import _grids, _items, _networks
from feasvqc.plots import _style as style

# Draws a problem and its solution, and returns the words that go before the cost in the title.
# Each takes only the problems that name it, so no one type covers their arguments.
_Drawing: TypeAlias = Callable[[Any, Any, Axes], str]
_NO_SOLUTION = "nothing to draw"


class _Picture(NamedTuple):
    draw: _Drawing
    function: str  # the public one that shows it
    needs_solution: bool = False  # if not, it is also drawn with a solution of None


_PICTURES = {
    "assignment": _Picture(_grids.assignment, "assignment"),
    "shifts": _Picture(_grids.shifts, "assignment"),
    "qap": _Picture(_grids.qap, "assignment"),
    "facilities": _Picture(_grids.facilities, "facilities"),
    "agents": _Picture(_grids.agents, "assignment"),
    "cover": _Picture(_grids.cover, "assignment", needs_solution=True),
    "independent-set": _Picture(_networks.independent_set, "graph"),
    "tour": _Picture(_networks.tour, "tour"),
    "routes": _Picture(_networks.routes, "tour"),
    "coloring": _Picture(_networks.coloring, "graph"),
    "cut": _Picture(_networks.cut, "graph"),
    "knapsack": _Picture(_items.knapsack, "items", needs_solution=True),
    "partition": _Picture(_items.partition, "items", needs_solution=True),
    "values": _Picture(_items.values, "items", needs_solution=True),
}


def assignment(result: Result, ax: Axes | None = None) -> Axes:
    """The grid of an assignment, a shift plan or a QAP, with the chosen cells in orange.

    Cells are shaded by their cost. For a QAP that is the cost of the facility's flows if it traded
    places with the one in that location. Forbidden pairs are grey, and workers who are not hired
    are faded. A generalised assignment shows each agent's load and capacity. A set cover shows the
    elements of each chosen set, in orange where they are covered again.

    Args:
        result: of any solver, for one of those problems.
        ax: where to draw. By default, on a new pyplot figure.

    Returns:
        The Axes.
    """
    return _draw_by("assignment", result, ax)


def facilities(result: Result, ax: Axes | None = None) -> Axes:
    """The opened facilities and the customers that each one serves, on the table of costs.

    The opening costs are below it, and closed facilities are faded.

    Args:
        result: of any solver, for a facility location problem.
        ax: where to draw. By default, on a new pyplot figure.

    Returns:
        The Axes.
    """
    return _draw_by("facilities", result, ax)


def tour(result: Result, ax: Axes | None = None) -> Axes:
    """The tour on the cities' coordinates, or on points laid out from their distances.

    It starts at the orange city. In vehicle routing each route has its own colour.

    Args:
        result: of any solver, for a TSP.
        ax: where to draw. By default, on a new pyplot figure.

    Returns:
        The Axes.
    """
    return _draw_by("tour", result, ax)


def graph(result: Result, ax: Axes | None = None) -> Axes:
    """A colouring with its clashing edges marked, or the sides of a cut with its edges marked.

    Clashing edges are red, and cut ones dark. The vertices of an independent set are orange.

    Args:
        result: of any solver, for a problem on a graph.
        ax: where to draw. By default, on a new pyplot figure.

    Returns:
        The Axes.
    """
    return _draw_by("graph", result, ax)


def items(result: Result, ax: Axes | None = None) -> Axes:
    """A bar for each item of a knapsack, number of a partition, or variable of a program.

    A knapsack with several capacities gives the load of its fullest one. Variables whose names
    carry two indices, such as ``x_3_7`` or ``work[Ana,Mon]``, are drawn as a grid.

    Args:
        result: of any solver, for one of those problems or one with the default picture.
        ax: where to draw. By default, on a new pyplot figure.

    Returns:
        The Axes.
    """
    return _draw_by("items", result, ax)


def solution(result: Result, ax: Axes) -> None:
    """Draw the solution of any problem: by its own `draw` if it has one, else by its picture."""
    problem = result.formulation.problem.underlying
    if type(problem).draw is Problem.draw:
        _draw(_picture_of(problem), result, ax)
        return
    style.axes(ax, _title(result, "Cost"))  # first, so that the problem may change it
    if result.solution is None:
        style.note(ax, _NO_SOLUTION)
    else:
        problem.draw(result.solution, ax)


def _picture_of(problem: Problem) -> _Picture:
    if problem.picture not in _PICTURES:
        raise ValueError(
            f"{type(problem).__name__} names the unknown picture {problem.picture!r}; choose one "
            f"of {', '.join(_PICTURES)}, or write the method draw"
        )
    return _PICTURES[problem.picture]


def _draw_by(function: str, result: Result, ax: Axes | None) -> Axes:
    """Draw the result's picture, if it is one that this public function shows."""
    style.require_result(result)
    problem = result.formulation.problem.underlying
    shown = {name for name, picture in _PICTURES.items() if picture.function == function}
    if problem.picture not in shown:
        suitable = (kind for kind, cls in kinds().items() if cls.picture in shown)
        raise ValueError(
            f"plots.{function} draws {' and '.join(suitable)} problems, not {problem.kind}; "
            "plots.save picks the pictures that suit a result"
        )
    return _draw(_PICTURES[problem.picture], result, ax)


def _draw(picture: _Picture, result: Result, ax: Axes | None) -> Axes:
    ax = style.axes(ax, "")
    if result.solution is None and picture.needs_solution:
        style.note(ax, _NO_SOLUTION)
        words = ""
    else:
        problem = result.formulation.problem
        words = picture.draw(problem.underlying, result.solution, ax)
        words = words if problem.underlying is without_rules(problem) else "Objective"
    style.title(ax, _title(result, words))
    return ax


def _title(result: Result, words: str) -> str:
    if result.cost is None:
        return "No feasible solution was measured"
    return f"{words} {style.figure(result.cost)}"
