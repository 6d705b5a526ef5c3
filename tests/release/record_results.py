"""Save a result for every problem and method. Run this on a released commit.

PYTHONPATH=tests python tests/release/record_results.py FOLDER

``energies.json`` holds the energy of each result's circuit on Lightning.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pennylane as qp
from scipy.optimize import LinearConstraint

import feasvqc as fq
from cases import all_bits, circuit_probabilities
from release.interface import routing


def problems():
    rng = np.random.default_rng(0)

    def draw(*shape):
        return rng.integers(1, 10, shape)

    edges = [(0, 1), (1, 2), (0, 2), (2, 3)]
    rows = [
        {"name": "load", "coefficients": {"a": 2, "b": 3, "c": 1}, "upper": 6},
        {"name": "need", "coefficients": {"a": 1, "c": 1}, "lower": 1},
    ]
    terms = {(0, 0): 1, (0,): -4, (1, 2): -3, (1,): 1}
    return [
        fq.Assignment(draw(3, 4), jobs=["cut", "sew", "pack"]),
        fq.ShiftScheduling(draw(2, 3), draw(3)),
        fq.FacilityLocation(draw(3, 2), draw(2)),
        fq.QAP(draw(4, 4), draw(4, 4)),
        fq.TSP(draw(4, 4), cities=list("ABCD")),
        fq.GraphColoring(edges, 3),
        fq.MaxCut([(u, v, int(draw(1)[0])) for u, v in edges]),
        fq.NumberPartition(draw(5)),
        fq.Knapsack(draw(5), draw(5), 12),
        fq.BinaryProgram(terms, rows, variables=list("abc"), bounds=[(0, 2), (0, 1), (0, 1)]),
        fq.IndependentSet(edges, weights=draw(4)),
        fq.SetCover({"mill": [0, 1], "pier": [1, 2], "gate": [2], "yard": [0]}, costs=draw(4)),
        fq.GeneralizedAssignment(draw(3, 2), usage=[2, 2, 3], capacity=[4, 5]),
        fq.Assignment(draw(2, 3)).with_objective(fq.Polynomial({(0,): 4, (1, 3): -6})),
        routing(draw(4, 4).tolist(), [0, 2, 3, 2], 5),
    ]


def formulations():
    """The ansätze that are no problem's default."""
    kinds = {problem.kind: problem for problem in problems()}
    for kind in ("knapsack", "binary", "generalized-assignment"):
        yield f"{kind}-guarded", kinds[kind].formulate(ansatz="guarded")
    yield "tsp-one-hot", kinds["tsp"].formulate("one-hot")
    yield "qap-ascending", kinds["qap"].formulate("ascending")
    yield "facility-rows", kinds["facility"].formulate(enforce="rows")
    once = LinearConstraint(
        [[1, 1, 0, 0, 0], [0, 0, 1, 1, 0], [1, 0, 1, 0, 0], [0, 1, 0, 1, 0]], 1, 1
    )
    yield "binary-hand-built", fq.BinaryProgram([3, 1, 4, 1, -5], once).formulate()
    yield "custom-function", kinds["assignment"].with_objective(max).formulate()


def results():
    for problem in problems():
        trained = fq.vqe.solve(problem, seed=0, rounds=3)
        yield f"{problem.kind}-vqe", trained
        yield f"{problem.kind}-gas", fq.gas.solve(problem, seed=0)
        yield f"{problem.kind}-qaoa", fq.qaoa.solve(problem, layers=2, seed=0, shots=50)
        # General angles, on wires that training has relabelled.
        angles = np.random.default_rng(1).uniform(0.4, 2.7, len(trained.params))
        spsa = {"gradient": "spsa", "steps": 2, "shots": 20, "seed": 0}
        yield f"{problem.kind}-general", fq.vqe.solve(trained, params=angles, **spsa)
    for name, form in formulations():
        angles = np.random.default_rng(1).uniform(0.4, 2.7, form.ansatz.num_params)
        yield f"{name}-vqe", fq.vqe.solve(form, params=angles, **spsa)
        yield f"{name}-gas", fq.gas.solve(form, seed=0)
    assignment, program = problems()[0], problems()[9]
    yield "assignment-arithmetic", fq.gas.solve(assignment, oracle="arithmetic", seed=0)
    for encoding, enforce in [("gray", "all"), ("even-weight", "rows"), ("descending", "none")]:
        form = assignment.formulate(encoding, enforce)
        yield f"assignment-{encoding}", fq.vqe.solve(form, **spsa)
    yield "binary-penalties", fq.vqe.solve(program.formulate(enforce="none"), **spsa)
    yield "assignment-layered", fq.vqe.solve(fq.vqe.layered(assignment, 2), **spsa)
    yield "assignment-trained-gas", fq.gas.solve(assignment, params=np.full(6, 1.1), seed=0)


def is_function(form):
    try:
        form.hamiltonian()
    except ValueError:
        return True
    return False


def on_lightning(result):
    """The mean energy of a result's circuit. For a function, a weighted sum of the wires."""
    form = result.formulation
    if is_function(form):
        params = getattr(result, "start_params", result.params)
        params = form.ansatz.uniform_params() if params is None else params
        wires = np.arange(form.ansatz.num_wires)
        return float(circuit_probabilities(form, params) @ all_bits(len(wires)) @ wires**2)

    @qp.qnode(qp.device("lightning.qubit", wires=form.ansatz.num_wires))
    def circuit():
        if result.method == "qaoa":
            fq.qaoa.circuit(form, result.params, start_params=result.start_params)
        else:
            form.ansatz(form.ansatz.uniform_params() if result.params is None else result.params)
        return qp.expval(form.hamiltonian())

    return float(circuit())


if __name__ == "__main__":
    folder, energies = Path(sys.argv[1]), {}
    for name, result in results():
        result.save(folder / "results" / f"{name}.json")
        energies[name] = on_lightning(result)
    (folder / "energies.json").write_text(json.dumps(energies, indent=0) + "\n")
