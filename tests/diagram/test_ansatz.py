"""Compiled constraints agree with brute force, and with their real circuit on Lightning."""

import math

import jax
import numpy as np
import pennylane as qp
import pytest
from programs import feasible_bits, grid_rows, random_program, random_terms, with_row
from scipy.optimize import LinearConstraint

import feasvqc as fq
from cases import all_bits, circuit_probabilities, general_angles
from feasvqc._ansatz.diagram import gates, passes
from feasvqc.vqe._trainers.annealing.biases import random_layout


@pytest.fixture
def registers_only(monkeypatch):
    """Small systems need no node register, so make them use one."""
    monkeypatch.setattr(gates, "_MAX_PATTERNS", 1)
    gates.circuit.cache_clear()
    yield
    gates.circuit.cache_clear()


def check(form, feasible, energy=True):
    ansatz, params = form.ansatz, general_angles(form)
    measured = circuit_probabilities(form, params)
    support = np.flatnonzero(measured > 1e-15)
    states = (support[:, None] >> np.arange(ansatz.num_wires)[::-1] & 1).astype(np.uint8)
    assert {form.decode(bits) for bits in states} == feasible
    assert form.problem.count_feasible() == len(feasible)

    (choices,) = ansatz.all_choices()
    numbers = ansatz.bits(choices) @ 2 ** np.arange(ansatz.num_wires)[::-1]
    assert sorted(numbers) == list(support)
    p = ansatz.choice_probabilities(params)
    np.testing.assert_allclose(ansatz.path_probability(p, choices), measured[numbers], atol=1e-12)
    assert ansatz.least_probability(p) == pytest.approx(measured[support].min())
    assert {form.decode(bits) for bits in ansatz.sample(params, 30, seed=0)} <= feasible

    costs = [
        form.problem.cost(form.decode(bits)) * (-1) ** form.problem.maximize for bits in states
    ]
    np.testing.assert_allclose(form.energies(states), costs, atol=1e-12)
    if energy:
        assert fq.vqe.energy(form)(params) == pytest.approx(measured[support] @ costs, abs=1e-11)

    @qp.qnode(qp.device("lightning.qubit", wires=ansatz.num_wires))
    def uniform():
        ansatz(ansatz.uniform_params())
        return qp.state()

    np.testing.assert_allclose(uniform()[support], len(support) ** -0.5)


@pytest.mark.parametrize("seed", range(30))
def test_random_systems(seed, x64):
    degree, count = [(1, 9), (2, 40), (4, 12)][seed % 3]
    problem, feasible = random_program(seed, 7, degree, count)
    check(problem.formulate(), feasible, energy=seed < 6)


@pytest.mark.parametrize("seed", range(20))
def test_node_registers_end_at_zero(seed, registers_only):
    problem, feasible = random_program(seed, size=6)
    check(problem.formulate(), feasible, energy=False)


@pytest.mark.parametrize(("size", "ones"), [(2, 1), (5, 1), (5, 2), (6, 3), (5, 4), (3, 3)])
def test_exact_counts_need_no_auxiliary_wire(size, ones):
    rows = LinearConstraint(np.ones(size), ones, ones)
    form = fq.BinaryProgram(np.arange(size), rows).formulate()
    assert (form.ansatz.num_wires, form.ansatz.num_params) == (size, ones * (size - ones))
    assert max(len(gate.controls) for gate in gates.circuit(form.ansatz.diagram).gates()) <= 2
    check(form, feasible_bits(rows), energy=False)


@pytest.mark.parametrize(
    ("family", "height", "width", "degree", "recognised"),
    [
        ("assignment", 3, 3, 1, "assignment"),
        ("assignment", 3, 3, 2, "assignment"),
        ("assignment", 3, 3, 3, None),
        ("assignment", 2, 4, 1, "assignment"),
        ("assignment", 2, 4, 2, None),
        ("shifts", 2, 3, 1, "shifts"),
        ("facility", 2, 2, 1, "facility"),
        ("aggregated", 3, 2, 1, "facility"),
    ],
)
def test_hand_built_families_beside_other_blocks(family, height, width, degree, recognised, x64):
    rng = np.random.default_rng(0)
    rows = grid_rows(family, height, width, extra=4)
    size = rows.A.shape[1]
    rows = with_row(rows, np.append(np.zeros(size - 3), [2, 3, 4]), upper=5)
    signs = rng.choice([-2, 1], len(rows.A))
    lower, upper = np.sort([rows.lb * signs, rows.ub * signs], axis=0)
    rows = LinearConstraint(rows.A[:, rng.permutation(size)] * signs[:, None], lower, upper)
    form = fq.BinaryProgram(random_terms(rng, size, degree, 60), rows).formulate()
    assert form.options["families"] == [[recognised, height, width]] * bool(recognised)
    again = form.problem.formulate(**form.options)
    assert again.ansatz == form.ansatz
    for _ in range(2):
        again = again.relabel(random_layout(again.ansatz, rng, None))
    check(again, feasible_bits(rows))
    bits = all_bits(size)[::37]
    np.testing.assert_allclose(again.objective(bits), again.energies(bits), atol=1e-12)


@pytest.mark.parametrize("family", ["assignment", "shifts", "facility"])
def test_a_near_miss_is_not_taken_for_a_family(family):
    rows = grid_rows(family, 2, 3)
    for line, column in np.ndindex(rows.A.shape):
        for change in (-1, 1):
            changed = LinearConstraint(rows.A.copy(), rows.lb, rows.ub)
            changed.A[line, column] += change
            problem = fq.BinaryProgram({}, changed)
            assert problem.count_feasible() == len(feasible_bits(changed))


def test_blocks_stay_apart():
    matrix = np.kron([3, 5, 4, 2], np.eye(30))  # 30 knapsacks, interleaved
    form = fq.BinaryProgram(np.ones(120), LinearConstraint(matrix, ub=7)).formulate()
    one = fq.BinaryProgram(np.ones(4), LinearConstraint([3, 5, 4, 2], ub=7)).formulate().ansatz
    assert form.ansatz.num_states == one.num_states**30
    assert (form.ansatz.num_wires, form.ansatz.num_params) == (120, 30 * one.num_params)
    for gate in gates.circuit(form.ansatz.diagram).gates():
        assert {wire // 4 for wire in gate.controls} <= {gate.target // 4}


def test_a_shuffled_chain_is_put_in_order():
    size = 60
    matrix = (np.eye(size) + np.eye(size, k=1))[:-1, np.random.default_rng(0).permutation(size)]
    ansatz = fq.BinaryProgram(np.ones(size), LinearConstraint(matrix, ub=1)).formulate().ansatz
    assert ansatz.num_states == sum(math.comb(size + 1 - k, k) for k in range(size))
    assert (ansatz.num_wires, ansatz.diagram.widths.max()) == (size, 2)


def test_samples_visits_and_favoured_outcomes(x64):
    form = fq.Knapsack([1] * 6, [3, 5, 4, 2, 6, 1], 11).formulate()
    ansatz, params = form.ansatz, general_angles(form)
    exact, p = circuit_probabilities(form, params), ansatz.choice_probabilities(params)
    drawn = ansatz.sample(params, 40_000, 0) @ 2 ** np.arange(6)[::-1]
    np.testing.assert_allclose(np.bincount(drawn, minlength=64) / 40_000, exact, atol=0.01)
    np.testing.assert_allclose(
        ansatz.path_probability(p, ansatz.choices(all_bits(6))), exact, atol=1e-14
    )
    (choices,) = ansatz.all_choices()
    taken = np.array([ansatz.indicator(row) for row in choices])
    probabilities = ansatz.path_probability(p, choices)
    np.testing.assert_allclose(np.where(taken, p, 1).prod(axis=(1, 2)), probabilities)
    np.testing.assert_allclose(ansatz.visits(p), probabilities @ taken.sum(axis=2))


def test_energy_and_gradient_across_stages_and_chunks(x64, monkeypatch):
    monkeypatch.setattr(passes, "_CELLS_AT_ONCE", 1)
    monkeypatch.setattr(passes, "_stretches", lambda _: [slice(0, 4), slice(4, 9)])
    form = random_program(101, size=9, degree=3, count=60)[0].formulate()
    ansatz, params = form.ansatz, general_angles(form)
    (choices,) = ansatz.all_choices()
    energies = form.energies(ansatz.bits(choices))
    summed = jax.jit(
        jax.value_and_grad(
            lambda t: ansatz.path_probability(ansatz.choice_probabilities(t), choices) @ energies
        )
    )
    found = jax.value_and_grad(fq.vqe.energy(form))(params)
    for ours, theirs in zip(found, summed(params), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-11)


def test_the_template_is_valid_with_batches_and_labels(registers_only):
    form = fq.Knapsack([1] * 4, [3, 5, 4, 2], 7).formulate()
    ansatz, labels = form.ansatz, [f"q{k}" for k in range(form.ansatz.num_wires)]
    assert ansatz.num_wires > ansatz.num_variables
    batch = np.stack([general_angles(form, seed) for seed in range(2)])
    qp.ops.functions.assert_valid(ansatz(batch[0], labels), skip_capture=True)

    @qp.qnode(qp.device("default.qubit"))
    def circuit(params):
        ansatz(params, labels)
        return qp.probs(labels)

    expected = [circuit_probabilities(form, params) for params in batch]
    np.testing.assert_allclose(circuit(batch), expected, atol=1e-12)
    np.testing.assert_allclose(fq.lean(circuit)(batch[0]), expected[0], atol=1e-12)
    with pytest.raises(ValueError, match="needs weights of shape"):
        ansatz(batch[0, 1:])


def test_saved_angles_keep_their_meaning():
    """Forks are numbered by layer, and within it by their children. This must never change."""
    form = fq.Knapsack([1] * 4, [3, 5, 4, 2], 7).formulate(order=[0, 1, 2, 3])
    assert [layer.tolist() for layer in form.ansatz.diagram.layers] == [
        [[1, 0]],
        [[1, -1], [2, 0]],
        [[1, -1], [1, 0], [1, 1]],
        [[0, -1], [0, 0]],
    ]
