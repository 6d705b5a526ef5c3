"""Tours from tables: points, roads, or a matrix of distances."""

from typing import NamedTuple

import numpy as np

from feasvqc._core.types import Floats
from feasvqc._core.wording import counted
from feasvqc._io.limits import MAX_CELLS, require_within
from feasvqc._io.notes import forbid_missing_roads, note
from feasvqc._io.options import Options
from feasvqc._io.tables import units
from feasvqc._io.tables.columns import Holds, survey
from feasvqc._io.tables.forms.graphs import ENDS, LENGTHS
from feasvqc._io.tables.grid import DIAGONAL_MARKS, Grid, GridRow
from feasvqc._io.tables.lists import Table, find_table, infer_table
from feasvqc._io.tables.matrix import mirrored, read_square
from feasvqc._io.tables.pairs import numbered, scattered
from feasvqc._io.tables.roles import Role, TableForm
from feasvqc._io.tables.sizes import without_size_line
from feasvqc._problems.base import Problem
from feasvqc._problems.inputs import Names
from feasvqc._problems.kinds.tsp import TSP

_EARTH_RADIUS = 6371.0088  # the mean, in km
_HEIGHT = Role("z", ("z",), optional=True, by_contents=False)
GLOBE = TableForm("a list of places", (Role("lat", ("lat",)), Role("lon", ("lon",))), named=True)
PLANE = TableForm(
    "a list of points", (Role("x", ("x",)), Role("y", ("y",)), _HEIGHT), named=True, ordered=True
)
_ROADS = TableForm("a list of roads", (*ENDS, Role("distance", LENGTHS)), ordered=True)
_FLAGS = (
    "give --columns name,x,y for points, --columns from,to,distance for roads, or --header {} "
    "for a matrix"
)


class _Map(NamedTuple):
    distance: Floats
    cities: Names | None
    points: Floats | None = None


def read_tsp(grid: Grid, options: Options) -> Problem:
    grid = grid if "header" in options else grid.without_counted_sides()
    table = find_points(grid, options) or find_table(grid, _ROADS, options)
    table = table or _unlabelled_list(grid, options)
    if table and table.casting.layout is _ROADS and not find_table(grid, _ROADS, options):
        roads, stated = without_size_line(grid, options)
        table = infer_table(roads, _ROADS, options.without("header")) if stated else table
    if table is None:
        found = _from_matrix(grid, options)
    elif table.casting.layout is _ROADS:
        found = _from_roads(table.accepted("roads", options))
    else:
        found = from_points(table.accepted("cities", options))
    distance, cities, points = found
    return TSP(distance, cities=cities, coordinates=points, maximize=options.maximize())


def find_points(grid: Grid, options: Options) -> Table | None:
    """The table whose headings name coordinates. Those of the ends of roads do not count."""
    table = find_table(grid, GLOBE, options) or find_table(grid, PLANE, options)
    if table and not table.is_clear() and find_table(grid, _ROADS, options):
        return None
    return table


def _unlabelled_list(grid: Grid, options: Options) -> Table | None:
    """The points or roads that ``--columns`` or the contents reveal, or None for a matrix."""
    if choice := options.peek("columns"):
        words = [role or heading for role, heading in choice]
        for layout in (GLOBE, PLANE, _ROADS):
            roles = {layout.role_called(word) for word in words if word not in ("-", "_")}
            if None not in roles and roles - {"name", "ignore"}:
                return infer_table(grid, layout, options)
        if any(role for role, _ in choice) or len(choice) > 3:
            return None
        table = infer_table(grid, PLANE, options)
        return table if table.is_clear() else infer_table(grid, _ROADS, options)

    body = grid.without_title()
    flag = options.peek("header")
    headed = flag in ("top", "both") if flag else body.rows[0].is_words()
    rows = body.rows[headed:]
    if not rows or len(body.columns()) > 4 or _is_matrix(body, rows, flag):
        return None
    columns = survey(body, body.rows[0] if headed else None, rows)
    texts = [column.cells() for column in columns if column.holds is Holds.TEXT]
    first = columns[0]
    square = len(rows) == len(columns) and not first.is_label()
    if len(texts) == 2 and len({*texts[0], *texts[1]}) < 2 * len(rows):  # a name repeats
        return infer_table(grid, _ROADS, options)
    roads = len(columns) == 3 and _may_be_roads(rows, first.index)
    points = len(columns) == 2 or first.is_label() or first.counts()
    if (square or not first.counts()) and not first.is_label() and (roads or (square and points)):
        if square:
            flags = _FLAGS.format("top" if headed else "none")
            raise ValueError(f"the table is square, but its diagonal is not zero; {flags}")
        note("the columns were read as from, to and distance; label them so to be sure")
        return infer_table(grid, _ROADS, options)
    table = infer_table(grid, PLANE, options)
    if not points or len(rows) < 3 or not table.is_clear():
        return None
    x, y = table.column("x"), table.column("y")
    note(f"{x} and {y} were read as x and y; label them x, y or lat, lon to be sure")
    return table


def _is_matrix(body: Grid, rows: list[GridRow], flag: str | None) -> bool:
    """Whether a small table is square and has a diagonal, with or without names."""
    columns = body.columns()
    across = [body.rows[0].at(column) for column in columns]
    down = [row.at(columns[0]) for row in body.rows]
    if len(down) > 1 and set(down[1:]) <= set(across) and body.rows[0].is_words():
        return True
    if len(across) == len(down) and set(across[1:]) == set(down[1:]):
        return True
    if flag and len(columns) - len(rows) in (0, 1):
        return True
    shorter = [body.rows[1:]] if len(body.rows) > 3 else []  # under names that are numbers
    for lines in (rows, *shorter):
        if len(columns) - len(lines) in (0, 1):
            cells = zip(lines, columns[-len(lines) :], strict=True)
            if _is_hollow([row.at(column) for row, column in cells]):
                return True
    return False


def _is_hollow(diagonal: list[str]) -> bool:
    """Whether each cell is empty, zero or a mark, or all hold one number that rules them out."""
    return len(set(diagonal)) == 1 or all(
        cell in DIAGONAL_MARKS or not cell.strip("0.,") for cell in diagonal
    )


def _may_be_roads(rows: list[GridRow], first: int) -> bool:
    """Whether two columns of integers are different pairs, of cities that each have two roads."""
    pairs = [(row.at(first), row.at(first + 1)) for row in rows]
    ends = [end for pair in pairs for end in pair]
    whole = all(end.isdecimal() for end in ends)
    return whole and len(set(pairs)) == len(pairs) >= len(set(ends))


def _from_matrix(grid: Grid, options: Options) -> _Map:
    values, cities, *_ = read_square(grid, options, "distances")
    diagonal = values.diagonal()
    if len(set(diagonal[np.isfinite(diagonal)])) > 1:
        note("the diagonal is not zero, and is ignored; if the table is a list, give --columns")
    start = "columns" if options.peek("transpose") else "rows"
    grid.account.say(f"distances between {counted(len(values), 'cities')}, from those in {start}")
    distance = forbid_missing_roads(mirrored(values))
    if free := int((distance <= 0).sum()) - len(distance):
        note(f"the legs of zero or less ({free:,}) are allowed; leave a cell empty for no road")
    return _Map(distance, cities)


def _from_roads(table: Table) -> _Map:
    """A road runs both ways, unless the way back has a row of its own."""
    ends, cities = numbered(table.keys("from", "to"))
    lengths = table.numbers("distance", gaps=True)
    lengths[np.isnan(lengths)] = np.inf
    listed = scattered(table, ends.reshape(-1, 2), lengths, (len(cities), len(cities)))
    distance = np.where(np.isnan(listed), listed.T, listed)
    distance[np.isnan(distance)] = np.inf
    np.fill_diagonal(distance, 0)
    if missing := int(np.isinf(distance).sum()):
        note(f"the legs without a road ({missing:,}) were read as forbidden pairs")
    table.grid.account.say(counted(len(cities), "cities"))
    return _Map(distance, cities)


def from_points(table: Table) -> _Map:
    count = len(table.rows)
    require_within(count**2, MAX_CELLS, f"distances between {count:,} cities")
    if table.columns("lat"):
        return _on_the_globe(table)
    axes = []
    for axis in filter(table.columns, "xyz"):
        factor = units.factor(table.unit(axis), table.unit("x"), axis)
        axes.append(units.scaled(table.numbers(axis), factor))
    distance = np.sqrt(sum((axis[:, None] - axis) ** 2 for axis in axes))
    return _Map(distance, table.names(), np.column_stack(axes[:2]))


def _on_the_globe(table: Table) -> _Map:
    """Degrees give kilometres along great circles."""
    points = np.column_stack([table.numbers("lon"), table.numbers("lat")])
    for row, axis in np.argwhere(abs(points) > (360, 90))[:1]:
        place = table.grid.place(table.rows[row], table.column(("lon", "lat")[axis]).index)
        raise ValueError(
            f"{place}: {points[row, axis]:g} is no {('longitude', 'latitude')[axis]}; for points "
            "in a plane, give --columns x=COLUMN,y=COLUMN"
        )
    longitude, latitude = np.radians(points).T
    across, up = (np.sin((angle[:, None] - angle) / 2) ** 2 for angle in (longitude, latitude))
    haversine = up + np.outer(np.cos(latitude), np.cos(latitude)) * across
    distance = 2 * _EARTH_RADIUS * np.arcsin(np.sqrt(haversine.clip(0, 1)))
    return _Map(distance, table.names(), points)
