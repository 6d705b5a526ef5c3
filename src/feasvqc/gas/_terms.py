"""An energy as arrays of terms, and bounds on it over the prepared states."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from feasvqc._ansatz.base import Register
from feasvqc._core.types import Bits, Floats, Ints
from feasvqc._objectives.grouping import Group, group_terms, padded_terms, variables_of
from feasvqc._objectives.structured import Objective, Pairwise, refuse_too_many_terms


def term_arrays(energy: Objective) -> tuple[Ints, np.ndarray, float]:
    """The literals of each term, its coefficient as a Python number, and the constant."""
    if isinstance(energy, Pairwise):
        return *_pair_terms(energy), float(energy.constant)
    polynomial = energy.polynomial()
    return *padded_terms(polynomial), polynomial.constant


def _pair_terms(energy: Pairwise) -> tuple[Ints, np.ndarray]:
    """Far quicker than writing out the polynomial."""
    refuse_too_many_terms(energy.num_products)
    matrix = sparse.diags_array(energy.linear.ravel()).tocsr()
    for flow, distance in energy.pairs:
        matrix += sparse.kron(sparse.coo_array(flow), sparse.coo_array(distance), format="csr")
    upper = (sparse.triu(matrix) + sparse.triu(matrix.T, 1)).tocoo()
    kept = upper.data != 0
    literals = np.stack([upper.row, upper.col], 1)[kept].astype(np.intp)
    return literals, upper.data[kept].astype(object)


def products(literals: Ints, bits: Bits) -> np.ndarray:
    """Whether each term (axis 0) is 1 at each row of ``bits`` (axis 1)."""
    ones = np.ascontiguousarray(bits.T, dtype=bool)
    # Index ~i counts from the end, where the complements lie in reverse.
    values = np.concatenate([ones, ~ones[::-1]]) if (literals < 0).any() else ones
    active = values[literals[:, 0]]
    for column in literals.T[1:]:
        active &= values[column]
    return active


@dataclass(frozen=True, eq=False)
class Bounds:
    """Bounds a sum of these terms over the states that the registers allow, without enumeration.

    The terms within one register, or one pair of them, have their exact least and greatest sum.
    Any other term is 0 or its coefficient.
    """

    literals: Ints
    registers: Sequence[Register]
    num_variables: int

    def __call__(self, coefficients: Floats) -> tuple[float, float]:
        groups, loose = self._groups
        low, high = _loose_bounds(self.literals[loose], coefficients[loose])
        for group in groups:
            sums = group.sums(coefficients)
            low, high = low + sums.min(), high + sums.max()
        return float(low), float(high)

    @cached_property
    def _groups(self) -> tuple[list[Group], Ints]:
        return group_terms(self.literals, self.registers, self.num_variables)


def _loose_bounds(literals: Ints, coefficients: Floats) -> tuple[float, float]:
    """Bounds over all bit strings."""
    low, high = coefficients.clip(max=0).sum(), coefficients.clip(min=0).sum()
    if literals.shape[1] != 2:
        return low, high
    # In spins, x = (1 + s) / 2, fields cancel: that halves the range of a cut twice.
    single = literals[:, 0] == literals[:, 1]
    quarters = coefficients / 4
    signed = np.where(literals < 0, -1, 1) * quarters[:, None]
    fields = np.bincount(variables_of(literals).ravel(), signed.ravel())
    mean = math.fsum(quarters * (1 + single))
    reach = np.abs(fields).sum() + np.abs(quarters[~single]).sum()
    return max(low, mean - reach), min(high, mean + reach)
