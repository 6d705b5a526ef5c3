"""Further rules on every kind of problem, against brute force."""

import itertools
import json

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.optimize import LinearConstraint, linear_sum_assignment

import feasvqc as fq
from cases import TOUR_5, C, circuit_probabilities, general_angles
from feasvqc._results.starts import solution_of

INF = np.inf


def numbers(*shape, seed=0):
    return np.random.default_rng(seed).integers(1, 20, shape)


def arrangements(size, count=None):
    return list(itertools.permutations(range(size), count))


def words(values, size):
    return list(itertools.product(range(values), repeat=size))


def plans(rows, width):
    subsets = [s for k in range(width + 1) for s in itertools.combinations(range(width), k)]
    return list(itertools.product(words(width, rows), subsets))


def tours(size):
    return [(0, *(city + 1 for city in rest)) for rest in arrangements(size - 1)]


def hot(values, width):
    return np.eye(width, dtype=int)[list(values)].ravel()


def following(tour):
    return np.roll(tour, -1)[np.argsort(tour)]


def legs(tour):
    return hot(following(tour), len(tour))[~np.eye(len(tour), dtype=bool).ravel()]


def flagged(plan):
    return np.append(hot(plan[0], 3), np.isin(range(3), plan[1]))


def grid(width):
    return lambda solution: hot(solution, width)


def first(plan):
    return plan[0]


EDGES = [(0, 1), (1, 2), (0, 2), (2, 3), (3, 4), (1, 4)]
WITH_GAPS = np.where(np.eye(4)[::-1], INF, numbers(4, 4))
SQUARES = {(0, 0): 1, (0,): -4, (1, 2): -1, (3,): 2}
# A problem, every candidate, a solution's variables, and its entries.
KINDS = {
    "assignment": (fq.Assignment(numbers(4, 4)), arrangements(4), grid(4), tuple),
    "wide": (fq.Assignment(numbers(3, 4), maximize=True), arrangements(4, 3), grid(4), tuple),
    "forbidding": (fq.Assignment(WITH_GAPS), arrangements(4), grid(4), tuple),
    "qap": (fq.QAP(numbers(4, 4), numbers(4, 4, seed=1)), arrangements(4), grid(4), tuple),
    "tsp": (fq.TSP(numbers(5, 5)), tours(5), legs, following),
    "facility": (fq.FacilityLocation(numbers(3, 3), [9, 7, 8]), plans(3, 3), flagged, first),
    "shifts": (fq.ShiftScheduling(numbers(3, 3), [9, 7, 8]), plans(3, 3), flagged, first),
    "coloring": (fq.GraphColoring(EDGES, 2), words(2, 5), grid(2), tuple),
    "maxcut": (fq.MaxCut(EDGES), words(2, 5), np.array, tuple),
    "partition": (fq.NumberPartition([3, 8, 5, 7, 2]), words(2, 5), np.array, tuple),
    "knapsack": (fq.Knapsack([9, 11, 13, 4], [6, 5, 9, 2], 15), words(2, 4), np.array, tuple),
    "gap": (fq.GeneralizedAssignment(numbers(4, 3), [2, 2, 3, 1], 4), words(3, 4), grid(3), tuple),
    "integers": (fq.BinaryProgram(SQUARES, bounds=(0, 3)), words(4, 4), np.array, tuple),
    "function": (
        fq.Assignment(numbers(4, 4)).with_objective(lambda x: x[0] * x[3] - x[1]),
        arrangements(4),
        grid(4),
        tuple,
    ),
    "polynomial": (
        fq.TSP(numbers(5, 5)).with_objective({(1, 9): -3, (2,): 2, (6,): -1}),
        tours(5),
        legs,
        following,
    ),
}


def with_rules(kind):
    """A problem with one fixed entry, one forbidden one and a row; and its solutions."""
    problem, candidates, variables, entries = KINDS[kind]
    solutions = sorted(filter(problem.is_feasible, candidates), key=problem.cost)
    best, kept = solutions[:: -1 if problem.maximize else 1][0], solutions[len(solutions) // 2]
    differing = [k for k, value in enumerate(entries(best)) if value != entries(kept)[k]]
    fix, forbid = {1: int(entries(kept)[1])}, [(differing[0], int(entries(best)[differing[0]]))]
    weights = numbers(len(variables(kept)), seed=2) / 10
    limit = round(weights @ variables(kept), 1)
    ruled = problem.restricted(fix, forbid).subject_to(LinearConstraint(weights, ub=limit))
    return ruled, [
        solution
        for solution in solutions
        if entries(solution)[1] == fix[1]
        and entries(solution)[forbid[0][0]] != forbid[0][1]
        and weights @ variables(solution) <= limit + 1e-9
    ]


def optimum(problem, solutions):
    return (max if problem.maximize else min)(map(problem.cost, solutions))


@pytest.mark.parametrize("kind", KINDS)
def test_the_circuit_has_just_the_solutions_that_keep_the_rules(kind):
    ruled, solutions = with_rules(kind)
    assert sorted(filter(ruled.is_feasible, KINDS[kind][1])) == sorted(solutions)
    form = ruled.formulate()
    bits = np.vstack([bits for bits, _ in form.ansatz.states(form.ansatz.uniform_params())])
    decoded = [form.decode(row) for row in bits]
    assert set(decoded) - {None} == set(solutions)
    assert form.penalty is None
    assert form.always_feasible == (None not in decoded) or kind in ("tsp", "polynomial")
    for solution, energy in zip(decoded, form.energies(bits), strict=True):
        if solution is not None:
            assert energy == pytest.approx(ruled.energy_of(KINDS[kind][0].cost(solution)))
            assert form.decode(form.encode(solution)) == solution
    assert (ruled.bound() - optimum(ruled, solutions)) * (-1 if ruled.maximize else 1) <= 0


@pytest.mark.parametrize("kind", KINDS)
def test_search_finds_the_optimum_and_saves_it(kind, tmp_path):
    ruled, solutions = with_rules(kind)
    result = fq.gas.solve(ruled, seed=0)
    assert result.cost == optimum(ruled, solutions)
    assert ruled.named(result.solution) == KINDS[kind][0].named(result.solution)
    result.save(tmp_path / "result.json")
    again = fq.load_result(tmp_path / "result.json")
    assert (str(again), again.best(5)) == (str(result), result.best(5)) or kind == "function"
    assert type(again.solution) is type(result.solution)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["tsp", "facility"])
def test_the_other_solvers_find_it_too(kind):
    ruled, solutions = with_rules(kind)
    for result in (
        fq.vqe.solve(ruled, seed=0),
        fq.qaoa.solve(ruled, layers=1, seed=0),
        fq.gas.solve(ruled, start=fq.gas.Recentred(searches=50), seed=0),
    ):
        assert result.cost == optimum(ruled, solutions)


@pytest.mark.parametrize("kind", KINDS)
def test_a_window_keeps_the_rules(kind):
    ruled, solutions = with_rules(kind)
    for solution in solutions[:3]:
        window = ruled.window(solution, [0, 1, 2])
        assert window.lift(window.start) == solution
        form = window.problem.formulate()
        bits = np.vstack([bits for bits, _ in form.ansatz.states(form.ansatz.uniform_params())])
        for small in set(map(form.decode, bits)) - {None}:
            cost = window.problem.cost(small) + window.offset
            assert ruled.cost(window.lift(small)) == pytest.approx(cost)


def test_a_window_loses_no_solution():
    sites = fq.FacilityLocation(numbers(4, 3), [9, 7, 8])
    ruled = sites.subject_to({"coefficients": {12: 9, 13: 7, 14: 8, "1 -> 2": 1}, "upper": 16})
    start, options = ((0, 0, 0, 1), (0, 1)), {"groups": [[1, 2]]}
    own, window = sites.window(start, [0], **options), ruled.window(start, [0], **options)
    kept = [x for x in plans(2, 3) if own.problem.is_feasible(x) and ruled.is_feasible(own.lift(x))]
    assert list(filter(window.problem.is_feasible, plans(2, 3))) == kept

    trip = fq.TSP(numbers(7, 7))
    ruled = trip.restricted(forbid=[(1, 6), (4, 0), (1, 4)])
    own, window = (p.window(tuple(range(7)), [1, 3, 5, 6], reverse=[3, 5]) for p in (trip, ruled))
    kept = [x for x in tours(4) if ruled.is_feasible(own.lift(x))]
    assert list(filter(window.problem.is_feasible, tours(4))) == kept != tours(4)


def test_fixing_two_jobs_of_eight_leaves_720_solutions_on_36_qubits():
    jobs = fq.Assignment(numbers(8, 8)).restricted(fix={0: 2, 5: 1})
    result = fq.gas.solve(jobs, seed=0)
    assert (result.search_space, result.formulation.ansatz.num_wires) == (720, 36)
    left = np.delete(np.delete(numbers(8, 8), [0, 5], 0), [1, 2], 1)
    assert (
        result.cost == left[linear_sum_assignment(left)].sum() + numbers(8, 8)[[0, 5], [2, 1]].sum()
    )


def test_fixed_legs_leave_a_tour_of_paths():
    form = fq.TSP(numbers(7, 7)).restricted(fix={0: 2, 2: 5, 6: 1}).formulate()
    assert (form.ansatz.num_wires, form.ansatz.num_states, form.always_feasible) == (12, 6, True)
    whole = fq.TSP(TOUR_5).restricted(fix={0: 1, 1: 2, 2: 3, 3: 4, 4: 0})
    assert fq.gas.solve(whole, seed=0).solution == (0, 1, 2, 3, 4)
    assert fq.gas.solve(fq.Assignment(C).restricted({0: 2, 1: 1, 2: 0}), seed=0).cost == 6


def test_a_rule_that_no_ansatz_keeps_makes_dead_ends_and_says_so():
    ruled = fq.TSP(numbers(4, 4)).subject_to({"coefficients": {0: 2, 4: 1, 8: -1}, "upper": 0})
    form = ruled.formulate()
    params = general_angles(form)
    bits, probabilities = next(form.ansatz.states(params))
    assert circuit_probabilities(form, params)[bits @ 2 ** np.arange(12)[::-1]] == pytest.approx(
        probabilities
    )
    best = optimum(ruled, filter(ruled.is_feasible, tours(4)))
    result = fq.gas.solve(ruled, device="feasvqc.sparse", oracle="arithmetic", seed=0)
    assert result.cost == best
    assert "dead ends" in str(result)
    trained = fq.vqe.solve(ruled, device="lightning.qubit", shots=20, max_circuits=8, seed=0)
    assert trained.cost == best
    assert 0 < trained.infeasible_share < 1


def test_an_integer_skips_a_forbidden_value():
    square = fq.BinaryProgram({(0, 0): 10, (0,): -41}, bounds=(0, 5)).restricted(forbid=[(0, 2)])
    result = fq.gas.solve(square, seed=0)
    assert (result.solution, result.search_space) == ((3,), 5)


def test_entries_and_values_may_be_names():
    jobs = fq.Assignment(C, jobs=["cut", "sew", "pack"], workers=["Ana", "Ben", "Cy"])
    ruled = jobs.restricted({"cut": "Cy"}, [("sew", "Ben")])
    assert ruled.named(fq.gas.solve(ruled, seed=0).solution)["sew"] == "Ana"
    assert ruled.violation((0, 2, 1)) == "infeasible: constraint fix cut -> Cy is broken"


def test_marginals_and_pictures_are_those_of_the_whole():
    ruled = fq.TSP(TOUR_5).restricted({0: 2})
    form = ruled.formulate()
    marginals = form.marginals(form.params_for((0, 2, 1, 4, 3)))
    assert np.round(marginals).ravel().tolist() == hot(following((0, 2, 1, 4, 3)), 5).tolist()
    ax = fq.plots.tour(fq.gas.solve(ruled, seed=0), Figure().subplots())
    assert ax.get_title("left").startswith("Tour")


def test_a_later_objective_has_the_same_variables():
    ruled = fq.Assignment(C).restricted({0: 2}).with_objective({(4,): -5, (0,): -9})
    assert fq.gas.solve(ruled, seed=0).solution == (2, 1, 0)


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"fix": {3: 0}}, "the job must be a name, or an integer from 0 to 2, not 3"),
        ({"fix": {0: -1}}, "the worker of 0 must be"),
        ({"fix": {0: 1.5}}, "not 1.5"),
        ({"fix": {"mop": 0}}, "no job 'mop'"),
        ({"forbid": (1, 2)}, "must hold pairs"),
        ({"forbid": "ab"}, "must hold pairs"),
        ({"fix": {0: 1, 2: 1}}, "infeasible.*fix"),
        ({"fix": {0: 1}, "forbid": [(0, 1)]}, "infeasible.*fix 0 -> 1.*forbid 0 -> 1"),
    ],
)
def test_bad_rules_are_named(rules, message):
    with pytest.raises(ValueError, match=message):
        fq.Assignment(C).restricted(**rules).formulate()


def test_impossible_legs_are_named():
    with pytest.raises(ValueError, match="close a subtour"):
        fq.TSP(TOUR_5).restricted({0: 1, 1: 0}).formulate()
    with pytest.raises(ValueError, match="fix 2 -> 2"):
        fq.TSP(TOUR_5).restricted({2: 2})
    with pytest.raises(ValueError, match=r"infeasible.*fix 0 -> 1.*fix 2 -> 1"):
        fq.vqe.solve(fq.TSP(TOUR_5).restricted({0: 1, 2: 1}))


@pytest.mark.slow
def test_a_large_assignment_with_bans_reaches_its_optimum():
    costs = numbers(30, 30)
    banned = list(enumerate(linear_sum_assignment(costs)[1].tolist()))[1:]
    result = fq.vqe.solve(
        fq.Assignment(costs).restricted({0: 7}, banned), seed=0, stop_at_bound=True
    )
    costs = costs.astype(float)
    costs[tuple(np.transpose(banned))] = costs[0, np.arange(30) != 7] = INF
    assert (result.cost, result.stop_reason) == (
        costs[linear_sum_assignment(costs)].sum(),
        "optimal",
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "kind", ["qap", "tsp", "facility", "shifts", "partition", "gap", "integers"]
)
def test_a_small_device_finds_the_optimum(kind):
    ruled, solutions = with_rules(kind)
    result = fq.hybrid.solve(ruled, "random", max_qubits=24, max_windows=60, seed=0)
    assert result.cost == optimum(ruled, solutions)


@pytest.mark.parametrize("kind", ["qap", "tsp", "knapsack"])
def test_a_start_that_the_rules_break_is_taken(kind):
    (ruled, solutions), (problem, candidates, *_) = with_rules(kind), KINDS[kind]
    start = next(x for x in candidates if problem.is_feasible(x) and x not in solutions)
    assert fq.gas.solve(ruled, start=start, seed=0).cost == optimum(ruled, solutions)
    assert fq.vqe.solve(ruled, start=start, shots=500, max_circuits=1, seed=0).shots == 500


def test_a_repaired_start_keeps_what_it_can():
    start = tuple(range(20))
    jobs = fq.Assignment(numbers(20, 20)).restricted({0: 5})
    assert solution_of(start, jobs.formulate()) == (5, 1, 2, 3, 4, 0, *start[6:])
    tour = solution_of(start, fq.TSP(numbers(20, 20)).restricted({9: 3}).formulate())
    assert (following(tour)[9], (following(tour) != following(start)).sum()) == (3, 4)
    with pytest.raises(ValueError, match="start is infeasible: worker 0"):
        fq.vqe.solve(jobs, start=(0,) * 20)


def test_rules_on_a_program_may_hold_products_and_continuous_variables():
    rows = {"coefficients": {"flow": 1, "a": -4, "b": -3, "c": -2}, "upper": 0}
    costs = {"flow": -2, "a": 3, "b": 2, "c": 1.5}
    problem = fq.BinaryProgram(costs, rows, continuous={"flow": (0, 20)})
    rules = [
        {"coefficients": {"flow": 1}, "upper": 5.5},
        {"coefficients": {("a", "c"): 1}, "upper": 0},
    ]
    ruled = problem.subject_to(rules)
    assert [x for x in words(2, 3) if not ruled.is_feasible(x)] == [(1, 0, 1), (1, 1, 1)]
    result = fq.vqe.solve(ruled, shots=200, max_circuits=1, seed=0)
    assert (result.cost, ruled.named(result.solution)) == (
        -6.5,
        {"a": 0, "b": 1, "c": 1, "flow": 5},
    )
    assert ruled.named((1, 1, 0))["flow"] == 5.5
    with pytest.raises(ValueError, match="cannot hold products"):
        fq.Assignment(C).subject_to({"coefficients": {(0, 4): 1}, "upper": 0})


def test_the_command_takes_rules(tmp_path, capsys):
    from typer.testing import CliRunner

    from feasvqc._cli.app import app

    (tmp_path / "jobs.json").write_text(
        json.dumps({"problem": "assignment", "cost": C, "workers": list("ABC")})
    )
    (tmp_path / "rules.json").write_text('[{"coefficients": {"1 -> A": 1}, "upper": 0}]')
    flags = "--fix", "0=C", "--forbid", "2=B", "--subject-to", str(tmp_path / "rules.json")
    run = CliRunner().invoke(
        app, ["solve", str(tmp_path / "jobs.json"), "--method", "gas", "--json", *flags]
    )
    assert json.loads(run.stdout)["solution"] == [2, 1, 0]
