"""Entries of a solution that are fixed or forbidden, as rows on its variables."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

from feasvqc._core.types import Name
from feasvqc._problems.base import Problem
from feasvqc._problems.program_inputs import Constraint
from feasvqc._problems.rules.variables import NO_CELL, RuleVariables, labels_of
from feasvqc._problems.solution_rows import Lookup, as_integer


def rules_on_entries(
    problem: Problem, variables: RuleVariables, fix: Any, forbid: Any
) -> tuple[list[Constraint], list[tuple[int, int]]]:
    """The rows, and the forbidden values that lie strictly between an integer's bounds."""
    if variables.cells is None and not variables.are_entries:
        raise ValueError(
            f"the entries of a {problem.kind} solution are not its wires; use subject_to, with "
            "rows on the wires of formulate()"
        )
    entries, rows, excluded = _Entries(problem, variables), list[Constraint](), []
    for entry, value in entries.read("fix", fix):
        name, (variable, taken) = f"fix {entries.shown(entry, value)}", entries.at(entry, value)
        if variable == NO_CELL:
            raise ValueError(f"infeasible: no solution meets constraint {name}")
        rows.append(Constraint(name, {variables.names[variable]: 1}, taken, taken))
    for entry, value in entries.read("forbid", forbid):
        name, (variable, taken) = f"forbid {entries.shown(entry, value)}", entries.at(entry, value)
        low, high = entries.bounds[variable]
        if variable != NO_CELL and taken in (low, high):
            side = {"upper": high - 1} if taken == high else {"lower": low + 1}
            rows.append(Constraint(name, {variables.names[variable]: 1}, **side))
        elif variable != NO_CELL:
            excluded.append((variable, taken))
    return rows, excluded


def read_excluded(given: Any, bounds: Sequence[tuple[int, int]]) -> tuple[tuple[int, int], ...]:
    pairs: list[Any] = list(given) if isinstance(given, Iterable) else [None]
    if not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in pairs):
        raise ValueError(f"excluded must hold pairs (variable, value), not {given!r}")
    variables = [_within("an excluded variable", v, 0, len(bounds) - 1) for v, _ in pairs]
    ends = ((bounds[v][0] + 1, bounds[v][1] - 1) for v in variables)
    values = (
        _within("an excluded value", x, *own) for (_, x), own in zip(pairs, ends, strict=True)
    )
    return tuple(zip(variables, values, strict=True))


class _Entries:
    """Reads entries and values: integers count from 0, and text is a name as `named` gives it."""

    def __init__(self, problem: Problem, variables: RuleVariables) -> None:
        self._cells, self.bounds = variables.cells, variables.bounds
        keys, self._values = labels_of(problem)
        self._keys, self._headings = keys or variables.names, problem.headings
        self._spins = getattr(problem, "spins", ())

    def read(self, what: str, given: Any) -> Iterable[tuple[int, int]]:
        pairs = given.items() if hasattr(given, "items") else () if given is None else given
        if isinstance(pairs, str) or not isinstance(pairs, Iterable):
            raise ValueError(f"{what} must hold pairs (entry, value), not {given!r}")
        keys, values = map(Lookup, self._headings, (self._keys, self._values or ()))
        for pair in pairs:
            if isinstance(pair, str | Mapping) or not hasattr(pair, "__len__") or len(pair) != 2:
                raise ValueError(f"{what} must hold pairs (entry, value), not {pair!r}")
            entry, value = pair
            entry = keys[entry] if isinstance(entry, str) else entry
            entry = _within(f"{what}: the {self._headings[0]}", entry, 0, len(self._keys) - 1)
            if isinstance(value, str):
                value = values[value] if self._values else as_integer(f"{what} {pair[0]}", value)
                is_spin = self._keys[entry] in self._spins
                value = {-1: 0, 1: 1}.get(value, -1) if is_spin else value
            ends = self.bounds[entry] if self._cells is None else (0, self._cells.shape[1] - 1)
            yield entry, _within(f"{what}: the {self._headings[1]} of {pair[0]}", value, *ends)

    def at(self, entry: int, value: int) -> tuple[int, int]:
        """The variable, and its value, that say that this entry has this value."""
        return (entry, value) if self._cells is None else (int(self._cells[entry, value]), 1)

    def shown(self, entry: int, value: int) -> Name:
        return f"{self._keys[entry]} -> {self._values[value] if self._values else value}"


def _within(what: str, value: Any, low: int, high: int) -> int:
    if not isinstance(value, Integral) or not low <= int(value) <= high:
        raise ValueError(
            f"{what} must be a name, or an integer from {low} to {high}, not {value!r}"
        )
    return int(value)
