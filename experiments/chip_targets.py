"""Routed gates and right shots on fake IBM back ends, under each enforce.

    python experiments/chip_targets.py [--quick]

It needs the qiskit extra, and no account. Aer simulates each back end's noise shot by shot, since
its quicker shot branching leaves out the errors of measurement. A circuit is trained in closed
form, and a shot is right if it gives the trained solution. "Plugin" is the same lean circuit as the
plugin routes it by default, over five seeds.
"""

from statistics import mean

import numpy as np
import pennylane as qp
from _report import read_options, table
from qiskit import qasm2
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeGuadalupeV2, FakeTorino

import feasvqc as fq

SHOTS, SEEDS = 500, 5
rng = np.random.default_rng(0)
PROBLEMS = {
    "Assignment, 3x4": fq.Assignment(rng.integers(1, 20, (3, 4))),
    "Shifts, 2x4": fq.ShiftScheduling(rng.integers(1, 20, (2, 4)), rng.integers(1, 20, 4)),
    "Facilities, 2x3": fq.FacilityLocation(rng.integers(1, 20, (2, 3)), rng.integers(1, 20, 3)),
    "Tour of 4": fq.TSP(rng.integers(1, 20, (4, 4))),
}


def device(simulator, wires, seed):
    seeding = {"seed_transpiler": seed, "simulator": {"seed_simulator": seed}}
    return qp.device("qiskit.remote", wires=wires, backend=simulator, **seeding)


def right(trained, counts):
    """The share of the shots that give the trained solution."""
    decode = trained.formulation.decode
    hits = sum(count for key, count in counts.items() if decode(key[::-1]) == trained.solution)
    return hits / sum(counts.values())


def by_the_plugin(trained, simulator, shots, seeds):
    """The circuits share a job, since Aer takes seconds to read a large noise model."""
    form = trained.formulation
    circuit = qasm2.loads(fq.export(trained, work_qubits=0))
    devices = (device(simulator, form.ansatz.num_wires, seed) for seed in range(seeds))
    routed = [chip.compile_circuits([circuit])[0] for chip in devices]
    result = simulator.run(routed, shots=shots // seeds, seed_simulator=0).result()
    return mean(right(trained, result.get_counts(seed)) for seed in range(seeds))


def figures(trained, simulator, shots, seeds):
    """The routed gates, and the predicted, right and plugin's shares."""
    form = trained.formulation
    chip = device(simulator, form.ansatz.num_wires, 0)
    routed = fq.resources(form, device=chip).routed
    hardware = fq.vqe.measure(trained, chip, shots).hardware
    assert hardware.routed == routed
    ours, plugin = right(trained, hardware.counts), by_the_plugin(trained, simulator, shots, seeds)
    return routed.two_qubit_gates, routed.error_free_share, ours, plugin


def feasible_at_first(form):
    """The feasible share of the untrained circuit, without noise."""
    shots = form.ansatz.sample(form.ansatz.uniform_params(), 4000, seed=0)
    return mean(form.decode(bits) is not None for bits in shots)


def main(quick):
    backends = [FakeGuadalupeV2()] if quick else [FakeTorino(), FakeGuadalupeV2()]
    names = ["Tour of 4"] if quick else PROBLEMS
    shots, seeds = (100, 1) if quick else (SHOTS, SEEDS)
    trained = {
        (name, enforce): fq.vqe.solve(PROBLEMS[name].formulate("one-hot", enforce), seed=0)
        for name in names
        for enforce in (("rows",) if quick else ("all", "rows", "none"))
    }
    shares = []

    def rows(simulator):
        for (name, enforce), result in trained.items():
            gates, *found = figures(result, simulator, shots, seeds)
            shares.append(found)
            cnots = fq.resources(result.formulation).vqe.cnots
            cells = *found, feasible_at_first(result.formulation)
            yield name, enforce, cnots, gates, *(f"{share:.2f}" for share in cells)

    for backend in backends:
        simulator = AerSimulator.from_backend(backend, method="statevector")
        headings = "CNOTs", "Routed", "Predicted", "Right", "Plugin", "Feasible, untrained"
        table(backend.name, ("Problem", "enforce", *headings), rows(simulator))
    predicted, ours, plugin = np.transpose(shares)
    misses = abs(predicted - ours)
    means = misses.mean(), misses.max(), ours.mean(), plugin.mean()
    headings = "Mean miss", "Worst miss", "Mean right", "Mean plugin"
    table("Over all rows", headings, [[f"{value:.3f}" for value in means]])


if __name__ == "__main__":
    main(read_options(__doc__).quick)
