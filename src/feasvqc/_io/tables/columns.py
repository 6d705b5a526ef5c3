"""What each column of a table holds, judged by its heading, its cells and ``--columns``."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import islice

from feasvqc._io.notes import note
from feasvqc._io.numerals import is_number
from feasvqc._io.options import Choice
from feasvqc._io.tables.grid import DIAGONAL_MARKS, Grid, GridRow, without_point
from feasvqc._io.tables.units import is_unit, split_quantity
from feasvqc._io.tables.vocabulary import means, plain
from feasvqc._io.text import shown
from feasvqc._problems.inputs import Names

IGNORE = "ignore"
_SKIPS = ("-", "_", IGNORE, "skip")
_SAMPLE = 50  # cells that stand for a column


class Holds(Enum):
    NOTHING = auto()
    TEXT = auto()
    IDENTIFIERS = auto()  # integers that name or number the rows
    NUMBERS = auto()


@dataclass(frozen=True)
class TableColumn:
    index: int
    heading: str
    holds: Holds
    rows: Sequence[GridRow]
    role: str | None = None  # which ``--columns`` gives it
    listed: bool | None = None  # whether it is in a plain list of ``--columns``, if there is one

    def __str__(self) -> str:
        return self.heading or f"column {self.index + 1}"

    def cells(self) -> list[str]:
        return [row.at(self.index) for row in self.rows]

    def is_label(self) -> bool:
        return self.holds in (Holds.TEXT, Holds.IDENTIFIERS)

    def is_distinct(self) -> bool:
        return len(set(self.cells())) == len(self.rows)

    def stated_units(self) -> set[str]:
        """Those that it gives the rows, if it is a column of units."""
        if self.holds is not Holds.TEXT or not means(self.heading, "unit"):
            return set()
        cells = {cell.casefold() for cell in self.cells() if cell}
        return cells if any(map(is_unit, cells)) else set()

    def counts(self, starts: range = range(2)) -> bool:
        """Whether its cells count up by one from such a start, as numbers of rows do."""
        cells = (without_point(row.at(self.index)) for row in self.rows)
        first = next(cells, "")
        if not (first.isdecimal() and len(first) < 19 and int(first) in starts):
            return False
        return all(cell == str(number) for number, cell in enumerate(cells, int(first) + 1))


def survey(grid: Grid, head: GridRow | None, rows: Sequence[GridRow]) -> list[TableColumn]:
    """The columns that have a heading or any cell."""
    columns = []
    for index in grid.spanned([head, *rows] if head else rows):
        heading = head.at(index) if head else ""
        column = TableColumn(index, heading, _contents(rows, index), rows)
        if column.holds is Holds.NUMBERS and _identifies(column, head):
            column = replace(column, holds=Holds.IDENTIFIERS)
        if heading or column.holds is not Holds.NOTHING:
            columns.append(column)
    # Only a label stands to the left of the names.
    if len(columns) > 2 and columns[1].holds is Holds.TEXT and columns[0].counts():
        columns[0] = replace(columns[0], holds=Holds.IDENTIFIERS)
    return columns


def _contents(rows: Sequence[GridRow], index: int) -> Holds:
    if rows and is_number(rows[0].at(index)) and is_number(rows[-1].at(index)):
        return Holds.NUMBERS
    sample = list(islice(filter(None, (row.at(index) for row in rows)), _SAMPLE))
    if not sample:
        return Holds.NOTHING
    if all(cell in DIAGONAL_MARKS for cell in sample) and len(set(sample)) == 1 < len(sample):
        return Holds.NUMBERS  # each of them is missing
    numbers = sum(is_number(split_quantity(cell)[0]) for cell in sample)
    return Holds.TEXT if 2 * numbers < len(sample) else Holds.NUMBERS


def _identifies(column: TableColumn, head: GridRow | None) -> bool:
    if column.heading:
        if not means(column.heading, "serial", "identifier", "name"):
            return False
        return all(without_point(cell).isdecimal() for cell in column.cells() if cell)
    # The index that pandas and R write has no heading.
    return head is not None and column.index < head.start() and column.is_distinct()


def has_headings(row: GridRow, choice: Choice) -> bool:
    """Whether the row holds each heading that ``--columns`` names. Numbers may be positions."""
    headings = {key for cell in row.cells for key in _spellings(cell)}
    wanted = [heading for _, heading in choice if heading and not heading.isdecimal()]
    return bool(wanted) and all(headings & set(_spellings(heading)) for heading in wanted)


def _spellings(heading: str) -> tuple[str, str, str]:
    return heading, heading.casefold(), plain(heading) or heading


def as_chosen(columns: list[TableColumn], choice: Choice) -> list[TableColumn]:
    """The columns with what ``--columns`` says of them. Those in a plain list come first."""
    if not choice:
        return columns
    words = [heading for role, heading in choice if role is None]
    if len(words) == len(choice) == len(columns) and not all(_find(columns, w) for w in words):
        roles = [IGNORE if word in _SKIPS else word.casefold() for word in words]
        return [replace(column, role=role) for column, role in zip(columns, roles, strict=True)]

    chosen: dict[int, TableColumn] = {}
    for role, heading in choice:
        if not heading:
            continue
        column = _one(columns, heading)
        if column.index in chosen:
            raise ValueError(f"--columns names the column {shown(str(column))} twice")
        if column.holds is Holds.IDENTIFIERS and chosen and role is None:
            column = replace(column, holds=Holds.NUMBERS)  # it was asked for as data
        chosen[column.index] = replace(column, role=role, listed=True if role is None else None)
    others = [column for column in columns if column.index not in chosen]
    return [*chosen.values(), *(replace(c, listed=False if words else None) for c in others)]


def _find(columns: list[TableColumn], wanted: str) -> list[TableColumn]:
    for level, spelling in enumerate(_spellings(wanted)):
        if found := [column for column in columns if _spellings(column.heading)[level] == spelling]:
            return found
    return [column for column in columns if str(column.index + 1) == wanted]


def _one(columns: list[TableColumn], wanted: str) -> TableColumn:
    found = _find(columns, wanted)
    if len(found) > 1:
        raise ValueError(f"--columns: several columns are headed {shown(wanted)}; give a number")
    if not found:
        raise ValueError(f"--columns: {shown(wanted)} is none of the columns {listing(columns)}")
    return found[0]


def listing(columns: Sequence[TableColumn]) -> str:
    names = [shown(c.heading) if c.heading else str(c.index + 1) for c in columns[:8]]
    return ", ".join(names + (["..."] if len(columns) > 8 else []))


def choose_labels(candidates: Sequence[TableColumn]) -> list[TableColumn]:
    """The column that best names the rows, and the others that it takes to tell them apart."""

    def preference(column: TableColumn) -> tuple[bool, ...]:
        return (
            column.listed is False,
            not all(column.cells()),
            column.holds is not Holds.TEXT,
            not means(column.heading, "name"),
            means(column.heading, "serial", "identifier", "remark", "attribute"),
        )

    if len(candidates) < 2:
        return list(candidates)
    best, *others = sorted(candidates, key=preference)
    chosen, keys = [best], best.cells()
    for column in others:
        longer = [f"{key}\n{cell}" for key, cell in zip(keys, column.cells(), strict=True)]
        if all(column.cells()) and len(set(longer)) > len(set(keys)):
            chosen.append(column)
            keys = longer
    return chosen


def row_names(grid: Grid, rows: Sequence[GridRow], labels: Sequence[TableColumn]) -> Names:
    """A name for each row, from one column or several: ``Springfield, IL``. They may repeat."""
    parts = [grid.labels((row, column.index) for row in rows) for column in labels]
    if len(parts) == 1:
        return parts[0]
    return tuple(", ".join(map(str, part)) for part in zip(*parts, strict=True))


def numbered_apart(names: Names) -> Names:
    """The names with a number after each repeat: ``Tent``, ``Tent (2)``."""
    taken = set(map(str, names))
    if len(taken) == len(names):
        return names
    seen: Counter[str] = Counter()
    apart = []
    for name in map(str, names):
        seen[name] += 1
        while seen[name] > 1 and f"{name} ({seen[name]})" in taken:
            seen[name] += 1
        apart.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    repeated = seen.most_common(1)[0][0]
    note(f"names that repeat, such as {shown(repeated)}, were read as different and numbered")
    return tuple(apart)


def ignore(grid: Grid, head: GridRow | None, column: TableColumn) -> None:
    """Leave a column out. That takes a warning, unless ``--columns`` asked for it."""
    if column.holds is Holds.NOTHING:
        return
    grid.account.ignored.append(str(column))
    if column.role != IGNORE and column.listed is not False:
        if len(column.stated_units()) > 1:
            raise ValueError(
                f"the column {shown(column.heading)} gives the rows different units; write all "
                f"numbers in one, or give --columns {shown(f'ignore={column}')}"
            )
        name = f"the column {shown(column.heading)}" if column.heading else "the column"
        advice = "; --columns can choose it" if column.holds is Holds.NUMBERS else ""
        note(f"{grid.place(head, column.index)}: {name} is ignored{advice}")
