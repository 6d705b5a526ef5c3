"""The many ways to write a program's constraints and bounds."""

import itertools
import math
import numbers
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from feasvqc._constraints.decimals import meant_bound
from feasvqc._constraints.model import MAX_VALUES
from feasvqc._core.checks import LARGEST, real_array
from feasvqc._core.types import Floats, Name
from feasvqc._problems import inputs
from feasvqc._problems.inputs import Names

Constraints: TypeAlias = Any  # SciPy's LinearConstraint, a dict or a Constraint, or several
Bounds: TypeAlias = Any  # a pair, a list, dict or frame of pairs, SciPy's Bounds, or None


class Constraint(NamedTuple):
    """``lower <= sum(coefficients[v] * v) <= upper``, over the names ``v`` of variables.

    In a constructor's argument, a tuple of names stands for their product.
    """

    name: Name
    coefficients: Mapping[Any, float]
    lower: float = -math.inf
    upper: float = math.inf


def listed(constraints: Constraints) -> list[Constraints]:
    """One constraint or several, as a list."""
    if hasattr(constraints, "A") or isinstance(constraints, Mapping | Constraint):
        return [constraints]
    if isinstance(constraints, str) or not np.iterable(constraints):
        raise ValueError(f"constraints must be a list of constraints, not {constraints!r}")
    return list(constraints)


def stated_size(constraints: Sequence[Constraints], bounds: Bounds) -> int | None:
    """The number of variables, where a matrix or a list of bounds gives it."""
    matrices = [item.A.shape[1] for item in constraints if _is_matrix_form(item)]
    if matrices:
        return matrices[0]
    if bounds is None or isinstance(bounds, Mapping):
        return None
    table = _table_of_bounds(bounds)
    return len(table) if len(table) > 1 else None


def mentioned(constraints: Sequence[Constraints]) -> list[Name]:
    """The keys of all coefficients, in order: names of variables, or their numbers."""
    tables = [_fields(item)["coefficients"] for item in constraints if not _is_matrix_form(item)]
    return [inputs.as_name(key) for key in dict.fromkeys(itertools.chain.from_iterable(tables))]


def products(
    constraints: Sequence[Constraints], in_objective: set[Name], known: set[Name], tuples: bool
) -> dict[Name, list[Name]]:
    """The factors of each key such as ``("a", "b")``, which is then no variable of its own.

    It is one if it is ``in_objective``, or if that has ``tuples`` as names and no factor is known.
    """
    tables = [_fields(item)["coefficients"] for item in constraints if not _is_matrix_form(item)]
    found = {}
    for key in dict.fromkeys(itertools.chain.from_iterable(tables)):
        if inputs.as_name(key) in in_objective:
            continue
        if isinstance(key, tuple | frozenset):
            factors = _factors(key)
            are_names = not tuples and all(isinstance(factor, str) for factor in factors)
            if are_names or not known.isdisjoint(factors):
                found[inputs.as_name(key)] = factors
        elif len(words := re.split(r" ?[*^]+ ?", str(key))) > 1 and not known.isdisjoint(words):
            raise ValueError(
                f"a constraint holds the key {key!r}; write a product as a tuple, or if this is a "
                "variable's name, list it in variables"
            )
    return found


def _factors(key: tuple[object, ...] | frozenset[object]) -> list[Name]:
    ordered = key if isinstance(key, tuple) else sorted(key, key=inputs.label_order)
    return [inputs.as_name(factor) for factor in ordered]


def bounds_by_name(bounds: Bounds) -> Bounds:
    """A labelled frame or series of bounds as a dict. Anything else passes through."""
    if hasattr(bounds, "columns") and re.match("(?i)up|ub|hi|max", str(bounds.columns[0])):
        bounds = bounds.iloc[:, ::-1]
    if inputs.row_labels(bounds) is None:
        return bounds
    if not hasattr(bounds, "columns") and not all(map(np.iterable, bounds)):
        return bounds  # one pair, whose two ends have labels
    names = inputs.names("bounds", bounds.index, len(bounds))
    return dict(zip(names, bounds.to_numpy().tolist(), strict=True))


def allows_integers(bounds: Bounds) -> bool:
    """Whether some variable can take a value other than 0 and 1."""
    if isinstance(bounds, Mapping):
        bounds = list(bounds.values()) or None
    if bounds is None:
        return False
    table = _table_of_bounds(bounds)
    return bool(((table <= -1) | (table >= 2)).any())


def _is_matrix_form(item: Constraints) -> bool:
    return all(hasattr(item, part) for part in ("A", "lb", "ub"))


def _fields(item: Constraints) -> Mapping[str, Any]:
    fields = item._asdict() if isinstance(item, Constraint) else item
    if isinstance(fields, Mapping) and hasattr(fields.get("coefficients"), "iloc"):
        series = fields["coefficients"]
        names = inputs.names("coefficients", series.index, len(series))
        keys = series.index if all(isinstance(key, tuple) for key in series.index) else names
        fields = {**fields, "coefficients": dict(zip(keys, series.to_numpy(), strict=True))}
    keys = list(fields) if isinstance(fields, Mapping) else []
    unknown = [key for key in keys if key not in Constraint._fields]
    is_whole = {"lower", "upper"} & set(keys) and isinstance(fields.get("coefficients"), Mapping)
    if unknown or not is_whole:
        raise ValueError(
            "a constraint must be a scipy.optimize.LinearConstraint, or a dict with "
            '"coefficients" (a dict by variable), "lower" or "upper", and perhaps "name"'
            + (f"; the key {unknown[0]!r} is none of these" if unknown else "")
        )
    return fields


def read_constraints(
    constraints: Sequence[Constraints], variables: Names
) -> tuple[Constraint, ...]:
    """Each row as a `Constraint`. One without a name is named by its number."""
    known = {str(key): name for key, name in enumerate(variables)} | {str(v): v for v in variables}
    rows = [row for item in constraints for row in _rows(item, variables)]
    labels = [number if row.get("name") is None else row["name"] for number, row in enumerate(rows)]
    found = []
    for name, row in zip(inputs.names("constraints", labels, len(rows)), rows, strict=True):
        coefficients: dict[object, float] = defaultdict(float)
        for key, value in row["coefficients"].items():
            variable: object = known.get(str(key))
            if variable is None and isinstance(key, tuple | frozenset):
                factors = tuple(known.get(str(factor)) for factor in _factors(key))
                variable = factors if factors and None not in factors else None
            if variable is None:
                raise ValueError(f"constraint {name} holds the unknown variable {key!r}")
            what = f"the coefficient of {key} in constraint {name}"
            coefficients[variable] += finite_number(what, value)
        lower = finite_number(f"the lower bound of constraint {name}", row.get("lower"), -math.inf)
        upper = finite_number(f"the upper bound of constraint {name}", row.get("upper"), math.inf)
        found.append(Constraint(name, {v: c for v, c in coefficients.items() if c}, lower, upper))
        _suspect_rounding(found[-1])
    return tuple(found)


def _suspect_rounding(row: Constraint) -> None:
    """Warn of a bound such as ``10.7 - 10.4``, which a sum of 0.3 passes. It is the user's own."""
    for bound, outwards in ((row.lower, -1), (row.upper, 1)):
        meant = meant_bound(bound, row.coefficients.values())
        if meant != bound and outwards * (meant - bound) > 16 * math.ulp(bound):
            inputs.warn(
                f"constraint {row.name} has the bound {bound!r}, so a sum of {meant!r} may break "
                "it; round the bound if that sum is allowed"
            )


def _rows(item: Constraints, variables: Names) -> Iterator[Mapping[str, Any]]:
    if not _is_matrix_form(item):
        yield _fields(item)
        return
    from scipy.sparse import csr_array

    matrix = csr_array(item.A, copy=True)
    matrix.sum_duplicates()
    if matrix.shape[1] != len(variables):
        raise ValueError(
            f"a constraint has {matrix.shape[1]} columns, but there are {len(variables)} variables"
        )
    lower, upper = (np.broadcast_to(side, matrix.shape[:1]).tolist() for side in (item.lb, item.ub))
    for row, (start, stop) in enumerate(zip(matrix.indptr, matrix.indptr[1:], strict=False)):
        entries = zip(matrix.indices[start:stop], matrix.data[start:stop].tolist(), strict=True)
        coefficients = {variables[column]: value for column, value in entries}
        yield {"coefficients": coefficients, "lower": lower[row], "upper": upper[row]}


def finite_number(what: str, value: object, absent: float | None = None) -> float:
    """A finite number, or ``absent`` where None or that infinity may stand for no number."""
    if type(value) is float and abs(value) <= LARGEST:
        return value
    if absent is not None and (value is None or (isinstance(value, float) and value == absent)):
        return absent
    if not isinstance(value, numbers.Real) or not abs(value) <= LARGEST:  # type: ignore[operator]
        raise ValueError(f"{what} must be a finite number, not {value!r}")
    return float(value)


def _table_of_bounds(bounds: Bounds) -> Floats:
    if hasattr(bounds, "lb"):
        bounds = np.stack(np.broadcast_arrays(bounds.lb, bounds.ub), axis=-1)
    nested = np.iterable(bounds) and any(map(np.iterable, bounds))
    table = real_array("bounds", bounds if nested else [bounds], 2)
    if table.shape[1] != 2:
        raise ValueError("bounds must be a pair (lowest, highest), or one for each variable")
    return table


def _in_order(bounds: Mapping[object, object], variables: Names) -> list[object]:
    """The bounds of each variable, from a dict in which binary variables may be left out."""
    pairs: dict[str, object] = dict.fromkeys(map(str, variables), (0, 1))
    for label, pair in bounds.items():
        name = str(inputs.as_name(label))
        if name not in pairs:
            raise ValueError(f"bounds holds the unknown variable {label!r}")
        pairs[name] = pair
    return list(pairs.values())


def read_continuous(continuous: object) -> dict[Name, tuple[float, float]]:
    """The bounds of each continuous variable. None stands for no bound."""
    if not isinstance(continuous, Mapping):
        raise ValueError('continuous must be a dict of bounds by name, such as {"flow": (0, 40)}')
    found = {}
    for name, pair in zip(
        inputs.name_list("continuous", list(continuous)), continuous.values(), strict=True
    ):
        if isinstance(pair, str) or not np.iterable(pair) or len(ends := list(pair)) != 2:
            raise ValueError(f"the bounds of {name} must be a pair (lowest, highest), not {pair!r}")
        lower = finite_number(f"the lower bound of {name}", ends[0], -math.inf)
        found[name] = lower, finite_number(f"the upper bound of {name}", ends[1], math.inf)
    return found


def read_spins(spins: inputs.Labels, variables: Names, bounds: Sequence[tuple[int, int]]) -> Names:
    """The binary variables whose values are shown as -1 and +1."""
    binary = {name for name, pair in zip(variables, bounds, strict=True) if set(pair) <= {0, 1}}
    found = inputs.name_list("spins", spins)
    for name in found:
        if name not in binary:
            raise ValueError(f"spins holds {name!r}, which is not a binary variable")
    return found


def read_bounds(bounds: Bounds, variables: Names) -> tuple[tuple[int, int], ...]:
    """The lowest and the highest integer value of each variable."""
    if isinstance(bounds, Mapping):
        bounds = _in_order(bounds, variables)
    table = _table_of_bounds((0, 1) if bounds is None else bounds)
    if len(table) not in (1, len(variables)):
        raise ValueError(f"bounds must hold {len(variables)} pairs, not {len(table)}")
    found = []
    pairs = np.broadcast_to(table, (len(variables), 2)).tolist()
    for name, (lowest, highest) in zip(variables, pairs, strict=True):
        if not (abs(lowest) < 2**53 and abs(highest) < 2**53):
            raise ValueError(f"variable {name} is unbounded; give it a lower and an upper bound")
        low, high = math.ceil(lowest - 1e-9), math.floor(highest + 1e-9)
        if low > high:
            raise ValueError(f"infeasible: variable {name} has no integer value within its bounds")
        if high - low >= MAX_VALUES:
            raise ValueError(
                f"variable {name} has {high - low + 1:,} values, and at most {MAX_VALUES:,} are "
                "encoded in bits; tighten its bounds"
            )
        found.append((low, high))
    return tuple(found)
