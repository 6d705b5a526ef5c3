import numpy as np
import pennylane as qp
import pytest

ANGLES = qp.numpy.array([0.9, 1.7, 0.0, 0.6])


def adaptive(x, postselect):
    qp.RY(x[0], 0)
    qp.CRX(x[1], [0, 1])
    first = qp.measure(0, reset=True)
    qp.RY(x[1], 0)
    qp.cond(first, qp.RY, qp.RX)(x[2], 2)
    qp.CNOT([0, 1])
    second = qp.measure(1, postselect=postselect)
    qp.H(1)
    qp.cond(first + second == 1, qp.BasicEntanglerLayers)(x[None, ::3], [0, 2])
    return first, second


def statistics(x, postselect):
    first, second = adaptive(x, postselect)
    return (
        qp.expval(qp.X(1) + qp.Z(0) @ qp.Y(2)),
        qp.var(qp.X(2)),
        qp.expval(first - 2 * second),
        qp.var(first),
        qp.probs(wires=[2, 0]),
        qp.probs(op=[second, first]),
    )


@pytest.mark.parametrize("postselect", [None, 0, 1])
@pytest.mark.parametrize(("shots", "tolerance"), [(None, 1e-10), (200_000, 0.02)])
def test_statistics(postselect, shots, tolerance):
    ours = qp.QNode(statistics, qp.device("feasvqc.sparse", wires=3, seed=0), shots=shots)
    theirs = qp.QNode(statistics, qp.device("default.qubit"))
    for got, expected in zip(ours(ANGLES, postselect), theirs(ANGLES, postselect), strict=True):
        np.testing.assert_allclose(got, expected, atol=tolerance)


@pytest.mark.parametrize("postselect", [None, 1])
def test_adjoint_gradient(postselect):
    def circuit(x):
        adaptive(x, postselect)
        return qp.expval(qp.X(1) + qp.Z(0) @ qp.Y(2)), qp.var(qp.Z(2))

    def gradients(node):
        return qp.jacobian(lambda x: qp.math.stack(node(x)))(ANGLES)

    ours = qp.QNode(circuit, qp.device("feasvqc.sparse"), diff_method="adjoint")
    theirs = qp.QNode(circuit, qp.device("default.qubit"))
    np.testing.assert_allclose(gradients(ours), gradients(theirs), atol=1e-10)


def test_shots_follow_only_the_branches_they_take():
    device = qp.device("feasvqc.sparse", wires=2, seed=0)

    @qp.qnode(device, shots=200)
    def coins():
        outcomes = []
        for _ in range(100):
            qp.RY(2 * np.arcsin(0.5), 0)
            outcomes.append(qp.measure(0, reset=True))
            qp.cond(outcomes[-1], qp.X)(1)
        return qp.sample(outcomes), qp.sample(wires=1), qp.counts(outcomes[0] + outcomes[1])

    outcomes, parity, counts = coins()
    assert device.peak_amplitudes <= 400
    assert outcomes.mean() == pytest.approx(0.25, abs=0.015)
    np.testing.assert_array_equal(outcomes.sum(axis=1) % 2, parity[:, 0])
    assert counts == dict(enumerate(np.bincount(outcomes[:, :2].sum(axis=1))))


def test_shot_noise_is_binomial():
    @qp.qnode(qp.device("feasvqc.sparse", seed=0), shots=25)
    def coin():
        qp.H(0)
        return qp.expval(qp.measure(0))

    assert np.var([coin() for _ in range(400)]) == pytest.approx(0.25 / 25, rel=0.25)


def postselected(angle):
    qp.RY(angle, 0)
    qp.measure(0, postselect=1)
    return qp.sample(wires=0), qp.counts(wires=0)


@pytest.mark.parametrize(
    ("mode", "angle", "kept"), [(None, np.pi / 2, 500), ("fill-shots", 1, 1000), (None, 1e-6, 0)]
)
def test_postselection_discards_shots_unless_told_to_fill_them(mode, angle, kept):
    device = qp.device("feasvqc.sparse", seed=0)
    samples, counts = qp.QNode(postselected, device, shots=1000, postselect_mode=mode)(angle)
    assert samples.all()
    assert len(samples) == sum(counts.values()) == pytest.approx(kept, rel=0.1)


def test_impossible_postselection():
    with pytest.raises(ValueError, match="probability 0"):
        qp.QNode(postselected, qp.device("feasvqc.sparse"), shots=10)(0.0)


def test_state_vector_needs_a_single_branch():
    @qp.qnode(qp.device("feasvqc.sparse"))
    def circuit(angle):
        qp.RY(angle, 0)
        qp.measure(0, reset=True)
        return qp.state()

    np.testing.assert_allclose(circuit(np.pi), [1, 0])
    with pytest.raises(ValueError, match="mixed state"):
        circuit(1.0)
