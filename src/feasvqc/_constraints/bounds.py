"""Bounds on integer variables that a model leaves to its constraints."""

import math
from collections import defaultdict, deque
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from feasvqc._constraints.model import MAX_VALUES, Column, Domain, Model

_TOLERANCE = 1e-6  # relative. A bound that is too wide is harmless: the constraints remain
_MAX_PROGRAMS = 200  # linear programs, which keeps the work in proportion to the model

End: TypeAlias = tuple[int, bool]  # a column, and whether this is its upper bound


@dataclass(slots=True)
class _Inequality:
    """``sum(coefficients[j] * column j) <= limit``."""

    coefficients: dict[int, float]
    limit: float
    unbounded: int = 0  # terms that have no least value yet


def find_implied_bounds(model: Model) -> None:
    """Bound the integer columns that have too many values to encode. The others stay as stated."""
    wide = {j for j, column in enumerate(model.columns) if is_too_wide(column)}
    if not wide:
        return
    inequalities = [
        _Inequality({j: sign * value for j, value in row.coefficients.items()}, sign * side)
        for row in model.rows
        for sign, side in ((1, row.upper), (-1, row.lower))
        if math.isfinite(side)
    ]
    _propagate(inequalities, model.columns, wide)
    remaining = [j for j in sorted(wide) if is_too_wide(model.columns[j])]
    if remaining and inequalities and 2 * len(remaining) <= _MAX_PROGRAMS:
        _bound_by_relaxation(inequalities, model.columns, remaining)


def is_too_wide(column: Column) -> bool:
    return column.domain is Domain.INTEGER and column.upper - column.lower >= MAX_VALUES


def _least(coefficient: float, column: Column) -> float:
    return coefficient * (column.lower if coefficient > 0 else column.upper)


def _propagate(inequalities: list[_Inequality], columns: list[Column], wide: set[int]) -> None:
    """Bound columns from single rows. A row is visited when it has one unbounded term, and none."""
    waiting: dict[End, list[_Inequality]] = defaultdict(list)
    for inequality in inequalities:
        for j, coefficient in inequality.coefficients.items():
            if _least(coefficient, columns[j]) == -math.inf:
                inequality.unbounded += 1
                waiting[j, coefficient < 0].append(inequality)

    queue = deque(inequality for inequality in inequalities if inequality.unbounded <= 1)
    while queue:
        for end in _tighten(queue.popleft(), columns, wide):
            for inequality in waiting.pop(end, ()):
                inequality.unbounded -= 1
                if inequality.unbounded <= 1:
                    queue.append(inequality)


def _tighten(inequality: _Inequality, columns: list[Column], wide: set[int]) -> list[End]:
    """Bound each wide column by the room that the other terms leave at their least."""
    least = {j: _least(value, columns[j]) for j, value in inequality.coefficients.items()}
    unbounded = [j for j, value in least.items() if math.isinf(value)]
    finite = [value for value in least.values() if math.isfinite(value)]
    room = inequality.limit - sum(finite)
    rounding = 1e-12 * (abs(inequality.limit) + sum(map(abs, finite)))
    ends = []
    for j in unbounded or least:
        if j in wide:
            coefficient = inequality.coefficients[j]
            own = 0 if unbounded else least[j]
            end = (j, coefficient > 0)
            if _set_bound(columns, end, (room + rounding + own) / coefficient):
                ends.append(end)
    return ends


def _set_bound(columns: list[Column], end: End, value: float) -> bool:
    """Tighten one end to an integer, and tell whether the value could bound anything."""
    j, is_upper = end
    if not abs(value) < 2**53:
        return False
    margin = min(0.5, _TOLERANCE * max(1, abs(value)))
    if is_upper:
        columns[j].upper = min(columns[j].upper, math.floor(value + margin))
    else:
        columns[j].lower = max(columns[j].lower, math.ceil(value - margin))
    return True


def _bound_by_relaxation(
    inequalities: list[_Inequality], columns: list[Column], remaining: list[int]
) -> None:
    """Bounds that only several rows together imply, from the linear relaxation."""
    from scipy.optimize import linprog
    from scipy.sparse import csr_array

    starts = np.cumsum([0, *(len(inequality.coefficients) for inequality in inequalities)])
    indices = [j for inequality in inequalities for j in inequality.coefficients]
    values = [value for inequality in inequalities for value in inequality.coefficients.values()]
    matrix = csr_array((values, indices, starts), shape=(len(inequalities), len(columns)))
    limits = [inequality.limit for inequality in inequalities]
    bounds = [(column.lower, column.upper) for column in columns]
    for j in remaining:
        for is_upper in (True, False):
            direction = np.zeros(len(columns))
            direction[j] = -1 if is_upper else 1
            extreme = linprog(direction, matrix, limits, bounds=bounds)
            if not extreme.success:
                return  # BinaryProgram names the variable that is still unbounded
            _set_bound(columns, (j, is_upper), extreme.x[j])
