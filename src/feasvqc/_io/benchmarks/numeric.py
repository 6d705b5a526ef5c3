"""Benchmark formats that hold only numbers: a header of sizes, then the data.

They are QAPLIB, OR-Library's assignment and facility location, UflLib's simple format, and the
usual files for max-cut and knapsack. Rows may wrap, so the count of numbers tells them apart.
"""

from collections.abc import Callable
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from feasvqc._io.benchmarks.dimacs import graph_problem
from feasvqc._io.benchmarks.words import FileWords, Line, count_in, lines_of, require_count
from feasvqc._io.limits import MAX_TITLE_LINES
from feasvqc._io.notes import forbid_gaps, note
from feasvqc._io.numerals import Numerals, is_number
from feasvqc._io.options import Options
from feasvqc._io.text import shown
from feasvqc._problems.base import Problem
from feasvqc._problems.kinds.assignment import Assignment
from feasvqc._problems.kinds.facility import FacilityLocation
from feasvqc._problems.kinds.knapsack import Knapsack
from feasvqc._problems.kinds.qap import QAP


class Benchmark:
    """A file's first line of numbers, and the words below it."""

    def __init__(self, lines: list[Line], options: Options) -> None:
        self.options = options
        numerals = Numerals(options.use("decimal"))
        self.header, self.lines = lines[0], lines[1:]
        self.head, self.body = FileWords(lines[:1], numerals), FileWords(self.lines, numerals)

    def size(self, index: int, what: str, minimum: int = 1) -> int:
        return count_in(self.header.words[index], what, self.header.number, minimum)

    def has_rows_of(self, width: int) -> bool:
        """Whether the lines have this width. The last may differ, as in a file that is cut."""
        return all(len(line.words) == width for line in self.lines[:-1] or self.lines)


def split_benchmark(text: str, kind: str | None, options: Options) -> Benchmark | None:
    """The file without its title, if a line of sizes comes next."""
    lines = list(lines_of(text))
    for start, line in enumerate(lines[:MAX_TITLE_LINES]):
        if all(map(is_number, line.words)):
            file = Benchmark(lines[start:], options)
            if not start or is_whole(file, kind):
                return file
            above = lines[start - 1].words
            even = all(len(other.words) == len(above) for other in lines[start:])
            if even and len(above) > 1 and not any(map(is_number, above)):
                return None  # a table under its headings
            return _with_remark(lines[start - 1 :], kind, options) or file
    return None


def _with_remark(lines: list[Line], kind: str | None, options: Options) -> Benchmark | None:
    """The file whose sizes have words after them, as in ``800 19176 J``, if those sizes fit."""
    number, words = lines[0]
    sizes = list(takewhile(is_number, words))
    if not sizes:
        return None
    file = Benchmark([Line(number, sizes), *lines[1:]], options)
    return file if is_whole(file, kind) else None


def is_whole(file: Benchmark, kind: str | None) -> bool:
    """Whether the file has just the numbers that its sizes call for, in some format."""
    return len(file.body) in _counts(file, kind).values()


def _qap(file: Benchmark, kind: str) -> Problem:
    size = file.size(0, "the size")
    flow, distance = file.body.numbers(gaps=True).reshape(2, size, size)
    return QAP(flow, forbid_gaps(distance), maximize=file.options.maximize())


def _assignment(file: Benchmark, kind: str) -> Problem:
    cost = file.body.numbers(gaps=True).reshape(file.size(0, "the size"), -1)
    return Assignment(forbid_gaps(cost), maximize=file.options.maximize())


def _or_library_facility(file: Benchmark, kind: str) -> Problem:
    count = file.size(0, "the number of facilities")
    words = file.body.words
    capacities = slice(0, 2 * count, 2)  # the largest files leave these for the reader to choose
    words[capacities] = ["0" if word.lower() == "capacity" else word for word in words[capacities]]
    numbers = file.body.numbers(gaps=True)
    cost = numbers[2 * count :].reshape(-1, count + 1)[:, 1:]
    message = "capacities and demands are ignored: this is read as the uncapacitated problem"
    note(message)
    opening = numbers[1 : 2 * count : 2]
    return FacilityLocation(forbid_gaps(cost), opening, maximize=file.options.maximize())


def _ufllib(file: Benchmark, kind: str) -> Problem:
    count = file.size(0, "the number of facilities")
    table = file.body.numbers(gaps=True).reshape(count, -1)
    if (wrong := table[:, 0] != np.arange(1, count + 1)).any():
        row = int(wrong.argmax())
        raise ValueError(f"{file.body.place(row * table.shape[1])}: expected facility {row + 1}")
    cost = forbid_gaps(table[:, 2:].T)
    return FacilityLocation(cost, table[:, 1], maximize=file.options.maximize())


def _weighted_graph(file: Benchmark, kind: str) -> Problem:
    size = file.size(0, "the number of vertices")
    table = file.body.numbers().reshape(-1, 3)
    ends = file.body.indices(table, 2, size, "vertex")
    return graph_problem(kind, ends, table[:, 2], size, file.options)


def _knapsack(file: Benchmark, kind: str) -> Problem:
    values, weights = file.body.numbers()[: 2 * file.size(0, "the size")].reshape(-1, 2).T
    capacity = file.options.use("capacity")
    return Knapsack(
        values, weights, float(file.head.numbers()[1]) if capacity is None else capacity
    )


def _knapsack_count(file: Benchmark) -> int:
    """Some collections add a last line with an optimal choice."""
    size, last = file.size(0, "the number of items"), file.lines[-1].words if file.lines else []
    solved = len(file.lines) == size + 1 and len(last) == size and set(last) <= {"0", "1"}
    return (2 + solved) * size


class _Format(NamedTuple):
    name: str
    kinds: tuple[str, ...]
    headers: tuple[str, ...]  # each form of the first line
    count: Callable[[Benchmark], int]  # of the numbers below it
    read: Callable[[Benchmark, str], Problem]
    width: int | None = None  # of a line, where rows do not wrap

    def allows(self, file: Benchmark) -> bool:
        return any(len(header.split()) == len(file.head) for header in self.headers)


def _facility_count(file: Benchmark, extra: Callable[[int, int], int]) -> int:
    facilities = file.size(0, "the number of facilities")
    customers = file.size(1, "the number of customers")
    return facilities * customers + extra(facilities, customers)


_FORMATS = (
    _Format("QAPLIB", ("qap",), ("n", "n optimum"), lambda f: 2 * f.size(0, "the size") ** 2, _qap),
    _Format(
        "OR-Library assignment",
        ("assignment",),
        ("n",),
        lambda file: file.size(0, "the size") ** 2,
        _assignment,
    ),
    _Format(
        "OR-Library facility location",
        ("facility",),
        ("facilities customers",),
        lambda file: _facility_count(file, lambda m, n: 2 * m + n),
        _or_library_facility,
    ),
    _Format(
        "UflLib",
        ("facility",),
        ("facilities customers 0",),
        lambda file: _facility_count(file, lambda m, n: 2 * m),
        _ufllib,
    ),
    _Format(
        "max-cut",
        ("maxcut", "coloring"),
        ("vertices edges",),
        lambda file: 3 * file.size(1, "the number of edges", minimum=0),
        _weighted_graph,
        width=3,
    ),
    _Format("knapsack", ("knapsack",), ("items capacity",), _knapsack_count, _knapsack, width=2),
)


def _counts(file: Benchmark, kind: str | None) -> dict[_Format, int]:
    """How many numbers each format needs that could have this header."""
    counts = {}
    for form in _FORMATS:
        plausible = kind in form.kinds if kind else not form.width or file.has_rows_of(form.width)
        if plausible and form.allows(file):
            try:
                counts[form] = form.count(file)
            except ValueError:
                continue
    return counts


def is_benchmark(file: Benchmark, kind: str | None) -> bool:
    """Whether the first line of numbers states sizes, and is not the first row of a table."""
    counts = _counts(file, kind)
    even = all(len(line.words) == len(file.head) for line in file.lines)
    if even and kind in ("maxcut", "coloring"):
        return len(file.body) == 0 and 0 in counts.values()
    if len(file.body) in counts.values():
        return True
    first = file.body.words[0] if file.lines else "0"
    numeric = is_number(first) or first.lower() == "capacity"
    return bool(counts) and numeric and (not even or kind in (None, "knapsack", "facility"))


def read_benchmark(file: Benchmark, kind: str | None) -> Problem:
    form = _detect(file) if kind is None else _of_kind(file, kind)
    header = shown(" ".join(file.header.words))
    require_count(len(file.body), form.count(file), f"the {form.name} header {header}")
    problem = form.read(file, kind or form.kinds[0])
    if kind is None and (doubt := _doubt(problem)):
        raise ValueError(f"{doubt}; give --problem {problem.kind} if it is what it seems")
    return problem


def _of_kind(file: Benchmark, kind: str) -> _Format:
    forms = [form for form in _FORMATS if kind in form.kinds]
    for form in forms:
        if form.allows(file):
            return form
    headers = " or ".join(repr(header) for form in forms for header in form.headers)
    expected = f"the header {headers}" if forms else "a table, or JSON"
    found = shown(" ".join(file.header.words))
    raise ValueError(f"line {file.header.number}: {kind} needs {expected}, not {found}")


def _detect(file: Benchmark) -> _Format:
    counts = _counts(file, None)
    fitting = [form for form, count in counts.items() if count == len(file.body)]
    # Lines that all have a format's width say more than a count that happens to fit.
    fitting = [form for form in fitting or counts if form.width] or fitting or list(counts)
    if len(fitting) == 1:
        return fitting[0]
    if len(file.body) in counts.values():
        kinds = " or ".join(f"--problem {form.kinds[0]}" for form in fitting)
        raise ValueError(f"the numbers fit more than one format; give {kinds}")
    needs = ", ".join(f"{form.name} needs {count:,}" for form, count in counts.items())
    raise ValueError(
        f"the header {shown(' '.join(file.header.words))} and the {len(file.body):,} numbers "
        f"below it fit no known format{f' ({needs})' if needs else ''}: the file is cut short, "
        "states a wrong size, or is a table that needs --problem"
    )


def _doubt(problem: Problem) -> str | None:
    """Why this may be the first part of a file of another kind."""
    data = problem.arguments()
    if problem.kind == "assignment" and not data["cost"].diagonal().any():
        return "this seems an assignment, but with its zero diagonal it may be half of a QAP"
    if problem.kind == "knapsack" and np.median(data["weights"]) > data["capacity"]:
        return "this seems a knapsack that few items fit, or a facility file that is cut short"
    return None
