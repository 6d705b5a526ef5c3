"""What the scripts share: options, tables, medians and plots."""

import argparse
import csv
import math
from pathlib import Path

import numpy as np

import feasvqc as fq

ENCODINGS = ("one-hot", "ascending", "descending", "gray", "even-weight", "hamming-weight")
FIGURES = Path(__file__).resolve().parents[1] / "docs" / "figures"


def read_options(description, parents=()):
    parser = argparse.ArgumentParser(description=description.split("\n\n")[0], parents=parents)
    parser.add_argument("--quick", action="store_true", help="a small run, which writes no file")
    parser.add_argument("--plot", action="store_true", help="save a plot in docs/figures")
    options = parser.parse_args()
    options.plot &= not options.quick
    return options


def table(title, headings, rows, path=None):
    """Print each row as it comes, and save them all if there is the ``path`` of a CSV file."""
    print(f"\n{title}\n\n| " + " | ".join(headings) + " |\n" + "|---" * len(headings) + "|")
    lines = [headings]
    for row in rows:
        lines.append(row)
        cells = (f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in row)
        print("| " + " | ".join(cells) + " |", flush=True)
    if path:
        with open(path, "w", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(lines)


def searches(form, runs, unit="queries"):
    """The cost of reaching the optimum in each run, with the papers' growth rate of 8/7."""
    schedule = fq.gas.Reset(8 / 7)
    return fq.gas.queries_to_optimum(form, schedule=schedule, runs=runs, seed=0, unit=unit)


def median(values):
    """The median and its standard error, from the order statistics. Counts are smoothed, so that
    ties do not hide the error."""
    values = values + np.random.default_rng(0).uniform(-0.5, 0.5, len(values))
    step = 0.5 / math.sqrt(len(values))
    low, middle, high = np.quantile(values, [0.5 - step, 0.5, 0.5 + step], method="higher")
    return middle, (high - low) / 2


def ratio(first, second):
    value = first[0] / second[0]
    return value, value * math.hypot(first[1] / first[0], second[1] / second[0])


def show(estimate):
    value, error = estimate
    digits = max(0, -math.floor(math.log10(error)))
    return f"{value:,.{digits}f} ± {error:.{digits}f}"


def plot_distributions(name, panels):
    """For each panel's label, the cumulative distribution of each named sample."""
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(1, len(panels), figsize=(8.5, 3), layout="constrained", sharey=True)
    for axis, (label, samples) in zip(axes, panels.items(), strict=True):
        for (curve, values), style in zip(samples.items(), ("-", "--", ":", "-."), strict=False):
            shares = np.arange(1, len(values) + 1) / len(values)
            axis.semilogx(np.sort(values).clip(min=1), shares, style, label=curve)
        axis.set(xlabel=label, ylim=(0, 1))
    axes[0].set(ylabel="share of runs at the optimum")
    handles = axes[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside upper center", ncols=4, frameon=False)
    figure.savefig(FIGURES / f"{name}.png", dpi=90)
