"""Which rows and columns of a table name a matrix, which hold it, and which are neither."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from feasvqc._io.notes import note
from feasvqc._io.options import Choice, Options
from feasvqc._io.tables.columns import (
    IGNORE,
    Holds,
    TableColumn,
    as_chosen,
    choose_labels,
    has_headings,
    ignore,
    survey,
)
from feasvqc._io.tables.grid import DIAGONAL_MARKS, Grid, GridRow, is_text
from feasvqc._io.tables.headers import Header, Look, find_header, look
from feasvqc._io.tables.roles import may_number_rows
from feasvqc._io.tables.vocabulary import means, stem
from feasvqc._io.text import shown

_MEASURES = ("cost", "time", "weight", "value", "price", "length", "capacity", "extreme", "trait")
_SERIAL_NUMBERS = range(100, 10**18)  # where 101, 102, ... may start


class Shape(NamedTuple):
    """What a problem asks of its matrix."""

    fits: Callable[[int, int], bool] = lambda rows, columns: True
    square: bool = False  # whether rows and columns are the same things
    same_names: bool = False  # whether they must be called the same
    ignored: tuple[str, ...] = ("total",)  # the meanings of labels of lines that are not data
    extra: str | None = None  # the meaning of the label of one more line of data


def rows_of_data(grid: Grid, rows: list[GridRow], side: int, shape: Shape) -> list[GridRow]:
    """Without totals and a row of identifiers. One that may describe the columns gets a warning."""
    ignored = shape.ignored if shape.square else (*shape.ignored, "id")
    rows = [row for row in rows if not grid.leaves_out(row, side, "row", ignored)]
    for row in () if shape.square else rows:
        if means(row.at(side), "attribute", "trait", "extreme", "capacity"):
            doubt = f"the row {shown(row.at(side))} may be no part of the matrix"
            note(f"{grid.place(row)}: {doubt}; delete it if so")
    return rows


def head_and_columns(
    grid: Grid, options: Options, shape: Shape
) -> tuple[Grid, GridRow | None, list[TableColumn]]:
    """The header, if there is one, and the columns below it."""
    flag, choice = options.use("header"), options.use("columns") or ()
    grid = _with_corner(grid)
    first, *others = grid.rows
    columns = survey(grid, first, others) if others else []
    inner = [column for column in columns[1:] if _is_all_words(column)]
    if inner or choice:  # the first column alone cannot settle it
        data = [column.heading for column in columns if column.holds is Holds.NUMBERS]
        cornered = any(not c.heading or means(c.heading, "name") for c in inner or columns[:1])
        headed = has_headings(first, choice) or cornered or look(data) == Look.NAMES
        top, left = Header.named(flag) if flag else Header(headed and bool(others), False)
    else:
        top, left = Header.named(flag) if flag else find_header(grid, shape.fits, shape.square)
    rows = grid.with_rows(grid.rows[top:]).rows
    if not top:
        columns = survey(grid, None, rows)

    side = columns[0]
    if left:
        holds = Holds.TEXT if side.holds is Holds.TEXT else Holds.IDENTIFIERS
        columns[0] = replace(side, holds=holds)
    elif flag or not (inner or choice):
        columns[0] = replace(side, holds=Holds.NUMBERS, listed=True)
    if not top and not (inner or choice):
        columns = _with_empty_columns(grid, columns)
    return grid, first if top else None, _with_roles(columns, choice, shape)


def _with_empty_columns(grid: Grid, columns: list[TableColumn]) -> list[TableColumn]:
    """Without a header, an empty column still holds its place."""
    known = {column.index: column for column in columns}
    return [known.get(i) or TableColumn(i, "", Holds.NOTHING, grid.rows) for i in grid.columns()]


def _with_roles(columns: list[TableColumn], choice: Choice, shape: Shape) -> list[TableColumn]:
    """The columns as ``--columns`` has them, in the file's order."""
    chosen = []
    for column in sorted(as_chosen(columns, choice), key=lambda column: column.index):
        if column.role is None or column.role == IGNORE:
            chosen.append(column)
        elif shape.extra and means(column.role, shape.extra):
            chosen.append(replace(column, role=shape.extra))
        elif means(column.role, "name"):
            chosen.append(replace(column, role="name"))
        elif means(column.role, "cost", "length", "value"):
            chosen.append(replace(column, role=None, holds=Holds.NUMBERS, listed=True))
        else:
            roles = ", ".join(filter(None, ["name", "cost", shape.extra]))
            raise ValueError(
                f"--columns: {shown(column.role)} is no heading, and no role in this table; those "
                f"of a matrix are {roles} and ignore"
            )
    return chosen


def _is_all_words(column: TableColumn) -> bool:
    """Whether the column is text throughout, and not numbers of which some are spoilt."""
    if column.holds is not Holds.TEXT:
        return False
    cells = GridRow(0, column.cells())
    if means(column.heading, "name", "remark", "attribute", "identifier"):
        return not cells.has_numbers(1)
    marks = set(cells.cells) <= set(DIAGONAL_MARKS)
    return len(column.rows) > 1 and cells.is_words() and not marks


def labels_and_data(
    grid: Grid, head: GridRow | None, columns: list[TableColumn], shape: Shape
) -> tuple[list[TableColumn], list[TableColumn]]:
    """The columns that name the rows, and those of the matrix. The user hears of the others."""
    columns = _with_leading_identifiers(columns, shape)
    free = [column for column in columns if column.role is None]
    candidates = [
        column
        for column in free
        if column.is_label() and (column is columns[0] or _is_inner_label(column, columns[0]))
    ]
    if shape.square and len(columns) == len(columns[0].rows) and not columns[0].is_label():
        candidates = [column for column in candidates if column.holds is Holds.TEXT]
    named = [column for column in columns if column.role == "name"]
    things = _things(named + candidates, columns) if shape.square else set()
    candidates = [column for column in candidates if column.heading not in things]
    matching = [column for column in candidates if things and things == set(column.cells())]
    usable = [c for c in candidates if c is columns[0] or not means(c.heading, "remark")]
    labels = named or matching[:1] or choose_labels(usable)

    others = {column.index for column in candidates}
    used = {column.index for column in labels}
    whole = shape.square and len(columns) - len(others | used) == len(columns[0].rows)
    sides = [column.index for column in labels[:1] if shape.extra]
    fees = [row for row in grid.rows[1:] for at in sides if means(row.at(at), str(shape.extra))]
    data = []
    for column in (column for column in columns if column.index not in used):
        unwanted = column.role == IGNORE or column.listed is False or column.index in others
        if column.listed is False and shape.extra and means(column.heading, shape.extra):
            unwanted = False
        elif not (column.role or column.listed or column.heading in things):
            empty_remarks = column.holds is Holds.NOTHING and means(column.heading, "remark")
            # LON is London where the matrix needs it, and what has a fee is a facility.
            needed = whole or any(row.at(column.index).strip("0.-") for row in fees)
            described = means(column.heading, *shape.ignored)
            described |= means(column.heading, "attribute") and not needed
            unwanted = unwanted or bool(things) or described or empty_remarks
        if unwanted:
            ignore(grid, head, column)
        else:
            data.append(column)
    if labels and head and not things:
        _suspect_strangers(data, shape)
    return labels, data


def _with_leading_identifiers(columns: list[TableColumn], shape: Shape) -> list[TableColumn]:
    """Different integers to the left of the names are labels too, if the matrix is to the right."""
    first = columns[0]
    if len(columns) < 4 or first.holds is not Holds.NUMBERS or first.role or first.listed:
        return columns
    whole = all(map(str.isdecimal, first.cells())) and first.is_distinct()
    if whole and _is_all_words(columns[1]) and not means(first.heading, shape.extra or "name"):
        return [replace(first, holds=Holds.IDENTIFIERS), *columns[1:]]
    return columns


def _is_inner_label(column: TableColumn, first: TableColumn) -> bool:
    if column.holds is Holds.IDENTIFIERS:  # a worker may be called Machine
        after_index = first.counts() and (not first.heading or means(first.heading, "serial"))
        named = after_index and column.index == first.index + 1 and column.is_distinct()
        return named or means(column.heading, "serial", "identifier", "job")
    return _is_all_words(column)


def _things(labels: list[TableColumn], columns: list[TableColumn]) -> set[str]:
    """The names of a square matrix, if a column lists things that all have a column too."""
    headings = {column.heading for column in columns}
    for label in labels:
        names = set(label.cells())
        extras = [column for column in columns if column.heading not in names]
        # Further columns of unknown numbers are things whose rows are missing.
        known = all(
            column is label
            or column.is_label()
            or column.role
            or column.listed is False
            or means(column.heading, "attribute", "total", "demand", "x", "y", "remark")
            for column in extras
        )
        if known and names <= headings - {"", label.heading}:
            return names
    return set()


def _suspect_strangers(data: list[TableColumn], shape: Shape) -> None:
    """Speak up about a column that differs from the other columns of the matrix."""
    extra = (shape.extra,) if shape.extra else ()
    data = [column for column in data if not (column.role or means(column.heading, *extra))]
    if len(data) < 2 or any(column.listed for column in data):
        return

    def flags(column: TableColumn) -> str:
        keep, drop = (shown(f"{role}={column}") for role in ("cost", IGNORE))
        return f"give --columns {drop} if so, else --columns {keep}"

    stems = [stem(column.heading) for column in data]
    first = data[0]
    if stems[0] != stems[1] and len(first.rows) > 2 and first.counts():
        doubt = f"the column {shown(str(first))} may number the rows"
        if may_number_rows(first) and len(first.rows) > 3:
            raise ValueError(f"{doubt}; {flags(first)}")
        note(f"{doubt}, but was read as data; {flags(first)}")
        return
    measures = [c for c in data if len(c.heading) > 2 and means(c.heading, *_MEASURES)]
    measures += [c for c in data if len(c.rows) > 1 and c.counts(_SERIAL_NUMBERS)]
    if stems[-1] != stems[-2] and len(first.rows) > 3 and data[-1].counts():
        measures.append(data[-1])
    if 0 < len(measures) < len(data):
        doubt = f"the column {shown(str(measures[0]))} may be no part of the matrix"
        note(f"{doubt}; {flags(measures[0])}")
        return
    common, times = Counter(stems).most_common(1)[0]
    if common and times > 1 and times >= len(data) - 2 and 2 * times > len(data):
        for column in (column for column in data if stem(column.heading) != common):
            if stem(column.heading) == column.heading:
                doubt = f"the column {shown(str(column))} is named unlike the others"
                note(f"{doubt}, and may be no part of the matrix; {flags(column)}")


def _with_corner(grid: Grid) -> Grid:
    """Put back a corner that spaces cannot show, or that R leaves out above the same names."""
    head, *rows = grid.rows
    if not rows or not head.cells[0] or head.end() != max(map(GridRow.end, rows)) - 1:
        return grid
    sides = [row.cells[0] for row in rows]
    if head.filled() == sides or (grid.spaced and look(sides) == Look.NAMES):
        return grid.with_rows([GridRow(head.number, ["", *head.cells]), *rows])
    named_at_right = all(is_text(row.at(head.end())) and not is_text(row.at(0)) for row in rows)
    if is_text(head.cells[0]) and (grid.spaced or head.is_words()) and not named_at_right:
        raise ValueError(
            f"{grid.place(head)}: the header is one cell shorter than the rows below; start it "
            "with a corner cell, name the last column, or delete it if it is a title"
        )
    return grid
