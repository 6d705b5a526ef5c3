"""From a model to a `BinaryProgram`: helper columns are eliminated, and missing bounds found."""

import math
from collections import Counter, defaultdict
from decimal import Decimal

from feasvqc._core.checks import first_few
from feasvqc._core.types import Name
from feasvqc._io.models.bounds import find_implied_bounds, is_too_wide
from feasvqc._io.models.model import Column, Domain, Model, Row, as_bound
from feasvqc._io.notes import note
from feasvqc._objectives.polynomial import Term
from feasvqc._problems.decimals import leeway, meant_bound, meant_coefficient
from feasvqc._problems.kinds.binary_program import BinaryProgram
from feasvqc._problems.program_inputs import Constraint

_SHOWN = 5


def as_program(model: Model) -> BinaryProgram:
    """The same problem in the model's integer variables. The model is used up."""
    _tidy(model)
    _fix_unused(model)
    _eliminate_continuous(model)
    for row in model.rows:
        _undo_rounding(row)
    kept = [j for j, column in enumerate(model.columns) if column.domain is not Domain.CONTINUOUS]
    if not kept:
        raise ValueError("the model has no variables that are binary or integer")
    find_implied_bounds(model)

    columns = [model.columns[j] for j in kept]
    place = {j: index for index, j in enumerate(kept)}
    ordered = sorted(model.terms.items(), key=lambda item: (len(item[0]), item[0]))
    terms = {tuple(place[j] for j in term): value for term, value in ordered if value}
    return BinaryProgram(
        terms,
        [_constraint(row, model.columns) for row in model.rows],
        variables=[column.name for column in columns],
        bounds=[(column.lower, column.upper) for column in columns],
        maximize=bool(model.maximize),
        spins=[column.name for column in columns if column.domain is Domain.SPIN],
    )


def _constraint(row: Row, columns: list[Column]) -> Constraint:
    assert row.name is not None
    coefficients = {columns[j].name: value for j, value in sorted(row.coefficients.items())}
    return Constraint(row.name, coefficients, row.lower, row.upper)


def _tidy(model: Model) -> None:
    """Give every row a name of its own, drop zeros, and keep binary variables within 0 and 1."""
    uses = Counter(row.name for row in model.rows)
    for number, row in enumerate(model.rows, 1):
        if row.name is None or row.name == "":
            row.name = f"row {number}"
        elif uses[row.name] > 1:
            row.name = f"{row.name} (row {number})"
        row.lower, row.upper = as_bound(row.lower), as_bound(row.upper)
        if not all(row.coefficients.values()):
            row.coefficients = {j: value for j, value in row.coefficients.items() if value}

    wider = []
    for column in model.columns:
        column.lower, column.upper = as_bound(column.lower), as_bound(column.upper)
        if column.domain is Domain.BINARY:
            if -math.inf < column.lower <= -1 or 2 <= column.upper < math.inf:
                wider.append(column.name)
            column.lower, column.upper = max(column.lower, 0), min(column.upper, 1)
    if wider:
        note(f"{_subject(wider)} declared binary, so wider bounds were ignored")


def _fix_unused(model: Model) -> None:
    """An integer that appears nowhere may have any value. If it has too many, it gets one."""
    wide = {j for j, column in enumerate(model.columns) if is_too_wide(column)}
    if not wide:
        return
    wide.difference_update(j for row in model.rows for j in row.coefficients)
    wide.difference_update(j for term, value in model.terms.items() if value for j in term)
    unused = [model.columns[j] for j in sorted(wide)]
    for column in unused:
        value = min(max(0, column.lower), column.upper)
        column.lower = column.upper = math.ceil(value) if value > 0 else math.floor(value)
    if unused:
        note(f"{_subject([column.name for column in unused])} unused, and so held at one value")


def _undo_rounding(row: Row) -> None:
    """Mend what a library's own subtractions have left, so that a row can be met exactly."""
    if any(value % 1 for value in row.coefficients.values()):
        row.coefficients = {j: meant_coefficient(value) for j, value in row.coefficients.items()}
    values = row.coefficients.values()
    row.lower = meant_bound(row.lower, values) - leeway(row.lower, values)
    row.upper = meant_bound(row.upper, values) + leeway(row.upper, values)


def _subject(names: list[Name]) -> str:
    listed = first_few(list(map(str, names)), _SHOWN)
    return f"variable {listed} is" if len(names) == 1 else f"variables {listed} are"


def _eliminate_continuous(model: Model) -> None:
    """Take constants and slacks out of the rows and the objective, and refuse any other."""
    loose = {
        j: column
        for j, column in enumerate(model.columns)
        if column.domain in (Domain.CONTINUOUS, Domain.SEMI)
    }
    if not loose:
        return
    model.rows = [row for row in model.rows if not _became_bounds(row, loose)]
    constants = {j: column.lower for j, column in loose.items() if column.lower == column.upper}
    model.terms = _with_constants(model.terms, constants)

    costly = {j for term, value in model.terms.items() if value for j in term}
    uses = Counter(j for row in model.rows for j in row.coefficients if j in loose)
    refused = [
        column.name
        for j, column in loose.items()
        if column.domain is Domain.SEMI or j in costly or (uses[j] > 1 and j not in constants)
    ]
    if refused:
        raise ValueError(
            f"{_subject(refused)} continuous or semi-continuous, and no mere slack or constant; "
            "only binary and bounded integer variables go on qubits"
        )
    for column in loose.values():
        if not column.lower <= column.upper or math.inf in (column.lower, -column.upper):
            raise ValueError(f"infeasible: variable {column.name} has no value within its bounds")
    for row in model.rows:
        for j in [j for j in row.coefficients if j in loose]:
            _widen(row, row.coefficients.pop(j), loose[j])


def _became_bounds(row: Row, loose: dict[int, Column]) -> bool:
    """Turn a row on one continuous column alone into its bounds, as Pyomo's constant needs."""
    if len(row.coefficients) != 1:
        return False
    ((j, coefficient),) = row.coefficients.items()
    if j not in loose:
        return False
    ends = [float(_decimal(side) / _decimal(coefficient)) for side in (row.lower, row.upper)]
    lower, upper = ends if coefficient > 0 else reversed(ends)
    loose[j].lower, loose[j].upper = max(loose[j].lower, lower), min(loose[j].upper, upper)
    return True


def _with_constants(terms: dict[Term, float], constants: dict[int, float]) -> dict[Term, float]:
    found: dict[Term, float] = defaultdict(float)
    for term, value in terms.items():
        factor = math.prod(constants[j] for j in term if j in constants)
        found[tuple(j for j in term if j not in constants)] += value * factor
    return found


def _widen(row: Row, coefficient: float, slack: Column) -> None:
    """Let the rest of the row take any value that the slack can make up for."""
    least, most = sorted(
        _decimal(coefficient) * _decimal(end) for end in (slack.lower, slack.upper)
    )
    if math.isfinite(row.lower):
        row.lower = float(_decimal(row.lower) - most)
    if math.isfinite(row.upper):
        row.upper = float(_decimal(row.upper) - least)


def _decimal(value: float) -> Decimal:
    """The number as it was written, so that 0.3 - 0.1 is 0.2."""
    if math.isnan(value):
        raise ValueError("a constraint or a bound holds NaN")
    return Decimal(str(value))
