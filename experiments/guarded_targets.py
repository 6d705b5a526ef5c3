"""General models, beside HiGHS, Local-MIP and penalties.

    python experiments/guarded_targets.py [--parts targets ...] [--only models/ lseu ...] [--jobs 2]

Parts:
    targets   the defaults, for each of --seeds: the mean gap, and the most seconds and memory.
              Those cover reading, formulating and solving.
    highs     HiGHS on one thread, for as long as that, or for --seconds.
    localmip  the same for Local-MIP, which is installed apart: pip install localmip.
    penalty   VQE with enforce="none", for the same time.
    ablation  the guarded trainer without each of its parts, at --rounds rounds.
    scaling   the cost of a shot on random sparse models of 1,000 and 10,000 variables.

Each run has a process of its own.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import highspy
import numpy as np
from _instances import gap, listed
from _instances import load as load_listed
from _report import table
from scipy import sparse
from scipy.optimize import LinearConstraint

import feasvqc as fq

PARTS = ("targets", "highs", "localmip", "penalty", "ablation", "scaling")
GROUPS = ("mknap", "qkp", "gap", "mis", "setcover", "setpartition", "miplib3", "models")
ABLATED = ("OR30x100", "brock400", "scpa1", "c05100", "lot_sizing")
VARIANTS = {
    "All parts": {},
    "No gradient steps": {"step_size": 0},
    "No multipliers": {"multipliers": False},
    "No incumbents": {"incumbents": False},
}
GRACE = 15  # seconds past its limit, after which a peer is ended


def best_known():
    """By each instance's group and name."""
    groups = {name: row["file"].parent.name for name, row in listed().items()}
    groups |= {"lseu": "miplib3", "enigma": "models"}
    best = {
        f"{groups[name]}/{name}": float(row["optimum"])
        for name, row in listed().items()
        if groups[name] in GROUPS
    }
    return best | {"cases/roster": 109, "cases/unrounded": 142.419}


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
    return load_listed(name.split("/")[1])[0]


def as_program(problem):
    """The `BinaryProgram` behind a named problem."""
    return problem if isinstance(problem, fq.BinaryProgram) else problem.program


def ours(name, seed):
    form = load(name).formulate()
    result = fq.vqe.solve(form, seed=seed)
    ansatz = "propagating" if form.options.get("propagate") else form.ansatz.name
    return {"ansatz": ansatz, "feasible": 1 - result.infeasible_share, "cost": result.cost}


def in_highs(problem):
    """Each product of two bits becomes a variable, bounded by both and by their sum."""
    stated, solver = fq.BinaryProgram.arguments(problem), highspy.Highs()
    solver.silent()
    columns = [solver.addIntegral(*bounds) for bounds in problem.bounds]
    columns += [solver.addVariable(*bounds) for bounds in stated.get("continuous", {}).values()]
    named = dict(zip([*problem.variables, *stated.get("continuous", ())], columns, strict=True))
    for _, row, lower, upper in problem.constraints:
        solver.addRow(lower, upper, len(row), [named[v].index for v in row], list(row.values()))
    sign = -1 if problem.maximize else 1
    for term, value in stated["objective"]:
        if len(term) == 1:
            solver.changeColCost(term[0], sign * value)
        elif term:
            product, factors = solver.addVariable(0, 1, sign * value), [columns[j] for j in term]
            if sign * value < 0:
                solver.addConstrs(product <= factor for factor in factors)
            else:
                solver.addConstr(product >= solver.qsum(factors) - len(term) + 1)
    return solver


def highs(name, seconds):
    problem = as_program(load(name))
    solver = in_highs(problem)
    for option, value in {"time_limit": float(seconds), "mip_rel_gap": 0.0}.items():
        solver.setOptionValue(option, value)
    solver.run()
    return checked(problem, solver.getSolution().col_value)


def localmip(name, seconds):
    import localmip_py

    problem, solver = as_program(load(name)), localmip_py.LocalMIP()
    with tempfile.TemporaryDirectory() as folder:
        in_highs(problem).writeModel(path := f"{folder}/model.mps")
        solver.set_model_file(path)
        solver.set_sol_path(found := f"{folder}/model.sol")
        solver.set_time_limit(seconds)
        solver.run()
        lines = Path(found).read_text().splitlines()[1:] if solver.is_feasible() else []
    values = {column: float(value) for column, value in map(str.split, lines)}
    return checked(problem, [values.get(f"c{j}", 0) for j in range(len(problem.variables))])


def checked(problem, values):
    """The cost of a peer's integers, if they are feasible."""
    solution = np.round(values[: len(problem.variables)])
    return {"cost": problem.cost(solution) if problem.is_feasible(solution) else None}


def penalty(name, seconds, seed):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        form = load(name).formulate(enforce="none")
    return {"cost": fq.vqe.solve(form, seed=seed, time_limit=seconds).cost}


def ablation(name, rounds, seeds):
    problem = load(name)
    form, effort = problem.formulate(ansatz="guarded"), {"rounds": rounds}
    if not form.always_feasible:
        form, effort = problem.formulate(propagate=True), effort | {"shots": 16, "steps": 3}
    trainers = [fq.vqe.GuardedDescent(**effort, **changes) for changes in VARIANTS.values()]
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
        cells, seconds = [name, f"{best[name]:.10g}"], options.seconds or 30
        if "targets" in options.parts:
            runs = [apart("ours", name, seed) for seed in range(options.seeds)]
            own = {key: [run[key] for run in runs] for key in runs[0]}
            seconds = options.seconds or max(own["seconds"])
            cells += [own["ansatz"][0], percent(own["cost"], best[name])]
            cells += [f"{np.mean(own['feasible']):.0%}", f"{max(own['seconds']):.0f}"]
            cells.append(max(own["MB"]))
        for part, more in (("highs", ()), ("localmip", ()), ("penalty", (0,))):
            if part in options.parts:
                peer = apart(part, name, seconds, *more, limit=seconds + GRACE)
                if "failure" in peer:
                    cells += [peer["failure"], ""]
                else:
                    cells += [percent([peer["cost"]], best[name]), f"{peer['seconds']:.0f}"]
        return cells

    headings = ["Instance", "Best known"]
    if "targets" in options.parts:
        headings += ["Ansatz", "Gap", "Feasible shots", "Seconds", "MB"]
    peers = {"highs": "HiGHS", "localmip": "Local-MIP", "penalty": "Penalties"}
    for part in filter(options.parts.__contains__, peers):
        headings += [peers[part], f"{peers[part]}, s"]
    table("Gaps", headings, pool.map(row, names), options.csv)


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
    parser.add_argument("--rounds", type=int, default=1000, help="of the ablation")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--csv", help="a file for the table of gaps")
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
        if {"targets", "highs", "localmip", "penalty"}.intersection(options.parts):
            compare(matching(options.only or [""]), best, options, pool)
        if "ablation" in options.parts:
            ablate(matching(options.only or ABLATED), best, options, pool)
    if "scaling" in options.parts:
        scale([1000, 10_000], 2560, apart)


if __name__ == "__main__":
    main()
