"""From rows to their reduced diagram: partial sums on the way down, merging on the way up."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from feasvqc._ansatz.diagram.diagram import DEAD, Diagram
from feasvqc._constraints.rows import Row
from feasvqc._core.deadline import in_time
from feasvqc._core.types import Ints, Mask

LAYER_WORK, STEP_WORK = 1e5, 2.5e4  # the least `Work` for a bit, and for each row that holds it
_DRAFTS = 8  # nodes that may be drafted, before merging, for each one that may remain
_LISTED_SUMS = 1 << 18  # for each row
_MAX_BYTES = 1 << 28  # of one layer's partial sums, and of all listed sums


class TooLarge(Exception):
    """The diagram passed its limit."""


class Conflict(Exception):
    """No bit string meets the rows."""


@dataclass
class Work:
    """The operations, of about a nanosecond each, that attempts at a diagram may still take.

    They are counted and not timed, so that every machine gives up at the same point.
    """

    left: float = math.inf

    def spend(self, operations: float) -> None:
        self.left -= operations
        if self.left < 0:
            raise TooLarge


class Built(NamedTuple):
    diagram: Diagram
    load: float  # the least node limit under which it is built


class _RowStep(NamedTuple):
    """What one bit does to one row, and the sums that the row's later bits can add."""

    row: int
    weight: int
    least: int
    most: int
    listed: Ints | None  # all those sums, sorted, if they are few


def build(
    rows: Sequence[Row],
    order: Sequence[int],
    max_nodes: float,
    drafts: int = _DRAFTS,
    work: Work | None = None,
) -> Built:
    """The diagram of ``rows``, whose layer ``k`` decides bit ``order[k]``.

    It may have ``drafts * max_nodes`` nodes before they are merged. Layers outside the span of
    every row do not count.
    """
    if any(row.low > row.high for row in rows):
        raise Conflict
    work = work or Work()
    steps = _steps(rows, order, work)
    dtype = np.min_scalar_type(-max((row.most - row.least for row in rows), default=0) - 1)
    sums = np.zeros((1, 0), dtype)  # of each node, for each row that is open
    open_rows: list[int] = []
    draft, drafted, free = [], 0, 0
    for layer in in_time(steps):
        opening = [step.row for step in layer if step.row not in open_rows]
        open_rows += opening
        free += not open_rows
        drafted += len(sums) * bool(open_rows)
        too_wide = 2 * len(sums) * len(open_rows) * dtype.itemsize > _MAX_BYTES
        if drafted > drafts * max_nodes or too_wide:
            raise TooLarge
        nodes, columns_open = len(sums), len(open_rows)
        work.spend(LAYER_WORK + nodes * (150 + 10 * columns_open))
        work.spend(len(layer) * (STEP_WORK + 30 * columns_open + 60 * nodes))
        sums = np.hstack([sums, np.zeros((len(sums), len(opening)), dtype)]).repeat(2, axis=0)
        alive = np.ones(len(sums), dtype=bool)
        for step in layer:
            column = open_rows.index(step.row)
            totals = sums[:, column].astype(np.int64)
            totals[1::2] += step.weight
            sums[:, column], possible = _representatives(totals, rows[step.row], step)
            alive &= possible
        if not alive.any():
            raise Conflict
        closed = {step.row for step in layer if step.least == step.most}
        columns = [column for column, row in enumerate(open_rows) if row not in closed]
        open_rows = [open_rows[column] for column in columns]
        children = np.full(len(sums), DEAD, dtype=np.intp)
        sums, children[alive] = _distinct(sums[alive].take(columns, axis=1))
        draft.append(children.reshape(-1, 2))
    diagram = _reduce(draft)
    load = max(diagram.num_nodes - free, drafted / _DRAFTS)
    if load > max_nodes:
        raise TooLarge
    return Built(diagram, load)


def _steps(rows: Sequence[Row], order: Sequence[int], work: Work) -> list[list[_RowStep]]:
    """The steps of each layer."""
    layer_of = {bit: layer for layer, bit in enumerate(order)}
    steps: list[list[_RowStep]] = [[] for _ in order]
    allowance = min(_LISTED_SUMS, _MAX_BYTES // 8 // max(1, len(rows)))
    for index, row in enumerate(in_time(rows)):
        least, most, room = 0, 0, allowance
        listed: Ints | None = np.zeros(1, dtype=np.int64)
        work.spend(2e3 * len(row.variables))
        layers = (layer_of[bit] for bit in row.variables)
        for layer, weight in sorted(zip(layers, row.weights, strict=True), reverse=True):
            if listed is not None and len(listed) > most - least:  # no gaps: the ends say it all
                steps[layer].append(_RowStep(index, weight, least, most, None))
            else:
                steps[layer].append(_RowStep(index, weight, least, most, listed))
            least, most = least + min(weight, 0), most + max(weight, 0)
            if listed is not None:
                room -= len(listed)
                work.spend(8e3 + 20 * len(listed))
                listed = _union(listed, listed + weight) if room >= len(listed) else None
    return steps


def _union(first: Ints, second: Ints) -> Ints:
    both = np.sort(np.concatenate([first, second]), kind="stable")
    return both[np.concatenate([[True], both[1:] != both[:-1]])]


def _representatives(totals: Ints, row: Row, step: _RowStep) -> tuple[Ints, Mask]:
    """The lowest partial sum with the same completions as each total, and whether it has any."""
    least, most = totals.min(), totals.max()
    if most - least < len(totals) // 4:  # work out each value once
        table, possible = _representatives(np.arange(least, most + 1), row, step)
        return table[totals - least], possible[totals - least]
    need, room = row.low - totals, row.high - totals
    if step.listed is None:
        lowest, first_excess = np.maximum(need, step.least), room + 1
    else:
        padded = np.append(step.listed, step.most + 1)
        lowest = np.maximum(need, padded[np.searchsorted(step.listed, need)])
        first_excess = padded[np.searchsorted(step.listed, room, side="right")]
    capped = np.where(room < step.most, row.high - first_excess + 1, row.low - lowest)
    return np.maximum(row.low - lowest, capped), lowest <= np.minimum(room, step.most)


def _distinct(sums: Ints) -> tuple[Ints, Ints]:
    """The different rows of a matrix, and the place of each row among them."""
    if len(sums) == 1 or not sums.shape[1]:
        return sums[:1], np.zeros(len(sums), dtype=np.intp)
    mixers = np.random.default_rng(0).integers(2**63, size=sums.shape[1]) | 1
    # Sorting a hash of each row is several times faster than sorting the rows.
    for keys in (np.einsum("ij,j", sums, mixers), sums.view(f"V{sums[0].nbytes}").ravel()):
        distinct, places = np.unique(keys, return_inverse=True)
        examples = np.empty(len(distinct), dtype=np.intp)
        examples[places] = np.arange(len(sums))
        if np.array_equal(sums[examples[places]], sums):
            break
    return sums[examples], places


def _reduce(draft: list[Ints]) -> Diagram:
    """Drop the nodes that lead nowhere, and merge those with the same children."""
    layers, width = [], 1
    renumbered = np.array([0, DEAD])  # the last entry serves the index DEAD
    for children in in_time(reversed(draft)):
        shifted = renumbered[children] + 1
        keys, places = np.unique(
            np.append(shifted[:, 0] * (width + 1) + shifted[:, 1], 0), return_inverse=True
        )
        layers.append(np.stack(np.divmod(keys[1:], width + 1), axis=1) - 1)
        renumbered, width = places - 1, len(keys) - 1
    return Diagram(layers[::-1])
