"""Linear constraints in integers, so that feasibility never hangs on a rounding error."""

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from feasvqc._core.checks import first_few
from feasvqc._core.deadline import in_time

_NAMES_SHOWN = 12
_SPAN = 2**60  # the sum of a row's magnitudes stays below this, so int64 holds every partial sum
_NOISE = Fraction(1, 2**48)  # of that sum: what adding doubles cannot tell apart


class Infeasible(ValueError):
    """No solution meets the constraints."""


class Row(NamedTuple):
    """``low <= sum(weights * x[variables]) <= high``, from the constraints named in ``labels``."""

    variables: tuple[int, ...]
    weights: tuple[int, ...]
    low: int
    high: int
    labels: tuple[str, ...]

    @classmethod
    def of(cls, weights: Mapping[int, int], low: int, high: int, labels: tuple[str, ...]) -> "Row":
        """The normal form on bits: coprime weights, the first positive, and bounds within reach."""
        variables = tuple(sorted(v for v, weight in weights.items() if weight))
        unit = math.gcd(*weights.values()) or 1
        if variables and weights[variables[0]] < 0:
            unit, low, high = -unit, high, low
        row = cls(variables, tuple(weights[v] // unit for v in variables), 0, 0, labels)
        return row._replace(low=max(-(-low // unit), row.least), high=min(high // unit, row.most))

    @property
    def least(self) -> int:
        """The lowest sum that bits can reach."""
        return sum(weight for weight in self.weights if weight < 0)

    @property
    def most(self) -> int:
        """The highest sum that bits can reach."""
        return sum(weight for weight in self.weights if weight > 0)

    @property
    def always_holds(self) -> bool:
        return (self.low, self.high) == (self.least, self.most)

    def holds(self, values: Sequence[int]) -> bool:
        total = sum(w * values[v] for v, w in zip(self.variables, self.weights, strict=True))
        return self.low <= total <= self.high

    def renamed(self, names: Mapping[int, int]) -> "Row":
        """The row with bit ``v`` called ``names[v]``."""
        weights = {names[v]: w for v, w in zip(self.variables, self.weights, strict=True)}
        return Row.of(weights, self.low, self.high, self.labels)


def integer_row(
    coefficients: Mapping[int, float], lower: float, upper: float, reach: Sequence[int], label: str
) -> Row:
    """A real constraint scaled to integers. Variable ``v`` lies within ``reach[v]`` of 0.

    Decimals and simple fractions are taken at their word: 0.1 + 0.2 is 0.3, and three thirds are
    1. With other numbers, a sum may pass a bound by `_NOISE` times the sum of the magnitudes.
    """
    bounds = [bound for bound in (lower, upper) if math.isfinite(bound)]
    if all(
        value % 1 == 0 for value in (*coefficients.values(), *bounds)
    ):  # the usual case, quickly
        weights = tuple(map(int, coefficients.values()))
        most = sum(abs(weight) * reach[v] for v, weight in zip(coefficients, weights, strict=True))
        if 0 < most <= _SPAN:
            low = -2 * most - 2 if lower == -math.inf else int(lower)
            high = 2 * most + 2 if upper == math.inf else int(upper)
            return Row(tuple(coefficients), weights, low, high, (label,))
    exact = {v: fraction(value) for v, value in coefficients.items()}
    size = sum(abs(value) * reach[v] for v, value in exact.items())
    scale = Fraction(math.lcm(*(value.denominator for value in exact.values())))
    if size * scale <= (_SPAN if scale < 10**12 else 1 / _NOISE):
        leeway = min(size * scale * _NOISE, Fraction(1, 1024))  # for a bound that was computed
    elif scale == 1:
        raise ValueError(f"the coefficients of {label} add up to more than 2^60; scale them down")
    else:
        scale = Fraction(2) ** math.floor(math.log2(_SPAN / size))
        leeway = size * scale * _NOISE + sum(reach[v] for v in exact)
    beyond = math.ceil(2 * size * scale + leeway) + 1
    low = -beyond if lower == -math.inf else math.ceil(fraction(lower) * scale - leeway)
    high = beyond if upper == math.inf else math.floor(fraction(upper) * scale + leeway)
    weights = tuple(round(value * scale) for value in exact.values())
    return Row(tuple(exact), weights, low, high, (label,))


def fraction(value: float) -> Fraction:
    """The simple fraction that a double stands for, or else its shortest decimal."""
    if value == int(value):
        return Fraction(int(value))
    for candidate in (Fraction(f"{value:.12g}"), Fraction(value).limit_denominator(10**4)):
        if abs(float(candidate) - value) <= 2 * math.ulp(value):
            return candidate
    return Fraction(repr(value))


def merged(rows: Iterable[Row]) -> list[Row]:
    """The same conditions without rows that always hold, and with one row for each sum."""
    by_sum: dict[tuple[tuple[int, ...], ...], Row] = {}
    for row in in_time(rows):
        if row.always_holds:
            continue
        twin = by_sum.get((row.variables, row.weights))
        if twin is not None:
            low, high = max(row.low, twin.low), min(row.high, twin.high)
            row = row._replace(low=low, high=high, labels=twin.labels + row.labels)
        by_sum[row.variables, row.weights] = row
    return list(by_sum.values())


def possible_rows(rows: Sequence[Row]) -> list[Row]:
    """The rows after `merged`, if each can hold on its own."""
    together = merged(rows)
    for row in [*rows, *together]:
        if row.low > row.high:
            raise conflict([row])
    return together


def conflict(rows: Sequence[Row]) -> Infeasible:
    return conflict_of([row.labels for row in rows])


def conflict_of(labels: Iterable[tuple[str, ...]]) -> Infeasible:
    names = list(dict.fromkeys(label for some in labels for label in some))
    if len(names) == 1:
        return Infeasible(f"infeasible: no solution meets constraint {names[0]}")
    listed = first_few(names, _NAMES_SHOWN)
    return Infeasible(f"infeasible: no solution meets these constraints together: {listed}")


def variables_of(rows: Iterable[Row]) -> list[int]:
    return sorted({v for row in rows for v in row.variables})


def blocks(rows: Sequence[Row]) -> list[list[Row]]:
    """The rows in groups that share no variable, by their lowest variable. No row is empty."""
    leader = {v: v for v in variables_of(rows)}

    def find(v: int) -> int:
        while leader[v] != v:
            leader[v] = v = leader[leader[v]]
        return v

    for row in in_time(rows):
        roots = {find(v) for v in row.variables}
        leader.update(dict.fromkeys(roots, min(roots)))
    groups: dict[int, list[Row]] = {}
    for row in rows:
        groups.setdefault(find(row.variables[0]), []).append(row)
    return [groups[root] for root in sorted(groups)]
