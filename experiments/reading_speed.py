"""Time and memory of reading files, and how they grow with the number of cells.

    python experiments/reading_speed.py [--quick] [--data FOLDER]

Each step has ten times the cells of the one before. Time is the best of three runs, without the
import of feasvqc; memory is the peak that tracemalloc sees in one more run.
"""

import argparse
import json
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import openpyxl
from _instances import DATA

import feasvqc as fq


def named_rows(costs: np.ndarray) -> list[list]:
    header = ["Job", *(f"worker {column}" for column in range(len(costs)))]
    return [header, *([f"job {row}", *cells] for row, cells in enumerate(costs.tolist()))]


def write_csv(path: Path, costs: np.ndarray) -> None:
    path.write_text("\n".join(",".join(map(str, row)) for row in named_rows(costs)))


def write_formatted_csv(path: Path, costs: np.ndarray) -> None:
    """Semicolons, cells such as ``1.234,50 €``, and UTF-16."""
    header, *rows = named_rows(costs)
    swap = str.maketrans(",.", ".,")
    rows = [[name, *(f"{cell:,.2f} €".translate(swap) for cell in cells)] for name, *cells in rows]
    path.write_text("\n".join(map(";".join, [header, *rows])), encoding="utf-16")


def write_json(path: Path, costs: np.ndarray) -> None:
    path.write_text(json.dumps({"problem": "assignment", "cost": costs.tolist()}))


def write_workbook(path: Path, costs: np.ndarray) -> None:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in named_rows(costs):
        sheet.append(row)
    book.save(path)


WRITERS: dict[str, Callable[[Path, np.ndarray], None]] = {
    "plain.csv": write_csv,
    "formatted.csv": write_formatted_csv,
    "plain.json": write_json,
    "plain.xlsx": write_workbook,
}


def report(label: str, path: Path, problem: str | None, runs: int) -> None:
    times = []
    for _ in range(runs):
        wall, cpu = time.perf_counter(), time.process_time()
        fq.load(path, problem)
        times.append((time.perf_counter() - wall, time.process_time() - cpu))
    tracemalloc.start()
    fq.load(path, problem)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    wall, cpu = min(times)
    print(f"| {label} | {wall:.3f} | {cpu:.3f} | {peak / 2**20:.1f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="small tables, one run each")
    arguments = parser.parse_args()
    sizes, runs = ((32, 100), 1) if arguments.quick else ((100, 316, 1000), 3)
    warnings.simplefilter("ignore", fq.InputWarning)
    _ = fq.load  # imported on first use

    print("| file | wall s | CPU s | peak MiB |\n|---|---|---|---|")
    for name in ("tsplib/dsj1000.tsp", "orlib/capa.txt"):
        if (DATA / name).exists():
            report(name, DATA / name, None, runs)
        else:
            print(f"| {name} | absent; give --data | | |")
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        for name, write in WRITERS.items():
            for size in sizes[:2] if name.endswith(".xlsx") else sizes:  # workbooks are slow
                write(path := Path(folder, name), rng.uniform(1, 9999, (size, size)).round(2))
                report(f"{name} {size} x {size}", path, "assignment", runs)


if __name__ == "__main__":
    main()
