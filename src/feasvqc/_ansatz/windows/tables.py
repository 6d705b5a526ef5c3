"""The exact mean energy of a window, carried through its steps one at a time.

Each term of the energy is the inner product of two tables. The first says what the places hold,
and moves forward through the steps. The second gives the final cost of holding it, and moves
backward. A step exchanges two places, which is its own inverse, so both move by the same rule. The
partial derivatives in one choice need only the two tables on either side of its step.

Tables are indexed ``[row, place, window]``. With the windows last, each operation fills the vector
registers. Sums are written out and results are fenced, since XLA's reductions, and its fusions of
several of these operations, are 5 to 20 times slower on a CPU.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import IntEnum
from functools import reduce

import jax
import jax.numpy as jnp
from jax import lax
from jax.tree_util import register_dataclass

from feasvqc._core.types import Array

fence = lax.optimization_barrier


class Symmetry(IntEnum):
    """Of a table whose rows are places too, the sign that transposing gives it."""

    SYMMETRIC = 1
    ANTISYMMETRIC = -1
    LINEAR = 0  # its rows are items


@register_dataclass
@dataclass(frozen=True)
class Term:
    """A part of the energy: the inner product of ``first``, after all steps, with ``last``.

    Tables of pairs of places have a zero diagonal.
    """

    first: Array
    last: Array
    symmetry: Symmetry = field(metadata={"static": True})


def entry(array: jax.Array, index: jax.Array, axis: int = 0) -> jax.Array:
    return lax.dynamic_index_in_dim(array, index, axis, False, allow_negative_indices=False)


def with_entry(array: jax.Array, value: jax.Array, index: jax.Array, axis: int = 0) -> jax.Array:
    return lax.dynamic_update_index_in_dim(array, value, index, axis, allow_negative_indices=False)


def partials(one: jax.Array, other: jax.Array, step: jax.Array, symmetry: Symmetry) -> jax.Array:
    """The mean energy if ``step`` picks each place, less that if it picks its own.

    ``one`` and ``other`` are the tables before and after the step, in either order.
    """
    own, others = fence((entry(one, step, 1), entry(other, step, 1)))
    rows = zip(*map(_slices, (one, own, other, others)), strict=True)
    exchanged = _total(lax.mul(lax.sub(a, b), lax.sub(c, d)) for a, b, c, d in rows)[0]
    if symmetry is Symmetry.LINEAR:
        return -exchanged
    if symmetry is Symmetry.ANTISYMMETRIC:
        return -2 * exchanged
    return 4 * own * others - 2 * exchanged  # the pair itself stays as it is


def moved(
    table: jax.Array, p: jax.Array, step: jax.Array, symmetry: Symmetry, apart: jax.Array
) -> jax.Array:
    """The mean table after ``step`` has picked a place with the probabilities ``p``.

    ``apart`` is a table of ones with a zero diagonal.
    """
    own = fence(entry(table, step, 1))
    if symmetry is Symmetry.LINEAR:
        arriving = _total(map(lax.mul, _slices(table, 1), _slices(p)))[:, 0]
        table, arriving = fence((table, arriving))
        return with_entry(fence(table + p * (own[:, None] - table)), arriving, step, 1)
    sign = int(symmetry)
    arriving = _total(map(lax.mul, _slices(table), _slices(p)))[0]
    arriving = with_entry(fence(sign * (arriving + p * own)), jnp.zeros_like(own[0]), step)
    table, arriving = fence((table, arriving))
    table = apart * (table + p[:, None] * (sign * own - table) + p * (own[:, None] - table))
    table = with_entry(fence(table), sign * arriving, step)
    return with_entry(fence(table), arriving, step, 1)


def _slices(array: jax.Array, axis: int = 0) -> list[jax.Array]:
    """The slices along an axis, each with three axes, so that `lax` broadcasts them."""
    array = array if array.ndim == 3 else array[:, None]
    return [lax.slice_in_dim(array, i, i + 1, axis=axis) for i in range(array.shape[axis])]


def _total(parts: Iterable[jax.Array]) -> jax.Array:
    return reduce(lax.add, parts)
