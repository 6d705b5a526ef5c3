"""Units in headings, such as ``Weight (kg)``, and after numbers, such as ``500 g``."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from feasvqc._core.types import Floats
from feasvqc._io.limits import MAX_TITLE_LINES
from feasvqc._io.notes import note
from feasvqc._io.numerals import is_number
from feasvqc._io.tables.grid import Grid, GridRow
from feasvqc._io.tables.vocabulary import CAMEL_HUMP, means
from feasvqc._io.text import shown


class _Unit(NamedTuple):
    dimension: str
    size: float


_SIZES: dict[str, dict[str, float]] = {
    "mass": {
        "mg milligram": 1e-3,
        "g gram gramme": 1,
        "kg kilo kilogram": 1e3,
        "t tonne": 1e6,
        "oz ounce": 28.349523125,
        "lb pound": 453.59237,
    },
    "length": {
        "mm": 1e-3,
        "cm": 1e-2,
        "m meter metre": 1,
        "km kilometer kilometre": 1e3,
        "ft feet": 0.3048,
        "mi mile": 1609.344,
    },
    "volume": {"ml cm3 cm³": 1e-3, "l liter litre": 1, "m3 m³": 1e3},
    "time": {"s sec second": 1, "min minute": 60, "h hr hour": 3600},
}
_UNITS = {
    spelling: _Unit(dimension, size)
    for dimension, sizes in _SIZES.items()
    for spellings, size in sizes.items()
    for word in spellings.split()
    for spelling in ((word, word + "s") if len(word) > 1 else (word,))
}
# A ton, a week and a gigabyte each have several sizes.
_UNCONVERTED = ("$", "€", "£", "usd", "eur", "gbp", "tons", "days", "weeks", "kb", "mb", "gb", "tb")
_OTHERS = (*_UNCONVERTED, "deg", "degrees", "°", "points", "%")
_BRACKETED = re.compile(r"[(\[](?:in )?([^()\[\]]{1,30})[)\]]|[ _]in[ _](\S{1,30})$")
_LAST_WORD = re.compile(r"(?:[ _/,.-]|^(?=..))([^ _/,.-]{1,12})\.?$")
_QUANTITY = re.compile(r"(.{0,40}\d) ?([^\W\d]{1,10}3?)")
_MONEY = re.compile("[$€£]|usd|eur|gbp")
_MULTIPLE = re.compile(r"thousand|million|000|^[km] ?([$€£]|usd|eur|gbp)|[$€£] ?[km]$|^k$")


def unit_of(heading: str) -> str:
    """The unit that a heading states, in lower case, or nothing."""
    text = unicodedata.normalize("NFKC", heading[:100]).casefold().rstrip(": ")
    if bracketed := _BRACKETED.search(text):
        return (bracketed[1] or bracketed[2]).strip(" .")
    words = CAMEL_HUMP.sub(" ", heading[:100]).casefold().rstrip(": ")
    last = _LAST_WORD.search(words)
    return last[1] if last and (last[1] in _UNITS or last[1] in _UNCONVERTED) else ""


def is_unit(word: str) -> bool:
    return word.casefold() in _UNITS or word.casefold() in _OTHERS


def split_quantity(cell: str) -> tuple[str, str]:
    """The number and the unit of a cell such as ``5 kg``. Any other cell has no unit."""
    found = _QUANTITY.fullmatch(cell)
    if found and found[2].casefold() in _UNITS and is_number(found[1]):
        return found[1], found[2].casefold()
    return cell, ""


def with_units_in_header(grid: Grid) -> Grid:
    """The table with a row of units below its header moved into the headings."""
    rows = grid.rows
    top = rows[:MAX_TITLE_LINES]
    first = next((index for index, row in enumerate(top) if row.has_numbers(1)), 0)
    if first < 2:
        return grid
    head, line, data = rows[first - 2 : first + 1]
    labelled = means(line.at(data.start()), "unit") and head.end() == line.end()
    line = line.blanked([data.start()]) if labelled else line
    stated = {at: cell for at, cell in enumerate(line.cells) if cell not in ("", "-")}
    fitting = all(head.at(at) and is_number(data.at(at)) for at in stated)
    bare = {at: cell.strip("()[]") for at, cell in stated.items()}
    known = labelled or all(is_unit(bare[at]) or bare[at] != stated[at] for at in stated)
    names = all(len(cell) == 1 and cell.isalpha() for cell in line.filled())  # cities s and t
    if not (fitting and known) or names or (not stated and line.at(data.start())):
        return grid
    if len(bare) > 1 and len(set(bare.values())) == 1:
        bare = {}  # one unit for all, which would only lengthen names
    cells = [f"{cell} ({bare[at]})" if at in bare else cell for at, cell in enumerate(head.cells)]
    return grid.with_rows([*rows[: first - 2], GridRow(head.number, cells), *rows[first:]])


def without_common_unit(grid: Grid) -> Grid:
    """A matrix without the unit that follows its numbers, as in ``5 km`` or ``40%``."""

    def split(cell: str) -> tuple[str, str]:
        is_share = cell.endswith("%") and is_number(cell[:-1].strip())
        return (cell[:-1].strip(), "%") if is_share else split_quantity(cell)

    sample = (cell for row in grid.rows[-2:] for cell in row.cells[row.start() + 1 :][:20])
    if sum(bool(split(cell)[1]) for cell in sample) < 2:
        return grid
    parts = [[split(cell) for cell in row.cells] for row in grid.rows]
    stated = {_UNITS.get(unit): unit for row in parts for _, unit in row if unit}
    if len(stated) > 1:
        listed = " and ".join(sorted(stated.values()))
        raise ValueError(f"the numbers of the matrix mix the units {listed}; write all in one")
    numbers = ([number for number, _ in row] for row in parts)
    return grid.with_rows(list(map(GridRow, (row.number for row in grid.rows), numbers)))


def factor(unit: str, target: str, what: str) -> float:
    """What turns ``what`` from its unit into the target. The user hears of any difference."""
    if unit == target:
        return 1.0
    old, new = _UNITS.get(unit), _UNITS.get(target)
    if old and new:
        if old.dimension != new.dimension:
            raise ValueError(f"{what} is in {unit}, which cannot be converted to {target}")
        if old.size != new.size:
            note(f"{what} was converted from {unit} to {target}")
        return old.size / new.size
    if (unit and target) or _MULTIPLE.search(unit + target):
        units = " and ".join(shown(name) if name else "none" for name in (unit, target))
        note(f"{what} was not converted, though its unit differs from that of the rest: {units}")
    return 1.0


def scaled(values: Floats, factors: Floats | float) -> Floats:
    """The products, without the rounding error that would make 1.1 kg more than 1,100 g."""
    if np.all(factors == 1):
        return values
    products = np.asarray(values * factors)
    return np.array([float(f"{product:.15g}") for product in products.flat]).reshape(products.shape)


def common_factors(headings: Sequence[str]) -> Floats | float:
    """What brings lines to the unit of the first, if every heading states one in brackets."""
    if not all(heading.endswith((")", "]")) for heading in headings):
        return 1.0
    units = [unit_of(heading) for heading in headings]
    dimensions = {_UNITS[unit].dimension if unit in _UNITS else None for unit in units}
    if not all(map(_MONEY.search, units)) and (None in dimensions or len(dimensions) > 1):
        return 1.0  # names such as "Ann (M)" and "Bob (L)"
    pairs = zip(units, headings, strict=True)
    return np.array([factor(unit, units[0], shown(heading)) for unit, heading in pairs] or [1.0])
