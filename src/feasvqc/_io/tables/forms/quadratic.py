"""Quadratic objectives from tables: the two matrices of a QAP, and the one of a QUBO."""

import re

import numpy as np

from feasvqc._core.wording import counted
from feasvqc._io.notes import forbid_gaps, note
from feasvqc._io.options import Options
from feasvqc._io.tables.grid import Grid, GridRow, is_text
from feasvqc._io.tables.lists import Table, find_table, infer_table
from feasvqc._io.tables.matrix import mirrored, read_square
from feasvqc._io.tables.pairs import numbered
from feasvqc._io.tables.roles import Role, TableForm
from feasvqc._io.tables.sizes import without_size_line
from feasvqc._problems.base import Problem
from feasvqc._problems.kinds.binary_program import BinaryProgram
from feasvqc._problems.kinds.qap import QAP

_TERMS = TableForm(
    "a list of terms",
    (
        Role("i", ("from", "row"), "keys"),
        Role("j", ("to", "column"), "keys"),
        Role("coefficient", ("coefficient", "value", "length", "cost")),
    ),
    ordered=True,
)


def role_of(label: str) -> str | None:
    """Which of a QAP's matrices a caption names: "flow", "distance", or None."""
    roles = set(re.findall(r"\b(flow|distance)s?\b", label.casefold().replace("_", " ")))
    return roles.pop() if len(roles) == 1 else None


def flow_first(first: Grid, second: Grid, *tops: GridRow) -> tuple[Grid, Grid]:
    """Two matrices in the order that their sheets, captions or corners give."""
    one, two = (
        role_of(grid.sheet or "") if first.sheet != second.sheet else None
        for grid in (first, second)
    )
    one, two = one or role_of(tops[0].filled()[0]), two or role_of(tops[1].filled()[0])
    if one == two:
        note("the matrices are not labelled 'flow' and 'distance', so the first was read as flow")
    swapped = one != two and (one == "distance" or two == "flow")
    return (second, first) if swapped else (first, second)


def read_qap(grid: Grid, options: Options) -> Problem:
    """Empty rows may be anywhere, so the second matrix is found by its caption or by counting."""
    above = _title(grid)
    rows = grid.rows[len(above) :]
    starts = [
        i for i, row in enumerate(rows) if i and role_of(row.filled()[0]) and row.is_caption()
    ]
    starts = starts or [i for i, row in enumerate(rows) if i and all(map(is_text, row.filled()))]
    middle = starts[0] if starts else (len(rows) + 1) // 2
    if len(rows) < 2 or (not starts and len(rows) <= len(grid.with_rows(rows).columns())):
        raise ValueError("a QAP needs two square matrices, flow and distance, one above the other")
    first, second = grid.with_rows(rows[:middle]), grid.with_rows(rows[middle:])
    top = above[-1] if above and not role_of(rows[0].filled()[0]) else rows[0]
    return qap_of(*flow_first(first, second, top, rows[middle]), options)


def _title(grid: Grid) -> list[GridRow]:
    """The rows above the first matrix, which may be wider or narrower than the second."""
    rows = grid.rows
    for start in range(max(1, len(rows) - rows[-1].end() - 2), len(rows)):
        if rows[start].is_words() and rows[start - 1].has_numbers(2):
            rows = rows[:start]
            break
    return rows[: -len(grid.with_rows(rows).without_title().rows)]


def qap_of(flows: Grid, distances: Grid, options: Options) -> Problem:
    flow, facilities, *_ = read_square(flows, options, "flows")
    distance, locations, *_ = read_square(distances, options, "distances")
    if empty := int(np.isnan(flow).sum() - np.isnan(flow.diagonal()).sum()):
        note(f"the empty cells of the flows ({empty:,}) were read as zero")
    distance = mirrored(distance)
    np.fill_diagonal(distance, np.where(np.isnan(distance.diagonal()), 0, distance.diagonal()))
    facility_count, location_count = (
        counted(len(flow), "facilities"),
        counted(len(distance), "locations"),
    )
    flows.account.say(f"flows between {facility_count}, distances between {location_count}")
    return QAP(
        np.where(np.isnan(flow), 0, flow),
        forbid_gaps(distance),
        facilities=facilities,
        locations=locations,
        maximize=options.maximize(),
    )


def read_qubo(grid: Grid, options: Options) -> Problem:
    """The program ``x.Q.x`` without constraints, from the matrix ``Q`` or a list of its terms."""
    if table := _find_terms(grid, options):
        return _qubo_of_terms(table.accepted("terms", options), options)
    values, variables, *_ = read_square(grid, options, "coefficients", same_names=True)
    if empty := int(np.isnan(values).sum()):
        note(f"the empty cells ({empty:,}) were read as zero, so no coefficient was mirrored")
    grid.account.say(f"the matrix Q of x.Q.x, for {counted(len(values), 'variables')}")
    matrix = np.where(np.isnan(values), 0, values)
    return BinaryProgram(matrix, variables=variables, maximize=options.maximize())


def _find_terms(grid: Grid, options: Options) -> Table | None:
    if table := find_table(grid, _TERMS, options):
        return table
    words = [role or heading for role, heading in options.peek("columns") or ()]
    told = any(_TERMS.role_called(word) in ("i", "j") for word in words)
    body = grid.without_title()
    narrow = len(body.columns()) == 3
    bare = narrow and "header" not in options and _are_terms(body.rows)
    if told or (narrow and len(body.rows) > 4) or (bare and len(body.rows) != 3):
        terms, stated = without_size_line(grid, options, loops=True)
        return infer_table(terms, _TERMS, options.without("header") if stated else options)
    if bare:
        note(
            "the table was read as a matrix, though it could list terms; give --columns "
            "i,j,coefficient if it does, else --header none"
        )
    return None


def _are_terms(rows: list[GridRow]) -> bool:
    """Whether the rows start with different pairs of variables, numbered without a gap."""
    pairs = {(row.at(0), row.at(1)) for row in rows[:5]}
    ends = {end for pair in pairs for end in pair}
    counts = (set(map(str, range(start, start + len(ends)))) for start in (0, 1))
    return len(pairs) == len(rows) and ends in counts


def _qubo_of_terms(table: Table, options: Options) -> Problem:
    ends, variables = numbered(table.keys("i", "j"))
    terms: dict[tuple[int, ...], float] = {}
    for pair, value in zip(ends.reshape(-1, 2).tolist(), table.numbers("coefficient"), strict=True):
        term = tuple(sorted(set(pair)))
        terms[term] = terms.get(term, 0.0) + float(value)
    table.grid.account.say(counted(len(variables), "variables"))
    return BinaryProgram(terms, variables=variables, maximize=options.maximize())
