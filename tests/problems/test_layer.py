"""From costs to angles, and from angles to the user's variables, against brute force."""

import itertools
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint
from scipy.special import softmax

import feasvqc as fq
from cases import FACILITIES, TOUR_4, C
from feasvqc._core.precision import enable_x64

CROSSED = fq.BinaryProgram([1, 10, 100, 1000], LinearConstraint([[1, 0, 1, 0], [0, 1, 0, 1]], ub=1))
INTEGERS = fq.BinaryProgram([3, -2], LinearConstraint([1, 2], ub=3), bounds=[(-1, 3), (0, 2)])
FORBIDDEN = [[4, np.inf, 3], [2, 0, 5]]
TRIANGLE = [(0, 1), (1, 2), (0, 2)]
slow = pytest.mark.slow


def flat(x):
    """An array or a pair of them, as one vector."""
    return np.concatenate([np.ravel(part) for part in (x if isinstance(x, tuple) else (x,))])


def solutions(problem):
    """Every feasible solution, and the same in the user's variables."""
    if isinstance(problem, fq.BinaryProgram):
        every = itertools.product(*(range(low, high + 1) for low, high in problem.bounds))
        return {x: np.array(x) for x in every if problem.is_feasible(x)}
    if isinstance(problem, fq.MaxCut):
        return {x: np.array(x) for x in np.ndindex((2,) * problem.num_vertices)}
    rows, width = (3, 3) if problem.kind == "coloring" else problem.costs.shape
    grids = {x: np.eye(width)[list(x)] for x in np.ndindex((width,) * rows)}
    if problem.kind in ("shifts", "facility"):
        grids = {
            (x, tuple(np.flatnonzero(flags).tolist())): (grid, np.array(flags))
            for x, grid in grids.items()
            for flags in np.ndindex((2,) * width)
        }
    return {x: grid for x, grid in grids.items() if problem.is_feasible(x)}


def stacked(xs):
    return tuple(map(np.array, zip(*xs, strict=True))) if isinstance(xs[0], tuple) else np.array(xs)


def random_program(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.integers(-3, 6, (3, 7)) * (rng.random((3, 7)) < 0.6)
    totals = matrix @ rng.integers(2, size=7)
    rows = LinearConstraint(matrix, totals - rng.integers(9, size=3), totals + 2)
    return fq.BinaryProgram(rng.normal(size=7), rows, maximize=bool(seed % 2))


@pytest.mark.parametrize("seed", [1, pytest.param(0, marks=slow)])
def test_probabilities_and_their_gradients_agree_with_brute_force(seed, x64):
    problem = random_program(seed)
    form, every = problem.formulate(families=()), stacked([*solutions(problem).values()])
    cost = jnp.asarray(np.random.default_rng(seed).normal(size=7))

    def ours(cost, temperature):
        return jnp.exp(form.log_prob(form.params_for_costs(cost, temperature), every))

    def brute(cost, temperature):
        return jax.nn.softmax((1 if problem.maximize else -1) * every @ cost / temperature)

    found, expected = (
        jax.jit(lambda *at, f=f: (f(*at), jax.jacobian(f, (0, 1))(*at))) for f in (ours, brute)
    )
    for at in [(cost, 0.7), (cost, 0.05), (cost.round(), 1.0)]:  # the last has ties
        for one, other in zip(*map(jax.tree.leaves, (found(*at), expected(*at))), strict=True):
            np.testing.assert_allclose(one, other, rtol=0, atol=1e-9)


GIBBS = {
    "assignment": lambda: fq.Assignment(FORBIDDEN, maximize=True).formulate(ansatz="diagram"),
    "shifts": lambda: fq.ShiftScheduling(C[:2], [1, 1, 2]).formulate(ansatz="diagram"),
    "facility": lambda: fq.FacilityLocation(*FACILITIES).formulate(ansatz="diagram"),
    "barred": lambda: fq.FacilityLocation(C[:2], [1, np.inf, 2]).formulate(ansatz="diagram"),
    "integers": INTEGERS.formulate,
    "free bits": fq.MaxCut(TRIANGLE).formulate,
    "rows": fq.GraphColoring(TRIANGLE, 3).formulate,
    "agents": fq.GeneralizedAssignment(FORBIDDEN, [2, 2], [3, 3, 4]).formulate,
}


@pytest.mark.parametrize("name", [pytest.param(name, marks=slow) for name in GIBBS])
def test_every_kind_that_holds_a_gibbs_distribution(name):
    form, rng = GIBBS[name](), np.random.default_rng(0)
    every = solutions(form.problem)
    xs = list(every.values())
    cost = jax.tree.map(lambda part: rng.normal(size=part.shape), xs[0])
    rows = np.array([flat(x) for x in xs])
    expected = softmax(form.problem.energy_of(-1) * rows @ flat(cost) / 0.6)

    params = form.params_for_costs(cost, 0.6)
    bits = np.array([form.encode(solution) for solution in every])
    np.testing.assert_allclose(form.ansatz.probabilities(params, bits), expected, atol=1e-12)
    np.testing.assert_allclose(np.exp(form.log_prob(params, stacked(xs))), expected, atol=1e-12)
    np.testing.assert_allclose(flat(form.marginals(params)), expected @ rows, atol=1e-12)
    costs = [form.problem.energy_of(form.problem.cost(solution)) for solution in every]
    np.testing.assert_allclose(form.energies(bits), costs)


def test_marginals_follow_the_variables_and_not_the_wires():
    form = CROSSED.formulate()
    params = form.params_for((0, 1, 0, 0))
    assert form.marginals(params) @ [1, 10, 100, 1000] == pytest.approx(10)
    assert form.sample(params, 2, 0).tolist() == [[0, 1, 0, 0]] * 2
    assert form.log_prob(params, (0, 1, 0, 0)) == pytest.approx(0)
    for impossible in [(1, 0, 1, 0), (0, 2, 0, 0), (0, 0.9, 0, 0), (0, -1, 0, 0)]:
        assert form.log_prob(params, impossible) == -np.inf


def relabelled(form):
    return form.relabel(form.ansatz.relabelling(np.random.default_rng(1), None))


OTHERS = {
    "legs": fq.TSP(TOUR_4).formulate,
    "coded positions": lambda: fq.TSP(TOUR_4).formulate("gray"),
    "relabelled": lambda: relabelled(fq.Assignment(C).formulate()),
    "guarded": lambda: INTEGERS.formulate(ansatz="guarded"),
    "slack": lambda: INTEGERS.formulate(enforce="none"),
}


@pytest.mark.parametrize("name", [pytest.param(name, marks=slow) for name in OTHERS])
def test_the_distribution_of_any_ansatz_in_the_users_variables(name):
    form = OTHERS[name]()
    params = np.random.default_rng(0).uniform(0.5, 2.5, form.ansatz.num_params)
    if form.problem.kind == "tsp":
        tours = [(0, *rest) for rest in itertools.permutations((1, 2, 3))]
        every = {t: np.eye(4)[np.roll(t, -1)][np.argsort(t)] for t in tours}
    else:
        every = solutions(form.problem)
    expected = dict.fromkeys(every, 0.0)
    for rows, probabilities in form.ansatz.states(params):
        for bits, probability in zip(rows, probabilities, strict=True):
            if (solution := form.decode(bits)) is not None:
                expected[solution] += probability
    found = form.log_prob(params, stacked([*every.values()]))
    np.testing.assert_allclose(np.exp(found), [*expected.values()], atol=1e-12)

    shots, marginals = form.sample(params, 4000, 0), flat(form.marginals(params))
    assert np.isfinite(form.log_prob(params, shots)).all()
    np.testing.assert_allclose(flat(jax.tree.map(lambda x: x.mean(0), shots)), marginals, atol=0.1)
    if form.always_feasible:
        np.testing.assert_allclose(
            np.exp(found) @ [*map(flat, every.values())], marginals, atol=1e-12
        )


@slow
def test_it_stays_finite_and_splits_ties_evenly_as_the_temperature_falls():
    form = fq.Assignment(np.ones((3, 3))).formulate(ansatz="diagram")
    cost = jnp.array([[7.0, 7, 9], [7, 7, jnp.inf], [9, 9, 7]])  # in 32 bits

    def corner(cost, temperature):
        return form.marginals(form.params_for_costs(cost, temperature))[0, 0]

    cold = jnp.array([1e-2, 1e-6, 1e-12, 1e-30, 0.0])
    values, gradients = jax.jit(jax.vmap(jax.value_and_grad(corner, (0, 1)), (None, 0)))(cost, cold)
    np.testing.assert_allclose(values, 0.5, atol=1e-6)
    assert all(np.isfinite(gradient).all() for gradient in gradients)
    shots = jax.jit(lambda key: form.sample(form.params_for_costs(cost, 1e-3), 50, key))
    assert (shots(jax.random.key(0))[:, 2, 2] == 1).all()


def test_pytorch_differentiates_the_layer():
    torch = pytest.importorskip("torch")
    form = CROSSED.formulate()
    every = torch.tensor(stacked([*solutions(CROSSED).values()]), dtype=torch.float64)
    given = torch.tensor([0.3, -1.0, 0.5, 0.2], dtype=torch.float64), torch.tensor(0.7).double()

    def ours(cost, temperature):
        return form.marginals(form.params_for_costs(cost, temperature))

    def brute(cost, temperature):
        return torch.softmax(-every @ cost / temperature, 0) @ every

    jacobian = torch.autograd.functional.jacobian
    torch.testing.assert_close(jacobian(ours, given), jacobian(brute, given), atol=1e-9, rtol=0)
    batch = torch.stack([given[0], -given[0]]).float()
    found = torch.func.vmap(lambda cost: ours(cost, 0.7))(batch)
    torch.testing.assert_close(found[1], brute(-given[0], 0.7).float())
    params = form.params_for_costs(given[0].requires_grad_(), 0.7)
    assert form.log_prob(params, form.sample(params, 3, 0)).requires_grad


def test_labelled_costs_are_matched_by_their_labels():
    cost = pd.DataFrame(C[:2], index=["a", "b"], columns=["x", "y", "z"])
    fees = pd.Series([1.0, 2, 4], index=cost.columns)
    form = fq.FacilityLocation(cost, fees).formulate(ansatz="diagram")
    shuffled = form.params_for_costs((cost.iloc[::-1, [2, 0, 1]], fees[::-1]), 1)
    assert np.array_equal(shuffled, form.params_for_costs((C[:2], [1, 2, 4]), 1))
    with pytest.raises(ValueError, match="no entry named 'x'"):
        form.params_for_costs((cost.rename(columns={"x": "w"}), fees), 1)


@slow
def test_the_angles_are_a_start_and_a_diagram_is_saved(tmp_path):
    problem = fq.Assignment(C)
    form = problem.formulate(ansatz="diagram")
    params = form.params_for_costs(C, 1.0)
    trained = fq.vqe.solve(form, params=params, trainer=fq.vqe.SPSA(steps=2), shots=50, seed=0)
    assert trained.cost == fq.gas.solve(form, params=params, floor=0.2, seed=0).cost == 5
    layered = fq.qaoa.solve(form, layers=1, start_params=params, seed=0)
    assert np.array_equal(layered.start_params, params)
    assert layered.probability > fq.qaoa.solve(form, layers=1, seed=0).probability
    trained.save(tmp_path / "run.json")
    again = fq.load_result(tmp_path / "run.json")
    assert np.allclose(again.formulation.marginals(again.params), form.marginals(trained.params))
    other = problem.with_objective(fq.Polynomial({(2,): -1, (2, 3): -1}))
    assert fq.gas.solve(other.formulate(ansatz="diagram"), seed=0).solution == (2, 0, 1)


def test_an_ansatz_that_cannot_hold_it_says_what_can():
    rows = LinearConstraint(np.vstack([np.kron(np.eye(3), [1] * 3), np.tile(np.eye(3), 3)]), 1, 1)
    program = fq.BinaryProgram(np.ravel(C), rows)
    for form, cost, advice in [
        (fq.Assignment(C).formulate(), C, 'ansatz="diagram"'),
        (fq.TSP(TOUR_4).formulate(), TOUR_4, 'ansatz="diagram"'),
        (CROSSED.formulate(ansatz="guarded"), [1] * 4, 'ansatz="diagram"'),
        (program.formulate(ansatz="diagram"), np.ravel(C), r"families=\(\)"),
    ]:
        with pytest.raises(ValueError, match=advice):
            form.params_for_costs(cost, 1.0)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda form: form.params_for_costs([1] * 4, 0), "temperature must be .* above 0"),
        (lambda form: form.params_for_costs([1] * 4, jnp.ones(2)), "temperature must have shape"),
        (lambda form: form.params_for_costs([1] * 3, 1), r"cost must have shape \(4,\)"),
        (lambda form: form.params_for_costs([1, np.nan, 1, 1], 1), r"cost\[1\] is NaN"),
        (lambda form: form.log_prob(form.ansatz.uniform_params(), [0] * 5), "x must have shape"),
        (lambda _: GIBBS["shifts"]().params_for_costs(np.ones((2, 3)), 1), "pair of arrays"),
        (lambda _: fq.Assignment(C).formulate("gray", ansatz="diagram"), "does not apply"),
        (lambda _: fq.Assignment(C).formulate(ansatz="diagram", max_nodes=9), "raise max_nodes"),
        (lambda _: fq.Assignment([[1, np.inf]] * 2).formulate(ansatz="diagram"), "infeasible"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(ValueError, match=cause):
        call(CROSSED.formulate())


def test_a_subclass_may_use_the_new_names_for_data():
    @dataclass(frozen=True, eq=False, kw_only=True)
    class Own(fq.Formulation):
        sample: int
        variables: tuple = ("a", "b")

    form = CROSSED.formulate()
    own = Own(CROSSED, form.ansatz, form.energy, form.read, sample=3)
    assert (own.sample, fq.gas.solve(own, seed=0).cost) == (3, 0)


@pytest.mark.parametrize("form", [CROSSED.formulate(), fq.TSP(TOUR_4).formulate()], ids=repr)
def test_one_formulation_serves_both_precisions(form):
    def figures(params):
        shots = form.sample(params, 1, jax.random.key(0))
        return form.marginals(params), form.log_prob(params, shots), form.ansatz.entropy(params)

    params = form.ansatz.uniform_params()
    with enable_x64(True):
        wide = jax.jit(figures).lower(params)
    narrow = jax.jit(figures).lower(params)
    assert [code.out_info[0].dtype for code in (wide, narrow)] == [np.float64, np.float32]
