"""Finite energies from costs with forbidden pairs, and weights that are safe for penalties."""

import jax
import jax.numpy as jnp
import numpy as np

from feasvqc._core.types import Array, ArrayT, Floats, Mask
from feasvqc._objectives.encodings import word_length
from feasvqc._objectives.structured import Pairwise


def split_forbidden(costs: Floats, maximize: bool) -> tuple[Floats, Floats]:
    """The costs as finite energies to minimise, and a mask that is 1 on the forbidden ones."""
    forbidden = np.isinf(costs)
    return finite_energies(costs, forbidden, maximize), forbidden.astype(float)


def finite_energies(costs: ArrayT, forbidden: Mask, maximize: bool) -> ArrayT:
    """A forbidden entry takes the highest allowed energy of its row, which widens no bound."""
    xp = jnp if isinstance(costs, jax.Array) else np
    signed = xp.where(forbidden, -np.inf, -costs if maximize else costs)
    highest = xp.nan_to_num(signed.max(axis=-1, keepdims=True), neginf=0.0)
    return xp.where(forbidden, highest, signed) + 0.0


def energies_with(own: Floats, new: jax.Array | None, maximize: bool) -> Array:
    """`finite_energies` of the ``new`` costs, if any, where the problem's ``own`` forbid pairs."""
    if new is None:
        return finite_energies(own, np.isinf(own), maximize)
    return finite_energies(new, np.isinf(own), maximize)


def bounds(energy: Pairwise, one_hot: bool) -> tuple[float, float]:
    """Bounds on the energy over grids with one bit set in each row, or over all grids."""
    linear = energy.linear
    if one_hot:
        low, high = linear.min(axis=1).sum(), linear.max(axis=1).sum()
    else:
        low, high = linear.clip(max=0).sum(), linear.clip(min=0).sum()
    for flow, distance in energy.pairs:
        if one_hot:
            least, most = distance.min(), distance.max()
        else:
            least, most = distance.clip(max=0).sum(), distance.clip(min=0).sum()
        positive, negative = flow.clip(min=0).sum(), flow.clip(max=0).sum()
        low += positive * least + negative * most
        high += positive * most + negative * least
    return float(low + energy.constant), float(high + energy.constant)


def safe_weight(lowest: float, highest_feasible: float) -> float:
    """A penalty that lifts a state of energy ``lowest`` strictly above every feasible one.

    It is whole for integer bounds, and keeps to the scale of small ones.
    """
    spread = highest_feasible - lowest
    if spread >= 1:
        return float(np.floor(spread * (1 + 1e-9)) + 1)
    return 2 * spread or 1.0


def shared_columns(rows: int, width: int) -> Pairwise:
    """The number of pairs of rows that hold the same value."""
    return Pairwise.of(np.zeros((rows, width)), (np.triu(np.ones((rows, rows)), 1), np.eye(width)))


def broken_rows(rows: int, width: int) -> Pairwise:
    """The sum over rows of ``(bits set - 1)^2``."""
    return Pairwise.of(-np.ones((rows, width)), (np.eye(rows), 1 - np.eye(width)), constant=rows)


def unused_words(rows: int, width: int, encoding: str, distinct: bool) -> Pairwise:
    """The number of rows whose word stands for no value, with a column for every word.

    Under the even-weight code, `shared_columns` earns -1 for two rows with the same odd word. So
    if the rows must be ``distinct``, an odd word also pays for its half of every such pair.
    """
    counts = 1.0 * (np.arange(2 ** word_length(encoding, width)) >= width)
    if encoding == "even-weight" and distinct:
        counts[len(counts) // 2 :] += rows // 2
    return Pairwise.of(np.tile(counts, (rows, 1)))
