"""The public benchmark files in ../shared/data, with their published optima."""

import csv
import warnings
from pathlib import Path

import feasvqc as fq

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def load(name):
    """A problem and its optimum or best known cost, by the file's name up to its first dot."""
    if (graph := DATA / "coupled" / "gset" / f"{name}.txt").exists():
        return fq.load(graph, "maxcut"), float(_listed(DATA / "coupled", name)["optimum"])
    row = _listed(DATA, name)
    best = float(row["optimum"])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fq.InputWarning)
        if row["problem"] == "coloring":
            return fq.load(DATA / row["file"], colors=int(best)), 0.0
        kind = "maxcut" if row["problem"] == "maxcut" else None
        return fq.load(DATA / row["file"], kind), best


def load_qaplib(folder, name):
    """The same from any folder of QAPLIB's files. A solution file starts with a size and a cost."""
    return fq.load(folder / f"{name}.dat"), float((folder / f"{name}.sln").read_text().split()[1])


def _listed(folder, name):
    with (folder / "optima.csv").open() as file:
        return next(r for r in csv.DictReader(file) if Path(r["file"]).name.split(".")[0] == name)


def gap(cost, best):
    """In percent. Listed optima are cut short, so less than 0.0001% counts as none."""
    if cost is None:
        return float("inf")
    percent = 100 * abs(cost - best) / (abs(best) or 100)
    return percent if percent > 1e-4 else 0.0
