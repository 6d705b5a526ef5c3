"""The table of a sweep, with error bars over its seeds."""

import csv
import os
from collections import defaultdict
from statistics import fmean, stdev

from matplotlib.axes import Axes

from feasvqc._core.checks import one_of
from feasvqc.plots import _style as style

_RUN = ("instance", "options", "method", "settings", "seed")
_SPREAD = 0.5  # of the space between two names, over which the methods stand side by side


def sweep(
    table: str | os.PathLike[str], ax: Axes | None = None, *, x: str = "instance", y: str = ""
) -> Axes:
    """A column of a sweep's table for each method: its mean and standard deviation over the seeds.

    Where several instances share a point, each seed is first averaged over them. The legend counts
    the runs that have no value, such as those that found nothing feasible. Of runs that were made
    again after a change to their instance, the last counts.

    Args:
        table: the CSV file.
        ax: where to draw. By default, on a new pyplot figure.
        x: any column, such as ``"qubits"`` or a setting.
        y: a column of numbers. The default is ``"gap"`` if the table has it, and else ``"cost"``.

    Returns:
        The Axes.
    """
    rows = _rows(table)
    y = y or ("gap" if "gap" in rows[0] else "cost")
    x, y = one_of("x", x, rows[0]), one_of("y", y, rows[0])
    methods = defaultdict(list)
    for row in rows:
        settings = [s for s in row["settings"].split() if s.partition("=")[0] not in (x, "default")]
        methods[" ".join([row["method"], *settings])].append(row)
        row["instance"] = f"{row['instance']} {row['options']}".strip()
    if not all(_is_number(row[y]) for row in rows if row[y]):
        raise ValueError(f"y must be a column of numbers, and {y!r} is not")
    names = list(dict.fromkeys(row[x] for row in rows if row[x]))
    is_scale = x != "instance" and all(map(_is_number, names))
    names = sorted(names, key=float) if is_scale else names

    ax = style.axes(ax, "Mean and standard deviation over seeds")
    for index, (label, colour) in enumerate(zip(methods, style.colours(), strict=False)):
        values: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
        counted = [row for row in methods[label] if row[x] and row[y]]
        for row in counted:
            values[row[x]][row["seed"]].append(float(row[y]))
        seeds = {name: [*map(fmean, values[name].values())] for name in names if name in values}
        shift = _SPREAD * ((index + 0.5) / len(methods) - 0.5)
        lacking = len(methods[label]) - len(counted)
        ax.errorbar(
            [float(name) if is_scale else names.index(name) + shift for name in seeds],
            [fmean(means) for means in seeds.values()],
            [stdev(means) if len(means) > 1 else 0 for means in seeds.values()],
            fmt="o-" if is_scale else "o",
            capsize=3,
            color=colour,
            label=style.label(f"{label} (runs left out: {lacking})" if lacking else label),
        )
    if not is_scale:
        style.name_ticks(ax.xaxis, names)
    ax.set_xlabel(x, **style.LITERAL)
    ax.set_ylabel(y, **style.LITERAL)
    style.legend(ax)
    return ax


def _rows(table: str | os.PathLike[str]) -> list[dict[str, str]]:
    if not isinstance(table, str | os.PathLike):
        raise ValueError("plots.sweep needs the path of a table, such as report.table")
    limit = csv.field_size_limit(2**31 - 1)  # a solution can be longer than the default
    try:
        with open(table, encoding="utf-8-sig", errors="replace", newline="") as file:
            whole = (row for row in csv.DictReader(file) if None not in row.values())
            runs = {tuple(row[name] for name in _RUN): row for row in whole}
    except OSError as error:
        raise ValueError(f"{os.fspath(table)}: {error.strerror}") from None
    except (KeyError, csv.Error):
        runs = {}
    finally:
        csv.field_size_limit(limit)
    if not runs:
        raise ValueError(f"{os.fspath(table)}: this holds no run of a sweep")
    return list(runs.values())


def _is_number(cell: str) -> bool:
    try:
        return abs(float(cell)) < float("inf")
    except ValueError:
        return False
