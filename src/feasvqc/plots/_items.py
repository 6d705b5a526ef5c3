"""Solutions that give each item a value: knapsacks, partitions, and any problem at all."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from feasvqc._core.types import Floats, Mask, Name, Solution
from feasvqc._problems.base import Problem
from feasvqc._problems.kinds.knapsack import Knapsack
from feasvqc._problems.kinds.partition import NumberPartition
from feasvqc.plots import _style as style
from feasvqc.plots._indexed import draw_grid

_MAX_BARS = 200  # more would be too thin to see


class _Group(NamedTuple):
    members: Mask
    colour: str
    label: str = ""


def values(problem: Problem, solution: Solution, ax: Axes) -> str:
    """A bar for each entry of `named`, or a dot under its value if the values are names."""
    named = problem.named(solution)
    entries = list(named.values())
    if not named:
        style.note(ax, "the solution is empty")
    elif all(isinstance(entry, Real) and math.isfinite(entry) for entry in entries):
        if draw_grid(ax, named):
            return "Objective"
        _draw_numbers(ax, list(named), np.array(entries, dtype=float))
    else:
        _draw_names(ax, list(named), [str(entry) for entry in entries])
    keys_heading, values_heading = problem.headings
    ax.set_xlabel(values_heading, **style.LITERAL)
    ax.set_ylabel(keys_heading, **style.LITERAL)
    return "Objective"


def knapsack(problem: Knapsack, solution: Solution, ax: Axes) -> str:
    packed = np.array(solution) == 1
    loads, capacities = np.atleast_1d(problem.weights @ packed, problem.capacity)
    fullest = (loads / np.where(capacities > 0, capacities, np.inf)).argmax()
    what = "weight"
    if problem.resources:
        what = style.name(problem.resources[fullest])
    label = f"packed: {what} {style.figure(loads[fullest])} of {style.figure(capacities[fullest])}"
    groups = [_Group(packed, style.BLUE, label), _Group(~packed, style.PALE, "left out")]
    values, quantity = problem.values.copy(), "value"
    for first, second, value in problem.pairs:
        values[[first, second]] += value / 2 * packed[[second, first]]
        quantity = "value, with half that of its pairs with packed items"
    _draw_items(ax, problem.items, values, groups, quantity)
    return "Packed value"


def partition(problem: NumberPartition, solution: Solution, ax: Axes) -> str:
    numbers = np.array(problem.numbers, dtype=float)
    groups = []
    for side, colour in enumerate((style.BLUE, style.ORANGE)):
        members = np.array(solution) == side
        total = style.figure(numbers[members].sum())
        groups.append(_Group(members, colour, f"side {side}: sum {total}"))
    _draw_items(ax, problem.items, numbers, groups, "number")
    return "The sums differ by"


def _draw_numbers(ax: Axes, keys: Sequence[Name], numbers: Floats) -> None:
    _draw_bars(ax, keys, numbers, [_Group(np.ones(len(keys), dtype=bool), style.BLUE)])
    ax.plot(numbers, range(len(keys)), "|", color=style.BLUE, markersize=6, clip_on=False)
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=not (numbers % 1).any()))


def _draw_names(ax: Axes, keys: Sequence[Name], names: Sequence[str]) -> None:
    columns = {name: column for column, name in enumerate(dict.fromkeys(names))}
    size = 8 if len(keys) <= style.MAX_NAMES else 2
    places = [columns[name] for name in names]
    ax.plot(places, range(len(keys)), "o", color=style.BLUE, markersize=size)
    style.name_ticks(ax.xaxis, list(columns))
    style.name_ticks(ax.yaxis, keys)
    ax.set(xlim=(-0.5, len(columns) - 0.5), ylim=(len(keys) - 0.4, -0.6))
    ax.grid(color=style.PALE, linewidth=0.5)


def _draw_items(
    ax: Axes, names: Sequence[Name], lengths: Floats, groups: list[_Group], quantity: str
) -> None:
    """Bars in groups, under a legend."""
    _draw_bars(ax, names, lengths, groups)
    ax.set(xlabel=quantity, ylabel="item")
    ax.set_ylim(top=-0.5 - 0.1 * len(lengths))  # room for the legend
    for text in ax.legend(loc="upper left", ncols=2, fontsize=9, frameon=False).get_texts():
        text.set(**style.LITERAL)


def _draw_bars(ax: Axes, names: Sequence[Name], lengths: Floats, groups: list[_Group]) -> None:
    for members, colour, label in groups:
        rows = np.flatnonzero(members)
        if len(names) <= _MAX_BARS and len(rows):
            ax.barh(rows, lengths[rows], color=colour, label=label)
        else:  # one artist, however many there are
            ax.hlines(rows, 0, lengths[rows], color=colour, linewidth=0.6, label=label)
    style.name_ticks(ax.yaxis, names)
    ax.set_ylim(len(names) - 0.4, -0.6)
