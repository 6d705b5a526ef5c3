"""From a model to a `BinaryProgram`: it is made linear, and missing bounds are found."""

import math
from collections import Counter

from feasvqc._constraints.bounds import is_too_wide, require_bounds
from feasvqc._constraints.model import Domain, Model, as_bound, subject
from feasvqc._constraints.presolve import drop_slacks, undo_rounding
from feasvqc._constraints.rewrite import is_linear, rewrite
from feasvqc._io.notes import note
from feasvqc._problems.kinds.binary_program import BinaryProgram
from feasvqc._problems.mixed import constraint_of


def as_program(model: Model) -> BinaryProgram:
    """The same problem. The model is used up."""
    _tidy(model)
    _fix_unused(model)
    integers = [j for j, column in enumerate(model.columns) if not column.is_continuous]
    if is_linear(model) and (pure := _in_integers(model)) is not None:
        model, loose = pure, []
    else:
        rewrite(model)
        integers = [j for j, column in enumerate(model.columns) if not column.is_continuous]
        loose = [j for j, column in enumerate(model.columns) if column.is_continuous]
    for row in model.rows:
        undo_rounding(row)
    if not integers:
        raise ValueError("the model has no variables that are binary or integer")
    require_bounds(model, integers)

    columns = [model.columns[j] for j in integers]
    place = {j: index for index, j in enumerate(integers + loose)}
    ordered = sorted(model.terms.items(), key=lambda item: (len(item[0]), item[0]))
    return BinaryProgram(
        {tuple(place[j] for j in term): value for term, value in ordered if value},
        [constraint_of(row, model.columns) for row in model.rows],
        variables=[column.name for column in columns],
        bounds=[(column.lower, column.upper) for column in columns],
        maximize=bool(model.maximize),
        spins=[column.name for column in columns if column.domain is Domain.SPIN],
        continuous={c.name: (c.lower, c.upper) for c in map(model.columns.__getitem__, loose)},
        hidden=[model.columns[j].name for j in place if model.columns[j].hidden],
    )


def _in_integers(model: Model) -> Model | None:
    """The model without its continuous columns, if all are constants or mere slacks."""
    if any(column.is_continuous for column in model.columns):
        drop_slacks(model := model.copy())
    costly = (j for term, value in model.terms.items() if value for j in term)
    is_mixed = any(model.columns[j].is_continuous for j in costly)
    return None if is_mixed or any(map(model.continuous_in, model.rows)) else model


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

    for number, group in enumerate(model.sets):
        if group.name in (None, ""):
            model.sets[number] = group._replace(name=f"set {number + 1}")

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
    wide = {j for j in wide if not model.columns[j].is_continuous}
    if not (wide and is_linear(model)):
        return
    wide.difference_update(j for row in model.rows for j in row.coefficients)
    wide.difference_update(j for term, value in model.terms.items() if value for j in term)
    unused = [model.columns[j] for j in sorted(wide)]
    for column in unused:
        value = min(max(0, column.lower), column.upper)
        column.lower = column.upper = math.ceil(value) if value > 0 else math.floor(value)
    if unused:
        note(f"{subject([column.name for column in unused])} unused, and so held at one value")
