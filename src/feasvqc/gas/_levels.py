"""Exact levels of every pair of a left and a right bit pattern, by matrix products.

Integers add without error in floating point while they are small. Larger coefficients are
written in a base small enough for that, and each digit has its own products.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from feasvqc._core.types import Bits, Ints
from feasvqc._objectives.grouping import variables_of
from feasvqc.gas._rounding import RoundedEnergy
from feasvqc.gas._terms import products

_CELLS_AT_ONCE = 1 << 22  # products times rows of bits, to bound the memory
_DENSE_SHARE = 0.05  # of non-zero entries, from which a dense product is quicker


@dataclass(frozen=True, eq=False)
class _Bilinear:
    """Terms as ``first(x) . matrix . second(x)``, where both are vectors of products."""

    first: Ints
    second: Ints
    matrices: list[np.ndarray]  # one for each digit

    @classmethod
    def of(cls, literals: Ints, in_first: np.ndarray, digits: np.ndarray, one: int) -> "_Bilinear":
        """``one`` is a variable that is always 1."""
        (first, rows), (second, columns) = (
            _distinct_products(literals, side, one) for side in (in_first, ~in_first)
        )
        shape = len(first), len(second)
        matrices = [sparse.csr_array((digit, (rows, columns)), shape=shape) for digit in digits]
        if len(literals) >= _DENSE_SHARE * shape[0] * shape[1]:
            matrices = [matrix.toarray() for matrix in matrices]
        return cls(first, second, matrices)

    def factors(self, left: Bits, right: Bits) -> tuple[list[np.ndarray], np.ndarray]:
        """``matrix' . first(left)`` for each digit, and ``second(right)``."""
        dtype = self.matrices[0].dtype
        first, second = products(self.first, left), products(self.second, right)
        rows, columns = np.flatnonzero(first.any(axis=1)), np.flatnonzero(second.any(axis=1))
        first = first[rows].astype(dtype)
        fields = [matrix[rows][:, columns].T @ first for matrix in self.matrices]
        return fields, second[columns].astype(dtype)

    def __call__(self, bits: Bits) -> np.ndarray:
        """Each digit of the sum (axis 0), for each row of ``bits`` (axis 1)."""
        step = max(1, _CELLS_AT_ONCE // (1 + len(self.first) + len(self.second)))
        parts = []
        for start in range(0, len(bits), step):
            fields, second = self.factors(bits[start : start + step], bits[start : start + step])
            parts.append([np.einsum("ij,ij->j", field, second) for field in fields])
        return np.concatenate(parts, axis=1)


def _distinct_products(literals: Ints, chosen: np.ndarray, one: int) -> tuple[Ints, Ints]:
    """The distinct products of the chosen literals of each term, and which one each term has."""
    parts = np.sort(np.where(chosen, literals, one), axis=1)
    parts = parts[:, : max(1, (parts != one).sum(axis=1).max(initial=0))]
    distinct, numbers = np.unique(parts, axis=0, return_inverse=True)
    return distinct, numbers.ravel()


class Levels:
    """Evaluates a rounded energy on patterns that are split between two sets of variables."""

    def __init__(self, rounded: RoundedEnergy, is_left: np.ndarray) -> None:
        one = len(is_left)
        literals = rounded.literals.copy()
        literals[:, 1:][literals[:, 1:] == literals[:, :-1]] = one
        real = literals != one
        left = np.append(is_left, False)[variables_of(literals)]
        on_left, on_right = left.any(axis=1), (real & ~left).any(axis=1)
        early = np.arange(literals.shape[1]) < real.sum(axis=1, keepdims=True) / 2

        digits = self._split(rounded.coefficients)
        self._left, self._right, self._cross = (
            _Bilinear.of(literals[terms], in_first[terms], digits[:, terms], one)
            for terms, in_first in [
                (~on_right, early),
                (~on_left, early),
                (on_left & on_right, left),
            ]
        )

    def _split(self, coefficients: np.ndarray) -> np.ndarray:
        """The signed digits of the coefficients, the most significant first."""
        total = int(np.abs(coefficients).sum())
        self._shift, self.num_digits = 51 - len(coefficients).bit_length(), 1
        if total < 2**51:
            return coefficients.astype(np.float32 if total < 2**23 else np.float64)[None]
        self.num_digits = -(-int(np.abs(coefficients).max()).bit_length() // self._shift)
        signs = np.sign(coefficients).astype(int)
        return np.array(self._digits(np.abs(coefficients)), float) * signs

    def _digits(self, value: int | np.ndarray) -> list:
        """The first digit takes whatever the others leave, and the sign."""
        first, *others = (value >> self._shift * k for k in reversed(range(self.num_digits)))
        return [first, *(other % (1 << self._shift) for other in others)]

    def __call__(self, left: Bits, right: Bits) -> np.ndarray:
        """The digits (axis 0) of each pair's level (axis 1), the right pattern changing first."""
        left, right = (np.hstack([x, np.ones((len(x), 1), np.uint8)]) for x in (left, right))
        fields, second = self._cross.factors(left, right)
        levels = np.empty((self.num_digits, len(left), len(right)), second.dtype)
        ones = np.ones(max(len(left), len(right)), second.dtype)
        parts = zip(levels, fields, self._left(left), self._right(right), strict=True)
        for out, field, own_left, own_right in parts:
            rows = np.vstack([field, own_left, ones[: len(left)]])
            np.matmul(rows.T, np.vstack([second, ones[: len(right)], own_right]), out=out)
        return levels.reshape(self.num_digits, -1)

    def above(self, levels: np.ndarray, threshold: int) -> np.ndarray:
        """``levels - threshold``. It is exact where it is small, and its sign always is."""
        first, *others = self._digits(threshold)
        gaps = levels[0] - float(first)
        with np.errstate(over="ignore"):
            for digits, other in zip(levels[1:], others, strict=True):
                gaps = gaps * float(1 << self._shift) + (digits - float(other))
        return gaps

    def below(self, levels: np.ndarray, threshold: int) -> np.ndarray:
        if self.num_digits == 1:
            return levels[0] < float(threshold)
        return self.above(levels, threshold) < 0

    def exact(self, digits: np.ndarray) -> int:
        """The level that one column of digits stands for."""
        return sum(int(digit) << self._shift * k for k, digit in enumerate(digits[::-1]))
