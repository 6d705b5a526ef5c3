"""Tables with one thing or one pair in each row. Their columns are found by their roles."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from feasvqc._core.types import Floats
from feasvqc._core.wording import counted
from feasvqc._io.limits import MAX_TITLE_LINES
from feasvqc._io.notes import note
from feasvqc._io.options import Choice, Options
from feasvqc._io.tables import units
from feasvqc._io.tables.columns import (
    TableColumn,
    as_chosen,
    has_headings,
    ignore,
    numbered_apart,
    row_names,
    survey,
)
from feasvqc._io.tables.grid import DIAGONAL_MARKS, Grid, GridRow
from feasvqc._io.tables.headers import Header
from feasvqc._io.tables.roles import NAME, Casting, TableForm, cast_by_contents, cast_by_headings
from feasvqc._io.tables.vocabulary import means, mentions, plain, stem
from feasvqc._io.text import shown
from feasvqc._problems.inputs import Names

_DATA_ROWS = 5  # in a row, after which no header is expected
_MOST_FIELDS = 50  # rows of a table that has one thing in each column


@dataclass(frozen=True)
class Table:
    """Rows whose columns have roles. Finding one has no effect until it is `accepted`."""

    grid: Grid
    head: GridRow | None
    rows: list[GridRow]
    casting: Casting

    def columns(self, role: str) -> list[TableColumn]:
        return self.casting.columns.get(role, [])

    def column(self, role: str) -> TableColumn:
        return self.columns(role)[0]

    def is_clear(self) -> bool:
        return self.casting.doubt is None

    def unit(self, role: str) -> str:
        """The unit of the role's `numbers`: by its heading, first cell, or a column of units."""
        beside = (unit for column in self.casting.free for unit in column.stated_units())
        return _unit(self.column(role), self.rows) or next(beside, "")

    def numbers(self, role: str, gaps: bool = False) -> Floats:
        """The role's one column. With ``gaps`` an empty cell is NaN, and one may be infinite."""
        return self.block(role, gaps)[:, 0]

    def block(self, role: str, gaps: bool = False) -> Floats:
        """The numbers of a role that may have several columns, by row and column."""
        columns = self.columns(role)
        return np.column_stack([_measured(self.grid, self.rows, c, gaps) for c in columns])

    def keys(self, *roles: str) -> Names:
        """The names in these roles' columns, row after row."""
        indices = [self.column(role).index for role in roles]
        return self.grid.labels((row, index) for row in self.rows for index in indices)

    def names(self) -> Names | None:
        """A different name for each row, if any column gives them."""
        labels = self.columns(NAME)
        return numbered_apart(row_names(self.grid, self.rows, labels)) if labels else None

    def accepted(self, things: str, options: Options) -> "Table":
        """The table without its totals, once the user knows how it is read.

        Args:
            things: what the rows are, in the plural.
            options: of which this obeys ``--columns`` and ``--header``.
        """
        options.use("columns")
        if options.peek("transpose") == bool(self.grid.turned):
            options.use("transpose")
        flag = options.use("header")
        if flag and self.head and not Header.named(flag).top:
            raise ValueError(f"--header {flag} does not apply: the first row names the columns")
        self._require_headings()
        if self.casting.doubt:
            raise ValueError(self.casting.doubt)
        rows = self.grid.with_rows(self._without_totals()).rows
        for column in self.casting.free:
            ignore(self.grid, self.head, column)
        self._note_guesses()

        roles = [
            f"{role}: {' + '.join(map(str, columns))}"
            for role, columns in self.casting.columns.items()
            if columns
        ]
        lines = "columns" if self.grid.turned else "rows"
        self.grid.account.say(f"{counted(len(rows), things)} in {lines} ({', '.join(roles)})")
        self.grid.skip_title(self.grid.rows.index(self.head or self.rows[0]))
        return replace(self, rows=rows)

    def _without_totals(self) -> list[GridRow]:
        """A pair that starts with a thing called Total is no total."""
        keys = [self.column(key).index for key in self.casting.layout.key_roles()]
        return [
            row
            for row in self.rows
            if (len(keys) > 1 and all(map(row.at, keys)))
            or not self.grid.leaves_out(row, row.start(), "row", ("total",))
        ]

    def _require_headings(self) -> None:
        """Refuse numbers beyond the header, where a decimal comma may have pushed them."""
        if self.head is None or any(c.role or c.listed for c in self.casting.free):
            return
        guessed = [self.column(role) for role in self.casting.guessed]
        for column in [*guessed, *self.casting.free]:
            beyond = not column.heading and column.index > self.head.start()
            if beyond and column.listed is None:
                row = next(row for row in self.rows if row.at(column.index))
                raise ValueError(
                    f"{self.grid.place(row, column.index)}: {shown(row.at(column.index))} is in a "
                    "column without a header; a number with a decimal comma needs quotes or "
                    "another --delimiter, and --columns can leave a column out"
                )

    def _note_guesses(self) -> None:
        """Name a column of numbers that got its role although its heading says something else."""
        guessed = self.casting.guessed
        needed = [role.name for role in self.casting.layout.roles if not role.optional]
        if set(needed) <= set(guessed):
            return  # no heading is known, so the order of the columns is all there is
        for role in self.casting.layout.roles:
            if role.name in guessed and role.holds == "numbers" and self.column(role.name).heading:
                column = shown(self.column(role.name).heading)
                note(f"the column {column} was read as the {role.name!r}; --columns changes that")


def _unit(column: TableColumn, rows: list[GridRow]) -> str:
    return units.unit_of(column.heading) or units.split_quantity(rows[0].at(column.index))[1]


def _measured(grid: Grid, rows: list[GridRow], column: TableColumn, gaps: bool) -> Floats:
    """A column's numbers, in one unit if its cells state theirs."""
    cells = [row.at(column.index) for row in rows]
    factors: Floats | float = 1.0
    if any(cell[-1:].isalpha() for cell in cells) and (target := _unit(column, rows)):
        numbers, stated = zip(*map(units.split_quantity, cells), strict=True)
        what = f"a number in {shown(str(column))}"
        by_unit = {unit: units.factor(unit or target, target, what) for unit in set(stated)}
        if "" in by_unit and len(by_unit) > 2 and not units.unit_of(column.heading):
            raise ValueError(f"{what} has no unit, though the others differ in theirs")
        cells, factors = list(numbers), np.array([by_unit[unit] for unit in stated])
    values = grid.numerals.read(cells, lambda index: grid.place(rows[index], column.index), gaps)
    return units.scaled(values, factors)


def find_table(grid: Grid, layout: TableForm, options: Options) -> Table | None:
    """The table under a header that names its roles, be that header a row or a column."""
    choice = options.peek("columns") or ()
    if not all(role is None or layout.role_called(role) for role, _ in choice):
        return None
    transpose = options.peek("transpose")
    table = None if transpose else _under_header(grid, layout, choice)
    if transpose or (transpose is None and not table and _has_headings_at_left(grid, layout)):
        table = _under_header(grid.without_captions().transposed(), layout, choice)
    return table


def _has_headings_at_left(grid: Grid, layout: TableForm) -> bool:
    """Whether each row is a field, as in ``weight,4,3``. Pairs are not written that way."""
    if len(grid.rows) > _MOST_FIELDS or layout.key_roles():
        return False
    labels = [row.at(row.start()) for row in grid.rows if not row.is_words()]
    headings = [label for label in labels if _is_heading(label, layout)]
    known = sum(means(label, "name", "serial", "attribute") for label in labels) + len(headings)
    return len(headings) > 1 and known == len(labels)


def _is_heading(cell: str, layout: TableForm) -> bool:
    """Whether the cell could head a column of this layout. It spares a survey of most rows."""
    for role in layout.roles:
        if not role.meanings and plain(cell).startswith(plain(role.name)):
            return True
        if means(cell, *role.meanings) or any(mentions(cell, m) for m in role.meanings):
            return True
    return False


def possible_headers(grid: Grid) -> Iterator[int]:
    """The rows near the top that hold fewer than two numbers."""
    data_rows = 0
    for index, row in enumerate(grid.rows[:MAX_TITLE_LINES]):
        data_rows = data_rows + 1 if row.has_numbers(2) else 0
        if data_rows == _DATA_ROWS:
            return
        if not data_rows:
            yield index


def _under_header(grid: Grid, layout: TableForm, choice: Choice) -> Table | None:
    needed = [role.name for role in layout.roles if not role.optional]
    enough = min(2, len(needed))
    several = any(role.several for role in layout.roles)
    most = _MOST_FIELDS if several else _MOST_FIELDS // 2  # more are a series: Worker 1, Worker 2
    surveys = 0
    for index in possible_headers(grid):
        head = grid.rows[index]
        headings = sum(_is_heading(cell, layout) for cell in head.cells[:_MOST_FIELDS] if cell)
        plausible = max(enough, 1) <= headings <= most
        if not (has_headings(head, choice) if choice else plausible):
            continue
        table = _by_headings(grid, head, grid.rows[index + 1 :], layout, choice)
        found = [role for role in needed if table.columns(role)]
        if len(found) >= enough and _is_header(table, index):
            cast_by_contents(table.casting)
            return table
        if (surveys := surveys + 1) == _DATA_ROWS:
            break
    return None


def _is_header(table: Table, index: int) -> bool:
    """Whether the row heads a list, and is no title, no row of data, and no top of a matrix."""
    used = [column for columns in table.casting.columns.values() for column in columns]
    head, above = table.grid.rows[index], table.grid.rows[:index]
    keys = [column for key in table.casting.layout.key_roles() for column in table.columns(key)]
    if keys and head.has_numbers(1):
        return False
    if not table.rows:
        return not above
    if any(column.role for column in used):
        return True
    touching = above and above[-1].number + 1 == head.number
    if touching and above[-1].has_numbers(1) and above[-1].end() == head.end() > 2:
        return False
    if above and table.rows[0].is_words() and table.rows[0].end() < head.end():
        return False
    headings = {column.heading for column in used}
    if len(headings) > 1 and headings <= {row.at(row.start()) for row in table.rows}:
        return False
    if _names_things(table, head, used):
        return False
    if not keys:
        return True
    names = {cell for column in keys for cell in column.cells()}
    earlier = {cell for row in above for cell in row.filled()[:2] if not cell.isdecimal()}
    return not (headings & (names | earlier) or names & earlier)


def _names_things(table: Table, head: GridRow, used: list[TableColumn]) -> bool:
    """Whether the headings are names: a series such as ``City 1``, or those of a square matrix."""
    layout, first = table.casting.layout, table.rows[0]
    if any(role.several for role in layout.roles):
        return False
    stems = [stem(cell) for cell in head.filled()]
    for column in used:
        common = stem(column.heading)
        if common and common != column.heading:
            axis = means(column.heading, "x", "y", "z")
            if common == stem(first.at(column.index)) or (stems.count(common) > 2 and not axis):
                return True
    diagonal = (row.at(head.start() + offset) for offset, row in enumerate(table.rows))
    too_narrow = len(stems) < sum(not role.optional for role in layout.roles)
    square = len(table.rows) == len(stems) and (len(stems) > 3 or too_narrow)
    return square and set(diagonal) <= {"0", *DIAGONAL_MARKS}


def _by_headings(
    grid: Grid, head: GridRow | None, rows: list[GridRow], layout: TableForm, choice: Choice
) -> Table:
    totalled = len(rows) > 1 and means(rows[-1].at(rows[-1].start()), "total")
    columns = survey(grid, head, rows[:-1] if totalled else rows)
    columns = as_chosen(columns, choice)
    left_out = [role for role, heading in choice if role and not heading]
    return Table(grid, head, rows, cast_by_headings(layout, columns, left_out))


def infer_table(
    grid: Grid, layout: TableForm, options: Options, headed: bool | None = None
) -> Table:
    """The table whose headings, if it has any, do not say enough. Its contents have to.

    Args:
        grid: the table, with any title.
        layout: the roles to fill.
        options: of which this heeds ``--columns`` and ``--header``.
        headed: whether the first row is a header. By default it is if it holds only words.
    """
    choice = options.peek("columns") or ()
    named = [index for index in possible_headers(grid) if has_headings(grid.rows[index], choice)]
    if named:
        start, headed = named[0], True
    else:
        body = grid.without_title() if headed is None else grid.without_captions()
        start = len(grid.rows) - len(body.rows)
        flag = options.peek("header")
        if flag or headed is None:
            headed = Header.named(flag).top if flag else body.rows[0].is_words()
    rows = grid.with_rows(grid.rows[start + headed :]).rows
    table = _by_headings(grid, grid.rows[start] if headed else None, rows, layout, choice)
    for word in table.casting.columns:
        if not layout.role_called(word):
            roles = [role.name for role in layout.roles] + ([NAME] if layout.named else [])
            table.casting.doubt = (
                f"--columns: {shown(word)} is no heading, and no role in {layout.what}; those are "
                f"{', '.join(roles)} and ignore"
            )
    cast_by_contents(table.casting)
    return table


def read_list(grid: Grid, layout: TableForm, options: Options) -> Table:
    """The table of a problem that has only this form: by its headings, or else by its contents."""
    if table := find_table(grid, layout, options):
        return table
    turned = grid.without_captions().transposed() if options.use("transpose") else grid
    return infer_table(turned, layout, options)
