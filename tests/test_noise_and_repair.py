"""The options ``noise`` and ``repair`` of every solver."""

import numpy as np
import pennylane as qp
import pytest

import feasvqc as fq
from cases import C, all_bits, general_angles, optimum, random_form
from feasvqc._ansatz.repair import repaired

JOBS = fq.Assignment(C)
PAIR = fq.Assignment([[4, 1], [2, 6]])
CARGO = fq.Knapsack([5, 4, 3], [4, 3, 2], 5)


@pytest.mark.parametrize(
    "form",
    [
        *map(random_form, ["assignment", "rectangular", "shifts", "facility", "successor"]),
        JOBS.formulate("gray"),
        JOBS.formulate("even-weight", "rows"),
    ],
)
def test_repair_gives_prepared_states_and_keeps_those(form):
    ansatz, rng = form.ansatz, np.random.default_rng(0)
    bits = all_bits(ansatz.num_variables)
    mended, prepared = repaired(ansatz, bits, rng), ansatz.prepares(bits)
    assert ansatz.prepares(mended).all()
    assert (mended[prepared] == bits[prepared]).all()


def test_repair_stays_near_the_shot():
    form, rng = fq.Assignment(np.ones((10, 10))).formulate(), np.random.default_rng(0)
    shots = form.ansatz.sample(general_angles(form), 300, rng)
    flipped = shots ^ np.eye(100, dtype=np.uint8)[rng.integers(100, size=300)]
    moved = (repaired(form.ansatz, flipped, rng) != shots).sum(axis=1) / 2
    assert np.median(moved) == 0
    assert moved.mean() < 1.5  # of 10 jobs; random bits move 9


@pytest.mark.slow
def test_vqe_trains_without_noise_and_measures_with_it(tmp_path):
    problem = fq.Assignment(np.random.default_rng(0).integers(1, 99, (5, 5)))
    result = fq.vqe.solve(problem, noise=0.003, repair=True, seed=0, rounds=1)
    assert (result.device, result.circuits, result.cost) == ("feasvqc.sparse", 1, optimum(problem))
    free = fq.resources(result.formulation, noise=0.003).error_free_share
    raw, mended, random, gave_answer = result.repair
    assert raw.as_good == result.probability
    assert raw.feasible == pytest.approx(1 - result.infeasible_share)
    assert free - 0.03 < raw.as_good < free + 0.15  # some errors are harmless
    assert random.as_good < 0.03 < raw.as_good < mended.as_good
    assert (mended.feasible, random.feasible, gave_answer) == (1, 1, False)
    result.save(tmp_path / "run.json")
    saved = fq.load_result(tmp_path / "run.json")
    assert (saved.noise, saved.repair) == (0.003, result.repair)
    assert "repaired random bits" in str(saved)

    plain = fq.vqe.measure(saved, noise=0.003)
    assert (plain.repair, plain.samples) == (None, result.samples)
    assert fq.vqe.measure(saved, "feasvqc.sparse").noise is None


def test_a_result_says_that_its_answer_was_repaired():
    flipping = qp.noise.insert(qp.device("feasvqc.sparse"), qp.BitFlip, 1.0, "end")
    result = fq.vqe.solve(JOBS, measure_on=flipping, shots=30, repair=True, seed=0)
    assert (result.infeasible_share, result.probability, result.samples) == (1, 0, ())
    assert result.cost == JOBS.cost(result.solution) == result.repair.repaired.best_cost
    assert result.repair.gave_answer
    assert "rests on a repaired shot" in str(result)


@pytest.mark.slow
@pytest.mark.parametrize(
    "solve",
    [
        lambda **noise: fq.vqe.solve(
            PAIR, device="feasvqc.sparse", shots=20, max_circuits=6, **noise
        ),
        lambda **noise: fq.qaoa.solve(PAIR, layers=1, shots=100, **noise),
        lambda **noise: fq.qaoa.solve(
            PAIR, layers=1, device="feasvqc.sparse", steps=1, shots=30, **noise
        ),
        lambda **noise: fq.gas.solve(PAIR, shots=20, max_circuits=3, **noise),
        lambda **noise: fq.gas.solve(
            PAIR, start=fq.gas.Recentred(), shots=20, max_circuits=3, **noise
        ),
        lambda **noise: fq.hybrid.solve(PAIR, max_qubits=4, max_windows=3, **noise),
    ],
)
def test_every_solver_takes_noise_and_repair(solve):
    result = solve(noise=0.05, repair=True, seed=0)
    assert (result.device, result.noise, result.error) == ("feasvqc.sparse", 0.05, None)
    assert result.cost == optimum(result.formulation.problem)
    assert result.repair.raw.feasible == pytest.approx(1 - result.infeasible_share)
    assert result.repair.raw.feasible < result.repair.repaired.feasible == 1
    assert getattr(result, "confidence", None) is None


def test_qaoa_is_measured_on_a_device():
    trained = fq.qaoa.solve(JOBS, layers=1, seed=0)
    measured = fq.qaoa.measure(trained, "lightning.qubit", 4000)
    assert (measured.circuits, measured.shots, measured.history) == (1, 4000, trained.history)
    assert measured.probability == pytest.approx(trained.probability, abs=0.03)
    at_once = fq.qaoa.solve(JOBS, layers=1, seed=0, measure_on="lightning.qubit", shots=4000)
    assert at_once.samples == measured.samples


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        (JOBS, {"noise": 0.01, "device": "lightning.qubit"}, "not on lightning.qubit"),
        (JOBS, {"noise": 0.01, "measure_on": "default.mixed"}, "not on default.mixed"),
        (JOBS, {"noise": 1.5}, "from 0 to 1"),
        (JOBS, {"noise": float("nan")}, "noise"),
        (CARGO, {"noise": 0.01, "repair": True}, "the diagram ansatz"),
        (CARGO.formulate(ansatz="guarded"), {"repair": True}, "the guarded ansatz"),
        (
            fq.Assignment(np.ones((10, 10))),
            {"noise": 0.01, "device": "feasvqc.sparse"},
            "a state of 3,628,800 or more amplitudes",
        ),
    ],
)
def test_what_cannot_be_done_is_refused(problem, options, message):
    with pytest.raises(ValueError, match=message):
        fq.vqe.solve(problem, **options)


def test_a_circuit_with_too_many_gates_is_not_sent_and_the_training_is_kept(monkeypatch):
    monkeypatch.setattr("feasvqc._backends.sampler._MOST_GATES", 20)
    with pytest.warns(RuntimeWarning, match="over 20 lean gates"):
        result = fq.vqe.solve(JOBS, noise=0.01, seed=0)
    assert (result.stop_reason, result.probability) == ("device_error", None)
    assert result.cost == optimum(JOBS)
