"""The energy as a function of the problem's data, and in other frameworks than JAX."""

import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pennylane as qp
import pytest
from scipy.optimize import LinearConstraint

import feasvqc as fq
from cases import SMALL_QAP, C, general_angles

pytestmark = pytest.mark.usefixtures("x64")
EDGES = [(0, 1), (2, 1), (1, 1), (0, 3)]
PERMUTATION = LinearConstraint([[1, 1, 0, 0], [0, 0, 1, 1], [1, 0, 1, 0], [0, 1, 0, 1]], 1, 1)


def forbid(array):
    array = array.copy()
    array.flat[1] = np.inf
    return array


# The problem from its data, the shapes of that data, and the arguments of formulate.
CASES = {
    "maximised": (lambda cost: fq.Assignment(cost, maximize=True), {"cost": (2, 3)}, {}),
    "forbidden": (lambda cost: fq.Assignment(forbid(cost)), {"cost": (3, 3)}, {}),
    "qap in a code": (
        lambda flow, distance: fq.QAP(flow, forbid(distance)),
        {"flow": (3, 3), "distance": (3, 3)},
        {"encoding": "even-weight", "enforce": "none"},
    ),
    "successor": (lambda distance: fq.TSP(distance, maximize=True), {"distance": (4, 4)}, {}),
    "position": (lambda distance: fq.TSP(distance), {"distance": (4, 4)}, {"encoding": "gray"}),
    "facility": (
        lambda cost, opening: fq.FacilityLocation(cost, forbid(opening)),
        {"cost": (2, 3), "opening": (3,)},
        {"enforce": "rows"},
    ),
    "shifts": (lambda hiring: fq.ShiftScheduling(C[:2], hiring), {"hiring": (3,)}, {}),
    "maxcut": (
        lambda weights: fq.MaxCut([(*e, w) for e, w in zip(EDGES, weights, strict=True)]),
        {"weights": (4,)},
        {},
    ),
    "partition": (fq.NumberPartition, {"numbers": (4,)}, {}),
    "knapsack": (lambda values: fq.Knapsack(values, [2, 3, 4], 5), {"values": (3,)}, {}),
    "slack": (
        lambda values: fq.Knapsack(values, [2, 3, 4], 5),
        {"values": (3,)},
        {"enforce": "none"},
    ),
    "values beside pairs": (
        lambda values: fq.Knapsack(values, [2, 3, 4], 6, pairs={(0, 2): 2}),
        {"values": (3,)},
        {},
    ),
    "independent": (lambda weights: fq.IndependentSet(EDGES, weights), {"weights": (4,)}, {}),
    "cover": (lambda costs: fq.SetCover([{0, 1}, {1, 2}, {2}], costs), {"costs": (3,)}, {}),
    "agents": (
        lambda cost: fq.GeneralizedAssignment(forbid(cost), [2, 2, 3], [4, 5]),
        {"cost": (3, 2)},
        {},
    ),
    "integers": (
        lambda objective: fq.BinaryProgram(
            objective, LinearConstraint([1, 2], ub=3), bounds=[(-1, 1), (1, 2)]
        ),
        {"objective": (2, 2)},
        {"order": [2, 0, 1]},
    ),
    "quadratic on a family": (
        lambda objective: fq.BinaryProgram(objective, PERMUTATION, maximize=True),
        {"objective": (4, 4)},
        {},
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_new_data_gives_the_energy_of_a_new_problem(case):
    make, shapes, options = CASES[case]
    rng = np.random.default_rng(0)
    own, new, direction = ({k: rng.normal(size=s) for k, s in shapes.items()} for _ in range(3))
    form = make(**own).formulate(**options)
    params = general_angles(form)

    def rebuilt(step):
        problem = make(**{name: new[name] + step * direction[name] for name in new})
        other = problem.formulate(**options, penalty=form.penalty)
        return sum(p @ other.energies(bits) for bits, p in other.ansatz.states(params))

    energy = fq.vqe.energy(form)
    value, gradient = jax.jit(jax.value_and_grad(lambda data: energy(params, **data)))(new)
    assert value == pytest.approx(rebuilt(0))
    along = sum(np.vdot(gradient[name], direction[name]) for name in new)
    assert along == pytest.approx((rebuilt(1e-4) - rebuilt(-1e-4)) / 2e-4, rel=1e-6)


def test_a_batch_of_costs_compiles_once_and_its_gradient_is_the_marginals(caplog):
    form = fq.Assignment(C).formulate()
    energy, params = fq.vqe.energy(form), jnp.asarray(general_angles(form))
    batched = jax.jit(jax.vmap(jax.value_and_grad(lambda cost: energy(params, cost=cost))))
    first, second = jnp.asarray(np.random.default_rng(0).normal(size=(2, 5, 3, 3)))
    one, other = first[0], second[0]
    batched(first), energy(params, cost=one)
    with jax.log_compiles():
        values, gradients = batched(second)
        alone = fq.vqe.energy(form)(params, cost=other)
    assert not caplog.records
    marginals = form.ansatz.marginals(params)
    np.testing.assert_allclose(gradients.reshape(5, 9), np.tile(marginals, (5, 1)))
    np.testing.assert_allclose(values, second.reshape(5, 9) @ marginals)
    assert alone == pytest.approx(values[0])


def test_a_qap_of_30_has_an_exact_gradient_in_its_flows():
    """At a basis state it is the distance between the facilities' locations."""
    rng = np.random.default_rng(0)
    flow, distance = rng.random((2, 30, 30))
    form = fq.QAP(flow, distance).formulate()
    bits = form.ansatz.sample(form.ansatz.uniform_params(), 1, 0)[0]
    params, places = form.ansatz.params_at(bits), form.decode(bits)
    gradient = jax.jit(jax.grad(lambda flow: fq.vqe.energy(form)(params, flow=flow)))(flow)
    np.testing.assert_allclose(gradient, distance[np.ix_(places, places)], atol=1e-12)


def test_data_follows_labels_and_relabelled_wires():
    frame = pd.DataFrame(C, index=list("abc"), columns=list("xyz"))
    form = fq.Assignment(frame).formulate()
    form = form.relabel(form.ansatz.relabelling(np.random.default_rng(1), None))
    energy, params = fq.vqe.energy(form), general_angles(form)
    assert energy(params, cost=2 * frame.iloc[::-1, [1, 2, 0]]) == pytest.approx(2 * energy(params))


def test_bad_data():
    energy, params = fq.vqe.energy(fq.QAP(*SMALL_QAP)), np.ones(3)
    with pytest.raises(ValueError, match="no data 'cost'; it takes flow and distance"):
        energy(params, cost=C)
    with pytest.raises(ValueError, match=r"flow must have shape \(3, 3\), not \(2, 3, 3\)"):
        energy(params, flow=jnp.zeros((2, 3, 3)))
    with pytest.raises(ValueError, match=r"distance\[0, 1\] is infinite"):
        energy(params, distance=forbid(np.ones((3, 3))))
    with pytest.raises(ValueError, match="rows differ"):
        energy(params, flow=[[1, 2, 3], [1], [2]])
    with pytest.raises(ValueError, match="takes no data"):
        fq.vqe.energy(fq.GraphColoring([(0, 1)], 2))([1, 1], colors=3)


@pytest.mark.parametrize("options", [{}, {"shots": 50, "seed": 1}, {"device": "lightning.qubit"}])
def test_it_can_be_pickled(options):
    energy, params = fq.vqe.energy(fq.Assignment(C), **options), [0.3, 1.1, 2.0]
    assert pickle.loads(pickle.dumps(energy))(params) == energy(params)


def test_pennylanes_optimisers_take_the_steps_that_they_take_on_the_circuit():
    form = fq.Assignment(C).formulate()
    energy, params = fq.vqe.energy(form), qp.numpy.array(general_angles(form))

    @qp.qnode(qp.device("default.qubit"))
    def circuit(params):
        form.ansatz(params)
        return qp.expval(form.hamiltonian())

    for optimizer in (qp.GradientDescentOptimizer, qp.AdamOptimizer):
        ours, theirs = (optimizer(0.1).step_and_cost(f, params) for f in (energy, circuit))
        np.testing.assert_allclose(np.append(*ours), np.append(*theirs))
    hessians = [qp.jacobian(qp.grad(f))(params) for f in (energy, circuit)]
    np.testing.assert_allclose(*hessians, atol=1e-10)
    natural = qp.QNGOptimizer(0.1).step(energy, params, metric_tensor_fn=form.ansatz.metric_tensor)
    metric = form.ansatz.metric_tensor(params, diagonal=True)
    np.testing.assert_allclose(natural, params - 0.1 * qp.grad(circuit)(params) / metric)
    in_cost = qp.grad(lambda cost: energy(params, cost=cost))(qp.numpy.array(C, dtype=float))
    np.testing.assert_allclose(in_cost.ravel(), form.ansatz.marginals(params))


def test_pytorch_differentiates_angles_and_data():
    torch = pytest.importorskip("torch", reason="PyTorch is not installed")
    form = fq.Assignment(C).formulate()
    energy = fq.vqe.energy(form)
    params = torch.tensor(general_angles(form), requires_grad=True)
    cost = torch.tensor(C, dtype=torch.float64, requires_grad=True)

    def loss(params, cost):
        bits = form.ansatz.sample(params, 1, 0)[0]
        return energy(params, cost=cost) + form.ansatz.log_prob(params, bits)

    assert energy(params).item() == pytest.approx(energy(general_angles(form)))
    assert torch.autograd.gradcheck(loss, (params, cost), fast_mode=True)
    assert torch.autograd.gradgradcheck(energy, params, fast_mode=True)
    batch = torch.stack([params, params + 1]).float()
    gradients = torch.func.vmap(torch.func.grad(energy))(batch)
    assert gradients.dtype == torch.float32
    expected = jax.vmap(jax.grad(energy))(batch.detach().double().numpy())
    np.testing.assert_allclose(gradients.detach(), expected, rtol=1e-5)
    with pytest.raises(ValueError, match="cannot be mixed"):
        energy(params, cost=jnp.ones((3, 3)))
