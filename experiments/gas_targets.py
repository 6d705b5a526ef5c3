"""Measure Grover adaptive search: its queries, how often it finds the optimum, and its time.

python experiments/gas_targets.py [--quick] [--data FOLDER]
"""

import argparse
import itertools
import math
import resource
import sys
import time

import numpy as np
from _instances import DATA
from _report import table
from ominato import budget, show

import feasvqc as fq

ASSIGNMENT = fq.Assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]])
QAP = fq.QAP([[0, 3, 1], [3, 0, 2], [1, 2, 0]], [[0, 2, 1], [2, 0, 3], [1, 3, 0]])


def query_rows(sizes, runs):
    for name in ("reset", "no-reset", "ladder"):
        found = (fq.gas.queries_to_optimum(2**n, schedule=name, runs=runs, seed=n) for n in sizes)
        yield [
            name,
            *(show(budget(q), (2 ** (n / 2), 0)) for n, q in zip(sizes, found, strict=True)),
        ]


def small_problems():
    """Each with its optimum, by brute force."""
    rng = np.random.default_rng(0)
    ring = [(k, (k + 1) % 7) for k in range(7)]
    on_bits = {
        "one best of 4, the rest tied": (fq.BinaryProgram({(0, 1): -1}), 2),
        "one worst of 4, the rest tied": (fq.BinaryProgram({(0, 1): 1}), 2),
        "one best of 64, the rest tied": (fq.BinaryProgram({tuple(range(6)): -1}), 6),
        "the number of ones in 8 bits": (fq.BinaryProgram({(k,): 1 for k in range(8)}), 8),
        "max-cut on a ring of 7": (fq.MaxCut(ring), 7),
    }
    for name, (problem, bits) in on_bits.items():
        costs = map(problem.cost, itertools.product((0, 1), repeat=bits))
        yield name, problem.formulate(), (max if problem.maximize else min)(costs)
    yield "3x3 assignment", ASSIGNMENT.formulate(), 5
    yield "3x3 assignment, enforce=none", ASSIGNMENT.formulate(enforce="none"), 5
    for name, size, problem in [
        ("5x5 assignment, costs 0 to 2", 5, fq.Assignment(rng.integers(3, size=(5, 5)))),
        ("QAP, 6 facilities, real costs", 6, fq.QAP(*rng.random((2, 6, 6)))),
    ]:
        yield name, problem.formulate(), min(map(problem.cost, itertools.permutations(range(size))))


def success_rows(seeds):
    for name, form, best in small_problems():
        results = [fq.gas.solve(form, seed=seed) for seed in range(seeds)]
        share = np.mean([result.cost == best for result in results])
        error = math.sqrt(share * (1 - share) / seeds)
        counts = results[0].search_space, results[0].queries, results[0].measurements
        yield [name, *map(str, counts), f"{share:.1%} ± {error:.1%}"]


def timed_rows(data, quick):
    files = [] if quick else [("tai10a", 135028), ("nug12", 578)]
    cases = [
        (name, fq.load(path), None, best)
        for name, best in files
        for path in sorted(data.glob(f"qaplib/{name}.[dt][ax]t"))[:1]
    ]
    cases.append(("3x3 assignment", ASSIGNMENT, "lightning.qubit", 5))
    cases.append(("3-facility QAP", QAP, "lightning.qubit", 20))
    for name, problem, device, best in cases:
        began = time.perf_counter()
        result = fq.gas.solve(problem, seed=0, device=device)
        seconds = time.perf_counter() - began
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        peak *= 1 if sys.platform == "darwin" else 1024
        counts = (f"{x:,}" for x in (result.qubits, result.search_space, result.queries))
        answer = f"{result.cost:g} ({best})"
        yield [name, device or "emulated", *counts, answer, f"{seconds:.2f}", f"{peak / 1e6:.0f}"]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="a small run")
    options = parser.parse_args()
    sizes, runs, seeds = ((14, 20), 1000, 5) if options.quick else ((14, 20, 30, 40), 40_000, 1000)

    headings = ["Problem", "Run", "Qubits", "N", "Queries", "Cost (optimum)", "Seconds", "Peak MB"]
    table("One run with the defaults", headings, timed_rows(DATA, options.quick))
    title = f"Queries / sqrt(N) for a 99% probability among N distinct costs, from {runs:,} runs"
    table(title, ["Schedule", *(f"2^{n}" for n in sizes)], query_rows(sizes, runs))
    headings = ["Problem", "N", "Queries", "Measurements", "Optimum found"]
    table(f"The defaults, over {seeds:,} seeds", headings, success_rows(seeds))


if __name__ == "__main__":
    main()
