"""Energies of compiled programs, kept in the forms that have the fastest exact means."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from feasvqc._core.types import Bits, Floats, Ints
from feasvqc._objectives.polynomial import Polynomial, Term, variable_of
from feasvqc._objectives.pytrees import pytree_without
from feasvqc._objectives.structured import Affine, Objective, Pairwise, Terms

_FEW_CELLS = 400  # of a permutation matrix, whose energy is decomposed whole


def simplest(polynomial: Polynomial, size: int) -> Affine | Terms:
    """The polynomial as an energy on ``size`` wires."""
    if polynomial.degree > 1:
        return Terms.of(polynomial)
    expanded, weights = polynomial.expand(), np.zeros(size)
    for term, coefficient in expanded.terms.items():
        weights[list(term)] = coefficient
    return Affine(weights, float(expanded.constant))


@pytree_without("source")
@dataclass(frozen=True, eq=False, kw_only=True)
class Penalised(Terms):
    """Terms that also equal ``rest + weight * sum_r (sums[r].x - low[r]) (sums[r].x - high[r])``.

    That form has far fewer parts, and is exactly ``rest`` where no penalty is due.
    """

    rest: Terms
    sums: Floats
    low: Floats
    high: Floats
    weight: float

    def __call__(self, bits: Bits) -> Floats:
        totals = bits @ self.sums.T
        return self.rest(bits) + self.weight * ((totals - self.low) * (totals - self.high)).sum(-1)

    def relabel(self, layout: Ints) -> "Penalised":
        terms = vars(Terms.relabel(self, layout))
        return replace(self, **terms, rest=self.rest.relabel(layout), sums=self.sums[:, layout])


@pytree_without("whole", "wires", static=["ends"])
@dataclass(frozen=True, eq=False)
class Split:
    """An energy for each of some independent parts, and terms that join two of them.

    Attributes:
        ends: the wire after the last one of each part.
        pairs: the two wires of each joining term, whose coefficients are ``weights``.
        whole: the same energy in one piece. Its variable ``i`` is on wire ``wires[i]``.
    """

    parts: tuple[Objective, ...]
    ends: tuple[int, ...]
    pairs: Ints
    weights: Floats
    whole: Terms | None = None  # absent inside compiled code
    wires: Ints | None = None

    @classmethod
    def of(cls, whole: Terms, sizes: Sequence[int], grids: Sequence[bool]) -> "Split":
        """``grids`` marks the parts that are permutation matrices. Only pairs may join parts."""
        starts = [0, *itertools.accumulate(sizes)]
        part_of = np.repeat(np.arange(len(sizes)), sizes).tolist()
        terms = whole.polynomial().terms.items()
        low = Polynomial(item for item in terms if len(item[0]) <= 2).expand().terms.items()
        inside: dict[int, list[tuple[Term, float]]] = defaultdict(list)
        joining = {}
        for term, value in [*low, *(item for item in terms if len(item[0]) > 2)]:
            part, *others = {part_of[variable_of(literal)] for literal in term} or {0}
            if others:
                joining[term] = value
            else:
                start = starts[part]
                inside[part].append(
                    (tuple(i - start if i >= 0 else i + start for i in term), value)
                )
        parts = tuple(
            (_on_permutations if grid else simplest)(Polynomial(inside[part]), size)
            for part, (size, grid) in enumerate(zip(sizes, grids, strict=True))
        )
        pairs = np.array(list(joining), dtype=np.intp).reshape(-1, 2)
        weights = np.array(list(joining.values()), dtype=float)
        return cls(parts, tuple(starts[1:]), pairs, weights, whole, np.arange(starts[-1]))

    def __call__(self, bits: Bits) -> Floats:
        assert self.whole is not None
        return self.whole(bits[:, self.wires])

    def polynomial(self) -> Polynomial:
        assert self.whole is not None and self.wires is not None  # noqa: PT018
        return self.whole.polynomial().renamed(self.wires)

    def relabel(self, layout: Ints) -> "Split":
        """``layout`` must keep each wire within its part."""
        moved = np.argsort(layout)
        parts = tuple(
            part if (np.diff(wires) > 0).all() else part.relabel(wires - wires.min())
            for part, wires in zip(self.parts, np.split(layout, self.ends[:-1]), strict=True)
        )
        return replace(self, parts=parts, pairs=moved[self.pairs], wires=moved[self.wires])


def _on_permutations(polynomial: Polynomial, cells: int) -> Pairwise:
    """An energy that equals an expanded quadratic on permutation matrices, with few flows."""
    size = round(cells**0.5)
    linear, joint = np.zeros(cells), np.zeros((cells, cells))
    for term, coefficient in polynomial.terms.items():
        if term:
            (linear if len(term) == 1 else joint)[term] = coefficient
    apart = 1 - np.eye(size).ravel()  # two ones share neither a row nor a column
    by_pairs = joint.reshape((size,) * 4).transpose(0, 2, 1, 3).reshape(cells, cells)
    by_pairs *= np.outer(apart, apart)
    # A tour joins few pairs of positions, and the decomposition's time is cubic in those it gets.
    rows, columns = (by_pairs.any(axis=axis) | (cells <= _FEW_CELLS) for axis in (1, 0))
    left, scales, right = np.linalg.svd(by_pairs[np.ix_(rows, columns)], full_matrices=False)
    flows, distances = np.zeros((cells, len(scales))), np.zeros((len(scales), cells))
    flows[rows], distances[:, columns] = left, right
    pairs = [
        ((flow * scale * apart).reshape(size, size), distance.reshape(size, size))
        for flow, scale, distance in zip(flows.T, scales, distances, strict=True)
        if scale > 1e-14 * scales[0]
    ]
    return Pairwise.of(linear.reshape(size, size), *pairs, constant=polynomial.constant)
