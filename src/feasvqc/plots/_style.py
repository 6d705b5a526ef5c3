"""What the pictures share: colours, titles, and users' names as plain text."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis

from feasvqc._results.base import Result
from feasvqc._results.summary import printable

# Okabe and Ito's colours, which stay distinct with any common colour blindness.
BLUE, ORANGE, RED = "#0072b2", "#e69f00", "#d55e00"
PALETTE = (BLUE, ORANGE, "#009e73", "#cc79a7", "#56b4e9", "#f0e442")
INK, GREY, PALE = "#222222", "#8a8f98", "#cfd3d9"

# Keyword arguments for Matplotlib's text.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
_SLANTED: dict[str, Any] = {"rotation": 50, "ha": "right", "rotation_mode": "anchor"}
MAX_NAMES = 40  # more would overlap
_MAX_NAME_LENGTH = 22  # a longer label would take the room of the picture


def require_result(result: object) -> None:
    if not isinstance(result, Result):
        raise ValueError(f"a picture needs a solver's result, not a {type(result).__name__}")


def axes(ax: Axes | None, heading: str) -> Axes:
    """The given Axes or that of a new pyplot figure, with its title."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    elif not isinstance(ax, Axes):
        raise ValueError(f"ax must be one Matplotlib Axes, not a {type(ax).__name__}")
    title(ax, heading)
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=9)
    return ax


def title(ax: Axes, text: str) -> None:
    ax.set_title(text, loc="left", fontsize=11, **LITERAL)


def figure(value: float) -> str:
    """A number that is short enough for a picture."""
    return f"{value:,.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:,.6g}"


def name(text: object) -> str:
    """A name on one short line. It is cut in the middle, as names often differ at their ends."""
    line = printable(text)
    half = _MAX_NAME_LENGTH // 2
    return line if len(line) <= _MAX_NAME_LENGTH else f"{line[:half]}\u2026{line[1 - half :]}"


def name_ticks(axis: Axis, names: Sequence[object]) -> None:
    """Names at 0, 1, ...; of many, only some and the last."""
    step = 1 if len(names) <= MAX_NAMES * 3 // 4 else math.ceil(len(names) / 20)
    places = [*range(0, len(names) - step, step), len(names) - 1]
    labels = [name(names[place]) for place in places]
    letters = len(labels) * (max(map(len, labels)) + 1)
    slant = _SLANTED if isinstance(axis, XAxis) and letters > 48 else {}
    size = 9 if len(labels) <= 16 else 7
    axis.set_ticks(places, labels, fontsize=size, **LITERAL, **slant)


def note(ax: Axes, text: str) -> None:
    """Say why there is nothing to draw."""
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", color=GREY)
    ax.set(xticks=[], yticks=[])


def colours() -> Iterator[str]:
    return itertools.cycle((*PALETTE[:-1], RED, INK))  # yellow lines are hard to see


def label(text: object) -> str:
    """A user's text for a legend, which would leave out one that starts with an underscore."""
    line = printable(text)
    return f" {line}" if line.startswith("_") else line


def legend(ax: Axes) -> None:
    for text in ax.legend(fontsize=9, frameon=False).get_texts():
        text.set(**LITERAL)
