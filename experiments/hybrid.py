"""The hybrid solver on public instances, each method beside its control.

    python experiments/hybrid.py [--parts gas ...] [--seeds 3] [--jobs 2]

A control solves as many windows with as many shots, on the untrained ansatz. It runs on the same
back end where that has noise, and is emulated otherwise. The part `chip` needs the qiskit extra,
and no account. The part `overhead` times a window outside the device.
"""

import argparse
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pennylane as qp
from _instances import gap, load
from _report import read_options, table

import feasvqc as fq

SEVEN = "nug20", "berlin52", "cap71", "OR5x100-0", "scp41", "C125-9", "g05_60"
THREE = "gr17", "nug12", "pet7"
LIGHTNING = {"device": "lightning.qubit", "max_qubits": 16, "time_limit": 300}
SPARSE = {"device": "feasvqc.sparse", "max_qubits": 100, "oracle": "arithmetic", "time_limit": 300}
PARTS = {
    "gas": ("gas", SEVEN, {"max_qubits": 100, "oracle": "dictionary", "time_limit": 60}),
    "vqe": ("vqe", SEVEN, LIGHTNING),
    "trained": ("vqe", THREE, LIGHTNING | {"train_on_device": True}),
    "gates": ("gas", THREE, SPARSE),
    "chip": ("vqe", ("tour.csv",), {"max_qubits": 16, "max_gates": 300}),
}


def instance(name):
    if name != "tour.csv":
        return load(name)
    tour = fq.load(Path(__file__).resolve().parents[1] / "examples" / name, "tsp")
    return tour, held_karp(tour.distance)


def held_karp(distance):
    """The length of the shortest tour, by dynamic programming over sets of cities."""
    count = len(distance) - 1
    shortest, bits = np.full((2**count, count), np.inf), 1 << np.arange(count)
    shortest[bits, range(count)] = distance[0, 1:]
    for visited in range(1, 2**count):
        (new,) = np.nonzero(~visited & bits)
        onward = (shortest[visited, :, None] + distance[1:, 1 + new]).min(axis=0)
        shortest[visited | bits[new], new] = onward
    return (shortest[-1] + distance[1:, 0]).min()


def fake_chip(seed):
    from qiskit_ibm_runtime.fake_provider import FakeGuadalupeV2

    return qp.device("qiskit.remote", wires=16, backend=FakeGuadalupeV2(), seed_transpiler=seed)


def one_run(part, name, seed, changes):
    (method, _, options), (problem, best) = PARTS[part], instance(name)
    chip = {"device": fake_chip(seed)} if part == "chip" else {}
    options = options | chip | changes | {"seed": seed}
    result = fq.hybrid.solve(problem, method, **options)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    options |= {"device": None, "max_windows": result.windows, "time_limit": None} | chip
    control = fq.hybrid.solve(problem, "random", **options)
    spent = result.windows, result.jobs, result.qubits, result.gates, result.seconds, megabytes
    return gap(result.cost, best), gap(control.cost, best), *spent


def gaps(part, names, seeds, jobs, changes):
    runs = [(part, name, seed, changes) for name in names for seed in range(seeds)]
    with ProcessPoolExecutor(jobs, get_context("spawn")) as pool:
        found = np.array([*pool.map(one_run, *zip(*runs, strict=True))])

    def row(label, own):
        means = (f"{mean:.2f}%" for mean in own[:, :2].mean(axis=0))
        return label, *means, *map(round, own[:, 2:].max(axis=0).tolist())

    headings = "", "Mean gap", "Control", "Most windows", "Jobs", "Qubits", "Gates", "Seconds", "MB"
    rows = [*map(row, names, np.split(found, len(names))), row("all", found)]
    table(part, headings, rows)


def outside_the_device(name, windows):
    """Milliseconds for each window, after the first round."""
    device, spent, clock = qp.device("lightning.qubit", seed=0), [], []
    execute = device.execute

    def timed(*arguments, **options):
        begun, replies = time.perf_counter(), execute(*arguments, **options)
        spent.append(time.perf_counter() - begun)
        return replies

    def note(progress):
        if progress.steps:
            clock.append((progress.seconds - sum(spent), progress.steps))

    device.execute = timed
    options = {"max_qubits": 20, "max_windows": windows, "seed": 0, "callback": note}
    fq.hybrid.solve(load(name)[0], "vqe", device=device, **options)
    seconds, steps = np.subtract(clock[-1], clock[0])
    return name, f"{1000 * seconds / steps:.1f}"


def main():
    parser = argparse.ArgumentParser(add_help=False)
    every = [*PARTS, "overhead"]
    parser.add_argument("--parts", nargs="+", choices=every, default=every)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--jobs", type=int, default=1)
    options = read_options(__doc__, [parser])
    if options.quick:
        return gaps("vqe", ["tour.csv"], 1, 1, {"device": None, "max_windows": 300})
    for part in options.parts:
        if part == "overhead":
            rows = [outside_the_device(name, 200) for name in ("berlin52", "dsj1000")]
            table("Outside the device", ["", "Milliseconds a window"], rows)
        else:
            gaps(part, PARTS[part][1], options.seeds, options.jobs, {})


if __name__ == "__main__":
    main()
