"""Bounded integers in bits."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from feasvqc._constraints.rows import Row
from feasvqc._core.types import Bits, Floats, Ints
from feasvqc._objectives.polynomial import Polynomial, Term, variable_of, without_powers
from feasvqc._problems.inputs import Names
from feasvqc._problems.variables import Digits


class BinaryCode:
    """Each variable is its lower bound plus a binary number, with the lowest digit first."""

    def __init__(self, bounds: Sequence[tuple[int, int]]) -> None:
        self._bounds, self._is_binary = bounds, set(bounds) == {(0, 1)}
        widths = (max(1, (high - low).bit_length()) for low, high in bounds)
        ends = list(itertools.accumulate(widths, initial=0))
        self._digits = [
            {bit: 2 ** (bit - start) for bit in range(start, stop)}
            for start, stop in itertools.pairwise(ends)
        ]
        self.num_bits, self.first_bits = ends[-1], np.array(ends)

    @property
    def lowest(self) -> Floats:
        """The lower bound of each variable."""
        return np.array([low for low, _ in self._bounds], dtype=float)

    @property
    def digits(self) -> tuple[Ints, Floats]:
        """The variable of each bit, and its place value."""
        variables = [variable for variable, digits in enumerate(self._digits) for _ in digits]
        place_values = [value for digits in self._digits for value in digits.values()]
        return np.array(variables), np.array(place_values, dtype=float)

    def variables(self, order: Iterable[int], slack: int = 0) -> Digits:
        """With bit ``order[w]`` on wire ``w``, and then some slack bits."""
        on_wires = (np.pad(part[list(order)], (0, slack)).astype(np.intp) for part in self.digits)
        variable, place_value = on_wires
        return Digits(((len(self._bounds),),), variable, place_value, self.lowest.astype(np.intp))

    def polynomial(self, terms: Mapping[Term, float]) -> Polynomial:
        """Terms in the variables, as a polynomial in the bits."""
        if self._is_binary:
            return without_powers(Polynomial(terms))
        parts = (part for item in terms.items() for part in self._substituted(*item))
        return without_powers(Polynomial(parts))

    def _substituted(self, term: Term, coefficient: float) -> Iterator[tuple[Term, float]]:
        parts: list[tuple[Term, float]] = [((), coefficient)]
        for literal in term:
            factor = self._factor(literal)
            parts = [(a + b, x * y) for a, x in parts for b, y in factor]
            if len(term) > 2:  # or a high power would grow exponentially
                parts = list(Polynomial(parts).terms.items())
        return iter(parts)

    def _factor(self, literal: int) -> list[tuple[Term, float]]:
        variable = variable_of(literal)
        low, digits = self._bounds[variable][0], self._digits[variable]
        if low == 0 and len(digits) == 1:
            return [((bit if literal >= 0 else ~bit,), 1) for bit in digits]
        constant, sign = (low, 1) if literal >= 0 else (1 - low, -1)
        return [((), constant), *(((bit,), sign * value) for bit, value in digits.items())]

    def row(self, row: Row) -> Row:
        """A row on the variables, as a row on the bits."""
        if self._is_binary:
            return Row.of(dict(zip(row.variables, row.weights, strict=True)), *row[2:])
        entries = list(zip(row.variables, row.weights, strict=True))
        base = sum(weight * self._bounds[v][0] for v, weight in entries)
        weights = {bit: w * value for v, w in entries for bit, value in self._digits[v].items()}
        return Row.of(weights, row.low - base, row.high - base, row.labels)

    def range_rows(self, variables: Names) -> Iterator[Row]:
        """The rows that keep the binary numbers within the upper bounds, where they need one."""
        for name, digits, (low, high) in zip(variables, self._digits, self._bounds, strict=True):
            if sum(digits.values()) > high - low:
                yield Row.of(digits, 0, high - low, (f"bounds of {name}",))

    def write(self, values: Sequence[int]) -> list[int]:
        """The bits of values that lie within the bounds."""
        if self._is_binary:
            return list(values)
        parts = zip(values, self._bounds, self._digits, strict=True)
        return [value - low >> k & 1 for value, (low, _), bits in parts for k in range(len(bits))]

    def read(self, wire_of: Ints, bits: Bits) -> tuple[int, ...]:
        """The value of each variable, where bit ``i`` is on wire ``wire_of[i]``."""
        values = bits[wire_of].tolist()
        if self._is_binary:
            return tuple(values)
        return tuple(
            low + sum(values[bit] * value for bit, value in digits.items())
            for (low, _), digits in zip(self._bounds, self._digits, strict=True)
        )


def reach_of(bounds: Iterable[tuple[int, int]]) -> list[int]:
    """How far from 0 the bits of each integer can take it."""
    return [2 * max(1, -low, high, high - low) - 1 for low, high in bounds]
