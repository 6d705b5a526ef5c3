"""Trajectories, held to density matrices."""

from itertools import product

import numpy as np
import pennylane as qp
import pytest
from scipy.stats import chisquare

import feasvqc as fq
from cases import general_angles
from feasvqc._backends.devices import with_noise

SHOTS = 4000
ON_CNOTS = qp.NoiseModel(
    {qp.noise.op_eq(qp.CNOT): qp.noise.partial_wires(qp.DepolarizingChannel, 0.1)},
    {qp.noise.meas_eq(qp.probs): qp.noise.partial_wires(qp.BitFlip, 0.05)},
)


def run(device, queue, shots=None, measure=None):
    measure = measure or (lambda: qp.probs(wires=device.wires))
    return qp.set_shots(qp.QNode(lambda: (queue(), measure())[1], device), shots)


def sparse(wires=None, **options):
    return qp.device("feasvqc.sparse", wires=wires, seed=0, **options)


def assert_drawn_from(shares, exact):
    """Rare outcomes are pooled."""
    common = exact * SHOTS > 5
    seen, expected = (np.append(p[common], p[~common].sum()) * SHOTS for p in (shares, exact))
    assert chisquare(seen + 1e-3, expected + 1e-3).pvalue > 1e-3


@pytest.mark.parametrize(
    "channel",
    [
        lambda: qp.BitFlip(0.3, 1),
        lambda: qp.PhaseFlip(0.3, 1),
        lambda: qp.DepolarizingChannel(0.6, 1),
        lambda: qp.PauliError("XY", 0.3, [2, 0]),
        lambda: qp.PauliError("YZXIY", 0.3, [2, 0, 1, 4, 3]),
        lambda: qp.AmplitudeDamping(0.5, 1),
        lambda: qp.GeneralizedAmplitudeDamping(0.5, 0.3, 1),
        lambda: qp.PhaseDamping(0.7, 1),
        lambda: qp.ResetError(0.3, 0.2, 1),
        lambda: qp.ThermalRelaxationError(0.2, 1.0, 0.7, 0.5, 1),
        lambda: qp.ThermalRelaxationError(0.2, 1.0, 1.6, 0.5, 1),
    ],
)
def test_each_channel_gives_the_shots_of_the_density_matrix(channel):
    def queue():
        for angle in (0.7, 1.3):
            qp.RY(angle, 0), qp.CRX(2.1, [0, 1]), qp.IsingXY(angle, [1, 2]), qp.T(1)
            channel()
        qp.CSWAP([1, 0, 3]), qp.Hadamard(1), qp.RX(0.4, 4)

    exact = run(qp.device("default.mixed", wires=5), queue)()
    assert_drawn_from(run(sparse(5), queue, SHOTS)(), exact)


def test_expectations_in_other_bases_and_resets():
    def queue():
        qp.RY(1.0, 0), qp.CNOT([0, 1]), qp.AmplitudeDamping(0.3, 1), qp.RY(1.0, 2)
        qp.measure(2, reset=True)

    def measure():
        return qp.expval(qp.X(0) @ qp.X(1)), qp.expval(qp.Z(1) + qp.Z(2))

    exact = run(qp.device("default.mixed"), queue, measure=measure)()
    np.testing.assert_allclose(run(sparse(), queue, SHOTS, measure)(), exact, atol=0.05)


@pytest.mark.parametrize("on_device", [True, False])
@pytest.mark.parametrize(
    "noise",
    [
        lambda target: qp.add_noise(target, ON_CNOTS),
        lambda target: qp.noise.insert(target, qp.AmplitudeDamping, 0.03, "all"),
    ],
)
def test_a_model_of_cnots_reaches_inside_templates(noise, on_device):
    def queue():
        fq.templates.AssignmentState([0.9, 1.4, 2.0], range(6), 2, 3)

    exact = noise(fq.lean(run(qp.device("default.mixed", wires=6), queue)))()
    circuit = run(noise(sparse(6)) if on_device else sparse(6), queue, SHOTS)
    assert (exact > 1e-3).sum() > 12
    assert_drawn_from((circuit if on_device else noise(circuit))(), exact)


def test_an_error_rate_is_one_of_15_paulis_after_each_cnot():
    ansatz = fq.Assignment([[4, 1], [2, 6]]).formulate().ansatz

    def queue():
        ansatz([1.1])
        qp.CRY(0.8, [0, 3])

    words = (qp.pauli.string_to_pauli_word(a + b) for a, b in product("IXYZ", repeat=2))
    paulis = np.array([qp.matrix(word, wire_order=[0, 1]) for word in words])
    kraus = list(np.sqrt([0.9] + [0.1 / 15] * 15)[:, None, None] * paulis)
    model = qp.NoiseModel(
        {qp.noise.op_eq(qp.CNOT): lambda op, **_: qp.QubitChannel(kraus, op.wires)}
    )
    lowered = fq.lean(run(qp.device("default.mixed", wires=4), queue))
    lowered = qp.decompose(lowered, stopping_condition=lambda op: op.name != "CRY", gate_set={"RY"})
    noisy = run(with_noise(sparse(4), 0.1, 0), queue, SHOTS)
    assert_drawn_from(noisy(), qp.add_noise(lowered, model)())


def test_errors_reach_wires_beyond_the_first_word():
    def queue():
        qp.Hadamard(0)
        for wire in range(129):
            qp.CNOT([wire, wire + 1]), qp.AmplitudeDamping(0.005, wire + 1)

    ones = run(sparse(), queue, 1000, lambda: qp.sample(wires=range(130)))().mean(axis=0)
    np.testing.assert_allclose(ones, 0.5 * 0.995 ** np.arange(130), atol=0.05)


def test_what_it_cannot_hold_is_named():
    plus, minus = np.full((2, 2), 0.5), np.array([[0.5, -0.5], [-0.5, 0.5]])
    with pytest.raises(ValueError, match="cannot hold this QubitChannel"):
        run(sparse(), lambda: qp.QubitChannel([plus, minus], 0), 10)()
    with pytest.raises(ValueError, match=r"BitFlip is not supported .* with qp.cond"):
        run(sparse(), lambda: (qp.BitFlip(0.1, 0), qp.cond(qp.measure(0), qp.X)(1)), 10)()
    ansatz = fq.Assignment(np.ones((6, 6))).formulate().ansatz
    small = with_noise(sparse(max_memory=10_000), 0.001, 0)
    with pytest.raises(ValueError, match="A state of 417 or more non-zero amplitudes"):
        run(
            small,
            lambda: ansatz(general_angles(fq.Assignment(np.ones((6, 6))).formulate())),
            10,
            qp.counts,
        )()
