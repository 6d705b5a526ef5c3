"""The terms of an energy and the width of its register, without writing out a large polynomial."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from jax.tree_util import tree_map

from feasvqc._core.types import Floats, Ints
from feasvqc._objectives.coded import Coded
from feasvqc._objectives.polynomial import Polynomial
from feasvqc._objectives.structured import Affine, Pairwise
from feasvqc._problems.formulation import Formulation
from feasvqc.gas._rounding import round_energy

MOST_ROUNDED = 30_000  # terms with real coefficients that are rounded one by one


class Census(NamedTuple):
    """The terms in each degree, and those that the lean dictionary has gates for.

    Rounding can remove terms. A quadratic energy has a linear term for every literal in it.
    """

    terms: tuple[int, ...]
    in_circuit: tuple[int, ...]
    value_qubits: int


def census(form: Formulation) -> Census:
    """From the matrices of the energy where it has them, and otherwise term by term."""
    if not isinstance(form.energy, Pairwise | Coded) or form.ansatz.needs_device:
        return written_out(form)
    terms, width = _from_structure(form, form.energy)
    if width is None and sum(terms) <= MOST_ROUNDED:
        return written_out(form)
    if width is None:  # any coefficients without a common unit get the default width
        weights = np.sqrt(np.arange(form.ansatz.num_variables).clip(max=3))
        width = round_energy(replace(form, energy=Affine(weights))).value_qubits
    if len(terms) != 3:
        return Census(terms, terms, width)
    if isinstance(form.energy, Coded):  # its words are then short
        return written_out(form)
    sizes = tree_map(abs, form.energy)
    variables = int(np.count_nonzero(sizes.linear + _touching(sizes)))
    return Census(terms, (0, variables, terms[2]), width)


def written_out(form: Formulation) -> Census:
    rounded = round_energy(form)
    kept = _by_degree(rounded.polynomial)
    if len(kept) == 3:
        kept = (0, len(np.unique(rounded.literals)), kept[2])
    own = rounded.polynomial if rounded.maxima else form.objective
    return Census(_by_degree(own), kept, rounded.value_qubits)


def _by_degree(polynomial: Polynomial) -> tuple[int, ...]:
    degrees = np.fromiter(map(len, polynomial.terms), np.intp)
    return tuple(np.bincount(degrees, minlength=1).tolist())


def _from_structure(
    form: Formulation, energy: Pairwise | Coded
) -> tuple[tuple[int, ...], int | None]:
    """The terms in each degree, and the value qubits if the coefficients are whole.

    The bounds on the energy are those of `round_energy`, taken for a block of terms at a time.
    """
    registers = form.ansatz.registers
    if isinstance(energy, Coded):
        grid, products = energy.in_products()
        degrees = np.array([len(product) for product in products])
        held = np.array([Polynomial({product: 1})(registers[0].words) for product in products])
    else:
        grid, degrees = energy, np.ones(energy.linear.shape[1], np.intp)
        held = np.eye(len(degrees))

    rows_with_column = (grid.linear != 0).sum(axis=0)
    counts = np.bincount(degrees, rows_with_column, minlength=2 * degrees.max() + 1)
    counts[0] = grid.constant != 0
    singles = grid.linear @ held
    low, high = singles.min(axis=1).sum(), singles.max(axis=1).sum()
    unit, size = _divisor(grid.linear), 0.0
    for times, block in _blocks(grid):
        first, second = np.nonzero(block)
        counts += times * np.bincount(degrees[first] + degrees[second], minlength=len(counts))
        if unit is not None:
            own = _divisor(block[first, second])
            unit = None if own is None else math.gcd(unit, own)
            sums = held.T @ block @ held
            low, high = low + times * sums.min(), high + times * sums.max()
            size += times * abs(block).sum()

    terms = tuple(map(int, np.trim_zeros(counts, "b"))) or (0,)
    if unit is None:
        return terms, None
    if not registers:
        low, high = _bounds_on_free_bits(grid, size)
    unit = unit or 1
    levels = math.floor(high / unit) - math.ceil(low / unit)
    return terms, levels.bit_length() + 1  # with a sign


def _blocks(grid: Pairwise) -> Iterator[tuple[int, Floats]]:
    """Each distinct table of coefficients between two rows, with the pairs of rows that have it."""
    linked = grid.flow.any(axis=0)
    i, j = np.nonzero(np.triu(linked | linked.T))
    keys = np.vstack([i == j, grid.flow[:, i, j], grid.flow[:, j, i]]).T
    both_ways = np.concatenate([grid.distance, grid.distance.mT])
    times: Ints
    keys, times = np.unique(keys, axis=0, return_counts=True)
    for (same_row, *flows), count in zip(keys, times.tolist(), strict=True):
        block = np.tensordot(flows, both_ways, 1)
        yield count, np.triu(block, 1) if same_row else block


def _divisor(values: Floats) -> int | None:
    """The greatest common divisor, or None unless all are whole and exact in floating point."""
    if (values != values.round()).any() or abs(values).max(initial=0) >= 2**53:
        return None
    return int(np.gcd.reduce(values.astype(np.int64).ravel()))


def _touching(grid: Pairwise) -> Floats:
    """For each cell, the sum of the coefficients of the pairs that hold it."""
    flow, distance = grid.flow, grid.distance
    return flow.sum(axis=1).T @ distance.sum(axis=1) + flow.sum(axis=2).T @ distance.sum(axis=2)


def _bounds_on_free_bits(grid: Pairwise, size: float) -> tuple[float, float]:
    """By the signs of the coefficients, or in spins. The pair coefficients have this ``size``."""
    touching = _touching(grid)
    pairs, singles = touching.sum() / 2, grid.linear.sum()
    total = singles + pairs
    sizes = abs(grid.linear).sum() + size
    negatives, positives = (total - sizes) / 2, (total + sizes) / 2

    mean = singles / 2 + pairs / 4
    fields = grid.linear / 2 + touching / 4
    reach = abs(fields).sum() + size / 4
    return max(negatives, mean - reach), min(positives, mean + reach)
