"""Variables whose names carry two indices, such as ``x_3_7`` or ``work[Ana,Mon]``, as a grid."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from feasvqc._core.types import Name
from feasvqc.plots import _style as style

_SHADES = LinearSegmentedColormap.from_list("values", ["#f4f8fb", style.ORANGE]).with_extremes(
    bad=style.GREY
)
_LEAST_FILLED, _MOST_WRITTEN = 0.1, 900  # of the cells; and the cells that have room for text


def draw_grid(ax: Axes, named: Mapping[Name, Name]) -> bool:
    """Draw the largest such array, if it holds at least half of the variables.

    A third index of bits, as of the shift on a day, is written into the cells.
    """
    arrays: dict[tuple[str, int], dict[tuple[str, ...], float]] = defaultdict(dict)
    for name, value in named.items():
        stem, indices = _parts(str(name))
        if len(indices) == 2 or (len(indices) == 3 and value in (0, 1)):
            arrays[stem, len(indices)][indices] = float(value)
    (stem, count), array = max(arrays.items(), key=lambda a: len(a[1]), default=(("", 0), {}))
    rows, columns = (_places(indices[axis] for indices in array) for axis in (0, 1))
    is_filled = len(array) >= _LEAST_FILLED * len(rows) * len(columns)
    if 2 * len(array) < len(named) or min(len(rows), len(columns)) < 2 or not is_filled:
        return False

    grid, texts = np.full((len(rows), len(columns)), np.nan), defaultdict(list)
    for (row, column, *third), number in array.items():
        cell = rows[row], columns[column]
        grid[cell] = np.nansum([grid[cell], number])
        if number:
            texts[cell].append(style.name(third[0]) if third else style.figure(number))
    ax.imshow(grid, _SHADES, vmin=min(np.nanmin(grid), 0), aspect="auto", interpolation="nearest")
    if grid.size <= _MOST_WRITTEN and (count == 3 or not set(array.values()) <= {0, 1}):
        size = min(10, 200 / max(grid.shape))
        for (y, x), text in texts.items():
            ax.text(x, y, ",".join(text), ha="center", va="center", size=size, **style.LITERAL)
    style.name_ticks(ax.xaxis, list(columns))
    style.name_ticks(ax.yaxis, list(rows))
    left_out = f"\n(other variables, not drawn: {len(named) - len(array):,})"
    ax.set_xlabel("second index" + left_out * (len(array) < len(named)))
    ax.set_ylabel(f"first index of {style.name(stem)}" if stem else "first index", **style.LITERAL)
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)
    return True


def _parts(name: str) -> tuple[str, tuple[str, ...]]:
    """The stem and the indices. Without brackets, those begin at the first number."""
    if bracketed := re.fullmatch(r"(.*?)_?[\[({](.*)[\])}]", name):
        indices = re.split(r",|\]\[|\)\(", bracketed[2])
        return bracketed[1], tuple(index.strip("_ '\"") for index in indices)
    words = re.split(r"[_#]", name)
    first = next((k for k, word in enumerate(words) if word.isdecimal()), len(words))
    first = max(1, min(first, len(words) - 2))
    return "_".join(words[:first]), tuple(words[first:])


def _places(indices: Iterable[str]) -> dict[str, int]:
    """Numbered indices go by their numbers, and others as they come."""
    order = list(dict.fromkeys(indices))
    if all(re.fullmatch(r"\D*\d+", index) for index in order):
        order.sort(key=lambda index: (index.rstrip("0123456789"), len(index), index))
    return {index: place for place, index in enumerate(order)}
