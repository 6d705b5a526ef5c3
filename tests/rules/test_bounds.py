"""Bounds, and the best solutions of a run."""

import dataclasses
import itertools

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, linear_sum_assignment, milp

import feasvqc as fq
from cases import FAMILIES, C, feasible_solutions, random_form

KNAPSACK = fq.Knapsack([9, 11, 13, 4], [6, 5, 9, 2], 15)
SLOW = "vqe", "shots", "recentred", "qaoa"
SOLVERS = {
    "vqe": fq.vqe.solve,
    "shots": lambda problem, **options: fq.vqe.solve(problem, shots=20, rounds=3, **options),
    "gas": fq.gas.solve,
    "recentred": lambda problem, **options: fq.gas.solve(
        problem, start=fq.gas.Recentred(searches=40), **options
    ),
    "qaoa": lambda problem, **options: fq.qaoa.solve(problem, layers=1, **options),
    "hybrid": lambda problem, **options: fq.hybrid.solve(
        problem, "random", max_qubits=9, max_windows=60, **options
    ),
}


@pytest.mark.parametrize("family", FAMILIES)
def test_no_solution_beats_the_bound(family):
    for seed in range(4):
        problem = random_form(family, seed).problem
        lowest = min(problem.energy_of(problem.cost(x)) for x in feasible_solutions(problem))
        assert -np.inf < problem.energy_of(problem.bound()) <= lowest


def test_it_is_the_linear_relaxation_and_is_rounded_where_costs_are_whole():
    rng = np.random.default_rng(0)
    for _ in range(10):
        costs, rows = rng.normal(size=8), LinearConstraint(rng.normal(size=(4, 8)), -1, 1)
        for own, rounded in ((costs, float), (np.round(9 * costs), np.ceil)):
            relaxed = milp(own, constraints=rows, bounds=Bounds(-2, 3)).fun
            assert fq.BinaryProgram(own, rows, bounds=(-2, 3)).bound() == pytest.approx(
                rounded(relaxed)
            )
    costs = rng.random((20, 30))
    assert fq.Assignment(costs).bound() == pytest.approx(costs[linear_sum_assignment(costs)].sum())
    assert (KNAPSACK.bound(), fq.NumberPartition([1, 2, 4]).bound()) == (26, 1)


def test_a_cost_of_ones_own_has_none():
    class Reversed(fq.Assignment):
        def cost(self, solution):
            return -super().cost(solution)

    assert Reversed(C).bound() == -np.inf
    assert fq.Assignment(C).with_objective(sum, maximize=True).bound() == np.inf
    assert fq.gas.solve(fq.Assignment(C).with_objective(sum), seed=0).bound is None


def test_a_subclass_may_hold_data_under_the_new_names():
    @dataclasses.dataclass
    class Pick(fq.Problem):
        kind = "pick"
        bound: int
        restricted: bool
        subject_to: str

        def cost(self, solution):
            return float(self.bound * solution[0])

        def build(self, encoding, enforce, penalty):
            return fq.BinaryProgram([self.bound]).formulate().for_problem(self)

    result = fq.gas.solve(Pick(-3, False, ""), seed=0, stop_at_bound=True)
    assert (result.cost, result.bound) == (-3, None)


@pytest.mark.parametrize(
    "solve",
    [
        pytest.param(solve, id=name, marks=pytest.mark.slow if name in SLOW else ())
        for name, solve in SOLVERS.items()
    ],
)
def test_every_solver_ranks_what_it_measured_and_stops_at_the_bound(solve, tmp_path):
    problem = fq.Assignment(
        np.array([[7, 1, 3, 9], [2, 0, 5, 4], [3, 2, 2, 8], [5, 6, 9, 9]]), maximize=True
    )
    costs = sorted(map(problem.cost, itertools.permutations(range(4))))
    result, stopped = solve(problem, seed=0), solve(problem, seed=0, stop_at_bound=True)
    assert result.bound == result.cost == stopped.cost == costs[-1]
    assert result.stop_reason != stopped.stop_reason == fq.StopReason.OPTIMAL
    assert "optimal" in str(result)
    assert len(stopped.history) <= len(result.history)

    best = result.best(30)
    assert best[0] == (result.solution, result.cost)
    assert 2 <= len(best) == len({solution for solution, _ in best})
    assert [cost for _, cost in best] == sorted((problem.cost(x) for x, _ in best), reverse=True)
    result.save(tmp_path / "result.json")
    loaded = fq.load_result(tmp_path / "result.json")
    assert (loaded.bound, loaded.best(2)) == (result.bound, best[:2])


def test_the_ranking_holds_every_shot_of_one_circuit():
    result = fq.vqe.solve(KNAPSACK.formulate(ansatz="guarded"), shots=500, max_circuits=1, seed=0)
    solutions = filter(KNAPSACK.is_feasible, itertools.product(range(2), repeat=4))
    assert dict(result.best(100)) == {x: KNAPSACK.cost(x) for x in solutions}
    with pytest.raises(ValueError, match="k must be"):
        result.best(0)


def test_a_summary_gives_the_gap():
    result = fq.gas.solve(KNAPSACK, seed=0, stop_at_bound=True)
    assert (result.cost, result.stop_reason) == (24, "confidence")
    assert "26, a gap of 2 (8.33% of the cost)" in str(result)
    assert "optimal" not in str(result)


def test_an_infeasible_relaxation_names_its_rows():
    rows = [
        {"name": "staff", "coefficients": dict.fromkeys("abcd", 1), "upper": 1},
        {"name": "early", "coefficients": dict.fromkeys("ab", 1), "lower": 1},
        {"name": "other", "coefficients": dict.fromkeys("ef", 1), "lower": 1},
        {"name": "late", "coefficients": dict.fromkeys("cd", 1), "lower": 1},
    ]
    problem = fq.BinaryProgram(dict.fromkeys("abcdef", 1), rows)
    for call in (problem.bound, lambda: fq.vqe.solve(problem.formulate(enforce="none"))):
        with pytest.raises(ValueError, match=r"infeasible.*: staff, early, late$"):
            call()


def test_continuous_variables_are_relaxed_with_the_rest():
    rows = [
        {"coefficients": {"flow": 1, "open": -10}, "upper": 0},
        {"coefficients": {"flow": 1, "buy": 1}, "lower": 4.5},
    ]
    loose = {"flow": (0, None), "buy": (0, None)}
    problem = fq.BinaryProgram({"open": 5, "flow": 1, "buy": 3}, rows, continuous=loose)
    assert problem.bound() == pytest.approx(4.5 * 1.5)


def test_a_range_that_the_reader_assumed_proves_nothing(tmp_path):
    path = tmp_path / "open.lp"
    path.write_text("Maximize\n x\nSubject To\n c: x - 2 y <= 1\nGeneral\n x y\nEnd\n")
    with pytest.warns(fq.InputWarning, match="unbounded"):
        assert fq.load(path).bound() == np.inf
