"""Solutions that give each row of a table a column."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap

from feasvqc._core.types import Floats, Name, Solution
from feasvqc._problems.base import Problem
from feasvqc._problems.kinds.assignment import Assignment
from feasvqc._problems.kinds.generalized_assignment import GeneralizedAssignment
from feasvqc._problems.kinds.linked import LinkedProblem
from feasvqc._problems.kinds.qap import QAP
from feasvqc._problems.kinds.set_cover import SetCover
from feasvqc.plots import _style as style

_SHADES = LinearSegmentedColormap.from_list("costs", ["#f4f8fb", "#7fb2d4"]).with_extremes(
    bad=style.GREY
)
_MAX_WRITTEN = 12  # columns, and twice as many rows, whose cells have room for a number
_MAX_FRAMED = 60  # rows or columns; a smaller cell is marked by a dot
_CORNERS = 0.5 * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])


def assignment(problem: Assignment, solution: Solution | None, ax: Axes) -> str:
    _draw_grid(ax, problem.costs, problem.jobs, problem.workers, _cells(solution))
    _name_axes(ax, problem)
    return "Assignment of cost"


def agents(problem: GeneralizedAssignment, solution: Solution | None, ax: Axes) -> str:
    names: Sequence[Name] = problem.agents
    if solution is not None:
        loads = zip(names, problem.loads(solution), problem.capacity, strict=True)
        names = [f"{name} ({_short(used)}/{_short(most)})" for name, used, most in loads]
    _draw_grid(ax, problem.costs, problem.jobs, names, _cells(solution))
    _name_axes(ax, problem, "" if solution is None else "load/capacity")
    return "Assignment of cost"


def cover(problem: SetCover, solution: Solution, ax: Axes) -> str:
    """A row for each chosen set, with a mark under each of its elements."""
    chosen = np.flatnonzero(solution).tolist()
    column = {str(element): index for index, element in enumerate(problem.elements)}
    cells = [(column[str(e)], row) for row, index in enumerate(chosen) for e in problem.sets[index]]
    columns, rows = np.transpose(cells)
    repeated = np.bincount(columns)[columns] > 1
    size = float(np.clip(200 / max(len(column), len(chosen)), 1.5, 12))
    for marked, colour in ((~repeated, style.BLUE), (repeated, style.ORANGE)):
        ax.plot(columns[marked], rows[marked], "s", color=colour, markersize=size)
    style.name_ticks(ax.xaxis, problem.elements)
    style.name_ticks(ax.yaxis, [problem.names[index] for index in chosen])
    ax.set(xlim=(-0.5, len(column) - 0.5), ylim=(len(chosen) - 0.5, -0.5), ylabel="chosen set")
    ax.set_xlabel("element\n(orange: covered more than once)" if repeated.any() else "element")
    ax.grid(color=style.PALE, linewidth=0.5)
    return f"{len(chosen):,} of {len(problem.sets):,} sets, at cost"


def qap(problem: QAP, solution: Solution | None, ax: Axes) -> str:
    costs = _flow_costs(problem, solution)
    _draw_grid(ax, costs, problem.facilities, problem.locations, _cells(solution))
    _name_axes(ax, problem, "the cost of a facility's flows, were it swapped to there")
    return "Assignment of cost"


def shifts(problem: LinkedProblem, plan: Solution | None, ax: Axes) -> str:
    _draw_linked(ax, problem, plan)
    return "Assignment of cost"


def facilities(problem: LinkedProblem, plan: Solution | None, ax: Axes) -> str:
    _draw_linked(ax, problem, plan)
    opened = 0 if plan is None else len(plan[1])
    return f"{opened:,} of {len(problem.columns):,} facilities open, at cost"


def _cells(columns: Sequence[int] | None) -> list[tuple[int, int]]:
    return [] if columns is None else [(column, row) for row, column in enumerate(columns)]


def _draw_linked(ax: Axes, problem: LinkedProblem, plan: Solution | None) -> None:
    """The costs above a row of fees. The columns that are not paid for are faded."""
    rows, width = problem.costs.shape
    chosen, paid = (None, ()) if plan is None else plan
    cells = _cells(chosen) + [(column, rows) for column in paid]
    costs = np.vstack([problem.costs, problem.fees])
    shades = np.vstack([_spread(problem.costs), _spread(problem.fees)])
    names = (*problem.rows, f"{problem.fee_name} cost")
    _draw_grid(ax, costs, names, problem.columns, cells, shades)
    ax.axhline(rows - 0.5, color=style.INK, linewidth=1)
    if plan is not None:
        veil = np.ones((1, width, 4))
        veil[0, :, 3] = np.where(np.isin(np.arange(width), paid), 0, 0.65)
        extent = (-0.5, width - 0.5, rows + 0.5, -0.5)
        ax.imshow(veil, extent=extent, aspect="auto", interpolation="nearest", zorder=3.5)
    remark = f"faded: not {problem.solution_type._fields[1]}" if len(paid) < width else ""
    _name_axes(ax, problem, remark)


def _draw_grid(
    ax: Axes,
    costs: Floats,
    rows: Sequence[Name],
    columns: Sequence[Name],
    chosen: list[tuple[int, int]],
    shades: Floats | None = None,
) -> None:
    shades = _spread(costs) if shades is None else shades
    ax.imshow(shades, _SHADES, vmin=0, vmax=1, aspect="auto", interpolation="nearest")
    centres = np.array(chosen, dtype=float).reshape(-1, 2)
    if max(costs.shape) <= _MAX_FRAMED:
        squares = list(centres[:, None] + _CORNERS)
        ax.add_collection(PolyCollection(squares, color=style.ORANGE, lw=0), autolim=False)
    else:
        ax.plot(*centres.T, "s", markersize=2, color=style.RED, clip_on=False)
    if len(columns) <= _MAX_WRITTEN and len(rows) <= 2 * _MAX_WRITTEN + 2:
        texts = {cell: _short(cost) for cell, cost in np.ndenumerate(costs)}
        letters = len(columns) * (max(map(len, texts.values())) + 2)
        size = min(10, 520 / letters, 200 / len(rows))
        for (row, column), text in texts.items():
            weight = "bold" if (column, row) in chosen else "normal"
            ax.text(column, row, text, ha="center", va="center", fontsize=size, weight=weight)
    style.name_ticks(ax.xaxis, columns)
    style.name_ticks(ax.yaxis, rows)
    ax.set(xlim=(-0.5, len(columns) - 0.5), ylim=(len(rows) - 0.5, -0.5))
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)


def _name_axes(ax: Axes, problem: Problem, remark: str = "") -> None:
    rows, columns = problem.headings
    ax.set(xlabel=f"{columns}\n({remark})" if remark else columns, ylabel=rows)


def _short(cost: float) -> str:
    if not np.isfinite(cost):
        return "\u00d7"
    return f"{cost:.0f}" if 1000 <= abs(cost) < 1e7 else f"{cost:.4g}"


def _spread(costs: Floats) -> Floats:
    """Costs from 0 to 1, and NaN for forbidden pairs."""
    allowed = np.isfinite(costs)
    known = costs[allowed] if allowed.any() else np.zeros(1)
    return np.where(allowed, (costs - known.min()) / (np.ptp(known) or 1.0), np.nan)


def _flow_costs(problem: QAP, solution: Solution | None) -> Floats:
    """For each facility and location, the cost of its flows after a swap that puts it there."""
    places = np.arange(len(problem.flow)) if solution is None else np.array(solution)

    def after_swaps(flow: Floats, distance: Floats) -> Floats:
        between = distance[np.ix_(places, places)]  # [i, j] for facilities
        own = np.diag(between)
        others = flow - np.diag(np.diag(flow))
        total = others @ between.T + others.T @ between + np.outer(np.diag(flow), own)
        total += others * (between.T - own) + others.T * (between - own)  # the partner moves too
        return total[:, places.argsort()]

    blocked = np.isinf(problem.distance)
    costs = after_swaps(problem.flow, np.where(blocked, 0, problem.distance))
    if blocked.any():
        blocked_flows = after_swaps((problem.flow != 0).astype(float), blocked.astype(float))
        costs[blocked_flows > 0] = np.inf
    return costs
