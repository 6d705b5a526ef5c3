"""Training on shots, under noise, and on devices that fail."""

import numpy as np
import pennylane as qp
import pytest

import feasvqc as fq
from cases import SMALL_QAP, C, general_angles
from feasvqc._backends.measuring import score

METHODS = {
    "score": {},
    "spsa": {"gradient": "spsa"},
    "shift": {"gradient": "parameter-shift"},
    "cobyla": {"optimizer": "cobyla"},
}
every_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)


def noisy(wires, flip):
    device = qp.device("default.mixed", wires=wires, seed=0)
    return qp.noise.insert(device, qp.BitFlip, flip, position="end")


class Flaky(qp.devices.DefaultQubit):
    """Fails from its ``limit``-th job on."""

    def __init__(self, limit):
        super().__init__(seed=0)
        self.limit = limit

    def execute(self, circuits, execution_config=None):
        self.limit -= 1
        if self.limit <= 0:
            raise ConnectionError("the queue is down")
        return super().execute(circuits, execution_config)


@every_method
def test_training_lowers_the_true_energy(method):
    result = fq.vqe.solve(fq.QAP(*SMALL_QAP), seed=0, shots=1000, **method)
    uniform = fq.vqe.energy(result.formulation)(result.formulation.ansatz.uniform_params())
    assert (result.solution, result.cost) == ((2, 0, 1), 20)
    assert fq.vqe.energy(result.formulation)(result.params) < uniform - 1.5
    assert result.shots == 1000 * result.circuits


def test_the_score_function_trains_a_larger_circuit():
    problem = fq.Assignment(np.random.default_rng(0).random((8, 8)))
    result = fq.vqe.solve(problem, seed=0, shots=200)
    assert result.cost < 1.1 * fq.vqe.solve(problem, seed=0).cost
    assert fq.vqe.energy(result.formulation)(result.params) == pytest.approx(result.cost, rel=0.01)


def test_the_rounds_end_on_the_best_that_any_shot_gave():
    for seed in range(8):
        rng = np.random.default_rng(seed)
        problem = fq.FacilityLocation(rng.integers(0, 3, (3, 3)), rng.integers(1, 6, 3))
        assert fq.vqe.solve(problem, seed=seed, shots=300).probability == 1


@every_method
def test_cvar_trains_the_best_share(method):
    result = fq.vqe.solve(fq.Assignment(C), seed=0, shots=400, cvar=0.3, **method)
    assert result.cost == 5
    assert result.probability > 0.25


def test_cvar_is_the_mean_of_the_best_share():
    form = fq.Assignment([[1, 2, 4]]).formulate()
    seen = score(form, np.eye(3, dtype=np.uint8), np.array([10, 30, 60]))
    assert [seen.loss(share) for share in (0.1, 0.2, 0.5, 1)] == pytest.approx([1, 1.5, 2.2, 3.1])


def test_a_seed_repeats_a_run_on_a_named_simulator():
    runs = [
        fq.vqe.solve(
            fq.Assignment(C),
            seed=seed,
            shots=1000,
            device="lightning.qubit",
            gradient="spsa",
            steps=5,
        )
        for seed in (1, 1, 2)
    ]
    assert runs[0].history == runs[1].history != runs[2].history
    np.testing.assert_array_equal(runs[0].params, runs[1].params)


@every_method
@pytest.mark.parametrize("cap", [{"max_circuits": 9}, {"max_shots": 950}], ids=str)
def test_caps_hold_by_the_devices_own_count(method, cap):
    device = qp.device("default.qubit", seed=0)
    with qp.Tracker(device) as tracker:
        result = fq.vqe.solve(fq.Assignment(C), seed=0, shots=100, device=device, **method, **cap)
    assert result.circuits == tracker.totals["executions"] <= 9
    assert result.shots == tracker.totals["shots"] <= 950
    assert result.stop_reason in cap
    assert result.feasible


def test_read_out_error_is_dropped_and_reported():
    result = fq.vqe.solve(fq.Assignment(C[:2]), seed=0, shots=500, device=noisy(6, 0.03), rounds=1)
    assert result.cost == 3
    assert result.infeasible_share == pytest.approx(1 - 0.97**6, abs=0.03)
    assert "dropped" in str(result)


def test_noise_cannot_lower_the_energy_beside_a_forbidden_pair():
    form = fq.Assignment([[5, np.inf], [7, 6]]).formulate()
    params = general_angles(form)
    measured = fq.vqe.energy(form, noisy(4, 0.05), shots=4000)(params)
    assert measured == pytest.approx(fq.vqe.energy(form)(params), abs=0.1)


@every_method
def test_if_nothing_is_feasible_the_result_says_so(method):
    problem = fq.Assignment([[1, 2, 3]])  # flipping every bit leaves two set
    result = fq.vqe.solve(
        problem, seed=0, shots=10, device=noisy(3, 1.0), max_circuits=15, **method
    )
    assert (result.feasible, result.cost, result.infeasible_share) == (False, None, 1)
    assert "no feasible solution was measured" in str(result)


def test_train_in_closed_form_then_measure_on_a_device():
    result = fq.vqe.solve(fq.Assignment(C), seed=0, measure_on=noisy(9, 0.02), shots=400)
    assert (result.cost, result.circuits, result.shots) == (5, 1, 400)
    assert result.probability == pytest.approx(0.98**9, abs=0.06)


@every_method
def test_a_device_error_loses_nothing(method):
    with pytest.warns(RuntimeWarning, match="the queue is down"):
        result = fq.vqe.solve(fq.Assignment(C), seed=0, shots=100, device=Flaky(12), **method)
    assert (result.stop_reason, result.jobs, result.cost) == ("device_error", 12, 5)
    assert "the queue is down" in result.error
    assert fq.vqe.solve(result, seed=0, shots=100).cost == 5


def test_a_failed_measurement_keeps_the_trained_result():
    with pytest.warns(RuntimeWarning, match="the queue is down"):
        result = fq.vqe.solve(fq.Assignment(C), seed=0, measure_on=Flaky(1))
    assert (result.stop_reason, result.cost, result.device) == ("device_error", 5, None)
    assert (result.probability, result.infeasible_share) == (None, None)
    again = fq.vqe.measure(result, "lightning.qubit", 10)
    assert (again.stop_reason, again.error, again.shots) == ("device_error", result.error, 10)


@pytest.mark.parametrize(
    "options", [{"steps": 25}, {"shots": 200, "optimizer": "cobyla", "steps": 60}]
)
def test_the_penalty_baseline_trains_and_leaves_the_feasible_set(options):
    form = fq.vqe.layered(fq.Assignment([[4, 1], [2, 6]]), layers=1, penalty=8)
    result = fq.vqe.solve(form, seed=0, **options)
    assert (form.ansatz.num_params, result.device) == (8, "lightning.qubit")
    assert result.feasible
    assert result.energy < fq.vqe.energy(form)(form.ansatz.uniform_params()) - 4
    assert result.infeasible_share > 0
    with pytest.raises(ValueError, match="only VQE"):
        fq.gas.solve(form)
