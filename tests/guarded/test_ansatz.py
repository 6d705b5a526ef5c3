"""The guarded ansatz's distribution, against the plain rule and brute force."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import LinearConstraint

import feasvqc as fq
from cases import all_bits
from feasvqc._ansatz.guarded import reference
from feasvqc._problems import compiler, guarded

BITS = all_bits(7)


def random_program(seed):
    """A one-hot row, a range with mixed signs and an inequality with real weights."""
    rng = np.random.default_rng(seed)
    inside = np.array([1, 0, 0, *rng.integers(2, size=4)])
    mixed, real = rng.integers(-4, 5, 7), rng.normal(size=7)
    rows = [
        LinearConstraint([1, 1, 1, 0, 0, 0, 0], 1, 1),
        LinearConstraint(mixed, mixed @ inside - seed % 3, mixed @ inside),
        LinearConstraint(real, ub=real @ inside + 0.5),
    ]
    return fq.BinaryProgram(rng.integers(-9, 10, 7), rows)


def exact(form, params):
    return np.array([reference.amplitude(form.ansatz.plan, params, bits) ** 2 for bits in BITS])


@pytest.mark.parametrize("seed", range(3))
def test_every_face_of_the_distribution_follows_the_rule(seed):
    problem = random_program(seed)
    form = problem.formulate(ansatz="guarded", order=[5, [2, 0, 1], 3, 6, 4])
    ansatz, params = form.ansatz, np.random.default_rng(seed).uniform(0.8, 2.4, 7)
    expected = exact(form, params)
    feasible = np.array([problem.is_feasible(bits) for bits in BITS])
    assert form.penalty is None
    assert expected[feasible].all()
    assert form.always_feasible <= (not expected[~feasible].any())
    assert ansatz.probabilities(params, BITS) == pytest.approx(expected)
    assert ((ansatz.violations(BITS) == 0) == feasible).all()

    place_values = 2 ** np.arange(7)[::-1]
    number = np.argsort(BITS @ place_values)
    ((bits, listed),) = ansatz.states(params)
    assert len(bits) == ansatz.num_states == np.count_nonzero(expected)
    assert listed == pytest.approx(expected[number[bits[:, :7] @ place_values]])
    shots = ansatz.sample(params, 20_000, seed)
    shares = np.bincount(number[shots[:, :7] @ place_values], minlength=128) / len(shots)
    assert (abs(shares - expected) <= 4.5 * np.sqrt(expected / len(shots))).all()
    assert not shots[:, 7:].any()


def test_it_meets_the_contract_of_an_ansatz():
    rows = [LinearConstraint([1, 1, 1, 0, 0], 1, 1), LinearConstraint([0, 2, 1, 2, 3], ub=4)]
    fq.testing.check_ansatz(fq.BinaryProgram([3, 1, 2, -2, -3], rows).formulate(ansatz="guarded"))


def test_means_over_the_state_are_exact_sums_or_estimates():
    form, params = random_program(0).formulate(ansatz="guarded"), np.linspace(1.0, 2.0, 7)
    ansatz, expected = form.ansatz, exact(form, params)
    entropy = -expected[expected > 0] @ np.log(expected[expected > 0])
    assert np.exp(ansatz.log_prob(params, BITS)) == pytest.approx(expected)
    assert ansatz.marginals(params) == pytest.approx(expected @ BITS)
    assert ansatz.entropy(params) == pytest.approx(entropy)

    def amplitudes(params):
        return np.array([reference.amplitude(ansatz.plan, params, bits) for bits in BITS])

    tangents = np.array([amplitudes(params + h) - amplitudes(params - h) for h in 1e-5 * np.eye(7)])
    assert ansatz.metric_tensor(params) == pytest.approx(tangents @ tangents.T / 4e-10, abs=1e-7)
    estimate = jax.jit(jax.grad(lambda at, key: ansatz.entropy(at, shots=20_000, seed=key)))
    gradient = np.array(jax.jit(jax.grad(ansatz.entropy))(params))
    assert np.array(estimate(params, jax.random.key(0))) == pytest.approx(gradient, abs=0.03)


def test_a_quadratic_on_a_large_diagram_gets_the_guarded_ansatz():
    rng = np.random.default_rng(0)
    row = LinearConstraint(rng.integers(1, 50, 50), ub=600)
    pairs = rng.integers(0, 9, (50, 50))
    assert fq.BinaryProgram(pairs, row, maximize=True).formulate().ansatz.name == "guarded"
    assert fq.BinaryProgram(pairs[0], row, maximize=True).formulate().ansatz.name == "diagram"
    assert fq.BinaryProgram(pairs[:3, :3], bounds=(0, 3)).formulate().ansatz.name is None


def test_real_weights_are_exact():
    form = fq.Knapsack([1, 1, 1], [0.1, 0.2, 0.3000000001], 0.3).formulate(ansatz="guarded")
    shots = form.ansatz.sample(form.ansatz.uniform_params(), 100, 0)
    assert {form.decode(bits) for bits in shots} == {(0, 0, 0), (1, 0, 0), (0, 1, 0), (1, 1, 0)}


@pytest.mark.parametrize(
    ("row", "always"),
    [
        (LinearConstraint([2, 3, 4], ub=5), True),
        (LinearConstraint([2, 3, 4], lb=5), True),
        (LinearConstraint([1, 1, 1], 2, 2), True),
        (LinearConstraint([2, 3, 4], 6, 6), False),
    ],
)
def test_always_feasible(row, always):
    assert fq.BinaryProgram([1, 2, 3], row).formulate(ansatz="guarded").always_feasible == always


def test_the_energy_of_shots_has_the_gradient_of_the_feasible_mean():
    form = random_program(0).formulate(ansatz="guarded")
    assert form.ansatz.has_dead_ends
    feasible = np.array([form.decode(bits) is not None for bits in BITS])

    def mean(params):
        return np.average(form.energies(BITS), weights=exact(form, params) * feasible)

    params = np.linspace(1.0, 2.0, 7)
    expected = [(mean(params + h) - mean(params - h)) / 2e-5 for h in 1e-5 * np.eye(7)]
    energy = fq.vqe.energy(form, shots=50_000, seed=0)
    value, gradient = jax.jit(jax.value_and_grad(energy))(jnp.array(params))
    assert value == pytest.approx(mean(params), abs=0.15)
    assert np.array(gradient) == pytest.approx(expected, abs=0.15)
    assert np.abs(expected).max() > 1
    assert fq.vqe.energy(form)(params) == pytest.approx(mean(params))  # it has few states


def test_the_default_is_the_diagram_where_it_fits(monkeypatch):
    problem = random_program(1)
    assert problem.formulate().ansatz.name == "diagram"
    assert problem.formulate(max_nodes=2).ansatz.name == "guarded"
    with pytest.raises(ValueError, match="limit of 2 nodes"):
        problem.formulate(ansatz="diagram", max_nodes=2)
    monkeypatch.setattr(compiler, "DEFAULT_WORK", 1e5)
    assert problem.formulate().ansatz.name == "guarded"
    assert problem.formulate(ansatz="diagram").ansatz.name == "diagram"


def test_one_hot_rows_become_one_step_each():
    rows = LinearConstraint([[1, 0, 1, 0, 0], [0, 1, 0, 0, 1], [1, 1, 0, 1, 0]], 1, 1)
    form = fq.BinaryProgram(np.ones(5), rows).formulate(ansatz="guarded")
    assert form.options["order"] == [[0, 2], [1, 4], 3]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"ansatz": "tree"}, "unknown ansatz"),
        ({"ansatz": "guarded", "enforce": "rows"}, "enforces all constraints"),
        ({"ansatz": "guarded", "order": [0, 1, 2, 3, 4, 5, 5]}, "each bit once"),
        ({"ansatz": "guarded", "order": [0, 1, 2, [3, 4], 5, 6]}, "no one-hot"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        random_program(0).formulate(**arguments)


def test_a_conflict_with_a_one_hot_row_is_named():
    rows = LinearConstraint([[1, 1, 0], [5, 6, 1]], [1, 0], [1, 4])
    with pytest.raises(ValueError, match=r"infeasible.*together"):
        fq.BinaryProgram([1, 1, 1], rows).formulate(ansatz="guarded")


def test_sparse_rows_stay_sparse_and_too_many_are_refused(monkeypatch):
    size = 3000
    path = sparse.diags_array([1.0, 1.0], offsets=[0, 1], shape=(size - 1, size))
    problem = fq.BinaryProgram(np.ones(size), LinearConstraint(path, ub=1))
    assert len(problem.formulate(ansatz="guarded").ansatz.tables.guard) == path.nnz
    monkeypatch.setattr(guarded, "MAX_NONZEROS", 5000)
    for ansatz in ("guarded", None):
        with pytest.raises(ValueError, match="at most 200,000 bits and 5,000 nonzero"):
            problem.formulate(ansatz=ansatz, max_nodes=10)


def test_asking_for_the_objective_lists_no_states(monkeypatch):
    form = fq.Knapsack([9, 11, 13], [6, 5, 9], 15).formulate(ansatz="guarded")
    monkeypatch.setattr(type(form.ansatz), "listing", lambda *_, **__: pytest.fail("listed"))
    assert form.objective([1, 1, 0]) == -20
