"""A table of numbers, with names above it and beside it if it has any."""

from typing import NamedTuple

import numpy as np

from feasvqc._core.types import Floats
from feasvqc._io.notes import note, suspect_total
from feasvqc._io.options import Options
from feasvqc._io.tables import units
from feasvqc._io.tables.columns import (
    TableColumn,
    row_names,
)
from feasvqc._io.tables.grid import DIAGONAL_MARKS, Grid, GridRow, is_text
from feasvqc._io.tables.matrix_parts import Shape, head_and_columns, labels_and_data, rows_of_data
from feasvqc._io.text import shown
from feasvqc._problems.inputs import Names


class Matrix(NamedTuple):
    values: Floats  # NaN for an empty cell
    rows: Names | None
    columns: Names | None
    corner: str = ""  # the heading of the rows' names

    def transposed(self) -> "Matrix":
        return Matrix(self.values.T, self.columns, self.rows, self.corner)


def read_matrix(grid: Grid, options: Options, shape: Shape) -> Matrix:
    """The matrix below any title, without the rows and columns that are not its data."""
    body = units.without_common_unit(grid).without_title()
    if all(is_text(cell) for row in body.rows for cell in row.filled()):
        raise ValueError("the table holds no numbers: it is cut short, or needs --delimiter")
    grid.skip_title(len(grid.rows) - len(body.rows))
    grid, head, columns = head_and_columns(body, options, shape)
    rows = grid.rows[head is not None :]
    labels, data = labels_and_data(grid, head, columns, shape)
    if labels:
        rows = rows_of_data(grid, rows, labels[0].index, shape)
    if not rows or not data:
        raise ValueError("the table holds names but no numbers; check --header and --delimiter")

    indices = [column.index for column in data]
    across = grid.names([(head, index) for index in indices]) if head else None
    if shape.extra and any(column.role == shape.extra for column in data):
        named = zip(across or range(len(data)), data, strict=True)
        across = tuple(shape.extra if c.role == shape.extra else name for name, c in named)
    if not (shape.square and _is_staircase(rows, indices)):
        _require_whole_rows(grid, rows, indices, bool(labels) and not shape.square)
    down = _distinct_names(grid, rows, labels) if labels else None
    corner = labels[0].heading if labels else ""
    if shape.square and len(rows) == len(indices):
        order = _column_order(len(rows), down, across, shape.same_names)
        indices = [indices[position] for position in order]
        rows = _without_marks(rows, indices)
        down = across = down or across
    values = grid.numbers(rows, indices, gaps=True)
    if not shape.square:
        suspect_total(grid.place(rows[-1]), values)
        suspect_total(grid.place(column=indices[-1]), values.T)
        values = units.scaled(values, units.common_factors([column.heading for column in data]))
        values = units.scaled(values.T, units.common_factors(list(map(str, down or ())))).T
    return Matrix(values, down, across, corner)


def _distinct_names(grid: Grid, rows: list[GridRow], labels: list[TableColumn]) -> Names:
    names, seen = row_names(grid, rows, labels), set()
    for name, row in zip(names, rows, strict=True):
        if name in seen:
            place = grid.place(row, labels[0].index)
            raise ValueError(f"{place}: the name {shown(str(name))} is used twice")
        seen.add(name)
    return names


def read_square(grid: Grid, options: Options, what: str, same_names: bool = False) -> Matrix:
    """A matrix of things against themselves, with its columns in the order of its rows.

    Sides that share no name are matched by their order, unless they must have the ``same_names``.
    """
    shape = Shape(lambda rows, columns: rows == columns, square=True, same_names=same_names)
    matrix = read_matrix(grid, options, shape)
    rows, columns = matrix.values.shape
    if rows != columns:
        raise ValueError(
            f"the {what} must be square, but they have {rows:,} rows and {columns:,} columns: "
            "the file is cut short, or needs --header or --columns"
        )
    return matrix.transposed() if options.use("transpose") else matrix


def mirrored(values: Floats) -> Floats:
    """A square matrix made symmetric, if one of its triangles holds only blanks and zeros."""
    filled = (values != 0) & ~np.isnan(values)
    upper = np.triu(np.ones(values.shape, dtype=bool), 1)
    for empty, other in ((upper, upper.T), (upper.T, upper)):
        blank = np.isnan(values[empty]).all() and not np.isnan(values[other]).all()
        if blank or (filled[other].any() and not filled[empty].any()):
            note("only one triangle of the matrix is filled, so it was read as symmetric")
            return np.where(empty, values.T, values)
    return values


def _is_staircase(rows: list[GridRow], columns: list[int]) -> bool:
    """Whether the rows stop at the diagonal, or just before it."""
    lengths = {len(row.cells) - column for row, column in zip(rows, columns, strict=False)}
    return lengths in ({0}, {1})


def _require_whole_rows(grid: Grid, rows: list[GridRow], columns: list[int], named: bool) -> None:
    for row in rows:
        if named and not any(map(row.at, columns)):
            note(f"{grid.place(row)} has no costs, which leaves no solution; delete it if a remark")
        if grid.sheet is None and len(row.cells) <= columns[-1]:
            raise ValueError(
                f"{grid.place(row, len(row.cells))}: the row ends here, but others have "
                f"{columns[-1] + 1} cells; it is cut short, or lacks the delimiters of empty cells"
            )


def _column_order(count: int, rows: Names | None, columns: Names | None, strict: bool) -> list[int]:
    if rows is None or columns is None or rows == columns:
        return list(range(count))
    position = {str(name).casefold(): index for index, name in enumerate(columns)}
    order = [position.get(str(name).casefold(), -1) for name in rows]
    numbered = isinstance(rows[0], int) or isinstance(columns[0], int)
    if set(order) == {-1} and (numbered or not strict):
        note("the rows and the columns have different names, so they were matched by their order")
        return list(range(count))
    if len(set(order) - {-1}) < count:
        name = rows[order.index(min(order))]
        advice = "; a table gives a QUBO, and other programs need LP, MPS or JSON" if strict else ""
        raise ValueError(f"the row {shown(str(name))} has no column of the same name{advice}")
    return order


def _without_marks(rows: list[GridRow], columns: list[int]) -> list[GridRow]:
    """The rows without dashes or crosses on the diagonal, or in a triangle that has only those."""
    size = len(rows)
    spans = [range(i, i + 1) for i in range(size)]
    for triangle in ([range(i, size) for i in range(size)], [range(i + 1) for i in range(size)]):
        off_diagonal = (
            rows[i].at(columns[j]) for i, span in enumerate(triangle) for j in span if j != i
        )
        if all(cell in DIAGONAL_MARKS for cell in off_diagonal):
            spans = triangle
    return [
        row.blanked(columns[j] for j in span if row.at(columns[j]) in DIAGONAL_MARKS)
        for row, span in zip(rows, spans, strict=True)
    ]
