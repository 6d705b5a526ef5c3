"""Marginals, log_prob, entropy, metric tensor and sample, under the transformations of JAX.

`check_ansatz` holds their values to the real circuit, wherever a family is tested.
"""

import math

import jax
import jax.numpy as jnp
import numpy as np
import pennylane as qp
import pytest
from scipy.optimize import LinearConstraint

import feasvqc as fq
from cases import FACILITIES, C, all_bits, circuit_probabilities, general_angles
from feasvqc._core.precision import enable_x64
from feasvqc.forwarding import Family, choose_bit

pytestmark = pytest.mark.usefixtures("x64")


def either(k):
    """Each variable is the OR of two choices, which stay behind on auxiliary wires."""
    choose_bit(("a", k))
    choose_bit(("b", k))
    qp.X(k)
    qp.ctrl(qp.X(k), [("a", k), ("b", k)], [0, 0])


EITHER = Family(lambda: None, either, lambda k: range(1, k + 1), lambda x, k: True)


def product():
    """A 2 x 2 permutation, beside a diagram."""
    grid = np.pad([[1, 1, 0, 0], [0, 0, 1, 1], [1, 0, 1, 0], [0, 1, 0, 1]], ((0, 0), (0, 3)))
    rows = [LinearConstraint(grid, 1, 1), LinearConstraint([0, 0, 0, 0, 2, 3, 4], ub=6)]
    return fq.BinaryProgram(np.arange(7), rows).formulate()


FORMS = {
    "facility": lambda: fq.FacilityLocation(*FACILITIES).formulate(),
    "words": lambda: fq.Assignment(C).formulate("gray"),
    "product": product,
    "recipe": lambda: EITHER.problem(2, [1, 2]).formulate(),
}


def through_the_circuit(form, bits, weights):
    """A number that takes in the marginals, a log_prob and the entropy."""
    ansatz = form.ansatz

    @qp.qnode(qp.device("lightning.qubit", wires=ansatz.num_wires))
    def circuit(params):
        ansatz(params)
        return qp.probs()

    def total(params):
        every, variables = circuit(params), all_bits(ansatz.num_wires)[:, : ansatz.num_variables]
        seen = every[every > 1e-20]
        same = (variables == bits).all(axis=1)
        return every @ variables @ weights + np.log(every[same].sum()) - seen @ np.log(seen)

    return total


@pytest.mark.parametrize("family", FORMS)
def test_values_and_gradients_under_jit_and_vmap(family):
    form = FORMS[family]()
    ansatz, params = form.ansatz, general_angles(form)
    weights = np.random.default_rng(0).normal(size=ansatz.num_variables)

    def total(params, key):
        bits = ansatz.sample(params, 1, key)[0, : ansatz.num_variables]
        value = ansatz.marginals(params) @ weights + ansatz.log_prob(params, bits)
        return value + ansatz.entropy(params), bits

    corners = np.pi * np.random.default_rng(1).integers(2, size=(4, len(params)))
    batch = np.vstack([params, 0 * params, corners])
    keys = jax.random.split(jax.random.key(0), len(batch))
    (values, bits), gradients = jax.jit(jax.vmap(jax.value_and_grad(total, has_aux=True)))(
        batch, keys
    )
    assert np.isfinite(gradients).all()  # all but the first are at basis states
    expected = through_the_circuit(form, np.asarray(bits[0]), weights)
    step = 1e-5 * np.random.default_rng(2).normal(size=len(params))
    assert values[0] == pytest.approx(expected(params))
    difference = (expected(params + step) - expected(params - step)) / 2
    assert gradients[0] @ step == pytest.approx(difference, rel=1e-6)


@pytest.mark.parametrize("family", ["product", "recipe"])
@pytest.mark.slow
def test_the_rest_agrees_with_the_template(family):
    fq.testing.check_ansatz(FORMS[family]())


def test_the_metric_of_a_permutation():
    ansatz, params = fq.Assignment(C).formulate().ansatz, jnp.array([0.3, 1.1, 2.0])
    expected = [0.25, 0.25, math.sin(0.55) ** 2 / 4]
    np.testing.assert_allclose(jax.jit(ansatz.metric_tensor)(params), np.diag(expected))
    np.testing.assert_allclose(ansatz.metric_tensor(params, diagonal=True), expected)
    gradient = jax.grad(lambda x: ansatz.metric_tensor(x).sum())(params)
    np.testing.assert_allclose(gradient, [0, math.sin(1.1) / 8, 0], atol=1e-12)


def test_what_cannot_be_measured_has_minus_infinity_and_a_finite_gradient():
    ansatz = fq.Assignment(C).formulate().ansatz
    params = jnp.asarray(ansatz.uniform_params())
    found = jax.vmap(ansatz.log_prob, (None, 0))(params, all_bits(9))
    assert np.isneginf(found).sum() == 2**9 - 6
    np.testing.assert_allclose(found[np.isfinite(found)], -math.log(6))
    assert ansatz.log_prob(params, 2 * jnp.eye(3).ravel()) == -np.inf
    assert (jax.grad(ansatz.log_prob)(params, "110000001") == 0).all()


SHAPES = {
    "rectangle": lambda: fq.Assignment(C[:2]).formulate(),
    "tour": lambda: fq.TSP(np.ones((4, 4))).formulate(),
    "shortest tour": lambda: fq.TSP(np.ones((2, 2))).formulate(),
    "shifts": lambda: fq.ShiftScheduling(C[:2], [1, 2, 3]).formulate(),
    "rows": lambda: fq.Assignment(C).formulate(enforce="rows"),
    "coded rows": lambda: fq.Assignment(C).formulate("gray", "rows"),
    "diagram": lambda: fq.Knapsack([1, 2, 3, 4, 5], [2, 3, 4, 5, 6], 9).formulate(),
    **{name: FORMS[name] for name in ("facility", "words", "product")},
}


@pytest.mark.parametrize("family", SHAPES)
def test_built_in_families_draw_and_score_every_string_without_leaving_jax(family):
    form = SHAPES[family]()
    ansatz, params = form.ansatz, general_angles(form)
    strings = all_bits(ansatz.num_variables)
    every = circuit_probabilities(form, params)

    def both(params, key):
        return ansatz.log_prob(params, strings), ansatz.sample(params, 20_000, key)

    compiled = jax.jit(both).lower(params, jax.random.key(0))
    assert "callback" not in compiled.as_text()
    logs, shots = compiled.compile()(params, jax.random.key(0))
    np.testing.assert_allclose(
        np.exp(logs), every.reshape(len(strings), -1).sum(axis=1), atol=1e-12
    )
    drawn = np.asarray(shots) @ 2 ** np.arange(ansatz.num_wires)[::-1]
    assert (every[drawn] > 1e-20).all()
    np.testing.assert_allclose(np.bincount(drawn, minlength=len(every)) / 20_000, every, atol=0.015)


def test_ten_thousand_qubits_in_single_precision():
    with enable_x64(False):
        ansatz = fq.Assignment(np.zeros((100, 100))).formulate().ansatz
        params = jnp.asarray(ansatz.uniform_params())
        bits = ansatz.sample(params, 1, jax.random.PRNGKey(0))[0]
        assert ansatz.log_prob(params, bits) == pytest.approx(-math.lgamma(101), rel=1e-4)
        assert ansatz.entropy(params) == pytest.approx(math.lgamma(101), rel=1e-4)
        np.testing.assert_allclose(ansatz.marginals(params), 0.01, rtol=1e-3)


def test_keys_sample_the_circuit_and_other_seeds_are_as_they_were():
    form = fq.Assignment(C).formulate()
    ansatz, params = form.ansatz, general_angles(form)
    keys = jax.random.split(jax.random.key(1), 2)
    first, second = jax.vmap(lambda key: ansatz.sample(params, 20_000, key))(keys)
    assert (first != second).any()
    shares = np.bincount(np.asarray(first) @ 2 ** np.arange(9)[::-1], minlength=512) / 20_000
    np.testing.assert_allclose(shares, circuit_probabilities(form, params), atol=0.015)
    traced = jax.jit(lambda x: ansatz.sample(x, 50, 3))(params)
    assert np.array_equal(traced, ansatz.sample(params, 50, np.random.default_rng(3)))


def test_a_recipe_with_too_many_states_takes_shots():
    ansatz = EITHER.ansatz(10)
    params = jnp.full(20, np.pi / 2)
    with pytest.raises(ValueError, match=r"no closed form.*pass shots"):
        ansatz.marginals(params)
    with pytest.raises(ValueError, match="auxiliary"):
        ansatz.log_prob(params, np.ones(10))
    first = jax.value_and_grad(lambda x: ansatz.marginals(x, shots=20_000, seed=0)[0])
    value, gradient = first(params)
    assert value == pytest.approx(0.75, abs=0.015)
    np.testing.assert_allclose(gradient, [0.25] * 2 + [0] * 18, atol=0.015)


@pytest.mark.slow
def test_a_circuit_without_a_closed_form_is_simulated_or_refused():
    form = fq.vqe.layered(fq.MaxCut([(0, 1), (1, 2)]))
    fq.testing.check_ansatz(form)
    assert np.isfinite(jax.grad(form.ansatz.entropy)(jnp.zeros(6))).all()
    wide = fq.vqe.layered(fq.Assignment(np.ones((5, 5)))).ansatz
    with pytest.raises(ValueError, match=r"no closed form.*at most 18 wires"):
        wide.marginals(wide.uniform_params())


def test_check_ansatz_finds_a_wrong_formula():
    class Wrong(fq.Ansatz):
        num_wires = num_params = 1

        def template(self, params, wires):
            return qp.RY(params[0], wires)

        def entropy(self, params):
            return 0.0

    problem = fq.BinaryProgram([1])
    with pytest.raises(AssertionError, match="entropy"):
        fq.testing.check_ansatz(fq.Formulation.of(problem, Wrong(), problem.objective))


def test_bad_arguments():
    ansatz = fq.Assignment(C).formulate().ansatz
    params = ansatz.uniform_params()
    with pytest.raises(ValueError, match="vmap"):
        ansatz.marginals(jnp.zeros((2, 3)))
    with pytest.raises(ValueError, match="expected 9 bits"):
        ansatz.log_prob(params, [0, 1])
    with pytest.raises(ValueError, match="0 or 1"):
        ansatz.log_prob(params, np.arange(9))
    with pytest.raises(ValueError, match="key of JAX"):
        jax.jit(lambda x: ansatz.sample(x, 1))(params)
    with pytest.raises(ValueError, match="one key"):
        ansatz.sample(params, 1, jax.random.split(jax.random.key(0)))
