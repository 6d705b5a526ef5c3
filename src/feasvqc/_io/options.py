"""The options of `load`, which remember whether a reader had a use for them."""

import copy
import csv
import inspect
import math
import numbers
import os
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from feasvqc._core.checks import integer, one_of
from feasvqc._core.types import Json
from feasvqc._io.notes import Account
from feasvqc._problems.base import Problem
from feasvqc._problems.catalogue import BUILT_IN, PARTITIONING
from feasvqc._problems.inputs import flag
from feasvqc._problems.registry import choices, kinds

# The entries of --columns: a role, or None in a plain list, and a heading or a number from 1.
Choice: TypeAlias = tuple[tuple[str | None, str], ...]

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}
_DECIMALS = {".": ".", ",": ",", "point": ".", "comma": ","}
_HEADERS = ("top", "left", "both", "none")


def kind_named(spelling: object) -> str:
    """The registered kind of problem, from any of its usual spellings."""
    known = kinds()
    if isinstance(spelling, str) and spelling in known:
        return spelling
    for kind in known:
        others = BUILT_IN[kind].spellings.split() if kind in BUILT_IN else []
        if _squeezed(str(spelling)) in (_squeezed(kind), *others):
            return kind
    raise ValueError(f"unknown --problem {spelling!r}; choose from {choices()}")


def with_implied(spelling: object, given: dict[str, object]) -> dict[str, object]:
    """The options, with ``exact`` if the kind is spelled as set partitioning."""
    if _squeezed(str(spelling)) not in PARTITIONING.split() or spelling in kinds():
        return given
    if given.get("exact") is False:
        raise ValueError(f"--problem {spelling} covers exactly, so --no-exact does not apply")
    return given | {"exact": True}


def _squeezed(spelling: str) -> str:
    return re.sub(r"[\s_-]", "", spelling).lower()


def _choice(value: object) -> Choice:
    """``"value=Price,weight=3"``, a list of such entries, or a dict from roles to columns."""
    if isinstance(value, str):
        value = next(csv.reader([" ".join(value.split())], skipinitialspace=True))
    entries: list[tuple[object, object]] = []
    if isinstance(value, Mapping):
        for role, columns in value.items():
            several = columns if isinstance(columns, list | tuple) else [columns]
            entries += [(role, "" if column is None else column) for column in several]
    elif isinstance(value, Iterable):
        for entry in value:
            role, sign, column = str(entry).partition("=")
            entries.append((role, column) if sign else (None, entry))
    is_column = [
        isinstance(column, str | numbers.Integral) and (role or str(column).strip())
        for role, column in entries
    ]
    if not entries or not all(is_column):
        raise ValueError("--columns must list headings or numbers, as in value=Price,weight=3")
    return tuple((str(role).strip() if role else None, str(c).strip()) for role, c in entries)


def _capacity(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise ValueError(f"--capacity must be a finite number, not {value!r}")
    return float(value)


def _path(value: object) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise ValueError(f"--opening must be the path of a file, not a {type(value).__name__}")
    return Path(value)


def _delimiter(value: object) -> str:
    mark = _DELIMITERS.get(str(value).lower(), value)
    if not isinstance(mark, str) or len(mark) != 1 or mark.isalnum() or mark in '"\r\n':
        raise ValueError(f"--delimiter must be one character, tab or space, not {value!r}")
    return mark


_CHECKS: dict[str, Callable[[Any], Any]] = {
    "colors": lambda value: integer("--colors", value),
    "maximize": lambda value: flag("--maximize", value) or None,
    "columns": _choice,
    "transpose": lambda value: flag("--transpose", value),
    "capacity": _capacity,
    "exact": lambda value: flag("--exact", value),
    "instance": lambda value: integer("--instance", value),
    "opening": _path,
    "sheet": str,
    "codepage": str,
    "delimiter": _delimiter,
    "decimal": lambda value: _DECIMALS[one_of("--decimal", str(value).lower(), _DECIMALS)],
    "header": lambda value: one_of("--header", str(value).lower(), _HEADERS),
}


class Options:
    """The options that were given, checked, and the `Account` of the reading."""

    def __init__(self, **given: object) -> None:
        self.account = Account()
        checked = {name: _CHECKS[name](value) for name, value in given.items() if value is not None}
        self._given = {name: value for name, value in checked.items() if value is not None}
        self._used: set[str] = set()

    def __contains__(self, name: str) -> bool:
        return name in self._given

    def peek(self, name: str) -> Any:
        """The option's value, or None, for a reader that may yet leave the file to another."""
        return self._given.get(name)

    def use(self, name: str) -> Any:
        """The option's value, or None. The caller undertakes to obey it."""
        self._used.add(name)
        return self._given.get(name)

    def without(self, name: str) -> "Options":
        """The other options, for a step that this one does not concern. Their use still counts."""
        others = copy.copy(self)
        others._given = {key: value for key, value in self._given.items() if key != name}
        return others

    def maximize(self) -> bool:
        return bool(self.use("maximize"))

    def implied_kind(self) -> str | None:
        """The kind that an option implies, where neither the user nor the file names one."""
        implied = {"colors": "coloring", "opening": "facility", "capacity": "knapsack"}
        return next((kind for name, kind in implied.items() if name in self), None)

    def arguments_of(self, cls: type[Problem]) -> dict[str, Json]:
        """The options that are arguments of this problem's constructor."""
        possible = {"colors", "capacity", "exact", "maximize"}
        names = inspect.signature(cls).parameters.keys() & possible
        return {name: self.use(name) for name in names if name in self}

    def unused(self) -> list[str]:
        return [name for name in self._given if name not in self._used]
