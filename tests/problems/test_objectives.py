"""A cost of one's own, against brute force."""

import itertools
import re

import numpy as np
import pennylane as qp
import pytest

import feasvqc as fq
from feasvqc._problems.kinds.routing import VehicleRouting

TIMES = np.random.default_rng(0).integers(1, 50, (7, 4)).tolist()
ORDERS = fq.Assignment(np.zeros((4, 4)))
BLOCKED = fq.Assignment([[1, np.inf, 2], [3, 4, np.inf], [5, 6, 7]])
BASES = {
    "forbidden pairs": BLOCKED,
    "tour": fq.TSP(np.ones((4, 4))),
    "facility": fq.FacilityLocation([[1, 5], [6, 1]], [3, 4]),
    "knapsack": fq.Knapsack([3, 4, 5, 1], [2, 3, 4, 1], 6),
    "agents": fq.GeneralizedAssignment(np.ones((3, 2)), [2, 2, 3], [4, 5]),
    "cut": fq.MaxCut([(0, 1), (1, 2)]),
}


def makespan(order):
    done = [0] * len(TIMES[0])
    for job in order:
        for machine, time in enumerate(TIMES[job]):
            done[machine] = max(done[machine], done[machine - 1] if machine else 0) + time
    return done[-1]


def irregular(solution):
    return np.random.default_rng([*map(int, re.findall(r"\d+", str(solution))), 1]).normal()


def solutions_of(problem):
    form = problem.formulate()
    states = itertools.product((0, 1), repeat=form.ansatz.num_variables)
    return {form.decode(bits) for bits in states} - {None}


class Watched:
    def __init__(self, problem):
        self.problem, self.calls = problem, []

    def __call__(self, solution):
        assert self.problem.is_feasible(solution)
        self.calls.append(solution)
        return irregular(solution)


@pytest.mark.parametrize("name", BASES)
def test_every_solver_finds_the_optimum_with_one_call_for_each_feasible_solution(name):
    base = BASES[name]
    function, feasible = Watched(base), solutions_of(base)
    problem = base.with_objective(function, maximize=True)
    best = max(map(irregular, feasible))
    assert fq.vqe.solve(problem, seed=0).cost == best
    assert fq.gas.solve(problem, seed=0).cost == best
    assert fq.gas.solve(problem.formulate(enforce="all"), seed=1).cost == best
    assert sorted(function.calls) == sorted(feasible)


@pytest.mark.parametrize("name", BASES)
def test_formulations_of_a_polynomial_match_its_cost(name):
    polynomial = fq.Polynomial({(0,): 2, (0, 2): -7, (1, ~2): 3, (): 1})
    fq.testing.check_problem(BASES[name].with_objective(polynomial), solutions_of(BASES[name]))


@pytest.mark.slow
def test_penalties_and_dead_ends_never_reach_the_function():
    for base, options in [(BLOCKED, {"enforce": "none"}), (BASES["agents"], {"ansatz": "guarded"})]:
        form = base.with_objective(Watched(base)).formulate(**options)
        best = min(map(irregular, solutions_of(base)))
        assert fq.gas.solve(form, seed=0).cost == best
        assert fq.vqe.solve(form, seed=0).cost == best


def test_a_flow_shop_is_solved_without_trying_every_order():
    calls = []
    problem = fq.Assignment(np.zeros((7, 7))).with_objective(
        lambda s: calls.append(s) or makespan(s)
    )
    result = fq.vqe.solve(problem, seed=0)
    assert result.cost == min(map(makespan, itertools.permutations(range(7))))
    assert len(calls) < 5040
    assert result.formulation.decode(result.formulation.ansatz.sample(result.params, 1)[0]) == (
        result.solution
    )


def test_qaoa_and_a_device_take_a_function():
    problem = BLOCKED.with_objective(irregular)
    best = min(map(irregular, solutions_of(BLOCKED)))
    assert fq.qaoa.solve(problem, layers=1, seed=0).cost == best
    assert fq.vqe.solve(problem, device="lightning.qubit", max_circuits=4, seed=0).cost == best


def test_a_hamiltonian_is_on_the_wires_and_a_program_s_polynomial_on_its_variables():
    assert ORDERS.with_objective(qp.Z(1) + 2 * qp.Z(4)).cost((1, 2, 0, 3)) == -1 + 2
    program = fq.BinaryProgram([0, 0], bounds=(0, 3), variables=["a", "b"])
    assert program.with_objective(fq.Polynomial({(0, 0): 1, (1,): 1})).cost((3, 2)) == 11


def test_a_polynomial_without_a_closed_form_is_sampled_and_round_trips(tmp_path):
    cubic = fq.Polynomial({(0, 9, 18): -5, (7,): -1})
    result = fq.vqe.solve(fq.Assignment(np.zeros((8, 8))).with_objective(cubic), seed=0, rounds=1)
    assert result.cost == -5
    result.save(tmp_path / "r.json")
    opened = fq.load_result(tmp_path / "r.json")
    assert opened.formulation.objective == cubic
    assert opened.formulation.problem.cost((7, 1, 2, 3, 4, 5, 6, 0)) == -1


def test_what_needs_a_polynomial_says_so(tmp_path):
    form = ORDERS.with_objective(makespan).formulate()
    for attempt in (
        form.hamiltonian,
        lambda: fq.resources(form),
        lambda: fq.gas.solve(form, device="lightning.qubit"),
        lambda: fq.qaoa.solve(form, layers=1, device="lightning.qubit"),
    ):
        with pytest.raises(ValueError, match="needs the objective as a polynomial"):
            attempt()


@pytest.mark.parametrize("solve", [fq.vqe.solve, fq.gas.solve])
def test_the_function_s_errors_come_through(solve):
    def broken(solution):
        raise ValueError("my own mistake")

    problem = BLOCKED.with_objective(broken)
    assert problem.is_feasible((0, 1, 2))
    with pytest.raises(ValueError, match=r"^my own mistake$"):
        solve(problem, seed=0)
    for value in (np.nan, np.inf, 10**400, None, "3", [1], 1j):
        with pytest.raises(ValueError, match="<lambda> must return a finite number"):
            solve(BLOCKED.with_objective(lambda _, value=value: value), seed=0)


def test_a_saved_result_opens_without_the_function(tmp_path):
    from matplotlib.figure import Figure

    result = fq.vqe.solve(ORDERS.with_objective(makespan), seed=0)
    result.save(tmp_path / "r.json")
    opened = fq.load_result(tmp_path / "r.json")
    assert (opened.solution, opened.cost) == (result.solution, result.cost)
    assert "makespan (a function that was not saved)" in str(opened)
    ax = fq.plots.assignment(opened, Figure().subplots())
    assert ax.get_title("left") == f"Objective {result.cost:g}"
    with pytest.raises(ValueError, match="function makespan, which a file cannot hold"):
        fq.vqe.solve(opened)
    again = opened.formulation.problem.with_objective(makespan)
    assert fq.vqe.solve(again, start=opened, seed=1).cost == result.cost
    other = fq.vqe.solve(ORDERS.with_objective(irregular), start=result, max_circuits=1)
    assert other.cost == irregular(other.solution) <= irregular(result.solution)


@pytest.mark.parametrize(("name", "optimum"), [("E-n13-k4", 247), ("A-n32-k5", 784)])
def test_published_routes_have_their_published_cost(data, name, optimum):
    problem = fq.load(data / f"coupled/cvrp/{name}.vrp")
    routes = re.findall(r"#\d+:(.*)", (data / f"coupled/cvrp/{name}.sol").read_text())
    tour = (0, *(int(city) for route in routes for city in route.split()))
    assert problem.cost(tour) == optimum
    assert len(problem.routes(tour)) == len(routes)


def test_routing_formulations_match_its_cost():
    data = {"distance": np.arange(16).reshape(4, 4) % 3 + 10, "demand": [0, 2, 2, 1]}
    problem = VehicleRouting(**data, capacity=3)
    assert problem.routes((0, 1, 2, 3)) == [(1,), (2, 3)]
    assert problem.cost((2, 3, 0, 1)) == (11 + 11) + (12 + 12 + 10)
    fq.testing.check_problem(problem, [(0, *rest) for rest in itertools.permutations((1, 2, 3))])
