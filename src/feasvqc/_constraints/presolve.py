"""Takes continuous columns out of a model, where that is exact.

No step drops a feasible setting of the integers, or changes what one costs. A column that is taken
out keeps its number, and appears nowhere.
"""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from feasvqc._constraints.decimals import leeway, meant_bound, meant_coefficient
from feasvqc._constraints.model import Column, Domain, Model, RealRow, Term
from feasvqc._constraints.rows import Infeasible, fraction

_MAX_FILL = 50_000  # nonzeros that one substitution may add
_SPARE_FILL = 3000  # nonzeros that projecting may write, beyond four times those of its rows


class Inequality(NamedTuple):
    """``sum(coefficients[j] * column j) <= limit``, exactly. It stems from row number ``row``."""

    coefficients: dict[int, Fraction]
    limit: Fraction
    row: int


class Presolved(NamedTuple):
    """What is left of a model.

    Attributes:
        model: its rows hold integers alone, and so does its objective.
        mixed: the rows that hold a continuous column.
        costs: of those columns, in the energy, which is minimised.
        maxima: if no linear program is needed, the cost of each such column is the greatest excess
            among its inequalities here, which are in the integers.
    """

    model: Model
    mixed: list[RealRow]
    costs: dict[int, float]
    maxima: dict[int, list[Inequality]] | None


def presolve(stated: Model) -> Presolved:
    """The model must be linear in its continuous columns."""
    model = stated.copy()
    drop_slacks(model)
    _substitute(model)
    drop_slacks(model)
    _price_slacks(model)
    sign = -1 if model.maximize else 1
    loose = [j for j, column in enumerate(model.columns) if column.is_continuous]
    costs = {j: sign * cost for j in loose if (cost := model.terms.pop((j,), 0))}
    mixed = [row for row in model.rows if model.continuous_in(row)]
    model.rows = [row for row in model.rows if not model.continuous_in(row)]
    if (projected := _project(model, mixed, costs)) is None:
        return Presolved(model, mixed, costs, None)

    names = [row.name for row in mixed]
    implied, bounding = projected
    model.rows += [_as_row(side, names[side.row]) for side in implied if side.row < len(names)]
    maxima = {j: [_excess(side, j, costs[j]) for side in sides] for j, sides in bounding.items()}
    for j, pieces in list(maxima.items()):
        if not pieces:
            raise ValueError(f"unbounded: variable {model.columns[j].name} can gain for ever")
        if len(pieces) == 1:  # its cost is linear
            model.add_term((), -sign * float(pieces[0].limit))
            for k, value in maxima.pop(j)[0].coefficients.items():
                model.add_term((k,), sign * float(value))
    sides = [side for j in maxima for side in bounding[j] if side.row < len(names)]
    return Presolved(model, [_as_row(s, names[s.row]) for s in sides], costs, maxima)


def undo_rounding(row: RealRow) -> None:
    """Mend what a library's own subtractions have left, so that a row can be met exactly."""
    if any(value % 1 for value in row.coefficients.values()):
        row.coefficients = {j: meant_coefficient(value) for j, value in row.coefficients.items()}
    values = row.coefficients.values()
    row.lower = meant_bound(row.lower, values) - leeway(row.lower, values)
    row.upper = meant_bound(row.upper, values) + leeway(row.upper, values)


def drop_slacks(model: Model) -> None:
    """Take out the continuous columns that are fixed, or that cost nothing and are in one row."""
    loose = {j: column for j, column in enumerate(model.columns) if column.is_continuous}
    model.rows = [row for row in model.rows if not _became_bounds(row, loose)]
    for column in loose.values():
        if not column.lower <= column.upper or math.inf in (column.lower, -column.upper):
            raise Infeasible(f"infeasible: variable {column.name} has no value within its bounds")
    constants = {j: column.lower for j, column in loose.items() if column.lower == column.upper}
    model.terms = _with_constants(model.terms, constants)

    costly = {j for term, value in model.terms.items() if value for j in term}
    uses = Counter(j for row in model.rows for j in row.coefficients if j in loose)
    for row in model.rows:
        for j in model.continuous_in(row):
            if j in constants or (uses[j] == 1 and j not in costly):
                widen(row, j, loose[j])


def _became_bounds(row: RealRow, loose: dict[int, Column]) -> bool:
    """Turn a row on one continuous column alone into its bounds, as Pyomo's constant needs."""
    if len(row.coefficients) != 1:
        return False
    ((j, coefficient),) = row.coefficients.items()
    if j not in loose:
        return False
    ends = [float(_exact(side) / _exact(coefficient)) for side in (row.lower, row.upper)]
    lower, upper = ends if coefficient > 0 else reversed(ends)
    loose[j].lower, loose[j].upper = max(loose[j].lower, lower), min(loose[j].upper, upper)
    return True


def _with_constants(terms: dict[Term, float], constants: dict[int, float]) -> dict[Term, float]:
    found: dict[Term, float] = defaultdict(float)
    for term, value in terms.items():
        factor = math.prod(constants[j] for j in term if j in constants)
        found[tuple(j for j in term if j not in constants)] += value * factor
    return found


def widen(row: RealRow, j: int, slack: Column) -> None:
    """Take column ``j`` out, and let the rest of the row take any value that it can make up for."""
    coefficient = _exact(row.coefficients.pop(j))
    least, most = sorted(coefficient * _exact(end) for end in (slack.lower, slack.upper))
    if math.isfinite(row.lower):
        row.lower = float(_exact(row.lower) - most)
    if math.isfinite(row.upper):
        row.upper = float(_exact(row.upper) - least)


def _exact(value: float) -> Fraction | float:
    """The number as it was written, so that 0.3 - 0.1 is 0.2. An infinity stays."""
    if math.isnan(value):
        raise ValueError("a constraint or a bound holds NaN")
    return fraction(value) if math.isfinite(value) else value


def _substitute(model: Model) -> None:
    """Replace each column that an equality defines by integers. Its bounds stay, as that row."""
    rows_of = defaultdict(list)
    for row in model.rows:
        for j in model.continuous_in(row):
            rows_of[j].append(row)
    waiting = [row for row in model.rows if row.lower == row.upper]
    while waiting:
        row = waiting.pop()
        if row.lower != row.upper or len(loose := model.continuous_in(row)) != 1:
            continue
        j, others = loose[0], [other for other in rows_of[loose[0]] if other is not row]
        if len(others) * len(row.coefficients) > _MAX_FILL:
            continue
        pivot = fraction(row.coefficients[j])
        constant = fraction(row.lower) / pivot
        shares = {k: -fraction(value) / pivot for k, value in row.coefficients.items() if k != j}
        for other in others:
            factor = fraction(other.coefficients.pop(j))
            for k, share in shares.items():
                if total := fraction(other.coefficients.pop(k, 0)) + factor * share:
                    other.coefficients[k] = float(total)
            other.lower = float(_exact(other.lower) - factor * constant)
            other.upper = float(_exact(other.upper) - factor * constant)
        if cost := fraction(model.terms.pop((j,), 0)):
            model.add_term((), float(cost * constant))
            for k, share in shares.items():
                model.add_term((k,), float(cost * share))
        widen(row, j, model.columns[j])
        waiting += others


def _price_slacks(model: Model) -> None:
    """Replace the priced slacks of one row by a single column, which is their least cost.

    By duality that is the greatest of some linear functions, one for each price of the row.
    """
    uses = Counter(j for row in model.rows for j in model.continuous_in(row))
    sign = -1 if model.maximize else 1
    for row in list(model.rows):
        slacks = model.continuous_in(row)
        if len(slacks) < 2 or any(uses[j] > 1 for j in slacks):
            continue
        costs = {j: sign * fraction(model.terms.pop((j,), 0)) for j in slacks}
        weights = {j: fraction(row.coefficients[j]) for j in slacks}
        name = model.columns[slacks[0]].name
        total = model.add_column(Column(name, Domain.CONTINUOUS, -math.inf, math.inf))
        model.add_term((total,), sign)
        for price in sorted({Fraction(0), *(costs[j] / weights[j] for j in slacks)}):
            least = price and price * _exact(row.lower if price > 0 else row.upper)
            for j in slacks:
                reduced, column = costs[j] - price * weights[j], model.columns[j]
                least += reduced and reduced * _exact(column.lower if reduced > 0 else column.upper)
            if math.isfinite(least) and not price:
                model.columns[total].lower = float(least)
            elif math.isfinite(least):
                rest = (item for item in row.coefficients.items() if item[0] not in weights)
                piece = {k: float(price * fraction(value)) for k, value in rest}
                model.rows.append(RealRow(row.name, piece | {total: 1}, lower=float(least)))
        for j in slacks:
            widen(row, j, model.columns[j])


def _project(
    model: Model, mixed: list[RealRow], costs: Mapping[int, float]
) -> tuple[list[Inequality], dict[int, list[Inequality]]] | None:
    """Fourier-Motzkin elimination, or None if that takes too many rows or leaves no closed form.

    Returns what the rows ask of the integers, and what holds each costly column back.
    """
    if any(sum(j in costs for j in row.coefficients) > 1 for row in mixed):
        return None
    loose = {*costs, *(j for row in mixed for j in model.continuous_in(row))}
    bounds = [RealRow(None, {j: 1}, model.columns[j].lower, model.columns[j].upper) for j in loose]
    order = sorted(loose, key=lambda j: (j in costs, j))
    place = {j: number for number, j in enumerate(order)}
    buckets: list[list[Inequality]] = [[] for _ in range(len(order) + 1)]  # by first column to go

    def keep(side: Inequality) -> None:
        buckets[min((place.get(j, len(order)) for j in side.coefficients), default=-1)].append(side)

    for number, row in enumerate([*mixed, *bounds]):
        for sign, end in ((1, row.upper), (-1, row.lower)):
            if math.isfinite(end):
                exact = {j: sign * fraction(value) for j, value in row.coefficients.items()}
                keep(Inequality(exact, sign * fraction(end), number))
    room, bounding = _SPARE_FILL + 4 * sum(len(row.coefficients) for row in mixed), {}
    for j, sides in zip(order, buckets, strict=False):
        if j in costs:
            if any(sum(k in loose for k in side.coefficients) > 1 for side in sides):
                return None
            bounding[j] = [side for side in sides if side.coefficients[j] * costs[j] < 0]
        above = [side for side in sides if side.coefficients[j] > 0]
        below = [side for side in sides if side.coefficients[j] < 0]
        for first, second in itertools.product(above, below):
            if (room := room - len(first.coefficients) - len(second.coefficients)) < 0:
                return None
            if _can_break(both := _without(j, first, second), model.columns, loose):
                keep(both)
    return buckets[-1], bounding


def _without(j: int, above: Inequality, below: Inequality) -> Inequality:
    """The sum of two inequalities in which column ``j`` cancels."""
    factor = above.coefficients[j] / -below.coefficients[j]
    total = dict(above.coefficients)
    for k, value in below.coefficients.items():
        total[k] = total.get(k, 0) + factor * value
    kept = {k: value for k, value in total.items() if value}
    return Inequality(kept, above.limit + factor * below.limit, min(above.row, below.row))


def _can_break(side: Inequality, columns: list[Column], loose: set[int]) -> bool:
    if not loose.isdisjoint(side.coefficients):
        return True
    ends = (
        (a, columns[j].upper if a > 0 else columns[j].lower) for j, a in side.coefficients.items()
    )
    return sum(a * _exact(end) for a, end in ends) > side.limit


def _excess(side: Inequality, j: int, cost: float) -> Inequality:
    """The inequality without column ``j``, scaled so that its excess is what that column costs."""
    scale = abs(fraction(cost) / side.coefficients[j])
    rest = {k: scale * value for k, value in side.coefficients.items() if k != j}
    return Inequality(rest, scale * side.limit, side.row)


def _as_row(side: Inequality, name: int | str | None) -> RealRow:
    coefficients = {j: float(value) for j, value in side.coefficients.items()}
    return RealRow(name, coefficients, upper=float(side.limit))


def relaxed(row: RealRow, model: Model, columns: list[int]) -> RealRow:
    """The row with each of these ``columns`` at its most favourable bound."""
    row = replace(row, coefficients=dict(row.coefficients))
    for j in columns:
        widen(row, j, model.columns[j])
    return row
