"""Matrices that are written with one pair in each row, such as ``worker, task, cost``."""

import numpy as np

from feasvqc._core.types import Floats, Ints
from feasvqc._io.limits import MAX_CELLS, require_within
from feasvqc._io.notes import note, note_lookalikes
from feasvqc._io.options import Options
from feasvqc._io.tables.columns import Holds, TableColumn
from feasvqc._io.tables.grid import Grid
from feasvqc._io.tables.lists import Table, find_table, infer_table
from feasvqc._io.tables.matrix import Matrix
from feasvqc._io.tables.roles import TableForm
from feasvqc._io.text import shown
from feasvqc._problems.inputs import Names

_WIDEST = 5  # columns of a list of pairs that only its contents reveal


def find_pairs(grid: Grid, layout: TableForm, options: Options) -> Table | None:
    """The list of pairs, unless the table is a matrix. The layout starts with its two keys."""
    first, second = (role.name for role in layout.roles[:2])
    if len(grid.rows) < 2:
        return None
    if (table := find_table(grid, layout, options)) and table.rows:
        # A matrix may have such headings too, but no row's name comes twice in it.
        keys = table.columns(first) + table.columns(second)
        guessed = set(table.casting.guessed)
        texts = all(column.holds is Holds.TEXT for column in keys)
        labelled = table.is_clear() and not guessed & {first, second} and (texts or not guessed)
        repeats = len(keys) == 2 and not any(column.is_distinct() for column in keys)
        if len(keys) == 2 and not guessed & {first, second}:
            repeats = not all(column.is_distinct() for column in keys if column.is_label())
        if not texts and _has_named_rows(table, keys):
            labelled = repeats = False
        if labelled or repeats or (len(keys) == 2 and all(column.role for column in keys)):
            return table
    if grid.rows[-1].end() > _WIDEST and "columns" not in options:
        return None
    roles = [role for role, _ in options.peek("columns") or () if role]
    if not all(map(layout.role_called, roles)):
        return None
    table = infer_table(grid, layout, options)
    keys = table.columns(first) + table.columns(second)
    if len(keys) == 2 and all(column.role for column in keys):
        return table
    if not table.is_clear() or any(column.is_distinct() for column in keys):
        return None
    pairs = set(zip(*(column.cells() for column in keys), strict=True))
    every_pair = len(set(keys[0].cells())) * len(set(keys[1].cells()))
    texts = all(column.holds is Holds.TEXT for column in keys)
    if texts or len(pairs) == len(table.rows) == every_pair:
        reading = f"{shown(str(keys[0]))} as the {first} and {shown(str(keys[1]))} as the {second}"
        if {first, second} <= set(table.casting.guessed) and "columns" not in options:
            note(f"the table was read as pairs, with {reading}; --columns changes that")
        return table
    return None


def _has_named_rows(table: Table, keys: list[TableColumn]) -> bool:
    beside_data = keys if any(column.holds is Holds.NUMBERS for column in keys) else []
    leading = [c for c in table.casting.free + beside_data if c.index == table.rows[0].start()]
    return any(column.holds is Holds.TEXT and column.is_distinct() for column in leading)


def numbered(labels: Names) -> tuple[Ints, Names]:
    """The position of each label, and the names. Integers are sorted; others keep their order."""
    names = tuple(sorted(set(labels)) if isinstance(labels[0], int) else dict.fromkeys(labels))
    note_lookalikes(names)
    position = {name: index for index, name in enumerate(names)}
    return np.array([position[label] for label in labels], dtype=np.intp), names


def pivot(table: Table, down: str, across: str, entry: str) -> Matrix:
    """The matrix of one role's numbers, with NaN for each pair that is not listed."""
    rows, row_names = numbered(table.keys(down))
    columns, column_names = numbered(table.keys(across))
    shape = (len(row_names), len(column_names))
    values = scattered(table, np.column_stack([rows, columns]), table.numbers(entry, True), shape)
    return Matrix(values, row_names, column_names, table.column(entry).heading)


def scattered(table: Table, pairs: Ints, entries: Floats, shape: tuple[int, int]) -> Floats:
    """A matrix with each row's entry at its pair, and NaN elsewhere. No pair may repeat."""
    require_within(shape[0] * shape[1], MAX_CELLS, "pairs, with those that are not listed")
    _, firsts = np.unique(pairs[:, 0] * shape[1] + pairs[:, 1], return_index=True)
    if len(firsts) < len(pairs):
        row = table.rows[np.setdiff1d(np.arange(len(pairs)), firsts)[0]]
        first, second = (row.at(table.column(r.name).index) for r in table.casting.layout.roles[:2])
        pair = f"the pair {shown(first)}, {shown(second)}"
        raise ValueError(f"{table.grid.place(row)}: {pair} is listed twice")
    values = np.full(shape, np.nan)
    values[pairs[:, 0], pairs[:, 1]] = entries
    return values


def stated_for_each(table: Table, key: str, role: str, conflict: str) -> tuple[Floats, Names]:
    """The number that stands in one or more of the rows of each name, or NaN; and the names.

    ``conflict`` says what a name has, if its rows disagree.
    """
    owners, names = numbered(table.keys(key))
    stated = table.numbers(role, gaps=True)
    given = ~np.isnan(stated)
    found = np.full(len(names), np.nan)
    found[owners[given]] = stated[given]
    for index in np.flatnonzero(given & (stated != found[owners]))[:1]:
        name = shown(str(names[owners[index]]))
        raise ValueError(f"{table.grid.place(table.rows[index])}: {name} has {conflict}")
    return found, names
