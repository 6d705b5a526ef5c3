"""Any registered problem, from a table whose headings are its constructor's arguments."""

import inspect
import re
from dataclasses import replace

import numpy as np

from feasvqc._core.types import Json
from feasvqc._io.notes import forbid_gaps
from feasvqc._io.options import Options
from feasvqc._io.tables.columns import Holds
from feasvqc._io.tables.grid import Grid
from feasvqc._io.tables.lists import Table, read_list
from feasvqc._io.tables.roles import Role, TableForm
from feasvqc._problems.base import Problem

_SCALAR = re.compile(r"(<class ')?(int|float|str|bool)('>)?( \| (int|float|None))*")
_TRUTHS = {"true": True, "false": False}


def read_arguments(cls: type[Problem], grid: Grid, options: Options) -> Problem:
    """A column gives a list, numbered columns a matrix, and a lone cell a single value."""
    parameters = {
        name: parameter
        for name, parameter in inspect.signature(cls).parameters.items()
        if parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
    }
    arguments = options.arguments_of(cls)
    roles = tuple(
        Role(
            name,
            holds="either",
            optional=name in arguments or parameter.default is not parameter.empty,
            several=True,
            by_contents=False,
        )
        for name, parameter in parameters.items()
    )
    if not roles:
        raise ValueError(f"{cls.kind} takes no arguments that a table could give")
    table = read_list(grid, TableForm(f"a {cls.kind} table", roles), options)
    table = table.accepted("entries", options)
    for name in filter(table.columns, parameters.keys() - arguments.keys()):
        value = _argument(table, parameters[name], gaps=name in cls.forbidding)
        if value is not None:
            arguments[name] = value
    return cls(**arguments)


def _argument(table: Table, parameter: inspect.Parameter, gaps: bool) -> Json:
    """The cells of an argument's columns, down to the last that is filled."""
    name, columns = parameter.name, table.columns(parameter.name)
    filled = [n for n, row in enumerate(table.rows, 1) if any(row.at(c.index) for c in columns)]
    if not filled:
        return None
    used = table if gaps else replace(table, rows=table.rows[: filled[-1]])
    if any(column.holds is Holds.TEXT for column in columns):
        cells = [[row.at(column.index) for column in columns] for row in used.rows]
        lines: list[list[Json]] = [[_TRUTHS.get(c.lower(), c) for c in line] for line in cells]
    else:
        block = forbid_gaps(used.block(name, gaps)) if gaps else used.block(name)
        whole = (abs(block) < 2**53).all() and (block == block.round()).all()
        lines = (block.astype(np.int64) if whole else block).tolist()
    if len(columns) > 1:
        return lines

    values = [line[0] for line in lines]
    untyped = parameter.annotation is parameter.empty
    if _SCALAR.fullmatch(str(parameter.annotation)) or (
        untyped and 1 == len(values) < len(table.rows)
    ):
        if len(set(values)) > 1:
            raise ValueError(f"{name} is one value, but its column holds {len(set(values)):,}")
        return values[0]
    return values
