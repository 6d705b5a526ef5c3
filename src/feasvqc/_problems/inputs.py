"""Checked arrays, names and solutions, from lists, arrays and pandas objects."""

import numbers
import re
import reprlib
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np

from feasvqc._core.checks import LARGEST, InputWarning, real_array, refuse_cells
from feasvqc._core.types import Floats, Ints, Name

Names: TypeAlias = tuple[Name, ...]
Labels: TypeAlias = Iterable[object]  # names, as a user gives them
Table: TypeAlias = Any  # a list, an array, or a frame or series of pandas

_IDENTIFIER = re.compile(r"(?i)(\w+[ _])?id|index|unnamed: \d+")


def warn(message: str) -> None:
    """Tell the user how an input was read."""
    warnings.warn(message, InputWarning, stacklevel=3)


def numbers_in(name: str, values: Table, ndim: int, advice: str = "") -> Floats:
    """A non-empty array without NaN. It may hold infinities."""
    array = real_array(name, _without_lookalikes(name, values), ndim)
    if not array.size:
        raise ValueError(f"{name} is empty")
    refuse_cells(name, np.isnan(array), "is NaN" + advice)
    refuse_cells(name, np.isfinite(array) & (abs(array) > LARGEST), f"is beyond {LARGEST:g}")
    return array


def _without_lookalikes(name: str, values: Table) -> Table:
    """Refuse what NumPy would turn into numbers: text, dates, and true or false in a list."""
    if np.ma.is_masked(values):
        return np.ma.filled(values.astype(float), np.nan)
    try:
        array = np.asarray(values, dtype=object if isinstance(values, list | tuple) else None)
    except (TypeError, ValueError):
        return values  # the conversion to floats names the cause
    if array.dtype.kind in "biufc" or not array.ndim:
        return values
    wrong = str | bytes | bool | dict | np.datetime64 | np.timedelta64
    kinds = set(map(type, array.flat))
    if any(issubclass(kind, wrong) for kind in kinds):
        index, cell = next(pair for pair in np.ndenumerate(array) if isinstance(pair[1], wrong))
        advice = "; a frame's names belong in its index" if hasattr(values, "columns") else ""
        place = ", ".join(map(str, index))
        raise ValueError(f"{name}[{place}] must be a number, not {reprlib.repr(cell)}{advice}")
    if any(kind.__name__ == "NAType" for kind in kinds):
        return np.vectorize(lambda cell: np.nan if _is_missing(cell) else cell, [object])(array)
    return values


def _is_missing(value: object) -> bool:
    """Whether this is None, NaN, or a missing value of pandas."""
    if isinstance(value, float | np.floating):
        return bool(np.isnan(value))
    return value is None or type(value).__name__ in ("NAType", "NaTType")


def finite_numbers(name: str, values: Table, ndim: int) -> Floats:
    array = numbers_in(name, values, ndim)
    refuse_cells(name, np.isinf(array), "is infinite; it must be finite")
    return array


def costs(name: str, values: Table, ndim: int, maximize: bool) -> Floats:
    """An array of costs in which ``inf`` marks what is forbidden. A maximisation may use -inf."""
    array = numbers_in(name, values, ndim, "; write inf for what is not allowed")
    for label in filter(_IDENTIFIER.fullmatch, map(str, column_labels(values) or ())):
        warn(f"the column {label!r} of {name} was read as data; names belong in the index")
    if not maximize:
        refuse_cells(name, array == -np.inf, "is -inf; write inf for what is not allowed")
    return real_array(name, np.where(np.isinf(array), np.inf, array), ndim)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be true or false, not {value!r}")
    return bool(value)


def require_square(name: str, array: Floats) -> Floats:
    if array.shape[0] != array.shape[1]:
        raise ValueError(f"{name} must be square, but its shape is {array.shape}")
    return array


def as_name(label: object) -> Name:
    """A label as an int if it is an integer, else as text."""
    if isinstance(label, str):
        return str(label)
    if isinstance(label, numbers.Integral):
        return int(label)
    if isinstance(label, float | np.floating) and float(label).is_integer():
        return int(label)
    return str(label)


def label_order(label: object) -> tuple[bool, Name]:
    """Sorts labels of any types: integers first, and then by their text."""
    name = as_name(label)
    return isinstance(name, str), name


def can_name(label: object) -> bool:
    """Whether this can be a name: it is not missing, a truth value, a list or broken text."""
    if isinstance(label, str):
        return label.isascii() or not any("\ud800" <= letter <= "\udfff" for letter in label)
    return not (_is_missing(label) or isinstance(label, bool | list | dict | np.ndarray))


def name_list(what: str, labels: object) -> Names:
    if isinstance(labels, str | bytes | dict | set) or not isinstance(labels, Iterable):
        raise ValueError(f"{what} must be a list of names, not {reprlib.repr(labels)}")
    found = list(labels)
    for index, label in enumerate(found):
        if not can_name(label):
            raise ValueError(f"{what}[{index}] must be a name, not {reprlib.repr(label)}")
    return tuple(map(as_name, found))


def names(what: str, given: Labels | None, count: int, fallback: Labels | None = None) -> Names:
    """``count`` different names: those given, else the fallback's, else 0, 1, ..."""
    labels = given if given is not None else fallback
    if labels is None:
        return tuple(range(count))
    found = name_list(what, labels)
    if len(found) != count:
        raise ValueError(f"{what} must hold {count} names, not {len(found)}")
    repeated = [name for name, times in Counter(map(str, found)).items() if times > 1]
    if repeated:
        raise ValueError(f"{what} holds the name {repeated[0]!r} more than once")
    return found


def row_labels(table: Table) -> list[object] | None:
    """The index of a pandas frame or series, unless it only counts from 0."""
    return _telling(table.index) if hasattr(table, "iloc") else None


def column_labels(table: Table) -> list[object] | None:
    return _telling(table.columns) if hasattr(table, "columns") else None


def _telling(labels: Labels) -> list[object] | None:
    found = list(labels)
    return None if found == list(range(len(found))) else found


def _keys(labels: Labels) -> list[str]:
    """Labels in the form in which they are compared: 1, 1.0 and "1" are the same."""
    return [str(as_name(label)) for label in labels]


def _positions(name: str, labels: Labels, wanted: Labels) -> list[int]:
    own, keys = _keys(labels), _keys(wanted)
    if own == keys:
        return list(range(len(own)))
    position = {key: index for index, key in enumerate(own)}
    missing = [key for key in keys if key not in position]
    if missing:
        raise ValueError(f"{name} has no entry named {missing[0]!r}")
    if len(set(keys)) < len(own):
        raise ValueError(f"{name} cannot be matched by name, since a name occurs more than once")
    return [position[key] for key in keys]


def given_names(what: str, labels: Labels | None) -> Names | None:
    """The names of an optional argument, which may be an iterator."""
    return None if labels is None else name_list(what, labels)


def order_of(what: str, own: Sequence[object], given: Names | None) -> list[int] | None:
    """Where each given name is among the data's ``own`` labels, if they are the same names.

    Other names rename the data by position, and then there is no order to return.
    """
    if given is None or len(given) != len(own):
        return None
    labels, keys = _keys(own), _keys(given)
    known = set(labels)
    if known == set(keys) and len(known) == len(labels):
        return _positions(what, labels, keys)
    moved = [key for key, label in zip(keys, labels, strict=True) if key != label and key in known]
    if moved:
        warn(
            f"{what} renames the data by position, though the data has the label {moved[0]!r} in "
            "another place; to match by name, give exactly the data's own labels"
        )
    return None


def in_order(
    what: str, table: Table, given: Names | None, axis: Literal["rows", "columns", "both"] = "rows"
) -> Table:
    """A frame or series in the order of the names given as ``what``, if they are its labels."""
    if given is None or not hasattr(table, "iloc"):
        return table
    own = column_labels(table) if axis == "columns" else row_labels(table)
    if own is None:
        counted = list(range(len(given)))
        if set(given) == set(counted) and list(given) != counted:
            warn(f"{what} renames the data by position; its labels 0, 1, ... are taken as a count")
        return table
    order = order_of(what, own, given)
    if order is None:
        return table
    if axis == "columns":
        return table.iloc[:, order]
    if axis == "both" and table.shape == (len(order), len(order)):
        return table.iloc[order, order]
    return table.iloc[order]


def labelled_square(name: str, table: Table, what: str, given: Names | None) -> Table:
    """A square frame with its rows and its columns in one order: that of the names, if given."""
    return in_order(what, aligned_square(name, table), given, "both")


def aligned_series(name: str, series: Table, wanted: Sequence[object] | None) -> Table:
    """A pandas series in the order of the labels ``wanted``. Anything else passes through."""
    labels = row_labels(series)
    if labels is None and hasattr(series, "iloc") and set(wanted or ()) == set(series.index):
        labels = list(series.index)
    if labels is not None and wanted is None and set(labels) == set(range(len(labels))):
        wanted = range(len(labels))  # numbers go with the same numbers, in any order
    if labels is None or wanted is None or len(labels) != len(wanted):
        return series
    return series.iloc[_positions(name, labels, wanted)]


def aligned_square(name: str, table: Table) -> Table:
    """A square pandas frame with its columns in the order of its rows."""
    rows, columns = row_labels(table), column_labels(table)
    if columns is None and rows is not None and hasattr(table, "columns"):
        columns = list(table.columns) if set(rows) == set(table.columns) else None
    if columns is None or len(columns) != len(table):
        return table
    if rows is None:  # numbered rows go with the same numbers, in any order, or with any names
        rows = list(range(len(table)))
        if set(map(str, rows)) != set(map(str, columns)):
            return table.set_axis(columns, axis=0)
    return table.iloc[:, _positions(f"the header of {name}", columns, rows)]


def indices(what: str, values: Table, length: int | None, below: int) -> Ints:
    """A solution, or a part of one: integers from 0 up to ``below``."""
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.asarray(None)
    integral = array.dtype.kind in "biu" or (
        array.dtype.kind == "f" and (array == array.round()).all()
    )
    if array.ndim != 1 or not integral or length not in (None, len(array)):
        count = "" if length is None else f"{length} "
        raise ValueError(f"{what} must be a list of {count}integers")
    outside = array[(array < 0) | (array >= below)]
    if outside.size:
        raise ValueError(f"{what} holds {outside[0]}, which is outside 0 to {below - 1}")
    return array.astype(np.intp)


def require_distinct(what: str, chosen: Ints, labels: Names) -> Ints:
    repeated = np.flatnonzero(np.bincount(chosen) > 1)
    if repeated.size:
        raise ValueError(f"infeasible: {what} {labels[repeated[0]]} is used more than once")
    return chosen


def allowed_sum(picked: Floats, first: Iterable[Name], second: Iterable[Name]) -> float:
    """The sum of the costs of some pairs, none of which may be forbidden."""
    total = float(picked.sum())
    if total == np.inf:
        a, b = list(zip(first, second, strict=True))[int(picked.argmax())]
        raise ValueError(f"infeasible: the pair {a} -> {b} is forbidden")
    return total
