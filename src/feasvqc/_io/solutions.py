"""A start for a solver: a saved result, or a table of a solution that a person may have edited."""

import os
from pathlib import Path

from feasvqc._core.types import Name, Solution
from feasvqc._core.unpacking import plain_suffix, read_unpacked
from feasvqc._io import jsonfile
from feasvqc._io.limits import MAX_BYTES
from feasvqc._io.notes import note
from feasvqc._io.options import Options
from feasvqc._io.tables import workbook
from feasvqc._io.tables.delimited import read_delimited
from feasvqc._io.tables.grid import Grid, GridRow
from feasvqc._io.tables.vocabulary import means
from feasvqc._io.text import decode, shown
from feasvqc._problems.base import Problem
from feasvqc._problems.kinds.restricted import without_rules
from feasvqc._problems.solution_rows import Lookup, SolutionLabels, loosely
from feasvqc._results.base import Result
from feasvqc._results.loading import load_result


def read_start(path: Path, problem: Problem, codepage: str | None = None) -> Result | Solution:
    """The result in the file, or the feasible solution of ``problem`` in its table."""
    try:
        grids = _tables(path, codepage)
        if grids:
            solution = problem.solution_from_rows(_rows(_chosen(grids, problem), problem))
            if violation := without_rules(problem).violation(solution):
                raise ValueError(violation)
            return solution
    except (ValueError, OSError) as error:
        cause = getattr(error, "strerror", None) or error
        raise ValueError(f"{os.fspath(path)}: {cause}") from None
    return load_result(path)


def _tables(path: Path, codepage: str | None) -> list[Grid]:
    """The sheets of the file, or none if it is JSON."""
    if plain_suffix(path) == ".json":
        return []
    data = read_unpacked(path, MAX_BYTES)
    if workbook.is_workbook(data):
        return workbook.read_workbook(data, Options())
    # --codepage is that of the problem's file. The command itself writes marked UTF-8.
    text = decode(data, None)
    if text.guessed and codepage is not None:
        text = decode(data, codepage)
    if jsonfile.is_json(text.content):
        return []
    return [read_delimited(text, plain_suffix(path), Options())]


def _chosen(grids: list[Grid], problem: Problem) -> Grid:
    headed = [grid for grid in grids if _header(grid, problem.headings)]
    if len(headed or grids) > 1:
        raise ValueError(
            f"keep the solution on one sheet, under the headings {' and '.join(problem.headings)}"
        )
    return (headed or grids)[0]


def _header(grid: Grid, headings: tuple[str, str]) -> tuple[int, int, int] | None:
    """The index of the first row that holds both headings, and their columns."""
    wanted = [_as_heading(heading) for heading in headings]
    for index, row in enumerate(grid.rows):
        cells = [_as_heading(cell) for cell in row.cells]
        if all(heading in cells for heading in wanted):
            return index, cells.index(wanted[0]), cells.index(wanted[1])
    return None


def _as_heading(cell: str) -> str:
    return loosely(cell).rstrip(":*? ").replace("colour", "color").removesuffix("s")


def _rows(grid: Grid, problem: Problem) -> list[tuple[Name, Name]]:
    """The two cells of each row, without titles, repeated headings, units, totals and notes."""
    labels, headings = SolutionLabels(*problem.solution_labels() or [()]), problem.headings
    keys, values = Lookup(headings[0], labels.keys), Lookup(headings[1], labels.values or ())
    if _header(grid, headings) is None and _header(grid.transposed(), headings) is not None:
        grid = grid.transposed()
    header = _header(grid, headings)
    if header is None:
        body, (first, second) = _without_headings(grid, keys, headings)
    else:
        index, first, second = header
        body = [row for row in grid.rows[index + 1 :] if row.cells != grid.rows[index].cells]
    rows: list[tuple[Name, Name]] = []
    for row in body:
        key, value = row.at(first), row.at(second)
        is_remark = row.is_words() or means(key, "total")
        if is_remark and labels.keys and key not in keys and value not in values:
            note(f"{grid.place(row)} of the start: {shown(row.filled()[0])} is ignored")
        elif key or value:
            rows.append((str(key), str(value)))
    return rows


def _without_headings(
    grid: Grid, keys: Lookup, headings: tuple[str, str]
) -> tuple[list[GridRow], list[int]]:
    """The rows from the first with a name of the problem, and their two columns."""
    named = (index for index, row in enumerate(grid.rows) if any(c in keys for c in row.filled()))
    body = grid.rows[next(named, 0) :]
    columns = [column for column in grid.columns() if any(row.at(column) for row in body)]
    if len(columns) != 2:
        raise ValueError(
            f"a solution needs two columns, headed {' and '.join(headings)}, as --output writes"
        )
    return body, columns
