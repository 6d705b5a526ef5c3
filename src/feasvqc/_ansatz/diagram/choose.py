"""Heuristics for one block of rows: the order of its bits, what fits, and what conflicts."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from feasvqc._ansatz.diagram.build import LAYER_WORK, STEP_WORK, Conflict, TooLarge, Work, build
from feasvqc._constraints.rows import Row, variables_of
from feasvqc._core.deadline import in_time

_TRIAL_SHARE = 1 / 16  # of the node limit, on which orders are compared first
_MAX_MISFITS = 12  # rows that are tried alone and fail, before the rest is given up
_FREE_PASSES = 8  # penalties that a diagram of the full size may carry
_CONFLICT_EFFORT = 4  # node limits to spend on making a conflict smaller


class Fit(NamedTuple):
    """Rows whose diagram, with the bits in ``order``, takes up ``load`` of the node limit."""

    rows: list[Row]
    order: list[int]
    load: float


def fit_all(rows: list[Row], max_nodes: float, work: Work) -> Fit:
    """The order that gives the smallest diagram, among those that are tried within ``work``."""
    bits = len(variables_of(rows))
    nonzeros = sum(len(row.variables) for row in rows)
    work.spend(3 * len(rows) * min(len(rows), bits) + 3e3 * nonzeros)
    if work.left < LAYER_WORK * bits + STEP_WORK * nonzeros:  # not even for one node a layer
        raise TooLarge
    orders = _orders(rows)
    for limit in (max_nodes * _TRIAL_SHARE, max_nodes):
        best = None
        for order in orders:
            try:
                load = build(rows, order, limit, work=work).load
            except TooLarge:
                continue
            if best is None or load < best.load:
                best, limit = Fit(rows, order, load), load
            if load < 2 * len(order):
                break
        if best is not None:
            return best
    raise TooLarge


def fit_most(rows: list[Row], max_nodes: float) -> Fit:
    """As many rows as fit even before nodes are merged, taking the simplest first.

    The mean of each penalty takes a pass over the diagram, so many penalties lower the limit.
    """
    simplest = sorted(rows, key=lambda row: (row.most - row.least) / len(row.variables))
    trials = [_greedy(simplest, order, max_nodes * _TRIAL_SHARE) for order in _orders(rows)]
    best = max(trials, key=lambda trial: (len(trial.rows), -trial.load))
    passes = min(len(rows) - len(best.rows), len(best.order))
    share = max(_TRIAL_SHARE, _FREE_PASSES / max(_FREE_PASSES, passes))
    return _greedy(simplest, best.order, max_nodes * share)


def _greedy(rows: list[Row], order: list[int], limit: float) -> Fit:
    """Add rows in batches, which double after a success and halve after a failure."""
    fit, done, batch, misfits = Fit([], order, 0), 0, 1, 0
    while done < len(rows) and misfits < _MAX_MISFITS:
        tried = rows[done : done + batch]
        try:
            fit = Fit(fit.rows + tried, order, build(fit.rows + tried, order, limit, drafts=1).load)
            done, batch = done + batch, 2 * batch
        except TooLarge:
            if len(tried) == 1:
                done, misfits = done + 1, misfits + 1
            batch = max(1, len(tried) // 2)
    return fit


def conflict_among(rows: list[Row], max_nodes: float) -> list[Row]:
    """A subset of conflicting rows that still conflicts. It is minimal, if that comes cheaply."""
    effort, batch, orders = _CONFLICT_EFFORT * max_nodes, len(rows), _orders(rows)
    limit = max_nodes * _TRIAL_SHARE
    order = next((order for order in orders if _conflicts(rows, order, limit)[0]), orders[0])
    while batch > 1:
        batch, start = (batch + 1) // 2, 0
        while start < len(rows) and effort > 0:
            rest = rows[:start] + rows[start + batch :]
            conflicts, spent = _conflicts(rest, order, limit)
            effort -= spent + 20 * len(order)
            rows, start = (rest, start) if conflicts else (rows, start + batch)
    return rows


def _conflicts(rows: Sequence[Row], order: list[int], limit: float) -> tuple[bool, float]:
    """Whether the rows are known to conflict, and the nodes that it took to look."""
    try:
        return False, build(rows, order, limit).load
    except TooLarge:
        return False, limit
    except Conflict:
        return True, 0


def _orders(rows: list[Row]) -> list[list[int]]:
    """Orders worth trying, starting with the user's own."""
    given = variables_of(rows)
    orders = [given, _heaviest_first(rows, given)]
    if len(rows) > 1:
        orders += [_row_by_row(rows), _banded(rows, given)]
    return [list(order) for order in dict.fromkeys(map(tuple, orders))]


def _heaviest_first(rows: list[Row], bits: list[int]) -> list[int]:
    """Large weights settle a sum early. Bits that a row merely counts stay together."""
    weight, group = dict.fromkeys(bits, 0.0), {}
    for row in sorted(rows, key=lambda row: row.variables[-1] - row.variables[0]):
        size = row.most - row.least
        if size > len(row.variables):
            for bit, value in zip(row.variables, row.weights, strict=True):
                weight[bit] += abs(value) / size
        elif not any(bit in group for bit in row.variables):
            group.update(dict.fromkeys(row.variables, row.variables))
    groups = dict.fromkeys(group.get(bit, (bit,)) for bit in bits)
    ranked = sorted(groups, key=lambda members: -max(weight[bit] for bit in members))
    return [bit for members in ranked for bit in sorted(members, key=lambda bit: -weight[bit])]


def _row_by_row(rows: list[Row]) -> list[int]:
    """Always finish the open row that lacks the fewest bits: a finished row needs no memory."""
    rows_of = defaultdict(list)
    for index, row in enumerate(rows):
        for bit in row.variables:
            rows_of[bit].append(index)
    lengths = np.array([len(row.variables) for row in rows])
    lacking, order = lengths.copy(), []
    for _ in in_time(iter(lacking.any, False)):
        rank = np.where(lacking == 0, np.inf, lacking + lengths.max() * (lacking == lengths))
        for bit in rows[rank.argmin()].variables:
            if bit in rows_of:
                order.append(bit)
                lacking[rows_of.pop(bit)] -= 1
    return order


def _banded(rows: list[Row], bits: list[int]) -> list[int]:
    """The Cuthill-McKee order of the graph that joins each row to its bits."""
    from scipy.sparse import coo_array, csgraph

    columns = np.searchsorted(bits, np.concatenate([row.variables for row in rows]))
    lines = len(bits) + np.repeat(np.arange(len(rows)), [len(row.variables) for row in rows])
    graph = coo_array((np.ones(len(lines)), (lines, columns)), shape=(len(bits) + len(rows),) * 2)
    return [bits[node] for node in csgraph.reverse_cuthill_mckee(graph.tocsr()) if node < len(bits)]
