"""From a model to a `BinaryProgram`: helper columns are eliminated, and missing bounds found."""

import math
from collections import Counter

from feasvqc._constraints.bounds import find_implied_bounds, is_too_wide
from feasvqc._constraints.model import Column, Domain, Model, RealRow, as_bound, subject
from feasvqc._constraints.presolve import eliminate_continuous, undo_rounding
from feasvqc._io.notes import note
from feasvqc._problems.kinds.binary_program import BinaryProgram
from feasvqc._problems.program_inputs import Constraint


def as_program(model: Model) -> BinaryProgram:
    """The same problem in the model's integer variables. The model is used up."""
    _tidy(model)
    _fix_unused(model)
    eliminate_continuous(model)
    for row in model.rows:
        undo_rounding(row)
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


def _constraint(row: RealRow, columns: list[Column]) -> Constraint:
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
        note(f"{subject(wider)} declared binary, so wider bounds were ignored")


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
        note(f"{subject([column.name for column in unused])} unused, and so held at one value")
