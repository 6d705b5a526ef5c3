"""Grover adaptive search at real size, from a start that follows the incumbent.

    python experiments/gas_recentred.py [--parts gaps ...] [--only NAME ...] [--jobs 2] [--plot]

Parts:
    gaps       the defaults on each public instance: three seeds where a family has a target.
    scaling    queries against classical shots, for three sizes of each family.
    emulation  the queries that two ways to emulate a search charge, against the exact formula.
"""

import argparse
import math
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import groupby
from multiprocessing import get_context

import numpy as np
from _instances import gap, listed, load
from _report import FIGURES, read_options, table

import feasvqc as fq

FAMILIES = {
    "Knapsacks with several rows": ("pet7", "OR5x100-0", "OR30x100-0"),
    "Quadratic knapsacks": ("jeu_100_25_1", "jeu_100_75_1"),
    "Facility location": ("cap71", "cap131", "capa"),
    "QAP, 15 to 30": ("nug15", "tai20a", "nug30"),
    "Tours, to 52": ("gr17", "berlin52"),
    "Generalised assignment": ("gap1-0", "gap8-0", "a05100", "c05100"),
    "Independent sets": ("karate", "C125-9", "es60fst02", "brock400-1"),
    "Set covering": ("scp41", "scpa1"),
}
SIZES = {
    "QAP": (15, 30, 60),
    "Tour": (25, 50, 100),
    "Facility location": (20, 40, 80),
    "Knapsack, 5 rows": (50, 100, 200),
    "Quadratic knapsack": (40, 80, 160),
    "Generalised assignment": (25, 50, 100),
    "Independent set": (100, 200, 400),
    "Set covering": (250, 500, 1000),
}


def generated(family, n, rng):
    """A seeded instance with ``n`` facilities, cities, items, jobs, vertices or sets."""
    points = rng.random((3 * n, 2))
    apart = np.round(1000 * np.linalg.norm(points[:, None] - points, axis=2))
    weights = rng.integers(1, 100, (5, n))
    values = weights.sum(axis=0) // 5 + rng.integers(1, 50, n)
    edges = np.argwhere(np.triu(rng.random((n, n)) < 0.1, 1))
    if family == "QAP":
        return fq.QAP(rng.integers(10, size=(n, n)), apart[:n, :n] // 10)
    if family == "Tour":
        return fq.TSP(apart[:n, :n])
    if family == "Facility location":
        return fq.FacilityLocation(apart[n:, :n], rng.integers(500, 1000, n))
    if family == "Knapsack, 5 rows":
        return fq.Knapsack(values, weights, weights.sum(axis=1) // 4).formulate(ansatz="guarded")
    if family == "Quadratic knapsack":
        pairs = {(u, v): int(rng.integers(1, 100)) for u, v in edges.tolist()}
        problem = fq.Knapsack(values, weights[0], weights[0].sum() // 4, pairs=pairs)
        return problem.formulate(ansatz="guarded")
    if family == "Generalised assignment":
        usage = rng.integers(5, 26, (n, 5))
        problem = fq.GeneralizedAssignment(weights.T, usage, usage.sum(axis=0) * 0.8 // 5)
        return problem.formulate(ansatz="guarded")
    if family == "Independent set":
        return fq.IndependentSet(edges, num_vertices=n).formulate(ansatz="guarded")
    sets = [{k % (n // 5), *rng.integers(n // 5, size=4).tolist()} for k in range(n)]
    return fq.SetCover([*map(sorted, sets)], weights[0]).formulate(ansatz="guarded")


def one_run(name, seed):
    begun = time.perf_counter()
    problem, best = load(name)
    result = fq.gas.solve(problem, seed=seed)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    percent = gap(result.cost, best) if best or not result.cost else 100.0
    return percent, time.perf_counter() - begun, megabytes, result.searches is not None


def gaps(names, jobs):
    targeted = {name for family in FAMILIES.values() for name in family}
    runs = [(name, seed) for name in names for seed in range(3 if name in targeted else 1)]
    found = {}

    def instances(pool):
        outcomes = pool.map(one_run, *zip(*runs, strict=True))
        for name, own in groupby(runs, key=lambda run: run[0]):
            found[name] = [next(outcomes) for _ in own]
            yield row(name, [name])

    def row(label, members):
        percent, seconds, megabytes, sampled = np.vstack([found[name] for name in members]).T
        figures = f"{percent.mean():.2f}%", f"{percent.max():.2f}%", round(seconds.max())
        return label, f"{sampled.mean():.0%}", *figures, int(megabytes.max())

    headings = ["", "Sampled", "Mean gap", "Worst", "Most seconds", "Most MB"]
    with ProcessPoolExecutor(jobs, get_context("spawn"), max_tasks_per_child=1) as pool:
        table("Instances", headings, instances(pool))
    whole = {label: own for label, own in FAMILIES.items() if set(own) <= set(names)}
    table("Families", headings, (row(*family) for family in whole.items()))


def scaling(sizes, seeds):
    """One descent of each instance, to its first local minimum."""
    rows = []
    for family, three in sizes.items():
        means = []
        for n in three:
            spent = []
            for seed in range(seeds):
                instance = generated(family, n, np.random.default_rng([n, seed]))
                result = fq.gas.solve(instance, start=fq.gas.Recentred(searches=0), seed=seed)
                tally = result.searches
                succeeding = result.queries - tally.failed_queries, tally.successful_shots
                spent.append([*succeeding, tally.failed_queries, tally.failed_shots])
            even = fq.resources(result, oracle="arithmetic").break_even_seconds
            means.append([*np.mean(spent, axis=0), even])
        queries, shots, failed_queries, failed_shots, even = np.transpose(means)
        powers = (np.polyfit(np.log(three), np.log(y.clip(1)), 1)[0] for y in (queries, shots))
        counts = (three, queries, shots, failed_queries, failed_shots)
        cells = (" / ".join(f"{value:,.0f}" for value in count) for count in counts)
        picoseconds = " / ".join(f"{1e12 * seconds:.3g}" for seconds in even)
        rows.append([family, *cells, "{:.1f}, {:.1f}".format(*powers), picoseconds])
    headings = ["Family", "Sizes", "Queries", "Shots", "Failed queries", "Failed shots"]
    table("One descent", [*headings, "Powers of the size", "Break-even, ps"], rows)


def emulation(runs):
    """The rotations until a success, with a limit that grows by 1.3 and has no cap."""
    rng = np.random.default_rng(0)

    def queries(success):
        total, going, limit = np.zeros(runs), np.ones(runs, bool), 1.0
        while going.any():
            rotations = rng.integers(math.ceil(limit), size=runs)
            total += going * rotations
            going &= rng.random(runs) >= success(rotations)
            limit *= 1.3
        return total.mean()

    def by_formula(mass):
        return queries(lambda r: np.sin((2 * r + 1) * np.arcsin(np.sqrt(mass))) ** 2)

    rows = []
    for mass in (1e-2, 1e-3, 1e-4, 1e-6):
        exact, ours = by_formula(mass), by_formula(7 / (7 + rng.negative_binomial(8, mass, runs)))
        theirs = queries(lambda r, mass=mass: 1 - (1 - mass) ** np.maximum(4 * r**2, 1))
        rows.append([mass, f"{exact:.1f}", *(f"{x / exact - 1:+.0%}" for x in (ours, theirs))])
    table("Emulations", ["Marked mass", "Exact queries", "Ours", "Wilkening and others"], rows)


def plot():
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(1, 3, figsize=(9, 2.8), layout="constrained", sharey=True)
    for axis, name in zip(axes, ("nug30", "berlin52", "OR5x100-0"), strict=True):
        problem, best = load(name)
        result = fq.gas.solve(problem, seed=0)
        percents = [gap(step.cost, best) for step in result.history]
        queries = [step.queries for step in result.history]
        shots = [sum(spent[1:]) for spent in result.searches.until]
        for label, counts in (("queries", queries), ("classical shots", shots)):
            axis.step(np.maximum(counts, 1), percents, where="post", label=label)
        axis.set(xscale="log", title=name.split("-")[0], xlabel="queries or shots")
    axes[0].set_yscale("symlog", linthresh=0.1)
    axes[0].set(ylabel="gap, %", ylim=(0, None))
    axes[0].legend(frameon=False)
    figure.savefig(FIGURES / "gas_recentred.png", dpi=90)


if __name__ == "__main__":
    own = argparse.ArgumentParser(add_help=False)
    own.add_argument("--parts", nargs="*", default=["gaps", "scaling", "emulation"])
    own.add_argument("--only", nargs="+", help="the instances of the part gaps")
    own.add_argument("--jobs", type=int, default=1)
    options = read_options(__doc__, [own])
    if "gaps" in options.parts and not options.quick:
        names = [name for name, row in listed().items() if row["file"].parent.name != "models"]
        gaps(options.only or names, options.jobs)
    if "scaling" in options.parts:
        scaling({"QAP": (5, 6, 7)} if options.quick else SIZES, 1 if options.quick else 10)
    if "emulation" in options.parts:
        emulation(20_000 if options.quick else 400_000)
    if options.plot:
        plot()
