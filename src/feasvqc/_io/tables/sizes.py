"""A first line that states the sizes of a list of pairs: ``n``, ``n m``, ``n m 0`` or ``n n m``."""

from feasvqc._io.limits import require_within
from feasvqc._io.notes import note
from feasvqc._io.options import Options
from feasvqc._io.tables.grid import Grid
from feasvqc._problems.graphs import MAX_VERTICES

_FLAGS = "give --header top if it does, else --header none"


def without_size_line(grid: Grid, options: Options, loops: bool = False) -> tuple[Grid, range]:
    """The list without that line, and the vertices that it states; or else the list, and none.

    A line that could be an entry too is refused. With ``loops`` any line could, as in a QUBO.
    """
    head, *rows = grid.without_captions().rows
    flag, side = options.peek("header"), head.start()
    if flag not in (None, "top") or not rows or len(head.filled()) > 3:
        return grid, range(0)
    cells = {row.at(side + end) for row in rows for end in (0, 1)}
    if not all(cell.isdecimal() and len(cell) < 19 for cell in cells.union(head.filled())):
        return grid, range(0)
    ends, (size, *counts) = set(map(int, cells)), map(int, head.filled())
    first = min(1, *ends)
    if max(ends) >= first + size:
        return grid, range(0)

    fits = not counts or len(rows) in counts
    is_no_entry = len(head.filled()) not in {len(row.filled()) for row in rows}
    is_loop = len(counts) == 2 and counts[0] == size
    is_void = len(counts) == 2 and counts[1] == 0
    if fits and (flag or (not loops and (is_no_entry or is_loop or is_void))):
        require_within(size, MAX_VERTICES, "vertices")
        if not flag:
            note(f"{grid.place(head)} was read as the sizes; if it is an edge, give --header none")
        options.use("header")
        return grid.with_rows(rows), range(first, first + size)
    is_stranger = bool(counts) and counts[0] not in ends and counts[0] > size
    if flag is None and not fits and not loops and (is_loop or (is_void and is_stranger)):
        raise ValueError(
            f"{grid.place(head)} may state sizes, but {len(rows):,} rows follow; {_FLAGS}"
        )
    is_likely = is_stranger or is_loop or counts[1:] in ([], [0], [1])
    if flag is None and fits and len(rows) > 2 and is_likely:
        raise ValueError(f"{grid.place(head)} may count the vertices and the edges; {_FLAGS}")
    return grid, range(0)
