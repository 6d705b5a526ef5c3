"""Vehicle routing on a tour: VQE's gaps with its defaults, on CVRPLIB's files.

python experiments/routing.py [--quick]

Nothing here depends on the clock. The last column is the best of as many uniform shots.
"""

from pathlib import Path

import numpy as np
from _instances import checked, manifest
from _report import read_options, table

import feasvqc as fq

SEEDS = range(3)


def instances(quick):
    """Each file, and its optimum."""
    if quick:
        return [(Path(__file__).resolve().parents[1] / "examples/deliveries.vrp", None)]
    return [(checked(row), int(row["optimum"])) for row in manifest("cvrp")]


def best_uniform(form, shots):
    ansatz, rng = form.ansatz, np.random.default_rng(0)
    batches = (ansatz.sample(ansatz.uniform_params(), 1000, rng) for _ in range(0, shots, 1000))
    return min(form.energies(bits).min() for bits in batches)


def rows(quick):
    settings = {"trainer": fq.vqe.Annealing(sampling=fq.vqe.Sampling(2000))} if quick else {}
    for path, optimum in instances(quick):
        form = fq.load(path).formulate()
        results = [fq.vqe.solve(form, seed=seed, **settings) for seed in SEEDS]
        costs = [result.cost for result in results]
        shots = round(np.mean([result.shots for result in results]))
        gap = "" if optimum is None else f"{np.mean(costs) / optimum - 1:.1%}"
        found = ", ".join(f"{cost:g}" for cost in costs)
        uniform = round(best_uniform(form, shots))
        yield path.stem, results[0].qubits, optimum or "", found, gap, shots, uniform


if __name__ == "__main__":
    headings = ("Instance", "Qubits", "Optimum", "Seeds 0, 1, 2", "Mean gap", "Shots", "Uniform")
    table("Vehicle routing on a tour", headings, rows(read_options(__doc__).quick))
