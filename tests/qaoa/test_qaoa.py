import jax
import numpy as np
import pennylane as qp
import pytest

import feasvqc as fq
from cases import FACILITIES, SMALL_QAP, C, all_bits, general_angles, optimum, random_form
from feasvqc.qaoa._emulator import Spectrum


def circuit_probabilities(form, params, start_params):
    @qp.qnode(qp.device("lightning.qubit", wires=form.ansatz.num_wires))
    def run():
        fq.qaoa.circuit(form, params, start_params=start_params)
        return qp.probs()

    return run()


@pytest.mark.parametrize("family", ["assignment", "facility", "successor", "position", "cubic"])
def test_the_emulator_has_the_distribution_of_the_circuit(family, x64):
    form = random_form(family)
    start, angles = general_angles(form), np.random.default_rng(1).normal(size=(2, 2))
    spectrum = Spectrum.of(form, start)
    bits = form.ansatz.bits(*form.ansatz.all_choices())
    emulated = np.zeros(2**form.ansatz.num_wires)
    states = bits @ 2 ** np.arange(bits.shape[1])[::-1]
    emulated[states] = spectrum.final(angles)
    np.testing.assert_allclose(emulated, circuit_probabilities(form, angles, start), atol=1e-10)


def test_the_result_describes_the_real_circuit():
    result = fq.qaoa.solve(fq.FacilityLocation(*FACILITIES), layers=3, seed=0)
    form, bits = result.formulation, all_bits(11)
    probabilities = circuit_probabilities(form, result.params, result.start_params)
    hits = [
        i for i in np.flatnonzero(probabilities > 1e-15) if form.decode(bits[i]) == result.solution
    ]
    assert result.cost == 11
    assert result.probability == pytest.approx(probabilities[hits].sum())
    assert result.energy == pytest.approx(probabilities @ form.energies(bits))
    assert sum(count for _, count in result.samples) == 1000


def test_more_layers_lower_the_energy():
    problem = fq.QAP(*np.random.default_rng(0).integers(0, 9, (2, 5, 5)))
    results = [fq.qaoa.solve(problem, layers=layers, seed=0) for layers in (1, 3, 6)]
    uniform = fq.vqe.energy(problem)(problem.formulate().ansatz.uniform_params())
    assert uniform > results[0].energy > results[1].energy > results[2].energy
    assert results[2].cost == optimum(problem)
    assert results[2].probability > 10 / 120


def test_maximisation_and_seeds():
    first, second = (fq.qaoa.solve(fq.Assignment(C, maximize=True), layers=2, seed=3) for _ in "ab")
    assert (first.solution, first.cost) == ((0, 2, 1), 11)
    assert (first.history, first.samples) == (second.history, second.samples)


def test_a_vqe_result_warms_the_start():
    problem = fq.QAP(*np.random.default_rng(1).integers(0, 9, (2, 6, 6)))
    warm = fq.qaoa.solve(problem, layers=1, seed=0, start=fq.vqe.solve(problem, seed=0))
    assert warm.cost == optimum(problem)
    assert warm.probability > 5 * fq.qaoa.solve(problem, layers=1, seed=0).probability
    with pytest.raises(ValueError, match="not feasible for this problem"):
        fq.qaoa.solve(fq.Assignment(C), layers=1, start=fq.vqe.solve(problem, seed=0))


@pytest.mark.parametrize("shots", [None, 300])
def test_on_a_device_it_trains_and_stays_feasible(shots):
    problem = fq.Assignment([[4, 1, 3], [2, 0, 5]])
    result = fq.qaoa.solve(
        problem, layers=1, seed=0, device="lightning.qubit", shots=shots, steps=12
    )
    assert (result.cost, result.infeasible_share) == (3, 0)
    assert result.energy < fq.vqe.energy(problem)(result.start_params) - 0.5
    assert result.params.shape == (1, 2)


def test_the_circuit_is_differentiable(x64):
    form = fq.QAP(*SMALL_QAP).formulate()

    @qp.qnode(qp.device("feasvqc.sparse"))
    def energy(params):
        fq.qaoa.circuit(form, params)
        return qp.expval(form.hamiltonian())

    params, step = np.array([[0.2, -1.0]]), 1e-6 * np.eye(2)[:, None]
    gradients = [(energy(params + shift) - energy(params - shift)) / 2e-6 for shift in step]
    np.testing.assert_allclose(jax.grad(energy)(params)[0], gradients, atol=1e-6)


def test_limits_and_bad_input():
    assert fq.qaoa.solve(fq.Assignment(np.ones((3, 3))), layers=2).cost == 3
    stopped = fq.qaoa.solve(fq.Assignment(C), layers=2, callback=lambda progress: True)
    assert (stopped.stop_reason, stopped.steps, stopped.feasible) == ("callback", 1, True)
    with pytest.raises(ValueError, match=r"479,001,600.*VQE"):
        fq.qaoa.solve(fq.Assignment(np.ones((12, 12))), layers=1)
    with pytest.raises(ValueError, match="layers"):
        fq.qaoa.solve(fq.Assignment(C), layers=0)
