"""Windows, by brute force: what they lift to, at what cost, and what they leave frozen."""

import itertools
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint

import feasvqc as fq
from cases import TOUR_5, C, optimum
from feasvqc._ansatz import displacement
from feasvqc.testing._problem import _check_windows
from release.interface import routing

RNG = np.random.default_rng(0)


def real(*shape, gaps=0.0):
    return np.where(RNG.random(shape) < gaps, np.inf, RNG.normal(size=shape).round(2))


EDGES = [(0, 1), (1, 2), (0, 2), (2, 3), (3, 4), (1, 4)]
PROBLEMS = {
    "assignment": lambda: fq.Assignment(real(4, 5, gaps=0.1), maximize=True),
    "shifts": lambda: fq.ShiftScheduling(real(3, 4), real(4)),
    "facility": lambda: fq.FacilityLocation(real(4, 2, gaps=0.1), real(2)),
    "qap": lambda: fq.QAP(real(4, 4), real(4, 4), real(4, 4, gaps=0.1), maximize=True),
    "qap with gaps": lambda: fq.QAP(np.eye(4, k=1) * real(4, 4), real(4, 4, gaps=0.2)),
    "tsp": lambda: fq.TSP(real(5, 5, gaps=0.1)),
    "coloring": lambda: fq.GraphColoring(EDGES, 2),
    "maxcut": lambda: fq.MaxCut([(u, v, real()) for u, v in [*EDGES, (0, 1), (3, 3)]]),
    "partition": lambda: fq.NumberPartition([8.5, -7, 6, 5, 40]),
    "knapsack": lambda: fq.Knapsack(real(5), [0.1, 0.2, 0.3, 0.4, 0.1], 0.6, pairs={(0, 3): 2}),
    "agents": lambda: fq.GeneralizedAssignment(real(4, 3), [0.1, 0.2, 0.1, 0.2], [0.3, 0.3, 0.2]),
    "integers": lambda: fq.BinaryProgram(
        {(0, 0): 2, (0, ~1, 2): -3, (2, 3): 1, (3,): 0.5},
        LinearConstraint([[np.pi, 2, -np.e, 1], [0, 1, 0, 1]], [-3, 1], [4, 2]),
        bounds=[(-1, 2), (0, 1), (0, 2), (0, 1)],
    ),
    "a function": lambda: fq.Assignment(real(4, 4)).with_objective(lambda x: x[0] * x[2], True),
    "cvrp": lambda: routing(TOUR_5, [0, 2, 3, 2, 4], 5),
}


def solutions(problem):
    form = problem.formulate()
    bits = np.concatenate([bits for bits, _ in form.ansatz.states(form.ansatz.uniform_params())])
    return sorted({*map(form.decode, bits)} - {None})


def lifted(problem, window):
    found = {window.lift(small): window.problem.cost(small) for small in solutions(window.problem)}
    for whole, cost in found.items():
        assert problem.cost(whole) == pytest.approx(cost + window.offset)
    return set(found)


def entries(problem, solution):
    if problem.kind in ("tsp", "cvrp"):
        return np.roll(solution, -1)[np.argsort(solution)]
    return np.array(solution[0] if isinstance(solution[0], tuple) else solution)


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_window_holds_just_the_solutions_that_keep_the_frozen_entries(name):
    problem = PROBLEMS[name]()
    every = solutions(problem)
    _check_windows(problem, every)
    solution = every[len(every) // 2]
    frozen = np.delete(entries(problem, solution), [2, 0])
    wanted = {x for x in every if (np.delete(entries(problem, x), [2, 0]) == frozen).all()}
    if name == "shifts":  # whoever holds a frozen shift is out of play
        wanted = {x for x in wanted if set(frozen) <= set(x.hired)}
    assert lifted(problem, problem.window(solution, [2, 0])) == wanted


def test_a_circuit_has_only_the_wires_of_its_window():
    tour = fq.TSP(RNG.random((200, 200))).window(tuple(range(200)), [5, 80, 33, 150])
    jobs = fq.Assignment(RNG.random((50, 90))).window(tuple(range(50)), [1, 7], workers=[60])
    assert [w.problem.formulate().ansatz.num_wires for w in (tour, jobs)] == [12, 6]
    assert jobs.problem.named((2, 0)) == {1: 60, 7: 1}


def test_a_programs_rows_are_dropped_or_shrunk():
    rows = LinearConstraint([[6, 9, 4, 0], [1, 1, 1, 0], [0, 0, 1, 1]], ub=[17, 3, 1])
    small = fq.BinaryProgram([1, 2, 3, 4], rows).window((0, 1, 1, 0), [0, 1]).problem
    assert [(row.coefficients, row.upper) for row in small.constraints] == [({0: 2, 1: 3}, 4)]


def test_a_path_can_be_turned_round():
    problem = fq.TSP(real(7, 7))
    window = problem.window(tuple(range(7)), [1, 4, 5], reverse=[4, 5])
    assert window.start is None
    assert lifted(problem, window) == {(0, 1, 4, 3, 2, 5, 6), (0, 1, 5, 4, 3, 2, 6)}
    assert problem.window(tuple(range(7)), [1, 4, 5], reverse=[5]).start == (0, 1, 2)


def test_a_group_of_customers_lets_a_small_window_close_their_facility():
    problem = fq.FacilityLocation(real(6, 4), [1, 9, 1, 1])
    solution = ((1, 1, 1, 0, 3, 1), (0, 1, 3))
    window = problem.window(solution, [5], facilities=[0], groups=[[0, 1, 2]])
    assert window.problem.opening.tolist() == [0, 9]
    assert window.lift(window.start) == solution
    assert ((0, 0, 0, 0, 3, 0), (0, 3)) in lifted(problem, window)


@pytest.mark.parametrize(
    ("opening", "cause"),
    [
        (lambda: fq.Assignment(C).window((0, 0, 1), [0]), "infeasible"),
        (lambda: fq.Assignment(C).window((0, 1, 2), [0, 0]), "twice"),
        (lambda: fq.Assignment(C).window((0, 1, 2), [3]), "outside 0 to 2"),
        (lambda: fq.Assignment(C).window((0, 1, 2), []), "at least 1"),
        (lambda: fq.Assignment(C).window((0, 1, 2), [0], workers=[2]), "not idle"),
        (lambda: fq.Assignment(C).window((0, 1, 2), [0, 1]).lift((0, 0)), "infeasible"),
        (lambda: fq.TSP(TOUR_5).window(range(5), [1]), "at least 2"),
        (lambda: fq.TSP(TOUR_5).window(range(5), [1, 2], reverse=[3]), "not in free"),
        (
            lambda: fq.FacilityLocation(C, [1] * 3).window(
                ((0, 1, 1), (0, 1)), [], groups=[[0, 1]]
            ),
            "do not share",
        ),
    ],
)
def test_a_bad_window_names_its_cause(opening, cause):
    with pytest.raises(ValueError, match=cause):
        opening()


@pytest.mark.parametrize("problem", [fq.TSP(real(30, 30)), fq.QAP(*real(2, 60, 60))])
def test_the_compiled_windows_have_the_costs_of_these(problem):
    form = problem.formulate()
    windowing = form.ansatz.windowing(form.energy)
    held = windowing.drawn(RNG)[None]
    batch = windowing.open(RNG, held, np.zeros(1, int), np.full(1, np.inf))
    picks = RNG.integers(np.maximum(np.arange(windowing.size), 1))[None]
    measured = displacement.final_contents(picks, picks[:, :0])
    after, _ = windowing.lift(held[0], batch, 0, measured[0], np.inf)
    before, after = (form.decode(windowing.bits_of(each)) for each in (held[0], after))
    free = (batch.places if problem.kind == "tsp" else batch.items)[0]
    first, second = problem.window(before, free), problem.window(after, free)
    rise = second.problem.cost(second.start) - first.problem.cost(first.start)
    assert first.offset == pytest.approx(second.offset)
    assert windowing.rises(held, batch, measured) == pytest.approx([rise])


def test_a_qap_takes_a_linear_cost_by_its_labels(tmp_path):
    flow = pd.DataFrame(real(3, 3), list("abc"), list("abc"))
    distance = pd.DataFrame(real(3, 3), list("xyz"), list("xyz"))
    linear = pd.DataFrame(10 * np.array(C), list("abc"), list("xyz"))
    problem = fq.QAP(flow, distance, linear.iloc[::-1, [1, 2, 0]])
    for x in itertools.permutations(range(3)):
        assert problem.cost(x) == pytest.approx(
            fq.QAP(flow, distance).cost(x) + 10 * fq.Assignment(C).cost(x)
        )
    fq.testing.check_problem(problem)
    fq.gas.solve(problem, seed=0).save(tmp_path / "qap.json")
    assert fq.load_result(tmp_path / "qap.json").cost == optimum(problem)


@dataclass
class Switches(fq.Problem):
    kind = "switches"
    costs: list
    slip: float = 0

    def cost(self, solution):
        return float(np.dot(self.costs, solution))

    def build(self, **options):
        return fq.BinaryProgram(self.costs).formulate(**options).for_problem(self)

    def window(self, solution, free):
        def lift(small):
            return tuple(dict(zip(free, small, strict=True)).get(*x) for x in enumerate(solution))

        small, start = Switches([self.costs[k] for k in free]), tuple(solution[k] for k in free)
        return fq.Window(small, lift, self.cost(solution) - small.cost(start) + self.slip, start)


def test_a_window_of_ones_own_is_checked():
    fq.testing.check_problem(Switches([3, -1, 2]))
    with pytest.raises(AssertionError, match="plus the offset"):
        fq.testing.check_problem(Switches([3, -1, 2], slip=1))


def test_a_subclass_keeps_a_field_called_window():
    @dataclass
    class Shop(fq.Problem):
        kind = "shop"
        window: int
        costs: list
        cost, build = Switches.cost, Switches.build

    assert fq.gas.solve(Shop(7, [3, -1]), seed=0).formulation.problem.window == 7
    fq.testing.check_problem(Shop(7, [3, -1]))


def test_a_subclass_with_another_cost_gets_no_wrong_window():
    class Doubled(fq.Assignment):
        def cost(self, solution):
            return 2 * super().cost(solution)

    with pytest.raises(ValueError, match="needs its own window"):
        Doubled(C).window((0, 1, 2), [0, 1])
