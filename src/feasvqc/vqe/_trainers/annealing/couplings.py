"""A quadratic energy on free bits, as a sparse graph of spins ``s = 2x - 1``."""

from typing import NamedTuple

import numpy as np

from feasvqc._core.types import Array, Floats, Ints
from feasvqc._objectives.structured import Objective, Terms

_WIDTH = 8  # couplings in a row of a block's table; a spin with more takes several rows
_BLOCK_SPINS, _BLOCK_ROWS = 64, 128  # at most, unless one spin needs more rows
_OPEN_BLOCKS = 32  # the latest blocks, in which a spin looks for room


class Blocks(NamedTuple):
    """The spins in groups without a coupling inside, padded to one size. Spins go by their slots.

    Attributes:
        fields: ``[block, spin, 1]``.
        partners: ``[block, column, row]``, the slot at the other end of each coupling.
        weights: of those couplings, with a last axis of 1.
        rows_of: ``[block, spin, row]``, 1 where the row is that spin's.
    """

    fields: Array
    partners: Array
    weights: Array
    rows_of: Array


class Couplings(NamedTuple):
    """``constant + fields . s + sum weights s[pairs[:, 0]] s[pairs[:, 1]]``"""

    fields: Floats
    pairs: Ints
    weights: Floats
    constant: float

    @classmethod
    def of(cls, terms: Objective, size: int) -> "Couplings | None":
        """None unless the terms have degree 2. A literal is ``(1 + s) / 2``, or ``(1 - s) / 2``."""
        if not isinstance(terms, Terms):
            return None
        if max((literals.shape[1] for literals in terms.literals), default=0) != 2:
            return None
        fields, constant = np.zeros(size), terms.constant
        for literals, coefficients in zip(terms.literals, terms.coefficients, strict=True):
            wires, signs = (
                np.where(literals < 0, ~literals, literals),
                np.where(literals < 0, -1, 1),
            )
            shares = coefficients / 2 ** literals.shape[1]
            np.add.at(fields, wires, shares[:, None] * signs)
            constant += shares.sum()
        # The pairs come last.
        return cls(fields, wires, shares * signs.prod(axis=1), float(constant))

    def energies(self, spins: Floats) -> Floats:
        """Of each column of ``spins``."""
        products = spins[self.pairs[:, 0]] * spins[self.pairs[:, 1]]
        return self.constant + self.fields @ spins + self.weights @ products

    def in_blocks(self) -> tuple[Blocks, Ints]:
        """The blocks, with each spin's couplings in units of their norm; and the slot of each."""
        size, spins = len(self.fields), self.pairs.ravel()
        order = np.argsort(spins, kind="stable")
        spins, partners = spins[order], self.pairs[:, ::-1].ravel()[order]
        largest = np.abs(self.weights).max()
        weights, fields = self.weights.repeat(2)[order] / largest, self.fields / largest
        norms = np.sqrt(np.bincount(spins, weights**2, size))
        norms[norms == 0] = norms.max()
        starts = np.searchsorted(spins, np.arange(size + 1))
        rows = -(-np.diff(starts) // _WIDTH)
        block, place, first_row = _packed(np.split(partners, starts[1:-1]), rows)

        count, width, height = block.max() + 1, place.max() + 1, (first_row + rows).max()
        slots = block * width + place
        row, column = np.divmod(np.arange(len(spins)) - starts[spins], _WIDTH)
        row += first_row[spins]
        blocks = Blocks(
            np.zeros((count, width, 1), np.float32),
            np.zeros((count, _WIDTH, height), np.int32),
            np.zeros((count, _WIDTH, height, 1), np.float32),
            np.zeros((count, width, height), np.float32),
        )
        blocks.fields[block, place, 0] = np.clip(fields / norms, -1e6, 1e6)
        blocks.partners[block[spins], column, row] = slots[partners]
        blocks.weights[block[spins], column, row, 0] = weights / norms[spins]
        blocks.rows_of[block[spins], place[spins], row] = 1
        return blocks, slots


def _packed(neighbours: list[Ints], rows: Ints) -> Ints:
    """The block of each spin, its place there and its first row, by a greedy colouring."""
    height, places = max(_BLOCK_ROWS, rows.max()), np.full((3, len(rows)), -1)
    widths: list[int] = []
    used: list[int] = []
    for spin in np.argsort(-rows, kind="stable").tolist():
        taken = set(places[0, neighbours[spin]].tolist())
        for block in range(max(len(widths) - _OPEN_BLOCKS, 0), len(widths)):
            has_room = widths[block] < _BLOCK_SPINS and used[block] + rows[spin] <= height
            if has_room and block not in taken:
                break
        else:
            block = len(widths)
            widths.append(0)
            used.append(0)
        places[:, spin] = block, widths[block], used[block]
        widths[block] += 1
        used[block] += rows[spin]
    return places
