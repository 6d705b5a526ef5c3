"""The ansätze of the binary codes agree with their real circuits."""

import numpy as np
import pennylane as qp
import pytest

import feasvqc as fq
from cases import all_bits, circuit_probabilities, feasible_solutions, general_angles
from feasvqc._objectives.encodings import CODES
from feasvqc.vqe._trainers.annealing.biases import random_layout

normal = np.random.default_rng(1).normal
QAP = fq.QAP(normal(size=(3, 3)), normal(size=(3, 3)))
RECTANGULAR = fq.Assignment([[1, np.inf, 3, -2, 5], [2, 7, 1, 0, -4]])
FORMS = [
    *(QAP.formulate(code, enforce) for code in CODES for enforce in ("all", "rows", "none")),
    *(RECTANGULAR.formulate(code, "all") for code in CODES),
    fq.TSP(normal(size=(5, 5)), maximize=True).formulate("gray", "all"),
    fq.GraphColoring([(0, 1), (1, 2)], 6).formulate("hamming-weight", "all"),
    fq.Assignment([[7]]).formulate("descending", "all"),
    fq.Assignment([[7]]).formulate("even-weight", "rows"),
]
every_form = pytest.mark.parametrize("form", FORMS, ids=repr)


def state(form, prepare):
    device = qp.device("lightning.qubit", wires=form.ansatz.num_wires)
    return qp.QNode(lambda: (prepare(), qp.state())[1], device)()


@every_form
def test_choices_map_and_closed_form_agree_with_the_circuit(form, x64):
    ansatz, params = form.ansatz, general_angles(form) * 3 - 4
    exact, everything = circuit_probabilities(form, params), all_bits(ansatz.num_wires)
    (choices,) = ansatz.all_choices()
    bits, p = ansatz.bits(choices), ansatz.choice_probabilities(params)
    emulated = np.zeros(len(exact))
    emulated[bits @ 2 ** np.arange(ansatz.num_wires)[::-1]] = ansatz.path_probability(p, choices)
    np.testing.assert_allclose(emulated, exact, atol=1e-12)
    np.testing.assert_array_equal(ansatz.choices(bits), choices)
    assert {form.decode(row) for row in bits} - {None} == set(feasible_solutions(form.problem))
    mean = exact @ form.energies(everything)
    assert fq.vqe.energy(form)(params) == pytest.approx(mean, abs=1e-9)
    ones = exact @ everything[:, : ansatz.num_variables]
    np.testing.assert_allclose(ansatz.wire_marginals(p), ones, atol=1e-12)
    for wires, words in ansatz.registers:
        assert {tuple(row) for row in bits[:, wires]} == {tuple(word) for word in words}


@every_form
def test_the_cheap_uniform_circuit_prepares_the_state_of_the_uniform_angles(form):
    cheap = state(form, form.ansatz.prepare_uniform)
    trainable = state(form, lambda: form.ansatz(form.ansatz.uniform_params()))
    np.testing.assert_allclose(cheap, trainable, atol=1e-12)
    np.testing.assert_allclose(cheap[abs(cheap) > 1e-7], form.ansatz.num_states**-0.5)


@pytest.mark.parametrize("encoding", CODES)
def test_relabelling_keeps_solutions_and_energies(encoding):
    form, rng = QAP.formulate(encoding), np.random.default_rng(0)
    for around in (None, form.ansatz.sample(general_angles(form), 1, 3)[0]):
        form = form.relabel(random_layout(form.ansatz, rng, around))
    bits = form.ansatz.bits(*form.ansatz.all_choices())
    costs = [QAP.cost(form.decode(row)) for row in bits]
    np.testing.assert_allclose(form.energies(bits), costs)
    np.testing.assert_allclose(form.objective(bits), costs)
