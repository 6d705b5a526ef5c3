"""Energy functions on wires, kept in the structured forms that have fast exact expectations.

Each is a JAX pytree of arrays, so compiled code takes it as an argument and serves every problem
of its shape. Its polynomial, which can be far larger, is built only on request.
"""

from dataclasses import dataclass
from typing import Protocol, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax.tree_util import register_dataclass

from feasvqc._core.types import Array, Bits, Floats, Ints, Scalar
from feasvqc._objectives.polynomial import Polynomial
from feasvqc._objectives.pytrees import pytree_without

MAX_TERMS = 5_000_000  # of a polynomial that is written out; each takes about 200 bytes
_MOST_CONVERTED = 2**24  # bits that become doubles at once


class Objective(Protocol):
    """An energy to minimise, over the variable wires of an ansatz."""

    def __call__(self, bits: Bits) -> Floats:
        """The energy of each row of ``bits``."""

    def polynomial(self) -> Polynomial:
        """The same function, term by term."""

    def relabel(self, layout: Ints) -> "Objective":
        """The energy when wire ``w`` carries what wire ``layout[w]`` did."""


@register_dataclass
@dataclass(frozen=True, eq=False)
class Affine:
    """``constant + weights . x``"""

    weights: Array
    constant: Scalar = 0.0

    def __call__(self, bits: Bits) -> Floats:
        if np.ndim(bits) == 2 and np.size(bits) > _MOST_CONVERTED:
            return np.array([row @ self.weights + self.constant for row in bits])
        return cast(Floats, bits @ self.weights + self.constant)  # JAX may trace this too

    def polynomial(self) -> Polynomial:
        terms = (((wire,), weight) for wire, weight in enumerate(self.weights.tolist()))
        return Polynomial([*terms, ((), float(self.constant))])

    def relabel(self, layout: Ints) -> "Affine":
        return Affine(self.weights[layout], self.constant)


@register_dataclass
@dataclass(frozen=True, eq=False)
class Square:
    """``root(x) ** 2``, which has a term for each pair of wires."""

    root: Affine

    def __call__(self, bits: Bits) -> Floats:
        return self.root(bits) ** 2

    def polynomial(self) -> Polynomial:
        refuse_too_many_terms(len(self.root.weights) ** 2)
        return self.root.polynomial() ** 2

    def relabel(self, layout: Ints) -> "Square":
        return Square(self.root.relabel(layout))


@register_dataclass
@dataclass(frozen=True, eq=False)
class Pairwise:
    """A quadratic energy on a grid of wires ``x[row, value]``, in Koopmans-Beckmann form::

        constant + sum linear[i,u] x[i,u] + sum_r sum flow[r,i,j] distance[r,u,v] x[i,u] x[j,v]

    A flow may have a non-zero diagonal only on independent wires, and only if its distance has a
    zero one: no term holds a wire twice.
    """

    linear: Floats
    flow: Floats
    distance: Floats
    constant: Scalar = 0.0

    @classmethod
    def of(cls, linear: Array, *pairs: tuple[Array, Array], constant: Scalar = 0.0) -> "Pairwise":
        """Build from the linear part and any number of ``(flow, distance)`` pairs."""
        rows, width = linear.shape
        xp = jnp if isinstance(linear, jax.Array) else np
        flow = xp.array([f for f, _ in pairs], dtype=float).reshape(len(pairs), rows, rows)
        distance = xp.array([d for _, d in pairs], dtype=float).reshape(len(pairs), width, width)
        return cls(xp.asarray(linear, dtype=float), flow, distance, 1.0 * constant)

    @property
    def pairs(self) -> list[tuple[Floats, Floats]]:
        return list(zip(self.flow, self.distance, strict=True))

    def plus(self, weight: float, other: "Pairwise") -> "Pairwise":
        """``self + weight * other``"""
        return Pairwise.of(
            self.linear + weight * other.linear,
            *self.pairs,
            *((weight * flow, distance) for flow, distance in other.pairs),
            constant=self.constant + weight * other.constant,
        )

    def __call__(self, bits: Bits) -> Floats:
        grid = bits.reshape(len(bits), *self.linear.shape).astype(float)
        field = self.linear + sum(flow @ grid @ distance.T for flow, distance in self.pairs)
        return (grid * field).sum(axis=(1, 2)) + self.constant

    @property
    def num_products(self) -> int:
        """The quadratic terms, before equal ones are added up."""
        return int(sum(np.count_nonzero(f) * np.count_nonzero(d) for f, d in self.pairs))

    def polynomial(self) -> Polynomial:
        refuse_too_many_terms(self.num_products)
        width = self.linear.shape[1]
        terms = list(Affine(self.linear.ravel(), self.constant).polynomial().terms.items())
        for flow, distance in self.pairs:
            (i, j), (u, v) = np.nonzero(flow), np.nonzero(distance)
            first, second = np.add.outer(i * width, u), np.add.outer(j * width, v)
            wires = zip(first.ravel().tolist(), second.ravel().tolist(), strict=True)
            weights = np.outer(flow[i, j], distance[u, v]).ravel().tolist()
            terms += zip(wires, weights, strict=True)
        return Polynomial(terms)

    def relabel(self, layout: Ints) -> "Pairwise":
        """``layout`` must permute whole rows and whole columns."""
        width = self.linear.shape[1]
        rows, columns = layout[::width] // width, layout[:width] % width
        return Pairwise(
            self.linear[np.ix_(rows, columns)],
            self.flow[:, rows][:, :, rows],
            self.distance[:, columns][:, :, columns],
            self.constant,
        )


@pytree_without("source")
@dataclass(frozen=True, eq=False)
class Terms:
    """Any polynomial, as one array of literals and one of coefficients for each degree."""

    literals: tuple[Ints, ...]
    coefficients: tuple[Array, ...]
    constant: Scalar
    source: Polynomial | None = None  # absent inside compiled code

    @classmethod
    def of(cls, polynomial: Polynomial) -> "Terms":
        groups = polynomial.by_degree
        literals, coefficients = tuple(g[0] for g in groups), tuple(g[1] for g in groups)
        return cls(literals, coefficients, float(polynomial.constant), polynomial)

    def __call__(self, bits: Bits) -> Floats:
        return self.polynomial()(bits)

    def polynomial(self) -> Polynomial:
        assert self.source is not None
        return self.source

    def relabel(self, layout: Ints) -> "Terms":
        moved = np.argsort(layout)
        if self.source is None:  # its coefficients may be traced
            literals = tuple(np.append(moved, ~moved[::-1])[group] for group in self.literals)
            return Terms(literals, self.coefficients, self.constant)
        return Terms.of(self.polynomial().renamed(moved))


def plus_linear(energy: Affine | Pairwise, weights: Floats, constant: float = 0.0) -> Objective:
    """``energy + weights . x + constant``, in the same form."""
    if isinstance(energy, Affine):
        return Affine(energy.weights + weights, energy.constant + constant)
    linear = energy.linear + weights.reshape(energy.linear.shape)
    return Pairwise(linear, energy.flow, energy.distance, energy.constant + constant)


def refuse_too_many_terms(count: int) -> None:
    if count > MAX_TERMS:
        raise ValueError(
            f"the objective has about {count:,} terms, and at most {MAX_TERMS:,} are written out; "
            "VQE without a device needs no terms"
        )
