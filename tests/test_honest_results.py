"""A result reports only what was measured, and claims only what holds."""

import re
from functools import partial
from pathlib import Path

import numpy as np
import pennylane as qp
import pytest

import feasvqc as fq
from cases import C, Counting

KNAPSACK = fq.Knapsack([9, 11, 13, 4], [6, 5, 9, 2], 15)
STARTED = {
    "vqe": partial(fq.vqe.solve, shots=1, max_circuits=1, seed=0),
    "gas": partial(fq.gas.solve, floor=0.5, max_queries=0, seed=0),
    "qaoa": partial(fq.qaoa.solve, layers=1, shots=1, seed=0),
}


def share_of_answer(result):
    return dict(result.samples)[result.cost] / sum(count for _, count in result.samples)


# Figures


@pytest.mark.parametrize("start", [None, (1, 0)])
def test_a_noisy_run_reports_its_measured_share(start):
    device = qp.noise.insert(qp.device("default.mixed", wires=6, seed=0), qp.BitFlip, 0.05, "end")
    settings = {"shots": 500, "max_circuits": 10, "seed": 0, "start": start}
    result = fq.vqe.solve(fq.Assignment(C[:2]), device=device, **settings)
    assert result.probability == pytest.approx(0.95**6, abs=0.06)
    assert (dict(result.samples)[3] / 500, result.circuits) == (result.probability, 10)


@pytest.mark.parametrize(
    "stop",
    [
        {"max_circuits": 1},
        {"max_circuits": 10},
        {"max_shots": 500},
        {"time_limit": 1e-9},
        {"callback": lambda progress: progress.cost is not None},
    ],
    ids=lambda stop: next(iter(stop)),
)
def test_a_stopped_guarded_run_has_its_shots(stop):
    result = fq.vqe.solve(KNAPSACK.formulate(ansatz="guarded"), seed=0, **stop)
    shots = result.shots if result.circuits == 1 else 64
    assert 0 < result.probability <= dict(result.samples)[result.cost] / shots  # two cost 24


@pytest.mark.parametrize("trainer", ["annealing", "spsa"])
def test_after_a_stop_the_figures_are_of_the_circuit_that_gave_the_answer(trainer):
    stop = {"callback": lambda progress: progress.steps > 1, "trainer": trainer}
    result = fq.vqe.solve(fq.Assignment(C), shots=100, seed=0, **stop)
    assert result.probability == share_of_answer(result) > 0


def test_what_a_device_never_measured_is_none(tmp_path):
    with pytest.warns(RuntimeWarning):
        failed = fq.vqe.measure(fq.vqe.solve(KNAPSACK, seed=0, rounds=2), Counting(failing=1))
    failed.save(tmp_path / "failed.json")
    for result in (failed, fq.load_result(tmp_path / "failed.json")):
        assert (result.probability, result.energy, result.infeasible_share) == (None, None, None)
        assert (result.cost, result.samples, "measur" in str(result)) == (24, (), False)
    for solve in (fq.vqe.solve, fq.gas.solve, partial(fq.qaoa.solve, layers=1)):
        with pytest.warns(RuntimeWarning):
            result = solve(KNAPSACK, start=(1, 1, 0, 1), device=Counting(failing=1), shots=9)
        assert (result.infeasible_share, getattr(result, "probability", None)) == (None, None)


@pytest.mark.parametrize("circuits", [1, 2, 3, 9, 20])
def test_a_small_budget_does_no_worse_than_the_untrained_ansatz(circuits):
    rng = np.random.default_rng(0)
    form = fq.FacilityLocation(rng.integers(1, 20, (6, 5)), rng.integers(1, 20, 5)).formulate()
    sample = partial(form.ansatz.sample, form.ansatz.uniform_params(), 30 * circuits)
    untrained = [form.energies(sample(seed)).min() for seed in range(50)]
    trained = [fq.vqe.solve(form, shots=30, max_circuits=circuits, seed=s).cost for s in range(12)]
    assert np.mean(trained) < np.mean(untrained) + 2 * np.std(untrained) / np.sqrt(12)


@pytest.mark.parametrize("solve", [partial(fq.qaoa.solve, layers=1, shots=9), fq.vqe.solve])
def test_a_cap_that_does_not_apply_is_named(solve):
    with pytest.warns(fq.InputWarning, match="max_circuits does not limit"):
        solve(fq.Assignment([[1, 2]]), max_circuits=1)


# The confidence of a search


@pytest.mark.parametrize(
    ("form", "start"),
    [
        (fq.Assignment(C), {"params": np.zeros(3)}),
        (fq.Assignment(C), {"params": [1, 1, np.pi]}),
        (KNAPSACK.formulate(ansatz="guarded"), {"params": np.zeros(4)}),
        (fq.Assignment(C), {"start": lambda wires: [qp.X(wires[k]) for k in (0, 4, 8)]}),
    ],
)
def test_a_start_that_leaves_solutions_out_gives_no_confidence(form, start):
    with pytest.warns(fq.InputWarning, match="floor"):
        result = fq.gas.solve(form, seed=0, **start)
    assert (result.confidence, "may have hidden the optimum" in str(result)) == (None, True)


@pytest.mark.filterwarnings("error")
def test_a_start_that_reaches_every_solution_keeps_its_confidence():
    form = fq.Assignment(C).formulate()
    assert fq.gas.solve(form, params=np.zeros(3), floor=0.5, seed=0).confidence == 0.99
    penalised = fq.Assignment(C).formulate(enforce="none")
    assert fq.gas.solve(penalised, start=form.ansatz.prepare_uniform, seed=0).confidence == 0.99


def test_a_start_that_makes_the_search_endless_is_named():
    with pytest.warns(fq.InputWarning, match=r"times the queries.*floor"):
        fq.gas.solve(fq.Assignment(C), params=np.full(3, 1e-3), seed=0, max_queries=9)


def test_an_ansatz_is_no_start():
    with pytest.raises(ValueError, match="params"):
        fq.gas.solve(fq.Assignment(C), start=fq.Assignment(C).formulate().ansatz)


@pytest.mark.parametrize("huge", [1e17, 1e38, 1e99])
def test_huge_costs_leave_the_others_exact(huge):
    problem = fq.Assignment([[huge, 1, 2], [1, huge, 5], [3, 1, huge]])
    result = fq.gas.solve(problem, seed=0)
    assert (result.cost, result.precision, result.confidence) == (4, 0, 0.99)


def test_costs_that_are_rounded_away_give_no_confidence():
    problem = fq.Assignment([[1e9, 1.5, 2.1], [1.3, 1e9, 5.7]])
    with pytest.warns(fq.InputWarning, match="inf"):
        assert fq.gas.solve(problem, value_qubits=10, seed=0).confidence is None
    penalised = fq.Assignment(C + 1e17 * np.eye(3)).formulate("ascending", "rows")
    with pytest.warns(fq.InputWarning, match="inf"):
        assert fq.gas.solve(penalised, seed=0).confidence is None


# Starts


@pytest.mark.parametrize("solve", STARTED.values(), ids=STARTED)
def test_yesterdays_answer_is_a_start_by_its_names(solve):
    names = {"jobs": ["a", "b", "c"], "workers": ["x", "y", "z"]}
    yesterday = fq.vqe.solve(fq.Assignment(C, **names), seed=0, shots=100, max_circuits=1)
    changed = np.array(C) + np.eye(3)
    assert solve(fq.Assignment(changed, **names), start=yesterday).cost == 6
    backwards = fq.Assignment(changed[::-1], **names | {"jobs": ["c", "b", "a"]})
    assert solve(backwards, start=yesterday).solution == (2, 0, 1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("solve", STARTED.values(), ids=STARTED)
@pytest.mark.parametrize(
    ("earlier", "given"),
    [
        ({"order": [0, 1, 2, 3]}, {"order": [2, 0, 3, 1]}),
        ({"enforce": "none", "penalty": 50}, {"enforce": "none", "penalty": 90}),
        ({}, {"ansatz": "guarded"}),
    ],
)
def test_the_formulation_that_is_given_runs(solve, earlier, given):
    result = fq.vqe.solve(KNAPSACK.formulate(**earlier), seed=0, shots=500, max_circuits=1)
    form = KNAPSACK.formulate(**given)
    assert solve(form, start=result).formulation is form


# Circuits


def test_the_advice_for_a_wide_baseline_can_work():
    baseline = fq.vqe.layered(fq.Assignment(np.ones((7, 7))), layers=1)
    for device in (None, "lightning.qubit"):
        with pytest.raises(ValueError, match=r"49 qubits.*feasible ansatz") as refusal:
            fq.vqe.solve(baseline, device=device)
        assert "device out" not in str(refusal.value)


def test_the_manuals_grover_recipe_sizes_its_register_and_a_narrow_one_is_refused():
    page = (Path(__file__).parents[1] / "docs" / "templates.md").read_text()
    (recipe,) = re.findall(r"```python\n(form = [^`]*one_rotation[^`]*)```", page)
    recipe = recipe.replace(str(C), str((10 * np.array(C)).tolist()))
    names = {"fq": fq, "qp": qp, "np": np}
    exec(recipe.replace("threshold=6", "threshold=55"), names)
    assert names["probabilities"].max() == pytest.approx(0.907, abs=1e-3)
    with pytest.raises(ValueError, match="at least 7 value_wires"):
        fq.templates.QuantumDictionary(names["form"].objective, range(9), range(9, 14), 55)


def test_resources_count_the_circuit_that_vqe_sends():
    form = fq.Assignment(np.arange(16).reshape(4, 4)).formulate("ascending", "rows")
    counted, sent = fq.resources(form), fq.export(form, np.linspace(1, 2, form.ansatz.num_params))
    assert (counted.preparation.cnots, counted.vqe.cnots, sent.count("cx ")) == (0, 16, 16)
    assert "16 CNOTs" in str(counted)
