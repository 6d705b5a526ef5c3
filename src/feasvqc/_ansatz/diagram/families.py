"""Recognises the constraints of the hand-built families in a block of rows."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from feasvqc._constraints.rows import Row


class GridFamily(NamedTuple):
    """A grid with one bit set in each row. ``bits`` is the grid row by row, then any flags."""

    name: str
    rows: int
    width: int
    bits: list[int]

    @property
    def is_permutation(self) -> bool:
        return self.name == "assignment" and self.rows == self.width


def is_at_most_one(row: Row) -> bool:
    """Whether the row allows one of its bits to be set, and never more."""
    return set(row.weights) == {1} and row.low <= row.high == 1


def recognise(block: Sequence[Row]) -> GridFamily | None:
    """The family whose feasible set is exactly that of the block, if there is one."""
    line_of: dict[int, int] = {}
    lines: list[Row] = []
    others: list[Row] = []
    for row in sorted(block):
        if is_at_most_one(row) and row.low == 1 and line_of.keys().isdisjoint(row.variables):
            line_of.update(dict.fromkeys(row.variables, len(lines)))
            lines.append(row)
        else:
            others.append(row)
    if not others or len({len(line.variables) for line in lines}) != 1:
        return None
    height, width = len(lines), len(lines[0].variables)

    columns: dict[Hashable, set[int]] = defaultdict(set)  # by their flag, or else by their row
    names = set()
    for row in others:
        flags = [bit for bit in row.variables if bit not in line_of]
        names.add(_kind_of_column(row, flags, height, width))
        columns[flags[0] if flags else row] |= set(row.variables) - set(flags)
    name = names.pop()
    grid = {key: sorted(cells, key=line_of.__getitem__) for key, cells in columns.items()}
    complete = all([line_of[bit] for bit in cells] == [*range(height)] for cells in grid.values())
    if name is None or names or not complete or (height > width and name != "facility"):
        return None
    keys = sorted(grid, key=grid.__getitem__)
    cells = [grid[key][line] for line in range(height) for key in keys]
    if sorted(cells) != sorted(line_of):
        return None
    return GridFamily(name, height, width, cells + [key for key in keys if isinstance(key, int)])


def _kind_of_column(row: Row, flags: list[int], height: int, width: int) -> str | None:
    if not flags:
        return "assignment" if is_at_most_one(row) and (not row.low or height == width) else None
    weights = dict(zip(row.variables, row.weights, strict=True))
    flag = weights.pop(flags[0])
    bounds = (row.least, 0) if flag < 0 else (0, row.most)
    cell = 1 if flag < 0 else -1
    if len(flags) > 1 or (row.low, row.high) != bounds or set(weights.values()) != {cell}:
        return None
    if abs(flag) == 1 and len(weights) == height:
        return "shifts"
    return "facility" if abs(flag) >= len(weights) else None
