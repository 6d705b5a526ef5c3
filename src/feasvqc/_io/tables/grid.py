"""Cells of text that remember where they were, from delimited text or a workbook."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from typing import NamedTuple

from feasvqc._core.types import Floats
from feasvqc._io.limits import MAX_CELLS, MAX_TITLE_LINES, require_within
from feasvqc._io.notes import Account, note
from feasvqc._io.numerals import RECALCULATE, UNCALCULATED, Numerals, is_number
from feasvqc._io.tables.vocabulary import means
from feasvqc._io.text import shown
from feasvqc._problems.inputs import Names

DIAGONAL_MARKS = ("", "-", "--", "\u2013", "\u2014", "x", "X", "*", "n/a", "N/A")
SHORT_TITLE = 20  # lines, within which a header need not be as wide as the data
_WITH_POINT = re.compile(r"(\d+)[.,]0{1,2}")
_INTEGER = re.compile("0|[1-9][0-9]{0,17}")
_SPOILT_NUMBER = re.compile(r"[-+]?[\d.,]\S*|#(N/A|\S+[!?]|#+)|nan|n/?a|null", re.IGNORECASE)


class GridRow(NamedTuple):
    number: int
    cells: list[str]

    def at(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    def start(self) -> int:
        if self.cells[0]:
            return 0
        return next(column for column, cell in enumerate(self.cells) if cell)

    def end(self) -> int:
        if self.cells[-1]:
            return len(self.cells)
        return len(self.cells) - next(back for back, cell in enumerate(self.cells[::-1]) if cell)

    def blanked(self, columns: Iterable[int]) -> "GridRow":
        emptied = {column for column in columns if self.at(column)}
        if not emptied:
            return self
        cells = self.cells.copy()
        for column in emptied:
            cells[column] = ""
        return GridRow(self.number, cells)

    def has_numbers(self, count: int) -> bool:
        """Whether it holds at least so many."""
        return len(list(islice(filter(is_number, self.cells), count))) == count

    def is_caption(self) -> bool:
        """Whether it holds one piece of text and nothing else."""
        return len(self.filled()) == 1 and self.is_words()

    def is_words(self) -> bool:
        """Whether it holds no number, and nothing that was meant as one."""
        return all(is_text(cell) and not _SPOILT_NUMBER.fullmatch(cell) for cell in self.filled())


Cell = tuple[GridRow, int]


def is_text(cell: str) -> bool:
    return bool(cell) and not is_number(cell)


def without_point(cell: str) -> str:
    """``7`` for ``7.0``, as programs write the integers of a column that has gaps."""
    found = _WITH_POINT.fullmatch(cell)
    return found[1] if found else cell


@dataclass(frozen=True)
class Grid:
    """The rows of a table that are not empty."""

    rows: list[GridRow]
    numerals: Numerals
    account: Account
    sheet: str | None = None  # whose rows end at their last value, however wide the table is
    spaced: bool = False  # split at spaces, so that no cell can be empty
    turned: tuple[int, ...] = ()  # once transposed, the file's row for each column

    def with_rows(self, rows: list[GridRow]) -> "Grid":
        if not rows:
            raise ValueError("the table holds no data: the file is cut short, or has only a header")
        return replace(self, rows=rows)

    def columns(self) -> range:
        return self.spanned(self.rows)

    @staticmethod
    def spanned(rows: Sequence[GridRow]) -> range:
        return range(min(map(GridRow.start, rows)), max(map(GridRow.end, rows)))

    def transposed(self) -> "Grid":
        """With its columns as rows. Places are still told as the file has them."""
        lines = (
            GridRow(index + 1, [row.at(index) for row in self.rows]) for index in self.columns()
        )
        rows = [line for line in lines if any(line.cells)]
        return replace(self, rows=rows, turned=tuple(row.number for row in self.rows))

    def place(self, row: GridRow | None = None, column: int | None = None) -> str:
        down = None if row is None else row.number
        across = None if column is None else column + 1
        if self.turned:
            down, across = None if column is None else self.turned[column], down
        sheet = None if self.sheet is None else shown(self.sheet)
        parts = {"sheet": sheet, "row": down, "column": across}
        return ", ".join(f"{word} {value}" for word, value in parts.items() if value is not None)

    def skip_title(self, lines: int) -> None:
        """Account for the first rows. If they look like another table, the user is warned."""
        self.account.skip_title(lines)
        for row, below in pairwise(self.rows[:lines]):
            if row.has_numbers(2) and below.has_numbers(2):
                note(f"{self.place(row)}: these numbers are above the header, and are ignored")
                return

    def leaves_out(self, row: GridRow, column: int, line: str, meanings: tuple[str, ...]) -> bool:
        """Whether this cell labels a row or a column that is not data. If so, the user is told."""
        label = row.at(column)
        if found := means(label, *meanings):
            note(f"{self.place(row, column)}: the {line} {shown(label)} is ignored")
            self.account.ignored.append(label)
        return found

    def numbers(
        self, rows: Sequence[GridRow], columns: Sequence[int], gaps: bool = False
    ) -> Floats:
        width = len(columns)
        require_within(len(rows) * width, MAX_CELLS, "cells")
        cells: list[str] = []
        for row in rows:
            padded = row.cells + [""] * (max(columns) + 1 - len(row.cells))
            cells += map(padded.__getitem__, columns)

        def place(index: int) -> str:
            return self.place(rows[index // width], columns[index % width])

        return self.numerals.read(cells, place, gaps).reshape(len(rows), width)

    def labels(self, cells: Iterable[Cell]) -> Names:
        """Names, which are ints if all of them are plain integers."""
        found = []
        for row, column in cells:
            cell = row.at(column)
            if not cell or cell == UNCALCULATED:
                cause = RECALCULATE if cell else "a name is missing"
                raise ValueError(f"{self.place(row, column)}: {cause}")
            found.append(str(cell))
        spelling = {name: " ".join(name.split()) for name in set(found)}
        integers = {name: without_point(name) for name in spelling}
        mixed = any(name == integer for name, integer in integers.items())  # 1.0 beside 1
        if mixed and all(map(_INTEGER.fullmatch, integers.values())):
            return tuple(int(integers[name]) for name in found)
        return tuple(spelling[name] for name in found)

    def names(self, cells: Sequence[Cell]) -> Names:
        """Like `labels`, and all different."""
        found, seen = self.labels(cells), set()
        for name, cell in zip(found, cells, strict=True):
            if name in seen:
                raise ValueError(f"{self.place(*cell)}: the name {shown(str(name))} is used twice")
            seen.add(name)
        return found

    def without_captions(self) -> "Grid":
        """Without the lines of a single piece of text above the table."""
        start = next((i for i, row in enumerate(self.rows) if not row.is_caption()), len(self.rows))
        body = self.with_rows(self.rows[start:])
        side = body.rows[0].start()
        if start and self.rows[start - 1].start() == side + 1 and len(body.columns()) == 2:
            return self.with_rows(self.rows[start - 1 :])  # the header of a single column
        return body

    def without_footnotes(self) -> "Grid":
        """Without the lines of a single piece of text that an empty row parts from the table."""
        rows, end = self.rows, len(self.rows)
        while end and rows[end - 1].is_caption():
            end -= 1
        for start in range(max(end, 1), len(rows)):
            if end and rows[start].number > rows[start - 1].number + 1:
                note(f"{self.place(rows[start])}: {shown(rows[start].filled()[0])} is ignored")
                return self.with_rows(rows[:start])
        return self

    def without_counted_sides(self) -> "Grid":
        """A list without the header and the index 0, 1, ... that pandas gives a bare array."""
        head, *rows = self.rows
        sides = (head.cells[1:], (row.cells[0] for row in rows))
        counts = all(cell == str(at) for side in sides for at, cell in enumerate(side))
        if head.cells[0] or len(rows) < len(head.cells) or not counts:
            return self
        return self.with_rows([row.blanked([0]) for row in rows if any(row.cells[1:])])

    def without_title(self) -> "Grid":
        """Without captions, and without lines of several cells above an evident header."""
        rows = self.without_captions().rows
        if start := _widest_header(rows):
            return self.with_rows(rows[start:])
        side = rows[-1].start()
        for index, row in enumerate(rows[: min(SHORT_TITLE, len(rows) - 1)]):
            above = rows[:index]
            if _is_cornered(row, side):
                start = index if row.is_words() or all(map(GridRow.is_words, above)) else start
                break
            titled = all(is_text(title.filled()[0]) for title in above)
            if len(row.filled()) > 1 and row.is_words() and titled:
                widths = {title.end() for title in above if len(title.filled()) > 1}
                start = start if row.end() in widths else index
            if row.has_numbers(2) or not titled:
                break
        return self.with_rows(rows[start:])


def _widest_header(rows: list[GridRow]) -> int:
    """The header below a title of any length: it is as wide as the data, and the title is not.

    Returns:
        Its position, or 0 if there is no such header or no title.
    """
    width, side = max(row.end() for row in rows[-3:]), rows[-1].start()
    for index, row in enumerate(rows[: min(MAX_TITLE_LINES, len(rows) - 1)]):
        if row.end() != width or len(row.filled()) < 2:
            if row.has_numbers(2) and not is_text(row.filled()[0]):
                break
            continue
        below = rows[index + 1]
        heads = row.is_words() or (_is_cornered(row, side) and width > 2)
        if heads and below.has_numbers(1) and (width > 2 or not index):
            above = rows[index - 1]
            stacked = above.end() == width and above.number + 1 == row.number
            return 0 if stacked and len(above.filled()) > 2 else index
        if row.has_numbers(2) or _is_cornered(row, side):
            break
    return 0


def _is_cornered(row: GridRow, side: int) -> bool:
    """Whether the row starts as a header does: with an empty corner, or one such as ``Job``."""
    return len(row.filled()) > 1 and (not row.at(side) or means(row.at(side), "name"))


def tidy_rows(records: Iterable[list[str]]) -> list[GridRow]:
    """Numbered rows, without the empty ones and the comments."""
    rows, total = [], 0
    for number, cells in enumerate(records, 1):
        total += len(cells)
        require_within(total, MAX_CELLS, "cells or more")
        row = GridRow(number, cells)
        if any(cells) and not (cells[0][:1] == "#" and _is_comment(row)):
            rows.append(row)
    return rows


def _is_comment(row: GridRow) -> bool:
    """A name such as ``#1``, or a corner ``#``, starts no comment."""
    return row.is_caption() or (row.cells[0][:2] == "# " and not any(map(is_number, row.cells)))
