import jax
import jax.numpy as jnp
import numpy as np
import pennylane as qp
import pytest

ANGLES = np.array([0.3, 0.0, np.pi, -1.2])


def layers(x):
    qp.BasisState(np.array([1, 0, 0]), range(3))
    qp.RY(x[0], 0)
    qp.CRY(x[1], [0, 1])
    qp.RX(0.4, 1)
    qp.pow(qp.RY(x[0], 1), 3)
    qp.Rot(x[2], x[3], 0.5, 2)
    qp.adjoint(qp.IsingXY(x[0] * x[3], [1, 2]))
    qp.evolve(qp.X(0) @ qp.Z(1) + qp.Y(0), x[1])


def energy(x):
    layers(x)
    return qp.expval(qp.Hamiltonian([0.7, 2.0], [qp.X(1) @ qp.Z(0), qp.Y(2)]))


def several(x):
    layers(x)
    return qp.expval(qp.X(1)), qp.var(qp.Z(0) + qp.Y(2))


def one_angle(x):
    qp.RY(x[0], 0)
    return qp.expval(qp.X(0))


def batched(x):
    qp.RY(x, 0)
    qp.CRX(2 * x, [0, 1])
    return qp.expval(qp.Y(1))


def probabilities(x):
    layers(x)
    return qp.probs(wires=[2, 1])


def trained_observable(x):
    layers(x)
    return qp.expval(qp.Hamiltonian([x[0], x[3]], [qp.X(1), qp.Z(2)]))


def trained_state(x):
    qp.StatePrep((x + 2) / qp.math.sqrt(qp.math.sum((x + 2) ** 2)), [0, 1])
    return qp.expval(qp.X(0) + qp.Z(1))


def stacked(function, device, **options):
    node = qp.QNode(function, qp.device(device), **options)
    return lambda x: qp.math.stack(node(x)) if function is several else node(x)


def reference(function, x=ANGLES):
    """Central differences on default.qubit."""
    node = stacked(function, "default.qubit")
    return np.stack([node(x + h) - node(x - h) for h in 1e-5 * np.eye(4)], -1) / 2e-5


DIFFERENTIATE = {
    "autograd": lambda f: qp.jacobian(f)(qp.numpy.array(ANGLES)),
    "jax": lambda f: jax.jacobian(f)(jnp.array(ANGLES)),
    "jit": lambda f: jax.jit(jax.jacobian(f))(jnp.array(ANGLES)),
}
FUNCTIONS = [energy, several, one_angle, batched, probabilities, trained_observable, trained_state]


@pytest.mark.parametrize("interface", DIFFERENTIATE)
@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.slow
def test_best_method_is_right(x64, function, interface):
    got = DIFFERENTIATE[interface](stacked(function, "feasvqc.sparse"))
    np.testing.assert_allclose(got, reference(function), atol=1e-7)


@pytest.mark.parametrize("function", [energy, several, one_angle])
@pytest.mark.parametrize("option", ["device_vjp", "grad_on_execution"])
def test_options_of_the_adjoint_method(function, option):
    node = stacked(function, "feasvqc.sparse", diff_method="adjoint", **{option: True})
    np.testing.assert_allclose(DIFFERENTIATE["autograd"](node), reference(function), atol=1e-7)


def test_best_method_needs_no_shifted_circuits():
    device = qp.device("feasvqc.sparse")
    with qp.Tracker(device) as tracker:
        qp.grad(qp.QNode(energy, device))(qp.numpy.array(ANGLES))
    assert tracker.totals["simulations"] == tracker.totals["derivatives"] == 1


@pytest.mark.parametrize("compile_", [jax.jit, lambda f: f])
def test_vmap(x64, compile_):
    gradient = jax.grad(stacked(energy, "feasvqc.sparse"))
    batch = np.array([ANGLES, ANGLES[::-1]])
    got = compile_(jax.vmap(gradient))(batch)
    np.testing.assert_allclose(got, [reference(energy, row) for row in batch], atol=1e-7)


def test_single_precision():
    got = DIFFERENTIATE["jit"](stacked(energy, "feasvqc.sparse"))
    np.testing.assert_allclose(got, reference(energy), atol=1e-5)


def test_second_derivatives():
    node = qp.QNode(one_angle, qp.device("feasvqc.sparse"), max_diff=2)
    hessian = qp.jacobian(qp.grad(node))(qp.numpy.array([0.3]))
    assert hessian[0, 0] == pytest.approx(-np.sin(0.3))


def test_derivative_that_leaves_the_state_and_returns():
    """At 0 the state never has wire 0 set, but the derivative passes through it."""

    @qp.qnode(qp.device("feasvqc.sparse"), diff_method="adjoint")
    def circuit(x):
        qp.RY(x, 0)
        qp.CNOT([0, 1])
        qp.H(0)
        qp.CNOT([0, 1])
        qp.H(1)
        return qp.expval(qp.Z(0) @ qp.Z(1) + qp.Z(1))

    gradient = (circuit(np.pi / 2) - circuit(-np.pi / 2)) / 2
    assert abs(gradient) > 0.5
    assert qp.grad(circuit)(qp.numpy.array(0.0)) == pytest.approx(gradient)


def test_tape_with_a_parameter_that_has_no_generator():
    tape = qp.tape.QuantumScript([qp.Rot(1.0, 2.0, 3.0, 0)], [qp.expval(qp.Z(0))])
    with pytest.raises(ValueError, match="cannot differentiate Rot"):
        qp.device("feasvqc.sparse").compute_derivatives(tape)


def test_a_second_derivative_is_right_or_refused(x64):
    def circuit(x, y=0.0):
        qp.RY(x, 0)
        qp.RY(y, 0)
        return qp.expval(qp.Z(0))

    once = qp.QNode(circuit, qp.device("feasvqc.sparse"))
    twice = qp.QNode(circuit, qp.device("feasvqc.sparse"), max_diff=2)
    assert jax.hessian(twice)(0.3) == pytest.approx(-np.cos(0.3))
    for second in (
        lambda: jax.hessian(once)(0.3),
        lambda: jax.grad(jax.grad(once, 0), 1)(0.3, 0.1),
        lambda: qp.grad(qp.grad(once))(qp.numpy.array(0.3)),
    ):
        with pytest.raises(ValueError, match="max_diff=2"):
            second()
