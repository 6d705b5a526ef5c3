"""Bound propagation, stated once. The compiled loops and the circuit are tested against this.

**Ends.** Variable ``v`` lies within ``width[v]`` of its lower bound. End ``2v`` is how far that
bound has been raised, and end ``2v + 1`` how far the upper one has been lowered.

**Guards.** Each side of a row is a capacity, from which each unit of some ends takes an amount. Its
slack is what is left. It is *broken* if that is negative.

**A pass.** All guards that are not broken, at once, close the values that `is_open` refuses them.
A continuous variable lies on a grid, and keeps the first value that is refused, so that no value
between two points is lost. Where two ends would cross, the upper one wins, and a guard breaks.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from feasvqc._constraints.rows import conflict_of
from feasvqc._constraints.system import System
from feasvqc._core.deadline import in_time
from feasvqc._core.types import Floats, Ints, Mask

_PRESOLVE_PASSES = 100  # two rows can raise each other's bounds a million times


class Guards(NamedTuple):
    """The sides of a system's rows that can break. Compiled loops take it as it is."""

    width: Ints  # [variable]
    is_continuous: Mask  # [variable]
    capacity: Ints  # [guard]
    row: Ints  # [guard]
    starts: Ints  # the entries of guard g are starts[g]:starts[g + 1]
    end: Ints  # [entry]
    amount: Ints  # [entry]
    use_starts: Ints  # the same entries by their end
    use_guard: Ints
    use_amount: Ints

    @classmethod
    def of(cls, system: System, num_integers: int) -> "Guards":
        """The columns after the first ``num_integers`` are continuous."""
        least, most = system.reach()
        above, below = np.flatnonzero(most > system.high), np.flatnonzero(least < system.low)
        rows, width = np.concatenate([above, below]), system.upper - system.lower
        sides = system.matrix[rows]
        signs = np.repeat([1, -1], [len(above), len(below)]).repeat(np.diff(sides.indptr))
        ends = 2 * sides.indices + (signs * sides.data < 0)
        table = csr_array((abs(sides.data), ends, sides.indptr), (len(rows), 2 * len(width)))
        capacity = np.concatenate([(system.high - least)[above], (most - system.low)[below]])
        parts = (part for t in (table, table.tocsc()) for part in (t.indptr, t.indices, t.data))
        arrays = [array.astype(np.int64) for array in (capacity, rows, *parts)]
        return cls(width, np.arange(len(width)) >= num_integers, *arrays)

    @property
    def guard(self) -> Ints:
        """The guard of each entry."""
        return np.arange(len(self.capacity)).repeat(np.diff(self.starts))

    @property
    def unit(self) -> Floats:
        """In which each guard's violation is measured: its mean amount for a whole change."""
        changes = np.where(self.is_continuous, self.width, 1.0)[self.end >> 1]
        totals = np.bincount(self.guard, self.amount * changes, len(self.capacity))
        return np.maximum(totals, 1) / np.maximum(np.diff(self.starts), 1)

    def slack(self, ends: Ints) -> Ints:
        shape = len(self.capacity), len(ends)
        return self.capacity - csr_array((self.amount, self.end, self.starts), shape) @ ends

    def demands(self, ends: Ints) -> Ints:
        """For each entry, what its guard asks of the opposite end."""
        variable, slack = self.end >> 1, self.slack(ends)[self.guard]
        room = (slack + self.is_continuous[variable] * (self.amount - 1)) // self.amount
        return np.where(slack < 0, 0, self.width[variable] - ends[self.end] - room)

    def one_pass(self, ends: Ints) -> Ints:
        raised = ends.copy()
        np.maximum.at(raised, self.end ^ 1, self.demands(ends))
        raised[::2] = np.minimum(raised[::2], self.width - raised[1::2])
        return raised


def refuse_if_infeasible(system: System, guards: Guards) -> None:
    """Raise `Infeasible`, with the rows that show it, if propagation alone breaks a guard."""
    ends, history = np.zeros(2 * len(guards.width), np.int64), list[Ints]()
    for _ in in_time(range(_PRESOLVE_PASSES)):
        if len(broken := np.flatnonzero(guards.slack(ends) < 0)):
            involved = np.arange(len(guards.capacity)) == broken[0]
            owner = guards.guard
            for entries in reversed(history):
                used = np.isin(guards.end[entries] ^ 1, guards.end[involved[owner]])
                involved[owner[entries[used]]] = True
            raise conflict_of([system.labels[row] for row in np.unique(guards.row[involved])])
        demands = guards.demands(ends)
        history.append(np.flatnonzero(demands > ends[guards.end ^ 1]))
        if not len(history[-1]):
            return
        ends = guards.one_pass(ends)
