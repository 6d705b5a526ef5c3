"""What a run says that it had spent, at each step and to its callback."""

import json
from functools import partial

import numpy as np
import pytest

import feasvqc as fq

COSTS = np.random.default_rng(0).integers(1, 30, (4, 4))
JOBS = fq.Assignment(COSTS)
GUARDED = fq.Knapsack([9, 11, 13, 4], [6, 5, 9, 2], 15).formulate(ansatz="guarded")
SMALL = fq.Assignment(COSTS[:2, :3])
SOLVERS = {
    "rounds": partial(fq.vqe.solve, JOBS, rounds=3),
    "rounds on shots": partial(fq.vqe.solve, JOBS, shots=20, max_circuits=70),
    "descent": partial(fq.vqe.solve, JOBS, trainer=fq.vqe.SPSA(steps=5), shots=20),
    "guarded": partial(fq.vqe.solve, GUARDED, rounds=3),
    "gas": partial(fq.gas.solve, JOBS, shots=2),
    "recentred": partial(fq.gas.solve, JOBS, start=fq.gas.Recentred(searches=5)),
    "qaoa": partial(fq.qaoa.solve, SMALL, layers=1),
    "qaoa on a device": partial(
        fq.qaoa.solve, SMALL, layers=2, device="lightning.qubit", shots=20, steps=2
    ),
}


def run(name):
    seen = []
    return SOLVERS[name](seed=1, callback=seen.append), seen


@pytest.mark.parametrize("name", SOLVERS)
def test_each_step_has_what_was_spent(name, tmp_path):
    result, seen = run(name)
    result.save(tmp_path / "run.json")
    again = fq.load_result(tmp_path / "run.json")
    for field in ("circuit_history", "shot_history", "query_history", "time_history"):
        spent = getattr(result, field)
        assert len(spent) == len(result.history) > 0
        assert list(spent) == sorted(spent)
        assert getattr(again, field) == spent
    assert 0 < result.time_history[0] <= seen[-1].seconds <= result.seconds
    if result.method == "gas":
        assert result.query_history == tuple(step.queries for step in result.history)
        assert result.shot_history == tuple(step.measurements for step in result.history)
        assert (seen[-1].queries, seen[-1].shots) == (result.queries, result.measurements)
        assert seen[-1].circuits >= result.circuit_history[-1] > result.circuits == 0
    else:
        assert result.shot_history[-1] == seen[-1].shots <= result.shots
        assert result.circuit_history[-1] == seen[-1].circuits <= result.circuits
        assert (result.shot_history[-1] > 0) == (name not in ("rounds", "qaoa"))
        assert seen[-1].params.shape == result.params.shape


def test_a_descent_spends_two_circuits_a_step_and_shows_its_angles():
    result, seen = run("descent")
    assert set(np.diff(result.circuit_history)) == {2}
    assert result.shot_history == tuple(20 * circuits for circuits in result.circuit_history)
    assert np.array_equal(seen[-1].params, result.params)
    assert not np.array_equal(seen[0].params, result.params)


@pytest.mark.parametrize("name", ["qaoa", "qaoa on a device"])
def test_the_angles_of_qaoa_are_in_the_units_of_its_result(name):
    result, seen = run(name)
    assert np.allclose(seen[-1].params, result.params)


@pytest.mark.parametrize("size", [4, 30])
def test_the_angles_of_rounds_give_the_best_cost_on_the_users_wires(size):
    form, seen = fq.Assignment(np.random.default_rng(0).random((size, size))).formulate(), []
    fq.vqe.solve(form, rounds=3, seed=0, callback=seen.append)
    for progress in seen:
        (bits,) = form.ansatz.sample(progress.params, 1, 0)
        assert form.problem.cost(form.decode(bits)) == pytest.approx(progress.cost)


def test_a_callback_cannot_change_the_angles():
    result = SOLVERS["descent"](seed=1, callback=lambda progress: progress.params.fill(0))
    assert np.array_equal(result.params, run("descent")[0].params)


def test_measuring_keeps_the_course_of_the_training():
    result, _ = run("descent")
    assert fq.vqe.measure(result, "feasvqc.sparse", 10).shot_history == result.shot_history


def test_a_saved_history_of_another_length_is_refused(tmp_path):
    path = tmp_path / "run.json"
    run("gas")[0].save(path)
    saved = json.loads(path.read_text())
    path.write_text(json.dumps(saved | {"shot_history": [*saved["shot_history"], 1]}))
    with pytest.raises(ValueError, match="damaged: shot_history is not as long as history"):
        fq.load_result(path)
