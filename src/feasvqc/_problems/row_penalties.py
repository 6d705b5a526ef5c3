"""Penalties for linear rows: 0 where a row holds, and at least 1 where it does not."""

import itertools
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from feasvqc._constraints.rows import Row
from feasvqc._core.checks import InputWarning
from feasvqc._objectives.polynomial import Polynomial, Term
from feasvqc._objectives.programs import Penalised, simplest
from feasvqc._objectives.structured import Objective, Terms, refuse_too_many_terms

_LONGEST_CLAUSE = 6  # a product of k literals is 2^k Pauli words
_MOST_STEPS = 2**24  # in a row's range; past it, the square would drown the costs in rounding
_COARSE_STEPS = 2**16  # of such a row once it is rounded; their square is exact in 64 bits


@dataclass
class Penalties:
    """Terms for short rows, and ``(sum - low) (sum - high)`` for rows with ``high - low <= 1``."""

    num_bits: int  # slack bits included
    terms: list[Term] = field(default_factory=list)
    products: list[Row] = field(default_factory=list)

    def add(self, row: Row, quadratic: bool) -> None:
        """Penalise a row, by terms of degree 2 at most if ``quadratic``. Slack bits come last."""
        if len(row.variables) <= (2 if quadratic else _LONGEST_CLAUSE):
            broken = list(_broken_patterns(row))
            if len(broken) == 1 or len(row.variables) <= 2:
                self.terms += broken
                return
        if row.most - row.least > _MOST_STEPS:
            row = _coarsened(row)
        if row.high - row.low > 1:
            steps = _slack_steps(row.high - row.low)
            slack = tuple(range(self.num_bits, self.num_bits + len(steps)))
            self.num_bits += len(steps)
            weights = row.weights + tuple(-step for step in steps)
            row = row._replace(variables=row.variables + slack, weights=weights, high=row.low)
        self.products.append(row)

    def with_slack(self, bits: list[int]) -> list[int]:
        """The bits of a feasible solution, then the slack bits that leave no penalty."""
        values = bits + [0] * (self.num_bits - len(bits))
        for row in self.products:
            entries = list(zip(row.variables, row.weights, strict=True))
            excess = sum(weight * values[bit] for bit, weight in entries) - row.low
            # Largest step first: the smaller ones make any sum below it.
            for weight, bit in sorted((w, bit) for bit, w in entries if bit >= len(bits)):
                values[bit] = int(excess >= -weight)
                excess += weight * values[bit]
        return values

    def added_to(self, cost: Polynomial, weight: float) -> Objective:
        """The energy ``cost + weight * penalties``."""
        rest = cost + Polynomial((term, weight) for term in self.terms)
        if not self.products:
            return simplest(rest, self.num_bits)
        refuse_too_many_terms(sum(len(row.variables) ** 2 // 2 for row in self.products))
        sums = np.zeros((len(self.products), self.num_bits))
        for line, row in zip(sums, self.products, strict=True):
            line[list(row.variables)] = row.weights
        terms = ((t, weight * c) for row in self.products for t, c in _product_terms(row))
        low, high = np.array([(row.low, row.high) for row in self.products], dtype=float).T
        whole = vars(Terms.of(Polynomial([*rest.terms.items(), *terms])))
        return Penalised(**whole, rest=Terms.of(rest), sums=sums, low=low, high=high, weight=weight)


def _broken_patterns(row: Row) -> Iterator[Term]:
    """A product of literals for each setting of the row's bits that breaks it."""
    for values in itertools.product((0, 1), repeat=len(row.variables)):
        if not row.low <= sum(itertools.compress(row.weights, values)) <= row.high:
            yield tuple(v if value else ~v for v, value in zip(row.variables, values, strict=True))


def _slack_steps(span: int) -> list[int]:
    """Weights of bits whose sums are exactly 0 to ``span``."""
    powers = [2**k for k in range(span.bit_length() - 1)]
    return [*powers, span - sum(powers)]


def _product_terms(row: Row) -> Iterator[tuple[Term, int]]:
    entries = list(zip(row.variables, row.weights, strict=True))
    yield (), row.low * row.high
    yield from (((v,), a * (a - row.low - row.high)) for v, a in entries)
    yield from (((u, v), 2 * a * b) for (u, a), (v, b) in itertools.combinations(entries, 2))


def _coarsened(row: Row) -> Row:
    """The row in larger steps, a little tighter; or a little looser, if nothing would be left."""
    unit = (row.most - row.least) // _COARSE_STEPS
    weights = {v: round(w / unit) for v, w in zip(row.variables, row.weights, strict=True)}
    errors = [w - unit * weights[v] for v, w in zip(row.variables, row.weights, strict=True)]
    under, over = sum(min(e, 0) for e in errors), sum(max(e, 0) for e in errors)
    for below, above in ((under, over), (over, under)):
        low = -2 * _COARSE_STEPS if row.low == row.least else -((below - row.low) // unit)
        high = 2 * _COARSE_STEPS if row.high == row.most else (row.high - above) // unit
        if low <= high:
            break
    warnings.warn(
        f"the penalty for constraint {row.labels[0]} is rounded to 16 bits, so the lowest energy "
        "may miss an optimum at its very edge; answers are still checked exactly",
        InputWarning,
        stacklevel=2,
    )
    return Row.of(weights, low, high, row.labels)
