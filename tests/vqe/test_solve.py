import jax
import numpy as np
import optax
import pytest
from scipy.optimize import linear_sum_assignment

import feasvqc as fq
from cases import (
    FACILITIES,
    FAMILIES,
    ONE_WAY,
    TOUR_4,
    TOUR_5,
    C,
    circuit_probabilities,
    optimum,
    random_form,
)

QAP_7 = fq.QAP(*np.random.default_rng(0).integers(0, 20, (2, 7, 7)))


def assert_measures_its_solution(result):
    form = result.formulation
    assert {form.decode(bits) for bits in form.ansatz.sample(result.params, 50, 0)} == {
        result.solution
    }
    assert fq.vqe.energy(form)(result.params) == pytest.approx(result.energy, abs=1e-6)
    assert result.energy == pytest.approx(result.cost * (-1) ** form.problem.maximize)


@pytest.mark.parametrize("family", FAMILIES)
def test_finds_the_optimum_and_the_real_circuit_gives_it(family):
    problem = random_form(family).problem
    result = fq.vqe.solve(random_form(family), seed=0)
    assert result.cost == pytest.approx(optimum(problem))
    assert (result.stop_reason, result.feasible) == ("converged", True)
    assert_measures_its_solution(result)
    probabilities = circuit_probabilities(result.formulation, result.params)
    assert probabilities.max() == pytest.approx(result.probability) == 1


def test_known_cases():
    assert fq.vqe.solve(fq.Assignment(C, maximize=True), seed=0).solution == (0, 2, 1)
    assert fq.vqe.solve(fq.TSP(TOUR_4), seed=0).cost == 18
    assert fq.vqe.solve(fq.TSP(TOUR_5).formulate("one-hot"), seed=0).cost == 19
    assert fq.vqe.solve(fq.TSP(ONE_WAY), seed=0).solution == (0, 1, 2)
    plan = fq.vqe.solve(fq.FacilityLocation(*FACILITIES), seed=0).solution
    assert (plan.assignment, plan.opened) == ((0, 1, 0), (0, 1))


@pytest.mark.parametrize(("scale", "offset"), [(1e-9, 0), (1e9, 0), (1, 1e6), (-1, -3)])
def test_the_units_of_the_costs_do_not_matter(scale, offset):
    costs = np.random.default_rng(0).random((8, 10)) * scale + offset
    result = fq.vqe.solve(fq.Assignment(costs), seed=0)
    assert result.solution == tuple(linear_sum_assignment(costs)[1])


def test_a_published_optimum(data, optima):
    result = fq.vqe.solve(fq.load(data / "qaplib/nug12.dat"), seed=0)
    assert result.cost == optima["qaplib/nug12.dat"]
    assert_measures_its_solution(result)


def test_without_gradients_it_finds_nothing_good():
    problem = fq.Assignment(np.random.default_rng(0).random((20, 20)))
    frozen = fq.vqe.solve(problem, seed=0, rounds=5, optimizer=optax.set_to_zero())
    assert frozen.cost > 2 * fq.vqe.solve(problem, seed=0, rounds=5).cost


def test_a_seed_repeats_a_run_and_a_fresh_one_is_reported():
    first = fq.vqe.solve(QAP_7, rounds=3)
    second = fq.vqe.solve(QAP_7, rounds=3, seed=first.seed, time_limit=600)
    assert (first.solution, first.history) == (second.solution, second.history)
    np.testing.assert_array_equal(first.params, second.params)


@pytest.mark.parametrize("device", [None, "lightning.qubit"])
def test_a_second_problem_of_the_same_shape_does_not_compile(device, caplog):
    fq.vqe.solve(random_form("assignment", 1), seed=0, device=device, rounds=2)
    jax.config.update("jax_log_compiles", True)
    try:
        fq.vqe.solve(random_form("assignment", 2), seed=1, device=device, rounds=2)
        assert "Compiling" not in caplog.text
        jax.jit(lambda x: x + 1)(1)
        assert "Compiling" in caplog.text
    finally:
        jax.config.update("jax_log_compiles", False)


@pytest.mark.parametrize("optimizer", [optax.adamw(0.5), optax.lbfgs(), "cobyla"], ids=type)
@pytest.mark.slow
def test_other_optimisers(optimizer):
    assert fq.vqe.solve(fq.Assignment(C), seed=0, optimizer=optimizer).cost == 5


def test_training_goes_on_from_a_result_or_from_angles():
    good = fq.vqe.solve(QAP_7, seed=0)
    brief = {"seed": 1, "rounds": 1, "steps": 1}
    assert fq.vqe.solve(QAP_7, **brief).cost > good.cost
    assert fq.vqe.solve(good, **brief).cost == good.cost
    assert fq.vqe.solve(good.formulation, params=good.params, **brief).cost == good.cost


def interrupt(progress):
    if progress.steps:
        raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"callback": lambda progress: progress.steps > 0}, "callback"),
        ({"callback": interrupt}, "interrupted"),
        ({"time_limit": 1e-9}, "time_limit"),
    ],
)
def test_an_early_end_returns_the_best_so_far(options, reason):
    result = fq.vqe.solve(QAP_7, seed=0, **options)
    assert result.stop_reason == reason
    assert_measures_its_solution(result)


def test_the_callback_follows_the_history():
    seen = []
    result = fq.vqe.solve(QAP_7, seed=0, rounds=4, callback=seen.append)
    assert [progress.cost for progress in seen] == list(result.history)
    assert [progress.fraction for progress in seen] == [0, 0.25, 0.5, 0.75, 1]
    assert list(result.history) == sorted(result.history, reverse=True)


@pytest.mark.parametrize("device", ["lightning.qubit", "default.qubit", "feasvqc.sparse"])
def test_on_a_device(device):
    result = fq.vqe.solve(fq.FacilityLocation(*FACILITIES), seed=0, device=device, rounds=4)
    assert (result.cost, result.device, result.probability) == (11, device, 1)
    assert result.circuits > result.steps > 0
    assert_measures_its_solution(result)


def test_forbidden_pairs_are_never_the_answer():
    costs = np.random.default_rng(0).random((8, 10))
    costs[costs < 0.5] = np.inf
    assert fq.vqe.solve(fq.Assignment(costs), seed=0).solution == tuple(
        linear_sum_assignment(costs)[1]
    )
    hopeless = fq.vqe.solve(fq.Assignment([[1, np.inf], [2, np.inf]]), seed=0)
    assert (hopeless.feasible, hopeless.solution, hopeless.cost) == (False, None, None)
    assert "no feasible solution" in str(hopeless)


def test_constant_costs_and_a_single_solution():
    assert fq.vqe.solve(fq.Assignment(np.ones((3, 3))), seed=0).cost == 3
    assert fq.vqe.solve(fq.Assignment([[7]]), seed=0).solution == (0,)
    assert fq.vqe.solve(fq.TSP([[0, 1], [2, 0]]), device="default.qubit").cost == 3


def test_too_few_colours_give_the_fewest_clashes():
    clique = [(u, v) for u in range(4) for v in range(u)]
    result = fq.vqe.solve(fq.GraphColoring(clique, 3), seed=0)
    assert result.cost == 1
    assert "not proper" in str(result)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"seed": -1}, "seed"),
        ({"time_limit": 0}, "time_limit"),
        ({"optimizer": "adam"}, "Optax"),
        ({"optimizer": optax.adam}, "Optax"),
        ({"gradient": "exact"}, "spsa"),
        ({"cvar": 2}, "cvar"),
        ({"params": [1, 2]}, "3 angles"),
        ({"params": [1, 2, np.nan]}, "NaN"),
        ({"rounds": 0}, "rounds"),
        ({"callback": 3}, "callback"),
        ({"optimizer": "cobyla", "rounds": 2}, "single descent"),
        ({"shots": 100, "max_shots": 50}, "max_shots"),
    ],
)
def test_bad_arguments(options, cause):
    with pytest.raises(ValueError, match=cause):
        fq.vqe.solve(fq.Assignment(C), **options)
