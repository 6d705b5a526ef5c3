"""The linear rows of the families whose wires are a grid."""

import numpy as np

from feasvqc._constraints.rows import Row
from feasvqc._core.types import Ints


def grid_of(rows: int, width: int) -> Ints:
    return np.arange(rows * width).reshape(rows, width)


def one_of_each(grid: Ints) -> list[Row]:
    """Each row of the grid has one 1."""
    return [_row(wires, 1, f"one value for entry {k}") for k, wires in enumerate(grid.tolist())]


def used_once(columns: Ints) -> list[Row]:
    """Each value has at most one 1."""
    return [_row(wires, 0, f"value {k} used once") for k, wires in enumerate(columns.tolist())]


def paid_for(wires: list[int], flag: int) -> Row:
    """At most one of the wires is 1, and only if the flag is."""
    return Row((*wires, flag), (*[1] * len(wires), -1), -1, 0, (f"wire {wires[0]} paid for",))


def _row(wires: list[int], least: int, label: str) -> Row:
    return Row(tuple(wires), (1,) * len(wires), least, 1, (label,))
