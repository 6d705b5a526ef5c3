"""One figure with the pictures that suit a result."""

import io
import os
import warnings
from collections.abc import Callable
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from feasvqc._core.files import write_atomically
from feasvqc._results.base import Result
from feasvqc._results.gas import GASResult
from feasvqc._results.vqe import TrainedResult
from feasvqc.plots._runs import convergence, costs, thresholds
from feasvqc.plots._solutions import solution
from feasvqc.plots._style import require_result

_FORMATS = ("png", "svg", "pdf")


def check_format(path: str | os.PathLike[str]) -> str:
    """The format that the path's extension names."""
    extension = Path(path).suffix.lower().removeprefix(".")
    if extension not in _FORMATS:
        raise ValueError(f"{os.fspath(path)}: a picture's name must end in .png, .svg or .pdf")
    return extension


def save(result: Result, path: str | os.PathLike[str]) -> None:
    """Draw the solution beside the course of the run, into a ``.png``, ``.svg`` or ``.pdf``.

    The file is written whole or not at all, and no display is needed.

    Args:
        result: of any solver and any problem. A problem's own `draw` is used if it has one.
        path: the file, whose extension gives the format.
    """
    check_format(path)
    write(_figure(result), path)


def write(figure: Figure, path: str | os.PathLike[str]) -> None:
    extension, content = check_format(path), io.BytesIO()
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph .* missing")
        figure.savefig(content, format=extension, dpi=100)
    lacking = "the font lacks letters of some names; set font.family in Matplotlib's settings"
    messages = (str(warning.message) for warning in caught)
    for message in dict.fromkeys(lacking if "Glyph" in text else text for text in messages):
        warnings.warn(message, stacklevel=3)
    write_atomically(path, content.getvalue())


def _figure(result: Result) -> Figure:
    require_result(result)
    course: list[Callable[[Result, Axes], Axes]] = [convergence]
    if isinstance(result, GASResult):
        course = [thresholds]
    elif isinstance(result, TrainedResult):
        course.append(costs)
    figure = Figure(figsize=(10.5, 5.4), layout="constrained")
    columns = figure.add_gridspec(1, 2, width_ratios=(1.15, 1), wspace=0.03)
    solution(result, figure.add_subfigure(columns[0]).add_subplot())
    right = figure.add_subfigure(columns[1])
    for place, picture in enumerate(course, start=1):
        picture(result, right.add_subplot(len(course), 1, place))
    return figure
