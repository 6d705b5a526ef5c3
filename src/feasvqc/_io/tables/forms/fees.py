"""Opening or hiring costs in a file of their own."""

from pathlib import Path

from feasvqc._core.types import Floats
from feasvqc._core.unpacking import plain_suffix, read_unpacked
from feasvqc._io.limits import MAX_BYTES
from feasvqc._io.notes import note
from feasvqc._io.options import Options
from feasvqc._io.tables import workbook
from feasvqc._io.tables.delimited import read_delimited
from feasvqc._io.tables.grid import Grid
from feasvqc._io.tables.lists import read_list
from feasvqc._io.tables.matrix import Matrix
from feasvqc._io.tables.roles import Role, TableForm
from feasvqc._io.tables.units import with_units_in_header
from feasvqc._io.tables.vocabulary import means
from feasvqc._io.text import decode
from feasvqc._problems.inputs import Names
from feasvqc._problems.solution_rows import Lookup


def with_fees_from_file(matrix: Matrix, fee: str, options: Options) -> tuple[Matrix, Floats, str]:
    """The costs with a column for each fee of ``--opening``, the fees, and their heading."""
    path = options.use("opening")
    # These options tell how a person's program saves files, so they hold for both.
    own = Options(decimal=options.peek("decimal"), codepage=options.peek("codepage"))
    try:
        names, fees, heading = _listed(_grid(path, fee, own), fee, own)
        matrix, order = _matched(matrix, names, len(fees), options.use("transpose"))
    except (ValueError, OSError) as error:
        raise ValueError(f"--opening {path}: {getattr(error, 'strerror', None) or error}") from None
    return matrix, fees[order], heading


def _grid(path: Path, fee: str, options: Options) -> Grid:
    data = read_unpacked(path, MAX_BYTES)
    if not workbook.is_workbook(data):
        return read_delimited(decode(data, options.use("codepage")), plain_suffix(path), options)
    sheets = workbook.read_workbook(data, options)
    called = [s for s in sheets if any(means(c, fee) for c in [s.sheet or "", *s.rows[0].cells])]
    if len(called or sheets) > 1:
        raise ValueError(f"several sheets hold tables; call one of them '{fee} costs'")
    return (called or sheets)[0]


def _listed(grid: Grid, fee: str, options: Options) -> tuple[Names | None, Floats, str]:
    """From a row for each fee, or a column for each."""
    grid = with_units_in_header(grid.without_footnotes())
    body = grid.without_captions()
    head, last = body.rows[0], body.rows[-1]
    is_headed = any(means(cell, fee, "cost", "price") for cell in head.filled()[1:])
    if len(body.rows) < 3 and last.has_numbers(2) and not is_headed:
        grid = body.transposed()
    layout = TableForm(f"a list of {fee} costs", (Role(fee, (fee, "cost", "price")),), named=True)
    table = read_list(grid, layout, options)
    if not table.is_clear():
        raise ValueError(f"it needs a column of names and one labelled '{fee} cost'")
    if means(heading := table.column(fee).heading, "hiring") and not means(heading, fee):
        raise ValueError("it lists hiring costs; give --problem shifts")
    table = table.accepted("costs", options)
    return table.names(), table.numbers(fee, gaps=True), heading


def _matched(
    matrix: Matrix, names: Names | None, count: int, transpose: bool | None
) -> tuple[Matrix, list[int]]:
    """The matrix, turned if the fees belong to its rows, and the fee of each of its columns."""
    listed = Lookup("cost for", names or ())

    def fits(side: Matrix) -> bool:
        named = not names or all(name in listed for name in side.columns or ())
        return named and side.values.shape[1] == count

    turned = matrix.transposed()
    if transpose or (transpose is None and fits(turned) and not fits(matrix)):
        matrix = turned
    if names and matrix.columns:
        for name in (name for name in matrix.columns if name not in listed):
            raise ValueError(f"it has no cost for {name!r}")
    if matrix.values.shape[1] != count:
        raise ValueError(f"it lists {count:,} costs, but {matrix.values.shape[1]:,} are needed")
    if names and matrix.columns:
        return matrix, [listed[name] for name in matrix.columns]
    if names or matrix.columns:
        note("only one of the two files has names, so their costs were matched by their order")
    return matrix._replace(columns=matrix.columns or names), list(range(count))
