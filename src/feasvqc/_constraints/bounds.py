"""Bounds that a model leaves to its constraints."""

import math
import warnings
from collections import defaultdict, deque
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from feasvqc._constraints.model import MAX_VALUES, Column, Model, subject
from feasvqc._core.checks import InputWarning

_TOLERANCE = 1e-6  # relative. A bound that is too wide is harmless: the constraints remain
_MAX_PROGRAMS = 200  # linear programs, which keeps the work in proportion to the model
_NO_BOUND = 2**31 - 1  # libraries state a range as wide as this where the user has given none

End: TypeAlias = tuple[int, bool]  # a column, and whether this is its upper bound


@dataclass(slots=True)
class _Inequality:
    """``sum(coefficients[j] * column j) <= limit``."""

    coefficients: dict[int, float]
    limit: float
    unbounded: int = 0  # terms that have no least value yet


def _inequalities(model: Model) -> list[_Inequality]:
    return [
        _Inequality({j: sign * value for j, value in row.coefficients.items()}, sign * side)
        for row in model.rows
        for sign, side in ((1, row.upper), (-1, row.lower))
        if row.is_plain and math.isfinite(side)
    ]


def is_too_wide(column: Column) -> bool:
    """Whether it has too many values to encode, or is continuous and lacks a bound."""
    return column.upper - column.lower >= (math.inf if column.is_continuous else MAX_VALUES)


def require_bounds(model: Model, needed: Collection[int]) -> None:
    """Bound these columns where they are too wide. The others stay as stated.

    Bounds that the rows imply come first, then those that keep an optimum, and last a range near 0.
    """
    columns = model.columns
    if not any(is_too_wide(columns[j]) for j in needed):
        return
    inequalities, found = _inequalities(model), [replace(column) for column in columns]
    _propagate(inequalities, found)
    remaining = [j for j in sorted(needed) if is_too_wide(found[j])]
    if remaining and inequalities and 2 * len(remaining) <= _MAX_PROGRAMS:
        _bound_by_relaxation(inequalities, found, remaining)
    sign = -1 if model.maximize else 1
    improving = {j for t, c in model.terms.items() for j in t if sign * c < 0 or len(t) > 1}
    if not model.sets and all(row.is_plain for row in model.rows):
        _bound_by_need(inequalities, found, improving)
    for j in needed:
        columns[j].lower, columns[j].upper = found[j].lower, found[j].upper
    if open_ended := [columns[j] for j in needed if _is_open_ended(columns[j])]:
        _confine(open_ended)


def bound_for_guards(model: Model) -> None:
    """Bound continuous columns as far as that leaves a completion for every feasible setting."""
    inequalities = _inequalities(model)
    _propagate(inequalities, model.columns)
    _bound_by_need(inequalities, model.columns, ())


def _is_open_ended(column: Column) -> bool:
    return is_too_wide(column) and column.upper - column.lower >= _NO_BOUND


def _confine(columns: list[Column]) -> None:
    for column in columns:
        centre, half = min(max(0, column.lower), column.upper), MAX_VALUES // 2
        column.lower = max(column.lower, min(centre + half, column.upper + 1) - MAX_VALUES)
        column.upper = min(column.upper, column.lower + MAX_VALUES - 1)
    warnings.warn(
        f"{subject([column.name for column in columns])} unbounded, so the search keeps to a "
        f"range of {MAX_VALUES:,} ({columns[0].name}: {columns[0].lower:.0f} to "
        f"{columns[0].upper:.0f}); give bounds if the optimum may lie beyond",
        InputWarning,
        stacklevel=2,
    )


def _bound_by_need(
    inequalities: list[_Inequality], columns: list[Column], improving: Collection[int]
) -> None:
    """A column that gains nothing by rising need only rise as far as some row asks.

    Rows such as ``y >= x + lag`` hand a need on, and a chain of them passes each column once.
    """
    wide = [j for j, column in enumerate(columns) if is_too_wide(column)]
    need = {j: columns[j].lower for j in wide if columns[j].lower > -math.inf}
    lags: dict[int, float] = defaultdict(float)
    for coefficients, limit in ((i.coefficients, i.limit) for i in inequalities):
        lifted = [j for j, value in coefficients.items() if value < 0 and j in need]
        if not lifted:
            continue
        pushing = [j for j, value in coefficients.items() if value > 0 and j in need]
        is_lag = len(lifted) == len(pushing) == 1
        is_lag = is_lag and coefficients[lifted[0]] == -coefficients[pushing[0]]
        linked = {*lifted, *(pushing if is_lag else ())}
        excess = -limit - sum(
            _least(-a, columns[j]) for j, a in coefficients.items() if j not in linked
        )
        if is_lag:
            lags[lifted[0]] = max(lags[lifted[0]], excess / -coefficients[lifted[0]])
            lags[pushing[0]] += 0
            continue
        excess += sum(coefficients[j] * columns[j].lower for j in lifted)
        for j in lifted:
            need[j] = max(need[j], columns[j].lower + excess / -coefficients[j])
    need.update((j, math.inf) for j in improving if j in need)
    chain = max((need[j] for j in lags), default=0) + sum(lag + 1 for lag in lags.values()) + 1
    for j, most in need.items():
        if (most := chain if j in lags else most) < 2**53:
            columns[j].upper = min(columns[j].upper, math.ceil(most))


def _least(coefficient: float, column: Column) -> float:
    return coefficient * (column.lower if coefficient > 0 else column.upper)


def _propagate(inequalities: list[_Inequality], columns: list[Column]) -> None:
    """Bound columns from single rows. A row is visited when it has one unbounded term, and none."""
    wide = {j for j, column in enumerate(columns) if is_too_wide(column)}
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
    margin = 1 if columns[j].is_continuous else min(0.5, _TOLERANCE * max(1, abs(value)))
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
            if extreme.success:
                _set_bound(columns, (j, is_upper), extreme.x[j])
