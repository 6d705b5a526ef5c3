"""The hybrid solver, against brute force, and against what a device is really sent."""

from functools import partial

import numpy as np
import pennylane as qp
import pytest
from scipy.optimize import LinearConstraint, milp

import feasvqc as fq
from cases import TOUR_5, Counting, optimum
from feasvqc._search.rules import neighbourhood_for
from release.interface import routing

EDGES = [(0, 1), (1, 2), (0, 2), (2, 3), (3, 4), (1, 4), (4, 5), (5, 0)]
KINDS = {
    "assignment": lambda r: fq.Assignment(r(4, 6), maximize=True),
    "shifts": lambda r: fq.ShiftScheduling(r(3, 5), r(5)),
    "facility": lambda r: fq.FacilityLocation(r(4, 3), r(3)),
    "qap": lambda r: fq.QAP(r(5, 5), r(5, 5)),
    "tsp": lambda r: fq.TSP(r(6, 6)),
    "coloring": lambda r: fq.GraphColoring(EDGES, 3),
    "maxcut": lambda r: fq.MaxCut([(u, v, r()) for u, v in EDGES]),
    "partition": lambda r: fq.NumberPartition(r(7)),
    "knapsack": lambda r: fq.Knapsack(r(8), r(8), 25),
    "agents": lambda r: fq.GeneralizedAssignment(r(4, 2), [3, 2, 3, 2], [5, 5]),
    "a function": lambda r: fq.Assignment(r(5, 5)).with_objective(lambda x: x[0] * x[2] - x[4]),
    "cvrp": lambda r: routing(TOUR_5, [0, 2, 3, 2, 4], 5),
}


def made(kind):
    rng = np.random.default_rng(0)
    return KINDS[kind](lambda *shape: rng.integers(1, 20, shape or None))


def jobs(count=12):
    return fq.Assignment(np.random.default_rng(1).integers(1, 9, (count, count)))


def listed_optimum(problem):
    form = problem.formulate()
    bits = np.concatenate([bits for bits, _ in form.ansatz.states(form.ansatz.uniform_params())])
    costs = [problem.cost(x) for x in map(form.decode, bits) if x is not None]
    return max(costs) if problem.maximize else min(costs)


class Recording(Counting):
    def __init__(self, **options):
        super().__init__(**options)
        self.tapes = []

    def preprocess_transforms(self, execution_config=None):
        @qp.transform
        def note(tape):
            self.tapes.append(tape)
            return [tape], lambda replies: replies[0]

        return qp.CompilePipeline(note) + super().preprocess_transforms(execution_config)

    def two_qubit_gates(self):
        lowered = (fq.lean(tape)[0][0].operations for tape in self.tapes)
        return max(sum(len(gate.wires) > 1 for gate in gates) for gates in lowered)


@pytest.mark.parametrize(
    ("method", "qubits"), [("vqe", 16), pytest.param("gas", 22, marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_reaches_its_optimum(kind, method, qubits):
    problem = made(kind)
    result = fq.hybrid.solve(problem, method, max_qubits=qubits, max_windows=40, seed=0)
    assert result.cost == problem.cost(result.solution) == listed_optimum(problem)
    assert result.qubits <= qubits


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("vqe", {"max_qubits": 9, "max_gates": 12}),
        ("vqe", {"max_qubits": 9, "train_on_device": True}),
        ("gas", {"max_qubits": 10, "max_gates": 400}),
        pytest.param("qaoa", {"max_qubits": 4, "layers": 1}, marks=pytest.mark.slow),
        ("random", {"max_qubits": 12}),
    ],
)
def test_the_result_and_the_plan_hold_for_what_is_sent(method, options):
    device, options = Recording(), options | {"max_windows": 3}
    plan = fq.hybrid.plan(jobs(), method, device=device, **options)
    assert not device.jobs
    result = fq.hybrid.solve(jobs(), method, device=device, seed=0, **options)
    assert max(len(tape.wires) for tape in device.tapes) == result.qubits <= options["max_qubits"]
    assert device.two_qubit_gates() <= result.gates <= options.get("max_gates", np.inf)
    assert len(device.jobs) == result.jobs <= plan.jobs
    assert sum(device.taken) == result.shots <= plan.shots


def test_windows_sit_side_by_side_on_the_wires_of_the_device():
    device = Recording(wires=list("abcdefgh"))
    result = fq.hybrid.solve(jobs(24), device=device, max_windows=8, seed=0)
    assert (result.windows, result.qubits, result.circuits, result.jobs) == (8, 8, 4, 1)


@pytest.mark.slow
@pytest.mark.parametrize(("method", "options"), [("gas", {}), ("qaoa", {"layers": 1})])
def test_a_window_is_emulated_as_its_gates_run(method, options, monkeypatch):
    from feasvqc.hybrid import _circuits

    sent = []
    monkeypatch.setattr(_circuits.Sender, "send", lambda _, tasks: sent.extend(tasks))
    options |= {"max_qubits": 16, "shots": 4000, "start": (2, 1, 0), "max_windows": 4}
    fq.hybrid.solve(fq.Assignment([[4, 1, 3], [2, 0, 5], [1, 2, 2]]), method, seed=0, **options)
    task = max(sent, key=lambda task: (task.variables, task.rotations))
    tape = qp.tape.make_qscript(task.queue)(list(range(task.qubits)))
    tape = tape.copy(measurements=[qp.probs(range(task.variables))])
    (exact,) = qp.execute([tape], qp.device("lightning.qubit", wires=task.qubits))
    bits, counts = task.emulate()
    assert task.variables == 9
    assert counts / 4000 == pytest.approx(exact[bits @ 2 ** np.arange(9)[::-1]], abs=0.03)


@pytest.mark.slow
def test_a_program_without_a_feasible_start():
    rng = np.random.default_rng(3)
    matrix, cost = (
        rng.integers(1, 4, (5, 16)) * (rng.random((5, 16)) < 0.4),
        rng.integers(9, size=16),
    )
    rows = LinearConstraint(matrix, *2 * [matrix @ rng.integers(2, size=16)])
    problem = fq.BinaryProgram(cost, rows)
    result = fq.hybrid.solve(problem, "vqe", max_qubits=10, max_windows=120, seed=0)
    assert result.feasible
    assert result.cost >= milp(cost, constraints=rows, integrality=1, bounds=(0, 1)).fun
    assert result.shot_history[0] > 0  # so the first incumbent was infeasible


def test_forbidden_legs_are_mended():
    ring = np.where(np.eye(8, k=1) + np.eye(8, k=-7) + np.eye(8, k=3), 1.0, np.inf)
    assert fq.hybrid.solve(fq.TSP(ring), max_qubits=20, max_windows=100, seed=0).cost == 8


def test_a_function_solves_the_windows():
    def by_gas(form, start, seed):
        return fq.gas.solve(form, seed=seed)

    problem = made("qap")
    result = fq.hybrid.solve(problem, by_gas, max_qubits=16, max_windows=12, seed=0)
    assert (result.cost, result.solver, result.queries > 0) == (optimum(problem), "by_gas", True)


def test_the_control_spends_a_shot_for_each_query_and_measurement():
    solve = partial(fq.hybrid.solve, fq.MaxCut(EDGES), max_qubits=4 + 9, max_windows=1, seed=0)
    searched, control = solve("gas"), solve("random", oracle="dictionary")
    assert (control.shots, control.queries) == (searched.shots + searched.queries, 0)
    assert solve("random").shots == solve("vqe").shots


@pytest.mark.parametrize("cap", ["max_jobs", "max_circuits", "max_shots"])
def test_a_cap_holds(cap):
    device, most = Counting(), 100 if cap == "max_shots" else 3
    result = fq.hybrid.solve(jobs(), max_qubits=4, device=device, seed=0, **{cap: most})
    spent = {"max_jobs": len(device.jobs), "max_circuits": device.circuits}
    assert 0 < spent.get(cap, sum(device.taken)) <= most
    assert result.feasible


def test_a_failed_job_loses_nothing_and_its_saved_result_goes_on(tmp_path):
    with pytest.warns(RuntimeWarning, match="the queue is down"):
        first = fq.hybrid.solve(jobs(), max_qubits=9, device=Counting(failing=4), seed=0)
    assert (first.stop_reason, first.jobs) == ("device_error", 4)
    assert first.cost < first.history[0]
    first.save(tmp_path / "run.json")
    loaded = fq.load_result(tmp_path / "run.json")
    assert str(loaded) == str(first)
    again = fq.hybrid.solve(jobs(), max_qubits=9, start=loaded, max_windows=20, seed=1)
    assert again.cost < again.history[0] == first.cost


def test_ctrl_c_returns_the_best_so_far_and_a_seed_repeats():
    def interrupt(progress):
        if progress.steps >= 10:
            raise KeyboardInterrupt

    one, other = (fq.hybrid.solve(jobs(), max_qubits=9, seed=4, callback=interrupt) for _ in "12")
    assert (one.stop_reason, one.history) == ("interrupted", other.history)
    assert one.cost == one.history[-1] < one.history[0]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "give max_qubits"),
        ({"max_qubits": 3}, "least that would do is max_qubits=4$"),
        ({"max_qubits": 9, "max_gates": 1}, "max_qubits=4 and max_gates=3$"),
        ({"max_qubits": 9, "layers": 2}, "layers does not apply"),
        ({"max_qubits": 9, "method": "annealing"}, "unknown method"),
        ({"max_qubits": 9, "method": lambda form, **_: 3}, "must return a result"),
        ({"max_qubits": 2.5}, "max_qubits must be"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(ValueError, match=cause):
        fq.hybrid.solve(jobs(), **options)


@pytest.mark.parametrize("solve", [fq.vqe.solve, fq.gas.solve])
@pytest.mark.parametrize("size", [12, 200])
def test_refusals_of_wide_circuits_point_here(solve, size):
    with pytest.raises(ValueError, match="--max-qubits"):
        solve(jobs(size), device="lightning.qubit")


def depots_with_flows(maximize):
    """Open some of six depots to ship 11 units. Too few leave the flows without a completion."""
    fees, rates, sizes = [9, 4, 7, 3, 8, 5], [1, 3, 2, 4, 1, 2], [4, 3, 5, 2, 3, 4]
    sign, flows = -1 if maximize else 1, [f"flow {k}" for k in range(6)]
    rows = [{"coefficients": dict.fromkeys(flows, 1), "lower": 11, "upper": 11}]
    rows += [{"coefficients": {flows[k]: 1, f"open {k}": -sizes[k]}, "upper": 0} for k in range(6)]
    costs = {f"open {k}": sign * fees[k] for k in range(6)}
    costs |= {flows[k]: sign * rates[k] for k in range(6)}
    problem = fq.BinaryProgram(
        costs, rows, continuous=dict.fromkeys(flows, (0, None)), maximize=maximize
    )
    limits = LinearConstraint(np.hstack([-np.diag(sizes), np.eye(6)]), ub=0)
    total = LinearConstraint([0] * 6 + [1] * 6, 11, 11)
    bounds = 0, [1] * 6 + [np.inf] * 6
    exact = milp(
        fees + rates, constraints=[limits, total], integrality=[1] * 6 + [0] * 6, bounds=bounds
    )
    return problem, sign * exact.fun


@pytest.mark.parametrize(
    ("method", "maximize", "options"),
    [
        ("vqe", False, {"device": "lightning.qubit"}),
        ("gas", True, {}),
        ("random", False, {}),
        ("qaoa", False, {}),
    ],
)
def test_a_model_that_a_linear_program_completes(method, maximize, options):
    problem, best = depots_with_flows(maximize)
    result = fq.hybrid.solve(problem, method, max_qubits=12, max_windows=40, seed=0, **options)
    assert result.cost == pytest.approx(best)
    assert result.qubits <= 12


def test_a_window_lowers_the_shortfall_of_a_completion():
    neighbourhood = neighbourhood_for(depots_with_flows(False)[0])
    shut = neighbourhood.scored((0,) * 6)
    window, _ = neighbourhood.open(shut, 5, np.ones(6, bool), np.random.default_rng(0))
    assert window.problem.cost(window.start) == pytest.approx(shut.violation)
    assert shut.violation > neighbourhood.scored(window.lift((1,) * 5)).violation == 0
