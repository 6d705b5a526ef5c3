"""VQE, GAS and QAOA on the guarded ansatz."""

import dataclasses

import numpy as np
import optax
import pennylane as qp
import pytest
from scipy.optimize import LinearConstraint

import feasvqc as fq
from cases import all_bits
from feasvqc._cli.app import run

# The dead end (0, 0, 0, 0) costs less than any solution. The optimum is 6, at (1, 1, 0, 0).
EXACT_SUM = fq.BinaryProgram([5, 1, 3, 4], LinearConstraint([2, 3, 4, 1], 5, 5))
FORM = EXACT_SUM.formulate(ansatz="guarded")


def roster():
    days = np.kron(np.ones(6), np.eye(11))
    spells = np.kron(np.eye(6), [[i <= day < i + 5 for day in range(11)] for i in range(7)])
    rows = [LinearConstraint(days, 3, 3), LinearConstraint(spells, ub=3)]
    return fq.BinaryProgram(np.random.default_rng(0).integers(1, 9, 66), rows)


def test_many_coupled_rows(tmp_path):
    form = roster().formulate(max_nodes=1000)
    result = fq.vqe.solve(form, rounds=60, seed=0)
    assert result.cost == 109
    assert 0 < result.infeasible_share < 1
    assert "guarded" in str(result)
    assert f"{1 - result.infeasible_share:.1%} of the measurements" in str(result)
    assert fq.vqe.energy(form, shots=10)(result.params) == result.energy == 109
    assert result.samples == ((109, 16),)
    assert fq.vqe.solve(form, rounds=60, seed=0).history == result.history

    result.save(tmp_path / "result.json")
    loaded = fq.load_result(tmp_path / "result.json")
    assert loaded.formulation.ansatz.plan == form.ansatz.plan
    assert fq.vqe.solve(loaded, rounds=2, seed=1).cost == 109


def test_unrounded_weights():
    weights, values = np.random.default_rng(0).random((2, 40)) * 10
    result = fq.vqe.solve(fq.Knapsack(values, weights, weights.sum() / 2), rounds=60, seed=0)
    assert result.cost == pytest.approx(142.419, abs=1e-3)
    assert result.formulation.always_feasible
    assert result.infeasible_share == 0


def test_a_cubic_objective_of_integers():
    objective = {(0, 1): -2, (0, 1, 2): 1, (2,): -3, (1,): 1}
    problem = fq.BinaryProgram(objective, LinearConstraint([2, 1, 3], ub=11), bounds=(0, 4))
    grid = [solution for solution in np.ndindex(5, 5, 5) if problem.is_feasible(solution)]
    result = fq.vqe.solve(problem.formulate(ansatz="guarded"), rounds=20, seed=0)
    assert result.cost == min(map(problem.cost, grid))


def test_an_energy_that_can_only_be_called_sees_no_dead_end():
    class Called:
        def __call__(self, bits):
            return np.array([EXACT_SUM.cost(row) for row in bits])

        def polynomial(self):
            raise ValueError("no polynomial")

    assert fq.vqe.solve(dataclasses.replace(FORM, energy=Called()), rounds=5, seed=0).cost == 6


def test_a_run_that_finds_nothing_names_the_broken_constraints():
    rows = [
        {"name": "odd", "coefficients": {0: 2, 1: 4, 2: 7}, "lower": 5, "upper": 5},
        {"name": "gap", "coefficients": {3: 3, 4: 5}, "lower": 4, "upper": 4},
    ]
    form = fq.BinaryProgram(np.ones(5), rows).formulate(ansatz="guarded")
    result = fq.vqe.solve(form, rounds=8, seed=0)
    assert (result.solution, result.energy, result.infeasible_share) == (None, None, 1)
    assert "odd, gap are broken" in result.violation
    with pytest.raises(ValueError, match="infeasible"):
        fq.gas.solve(form)


@pytest.mark.parametrize(
    "settings",
    [
        {"shots": 32, "cvar": 0.25, "rounds": 3, "params": np.ones(4)},
        {"trainer": "guarded-descent", "rounds": 4, "restarts": 2, "device": "feasvqc.sparse"},
        {"trainer": fq.vqe.GuardedDescent(rounds=3, multipliers=False, incumbents=False)},
        {"optimizer": optax.adam(0.2), "steps": 5},
    ],
)
def test_other_settings(settings):
    assert fq.vqe.solve(FORM, seed=0, **settings).cost == 6


def test_limits_hold_and_lose_nothing():
    capped = fq.vqe.solve(FORM, max_shots=100, seed=0)
    assert (capped.cost, capped.stop_reason) == (6, "max_shots")
    assert capped.shots <= 100
    stopped = fq.vqe.solve(FORM, callback=lambda progress: True, seed=0)
    assert (stopped.cost, stopped.stop_reason) == (6, "callback")
    with pytest.raises(ValueError, match='ansatz="guarded"'):
        fq.vqe.solve(EXACT_SUM, trainer="guarded-descent")


def test_gas_budgets_for_the_least_likely_solution_and_takes_no_dead_end_as_threshold():
    solutions = np.array([bits for bits in all_bits(4) if EXACT_SUM.is_feasible(bits)])
    least = FORM.ansatz.probabilities(FORM.ansatz.uniform_params(), solutions).min()
    results = [fq.gas.solve(FORM, seed=seed) for seed in range(20)]
    assert results[0].search_space == pytest.approx(1 / least)
    assert {result.cost for result in results} == {6}
    assert min(step.threshold for result in results for step in result.history) == 6
    assert any(result.infeasible_share for result in results)


def test_qaoa_steers_away_from_dead_ends_as_its_circuit_does():
    result = fq.qaoa.solve(FORM, layers=2, seed=0)

    @qp.qnode(qp.device("feasvqc.sparse", wires=FORM.ansatz.num_wires))
    def probabilities():
        fq.qaoa.circuit(FORM, result.params)
        return qp.probs(range(4))

    assert result.cost == 6
    assert result.probability == pytest.approx(probabilities()[0b1100])
    assert result.probability > 0.5


def test_the_command_takes_the_ansatz_and_the_trainer(tmp_path, capsys):
    path = tmp_path / "sum.lp"
    objective, row = "5 a + b + 3 c + 4 d", "2 a + 3 b + 4 c + d = 5"
    path.write_text(f"Minimize\n {objective}\nSubject To\n {row}\nBinary\n a b c d\nEnd\n")
    flags = ["--ansatz", "guarded", "--trainer", "guarded-descent", "--rounds", "3", "--seed", "0"]
    assert not run(["solve", str(path), *flags])
    lines = dict(line.split(None, 1) for line in capsys.readouterr().out.splitlines() if line)
    assert (lines["ansatz"], lines["cost"]) == ("guarded, which may have dead ends", "6")
