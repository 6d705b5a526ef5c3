"""Graphs from tables: lists of edges, and adjacency matrices."""

import re
from typing import NamedTuple

import numpy as np

from feasvqc._core.types import Floats, Ints
from feasvqc._core.wording import counted
from feasvqc._io.benchmarks.dimacs import graph_problem
from feasvqc._io.notes import note
from feasvqc._io.options import Options
from feasvqc._io.tables.columns import has_headings
from feasvqc._io.tables.grid import DIAGONAL_MARKS, Grid, GridRow, is_text
from feasvqc._io.tables.lists import Table, find_table, infer_table
from feasvqc._io.tables.matrix import mirrored, read_square
from feasvqc._io.tables.pairs import numbered
from feasvqc._io.tables.roles import Role, TableForm, may_number_rows
from feasvqc._io.tables.sizes import without_size_line
from feasvqc._io.tables.vocabulary import means, stem
from feasvqc._io.text import shown
from feasvqc._problems.base import Problem
from feasvqc._problems.inputs import Names

ENDS = (Role("from", ("from",), "keys"), Role("to", ("to",), "keys"))
LENGTHS = ("length", "cost", "value", "time")
_EDGES = TableForm("an edge list", (*ENDS, Role("weight", LENGTHS, optional=True)), ordered=True)


class EdgeTable(NamedTuple):
    ends: Ints  # one row (u, v) an edge
    weights: Floats
    size: int
    vertices: Names | None


def read_maxcut(grid: Grid, options: Options) -> Problem:
    ends, weights, size, vertices = read_graph(grid, options)
    if repeats := len(ends) - len(np.unique(np.sort(ends), axis=0)):
        note(f"the weights of edges that are listed again ({repeats:,}) were added up")
    return graph_problem("maxcut", ends, weights, size, options, vertices)


def read_coloring(grid: Grid, options: Options) -> Problem:
    ends, weights, size, vertices = read_graph(grid, options)
    return graph_problem("coloring", ends, weights, size, options, vertices)


def read_graph(grid: Grid, options: Options) -> EdgeTable:
    """The graph of an edge list or of an adjacency matrix."""
    grid = grid if "header" in options else grid.without_counted_sides()
    unheaded = options.peek("header") in ("none", "left")
    table = None if unheaded else find_table(grid, _EDGES, options)
    if table is None and _is_adjacency(grid.without_title(), options):
        return _from_matrix(grid, options)
    stated = range(0)
    if table is None:
        grid, stated = without_size_line(grid, options)
        table = _unlabelled(grid, options.without("header") if stated else options)
    table = table.accepted("edges", options)
    ends, names = numbered(table.keys("from", "to"))
    if stated:  # it may count vertices without edges
        ends, names = np.array(names, dtype=np.intp)[ends] - stated.start, tuple(stated)
    _require_single_vertices(names)
    grid.account.say(counted(len(names), "vertices"))
    weights = table.numbers("weight") if table.columns("weight") else np.ones(len(table.rows))
    return EdgeTable(ends.reshape(-1, 2), weights, len(names), names)


def _require_single_vertices(names: Names) -> None:
    """Refuse a cell that lists neighbours, which would become a vertex of its own."""
    known = set(map(str, names))
    for name in map(str, names):
        parts = re.split(r" ?[,;|] ?", name)
        if len(parts) > 1 and known.issuperset(parts):
            raise ValueError(f"{shown(name)} lists several vertices; give each edge its own row")


def _from_matrix(grid: Grid, options: Options) -> EdgeTable:
    values, vertices, *_ = read_square(grid, options, "adjacencies")
    values = mirrored(values)
    values = np.where(np.isnan(values), 0, values)
    if (values != values.T).any():
        raise ValueError(
            "an adjacency matrix must be symmetric, or fill only one triangle; for an edge list, "
            "give --columns from=COLUMN,to=COLUMN"
        )
    ends = np.argwhere(np.triu(values))
    grid.account.say(f"an adjacency matrix of {counted(len(values), 'vertices')}")
    return EdgeTable(ends, values[tuple(ends.T)], len(values), vertices)


def _is_adjacency(grid: Grid, options: Options) -> bool:
    """Whether the first row repeats the first column, as names or as symmetric entries."""
    choice = options.peek("columns") or ()
    roles = {role for role, _ in choice}
    if roles - {"ignore"}:
        return len(choice) > 4 if roles == {None} else "name" in roles
    rows, columns = grid.rows, grid.columns()
    across = [rows[0].at(column) for column in columns]
    down = [row.at(columns[0]) for row in rows]
    if len(columns) > 3:
        texts = sum(is_text(cell) for cell in rows[-1].cells if cell not in DIAGONAL_MARKS)
        named = rows[0].is_words() and not set(rows[-1].filled()).isdisjoint(across)
        square = abs(len(down) - len(across)) < 2
        return named or (square and texts < 2)
    named = across[1:] == down[1:] and not any(map(is_text, rows[-1].cells[columns[0] + 1 :]))
    named = named and (across[0] == "" or is_text(across[0]))
    return len(across) == 3 and (named or _is_bare_matrix(rows, columns))


def _is_bare_matrix(rows: list[GridRow], columns: range) -> bool:
    """Whether three columns are a hollow matrix, symmetric or a triangle, under any names."""
    rows = rows[rows[0].is_words() and len(rows) == 4 :]
    if len(rows) != 3:
        return False
    cells = [[row.at(column) or "0" for column in columns] for row in rows]
    upper = [cells[i][j] for i, j in ((0, 1), (0, 2), (1, 2))]
    lower = [cells[j][i] for i, j in ((0, 1), (0, 2), (1, 2))]
    hollow = all(cells[i][i] == "0" for i in range(3))
    return hollow and (upper == lower or ["0"] * 3 in (upper, lower))


def _unlabelled(grid: Grid, options: Options) -> Table:
    if options.use("transpose"):
        grid = grid.without_captions().transposed()
    wide = len(grid.without_captions().columns()) > 2
    if wide and len(grid.without_title().rows) < len(grid.without_captions().rows):
        headed = None if grid.rows[-1].has_numbers(1) else False
    else:
        choice = options.peek("columns") or ()
        told = "header" in options or any(has_headings(row, choice) for row in grid.rows[:1])
        headed = not told and _has_header(grid.without_captions())
    table = infer_table(grid, _EDGES, options, headed)
    if table.head is None and "columns" not in options and table.is_clear():
        for column in table.casting.free:
            if not column.counts():
                raise ValueError(
                    f"an edge list has two columns of vertices and perhaps one of weights, but "
                    f"this table has more; label them, {_EDGES.usage()}, or check --delimiter"
                )
        for column in filter(may_number_rows, table.columns("weight")):
            note(f"{column} counts up, but was read as weights; --columns 1,2 leaves it out")
    return table


def _has_header(grid: Grid) -> bool:
    head, *rows = grid.rows
    columns = grid.columns()
    if len(columns) > 2:  # a heading stands above numbers
        above_numbers = any(
            is_text(head.at(c)) and not is_text(grid.rows[-1].at(c)) for c in columns
        )
        indexed = head.start() > columns[0]
        return all(map(is_text, head.filled())) and (above_numbers or indexed or not rows)
    first = [head.at(column) for column in columns]
    ends = [row.at(column) for row in rows for column in columns]
    flags = "give --header top to skip it, or --header none to read it as an edge"
    if all(cell.isdecimal() and len(cell) < 19 for cell in first + ends):
        return False
    if not rows or set(first) & set(ends):
        return False
    if not any(map(is_text, ends)):
        return all(map(is_text, first))
    series = stem(first[0]) == stem(first[-1]) and stem(first[0]) not in {"", *map(stem, ends)}
    if series or means(first[-1], "conflicts"):  # Person 1, Person 2; or Exam, Clashes with
        return True
    doubt = f"{grid.place(head)} may be a header, as its names are on no other edge"
    if len(set(ends)) < len(ends):
        raise ValueError(f"{doubt}; {flags}")
    note(f"{doubt}; it was read as an edge, so give --header top if it is none")
    return False
