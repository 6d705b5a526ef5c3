"""Gradients in a problem's data, through a QNode and on a device."""

import jax
import jax.numpy as jnp
import numpy as np
import pennylane as qp
import pytest
from scipy.optimize import LinearConstraint

import feasvqc as fq
from cases import FACILITIES, SMALL_QAP, C

QUADRATIC = fq.BinaryProgram({(0, 1): 2, (2,): -1, (): 3}, LinearConstraint([1, 2, 1], ub=2))
FORMS = {
    "penalties": lambda: fq.Assignment(np.array(C)[:2]).formulate(enforce="rows"),
    "diagram": lambda: fq.FacilityLocation(*FACILITIES).formulate(ansatz="diagram"),
    "qap": lambda: fq.QAP(*SMALL_QAP).formulate("gray"),
    "cut": fq.MaxCut([(0, 1), (1, 2)]).formulate,
    "program": QUADRATIC.formulate,
}
SMALL = fq.Assignment([[4, 1], [2, 6]], maximize=True).formulate()
COST = np.array([[1.0, 5], [2, 3]])


@pytest.mark.slow
@pytest.mark.parametrize("name", FORMS)
def test_the_hamiltonian_with_data_is_the_energy_with_that_data(name):
    form, rng = FORMS[name](), np.random.default_rng(0)
    data = {key: rng.normal(size=shapes[-1]) for key, shapes in form.problem.data_shapes().items()}
    params = rng.uniform(0.5, 2.5, form.ansatz.num_params)

    @qp.qnode(qp.device("lightning.qubit", wires=form.ansatz.num_wires))
    def circuit():
        form.ansatz(params)
        return qp.expval(form.hamiltonian(**data))

    assert circuit() == pytest.approx(fq.vqe.energy(form)(params, **data), abs=1e-9)


def with_own_gates(device, method):
    """The energy after a gate that leaves the feasible set, and the marginals there."""

    def gates():
        SMALL.ansatz([0.8], "abcd")
        qp.RY(0.6, "a")

    def energy(cost):
        gates()
        return qp.expval(SMALL.hamiltonian("abcd", cost=cost))

    def spins():
        gates()
        return [qp.expval(qp.Z(wire)) for wire in "abcd"]

    device = qp.device(device, wires=list("abcd"))
    ones = (1 - np.reshape(qp.QNode(spins, device)(), (2, 2))) / 2
    return qp.QNode(energy, device, diff_method=method), ones


@pytest.mark.slow
@pytest.mark.parametrize(
    ("device", "method"),
    [
        ("feasvqc.sparse", "best"),
        ("lightning.qubit", "parameter-shift"),
    ],
)
def test_a_qnode_is_differentiated_in_the_costs(device, method, x64):
    circuit, ones = with_own_gates(device, method)
    assert np.allclose(qp.grad(circuit)(qp.numpy.array(COST)), -ones)
    assert np.allclose(jax.jit(jax.grad(circuit))(jnp.asarray(COST)), -ones)


def test_pytorch_differentiates_a_qnode_and_a_device_in_the_costs():
    torch = pytest.importorskip("torch")
    circuit, ones = with_own_gates("default.qubit", "best")
    on_device = fq.vqe.energy(SMALL, "lightning.qubit")
    cost = torch.tensor(COST, requires_grad=True)
    assert np.allclose(torch.autograd.grad(circuit(cost), cost)[0], -ones)
    gradient = torch.autograd.grad(on_device([0.8], cost=cost), cost)[0]
    assert np.allclose(gradient, -SMALL.ansatz.marginals([0.8]).reshape(2, 2))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("device", "shots", "error"),
    [("lightning.qubit", None, 1e-9), ("feasvqc.sparse", 20_000, 0.05)],
)
def test_the_energy_takes_data_on_a_device(device, shots, error, x64):
    form, params = QUADRATIC.formulate(), jnp.array([0.8, 1.9, 1.2, 2.0])
    given = params[: form.ansatz.num_params], jnp.arange(9.0).reshape(3, 3) / 5

    def figures(energy):
        function = jax.value_and_grad(lambda at, data: energy(at, objective=data), (0, 1))
        return jax.tree.leaves(jax.jit(function)(*given))

    found = figures(fq.vqe.energy(form, device, shots, seed=0))
    for one, other in zip(found, figures(fq.vqe.energy(form)), strict=True):
        np.testing.assert_allclose(one, other, atol=error)
