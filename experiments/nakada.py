"""Reproduce Tables I and II of Nakada, Tanahashi and Tanaka, "Inductive Construction of
Variational Quantum Circuit for Constrained Combinatorial Optimization".

Every circuit of Table II is sampled on Lightning, 2,000 times.

Where the paper and this code differ:

- Table I exchanges `m` and `n` between its columns for facility location. We take `m` customers and
  `n` facilities throughout.
- Appendix C has `-9m^2` in the total for shifts. Its own two sums give `-9m^2/2`.
- Section III-E gives the product constraint one auxiliary wire. It needs a fresh one, or a reset,
  at each step. Likewise `d` facilities for each customer need `d` auxiliary wires.
- Our W state has the half angles of RY and positive amplitudes. The paper's has full angles and
  alternating signs.
"""

import argparse
import itertools
import math
import os
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
import pennylane as qp
from _report import FIGURES, read_options, table

import feasvqc as fq

SHOTS, DEVICE = 2000, "lightning.qubit"
WEIGHTS = (5, 10, 15, 20)
PUBLISHED = {  # percent feasible and percent optimal, at each weight
    1: ((58.73, 80.65, 82.80, 81.67), (2.84, 1.16, 0.93, 0.24)),
    2: ((53.40, 69.38, 71.52, 71.96), (0.36, 0.72, 0.69, 0.21)),
    3: ((34.74, 48.30, 50.70, 48.88), (0.64, 0.21, 0.14, 0.33)),
}


def costs_of_circuits(m, n):
    """Table I at m rows and n columns. The paper counts 2 CNOTs for each angle and 7 a CSWAP."""
    ones = np.ones((m, n))
    assignment = 7 * m * m * n / 2 - 7 * m**3 / 6 - 3 * m * n / 2 - m * m + m / 6
    shifts = 7 * m * m * n / 2 - 7 * m**3 / 6 + 11 * m * n / 2 - 9 * m * m / 2 - 10 * m / 3
    for problem, published in [
        (fq.Assignment(ones), (m * n, m * n - m * (m + 1) / 2, assignment)),
        (fq.ShiftScheduling(ones, ones[0]), (m * n + n, m * n + n - m * (m + 3) / 2, shifts)),
        (fq.FacilityLocation(ones, ones[0]), (m * n + n + m, m * n + n - m, 9 * m * n - 2 * m)),
    ]:
        ansatz = problem.formulate().ansatz
        tape = qp.tape.make_qscript(ansatz)(ansatz.uniform_params())
        (plain,), _ = qp.transforms.decompose(tape, gate_set={"X", "RY", "CRY", "CNOT", "CSWAP"})
        (lean,), _ = fq.lean(tape)
        papers = sum({"CRY": 2, "CSWAP": 7}.get(gate.name, 0) for gate in plain.operations)
        ours = ansatz.num_wires, ansatz.num_params, papers
        pairs = (f"{round(a)} / {b}" for a, b in zip(published, ours, strict=True))
        yield f"{problem.kind} {m}x{n}", *pairs, sum(g.name == "CNOT" for g in lean.operations)


def instance(seed):
    """A problem drawn as in the paper, and its optimum by brute force."""
    rng = np.random.default_rng(seed)
    problem = fq.FacilityLocation(rng.integers(0, 3, (3, 3)), rng.integers(1, 6, 3))
    plans = ((rows, sorted(set(rows))) for rows in itertools.product(range(3), repeat=3))
    return problem, min(map(problem.cost, plans))


def closed_form(problem, seed):
    return fq.vqe.solve(problem, seed=seed, measure_on=DEVICE, shots=SHOTS)


def on_shots(problem, seed):
    result = fq.vqe.solve(problem, seed=seed, device=DEVICE, shots=SHOTS)
    return fq.vqe.measure(result, DEVICE, SHOTS, seed=seed + 1)


def cobyla(problem, seed, steps, layers=None, weight=None):
    form = fq.vqe.layered(problem, layers, penalty=weight) if layers else problem.formulate()
    start = np.random.default_rng(seed).uniform(0, 2 * np.pi, form.ansatz.num_params)
    options = {"optimizer": "cobyla", "shots": SHOTS, "steps": steps, "params": start}
    return fq.vqe.solve(form, seed=seed, device=DEVICE, **options)


def percentages(train, seed):
    """Of the trained circuit's shots: those that are feasible, and those that are optimal."""
    problem, best = instance(seed)
    samples = dict(train(problem, seed).samples)
    return 100 * np.array([sum(samples.values()), samples.get(best, 0)]) / SHOTS


def methods(quick):
    """Each with its number of problems and its published percentages."""
    count, fewer, steps = (2, 2, 15) if quick else (100, 20, 300)
    yield "feasible, default trainer", count, None, closed_form
    if not quick:
        yield "feasible, default trainer on shots", count, None, on_shots
    yield "feasible, COBYLA", count, (100, 62.91), partial(cobyla, steps=steps)
    for layers, weight in [(1, 5)] if quick else itertools.product(PUBLISHED, WEIGHTS):
        published = [row[WEIGHTS.index(weight)] for row in PUBLISHED[layers]]
        train = partial(cobyla, steps=steps, layers=layers, weight=weight)
        yield f"penalty {weight}, depth {layers}", fewer, published, train


def second_table(options, each, measured):
    for name, usual, published, train in methods(options.quick):
        if options.only not in name:
            continue
        count = options.problems or usual
        found = np.array(list(each(partial(percentages, train), range(count))))
        errors = found.std(axis=0, ddof=1) / math.sqrt(count)
        measured[name] = published, np.column_stack([found.mean(axis=0), errors])
        ours = [f"{mean:.1f} ± {error:.1f}" for mean, error in measured[name][1]]
        theirs = published or "--"
        yield name, count, theirs[0], ours[0], theirs[1], ours[1]


def plot(measured):
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(1, 2, figsize=(8.5, 4.2), layout="constrained", sharey=True)
    for column, (axis, what) in enumerate(zip(axes, ("feasible", "optimal"), strict=True)):
        ours = np.array([found[column] for _, found in measured.values()])
        theirs = [published[column] if published else np.nan for published, _ in measured.values()]
        axis.barh(list(measured), ours[:, 0], xerr=ours[:, 1], color="#9ecae1", label="measured")
        axis.plot(theirs, list(measured), "k|", markersize=11, mew=2, label="published")
        axis.set(xlabel=f"{what} shots (%)", xlim=(0, 102))
    axes[0].invert_yaxis()
    axes[1].legend(loc="lower right", frameon=False)
    figure.savefig(FIGURES / "nakada.png", dpi=90)


def main():
    parser = argparse.ArgumentParser(add_help=False)
    parser.add_argument("--only", default="", help="run the methods whose names hold this text")
    parser.add_argument("--problems", type=int, help="for each method")
    options, measured = read_options(__doc__, [parser]), {}
    headings = ["problem", "qubits", "angles", "CNOTs", "CNOTs after lean"]
    sizes = [(3, 3)] if options.quick else [(3, 3), (4, 6)]
    rows = (row for size in sizes for row in costs_of_circuits(*size))
    table("Table I: published / counted", headings, rows)

    headings = ["method", "problems", "feasible, published", "ours", "optimal, published", "ours"]
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # for the pool's processes
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        rows = second_table(options, map if options.quick else pool.map, measured)
        table("Table II, in percent", headings, rows)
    if options.plot and not options.only:
        plot(measured)


if __name__ == "__main__":
    main()
