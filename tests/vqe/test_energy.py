import itertools
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pennylane as qp
import pytest

import feasvqc as fq
from cases import FAMILIES, SMALL_QAP, C, general_angles, random_form
from feasvqc._ansatz import displacement

pytestmark = pytest.mark.usefixtures("x64")
DEVICES = ["lightning.qubit", "default.qubit"]


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize("family", FAMILIES)
def test_closed_form_equals_the_device_in_value_and_gradient(family, device):
    for seed in range(1 if family == "qap" else 3):
        form = random_form(family, seed)
        params = np.random.default_rng(seed).uniform(-7, 7, form.ansatz.num_params)
        value, gradient = jax.value_and_grad(fq.vqe.energy(form))(params)
        on_device, device_gradient = jax.value_and_grad(fq.vqe.energy(form, device))(params)
        assert abs(value - on_device) < 1e-9
        np.testing.assert_allclose(gradient, device_gradient, rtol=0, atol=1e-9)


@pytest.mark.parametrize("family", ["assignment", "shifts", "facility", "successor", "position"])
def test_they_agree_where_choices_are_certain(family):
    form = random_form(family)
    params = np.random.default_rng(1).choice([0, np.pi, 1.0], form.ansatz.num_params)
    exact = jax.value_and_grad(fq.vqe.energy(form))(params)
    on_device = jax.value_and_grad(fq.vqe.energy(form, "lightning.qubit"))(params)
    np.testing.assert_allclose(np.append(*exact), np.append(*on_device), rtol=0, atol=1e-9)


@pytest.mark.parametrize("enforce", ["rows", "none"])
@pytest.mark.parametrize("family", ["assignment", "shifts", "facility", "position"])
def test_they_agree_with_penalties(family, enforce):
    form = random_form(family).problem.formulate("one-hot", enforce)
    params = general_angles(form)
    on_device = fq.vqe.energy(form, "lightning.qubit")(params)
    assert fq.vqe.energy(form)(params) == pytest.approx(on_device, abs=1e-9)


@pytest.mark.parametrize("device", [None, *DEVICES, "feasvqc.sparse"])
def test_jit_grad_and_vmap_compose(device):
    form = random_form("assignment")
    exact, energy = fq.vqe.energy(form), fq.vqe.energy(form, device)
    batch = np.stack([general_angles(form, seed) for seed in range(3)])
    values = [exact(params) for params in batch]
    steps = 1e-6 * np.eye(3)
    gradients = [[(exact(x + step) - exact(x - step)) / 2e-6 for step in steps] for x in batch]
    np.testing.assert_allclose(jax.vmap(energy)(batch), values)
    np.testing.assert_allclose(jax.jit(energy)(batch[0]), values[0])
    np.testing.assert_allclose(jax.vmap(jax.grad(energy))(batch), gradients, atol=1e-7)
    np.testing.assert_allclose(jax.jit(jax.vmap(jax.grad(energy)))(batch), gradients, atol=1e-7)


@pytest.mark.parametrize(
    "problem",
    [
        lambda r: fq.Assignment(r(19, 37)),
        lambda r: fq.ShiftScheduling(r(5, 9), r(9)),
        lambda r: fq.TSP(r(35, 35)),
        lambda r: fq.QAP(r(9, 9), r(9, 9)),
    ],
)
def test_the_form_for_training_equals_the_exact_one(problem):
    rng = np.random.default_rng(0)
    form = problem(lambda *shape: rng.normal(size=shape)).formulate()

    def through(expectation):
        function = jax.value_and_grad(
            lambda x: expectation(form.ansatz.choice_probabilities(x), form.energy)
        )
        return np.append(*jax.jit(function)(general_angles(form)))

    exact, mixed = through(form.ansatz.expectation), through(form.ansatz.mixed_expectation)
    np.testing.assert_allclose(mixed, exact, rtol=0, atol=1e-9)


def test_keeping_few_intermediate_states_changes_nothing(monkeypatch):
    rng = np.random.default_rng(0)
    form = fq.QAP(*rng.normal(size=(2, 11, 11))).formulate()

    def value_and_gradient():
        p = jnp.asarray(form.ansatz.choice_probabilities(general_angles(form)))
        return np.append(
            *jax.jit(jax.value_and_grad(lambda p: form.ansatz.expectation(p, form.energy)))(p)
        )

    expected = value_and_gradient()
    monkeypatch.setattr(displacement, "_MAX_STORED", 0)
    np.testing.assert_allclose(value_and_gradient(), expected, atol=1e-10)


def test_the_energy_of_a_large_qap_is_a_sum_over_its_few_uncertain_choices():
    """Thirty facilities take the backward pass through all of its stretches."""
    rng = np.random.default_rng(0)
    form = fq.QAP(*rng.normal(size=(2, 30, 30))).formulate()
    ansatz = form.ansatz
    picks = rng.integers(ansatz.sizes)
    p = ansatz.indicator(picks).astype(float)
    steps = [4, 15, 16, 23, 24, 29]
    for step in steps:
        p[step] = 0
        p[step, [1, step]] = 0.3, 0.7
    expected = 0
    for taken in itertools.product(*([1, step] for step in steps)):
        picks[steps] = taken
        cost = form.problem.cost(form.decode(ansatz.bits(picks[None])[0]))
        expected += p[steps, taken].prod() * cost
    assert fq.vqe.energy(form)(ansatz.angles(p)) == pytest.approx(expected, abs=1e-9)


def test_a_large_qap_agrees_with_its_samples():
    rng = np.random.default_rng(0)
    form = fq.QAP(*rng.normal(size=(2, 15, 15))).formulate()
    params = general_angles(form)
    costs = [form.problem.cost(form.decode(b)) for b in form.ansatz.sample(params, 3000, seed=0)]
    error = np.std(costs) / np.sqrt(len(costs))
    assert fq.vqe.energy(form)(params) == pytest.approx(np.mean(costs), abs=4 * error)


def test_device_objects_keep_their_wire_labels():
    form = fq.Assignment(C).formulate()
    device = qp.device("default.qubit", wires=list("abcdefghij"))
    assert fq.vqe.energy(form, device)(form.ansatz.uniform_params()) == pytest.approx(22 / 3)


@pytest.mark.parametrize("device", [None, "lightning.qubit"])
def test_a_seed_repeats_the_shots_and_each_call_draws_new_ones(device):
    form = fq.Assignment(C).formulate()
    params = general_angles(form)
    runs = [jax.jit(fq.vqe.energy(form, device, shots=1000, seed=4)) for _ in range(2)]
    first, second = ([float(energy(params)) for _ in range(4)] for energy in runs)
    assert first == second
    assert len(set(first)) == 4
    assert np.mean(first) == pytest.approx(fq.vqe.energy(form)(params), abs=0.15)
    assert len(set(jax.vmap(runs[0])(np.stack([params] * 3)).tolist())) == 3


def test_one_circuit_gives_an_energy_of_many_terms():
    form = fq.QAP(*SMALL_QAP).formulate()
    device = qp.device("default.qubit", seed=0)
    with qp.Tracker(device) as tracker:
        fq.vqe.energy(form, device, shots=100)(general_angles(form))
    assert (tracker.totals["executions"], tracker.totals["shots"]) == (1, 100)


@pytest.mark.parametrize("family", ["assignment", "facility", "successor"])
def test_parameter_shifts_are_right_for_the_controlled_rotations(family):
    form = random_form(family)
    params = general_angles(form)
    shifted = jax.grad(fq.vqe.energy(form, "lightning.qubit", shots=40_000, seed=0))(params)
    np.testing.assert_allclose(shifted, jax.grad(fq.vqe.energy(form))(params), atol=0.03)


@pytest.mark.parametrize("device", [*DEVICES, "default.mixed", qp.device("default.qubit")])
def test_a_circuit_too_wide_for_memory_is_refused(device):
    problem = fq.QAP(np.ones((7, 7)), np.ones((7, 7)))
    with pytest.raises(ValueError, match=r"49 qubits.*feasvqc\.sparse"):
        fq.vqe.energy(problem, device)


def test_bad_arguments():
    form = fq.Assignment(C).formulate()
    with pytest.raises(ValueError, match="3 angles"):
        fq.vqe.energy(form)([0.1, 0.2])
    with pytest.raises(ValueError, match="vmap"):
        fq.vqe.energy(form)(jnp.zeros((2, 3)))
    with pytest.raises(ValueError, match=r"installed are .*lightning\.qubit"):
        fq.vqe.energy(form, "lightening")
    with pytest.raises(ValueError, match="needs 9 qubits"):
        fq.vqe.energy(form, qp.device("default.qubit", wires=4))
    with pytest.raises(ValueError, match="shots"):
        fq.vqe.energy(form, shots=0)


def test_solving_changes_no_jax_setting_and_needs_no_pennylane():
    script = (
        "import sys, jax, feasvqc as fq\n"
        "fq.vqe.solve(fq.Assignment([[1, 2], [3, 1]]))\n"
        "assert not jax.config.jax_enable_x64 and 'pennylane' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
