"""Costs that no solution beats. They only judge an answer, and never shape one."""

import math
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import TYPE_CHECKING

import numpy as np

from feasvqc._constraints.model import MAX_VALUES
from feasvqc._constraints.relaxation import MOST_NONZEROS, Relaxation
from feasvqc._constraints.rows import Row
from feasvqc._constraints.system import System
from feasvqc._core.types import Floats, Ints
from feasvqc._objectives.black_box import is_function
from feasvqc._objectives.polynomial import Term
from feasvqc._objectives.structured import Affine, Pairwise
from feasvqc._problems.formulation import Formulation

if TYPE_CHECKING:
    from feasvqc._problems.base import Problem

_ROUNDING = 1e-14  # of the numbers in a sum


def unknown_bound(problem: "Problem") -> float:
    return math.inf if problem.maximize else -math.inf


def has_own_cost(problem: "Problem") -> bool:
    """Whether a user has written its cost, of which nothing is then known."""
    return not type(problem).cost.__module__.startswith("feasvqc.")


def least_terms(terms: Mapping[Term, float], relaxation: Relaxation, num_integers: int) -> float:
    """A lower bound on a polynomial under some rows. The integers come first.

    The linear part is relaxed. Each product is taken at the lowest value of its range.
    """
    lower, upper = relaxation.bounds[:, :num_integers]
    is_confined = upper - lower == MAX_VALUES - 1  # a reader gives this range to unbounded integers
    lower[is_confined & (lower < 0)], upper[is_confined] = -np.inf, np.inf
    ranges = relaxation.bounds.T.tolist()
    costs, rest = np.zeros(len(ranges)), 0.0
    for term, coefficient in terms.items():
        if len(term) == 1 and term[0] >= 0:
            costs[term[0]] += coefficient
        else:
            ends = (ranges[v] if v >= 0 else [1 - end for end in ranges[~v]] for v in term)
            rest += reduce(_product_range, ends, [coefficient])[0]
    least, coefficients = relaxation.least(costs) + rest, [c for term, c in terms.items() if term]
    if costs[num_integers:].any():
        return least
    return _rounded_up(least, terms.get((), 0.0), np.array(coefficients))


def _product_range(one: Sequence[float], other: Sequence[float]) -> list[float]:
    products = [a * b if a and b else 0 for a in one for b in other]
    return [min(products), max(products)]


def least_energy(form: Formulation, rules: Sequence[Row] = ()) -> float:
    """A lower bound on the energy over the states of a family that keep some ``rules``."""
    ansatz, energy, size = form.ansatz, form.energy, form.ansatz.num_variables
    if is_function(energy):
        return -math.inf
    rows = ansatz._rows() if 3 * size <= MOST_NONZEROS else []
    relaxation = Relaxation.of(System.of([*rows, *rules], [(0, 1)] * size))
    if isinstance(energy, Affine):
        costs = numbers = np.asarray(energy.weights)
    elif isinstance(energy, Pairwise):
        costs = _least_costs(energy, getattr(ansatz, "has_one_hot_columns", False)).ravel()
        numbers = np.concatenate([energy.linear, energy.flow, energy.distance], axis=None)
        numbers = np.append(numbers, 1)  # the common factor of a product is another
    else:
        return least_terms(energy.polynomial().terms, relaxation, size)
    costs, least = costs.copy(), float(energy.constant)
    for wires, _ in ansatz.registers:  # one wire of each is 1, which bounds even without the rows
        least += (lowest := costs[wires].min())
        costs[wires] -= lowest
    return _rounded_up(least + relaxation.least(costs), float(energy.constant), numbers)


def _least_costs(energy: Pairwise, is_permutation: bool) -> Floats:
    """What a row pays at least for each value, its flows included.

    In a permutation, its largest flows at best go the shortest distances (Gilmore, and Lawler).
    """
    costs = energy.linear.copy()
    for flow, distance in energy.pairs:
        if is_permutation:
            apart = ~np.eye(len(flow), dtype=bool)
            flows, lengths = (np.sort(m[apart].reshape(len(m), -1)) for m in (flow, distance))
            costs += flows[:, ::-1] @ lengths.T
        else:
            costs += np.outer(flow.clip(min=0).sum(axis=1), distance.min(axis=1))
            costs += np.outer(flow.clip(max=0).sum(axis=1), distance.max(axis=1))
    return costs


def _rounded_up(least: float, constant: float, coefficients: Floats | Ints) -> float:
    """With whole coefficients, every value is the constant plus a multiple of their divisor."""
    if math.isinf(least) or (coefficients % 1).any() or abs(coefficients).max(initial=0) > 2**52:
        return float(
            least - _ROUNDING * (abs(least) + abs(constant) + abs(coefficients).max(initial=0))
        )
    step = int(np.gcd.reduce(coefficients.astype(np.int64), initial=0)) or 1
    multiples = (least - constant) / step
    return constant + step * float(math.ceil(multiples - 1e-9 - _ROUNDING * abs(multiples)))
