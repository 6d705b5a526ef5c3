"""The public benchmark files in ../shared/data, with their published optima."""

import csv
import warnings
from pathlib import Path

import feasvqc as fq

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
# The kind of problem in each folder whose files do not say it.
KINDS = {"maxcut": "maxcut", "gset": "maxcut", "mis": "independent-set", "gap": "gap"}
KINDS |= {"mknap": "knapsack", "qkp": "knapsack"}
KINDS |= {"setcover": "set-cover", "setpartition": "set-partition"}


def load(name):
    """A problem and its optimum or best known cost, by the file's name up to its first dot."""
    row = listed()[name]
    best = float(row["optimum"])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fq.InputWarning)
        if row["problem"] == "coloring":
            return fq.load(DATA / row["file"], colors=int(best)), 0.0
        return fq.load(DATA / row["file"], KINDS.get(Path(row["file"]).parent.name)), best


def load_qaplib(folder, name):
    """The same from any folder of QAPLIB's files. A solution file starts with a size and a cost."""
    return fq.load(folder / f"{name}.dat"), float((folder / f"{name}.sln").read_text().split()[1])


def listed():
    """Each instance's row of its optima.csv, with its file's path below `DATA`."""
    rows = {}
    for folder in ("", "coupled"):
        with (DATA / folder / "optima.csv").open() as file:
            for row in csv.DictReader(file):
                path = Path(folder, row["file"])
                rows.setdefault(path.name.split(".")[0], {"problem": "", **row, "file": path})
    return rows


def gap(cost, best):
    """In percent. Listed optima are cut short, so less than 0.0001% counts as none."""
    if cost is None:
        return float("inf")
    percent = 100 * abs(cost - best) / (abs(best) or 100)
    return percent if percent > 1e-4 else 0.0
