"""Each row of the two tables of docs/extending.md, with classes from outside the package."""

import copy
import json
import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pennylane as qp
import pytest
from matplotlib.figure import Figure

import feasvqc as fq
from feasvqc._cli.app import run
from feasvqc._problems import registry
from feasvqc.plots._solutions import solution as solution_picture

PRICES = [4.0, 1.0, 3.0]
SOLVERS = {
    "vqe": lambda *a, **k: fq.vqe.solve(*a, seed=0, trainer="spsa", steps=2, shots=50, **k),
    "gas": lambda *a, **k: fq.gas.solve(*a, seed=0, **k),
    "qaoa": lambda *a, **k: fq.qaoa.solve(*a, seed=0, layers=1, **k),
}
every_solver = pytest.mark.parametrize("solve", SOLVERS.values(), ids=SOLVERS)


@pytest.fixture(autouse=True)
def _own_registry_and_folder(monkeypatch, tmp_path):
    monkeypatch.setattr(registry, "_REGISTERED", registry.kinds())
    monkeypatch.chdir(tmp_path)


# The table of a problem


@dataclass
class Menu(fq.Problem):
    """Order one dish. A solution holds its number."""

    prices: list[float]

    def cost(self, solution):
        (dish,) = solution
        if dish not in range(len(self.prices)) or self.prices[dish] == math.inf:
            raise ValueError(f"infeasible: dish {dish} is off")
        return self.prices[dish]

    def build(self, **options):
        return fq.Assignment([self.prices]).formulate().for_problem(self)


def menu(prices=PRICES, **members):
    return fq.register(type("Own", (Menu,), {"kind": "menu", **members}))(prices)


NAMES = {
    "named": lambda self, solution: {"main": ["soup", "pie", "fish"][solution[0]]},
    "headings": ("course", "dish"),
}


def picture_of(problem):
    solution_picture(fq.gas.solve(problem, seed=0), ax := Figure().subplots())
    return ax


def test_the_solution_in_ones_own_names():
    assert "variable -> value:\n  0 -> 1" in str(fq.gas.solve(menu(), seed=0))
    result = fq.gas.solve(menu(**NAMES), seed=0)
    assert "course -> dish:\n  main -> pie" in str(result)
    assert "pie" in result._repr_html_()


def test_the_summary():
    assert str(fq.gas.solve(menu(), seed=0)).splitlines()[0].split() == ["problem", "menu"]
    problem = menu(describe=lambda self: "3 dishes", remarks=lambda self, s: [f"order {s[0]}"])
    lines = str(fq.gas.solve(problem, seed=0)).splitlines()
    assert (lines[0].endswith("menu, 3 dishes"), lines[-1]) == (True, "order 1")


def test_the_picture():
    assert [bar.get_width() for bar in picture_of(menu()).patches] == [1]
    dots = picture_of(menu(**NAMES))
    assert "pie" in [label.get_text() for label in dots.get_xticklabels() + dots.get_yticklabels()]
    drawn = []
    problem = menu(draw=lambda self, solution, ax: drawn.append(solution))
    fq.plots.save(fq.gas.solve(problem, seed=0), "menu.svg")
    assert drawn == [(1,)]


@pytest.mark.parametrize(
    ("members", "table"),
    [
        ({}, "variable,value 0,1"),
        (
            NAMES | {"solution_labels": lambda self: (["main"], ["soup", "pie", "fish"])},
            "course,dish main,pie",
        ),
        (
            {
                "solution_rows": lambda self, solution: [("order", f"no.{solution[0]}")],
                "solution_from_rows": lambda self, rows: (int(rows[0][1][3:]),),
            },
            "variable,value order,no.1",
        ),
    ],
)
def test_the_solution_table_is_written_and_read(members, table, capsys):
    fq.gas.solve(menu(**members), seed=0).save_solution("plan.csv")
    assert Path("plan.csv").read_text("utf-8-sig").split() == table.split()
    Path("menu.json").write_text(json.dumps({"problem": "menu", "prices": [1, 9, 2]}))
    assert run(["solve", "menu.json", "--start", "plan.csv", "--method", "gas", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["history"][0]["cost"] == 9


def one_hot(dish, size):
    return np.eye(size, dtype=int)[dish]


def by_write(self, **options):
    ansatz = fq.Assignment([self.prices]).formulate().ansatz
    energy = fq.Polynomial({(dish,): price for dish, price in enumerate(self.prices)})
    read, write = lambda bits: (int(bits.argmax()),), lambda s: one_hot(s[0], len(self.prices))
    return fq.Formulation.of(self, ansatz, energy, read, write)


def by_revert(self, **options):
    backwards = fq.Assignment([self.prices[::-1]]).formulate()
    return backwards.for_problem(self, *[lambda s: (len(self.prices) - 1 - s[0],)] * 2)


def by_search(self, **options):
    backwards = fq.Assignment([self.prices[::-1]]).formulate()
    return backwards.for_problem(self, lambda s: (len(self.prices) - 1 - s[0],))


@pytest.mark.parametrize("build", [by_write, by_revert, by_search])
def test_warm_starts(build):
    form = menu(build=build).formulate()
    assert form.decode(form.ansatz.sample(form.params_for((2,)), 1, 0)[0]) == (2,)
    for solve in SOLVERS.values():
        earlier = solve(form, start=(2,))
        assert solve(menu([4.0, 1.0, 0.5], build=build), start=earlier).cost == 0.5


@every_solver
def test_a_result_starts_a_problem_that_is_not_registered(solve):
    class Private(Menu):
        kind = "private"

    assert solve(Private(PRICES), start=SOLVERS["vqe"](Private(PRICES))).cost == 1


def test_gradients_in_the_data():
    with pytest.raises(ValueError, match="prices"):
        fq.vqe.energy(menu())(np.ones(2), prices=np.ones(3))
    form = menu(
        data_shapes=lambda self: {"prices": [(3,)]},
        energy_with=lambda self, form, prices: prices,
    ).formulate()
    energy, params = fq.vqe.energy(form), form.ansatz.uniform_params()
    gradient = jax.grad(lambda prices: energy(params, prices=prices))(jnp.ones(3))
    np.testing.assert_allclose(gradient, 1 / 3, rtol=1e-5)


class Order(NamedTuple):
    dish: int


@every_solver
def test_the_json_form(solve):
    def build(self, **options):
        inner = fq.Assignment([self.prices]).formulate()
        return inner.for_problem(self, lambda solution: Order(*solution), tuple)

    problem = menu(
        [4.0, math.inf, 3.0],
        __init__=lambda self, tariff: setattr(self, "prices", tariff),
        arguments=lambda self: {"tariff": self.prices},
        forbidding=("tariff",),
        solution_from_json=lambda self, saved: Order(**saved),
        build=build,
    )
    solve(problem).save("menu.json")
    assert json.loads(Path("menu.json").read_text())["instance"]["tariff"] == [4, None, 3]
    loaded = fq.load_result("menu.json")
    assert (loaded.solution.dish, loaded.formulation.problem.prices) == (2, problem.prices)


def test_a_file_format():
    Path("menu.csv").write_text("prices\n4\n1\n3\n")
    Path("menu.txt").write_text("4|1|3")
    menu()
    assert list(fq.load("menu.csv", "menu").prices) == PRICES
    menu(read=classmethod(lambda cls, path: cls([*map(float, Path(path).read_text().split("|"))])))
    assert fq.load("menu.txt", "menu").prices == PRICES


@every_solver
def test_further_encodings(solve):
    assert (menu().formulations()) == (("binary", "all"),)
    problem = menu(
        formulations=lambda self: (("one-hot", "all"), ("gray", "all"), ("one-hot", "none")),
        build=lambda self, **o: fq.Assignment([self.prices]).formulate(**o).for_problem(self),
    )
    rows = [row for row in fq.resources(problem) if not row.options]  # not the other ansätze
    assert [row.variable_qubits for row in rows] == [3, 2, 3]
    solve(problem.formulate("gray")).save("gray.json")
    loaded = fq.load_result("gray.json")
    assert (loaded.formulation.encoding, loaded.cost) == ("gray", 1)


def test_a_result_opens_where_build_takes_none_of_the_lenders_options():
    def build(self, encoding, enforce, penalty):
        program = fq.BinaryProgram(
            self.prices, {"coefficients": {0: 1, 1: 1, 2: 1}, "lower": 1, "upper": 1}
        )
        return program.formulate().for_problem(self, lambda bits: (bits.index(1),))

    fq.gas.solve(menu(build=build), seed=0).save("menu.json")
    assert fq.load_result("menu.json").cost == 1


@every_solver
def test_a_borrowed_formulation_is_saved_under_the_problems_own_encoding(solve):
    solve(menu()).save("menu.json")
    assert fq.load_result("menu.json").cost == 1


@every_solver
def test_an_energy_that_is_not_the_cost(solve):
    problem = menu(
        energy_of=lambda self, cost: 10 - 2 * cost,
        cost_of=lambda self, energy: (10 - energy) / 2,
        maximize=True,
        build=lambda self, **options: (
            fq.Assignment([10 - 2 * np.array(self.prices)]).formulate().for_problem(self)
        ),
    )
    fq.testing.check_problem(problem)
    result = solve(problem, start=(2,))
    assert result.cost == 4
    course = fq.plots.thresholds if result.method == "gas" else fq.plots.convergence
    drawn = course(result, Figure().subplots()).lines[0].get_ydata()
    assert all(1 <= cost <= 4 for cost in drawn)


# The table of an ansatz

WORDS = np.array([[0, 0], [0, 1], [1, 0], [1, 1]], np.uint8)


class Free(fq.Ansatz):
    """Two independent bits."""

    num_wires = num_params = 2

    def template(self, params, wires):
        for angle, wire in zip(params, wires, strict=True):
            qp.RY(angle, wire)


def probabilities(self, params, bits, xp=np):
    ones = xp.sin(xp.asarray(params) / 2) ** 2
    return xp.where(bits, ones, 1 - ones).prod(axis=1)


def sample(self, params, shots, seed=None):
    return np.random.default_rng(seed).choice(WORDS, shots, p=probabilities(self, params, WORDS))


def score_function(self, params, bits, weights):
    return weights @ np.where(bits, 1 / np.tan(params / 2), -np.tan(params / 2))


CORE = {"sample": sample, "probabilities": probabilities}
CLOSED_FORM = {"mean_energy": lambda self, p, e: probabilities(self, p, WORDS, jnp) @ e(WORDS)}
ENUMERATION = {"num_states": 4, "states": lambda self, p: [(WORDS, probabilities(self, p, WORDS))]}
SCORE = {"score_function": score_function}
DEAD_ENDS = {"has_dead_ends": True}
VIOLATIONS = DEAD_ENDS | {"violations": lambda self, bits: 1.0 * bits.all(axis=1)}
STEERING = {
    "params_at": lambda self, bits: np.pi * bits,
    "with_floor": lambda self, p, f: 2 * np.arcsin(np.sqrt((1 - f) * np.sin(p / 2) ** 2 + f / 2)),
}
ANGLES = np.array([1.0, 2.0])


def formulation(members):
    """With dead ends, 11 is infeasible, and has the lowest energy."""
    at_most_one = [{"coefficients": {0: 1, 1: 1}, "upper": 1}]
    problem = fq.BinaryProgram([-2, -3], at_most_one if "has_dead_ends" in members else [])
    return fq.Formulation.of(problem, type("Own", (Free,), members)(), problem.objective)


def test_the_core():
    result = fq.vqe.solve(formulation(CORE), seed=0, shots=20, steps=3)
    assert (result.cost, result.device) == (-5, None)
    assert fq.vqe.solve(formulation({}), seed=0, steps=1).device == "lightning.qubit"


def test_a_closed_form():
    form = formulation(CLOSED_FORM)
    energy = fq.vqe.energy(form)
    np.testing.assert_allclose(jax.grad(energy)(ANGLES), np.sin(ANGLES) * [-1, -1.5], rtol=1e-5)
    result = fq.vqe.solve(form, seed=0, steps=3)
    assert (result.cost, result.device) == (-5, None)
    assert result.energy == pytest.approx(energy(result.params))


@pytest.mark.filterwarnings("ignore:the oracle marks")
@pytest.mark.parametrize("others", [{}, CORE, DEAD_ENDS, VIOLATIONS], ids="+".join)
@pytest.mark.parametrize("method", ["gas", "qaoa"])
def test_enumeration(method, others):
    result = SOLVERS[method](formulation(ENUMERATION | others))
    assert (result.cost, result.device) == (-3 if "has_dead_ends" in others else -5, None)


def test_gas_claims_no_confidence_where_dead_ends_are_marked():
    class Four(Free):
        num_wires = num_params = 6
        num_states, has_dead_ends = 64, True

        def states(self, params):
            words = np.array(list(np.ndindex((2,) * 6)), np.uint8)
            yield words, probabilities(self, params, words)

    problem = fq.Knapsack([1, 2, 3, 4, 5, 6], [1] * 6, 1)
    form = fq.Formulation.of(problem, Four(), problem.formulate().objective)
    with pytest.warns(fq.InputWarning, match="dead ends"):
        assert fq.gas.solve(form, seed=0).confidence is None


@pytest.mark.parametrize("others", [{}, CORE, CORE | CLOSED_FORM, CORE | ENUMERATION], ids="+".join)
def test_the_energy_of_an_ansatz_with_dead_ends_is_the_exact_mean_of_its_solutions(others):
    energy = fq.vqe.energy(formulation(DEAD_ENDS | others))

    def expected(params):
        weights = probabilities(None, params, WORDS[:3], jnp)
        return weights @ jnp.array([0, -3, -2]) / weights.sum()

    found = jax.jit(jax.value_and_grad(energy))(ANGLES)
    for part, wanted in zip(found, jax.value_and_grad(expected)(ANGLES), strict=True):
        np.testing.assert_allclose(part, wanted, rtol=1e-4)


def test_the_energy_of_a_function_is_never_sampled_unasked():
    problem = fq.BinaryProgram([0, 0]).with_objective(lambda solution: max(solution))
    form = replace(problem.formulate(), ansatz=Free())
    assert fq.vqe.energy(form)(ANGLES) == pytest.approx(1 - np.prod(np.cos(ANGLES / 2) ** 2))


def test_a_score_function():
    form = formulation(CORE | SCORE)
    gradient = jax.grad(fq.vqe.energy(form, shots=20_000, seed=0))(ANGLES)
    np.testing.assert_allclose(gradient, np.sin(ANGLES) * [-1, -1.5], atol=0.05)
    result = fq.vqe.solve(form, seed=0, shots=100, gradient="score", steps=20)
    assert (result.circuits, result.energy < -4.5) == (21, True)


@pytest.mark.parametrize("others", [{}, CORE, CORE | SCORE, CORE | CLOSED_FORM], ids="+".join)
def test_violations(others):
    result = fq.vqe.solve(formulation(VIOLATIONS | others), seed=0, steps=20)
    assert (result.solution, result.infeasible_share > 0) == ((0, 1), True)
    assert -3 <= result.energy < -2.5


def test_steering():
    form = formulation(CORE | ENUMERATION | STEERING)
    np.testing.assert_allclose(form.params_for((1, 0)), [np.pi, 0])
    assert fq.gas.solve(form, start=(1, 0), floor=0.5, seed=0).search_space == pytest.approx(16)
    start = SOLVERS["qaoa"](form, start=(1, 0), floor=0.5).start_params
    np.testing.assert_allclose(np.sin(start / 2) ** 2, [0.75, 0.25])
    near = fq.vqe.solve(form, start=(1, 1), shots=100, max_circuits=1, seed=0)
    assert 0.8 < near.probability < 1


@every_solver
def test_without_steering_a_start_is_still_an_answer_to_beat(solve):
    form = formulation(CORE | ENUMERATION)
    assert solve(form, start=(1, 1)).cost == solve(form, start=SOLVERS["vqe"](form)).cost == -5


def test_relabelling():
    family = fq.forwarding.Family(
        base=lambda: None,
        step=lambda k: fq.forwarding.choose_bit(k),
        variables=lambda k: range(1, k + 1),
        feasible=lambda x, k: True,
    )
    form, orders = family.problem(3, [1, -2, 3]).formulate(), []

    def relabelling(self, rng, around):
        orders.append(rng.permutation(3))
        return orders[-1]

    ansatz = copy.copy(form.ansatz)
    object.__setattr__(ansatz, "__class__", type("Own", (type(ansatz),), locals()))
    result = fq.vqe.solve(replace(form, ansatz=ansatz), seed=0, rounds=3, shots=20)
    assert (result.solution, len(orders)) == ((0, 1, 0), 3)


def test_gate_counts():
    class Long(Free):
        def template(self, params, wires):
            pytest.fail("it is too large to build")

        def count_gates(self):
            return (7, 10**9, 0, 2), 0

    problem = fq.BinaryProgram([1, 2])
    counted = fq.resources(fq.Formulation.of(problem, Long(), problem.objective))
    assert counted.preparation.cnots == 10**9
