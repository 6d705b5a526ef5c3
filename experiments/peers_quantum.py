"""Race Qiskit Optimization and PennyLane's QAOA on the same small problems.

Every method runs gates on a simulator. The peers get the textbook penalty model, with the weight
that Qiskit Optimization chooses. Shares are of the final circuit's shots for the variational
methods, and of the runs' answers for the Grover searches.
"""

import multiprocessing
import time
import warnings

import numpy as np
import pennylane as qp
from _report import read_options, table
from qiskit.transpiler import generate_preset_pass_manager
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2
from qiskit_optimization import QuadraticProgram
from qiskit_optimization.algorithms import GroverOptimizer, MinimumEigenOptimizer
from qiskit_optimization.converters import QuadraticProgramToQubo
from qiskit_optimization.minimum_eigensolvers import QAOA
from qiskit_optimization.optimizers import COBYLA
from qiskit_optimization.utils import algorithm_globals

import feasvqc as fq

SHOTS, LAYERS, DEVICE = 1000, 3, "lightning.qubit"
PROBLEMS = {
    "assignment 3x3": (fq.Assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]]), 5),
    "QAP of 3": (fq.QAP([[0, 3, 1], [3, 0, 2], [1, 2, 0]], [[0, 2, 1], [2, 0, 3], [1, 3, 0]]), 20),
}


def qubo(form):
    """The problem as Qiskit's penalty model, on the wires of our one-hot formulation."""
    grid = np.arange(form.ansatz.num_wires).reshape(2 * [round(form.ansatz.num_wires**0.5)])
    program, terms = QuadraticProgram(), form.objective.terms
    program.binary_var_list(grid.size)
    linear = {term[0]: value for term, value in terms.items() if len(term) == 1}
    program.minimize(linear=linear, quadratic={t: v for t, v in terms.items() if len(t) == 2})
    for line in (*grid, *grid.T):
        program.linear_constraint(dict.fromkeys(line.tolist(), 1), "==", 1)
    return QuadraticProgramToQubo().convert(program)


def by_cost(form, outcomes):
    """The share of each feasible cost among (bits, share) pairs."""
    shares = {}
    for bits, share in outcomes:
        if (solution := form.decode(bits)) is not None:
            cost = form.problem.cost(solution)
            shares[cost] = shares.get(cost, 0) + share
    return shares


def aer(seed):
    passes = generate_preset_pass_manager(1, backend=AerSimulator())
    algorithm_globals.random_seed = seed
    return {"sampler": SamplerV2(default_shots=SHOTS, seed=seed), "pass_manager": passes}


def qiskit_grover(form, seed):
    """It does not size its register, so it gets the least width that holds every difference."""
    model, wires = qubo(form), form.ansatz.num_wires
    values = [model.objective.evaluate(bits) for bits in map(list, np.ndindex(*[2] * wires))]
    width = int(np.ptp(values)).bit_length() + 1
    answer = GroverOptimizer(width, num_iterations=3, **aer(seed)).solve(model)
    return wires + width, by_cost(form, [(answer.x, 1)])


def qiskit_qaoa(form, seed):
    solver = QAOA(optimizer=COBYLA(maxiter=200), reps=LAYERS, **aer(seed))
    samples = MinimumEigenOptimizer(solver).solve(qubo(form)).samples
    return form.ansatz.num_wires, by_cost(form, [(s.x, s.probability) for s in samples])


def pennylane_qaoa(form, seed):
    ising, wires = qubo(form).to_ising()[0], range(form.ansatz.num_wires)
    words = [qp.pauli.string_to_pauli_word(str(pauli)[::-1]) for pauli in ising.paulis]
    cost = qp.Hamiltonian(ising.coeffs.real / abs(ising.coeffs).max(), words)

    def circuit(angles, measure):
        for wire in wires:
            qp.Hadamard(wire)
        for gamma, beta in angles:
            qp.qaoa.cost_layer(gamma, cost)
            qp.qaoa.mixer_layer(beta, qp.qaoa.x_mixer(wires))
        return measure()

    run, optimizer = (
        qp.QNode(circuit, qp.device(DEVICE, wires=wires, seed=seed)),
        qp.AdamOptimizer(0.05),
    )
    angles = qp.numpy.array(np.random.default_rng(seed).uniform(0, 0.5, (LAYERS, 2)) * [1, -1])
    for _ in range(60):
        angles = optimizer.step(lambda a: run(a, lambda: qp.expval(cost)), angles)
    counts = qp.set_shots(run, SHOTS)(angles, qp.counts)
    return len(wires), by_cost(form, [(str(bits), n / SHOTS) for bits, n in counts.items()])


def sampled(result):
    return result.qubits, {cost: count / SHOTS for cost, count in result.samples}


def our_gas(form, seed):
    result = fq.gas.solve(form, seed=seed, device=DEVICE)
    return result.qubits, {result.cost: 1}


def our_vqe(form, seed):
    trained = fq.vqe.solve(form, seed=seed, device=DEVICE, shots=SHOTS)
    return sampled(fq.vqe.measure(trained, DEVICE, SHOTS, seed=seed + 1))


def our_qaoa(form, seed):
    return sampled(fq.qaoa.solve(form, layers=LAYERS, seed=seed, device=DEVICE))


METHODS = {
    "feasvqc GAS": our_gas,
    "Qiskit GroverOptimizer": qiskit_grover,
    "feasvqc VQE, on shots": our_vqe,
    "feasvqc QAOA": our_qaoa,
    "Qiskit QAOA, COBYLA": qiskit_qaoa,
    "PennyLane QAOA, Adam": pennylane_qaoa,
}


def run(method, problem, seed):
    warnings.simplefilter("ignore")
    start = time.perf_counter()
    return *METHODS[method](problem.formulate(), seed), time.perf_counter() - start


def rows(problems, seeds, limit):
    """Each method has a process of its own, so that a slow one can be stopped."""
    for method in METHODS:
        for name, (problem, best) in problems.items():
            with multiprocessing.get_context("fork").Pool(1) as pool:
                try:
                    runs = [pool.apply_async(run, (method, problem, s)).get(limit) for s in seeds]
                except multiprocessing.TimeoutError:
                    yield name, method, "-", f"over {limit}", "-", "-"
                    continue
            qubits, shares, seconds = zip(*runs, strict=True)
            feasible = np.mean([sum(share.values()) for share in shares])
            optimal = np.mean([share.get(best, 0) for share in shares])
            yield (
                name,
                method,
                qubits[0],
                f"{np.median(seconds):.1f}",
                f"{feasible:.0%}",
                f"{optimal:.0%}",
            )


if __name__ == "__main__":
    case = PROBLEMS, range(3), 120
    if read_options(__doc__).quick:
        case, LAYERS = ({"assignment 2x2": (fq.Assignment([[1, 0], [0, 1]]), 0)}, [0], 90), 1
    headings = ["problem", "method", "qubits", "seconds", "feasible", "optimal"]
    table("Quantum peers", headings, rows(*case))
