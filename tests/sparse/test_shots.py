import jax
import numpy as np
import pennylane as qp
import pytest


def sampled(function, shots, device="feasvqc.sparse", seed=1, wires=None, **options):
    return qp.QNode(function, qp.device(device, wires=wires, seed=seed), shots=shots, **options)


def entangle():
    qp.RY(1.1, 0)
    qp.CRX(0.9, [0, 1])
    qp.H(2)
    qp.CRY(2.0, [2, 0])


def ghz(wires):
    qp.H(0)
    for wire in range(1, wires):
        qp.CNOT([0, wire])


HERMITIAN = qp.Hermitian(np.array([[1, 1j], [-1j, -0.5]]), 1)


def test_estimates_approach_exact_values():
    observables = [
        qp.Z(0) @ qp.Z(1) - 0.5 * qp.Z(2) + 2 * qp.I(0),
        qp.X(0) @ qp.Y(1) @ qp.Z(2) + qp.Y(0) @ qp.Y(1) + 0.5 * qp.X(2) - qp.Z(0),
        -2 * qp.Y(1) @ qp.X(2),
        HERMITIAN,
        0.5 * (HERMITIAN @ qp.X(0) + qp.Projector([1], [2])),
        qp.Projector([1, 0], [2, 0]),
    ]

    def circuit():
        entangle()
        moments = [*map(qp.expval, observables), *map(qp.var, observables)]
        return *moments, qp.probs(wires=[2, 0]), qp.probs(op=qp.Y(1))

    exact = sampled(circuit, None, "default.qubit")()
    for got, expected in zip(sampled(circuit, 200_000)(), exact, strict=True):
        np.testing.assert_allclose(got, expected, atol=0.02)


@pytest.mark.parametrize("shots", [1, 7, (3, 5, 5)])
@pytest.mark.parametrize("angle", [np.pi, [0, np.pi]])
def test_results_are_laid_out_as_by_default_qubit(shots, angle):
    def circuit():
        qp.RY(angle, 1)
        qp.H(2)
        return (
            qp.sample(wires=[1, 0]),
            qp.sample(wires=1, dtype="int8"),
            qp.sample(qp.X(2)),
            qp.counts(wires=[0, 1]),
            qp.counts(wires=[1, 0], all_outcomes=True),
            qp.counts(qp.Z(1), all_outcomes=True),
            qp.probs(wires=[1]),
            qp.expval(qp.Z(1)),
        )

    def leaves(device):
        result = sampled(circuit, shots, device, wires=3)()
        # PennyLane stacks a batch of counts in an array, but default.qubit gives a list.
        result = jax.tree.map(lambda x: list(x) if np.asarray(x).dtype == object else x, result)
        return jax.tree.leaves_with_path(result)

    got, expected = leaves("feasvqc.sparse"), leaves("default.qubit")
    assert [path for path, _ in got] == [path for path, _ in expected]
    for (_, ours), (_, theirs) in zip(got, expected, strict=True):
        np.testing.assert_array_equal(ours, theirs, strict=True)


def test_many_wires():
    def circuit():
        ghz(150)
        qp.X(149)
        return qp.sample(), qp.counts(), qp.expval(qp.prod(*map(qp.X, range(150))))

    samples, counts, parity = sampled(circuit, 400)()
    ones = int(samples[:, 0].sum())
    assert samples.shape == (400, 150)
    assert 150 < ones < 250
    assert counts == {"0" * 149 + "1": 400 - ones, "1" * 149 + "0": ones}
    assert parity == 1


def test_compatible_measurements_see_the_same_shots():
    def circuit():
        ghz(2)
        return qp.sample(qp.X(0)), qp.sample(qp.X(1)), qp.sample(qp.X(0) @ qp.X(1))

    first, second, both = sampled(circuit, 50)()
    assert set(first) == {-1, 1}
    np.testing.assert_array_equal(first, second)
    assert set(both) == {1}


def rotated_samples(angle):
    qp.RY(angle, 0)
    return qp.sample(wires=0)


@pytest.mark.parametrize("compile_", [jax.jit, lambda f: f])
def test_a_seed_repeats_a_run_and_each_execution_is_new(compile_):
    def two_executions(seed):
        node = compile_(sampled(rotated_samples, 60, seed=seed))
        return [node(1.5).tolist() for _ in range(2)]

    first, second = two_executions(3)
    assert first != second
    assert [first, second] == two_executions(np.random.default_rng(3))
    assert [first, second] != two_executions(4)


def test_gradient_with_shots():
    def circuit(x):
        qp.H(0)
        qp.CRY(x, [0, 1])
        return qp.expval(qp.Z(1))

    gradient = qp.grad(sampled(circuit, 50_000))(qp.numpy.array(0.8))
    assert gradient == pytest.approx(-np.sin(0.8) / 2, abs=0.02)
