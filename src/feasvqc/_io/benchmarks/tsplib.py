"""TSP, ATSP and CVRP files of TSPLIB (Reinelt, "TSPLIB 95")."""

import re
from collections.abc import Callable

import numpy as np

from feasvqc._core.types import Floats
from feasvqc._io.benchmarks.words import FileWords, Line, count_in, lines_of, require_count
from feasvqc._io.limits import MAX_CELLS, require_within
from feasvqc._io.notes import forbid_missing_roads, ignore_tail, note
from feasvqc._io.numerals import Numerals, is_number
from feasvqc._io.options import Options
from feasvqc._io.text import shown
from feasvqc._problems.base import Problem
from feasvqc._problems.kinds.routing import VehicleRouting
from feasvqc._problems.kinds.tsp import TSP

_KEYS = (
    "NAME TYPE COMMENT DIMENSION CAPACITY EDGE_WEIGHT_TYPE EDGE_WEIGHT_FORMAT EDGE_DATA_FORMAT "
    "NODE_COORD_TYPE DISPLAY_DATA_TYPE"
)
_SECTIONS = ("NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION", "DISPLAY_DATA_SECTION")
_ROUTING_SECTIONS = {"DEMAND_SECTION", "DEPOT_SECTION"}
_REPEATABLE = {"NAME", "COMMENT"}
# Other programs' keywords, at the value that changes nothing.
_NEUTRAL = {
    "SERVICE_TIME": 0,
    "DISTANCE": 0,
    "SALESMEN": 1,
    "SCALE": 1,
    "CAPACITY": 0,
    "VEHICLES": 1,
}
_DESCRIPTIVE = re.compile(
    r"(AUTHOR|BEST|BKS|CREATED|DATE|DESCRIPTION|OPTIM|SOURCE|VERSION|YEAR)\w*"
)
_CONTENT = re.compile(r"(?m)^[ \t]*+([A-Z_]++[ \t]*+:|(?i:\w+_SECTION\b))")
_EOF = re.compile(r"(?im)^[ \t;]*+EOF\b.*")
_SIGNATURE = re.compile(
    r"^[^\S\n]*(DIMENSION[^\S\n]*:|EDGE_WEIGHT_|NODE_COORD_|TYPE[^\S\n]*:[^\S\n]*A?TSP\b)",
    re.IGNORECASE | re.MULTILINE,
)


def is_tsplib(text: str) -> bool:
    return bool(_SIGNATURE.search(text[:20_000]))


def read_tsplib(text: str, options: Options) -> Problem:
    if closing := _EOF.search(text):
        ignore_tail(text, closing.end(), "EOF", _CONTENT)
    keys, sections = _parse(text[: closing.start()] if closing else text)
    numerals = Numerals(options.use("decimal"))
    kind = _value(keys, "TYPE") if "TYPE" in keys else None
    if kind not in (None, "TSP", "ATSP", "CVRP", "ACVRP"):
        raise ValueError(f"TYPE is {kind}; only TSP, ATSP and CVRP files are read")
    routing = "CVRP" in kind if kind else "DEMAND_SECTION" in sections
    unsupported = sections.keys() - _SECTIONS - (_ROUTING_SECTIONS if routing else set())
    if not routing:
        fleet = keys.keys() & {"CAPACITY", "VEHICLES"}
        unsupported |= {key for key in fleet if not _is_neutral(key, keys[key].words)}
    for name in sorted(unsupported):
        raise ValueError(_unsupported(name))
    size = count_in(_value(keys, "DIMENSION"), "DIMENSION", keys["DIMENSION"].number)
    metric = _value(keys, "EDGE_WEIGHT_TYPE")

    def section(name: str) -> FileWords:
        if name not in sections:
            raise ValueError(f"{name} is missing: the file is cut short or incomplete")
        return FileWords(sections[name], numerals)

    points = None
    if metric == "EXPLICIT":
        distance = _matrix(section("EDGE_WEIGHT_SECTION"), size, _value(keys, "EDGE_WEIGHT_FORMAT"))
        if "NODE_COORD_SECTION" in sections:
            spatial = "NODE_COORD_TYPE" in keys and "THREED" in _value(keys, "NODE_COORD_TYPE")
            points = _points(section("NODE_COORD_SECTION"), size, 2 + spatial)
    elif metric in _METRICS:
        if "EDGE_WEIGHT_SECTION" in sections:
            raise ValueError(f"EDGE_WEIGHT_SECTION needs EDGE_WEIGHT_TYPE EXPLICIT, not {metric}")
        axes, measure = _METRICS[metric]
        points = _points(section("NODE_COORD_SECTION"), size, axes)
        require_within(size**2, MAX_CELLS, f"distances between {size:,} cities")
        distance = measure(points)
        if metric == "GEO":
            points = _degrees(points)[:, ::-1]
    else:
        known = ", ".join(["EXPLICIT", *_METRICS])
        raise ValueError(f"EDGE_WEIGHT_TYPE {shown(metric)} is none of {known}")
    if "DISPLAY_DATA_SECTION" in sections:
        points = _points(section("DISPLAY_DATA_SECTION"), size, 2)
    if routing:
        return _routing(keys, section, distance, points, options)
    return TSP(
        forbid_missing_roads(distance),
        coordinates=None if points is None else points[:, :2],
        maximize=options.maximize(),
    )


def _routing(
    keys: dict[str, Line],
    section: Callable[[str], FileWords],
    distance: Floats,
    points: Floats | None,
    options: Options,
) -> Problem:
    """The depot comes first. Cities keep their numbers from 0 as names, as CVRPLIB's routes do."""
    size, depots = len(distance), section("DEPOT_SECTION")
    listed = depots.numbers()
    if len(listed) != 2 or listed[1] != -1:
        raise ValueError("DEPOT_SECTION must hold one depot, and then -1")
    depot = int(depots.indices(listed[:1, None], 1, size, "city")[0, 0])
    demand = _points(section("DEMAND_SECTION"), size, 1, "demands")[:, 0]
    capacity = options.use("capacity")
    if capacity is None:
        stated, numerals = _value(keys, "CAPACITY"), Numerals(options.use("decimal"))
        capacity = float(numerals.read([stated], lambda _: "CAPACITY")[0])
    if "VEHICLES" in keys:
        note("VEHICLES is ignored: any number of vehicles may be used")
    order = [depot, *(city for city in range(size) if city != depot)]
    return VehicleRouting(
        forbid_missing_roads(distance)[np.ix_(order, order)],
        demand[order],
        capacity,
        cities=order,
        coordinates=None if points is None else points[order, :2],
    )


def _parse(text: str) -> tuple[dict[str, Line], dict[str, list[Line]]]:
    keys: dict[str, Line] = {}
    sections: dict[str, list[Line]] = {}
    current = None
    for line in lines_of(text):
        if current is not None and is_number(line.words[0]):
            current.append(line)
            continue
        key, *rest = " ".join(line.words).replace(":", " ").split() or [":"]
        key = key.upper()
        if key in sections or (key in keys and key not in _REPEATABLE):
            raise ValueError(f"line {line.number}: {key} appears a second time")
        if key.endswith("_SECTION"):
            current = sections[key] = [Line(line.number, rest)]
        elif key in _KEYS.split() or (key == "VEHICLES" and rest and is_number(rest[0])):
            keys[key] = Line(line.number, rest)
        elif _is_keyword(line, in_header=bool(keys)):
            if not (_is_neutral(key, rest) or _DESCRIPTIVE.fullmatch(key)):
                name = " ".join(line.words).partition(":")[0].strip()
                raise ValueError(f"line {line.number}: {_unsupported(name)}")
        elif current is not None:
            raise ValueError(f"line {line.number}: {shown(line.words[0])} is no number or keyword")
        elif keys:  # above them, it is a title
            note(f"line {line.number}: {shown(' '.join(line.words))} was read as a comment")
    return keys, sections


def _is_keyword(line: Line, in_header: bool) -> bool:
    """Whether a line looks like ``SCALE : 10``, and not like a title or more of a comment."""
    name, colon, value = " ".join(line.words).partition(":")
    if not colon:
        name, _, value = name.partition(" ")
    if not re.fullmatch(r"[A-Za-z][\w -]*", name):
        return False
    name, has_number = name.strip(), is_number(value.strip())
    if "_" in name and name.isupper():
        return True
    if not in_header:
        return name.upper() in _NEUTRAL or (name.isupper() and bool(colon) and has_number)
    is_word = " " not in name
    if colon:
        return name.isupper() or (is_word and (has_number or not value or "_" in name))
    return has_number and (name.isupper() or name.upper() in _NEUTRAL)


def _is_neutral(key: str, value: list[str]) -> bool:
    return key in _NEUTRAL and bool(re.fullmatch(rf"{_NEUTRAL[key]}([.,]0*)?", " ".join(value)))


def _unsupported(name: str) -> str:
    return f"{name} is not supported, and to ignore it could change the problem"


def _value(keys: dict[str, Line], key: str) -> str:
    if key not in keys or not keys[key].words:
        raise ValueError(f"{key} is missing: the file is cut short or incomplete")
    return keys[key].words[0].upper()


def _points(words: FileWords, size: int, axes: int, what: str = "coordinates") -> Floats:
    require_count(len(words), size * (axes + 1), f"the {what} of {size:,} cities")
    table = words.numbers().reshape(size, axes + 1)
    table[:, 0] += table[:, 0].min() == 0 and table[:, 0].max() == size - 1  # counted from 0
    cities = words.indices(table, 1, size, "city")[:, 0]
    if (times := np.bincount(cities)).max() > 1:
        index = int(np.flatnonzero(cities == times.argmax())[1]) * (axes + 1)
        raise ValueError(f"{words.place(index)}: city {words.words[index]} appears a second time")
    return table[cities.argsort(), 1:]


def _matrix(words: FileWords, size: int, layout: str) -> Floats:
    claim = f"{layout} of {size:,} cities"
    if layout == "FULL_MATRIX":
        require_count(len(words), size**2, claim)
        return words.numbers(gaps=True).reshape(size, size)
    match = re.fullmatch("(UPPER|LOWER)(_DIAG)?_(ROW|COL)", layout)
    if not match:
        raise ValueError(f"EDGE_WEIGHT_FORMAT {shown(layout)} is not a matrix format of TSPLIB")
    offset = 0 if match[2] else 1
    require_count(len(words), (size - offset) * (size - offset + 1) // 2, claim)
    require_within(size**2, MAX_CELLS, f"distances between {size:,} cities")
    # One triangle by columns is the other triangle by rows.
    upper = (match[1] == "UPPER") == (match[3] == "ROW")
    rows, columns = np.triu_indices(size, offset) if upper else np.tril_indices(size, -offset)
    distance = np.zeros((size, size))
    distance[rows, columns] = distance[columns, rows] = words.numbers(gaps=True)
    return distance


def _gaps(points: Floats) -> list[Floats]:
    return [abs(axis[:, None] - axis) for axis in points.T]


def _squared(points: Floats) -> Floats:
    return np.add.reduce([gap * gap for gap in _gaps(points)])


def _nearest(values: Floats) -> Floats:
    return np.floor(values + 0.5)


def _degrees(points: Floats) -> Floats:
    """From DDD.MM, degrees and minutes."""
    whole = np.trunc(points)
    return whole + 5 * (points - whole) / 3


def _geographical(points: Floats) -> Floats:
    latitude, longitude = (3.141592 * _degrees(points) / 180).T  # the specification's own pi
    q1 = np.cos(longitude[:, None] - longitude)
    q2, q3 = np.cos(latitude[:, None] - latitude), np.cos(latitude[:, None] + latitude)
    angle = np.arccos(np.clip(0.5 * ((1 + q1) * q2 - (1 - q1) * q3), -1, 1))
    return np.floor(6378.388 * angle + 1)


def _crystallographic(speeds: tuple[float, float, float]) -> Callable[[Floats], Floats]:
    """The time that the slowest of three motors needs; the first turns a full circle."""

    def measure(points: Floats) -> Floats:
        phi, chi, theta = _gaps(points)
        turns = (np.minimum(phi, abs(phi - 360)), chi, theta)
        times = [turn / speed for turn, speed in zip(turns, speeds, strict=True)]
        return _nearest(100 * np.maximum.reduce(times))

    return measure


_NORMS: dict[str, Callable[[Floats], Floats]] = {
    "EUC": lambda points: _nearest(np.sqrt(_squared(points))),
    "MAN": lambda points: _nearest(np.add.reduce(_gaps(points))),
    "MAX": lambda points: _nearest(np.maximum.reduce(_gaps(points))),
}
_METRICS: dict[str, tuple[int, Callable[[Floats], Floats]]] = {
    **{f"{name}_{axes}D": (axes, norm) for name, norm in _NORMS.items() for axes in (2, 3)},
    "CEIL_2D": (2, lambda points: np.ceil(np.sqrt(_squared(points)))),
    "ATT": (2, lambda points: np.ceil(np.sqrt(_squared(points) / 10))),
    "GEO": (2, _geographical),
    "XRAY1": (3, _crystallographic((1, 1, 1))),
    "XRAY2": (3, _crystallographic((1.25, 1.5, 1.15))),
}
