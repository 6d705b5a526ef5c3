"""Costs of pairs, as a matrix or a list: assignment, shifts and facility location."""

import re
from typing import NamedTuple

import numpy as np

from feasvqc._core.types import Floats
from feasvqc._core.wording import counted
from feasvqc._io.notes import forbid_gaps, note
from feasvqc._io.options import Options
from feasvqc._io.tables import units
from feasvqc._io.tables.forms.fees import with_fees_from_file
from feasvqc._io.tables.grid import Grid
from feasvqc._io.tables.lists import Table
from feasvqc._io.tables.matrix import Matrix, read_matrix
from feasvqc._io.tables.matrix_parts import Shape
from feasvqc._io.tables.pairs import find_pairs, pivot, stated_for_each
from feasvqc._io.tables.roles import Role, TableForm
from feasvqc._io.tables.vocabulary import means, mentions
from feasvqc._io.text import shown
from feasvqc._problems.base import Problem
from feasvqc._problems.inputs import Names
from feasvqc._problems.kinds.assignment import Assignment
from feasvqc._problems.kinds.facility import FacilityLocation
from feasvqc._problems.kinds.shifts import ShiftScheduling


class Sides(NamedTuple):
    """What the rows and the columns of a problem's matrix are, in the vocabulary's words."""

    row: str
    column: str
    fee: str | None = None  # the cost of using a column at all

    def layout(self) -> TableForm:
        roles = [Role(side, (side,), "keys") for side in (self.row, self.column)]
        roles.append(Role("cost", ("cost", "time", "length", "value", "price")))
        if self.fee:  # it comes before the cost, which "Fixed cost" mentions too
            roles.insert(2, Role(self.fee, (self.fee,), optional=True, by_contents=False))
        return TableForm("a list of pairs", tuple(roles))

    def tell(self, grid: Grid, shape: tuple[int, ...], turned: bool) -> None:
        """Say what the file's rows and columns are. ``shape`` is that of the problem's matrix."""
        plurals = [re.sub("y$", "ie", side) + "s" for side in (self.row, self.column)]
        counts = [counted(count, plural) for count, plural in zip(shape, plurals, strict=True)]
        down, across = reversed(counts) if turned else counts
        grid.account.say(f"{down} in rows, {across} in columns")


_JOBS = Sides("job", "worker")
_SHIFTS = Sides("shift", "worker", "hiring")
_CUSTOMERS = Sides("customer", "facility", "opening")


def read_assignment(grid: Grid, options: Options) -> Problem:
    transpose = options.peek("transpose")
    if table := _pairs(grid, options, _JOBS):
        matrix = pivot(table, "job", "worker", "cost")
        matrix = matrix.transposed() if transpose else matrix
    else:
        shape = Shape(lambda m, n: n <= m if transpose else m <= n, ignored=("total", "demand"))
        matrix = read_matrix(grid, options, shape)
        turned = _has_workers_in_rows(matrix) if transpose is None else transpose
        matrix = matrix.transposed() if turned else matrix
        _JOBS.tell(grid, matrix.values.shape, turned)
    options.use("transpose")
    jobs, workers = matrix.values.shape
    if jobs > workers:
        flag = "leave out --transpose" if transpose else "give --transpose"
        ignored = ", ".join(grid.account.ignored[:5])
        without = f", without {ignored} (see --columns)" if ignored else ""
        raise ValueError(
            f"there are more jobs ({jobs:,}) than workers ({workers:,}){without}; {flag} if it "
            "is the other way round, or if each worker is to get one of the jobs"
        )
    suspect_gains(matrix, options)
    cost = forbid_gaps(matrix.values)
    return Assignment(cost, jobs=matrix.rows, workers=matrix.columns, maximize=options.maximize())


def suspect_gains(matrix: Matrix, options: Options) -> None:
    """Warn before profits are minimised."""
    if means(matrix.corner, "gain") and not options.maximize():
        note(f"{shown(matrix.corner)} is minimised; give --maximize for the highest total")


def _has_workers_in_rows(matrix: Matrix) -> bool:
    """Whether the corner or the names say so, and the workers outnumber the jobs."""
    down, _, across = matrix.corner.replace("\\", "/").partition("/")

    def says(side: str, label: str, names: Names | None) -> bool:
        texts = [str(name) for name in (names or ())[:20]]
        in_names = all(mentions(re.sub(r"\d+$", "", name), side) for name in texts)
        return mentions(label, side) or (bool(texts) and in_names)

    turned = says("worker", down, matrix.rows) or says("job", across, matrix.columns)
    upright = says("job", down, matrix.rows) or says("worker", across, matrix.columns)
    if upright or not turned:
        return False
    workers, jobs = matrix.values.shape
    if workers <= jobs:  # it can be solved as it stands, with a solution by row
        note(
            "the rows seem to be workers, and no more than the jobs; each of them gets one job, so "
            "the answer calls the rows jobs"
        )
    return workers > jobs


def read_facility(grid: Grid, options: Options) -> Problem:
    (cost, customers, facilities, _), fees = _with_fees(grid, options, _CUSTOMERS)
    return FacilityLocation(
        cost, fees, customers=customers, facilities=facilities, maximize=options.maximize()
    )


def read_shifts(grid: Grid, options: Options) -> Problem:
    (cost, shifts, workers, _), fees = _with_fees(grid, options, _SHIFTS)
    return ShiftScheduling(cost, fees, shifts=shifts, workers=workers, maximize=options.maximize())


def _pairs(grid: Grid, options: Options, sides: Sides) -> Table | None:
    table = find_pairs(grid, sides.layout(), options.without("transpose"))
    return table.accepted("pairs", options) if table else None


def _with_fees(grid: Grid, options: Options, sides: Sides) -> tuple[Matrix, Floats]:
    """The costs, and the fee of each of their columns."""
    fee = str(sides.fee)
    table = _pairs(grid, options, sides)
    if "opening" in options:
        matrix, fees, label = _fees_of_file(grid, table, options, sides, fee)
    elif table:
        matrix = pivot(table, sides.row, sides.column, "cost")
        fees, label = _fees_of_pairs(table, sides.column, fee), table.column(fee).heading
    else:
        matrix, fees, label = _fees_of_matrix(grid, options, sides, fee)
    suspect_gains(matrix, options)
    if np.isnan(fees).any():
        index = int(np.isnan(fees).argmax())
        name = shown(str(matrix.columns[index] if matrix.columns else index))
        raise ValueError(f"the {fee} cost of {name} is empty; write 0, or inf to rule it out")
    factor = units.factor(units.unit_of(label), units.unit_of(matrix.corner), f"the {fee} cost")
    return matrix._replace(values=forbid_gaps(matrix.values)), units.scaled(fees, factor)


def _fees_of_file(
    grid: Grid, table: Table | None, options: Options, sides: Sides, fee: str
) -> tuple[Matrix, Floats, str]:
    if table:
        given = pivot(table, sides.row, sides.column, "cost")
    else:
        given = read_matrix(grid, options, _shape(fee))
    labels = map(str, [*(given.rows or ()), *(given.columns or ())])
    if (table and table.columns(fee)) or any(means(label, fee) for label in labels):
        raise ValueError(f"the table has {fee} costs of its own; leave out --opening")
    matrix, fees, label = with_fees_from_file(given, fee, options)
    if not table:
        sides.tell(grid, matrix.values.shape, turned=matrix.values is not given.values)
    grid.account.say(f"{fee} costs: {options.peek('opening').name}")
    return matrix, fees, label


def _shape(fee: str) -> Shape:
    return Shape(
        ignored=("total", "capacity", "demand") if fee == "opening" else ("total",), extra=fee
    )


def _fees_of_pairs(table: Table, side: str, fee: str) -> Floats:
    """Each fee stands in one or more of the rows of its facility or worker."""
    if not table.columns(fee):
        raise ValueError(
            f"a list of pairs needs a column labelled '{fee} cost', --columns {fee}=COLUMN, or "
            "--opening FILE"
        )
    fees, _ = stated_for_each(table, side, fee, f"two {fee} costs")
    return fees


def _fees_of_matrix(
    grid: Grid, options: Options, sides: Sides, fee: str
) -> tuple[Matrix, Floats, str]:
    """The matrix, its row of fees, and that row's label. A column of fees means it is turned."""
    matrix = read_matrix(grid, options, _shape(fee))

    def labelled(names: Names | None) -> list[int]:
        return [index for index, name in enumerate(names or ()) if means(str(name), fee)]

    found = labelled(matrix.rows) + labelled(matrix.columns)
    if len(found) != 1:
        raise ValueError(
            f"the table needs one row or column labelled '{fee} cost', but it has {len(found)}; "
            f"--columns {fee}=COLUMN names such a column, and --opening another file"
        )
    turned = not labelled(matrix.rows)
    if options.peek("transpose") == turned:
        options.use("transpose")
    values, rows, columns, corner = matrix.transposed() if turned else matrix
    names = list(rows or ())
    label = str(names.pop(found[0]))
    costs = np.delete(values, found[0], axis=0)
    sides.tell(grid, costs.shape, turned)
    grid.account.say(f"{fee} costs: {label}")
    return Matrix(costs, tuple(names), columns, corner), values[found[0]], label
