"""Checks of arguments, with messages that name the cause."""

import math
import numbers
from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import ArrayLike

from feasvqc._core.types import Floats, Mask

LARGEST = 1e100  # of a user's numbers; it keeps products and squares of costs finite


class InputWarning(UserWarning):
    """Part of the input was ignored, or was read in a way that the user should know of."""


def integer(name: str, value: object, minimum: int = 1) -> int:
    """``value`` as an int of at least ``minimum``."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < minimum:
        raise ValueError(f"{name} must be an integer of at least {minimum}, not {value!r}")
    return int(value)


def positive(name: str, value: object) -> float:
    """``value`` as a finite float above zero."""
    if not isinstance(value, numbers.Real) or not 0 < float(value) < math.inf:
        raise ValueError(f"{name} must be a finite number above 0, not {value!r}")
    return float(value)


def not_negative(name: str, value: object) -> float:
    """``value`` as a finite float of at least zero."""
    if not isinstance(value, numbers.Real) or not 0 <= float(value) < math.inf:
        raise ValueError(f"{name} must be a finite number of at least 0, not {value!r}")
    return float(value)


def interval(name: str, value: object) -> tuple[float, float]:
    """``value`` as a pair of floats above zero, in ascending order."""
    if not isinstance(value, tuple | list) or len(value) != 2:
        raise ValueError(f"{name} must be a pair (lowest, highest), not {value!r}")
    low, high = (positive(name, end) for end in value)
    if low > high:
        raise ValueError(f"{name} must be a pair (lowest, highest), not {value!r}")
    return low, high


def share(name: str, value: object) -> float:
    """``value`` as a float above 0 and at most 1."""
    if not isinstance(value, numbers.Real) or not 0 < float(value) <= 1:
        raise ValueError(f"{name} must be above 0 and at most 1, not {value!r}")
    return float(value)


def error_rate(noise: object) -> float:
    if (rate := not_negative("noise", noise)) > 1:
        raise ValueError(f"noise is the probability of an error, from 0 to 1, not {noise!r}")
    return rate


def uncertain(name: str, value: object) -> float:
    """``value`` as a probability above 0 and below 1."""
    probability = positive(name, value)
    if probability >= 1:
        raise ValueError(f"{name} must be above 0 and below 1, not {value!r}")
    return probability


def one_of(name: str, value: object, options: Collection[str]) -> str:
    """``value``, if it is among ``options``."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"unknown {name} {value!r}; choose from {', '.join(options)}")
    return value


def first_few(names: Sequence[str], shown: int) -> str:
    """Names for a message, with a count of those that are left out."""
    listed, left_out = ", ".join(names[:shown]), len(names) - shown
    return f"{listed} and {left_out} more" if left_out > 0 else listed


def large_count(value: float) -> str:
    """A count of any size, for a message."""
    if value < 1e15:
        return f"{round(value):,}"
    power = math.log10(value)
    return f"{10 ** (power % 1):.2f}e{int(power)}"


def _is_ragged(values: ArrayLike) -> bool:
    try:
        np.shape(values)
    except ValueError:
        return True
    return False


def real_array(name: str, values: ArrayLike, ndim: int) -> Floats:
    """A read-only float copy of ``values``, with ``ndim`` axes. It may hold NaN and infinities."""
    shape = "list" if ndim == 1 else "matrix"
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        cause = "its rows differ in length" if _is_ragged(values) else str(error)
        raise ValueError(f"{name} must be a {shape} of real numbers: {cause}") from None
    if array.ndim != ndim:
        raise ValueError(f"{name} must be a {shape} of numbers, but its shape is {array.shape}")
    array.flags.writeable = False
    return array


def refuse_cells(name: str, bad: Mask, complaint: str) -> None:
    """Raise for the first cell that the mask ``bad`` marks."""
    if bad.any():
        index = ", ".join(map(str, np.argwhere(bad)[0]))
        raise ValueError(f"{name}[{index}] {complaint}")


def finite_array(name: str, values: ArrayLike, ndim: int) -> Floats:
    """Like `real_array`, without NaN and infinities."""
    array = real_array(name, values, ndim)
    refuse_cells(name, np.isnan(array), "is NaN")
    refuse_cells(name, np.isinf(array), "is infinite; it must be finite")
    return array


def resolve_seed(seed: int | None) -> int:
    """The seed of a run: the user's, or a fresh one that the result can report."""
    if seed is None:
        return int(np.random.default_rng().integers(2**31))
    return integer("seed", seed, minimum=0)
