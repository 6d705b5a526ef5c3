"""Each ansatz's choices and map agree with its real circuit, and with brute force."""

import numpy as np
import pytest

import feasvqc as fq
from cases import (
    FAMILIES,
    SMALL_QAP,
    all_bits,
    circuit_probabilities,
    feasible_solutions,
    general_angles,
    random_form,
)
from feasvqc.vqe._trainers.annealing.biases import random_layout

every_family = pytest.mark.parametrize("family", FAMILIES)


def state_numbers(bits):
    return bits @ 2 ** np.arange(bits.shape[1])[::-1]


@every_family
def test_support_is_exactly_the_feasible_set(family):
    form = random_form(family)
    support = circuit_probabilities(form, general_angles(form)) > 1e-14
    measured = {form.decode(bits) for bits in all_bits(form.ansatz.num_wires)[support]}
    assert measured == set(feasible_solutions(form.problem))
    assert support.sum() == form.ansatz.num_states


@every_family
def test_everything_agrees_with_the_template(family):
    fq.testing.check_ansatz(random_form(family))


@every_family
def test_choices_and_map_give_the_circuit_on_all_wires_at_any_angles(family):
    form = random_form(family)
    params = general_angles(form) * 3 - 4
    ((bits, probabilities),) = form.ansatz.states(params)
    emulated = np.zeros(2**form.ansatz.num_wires)
    emulated[state_numbers(bits)] = probabilities
    np.testing.assert_allclose(emulated, circuit_probabilities(form, params), atol=1e-12)
    assert emulated[state_numbers(form.ansatz.sample(params, 1000, 0))].min() > 0


@every_family
def test_every_formulation_agrees_with_brute_force(family):
    problem = random_form(family).problem
    if family in ("qap", "coloring"):  # 4 facilities have 65,536 states without constraints
        problem = fq.QAP(*SMALL_QAP) if family == "qap" else fq.GraphColoring([(0, 1), (1, 2)], 3)
    fq.testing.check_problem(problem, feasible_solutions(problem))


@every_family
def test_uniform_angles_give_equal_amplitudes(family):
    form = random_form(family)
    found = circuit_probabilities(form, form.ansatz.uniform_params())
    np.testing.assert_allclose(found[found > 1e-14], 1 / form.ansatz.num_states)


@every_family
def test_relabelling_keeps_solutions_and_energies(family):
    form = random_form(family)
    rng = np.random.default_rng(0)
    for around in (None, form.ansatz.sample(general_angles(form), 1, 0)[0]):
        form = form.relabel(random_layout(form.ansatz, rng, around))
    (choices,) = form.ansatz.all_choices()
    bits = form.ansatz.bits(choices)
    costs = [form.problem.cost(form.decode(row)) for row in bits]
    np.testing.assert_allclose(
        form.energies(bits) * (-1) ** form.problem.maximize, costs, atol=1e-9
    )
    np.testing.assert_allclose(form.objective(bits), form.energies(bits))


@pytest.mark.parametrize(
    "problem",
    [
        fq.Assignment([[7]]),
        fq.QAP([[2]], [[3]]),
        fq.TSP([[0, 1], [2, 0]]),
        fq.FacilityLocation([[1]], [2]),
        fq.ShiftScheduling([[1]], [2]),
        fq.GraphColoring([(0, 1)], 1),
    ],
    ids=repr,
)
def test_a_single_solution(problem):
    form = problem.formulate()
    params = form.ansatz.uniform_params()
    (solution,) = feasible_solutions(problem)
    measured = all_bits(form.ansatz.num_wires)[circuit_probabilities(form, params).argmax()]
    assert form.decode(measured) == form.decode(form.ansatz.sample(params, 1)[0]) == solution
    assert fq.vqe.energy(form)(params) == pytest.approx(problem.cost(solution))


@every_family
def test_closed_form_is_the_mean_over_the_circuit(family, x64):
    form = random_form(family)
    params = general_angles(form)
    mean = circuit_probabilities(form, params) @ form.energies(all_bits(form.ansatz.num_wires))
    assert fq.vqe.energy(form)(params) == pytest.approx(mean, abs=1e-11)
