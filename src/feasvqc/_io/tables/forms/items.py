"""Lists of items: knapsacks, and numbers to partition."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from feasvqc._core.types import Floats, Name
from feasvqc._core.wording import counted
from feasvqc._io.notes import note, suspect_total
from feasvqc._io.numerals import is_number
from feasvqc._io.options import Options
from feasvqc._io.tables import units
from feasvqc._io.tables.grid import Grid, GridRow, is_text
from feasvqc._io.tables.lists import Table, find_table, infer_table, read_list
from feasvqc._io.tables.roles import NAME, Role, TableForm
from feasvqc._io.tables.vocabulary import means, mentions
from feasvqc._io.text import shown
from feasvqc._problems.base import Problem
from feasvqc._problems.kinds.knapsack import Knapsack
from feasvqc._problems.kinds.partition import NumberPartition

CAPACITY = Role("capacity", ("limit",), optional=True, by_contents=False)
ITEMS = TableForm(
    "a knapsack table",
    (
        Role("value", ("value", "price", "cost", "profit")),
        Role("weight", ("weight", "cost", "time", "price")),
        CAPACITY,
    ),
    named=True,
)
_VALUED = replace(ITEMS, roles=ITEMS.roles[:1])
_PARTNER = re.compile(r"with\s+", re.IGNORECASE)
_RATE = re.compile(r"%|(/|per ) ?(kg|g|lb|oz|l|t|h|min)$")
_NUMBERS = TableForm(
    "a partition", (Role("number", ("amount", "weight", "value", "cost", "time")),), named=True
)
_STATEMENT = re.compile(r"([^:=]{1,60}?) ?[:= ] ?(\d.{0,40})")  # Capacity: 50 kg


class Limit(NamedTuple):
    """A capacity as the file states it."""

    row: GridRow
    column: int
    label: str
    number: str  # perhaps with a unit


def read_knapsack(grid: Grid, options: Options) -> Problem:
    if several := _with_several_limits(grid, options):
        return _read_several(*several, options)
    grid, limits = without_limits(grid)
    table = read_list(grid, ITEMS, options)
    if table.grid.turned and table.rows:
        items_only, beside = without_limits(table.grid.with_rows(table.rows))
        table, limits = replace(table, rows=items_only.rows), limits + beside
    table, in_column = with_capacity_column(table)
    _cast_partners(table)
    table = table.accepted("items", options)
    values, weights = table.numbers("value"), table.numbers("weight")
    suspect_total(table.grid.place(table.rows[-1]), np.column_stack([values, weights]))
    if _RATE.search(table.unit("value")):
        heading = shown(table.column("value").heading)
        note(f"{heading} looks like a rate, but was read as the value of the whole item")
    capacity = _capacity(table, limits + in_column, options)
    grid.account.say(f"capacity {capacity:.15g} {table.unit('weight')}".strip())
    return Knapsack(values, weights, capacity, items=table.names(), pairs=_pairs(table))


def with_capacity_column(table: Table) -> tuple[Table, list[Limit]]:
    """The table without rows that only fill its column of capacities, and those capacities."""
    if not table.columns("capacity"):
        return table, []
    column = table.column("capacity")
    stating = [row for row in table.rows if row.at(column.index)]
    items = [row for row in stating if not means(row.at(row.start()), "total")]
    cells = {row.at(column.index): row for row in items or stating}
    limits = [Limit(row, column.index, column.heading, cell) for cell, row in cells.items()]
    return replace(
        table, rows=[r for r in table.rows if r.filled() != [r.at(column.index)]]
    ), limits


def _with_several_limits(grid: Grid, options: Options) -> tuple[Table, list[Limit]] | None:
    """The items and their capacities, where one row states these under several columns."""
    rows = [row for row in grid.rows if means(_label(row), "limit")]
    rows = [row for row in rows if sum(map(_is_quantity, row.cells)) > 1]
    if len(rows) != 1 or "capacity" in options:
        return None
    (row,) = rows
    table = find_table(grid.with_rows([r for r in grid.rows if r is not row]), _VALUED, options)
    if table is None or table.grid.turned or not table.is_clear():
        return None
    limited = [column for column in table.casting.free if _is_quantity(row.at(column.index))]
    if row.at(table.column("value").index) or len(limited) < 2:
        return None
    limits: list[Limit] = []
    for column in (column for column in limited if column.role is None):
        table.casting.give(f"weight {len(limits) + 1}", [column])
        limits.append(Limit(row, column.index, _label(row), row.at(column.index)))
    return table, limits


def _label(row: GridRow) -> str:
    """The first cell that starts with a letter."""
    return next((cell for cell in row.cells if cell[:1].isalpha()), "")


def _read_several(table: Table, limits: list[Limit], options: Options) -> Problem:
    _cast_partners(table)
    table = table.accepted("items", options)
    roles = [f"weight {number}" for number in range(1, len(limits) + 1)]
    values, weights = table.numbers("value"), np.array([table.numbers(role) for role in roles])
    suspect_total(table.grid.place(table.rows[-1]), np.vstack([values, weights]).T)
    capacities = [_converted(table, *pair) for pair in zip(limits, roles, strict=True)]
    names = {"items": table.names(), "resources": [str(table.column(role)) for role in roles]}
    return Knapsack(values, weights, capacities, **names, pairs=_pairs(table))


def _cast_partners(table: Table) -> None:
    """Columns headed with the name of an item and the word "with" hold the values of pairs."""
    partners = [c for c in table.casting.free if c.role is None and _PARTNER.match(c.heading)]
    names = {cell.casefold() for column in table.columns(NAME) for cell in column.cells()}
    if any(_PARTNER.sub("", column.heading).casefold() in names for column in partners):
        table.casting.give("pairs", partners)


def _pairs(table: Table) -> list[tuple[Name, Name, float]]:
    """Each pair once. It may be written from both of its sides."""
    if not table.columns("pairs"):
        return []
    items = {str(name): name for name in table.names() or ()}
    found: dict[frozenset[Name], tuple[Name, Name, float]] = {}
    for column, values in zip(table.columns("pairs"), table.block("pairs", True).T, strict=True):
        written = _PARTNER.sub("", column.heading)
        alike = [name for text, name in items.items() if text.casefold() == written.casefold()]
        if written not in items and len(alike) != 1:
            raise ValueError(f"the column {shown(column.heading)} must name one item")
        partner = items.get(written, alike[0])
        for row, item, value in zip(table.rows, items.values(), values.tolist(), strict=True):
            if value and not np.isnan(value):
                pair = found.setdefault(frozenset([item, partner]), (item, partner, value))
                if pair[2] != value:
                    place = table.grid.place(row, column.index)
                    raise ValueError(f"{place}: this pair has another value on its other side")
    return list(found.values())


def lists_items(grid: Grid, options: Options) -> bool:
    """Whether the headings are a knapsack's. A cost and a time could be those of any problem."""
    if _with_several_limits(grid, options):
        return True
    body, limits = without_limits(grid)
    table = find_table(body, ITEMS, options)
    if table is None:
        return False
    if limits or table.columns("capacity"):
        return True
    value, weight = table.column("value"), table.column("weight")
    worth = value.role or mentions(value.heading, "value") or mentions(value.heading, "price")
    return bool(worth and (weight.role or mentions(weight.heading, "weight")))


def without_limits(grid: Grid) -> tuple[Grid, list[Limit]]:
    """The table without what states a capacity in a row of its own or beside it, and those."""
    rows, limits = [], []
    for row in grid.rows:
        limit, cells = _limit_in(row)
        if limit:
            limits.append(limit)
            row = row.blanked(cells)
        if any(row.cells):
            rows.append(row)
    return grid.with_rows(rows), limits


def _limit_in(row: GridRow) -> tuple[Limit | None, Sequence[int]]:
    """The capacity that a row states, and the cells that state it."""
    whole = range(len(row.cells))
    for at, label in enumerate(row.cells):
        if not label[:1].isalpha() and label[:1] != "#":
            continue
        statement = _STATEMENT.fullmatch(label) if len(row.filled()) == 1 else None
        if statement and means(statement[1], "limit") and _is_quantity(statement[2]):
            return Limit(row, at, statement[1], statement[2]), whole
        if not means(label, "limit"):
            continue
        numbers = [column for column, cell in enumerate(row.cells) if _is_quantity(cell)]
        beside = at > row.start() + 1 and at + 1 in numbers
        if beside:
            return Limit(row, at + 1, label, row.at(at + 1)), (at, at + 1)
        if len(numbers) == 1:
            quantity = f"{row.at(numbers[0])} {row.at(numbers[0] + 1)}"  # 5, then kg
            number = quantity if _is_quantity(quantity) else row.at(numbers[0])
            return Limit(row, numbers[0], label, number), whole
    return None, ()


def _is_quantity(cell: str) -> bool:
    return is_number(units.split_quantity(cell)[0])


def one_capacity(table: Table, limits: list[Limit], options: Options, role: str) -> float:
    """The capacity, in the unit of the ``role`` that it limits."""
    if "capacity" in options:
        if limits:
            table.grid.account.ignored.append(limits[0].label)
        return float(options.use("capacity"))
    found = {_converted(table, limit, role) for limit in limits}
    if len(found) != 1:
        raise ValueError(
            f"{table.casting.layout.what} needs one capacity, in a row or a column labelled "
            f"'capacity', but it has {len(found)}; give --capacity"
        )
    return found.pop()


def _capacity(table: Table, limits: list[Limit], options: Options) -> float:
    """That of a knapsack, unless it may be meant for another column than the weights."""
    capacity = one_capacity(table, limits, options, "weight")
    if "capacity" in options:
        return capacity
    limit, weight = limits[0], table.column("weight")
    below = table.head is not None and limit.row.number > table.head.number
    is_budget = means(limit.label, "budget") and not mentions(limit.label, "weight")
    is_budget &= limit.column != weight.index and not means(weight.heading, "cost", "price")
    for column in [*table.casting.free, table.column("value")]:
        in_line = below and column.index == limit.column > limit.row.start() + 1
        in_line &= column is not table.column("value")
        budgeted = is_budget and means(column.heading, "cost", "price")
        if (in_line or budgeted) and column.heading and "columns" not in options:
            raise ValueError(
                f"{shown(limit.label)} may limit {shown(column.heading)} or {shown(str(weight))}; "
                "choose one with --columns weight=COLUMN"
            )
    return capacity


def _converted(table: Table, limit: Limit, role: str) -> float:
    number, unit = units.split_quantity(limit.number)
    place = table.grid.place(limit.row, limit.column) if not table.grid.turned else limit.label
    value = table.grid.numerals.read([number], lambda _: place)
    labelled = units.unit_of(limit.label)
    if unit and labelled and unit != labelled:
        note(f"{place}: the capacity was read in {unit}, though its label says {labelled}")
    unit = unit or labelled
    of_cells = {units.split_quantity(cell)[1] for cell in table.column(role).cells()} - {""}
    if not unit and len(of_cells) > 1 and not units.unit_of(table.column(role).heading):
        raise ValueError(f"{place}: the capacity needs a unit, as the weights differ in theirs")
    try:
        factor = units.factor(unit, table.unit(role), "the capacity")
    except ValueError as error:
        raise ValueError(
            f"{error}; give --capacity, or --columns {role.split()[0]}=COLUMN"
        ) from None
    return float(units.scaled(value, factor)[0])


def read_partition(grid: Grid, options: Options) -> Problem:
    body = grid.without_captions()
    *above, last = body.rows
    numbers = sum(map(is_number, last.cells))
    lying = len(above) < 2 and numbers > 1 + len(above) and numbers >= len(last.filled()) - 1
    told = "transpose" in options or "columns" in options
    if options.peek("transpose") or (lying and not told):
        if above and not all(map(is_text, above[0].filled())) and "transpose" not in options:
            raise ValueError("the numbers to partition must be in one column or in one row")
        if lying and numbers == len(last.filled()):
            return _partition_in_a_row(body, above, options)
        table = infer_table(body.transposed(), _NUMBERS, options)
    else:
        table = find_table(grid, _NUMBERS, options) or infer_table(grid, _NUMBERS, options)
    table = table.accepted("numbers", options)
    values = table.numbers("number")
    suspect_total(table.grid.place(table.rows[-1]), values[:, None])
    cells = [row.at(table.column("number").index) for row in table.rows]
    return NumberPartition(_exact(cells, values), items=table.names())


def _partition_in_a_row(grid: Grid, above: list[GridRow], options: Options) -> Problem:
    options.use("transpose")
    last, columns = grid.rows[-1], grid.columns()
    items = grid.names([(above[0], column) for column in columns]) if above else None
    numbers = grid.numbers([last], columns)[0]
    grid.account.say(f"{counted(len(numbers), 'numbers')} in one row")
    return NumberPartition(_exact([last.at(column) for column in columns], numbers), items=items)


def _exact(cells: Sequence[str], numbers: Floats) -> list[float]:
    """The numbers, with whole ones taken from their digits, which a float may not hold."""
    pairs = zip(cells, numbers.tolist(), strict=True)
    return [int(cell) if cell.lstrip("+-").isdecimal() else number for cell, number in pairs]
