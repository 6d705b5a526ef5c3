"""The energy of a binary program for another vector or matrix in its objective."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np

from feasvqc._core.types import Floats, Ints, Scalar
from feasvqc._objectives.polynomial import Term
from feasvqc._objectives.structured import Affine, Objective, Terms, refuse_too_many_terms
from feasvqc._problems.data import EnergyChange
from feasvqc._problems.formulation import Formulation
from feasvqc._problems.integers import BinaryCode


@dataclass(frozen=True)
class ProgramData:
    """A vector ``c`` replaces the linear terms by ``c.x``, and a matrix the quadratic by ``x.Q.x``.

    The square of a bit is the bit, so on binary variables a matrix replaces the linear terms too.

    Attributes:
        own: the program's objective in its variables.
        code: how the variables are written in bits.
        binary: whether they are all 0 or 1.
    """

    own: Mapping[Term, float]
    code: BinaryCode
    binary: bool

    @property
    def shapes(self) -> list[tuple[int, ...]]:
        size = len(self.code.lowest)
        return [(size,), (size, size)] if max(map(len, self.own), default=0) > 1 else [(size,)]

    def energy(
        self, form: Formulation, new: jax.Array, sign: int, wire_of: Ints
    ) -> Objective | EnergyChange:
        """``sign`` times the objective, where bit ``i`` is on wire ``wire_of[i]``."""
        old, constant, keeps_terms = self._replaced(new.ndim)
        build = self._linear if new.ndim == 1 else self._quadratic
        wires = form.ansatz.num_variables
        if keeps_terms or form.penalty is not None:
            return EnergyChange(build(sign * (new - old), 0.0, wire_of, wires))
        return build(sign * new, sign * constant, wire_of, wires)

    def _replaced(self, ndim: int) -> tuple[Floats, float, bool]:
        """The program's own array and constant, and whether it has other terms than those."""
        old, constant, keeps_terms = np.zeros((len(self.code.lowest),) * ndim), 0.0, False
        for term, coefficient in multiplied_out(self.own):
            if not term:
                constant += coefficient
            elif len(term) == ndim or (len(term) == 1 and self.binary):
                old[term * (ndim // len(term))] += coefficient
            else:
                keeps_terms = True
        return old, constant, keeps_terms

    def _linear(self, vector: jax.Array, constant: Scalar, wire_of: Ints, wires: int) -> Affine:
        variable, place_value = self.code.digits
        weights = jnp.zeros(wires, vector.dtype).at[wire_of].set(vector[variable] * place_value)
        return Affine(weights, constant + vector @ self.code.lowest)

    def _quadratic(self, matrix: jax.Array, constant: float, wire_of: Ints, wires: int) -> Terms:
        refuse_too_many_terms(len(wire_of) ** 2 // 2)
        (variable, place_value), lowest = self.code.digits, self.code.lowest
        on_bits = matrix[np.ix_(variable, variable)] * np.outer(place_value, place_value)
        singles = jnp.diagonal(on_bits) + ((matrix + matrix.T) @ lowest)[variable] * place_value
        bit_of = np.argsort(wire_of)
        pairs = np.column_stack(np.triu_indices(len(wire_of), 1))  # of wires, in ascending order
        products = (on_bits + on_bits.T)[tuple(bit_of[pairs].T)]
        return Terms(
            (wire_of[:, None], pairs), (singles, products), constant + lowest @ matrix @ lowest
        )


def multiplied_out(terms: Mapping[Term, float]) -> Iterator[tuple[Term, float]]:
    """Without factors ``1 - x``. Unlike a `Polynomial`, this keeps the powers of integers."""
    for term, coefficient in terms.items():
        factors = ([((), 1), ((~v,), -1)] if v < 0 else [((v,), 1)] for v in term)
        for parts in itertools.product(*factors):
            variables = tuple(v for part, _ in parts for v in part)
            yield variables, coefficient * math.prod(sign for _, sign in parts)
