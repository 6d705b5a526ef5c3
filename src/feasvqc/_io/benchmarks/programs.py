"""Benchmark formats with coupled constraints, which are streams of numbers.

They are OR-Library's generalised assignment, multidimensional knapsack, set covering and set
partitioning, and Billionnet and Soutif's quadratic knapsack. A file is of a format if reading it
that way uses up exactly its numbers. It may hold several problems, after their count.
"""

from collections.abc import Callable
from itertools import takewhile
from typing import NamedTuple, TypeAlias

import numpy as np

from feasvqc._core.types import Floats, Ints
from feasvqc._io.benchmarks.numeric import Benchmark
from feasvqc._io.benchmarks.words import FileWords
from feasvqc._io.notes import note
from feasvqc._io.numerals import Numerals
from feasvqc._io.options import Options
from feasvqc._io.text import shown
from feasvqc._problems.base import Problem
from feasvqc._problems.kinds.generalized_assignment import GeneralizedAssignment
from feasvqc._problems.kinds.knapsack import Knapsack
from feasvqc._problems.kinds.set_cover import SetCover

# Makes the problem. That waits until the format and the instance are settled.
_Builder: TypeAlias = Callable[[Options], Problem]


class _Stream:
    """The numbers of a file, taken in order."""

    def __init__(self, words: FileWords, numbers: Floats) -> None:
        self._words, self._numbers, self.taken = words, numbers, 0

    def take(self, count: int, what: str) -> Floats:
        left = len(self._numbers) - self.taken
        if count > left:
            self.taken += left
            raise ValueError(
                f"expected {count:,} numbers for {what}, but only {left:,} are left: the file is "
                "cut short, or a size that it states is wrong"
            )
        self.taken += count
        return self._numbers[self.taken - count : self.taken]

    def integers(self, count: int, what: str, lowest: int, highest: int | None = None) -> Ints:
        """Integers within a range. No size can be above the count of the file's numbers."""
        values = self.take(count, what)
        highest = len(self._numbers) if highest is None else highest
        bad = (values != values.round()) | (values < lowest) | (values > highest)
        if bad.any():
            self.taken += int(bad.argmax()) - count
            word = shown(self._words.words[self.taken])
            raise ValueError(
                f"{self._words.place(self.taken)}: {word} cannot be {what}, which needs an "
                f"integer from {lowest} to {highest:,} here; the file is damaged or cut short"
            )
        return values.astype(np.intp)

    def size(self, what: str, lowest: int = 1) -> int:
        return int(self.integers(1, f"the number of {what}", lowest)[0])

    def require_end(self) -> None:
        if left := len(self._numbers) - self.taken:
            raise ValueError(
                f"{self._words.place(self.taken)}: the problem ends before the last {left:,} "
                "numbers, so a size that the file states is wrong"
            )


def _generalized_assignment(stream: _Stream) -> _Builder:
    agents, jobs = stream.size("agents"), stream.size("jobs")
    cost, usage = stream.take(2 * agents * jobs, "the costs and usages").reshape(2, agents, jobs)
    capacity = stream.take(agents, "the capacities")
    return lambda options: GeneralizedAssignment(
        cost.T, usage.T, capacity, maximize=options.maximize()
    )


def _multidimensional_knapsack(stream: _Stream) -> _Builder:
    items, rows = stream.size("items"), stream.size("capacities")
    stream.take(1, "the optimum")
    values = stream.take(items, "the values")
    weights = stream.take(rows * items, "the weights").reshape(rows, items)
    capacity = stream.take(rows, "the capacities")
    return lambda _: Knapsack(values, weights, capacity)


def _quadratic_knapsack(stream: _Stream) -> _Builder:
    items = stream.size("items")
    own = stream.take(items, "the values")
    joint = stream.take(items * (items - 1) // 2, "the values of pairs")
    stream.integers(1, "the type of the constraint", 0, 0)
    (capacity,), weights = stream.take(1, "the capacity"), stream.take(items, "the weights")

    def build(options: Options) -> Problem:
        values = np.diag(own)
        values[np.triu_indices(items, 1)] = joint
        given = options.use("capacity")
        return Knapsack(values, weights, float(capacity) if given is None else given)

    return build


def _sets_by_element(stream: _Stream) -> _Builder:
    elements, count = stream.size("rows"), stream.size("columns")
    costs = stream.take(count, "the costs")
    sets: list[list[int]] = [[] for _ in range(count)]
    for element in range(elements):
        length = stream.size(f"columns in row {element + 1}", lowest=0)
        for column in stream.integers(length, f"a column of row {element + 1}", 1, count).tolist():
            sets[column - 1].append(element)
    return lambda options: SetCover(
        sets, costs, bool(options.use("exact")), elements=range(elements)
    )


def _elements_by_set(stream: _Stream) -> _Builder:
    elements, count = stream.size("rows"), stream.size("columns")
    costs, sets = [], []
    for column in range(1, count + 1):
        costs.append(stream.take(1, f"the cost of column {column}")[0])
        length = stream.size(f"rows in column {column}", lowest=0)
        rows = stream.integers(length, f"a row of column {column}", 1, elements)
        sets.append(np.unique(rows - 1).tolist())
    return lambda options: SetCover(
        sets, costs, options.use("exact") is not False, elements=range(elements)
    )


class _ProgramFormat(NamedTuple):
    name: str
    kind: str
    header: int  # the numbers on its first line
    parse: Callable[[_Stream], _Builder]
    flag: str


_FORMATS = (
    _ProgramFormat(
        "generalised assignment", "generalized-assignment", 2, _generalized_assignment, "gap"
    ),
    _ProgramFormat(
        "multidimensional knapsack", "knapsack", 3, _multidimensional_knapsack, "knapsack"
    ),
    _ProgramFormat("quadratic knapsack", "knapsack", 1, _quadratic_knapsack, "knapsack"),
    _ProgramFormat("set covering", "set-cover", 2, _sets_by_element, "set-cover --no-exact"),
    _ProgramFormat("set partitioning", "set-cover", 2, _elements_by_set, "set-partition"),
)


class _Attempt(NamedTuple):
    """A file read in one format: its problems, or how far it got and why no further."""

    format: _ProgramFormat
    builders: list[_Builder]
    taken: int = 0
    error: str = ""


def _attempt(form: _ProgramFormat, several: bool, words: FileWords, numbers: Floats) -> _Attempt:
    stream = _Stream(words, numbers)
    try:
        count = stream.size("problems") if several else 1
        builders = [form.parse(stream) for _ in range(count)]
        stream.require_end()
    except ValueError as error:
        return _Attempt(form, [], stream.taken, f"read as {form.name}: {error}")
    return _Attempt(form, builders)


def read_program(file: Benchmark, kind: str | None, suffix: str) -> Problem | None:
    """The problem, if the file is in one of these formats. None leaves it to other readers."""
    options, width = file.options, len(file.header.words)
    lines = list(takewhile(lambda line: "comment" not in line.words[0].lower(), file.lines))
    formats = [form for form in _FORMATS if kind in (None, form.kind)]
    could_be_table = all(len(line.words) == width for line in lines)
    only_these = kind in ("generalized-assignment", "set-cover")
    if not formats or (could_be_table and lines and width > 1 and not only_these):
        return None
    known_header = width == 1 or any(form.header == width for form in formats)
    if not (only_these or known_header or (kind and not lines)):
        return None
    # The file is surely meant as one of these, so its faults are told in their terms.
    meant = only_these or (width == 3 and (kind is not None or suffix == ".dat"))
    words = FileWords([file.header, *lines], Numerals(options.use("decimal")))
    try:
        numbers = words.numbers()
    except ValueError:
        if meant and not could_be_table and kind != "knapsack":
            raise
        return None

    # Where lines tell the first line's width, they rule out the other readings.
    told = kind is None or not (could_be_table or only_these)
    attempts = [
        _attempt(form, several, words, numbers)
        for form in formats
        for several in (False, True)
        if not told or width == (1 if several else form.header)
    ]
    fitting = [attempt for attempt in attempts if attempt.builders]
    if fitting:
        return _chosen_instance(_only(fitting, options), options)
    if meant and attempts:
        likely = [a for a in attempts if a.format.header == width] or attempts
        raise ValueError(max(likely, key=lambda attempt: attempt.taken).error)
    return None


def _only(fitting: list[_Attempt], options: Options) -> _Attempt:
    if len(fitting) > 1 and "exact" in options:
        parse = _elements_by_set if options.peek("exact") else _sets_by_element
        fitting = [attempt for attempt in fitting if attempt.format.parse is parse] or fitting
    if len(fitting) > 1:
        flags = " or ".join(dict.fromkeys(f"--problem {a.format.flag}" for a in fitting))
        raise ValueError(f"the numbers fit more than one format; give {flags}")
    return fitting[0]


def _chosen_instance(attempt: _Attempt, options: Options) -> Problem:
    count, number = len(attempt.builders), options.use("instance")
    if (number is None and count > 1) or (number or 1) > count:
        held = "one problem" if count == 1 else f"{count} problems"
        raise ValueError(f"the file holds {held}; give --instance from 1 to {count}")
    problem = attempt.builders[(number or 1) - 1](options)
    if count > 1 and problem.kind == "generalized-assignment" and not problem.maximize:
        note("the costs are minimised; OR-Library's gap1 to gap12 are meant for --maximize")
    return problem
