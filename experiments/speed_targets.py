"""Time the default VQE trainer beside classical heuristics, on an otherwise idle machine.

python experiments/speed_targets.py [--quick] [--plot] [PART ...] [--only NAME ...] [--seeds N]
                                    [--qaplib FOLDER]

All parts take about 35 minutes. One run of a solver feeds both a table and the plot of the gap
against time. Max-cut's peer needs dwave-samplers. The untuned QAPs need --qaplib.
"""

import argparse
import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import jax
import numpy as np
from _instances import gap, load, load_qaplib
from _report import FIGURES, read_options, table
from _tours import generate
from scipy.optimize import quadratic_assignment

import feasvqc as fq

ROOT = Path(__file__).resolve().parents[1]
# No setting may be chosen by these. Tune on other files, and on other seeds of the tours.
UNTUNED_QAPS = "rou20 chr25a bur26d kra30b tai30a tai35b ste36b lipa40a sko49 wil50"
UNTUNED_TOURS = "map-75-7 oneway-100-7 board-120-7 map-150-7 clusters-300-7"
QUALITY = {  # seconds, the target for the gap, and the instances
    "qap": (30, "a mean of 0.4%", "nug20 tai20a bur26a kra30a nug30 tai40a"),
    "tsp": (30, "a mean of 1%", "si175"),
    "large-tsp": (30, "2.5% each", "pcb442 dsj1000"),
    "maxcut": (30, "a mean of 0.2%", "G1 G14"),
    "untuned-qap": (10, "a mean of 0.4% in 30 s", UNTUNED_QAPS),
    "untuned-tsp": (10, "a mean of 1% in 30 s", UNTUNED_TOURS),
    "large": (55, "0.3% each", "assign100 capa sko100a"),
}
RACED = "nug15 tai15b nug20 tai20a bur26a kra30a nug30 tai40a"
PLOTTED = ("tai40a", "chr25a", "sko49", "G14")
REPEATED = (*PLOTTED, *UNTUNED_QAPS.split(), *UNTUNED_TOURS.split())  # three seeds; others get one
NEAR, RACE_SECONDS = 0.5, 4
PARTS = ("race", *QUALITY, "start", "limit", "sizes")
SIZES = {"cities": (200, 600, 2000), "facilities": (20, 60, 200)}
SIZE_RUN = """
import json, sys, time
import numpy as np, feasvqc as fq
size, rng, times = int(sys.argv[2]), np.random.default_rng(0), []
points = rng.random(size) + 1j * rng.random(size)
distance = abs(points[:, None] - points)
flow = rng.random((size, size)) if sys.argv[1] == "facilities" else None
problem = fq.TSP(distance) if flow is None else fq.QAP(flow, distance)
fq.vqe.solve(problem, seed=0, rounds=200, callback=lambda _: times.append(time.perf_counter()))
status = open("/proc/self/status").read()  # getrusage would count the parent's peak too
peak = int(status.split("VmHWM:")[1].split()[0]) / 2**10
print(json.dumps([1e3 * (times[-1] - times[2]) / (len(times) - 3), peak]))
"""


class Course:
    """The seconds at which a solver's gap fell, and the gaps. Its clock starts with it."""

    def __init__(self, best, enough=-1.0):
        self.best, self.enough, self.points, self.start = best, enough, [], time.perf_counter()

    @property
    def seconds(self):
        return time.perf_counter() - self.start

    @property
    def gap(self):
        return self.points[-1][1] if self.points else math.inf

    @property
    def arrival(self):
        """When the gap was small enough, or else when the solver ended."""
        return self.points[-1][0] if self.gap <= self.enough else self.ended

    def see(self, cost):
        """Note a cost, and return whether the solver may stop."""
        if gap(cost, self.best) < self.gap:
            self.points.append((self.seconds, gap(cost, self.best)))
        self.ended = self.seconds
        return self.gap <= self.enough


def vqe(problem, course, seed, seconds):
    def callback(progress):
        return course.see(progress.cost)

    course.see(fq.vqe.solve(problem, seed=seed, time_limit=seconds, callback=callback).cost)
    return course


def scipy_restarts(problem, course, seed, seconds):
    options = {"P0": "randomized", "rng": np.random.default_rng(seed)}
    while course.seconds < seconds:
        if course.see(quadratic_assignment(problem.flow, problem.distance, options=options).fun):
            break
    return course


def simulated_annealing(problem, course, seed, seconds):
    """Reads of dwave-samplers, each half as long again as the one before."""
    import dimod
    from dwave.samplers import SimulatedAnnealingSampler

    model = dimod.BinaryQuadraticModel(problem.num_vertices, "SPIN")
    model.add_quadratic_from(zip(*problem.edges.T.tolist(), problem.weights.tolist(), strict=True))
    sweeps, rng = 100, np.random.default_rng(seed)
    while course.seconds < seconds:
        settings = {"num_sweeps": sweeps, "seed": int(rng.integers(2**31))}
        energy = SimulatedAnnealingSampler().sample(model, **settings).first.energy
        course.see((problem.weights.sum() - energy) / 2)
        sweeps = min(sweeps * 3 // 2, 50_000)
    return course


PEERS = {
    "qap": ("quadratic_assignment", scipy_restarts),
    "maxcut": ("simulated annealing", simulated_annealing),
}


def race(cases, seeds):
    """The time until a cost is near the optimum, once compiled."""
    rows, ratios = [], []
    for name, problem, best in cases:
        fq.vqe.solve(problem, seed=0, rounds=1)
        ours, theirs = (
            statistics.median(
                solver(problem, Course(best, NEAR), seed, RACE_SECONDS).arrival
                for seed in range(seeds)
            )
            for solver in (vqe, scipy_restarts)
        )
        shown = [f"{t:.3f}" if t < RACE_SECONDS else f"over {RACE_SECONDS}" for t in (ours, theirs)]
        ratios.append(ours / theirs)
        rows.append([name, *shown, f"{ratios[-1]:.2f}"])
    headings = ["instance", "VQE", "quadratic_assignment", "ratio"]
    table(f"Median seconds to within {NEAR}%, of {seeds} seeds", headings, rows)
    print(f"\nGeometric mean: {statistics.geometric_mean(ratios):.2f}; the target is 1")


def quality(part, cases, seeds, courses):
    """The gap within a time limit, compilation included. It adds to ``courses``."""
    seconds, target, _ = QUALITY[part]
    rows, gaps = [], []
    for name, problem, best in cases:
        peer_name, peer = PEERS.get(problem.kind, ("none", None))
        ours, theirs = [], []
        for seed in range(seeds or (3 if name in REPEATED else 1)):
            jax.clear_caches()
            ours.append(vqe(problem, Course(best), seed, seconds))
            if peer:
                theirs.append(peer(problem, Course(best), seed, ours[-1].ended))
        courses[name] = {"VQE": ours, peer_name: theirs}
        gaps.append(statistics.fmean(course.gap for course in ours))
        rows.append([name, len(ours), *summary(ours), peer_name, *summary(theirs)])
    columns = ["gap", "worst", "reached at", "seconds"]
    table(f"{part}, in {seconds} s", ["instance", "seeds", *columns, "peer", *columns], rows)
    print(f"\nMean gap: {statistics.fmean(gaps):.2f}%; the target is {target}")


def summary(courses):
    if not courses:
        return "-", "-", "-", "-"
    final, reached, ended = np.mean([(c.gap, c.points[-1][0], c.ended) for c in courses], axis=0)
    worst = max(course.gap for course in courses)
    return f"{final:.2f}%", f"{worst:.2f}%", f"{reached:.2f}", f"{ended:.1f}"


def python(*arguments, cache):
    """The seconds that a new process takes, and its output."""
    start, environment = time.perf_counter(), os.environ | {"FEASVQC_CACHE_DIR": cache}
    output = subprocess.check_output([sys.executable, *map(str, arguments)], env=environment)
    return time.perf_counter() - start, output


def start_up():
    addition = ("-c", "import jax.numpy as jnp, optax; (jnp.ones(1) + 1).block_until_ready()")
    solving = ("-m", "feasvqc", "solve", ROOT / "examples" / "tour.csv")
    with tempfile.TemporaryDirectory() as cache:
        first, _ = python(*solving, cache=cache)
        times = [[python(*run, cache=cache)[0] for run in (solving, addition)] for _ in range(3)]
    again, bare = np.median(times, axis=0)
    row = [f"{value:.2f}" for value in (first, again, bare, again / bare)] + ["2.5"]
    table("Seconds for tour.csv", ["first run", "again", "one addition", "ratio", "target"], [row])


def time_limit():
    with tempfile.TemporaryDirectory() as folder:
        path, points = Path(folder) / "cities.csv", np.random.default_rng(0).random((1200, 2))
        path.write_text(
            "city,x,y\n" + "".join(f"c{i},{x},{y}\n" for i, (x, y) in enumerate(points))
        )
        seconds, _ = python("-m", "feasvqc", "solve", path, "--time-limit", 15, cache="")
    table("1,200 cities with --time-limit 15", ["seconds", "target"], [[f"{seconds:.1f}", 20]])


def sizes(plot):
    found = {
        unit: [json.loads(python("-c", SIZE_RUN, unit, size, cache="")[1]) for size in counts]
        for unit, counts in SIZES.items()
    }
    rows = [
        [f"{size} {unit}", f"{milliseconds:.1f}", f"{peak:.0f}"]
        for unit, counts in SIZES.items()
        for size, (milliseconds, peak) in zip(counts, found[unit], strict=True)
    ]
    table("Random instances, 200 rounds", ["size", "ms a round", "peak MB"], rows)
    if plot:
        figure, axes = panels(2)
        for column, (axis, label) in enumerate(zip(axes, ("ms a round", "peak MB"), strict=True)):
            for unit, counts in SIZES.items():
                axis.semilogx(counts, np.array(found[unit])[:, column], "o-", label=unit)
            axis.set(xlabel="size", ylabel=label, ylim=0)
        axes[0].legend(frameon=False)
        figure.savefig(FIGURES / "vqe_sizes.png", dpi=90)


def panels(count):
    import matplotlib.pyplot as plt

    rows = math.ceil(count / 2)
    figure, axes = plt.subplots(rows, 2, figsize=(8.5, 3 * rows), layout="constrained")
    return figure, axes.ravel()[:count]


def plot_gaps(courses):
    names = [name for name in PLOTTED if name in courses] or list(courses)[:3]
    figure, axes = panels(len(names))
    for axis, name in zip(axes, names, strict=True):
        for (solver, runs), style in zip(courses[name].items(), ("C0-", "C1--"), strict=True):
            for seed, course in enumerate(runs):
                seconds, gaps = zip(*course.points, (course.ended, course.gap), strict=True)
                axis.step(seconds, gaps, style, where="post", label=None if seed else solver)
        axis.set(title=name, xscale="log", xlabel="seconds, with compilation", ylabel="gap in %")
        axis.set_yscale("symlog", linthresh=0.1)
        axis.set_ylim(0, 100)
        axis.legend(frameon=False)
    figure.savefig(FIGURES / "vqe_gaps.png", dpi=90)


def main():
    parser = argparse.ArgumentParser(add_help=False)
    parser.add_argument("parts", nargs="*", default=PARTS, help=f"of {', '.join(PARTS)}")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="these instances of the parts")
    parser.add_argument("--seeds", type=int, help="for each instance")
    parser.add_argument("--qaplib", type=Path, help="a folder of QAPLIB's .dat and .sln files")
    options, courses = read_options(__doc__, [parser]), {}
    if unknown := set(options.parts) - set(PARTS):
        sys.exit(f"unknown parts: {', '.join(sorted(unknown))}")
    if options.quick:
        tiny = fq.QAP([[0, 3, 1], [3, 0, 2], [1, 2, 0]], [[0, 2, 1], [2, 0, 3], [1, 3, 0]])
        quality("qap", [("three facilities", tiny, 20)], 1, courses)
        quality("untuned-tsp", [("map-8-0", *generate("map-8-0"))], 1, courses)
        race([("three facilities", tiny, 20)], 1)
        return

    def cases(names):
        if names == UNTUNED_QAPS and options.qaplib is None:
            print("\nThe untuned QAPs are left out: they need --qaplib")
            return []
        sources = {UNTUNED_QAPS: partial(load_qaplib, options.qaplib), UNTUNED_TOURS: generate}
        chosen = [name for name in names.split() if not options.only or name in options.only]
        return [(name, *sources.get(names, load)(name)) for name in chosen]

    others = {"start": start_up, "limit": time_limit, "sizes": lambda: sizes(options.plot)}
    for part in options.parts:
        if part in others:
            others[part]()
        elif part == "race" and (chosen := cases(RACED) + cases(UNTUNED_QAPS)):
            race(chosen, options.seeds or 3)
        elif part in QUALITY and (chosen := cases(QUALITY[part][2])):
            quality(part, chosen, options.seeds, courses)
            if options.plot:
                plot_gaps(courses)


if __name__ == "__main__":
    main()
