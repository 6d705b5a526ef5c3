"""Things that cover or exclude others, and jobs that use up their agents."""

import re

import numpy as np

from feasvqc._core.types import Floats, Name
from feasvqc._core.wording import counted
from feasvqc._io.benchmarks.dimacs import graph_problem
from feasvqc._io.notes import forbid_gaps, note, note_lookalikes
from feasvqc._io.options import Options
from feasvqc._io.tables import units
from feasvqc._io.tables.columns import Holds
from feasvqc._io.tables.forms.allocation import suspect_gains
from feasvqc._io.tables.forms.graphs import read_graph
from feasvqc._io.tables.grid import Grid
from feasvqc._io.tables.lists import Table, find_table, read_list
from feasvqc._io.tables.matrix import read_matrix
from feasvqc._io.tables.matrix_parts import Shape
from feasvqc._io.tables.pairs import numbered, pivot, stated_for_each
from feasvqc._io.tables.roles import Role, TableForm
from feasvqc._io.tables.vocabulary import means
from feasvqc._io.text import shown
from feasvqc._problems.base import Problem
from feasvqc._problems.kinds.generalized_assignment import GeneralizedAssignment
from feasvqc._problems.kinds.independent_set import IndependentSet
from feasvqc._problems.kinds.set_cover import SetCover

_COSTS = ("cost", "price", "weight", "value", "time")
_VERTICES = TableForm(
    "a list of vertices",
    (
        Role("conflicts", ("conflicts",), "either", by_contents=False),
        Role("vertex", ("name",), "keys"),
        Role("weight", ("value", "weight", "price"), optional=True),
    ),
)
_SETS = TableForm(
    "a list of sets",
    (
        Role("elements", ("elements",), "either", by_contents=False),
        Role("set", ("set", "name"), "keys"),
        Role("cost", _COSTS, optional=True),
    ),
)
_PAIRS = TableForm(
    "a list of jobs and agents",
    (
        Role("job", ("job",), "keys"),
        Role("agent", ("worker",), "keys"),
        Role("cost", ("cost", "value", "price")),
        Role("usage", ("usage", "time", "weight")),
        Role("capacity", ("limit",), optional=True, by_contents=False),
    ),
)


def read_independent_set(grid: Grid, options: Options) -> Problem:
    """A row for each vertex that lists its conflicts, or any table of a graph."""
    table = _with_lists(grid, _VERTICES, options)
    if table is None:
        ends, weights, size, names = read_graph(grid, options)
        return graph_problem("independent-set", ends, weights, size, options, names)
    table = table.accepted("vertices", options)
    owners, vertices = numbered(table.keys("vertex"))
    position = {str(name): index for index, name in enumerate(vertices)}
    edges = []
    for row, owner, others in zip(table.rows, owners, _lists(table, "conflicts"), strict=True):
        for other in (other for other in others if str(other) not in position):
            raise ValueError(f"{table.grid.place(row)}: {shown(str(other))} has no row of its own")
        edges += [(int(owner), position[str(other)]) for other in others]
    values = _one_for_each(table, "vertex", "weight") if table.columns("weight") else None
    distinct = sorted({(min(edge), max(edge)) for edge in edges})
    return IndependentSet(distinct, values, vertices=vertices)


def read_set_cover(grid: Grid, options: Options) -> Problem:
    """Rows that list a set's elements, all or one at a time; or a matrix of 0 and 1."""
    exact = bool(options.use("exact"))
    table = _with_lists(grid, _SETS, options)
    if table is None:
        return _from_incidence(grid, options, exact)
    table = table.accepted("entries", options)
    owners, names = numbered(table.keys("set"))
    sets: list[list[Name]] = [[] for _ in names]
    for owner, members in zip(owners, _lists(table, "elements"), strict=True):
        sets[owner] += members
    costs = _one_for_each(table, "set", "cost") if table.columns("cost") else None
    problem = SetCover([set(members) for members in sets], costs, exact, names=names)
    note_lookalikes(problem.elements)
    grid.account.say(f"{counted(len(names), 'sets')}, {counted(len(problem.elements), 'elements')}")
    return problem


def _from_incidence(grid: Grid, options: Options, exact: bool) -> Problem:
    """The costs run along the sets. Without any, the corner tells, or the rows are the sets."""
    matrix = read_matrix(grid, options, Shape(extra="cost"))
    costs_in_a_row = any(means(str(name), "cost", "price") for name in matrix.rows or ())
    costs_in_a_column = any(means(str(name), "cost", "price") for name in matrix.columns or ())
    told = costs_in_a_column or "transpose" in options
    turned = costs_in_a_row or options.peek("transpose")
    turned = turned or (means(matrix.corner, "elements") and not told)
    if turned:
        matrix = matrix.transposed()
    if not costs_in_a_row or options.peek("transpose"):
        options.use("transpose")
    values, names, elements, _ = matrix
    priced = [i for i, name in enumerate(elements or ()) if means(str(name), "cost", "price")]
    costs = None
    if priced and elements:
        costs, values = values[:, priced[0]], np.delete(values, priced[0], axis=1)
        elements = elements[: priced[0]] + elements[priced[0] + 1 :]
    values = np.nan_to_num(values, posinf=np.inf)
    if not np.isin(values, (0, 1)).all():
        raise ValueError(
            "a table of sets needs a column labelled 'elements', or must be a matrix of 0 and 1 "
            "with perhaps a line labelled 'cost'; --columns elements=COLUMN names such a column"
        )
    lines = "columns" if turned else "rows"
    grid.account.say(f"{counted(len(values), 'sets')} in {lines}")
    elements = elements or tuple(range(values.shape[1]))
    sets = [{elements[index] for index in np.flatnonzero(row)} for row in values]
    return SetCover(sets, costs, exact, names=names, elements=elements)


def read_generalized_assignment(grid: Grid, options: Options) -> Problem:
    """A row for each allowed pair. An agent's capacity stands in one or more of its rows."""
    table = read_list(grid, _PAIRS, options).accepted("pairs", options)
    cost, usage = (pivot(table, "job", "agent", role) for role in ("cost", "usage"))
    for index in np.flatnonzero(~np.isfinite(table.numbers("usage", gaps=True))):
        if np.isfinite(table.numbers("cost", gaps=True)[index]):
            raise ValueError(f"{table.grid.place(table.rows[index])}: the usage is missing")
    suspect_gains(cost, options)
    capacity: Floats | float
    if "capacity" in options:
        capacity = options.use("capacity")
        if table.columns("capacity"):
            note("--capacity replaces the column of capacities")
    elif table.columns("capacity"):
        factor = units.factor(table.unit("capacity"), table.unit("usage"), "the capacity")
        capacity = units.scaled(_one_for_each(table, "agent", "capacity"), factor)
    else:
        raise ValueError("the agents need a column labelled 'capacity', or --capacity for all")
    return GeneralizedAssignment(
        forbid_gaps(cost.values),
        usage.values,
        capacity,
        jobs=cost.rows,
        agents=cost.columns,
        maximize=options.maximize(),
    )


def _with_lists(grid: Grid, layout: TableForm, options: Options) -> Table | None:
    """The table, if a heading or ``--columns`` names the layout's first role."""
    lists = layout.roles[0]
    headed = any(means(cell, *lists.meanings) for row in grid.rows[:20] for cell in row.cells)
    if not headed and not any(role == lists.name for role, _ in options.peek("columns") or ()):
        return None
    table = find_table(grid, layout, options) or read_list(grid, layout, options)
    # Such a word in the corner of a matrix heads its names.
    first, owner = grid.columns()[0], layout.roles[1].name
    in_corner = any(column.index == first for column in table.columns(lists.name))
    named = any(c.holds is Holds.TEXT for c in table.columns(owner))
    labelled = bool(table.columns(owner)) and owner not in table.casting.guessed
    return None if in_corner and not (named or labelled or "columns" in options) else table


def _lists(table: Table, role: str) -> list[list[Name]]:
    """The names in each cell, split at commas, semicolons or bars; without those, at spaces."""
    cells = [row.at(table.column(role).index).strip("[]{}") for row in table.rows]
    keys = set(map(str, table.keys(table.casting.layout.roles[1].name)))
    marks = "[,;|\n]"
    if not any(re.search(marks, cell) for cell in cells) and not keys >= set(cells) - {""}:
        numbers = all(word.isdecimal() for cell in cells for word in cell.split())
        one_a_row = len(keys) < len(cells)
        marks = " " if numbers or not one_a_row else marks
        if marks == " " and not numbers and any(" " in cell for cell in cells):
            note(f"the {role} were split at spaces; put commas between names that hold a space")
    words = ([word.strip().strip("'\"") for word in re.split(marks, cell)] for cell in cells)
    return [[_as_name(word) for word in line if word not in ("", "-")] for line in words]


def _as_name(word: str) -> Name:
    return int(word) if re.fullmatch("0|[1-9][0-9]{0,17}", word) else word


def _one_for_each(table: Table, key: str, role: str) -> Floats:
    """The number that stands in one or more of the rows of each name."""
    found, names = stated_for_each(table, key, role, f"a second {role}")
    for index in np.flatnonzero(np.isnan(found))[:1]:
        raise ValueError(f"the {role} of {shown(str(names[index]))} is empty")
    return found
