"""Vehicle routing from a list of stops, with their coordinates and demands."""

from dataclasses import replace

import numpy as np

from feasvqc._core.types import Mask
from feasvqc._io.options import Options
from feasvqc._io.tables.forms.arguments import read_arguments
from feasvqc._io.tables.forms.items import (
    CAPACITY,
    one_capacity,
    with_capacity_column,
    without_limits,
)
from feasvqc._io.tables.forms.tours import GLOBE, PLANE, from_points
from feasvqc._io.tables.grid import SHORT_TITLE, Grid
from feasvqc._io.tables.lists import Table, find_table, infer_table
from feasvqc._io.tables.roles import Role
from feasvqc._io.tables.vocabulary import mentions
from feasvqc._problems.base import Problem
from feasvqc._problems.kinds.routing import VehicleRouting

_DEMAND = Role("demand", ("order", "weight", "usage"))
_ON_GLOBE, _IN_PLANE = (
    replace(points, what="a list of stops", roles=(*points.roles, _DEMAND, CAPACITY))
    for points in (GLOBE, PLANE)
)


def find_stops(grid: Grid, options: Options) -> Table | None:
    """The table whose headings name coordinates."""
    for layout in (_ON_GLOBE, _IN_PLANE):
        table = find_table(grid, layout, options)
        if table and {role.name for role in layout.roles[:2]}.isdisjoint(table.casting.guessed):
            return table
    return None


def read_routing(grid: Grid, options: Options) -> Problem:
    """The stops, or else the arguments of the problem."""
    body, limits = without_limits(grid)
    table = find_stops(body, options)
    words = {role or heading for role, heading in options.peek("columns") or ()}
    if table is None and words & {"lat", "x"}:
        table = infer_table(body, _IN_PLANE if "x" in words else _ON_GLOBE, options)
    if table is None:
        cells = words.union(*(row.cells for row in grid.rows[:SHORT_TITLE]))
        if any(cell.casefold().startswith("distance") for cell in cells):
            return read_arguments(VehicleRouting, grid, options)
        raise ValueError(
            "a list of stops needs the columns x, y and demand, or lat, lon and demand; label "
            "them, or give --columns name,x,y,demand"
        )
    table, in_column = with_capacity_column(table)
    table = table.accepted("stops", options)
    capacity = one_capacity(table, limits + in_column, options, "demand")
    demand, (distance, names, points) = table.numbers("demand", gaps=True), from_points(table)
    depot = _depot(table, np.nan_to_num(demand) == 0)
    order = [depot, *(stop for stop in range(len(demand)) if stop != depot)]
    for stop in (stop for stop in order[1:] if not 0 <= demand[stop] <= capacity):
        place = table.grid.place(table.rows[stop], table.column("demand").index)
        raise ValueError(f"{place}: a demand must be from 0 to the capacity, {capacity:.15g}")
    cities = [names[stop] for stop in order] if names else order
    grid.account.say(f"depot {cities[0]}, capacity {capacity:.15g}")
    return VehicleRouting(
        distance[np.ix_(order, order)],
        np.nan_to_num(demand[order]),
        capacity,
        cities=cities,
        coordinates=None if points is None else points[order],
    )


def _depot(table: Table, is_idle: Mask) -> int:
    """A stop without demand: the only one, the one that is called a depot, or the first row."""
    idle = np.flatnonzero(is_idle).tolist()
    called = [i for i in idle if any(mentions(cell, "facility") for cell in table.rows[i].cells)]
    found = called or ([0] if is_idle[0] else idle)
    if len(found) != 1:
        raise ValueError(
            f"the stops need one depot, with a demand of 0, but {len(found)} rows could be it; put "
            "it first, and name no other stop as a depot"
        )
    return found[0]
