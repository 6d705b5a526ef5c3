"""An integer energy as a sum of table entries, which is the form that a circuit can add up."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from feasvqc._core.types import Bits, Floats, Ints
from feasvqc._objectives.grouping import group_terms
from feasvqc._objectives.polynomial import Term
from feasvqc._objectives.structured import Pairwise

Row: TypeAlias = tuple[Ints, Bits]  # wires, and the words that they can hold
Table: TypeAlias = tuple[tuple[int, ...], ...]  # [word of one row, word of another]
Weights: TypeAlias = dict[tuple[int, int], int]  # for pairs of rows

_EXACT_FLOATS = 2**53
_EXACT_INT64 = 2**62


@dataclass
class TableSum:
    """A function of bits, in which each row ``i`` of wires holds one of its words, ``w_i``::

        constant + sum lookups[i][w_i] + sum tables[T][i, j] T[w_i][w_j] + sum products[t] prod t

    The least number of every look-up and table is 0, and a table has no common divisor. So tables
    that differ by a factor or a constant, as those of a QAP do, are the same table.
    """

    rows: Sequence[Row]
    constant: int = 0
    lookups: dict[int, tuple[int, ...]] = field(default_factory=dict)
    tables: dict[Table, Weights] = field(default_factory=dict)
    products: dict[Term, int] = field(default_factory=dict)

    @property
    def divisor(self) -> int:
        """A number that divides everything but the constant."""
        entries = (number for lookup in self.lookups.values() for number in lookup)
        weights = (weight for pairs in self.tables.values() for weight in pairs.values())
        return math.gcd(*entries, *weights, *self.products.values()) or 1

    def set_lookup(self, row: int, numbers: Sequence[int]) -> None:
        least = min(numbers)
        self.constant += least
        if max(numbers) > least:
            self.lookups[row] = tuple(number - least for number in numbers)

    def add_table(self, numbers: np.ndarray, weights: Weights) -> None:
        """Add an array of integers for each pair of rows, times that pair's weight."""
        least, most = int(numbers.min()), int(numbers.max())
        # Zeros cost no gates, so the commoner of the two extremes becomes 0.
        falling = np.count_nonzero(numbers == most) > np.count_nonzero(numbers == least)
        base = most if falling else least
        self.constant += base * sum(weights.values())
        if least == most or not weights:
            return
        factor = math.gcd(*(numbers - base).ravel().tolist()) * (-1 if falling else 1)
        table = tuple(map(tuple, ((numbers - base) // factor).tolist()))
        pairs = self.tables.setdefault(table, {})
        for pair, weight in weights.items():
            pairs[pair] = pairs.get(pair, 0) + factor * weight


def from_terms(
    literals: Ints, coefficients: np.ndarray, rows: Sequence[Row], num_variables: int
) -> TableSum:
    """The sum of any terms, as `padded_terms` gives them, whose coefficients are Python ints."""
    if np.abs(coefficients).sum() < _EXACT_INT64:
        coefficients = coefficients.astype(np.int64)
    found = TableSum(rows)
    groups, loose = group_terms(literals, rows, num_variables)
    for group in groups:
        sums = group.sums(coefficients)
        if group.first == group.second:
            found.set_lookup(group.first, sums[:, 0].tolist())
        else:
            found.add_table(sums, {(group.first, group.second): 1})
    terms = zip(literals[loose].tolist(), coefficients[loose].tolist(), strict=True)
    found.products = {tuple(dict.fromkeys(term)): value for term, value in terms}
    return found


def is_integral(energy: Pairwise) -> bool:
    """Whether all its numbers are integers, and so small that floats hold each term exactly."""
    arrays = energy.linear, energy.flow, energy.distance, np.array(energy.constant)
    if any(np.any(array != np.round(array)) for array in arrays):
        return False
    largest_pair = sum(2 * abs(flow).max() * abs(distance).max() for flow, distance in energy.pairs)
    return bool(abs(energy.linear).max() + largest_pair + abs(energy.constant) < _EXACT_FLOATS)


def from_pairwise(energy: Pairwise, rows: Sequence[Row]) -> TableSum:
    """An energy that `is_integral`, with a column for each word. No term is written out."""
    found = TableSum(rows, int(energy.constant))
    for row, numbers in enumerate(energy.linear.astype(np.int64).tolist()):
        found.set_lookup(row, numbers)
    for pair in energy.pairs:
        flow, distance = _folded(*pair)
        weights = {(i, j): int(flow[i, j]) for i, j in np.argwhere(flow).tolist()}
        if weights:
            found.add_table(distance.astype(np.int64), weights)
    return found


def _folded(flow: Floats, distance: Floats) -> tuple[Floats, Floats]:
    """The same energy with one entry for each pair of rows, if either matrix is symmetric."""
    if np.array_equal(distance, distance.T):
        return np.triu(flow + flow.T), distance
    if np.array_equal(flow, flow.T):
        return np.triu(flow), distance + distance.T
    return flow, distance
