"""Takes continuous columns out of a model, where that is exact."""

import math
from collections import Counter, defaultdict
from decimal import Decimal

from feasvqc._constraints.decimals import leeway, meant_bound, meant_coefficient
from feasvqc._constraints.model import Column, Domain, Model, RealRow, Term, subject


def undo_rounding(row: RealRow) -> None:
    """Mend what a library's own subtractions have left, so that a row can be met exactly."""
    if any(value % 1 for value in row.coefficients.values()):
        row.coefficients = {j: meant_coefficient(value) for j, value in row.coefficients.items()}
    values = row.coefficients.values()
    row.lower = meant_bound(row.lower, values) - leeway(row.lower, values)
    row.upper = meant_bound(row.upper, values) + leeway(row.upper, values)


def eliminate_continuous(model: Model) -> None:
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
            f"{subject(refused)} continuous or semi-continuous, and no mere slack or constant; "
            "only binary and bounded integer variables go on qubits"
        )
    for column in loose.values():
        if not column.lower <= column.upper or math.inf in (column.lower, -column.upper):
            raise ValueError(f"infeasible: variable {column.name} has no value within its bounds")
    for row in model.rows:
        for j in [j for j in row.coefficients if j in loose]:
            _widen(row, row.coefficients.pop(j), loose[j])


def _became_bounds(row: RealRow, loose: dict[int, Column]) -> bool:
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


def _widen(row: RealRow, coefficient: float, slack: Column) -> None:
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
