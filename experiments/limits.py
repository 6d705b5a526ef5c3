"""Measure how far time limits are overrun, and what a process holds after many problems.

python experiments/limits.py [--quick] [--part files|generated|memory]
"""

import argparse
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import psutil
from _instances import DATA, checked, manifest
from _report import read_options, table
from scipy import sparse
from scipy.optimize import LinearConstraint

import feasvqc as fq

FILE_LIMIT, GENERATED_LIMIT = 2, 5  # seconds
FLAGS = {  # for the folders whose files do not say what they hold
    "dimacs": ["--colors", "13"],
    "maxcut": ["--problem", "maxcut"],
    "gset": ["--problem", "maxcut"],
    "mis": ["--problem", "independent-set"],
}
HEADINGS = ("Model", "Limit", "Allowed", "Seconds", "Outcome")
rng = np.random.default_rng(0)


def costs(*shape):
    return rng.integers(1, 100, shape)


def row(name, limit, seconds, outcome):
    allowed = 1.1 * limit + 2
    return name, limit, f"{allowed:.1f}", f"{seconds:.1f}" + " OVER" * (seconds > allowed), outcome


def by_command(path, limit=FILE_LIMIT, *flags):
    """From the start of a new process to its end, with no compiled code from an earlier one."""
    command = [sys.executable, "-m", "feasvqc", "solve", path, "--time-limit", str(limit)]
    command += ["--seed", "0", *FLAGS.get(path.parent.name, []), *flags]
    begun = time.perf_counter()
    done = subprocess.run(command, capture_output=True, env=os.environ | {"FEASVQC_CACHE_DIR": ""})
    outcome = ("an answer", "none", "refused")[min(abs(done.returncode), 2)]
    return row(" ".join([path.name, *flags]), limit, time.perf_counter() - begun, outcome)


def files():
    yield from (by_command(checked(row)) for row in manifest())
    yield by_command(DATA / "models" / "air03.mps.gz", 30)
    yield by_command(DATA / "tsplib" / "berlin52.tsp", 5, "--shots", "2000000")


def tour_as_program(cities):
    distance, places = costs(cities, cities), range(cities)
    legs = ((i, j, t) for i in places for j in places for t in places if i != j)
    terms = {(i * cities + t, j * cities + (t + 1) % cities): distance[i, j] for i, j, t in legs}
    one, ones = np.eye(cities), np.ones(cities)
    lines = np.vstack([np.kron(one, ones), np.kron(ones, one)])
    return fq.BinaryProgram(terms, LinearConstraint(lines, 1, 1))


def cover(sets):
    members = [rng.choice(sets // 5, 20, replace=False).tolist() for _ in range(sets)]
    return fq.SetCover(members, costs(sets))


def packing(bits, rows):
    matrix = sparse.random_array((rows, bits), density=20 / bits, rng=0, format="csr")
    matrix.data = 1.0 * costs(matrix.nnz)
    return fq.BinaryProgram(-costs(bits), LinearConstraint(matrix, ub=matrix.sum(axis=1) // 2))


def knapsack(items):
    weights = costs(items)
    return fq.Knapsack(costs(items), weights, int(weights.sum() // 2))


def assignment(size):
    return fq.Assignment(costs(size, size))


vqe, gas, qaoa = fq.vqe.solve, fq.gas.solve, partial(fq.qaoa.solve, layers=2)
GENERATED = {
    "partition of 2,000 numbers": (lambda: fq.NumberPartition(range(1, 2001)), vqe),
    "52 cities as a program": (partial(tour_as_program, 52), vqe),
    "cover by 10,000 sets of 20": (partial(cover, 10_000), vqe),
    "cover by 50,000 sets of 20": (partial(cover, 50_000), vqe),
    "200,000 bits in 50,000 rows": (partial(packing, 200_000, 50_000), vqe),
    "knapsack of 5,000": (partial(knapsack, 5000), vqe),
    "3,000 cities": (lambda: fq.TSP(costs(3000, 3000)), vqe),
    "QAP of 500": (lambda: fq.QAP(costs(500, 500), costs(500, 500)), vqe),
    "1,000 facilities": (lambda: fq.FacilityLocation(costs(3000, 1000), costs(1000)), vqe),
    "QAP of 12, GAS": (lambda: fq.QAP(costs(12, 12), costs(12, 12)), gas),
    "6x6, GAS, sparse device": (partial(assignment, 6), partial(gas, device="feasvqc.sparse")),
    "9x9, GAS, 10^7 shots": (partial(assignment, 9), partial(gas, shots=10**7)),
    "10x10, QAOA": (partial(assignment, 10), qaoa),
    "knapsack of 22, QAOA, 10^8 shots": (partial(knapsack, 22), partial(qaoa, shots=10**8)),
}


def generated(names, limit):
    for name in names:
        make, solve = GENERATED[name]
        problem, begun = make(), time.perf_counter()
        try:
            outcome = "an answer" if solve(problem, time_limit=limit, seed=0).feasible else "none"
        except ValueError as error:
            outcome = str(error).split(",")[0]
        yield row(name, limit, time.perf_counter() - begun, outcome)


# Each knapsack has a diagram of its own, which is the worst case for compiled code.
SMALL = [
    (10, gas),
    (10, qaoa),
    (10, vqe),
    (3, partial(gas, device="feasvqc.sparse", oracle="arithmetic", max_queries=3)),
    (4, partial(vqe, device="lightning.qubit", shots=50, max_circuits=5)),
    (3, partial(qaoa, device="feasvqc.sparse", steps=1)),
    (10, partial(vqe, trainer="gradient-descent", steps=5)),
    (10, lambda problem, seed: vqe(problem.formulate(ansatz="guarded"), rounds=20, seed=seed)),
]


def memory(count, reports):
    """Solve in two threads. The last column compares a round of every solver with serial runs."""
    process, solved, held, maps = psutil.Process(), 0, 0, 0

    def solve(job):
        number, problem = job
        result = SMALL[number % len(SMALL)][1](problem, seed=number)
        return result.solution, result.history

    jobs = [(number, knapsack(SMALL[number % len(SMALL)][0])) for number in range(count)]
    with ThreadPoolExecutor(2) as threads:
        for start in range(0, count, count // reports):
            part, answers = jobs[start : start + count // reports], []
            for answer in threads.map(solve, part):
                answers.append(answer)
                held = max(held, process.memory_info().rss)
            maps, solved = max(maps, len(process.memory_maps(grouped=False))), solved + len(part)
            same = answers[-len(SMALL) :] == list(map(solve, part[-len(SMALL) :]))
            yield solved, f"{held / 1e9:.2f}", maps, "yes" if same else "NO"


def main():
    parts = argparse.ArgumentParser(add_help=False)
    parts.add_argument("--part", choices=("files", "generated", "memory"), help="only this one")
    options = read_options(__doc__, [parts])
    if options.part in (None, "memory"):  # first, while the process holds nothing else
        headings = ("Problems", "Most GB", "Most memory maps", "As serial runs")
        table("Many small problems", headings, memory(*(2, 1) if options.quick else (1000, 5)))
    if options.part in (None, "generated"):
        names, limit = (
            (list(GENERATED)[:1], 0.01) if options.quick else (GENERATED, GENERATED_LIMIT)
        )
        table("Generated models, from Python", HEADINGS, generated(names, limit))
    if options.part in (None, "files") and not options.quick:
        table("Public files, by the command", HEADINGS, files())


if __name__ == "__main__":
    main()
