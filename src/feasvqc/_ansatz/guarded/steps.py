"""From rows to a plan: which one-hot rows become one choice each."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from feasvqc._ansatz.guarded.plan import Step
from feasvqc._constraints.rows import Row
from feasvqc._core.deadline import in_time

_MAX_GROWTH = 32  # uses that a choice may have for each nonzero in its columns


def is_one_hot(row: Row) -> bool:
    return len(row.variables) > 1 and row.low == row.high == 1 and set(row.weights) == {1}


def default_steps(rows: Sequence[Row], size: int) -> tuple[Step, ...]:
    """Disjoint one-hot rows, the shortest first, and all other bits alone, in the user's order."""
    rows_of = defaultdict(list)
    for index, row in enumerate(in_time(rows)):
        for bit in row.variables:
            rows_of[bit].append(index)
    gains = [_gains_from_ones(row) for row in in_time(rows)]
    step_of: dict[int, Step] = {}
    for row in sorted(filter(is_one_hot, rows), key=lambda row: len(row.variables)):
        if any(bit in step_of for bit in row.variables):
            continue
        # An option can use a guard by leaving another bit at 0, so a choice fills in zeros.
        crossed = Counter(index for bit in row.variables for index in rows_of[bit])
        signed = sum(gains[index] for index in crossed)
        if signed * len(row.variables) <= _MAX_GROWTH * crossed.total():
            step_of.update(dict.fromkeys(row.variables, row.variables))
    return tuple(dict.fromkeys(step_of.get(bit, (bit,)) for bit in range(size)))


def _gains_from_ones(row: Row) -> bool:
    return row.least < 0 or row.low > 0
