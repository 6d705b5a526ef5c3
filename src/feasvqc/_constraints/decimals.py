"""Decimals that floating point has spoilt: 10.7 - 10.4 is 0.29999999999999893.

The error of a difference follows the sizes of the numbers that were subtracted. Where those are
known, they are subtracted as decimals. Where a library has subtracted them, the result is taken
for the decimal that it all but equals.
"""

import math
from collections.abc import Collection, Sequence
from decimal import Decimal

_MOST_PLACES = 8  # after the point, in a decimal that someone wrote
_TYPED_DIGITS = 9  # a bound as short as 0.999999999 is meant as it stands
_NEAR = 1e-3  # of a decimal's last place; one number in 500 lies so near by coincidence
_MOST_ERROR = 1e-6  # the usual tolerance of solvers, and what subtracting billions leaves


def exact_sum(values: Sequence[float]) -> float:
    """The sum of the numbers as they were written, if all of them are decimals."""
    if all(math.isfinite(value) and _has_digits(value, 15) for value in values):
        return float(sum(map(_decimal, values)))
    return math.fsum(values)


def meant_coefficient(value: float) -> float:
    """The short decimal that differs from the value only in its last bits, if there is one."""
    if not math.isfinite(value) or _has_digits(value, 12):
        return value
    error = min(16 * _last_bit(value), _MOST_ERROR)  # a few roundings
    for places in range(_MOST_PLACES + 1):
        rounded = round(value, places)
        if rounded and abs(rounded - value) <= min(error, _NEAR / 10**places):
            return rounded
    return value


def meant_bound(bound: float, coefficients: Collection[float]) -> float:
    """The bound, or the sum that it all but equals of a row with these decimal coefficients."""
    if not math.isfinite(bound) or _has_digits(bound, _TYPED_DIGITS):
        return bound
    if (places := _places(coefficients)) is None:
        return bound
    rounded = round(bound, places)
    gap = abs(_decimal(rounded) - Decimal(f"{bound:.15g}")).normalize()
    is_strict = gap.as_tuple().digits == (1,) and gap > 1e-11 * abs(bound)  # as in 10.7 - 1e-9
    is_near = abs(rounded - bound) <= min(_MOST_ERROR, _NEAR / 10**places)
    return rounded if is_near and not is_strict else bound


def leeway(bound: float, coefficients: Collection[float]) -> float:
    """How far off a computed bound may be, where the row has no decimals to round it to.

    A difference is a multiple of the last bit of the numbers that were subtracted.
    """
    if not math.isfinite(bound) or _has_digits(bound, 12) or _places(coefficients) is not None:
        return 0.0
    error = min(4 * _last_bit(bound), 1e-9 * min(map(abs, coefficients)))
    return error if error > 16 * math.ulp(bound) else 0.0  # every row is allowed that much


def _decimal(value: float) -> Decimal:
    return Decimal(repr(float(value)))


def _has_digits(value: float, digits: int) -> bool:
    return value % 1 == 0 or abs(float(f"{value:.{digits}g}") - value) <= math.ulp(value)


def _last_bit(value: float) -> float:
    return 1 / float(value).as_integer_ratio()[1]


def _places(values: Collection[float]) -> int | None:
    """How many places after the point the numbers have. None if they are no short decimals."""
    distinct = set(values)
    fitting = (n for n in range(_MOST_PLACES + 1) if all(round(v, n) == v for v in distinct))
    return next(fitting, None)
