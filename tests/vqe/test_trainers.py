"""Trainers as objects, and the shorthand that builds them."""

import jax
import numpy as np
import optax
import pytest

import feasvqc as fq
from cases import FAMILIES, C, general_angles, random_form
from feasvqc.vqe import COBYLA, SPSA, Annealing, GradientDescent

FORM = fq.Assignment(C).formulate()
HAS_SOPHIA = hasattr(optax.contrib, "sophia")
KNAPSACK = fq.Knapsack([6, 5, 4, 3], [4, 3, 2, 2], 7)


def own_loop(form, optimizer, params, steps):
    energy, state, energies = fq.vqe.energy(form), optimizer.init(params), []
    for _ in range(steps):
        value, gradient = jax.value_and_grad(energy)(params)
        updates, state = optimizer.update(gradient, state, params)
        params = optax.apply_updates(params, updates)
        energies.append(value)
    return params, energies


@pytest.mark.parametrize("device", [None, "lightning.qubit", "reference.qubit"])
def test_gradient_descent_is_the_users_own_loop(device, x64):
    form = fq.Assignment([[4, 1, 3], [2, 0, 5]]).formulate()
    start, optimizer = general_angles(form), optax.adam(0.1)
    params, energies = own_loop(form, optimizer, start, 4)
    trainer = GradientDescent(optimizer, steps=4)
    result = fq.vqe.solve(form, trainer=trainer, params=start, device=device, seed=0)
    np.testing.assert_allclose(result.params, params, atol=1e-9)
    np.testing.assert_allclose(result.history, energies, atol=1e-9)
    assert result.energy == pytest.approx(fq.vqe.energy(form)(result.params))


@pytest.mark.parametrize(
    ("shorthand", "trainer"),
    [
        ({"rounds": 2, "restarts": 3, "steps": 4}, Annealing(rounds=2, restarts=3, steps=4)),
        ({"optimizer": "cobyla", "steps": 9}, COBYLA(9)),
        ({"gradient": "spsa", "steps": 5}, SPSA(steps=5)),
        ({"trainer": "spsa", "steps": 5}, SPSA(steps=5)),
        ({"gradient": "parameter-shift", "steps": 2}, GradientDescent(steps=2)),
    ],
    ids=str,
)
def test_the_shorthand_builds_a_trainer(shorthand, trainer):
    short = fq.vqe.solve(FORM, seed=0, shots=50, **shorthand)
    full = fq.vqe.solve(FORM, seed=0, shots=50, trainer=trainer)
    assert (short.history, short.circuits) == (full.history, full.circuits)
    np.testing.assert_array_equal(short.params, full.params)


def test_a_field_of_annealing_changes_its_run():
    problem, brief = fq.Assignment(np.random.default_rng(0).random((8, 10))), {"rounds": 3}
    usual = fq.vqe.solve(problem, seed=0, trainer=Annealing(**brief))
    hot = fq.vqe.solve(
        problem, seed=0, trainer=Annealing(windows=None, **brief, temperature=(1e4, 1e5))
    )
    assert hot.cost > usual.cost


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: fq.vqe.solve(FORM, trainer=SPSA(), steps=3), "trainer or steps, not both"),
        (lambda: fq.vqe.solve(FORM, trainer=SPSA), "object with the method train"),
        (lambda: fq.vqe.solve(FORM, trainer="newton"), "unknown trainer"),
        (lambda: fq.vqe.solve(FORM, trainer="spsa", rounds=2), "rounds does not apply"),
        (lambda: fq.vqe.solve(fq.vqe.layered(FORM.problem), trainer=Annealing()), "independent"),
        (lambda: GradientDescent(optax.adam), "Optax"),
        (lambda: SPSA(steps=0), "steps"),
        (lambda: Annealing(pull=(3, 1)), "pull"),
    ],
)
def test_bad_trainers_are_refused(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


@pytest.mark.parametrize(
    ("optimizer", "cause"),
    [
        (optax.polyak_sgd(), "lower bound"),
        (optax.lbfgs(), "line search"),
        (optax.lookahead(optax.adam(0.1), 2, 0.5), "needs more"),
        pytest.param(
            optax.contrib.sophia(0.1) if HAS_SOPHIA else None,
            "needs more",
            marks=pytest.mark.skipif(not HAS_SOPHIA, reason="this Optax has no Sophia"),
        ),
    ],
    ids=["polyak", "lbfgs", "lookahead", "sophia"],
)
def test_an_optimiser_that_cannot_work_is_refused_before_any_circuit(optimizer, cause, counting):
    with pytest.raises(ValueError, match=cause):
        fq.vqe.solve(
            KNAPSACK, device=counting, shots=50, gradient="parameter-shift", optimizer=optimizer
        )
    assert counting.circuits == 0
    if cause == "needs more":
        with pytest.raises(ValueError, match=cause):
            fq.vqe.solve(KNAPSACK, device=counting, shots=50, optimizer=optimizer)
        assert counting.circuits == 0


@pytest.mark.parametrize(
    ("optimizer", "device"),
    [
        (optax.polyak_sgd(0.2, f_min=-12), None),
        (optax.lbfgs(), None),
        (optax.lbfgs(), "lightning.qubit"),
    ],
    ids=["polyak", "lbfgs", "lbfgs on a device"],
)
@pytest.mark.slow
def test_optimisers_that_use_the_loss_descend(optimizer, device):
    result = fq.vqe.solve(KNAPSACK, trainer=GradientDescent(optimizer, 4), device=device, seed=0)
    assert result.energy < result.history[0] - 1


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("options", [{}, {"shots": 20, "max_circuits": 5}], ids=["exact", "cut"])
def test_angles_belong_to_the_formulation_that_was_passed(family, options):
    form = random_form(family)
    result = fq.vqe.solve(form, seed=0, rounds=2, **options)
    assert result.formulation is form
    if result.probability == 1:
        assert fq.vqe.energy(form)(result.params) == pytest.approx(result.energy)
    (bits,) = form.ansatz.sample(form.ansatz.params_at(_bits_of(result)), 1, 0)
    assert form.ansatz.probabilities(result.params, bits[None])[0] > result.probability / 20


def _bits_of(result):
    form = result.formulation
    ((states, _),) = form.ansatz.states(result.params)
    return next(bits for bits in states if form.decode(bits) == result.solution)


def test_angles_belong_to_the_default_formulation_of_a_problem():
    problem = fq.QAP(*np.random.default_rng(0).integers(1, 10, (2, 6, 6)))
    result = fq.vqe.solve(problem, seed=0, rounds=10)
    assert fq.vqe.energy(problem)(result.params) == pytest.approx(result.cost)


@pytest.mark.parametrize("again", [{"gradient": "spsa", "steps": 1}, {"rounds": 1, "steps": 1}])
def test_going_on_is_never_worse(again):
    problem = fq.QAP(*np.random.default_rng(0).integers(1, 10, (2, 6, 6)))
    first = fq.vqe.solve(problem, seed=0, shots=20, gradient="spsa", steps=10)
    assert first.probability < 0.2  # its angles seldom give its solution
    assert fq.vqe.solve(first, seed=1, shots=2, **again).cost <= first.cost
    assert fq.vqe.solve(problem, start=first, seed=1, shots=2, **again).cost <= first.cost
