"""The guarded ansatz on models with many coupled constraints, beside HiGHS and penalties.

    python experiments/guarded_targets.py [--parts targets ...] [--only mknap lseu ...] [--jobs 2]

Parts:
    targets   the defaults. Seconds and peak memory cover reading, formulating and solving.
    highs     HiGHS on one thread, for as long as the defaults took, or for --seconds.
    penalty   VQE with enforce="none", for the same time.
    ablation  the guarded trainer without each of its parts, at --rounds rounds.
    scaling   the cost of a shot on random sparse models of 1,000 and 10,000 variables.

Each run has a process of its own. A run of the defaults takes up to about 35 s.
"""

import argparse
import csv
import json
import resource
import subprocess
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from _instances import DATA, KINDS, gap
from _report import table
from scipy import sparse
from scipy.optimize import LinearConstraint, milp

import feasvqc as fq

PARTS = ("targets", "highs", "penalty", "ablation", "scaling")
GROUPS = ("mknap", "qkp", "gap", "mis", "setcover", "setpartition", "miplib3")
ABLATED = ("OR30x100", "c05100", "brock400", "scpa1", "p0201")
VARIANTS = {
    "All parts": {},
    "No gradient steps": {"step_size": 0},
    "No multipliers": {"multipliers": False},
    "No incumbents": {"incumbents": False},
}
GRACE = 15  # seconds past its limit, after which a peer is ended


def best_known():
    with (DATA / "coupled" / "optima.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["file"].split("/")[0] in GROUPS]
    listed = {row["file"]: float(row["optimum"]) for row in rows}
    return listed | {"miplib3/lseu": 1120, "cases/roster": 109, "cases/unrounded": 142.419}


def roster():
    """6 nurses and 11 days, with 3 on duty a day, each on at most 3 of any 5 days."""
    days = np.kron(np.ones(6), np.eye(11))
    spells = np.kron(np.eye(6), [[i <= day < i + 5 for day in range(11)] for i in range(7)])
    rows = [LinearConstraint(days, 3, 3), LinearConstraint(spells, ub=3)]
    return fq.BinaryProgram(np.random.default_rng(0).integers(1, 9, 66), rows)


def load(name):
    if name == "cases/roster":
        return roster()
    if name == "cases/unrounded":
        weights, values = np.random.default_rng(0).random((2, 40)) * 10
        return fq.Knapsack(values, weights, weights.sum() / 2)
    path = DATA / "lp" / "lseu.mps" if name == "miplib3/lseu" else DATA / "coupled" / name
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fq.InputWarning)
        return fq.load(path, KINDS.get(name.split("/")[0]))


def as_program(problem):
    """The `BinaryProgram` behind a named problem."""
    return problem if isinstance(problem, fq.BinaryProgram) else problem.program


def ours(name, seed):
    problem = load(name)
    began = time.perf_counter()
    form = problem.formulate()
    choosing = time.perf_counter() - began
    result = fq.vqe.solve(form, seed=seed)
    found = {"ansatz": form.ansatz.name, "feasible": 1 - result.infeasible_share}
    return found | {"cost": result.cost, "choosing": choosing}


def highs(name, seconds):
    """Each product of two variables becomes a variable, bounded by both and by their sum."""
    problem = as_program(load(name))
    number = {variable: index for index, variable in enumerate(problem.variables)}
    rows = [
        ({number[variable]: value for variable, value in row.coefficients.items()}, *row[2:])
        for row in problem.constraints
    ]
    sign, cost = -1 if problem.maximize else 1, [0.0] * len(number)
    for term, value in problem.objective.expand().terms.items():
        if len(term) == 1:
            cost[term[0]] = sign * value
        elif term:
            product = len(cost)
            cost.append(sign * value)
            if cost[product] < 0:
                rows += [({product: 1, factor: -1}, -np.inf, 0) for factor in term]
            else:
                rows.append(({product: -1, **dict.fromkeys(term, 1)}, -np.inf, len(term) - 1))
    matrix = sparse.dok_array((len(rows), len(cost)))
    for index, (coefficients, _, _) in enumerate(rows):
        for column, value in coefficients.items():
            matrix[index, column] = value
    _, lower, upper = zip(*rows, strict=True)
    found = milp(
        cost,
        constraints=LinearConstraint(matrix.tocsr(), lower, upper),
        integrality=np.arange(len(cost)) < len(number),
        bounds=(0, 1),
        options={"time_limit": seconds, "mip_rel_gap": 0},
    )
    return {"cost": None if found.x is None else problem.cost(found.x[: len(number)].round())}


def penalty(name, seconds, seed):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        form = load(name).formulate(enforce="none")
    return {"cost": fq.vqe.solve(form, seed=seed, time_limit=seconds).cost}


def ablation(name, rounds, seeds):
    form = load(name).formulate(ansatz="guarded")
    trainers = [fq.vqe.GuardedDescent(rounds=rounds, **changes) for changes in VARIANTS.values()]
    runs = [[fq.vqe.solve(form, trainer=t, seed=seed) for seed in range(seeds)] for t in trainers]
    return {"costs": [[result.cost for result in results] for results in runs]}


def scaling(size, shots):
    """Packing rows of 10 nonzeros, one for each variable."""
    rng = np.random.default_rng(0)
    columns = np.concatenate([rng.choice(size, 10, replace=False) for _ in range(size)])
    entries = rng.integers(1, 100, len(columns)), (np.arange(size).repeat(10), columns)
    rows = LinearConstraint(sparse.csr_array(entries, shape=(size, size)), ub=200)
    began = time.perf_counter()
    problem = fq.BinaryProgram(rng.integers(1, 100, size), rows, maximize=True)
    ansatz = problem.formulate(ansatz="guarded").ansatz
    built = time.perf_counter()
    params = ansatz.uniform_params()
    ansatz.sample(params, 1, seed=0)
    compiled = time.perf_counter()
    ansatz.sample(params, shots, seed=1)
    each = (time.perf_counter() - compiled) / shots
    return {"qubits": ansatz.num_wires, "building": built - began, "shot": each}


def measured(function, *arguments):
    began = time.perf_counter()
    found = globals()[function](*arguments)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    return found | {"seconds": time.perf_counter() - began, "MB": peak}


def apart(*job, limit=None):
    """`measured` in a new process. A peer that overruns, or is refused, has no cost."""
    command = [sys.executable, __file__, "--job", json.dumps(job)]
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=limit, check=False)
    except subprocess.TimeoutExpired:
        return {"failure": "out of time"}
    if done.returncode and limit is None:
        raise RuntimeError(done.stderr)
    return {"failure": "failed"} if done.returncode else json.loads(done.stdout.splitlines()[-1])


def percent(costs, best):
    if None in costs:
        return "none feasible"
    return f"{np.mean([gap(cost, best) for cost in costs]):.2f}%"


def compare(names, best, options, pool):
    def row(name):
        cells, own, seconds = [name, f"{best[name]:g}"], None, options.seconds or 30
        if "targets" in options.parts:
            own = apart("ours", name, options.seed)
            seconds = options.seconds or own["seconds"]
            cells += [own["ansatz"], f"{own['choosing']:.1f}", percent([own["cost"]], best[name])]
            cells += [f"{own['feasible']:.0%}", f"{own['seconds']:.0f}", own["MB"]]
            gaps.setdefault(name.split("/")[0], []).append(gap(own["cost"], best[name]))
        for part, more in (("highs", ()), ("penalty", (options.seed,))):
            if part in options.parts:
                peer = apart(part, name, seconds, *more, limit=seconds + GRACE)
                if "failure" in peer:
                    cells.append(peer["failure"])
                else:
                    cells.append(f"{percent([peer['cost']], best[name])}, {peer['seconds']:.0f} s")
        return cells

    gaps, headings = {}, ["Instance", "Best known"]
    if "targets" in options.parts:
        headings += ["Ansatz", "Choice, s", "Gap", "Feasible shots", "Seconds", "MB"]
    peers = {"highs": "HiGHS", "penalty": "Penalties"}
    headings += [heading for part, heading in peers.items() if part in options.parts]
    table("Gaps", headings, pool.map(row, names))
    if gaps:
        means = [(group, f"{np.mean(values):.2f}%") for group, values in gaps.items()]
        table("By group", ["Group", "Mean gap"], means)


def ablate(names, best, options, pool):
    def row(name):
        found = apart("ablation", name, options.rounds, options.seeds)
        return [name, *(percent(costs, best[name]) for costs in found["costs"])]

    title = f"Mean gap of {options.seeds} seeds after {options.rounds:,} rounds"
    table(title, ["Instance", *VARIANTS], pool.map(row, names))


def scale(sizes, shots, run):
    def row(size):
        found = run("scaling", size, shots)
        times = f"{found['building']:.1f}", f"{1e6 * found['shot']:.0f}"
        return [size, 10 * size, found["qubits"], *times, found["MB"]]

    headings = ["Variables", "Nonzeros", "Qubits", "Building, s", "A shot, µs", "MB"]
    table("Scaling", headings, map(row, sizes))


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--only", nargs="+", help="groups, or parts of the files' names")
    parser.add_argument("--jobs", type=int, default=1, help="runs at a time")
    parser.add_argument("--seconds", type=float, help="the peers' limit, in place of our time")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--rounds", type=int, default=1000, help="of the ablation")
    parser.add_argument("--seeds", type=int, default=3, help="of the ablation")
    parser.add_argument("--quick", action="store_true", help="a small run, which reads no file")
    parser.add_argument("--job", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.job:
        print(json.dumps(measured(*json.loads(options.job))))
        return
    if options.quick:
        cells = ["cases/roster", percent([highs("cases/roster", 5)["cost"]], 109)]
        table("Gaps", ["Instance", "HiGHS"], [cells])
        scale([30], 10, measured)
        return

    best = best_known()

    def matching(parts):
        return [name for name in best if any(part in name for part in parts)]

    with ThreadPoolExecutor(options.jobs) as pool:
        if {"targets", "highs", "penalty"}.intersection(options.parts):
            compare(matching(options.only or [""]), best, options, pool)
        if "ablation" in options.parts:
            ablate(matching(options.only or ABLATED), best, options, pool)
    if "scaling" in options.parts:
        scale([1000, 10_000], 2560, apart)


if __name__ == "__main__":
    main()
