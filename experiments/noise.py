"""Feasible and optimal shots against the error rate, on assignments of 9 to 100 qubits.

Every circuit is trained without noise, and then measured with it. A rival's penalty weight is the
one whose circuit gives the optimum most often without noise. With --timed: the simulator's targets.
"""

import argparse
import dataclasses
import resource
import time

import numpy as np
from _report import FIGURES, read_options, table
from scipy.optimize import linear_sum_assignment

import feasvqc as fq

SHOTS = 400
RATES = (0.0001, 0.0003, 0.001, 0.003, 0.01)
WEIGHTS = (25, 50, 100, 200)  # the costs are from 1 to 99
WIDEST_LAYERED = 16  # qubits; its state is dense
STYLES = {
    "ours": "C0o-",
    "ours, repaired": "C0s--",
    "rows": "C1o-",
    "rows, repaired": "C1s--",
    "layered": "C2o-",
    "random bits, repaired": "k:",
}


def instance(size):
    cost = np.random.default_rng(size).integers(1, 100, (size, size))
    return fq.Assignment(cost), cost[linear_sum_assignment(cost)].sum()


def at_best_weight(formulate, best):
    results = [fq.vqe.solve(formulate(weight), seed=0) for weight in WEIGHTS]
    return max(
        results, key=lambda result: ((result.cost == best) * result.probability, result.feasible)
    )


def trained(problem, best):
    yield "ours", fq.vqe.solve(problem, seed=0)
    yield "rows", at_best_weight(lambda w: problem.formulate(enforce="rows", penalty=w), best)
    if problem.formulate().ansatz.num_wires <= WIDEST_LAYERED:
        yield "layered", at_best_weight(lambda w: fq.vqe.layered(problem, penalty=w), best)


def study(size, rates):
    """For each curve: its CNOTs, and at each rate the feasible and the optimal share."""
    problem, best = instance(size)
    curves = {}
    for name, result in trained(problem, best):
        cnots = fq.resources(result.formulation).vqe.cnots
        for rate in rates:
            run = fq.vqe.measure(result, shots=SHOTS, noise=rate, repair=name != "layered")
            optimal = dict(run.samples).get(best, 0) / SHOTS
            points = {name: (1 - run.infeasible_share, optimal)}
            if run.repair:
                repaired = {f"{name}, repaired": run.repair.repaired}
                repaired |= {"random bits, repaired": run.repair.random} if name == "ours" else {}
                for label, shares in repaired.items():
                    points[label] = shares.feasible, shares.as_good * (shares.best_cost == best)
            for label, point in points.items():
                curves.setdefault(label, (cnots if label == name else "", []))[1].append(point)
    return curves


def plot(studies):
    import matplotlib.pyplot as plt

    shape = {"figsize": (8.5, 4.4), "layout": "constrained", "sharex": True, "sharey": True}
    figure, axes = plt.subplots(2, len(studies), **shape)
    for column, (size, curves) in zip(axes.T, studies.items(), strict=True):
        for name, (_, points) in curves.items():
            for axis, shares in zip(column, np.transpose(points), strict=True):
                axis.semilogx(RATES, shares, STYLES[name], label=name, markersize=3)
        column[0].set(title=f"{size**2} qubits")
        column[1].set(xlabel="error rate")
    axes[0, 0].set(ylabel="feasible shots")
    axes[1, 0].set(ylabel="optimal shots")
    handles = axes[0, 0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside upper center", ncols=6, frameon=False, fontsize=8)
    figure.savefig(FIGURES / "noise.png", dpi=90)


def timed(sizes):
    for size, is_trained in zip(sizes, (True, False), strict=True):
        result = fq.vqe.solve(instance(size)[0], seed=0)
        if not is_trained:
            result = dataclasses.replace(result, params=result.formulation.ansatz.uniform_params())
        begun = time.perf_counter()
        run = fq.vqe.measure(result, shots=1000, noise=0.001)
        seconds, peak = time.perf_counter() - begun, resource.getrusage(resource.RUSAGE_SELF)
        figures = f"{1 - run.infeasible_share:.1%}", f"{seconds:.1f}", peak.ru_maxrss // 1024
        yield size**2, "trained" if is_trained else "untrained", *figures


if __name__ == "__main__":
    parser = argparse.ArgumentParser(add_help=False)
    parser.add_argument("--timed", action="store_true", help="time the simulator instead")
    options = read_options(__doc__, [parser])
    if options.timed or options.quick:
        headings = ["qubits", "angles", "feasible", "seconds", "peak MiB"]
        table("1,000 shots at 0.001", headings, timed((2, 2) if options.quick else (10, 6)))
    if not options.timed:
        WEIGHTS = WEIGHTS[-1:] if options.quick else WEIGHTS
        sizes, rates = ((2,), (0,)) if options.quick else ((3, 4, 7, 10), RATES)
        studies = {size: study(size, rates) for size in sizes}
        rows = (
            [
                size**2,
                name,
                cnots,
                *(f"{feasible:.0%} / {optimal:.0%}" for feasible, optimal in points),
            ]
            for size, curves in studies.items()
            for name, (cnots, points) in curves.items()
        )
        table("Feasible / optimal shots", ["qubits", "circuit", "CNOTs", *map(str, rates)], rows)
        if options.plot:
            plot(studies)
