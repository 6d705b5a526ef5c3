"""The public benchmark files that instances.csv lists, with their published optima.

Every script takes `--data FOLDER` for them, which this module takes off its command line. The
default is the variable FEASVQC_DATA, or else ../shared/data.
"""

import argparse
import csv
import hashlib
import os
import sys
import warnings
from pathlib import Path

import feasvqc as fq

_HERE = Path(__file__).resolve().parent
_parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
_parser.add_argument("--data", default=os.getenv("FEASVQC_DATA", _HERE.parents[1] / "shared/data"))
_options, sys.argv[1:] = _parser.parse_known_args()
DATA = Path(_options.data).resolve()
os.environ["FEASVQC_DATA"] = str(DATA)  # for the processes that a script starts

# The kind of problem in each folder whose files do not say it.
KINDS = {"maxcut": "maxcut", "gset": "maxcut", "mis": "independent-set", "gap": "gap"}
KINDS |= {"mknap": "knapsack", "qkp": "knapsack"}
KINDS |= {"setcover": "set-cover", "setpartition": "set-partition"}


def load(name):
    """A problem and its optimum or best known cost, by the file's name up to its first dot."""
    row = listed()[name]
    best, path = float(row["optimum"]), checked(row)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fq.InputWarning)
        if row["problem"] == "coloring":
            return fq.load(path, colors=int(best)), 0.0
        return fq.load(path, KINDS.get(path.parent.name)), best


def load_qaplib(folder, name):
    """The same from any folder of QAPLIB's files. A solution file starts with a size and a cost."""
    return fq.load(folder / f"{name}.dat"), float((folder / f"{name}.sln").read_text().split()[1])


def manifest(*folders):
    """The rows of instances.csv, or those of the files in some folders."""
    with (_HERE / "instances.csv").open() as file:
        rows = [row | {"file": Path(row["file"])} for row in csv.DictReader(file)]
    return [row for row in rows if not folders or row["file"].parent.name in folders]


def listed():
    """Each instance's row, by its name."""
    rows = {}
    for row in manifest():
        rows.setdefault(row["file"].name.split(".")[0], row)
    return rows


def status(row):
    path = DATA / row["file"]
    if not path.is_file():
        return "missing"
    return (
        "found" if hashlib.sha256(path.read_bytes()).hexdigest() == row["sha256"] else "different"
    )


def checked(row):
    """The path of a file that is as it was measured. A different copy may still mean the same."""
    path, found = DATA / row["file"], status(row)
    if found == "missing":
        raise SystemExit(
            f"{path} is missing. It is from {row['source']}. Give its folder with --data; "
            "experiments/instances.py lists all that are missing."
        )
    if found == "different":
        print(f"{path} does not have the checksum in instances.csv", file=sys.stderr)
    return path


def gap(cost, best):
    """In percent. Listed optima are cut short, so less than 0.0001% counts as none."""
    if cost is None:
        return float("inf")
    percent = 100 * abs(cost - best) / (abs(best) or 100)
    return percent if percent > 1e-4 else 0.0
