"""The emulator against the circuit, and its blocks against plain enumeration."""

from collections import Counter

import numpy as np
import pennylane as qp
import pytest
from scipy import stats

import feasvqc as fq
from cases import FACILITIES, SMALL_QAP, C, all_bits, general_angles, queue_search, random_form
from feasvqc._ansatz import spaces
from feasvqc.gas import _emulator
from feasvqc.gas._emulator import Emulator
from feasvqc.gas._levels import Levels
from feasvqc.gas._ranks import success_probability
from feasvqc.gas._rounding import round_energy
from feasvqc.gas._start import resolve_start

TIED = [[1, 1, 2], [1, 0, 1], [2, 1, 1]]
FORMS = {
    "assignment": lambda: fq.Assignment(C).formulate(),
    "ties": lambda: fq.Assignment(TIED).formulate(),
    "rows": lambda: fq.Assignment(TIED).formulate(enforce="rows"),
    "none": lambda: fq.Assignment([[1, 2], [2, 1]]).formulate(enforce="none"),
    "forbidden": lambda: fq.Assignment([[1, np.inf, 2], [2, 1, 0]]).formulate(),
    "qap": lambda: fq.QAP(*SMALL_QAP).formulate(),
    "gray": lambda: fq.QAP(*SMALL_QAP).formulate("gray"),
    "auxiliary": lambda: fq.FacilityLocation(FACILITIES[0][:2], FACILITIES[1]).formulate(),
    "rounded cubic": lambda: random_form("cubic"),
}


def circuit_distribution(form, *args, **options):
    @qp.qnode(qp.device("lightning.qubit"))
    def circuit():
        queue_search(form, *args, **options)
        return qp.probs(range(form.ansatz.num_variables))

    return circuit()


def every_state(space, levels):
    """The bits, the probability and the level of each state, by the blocks."""
    bits, weights, values = [], [], []
    for block in map(space.block, range(space.num_blocks)):
        bits.append((block.left[:, None] | block.right).reshape(-1, block.left.shape[1]))
        weights.append(np.broadcast_to(block.weights, len(bits[-1])))
        values += map(levels.exact, levels(block.left, block.right).T)
    return np.concatenate(bits), np.concatenate(weights), np.array(values, dtype=object)


def numbers(bits):
    return bits @ (1 << np.arange(bits.shape[1])[::-1])


@pytest.fixture
def small_blocks(monkeypatch):
    """Split even small spaces into many blocks."""
    for name, value in {"_CHUNK": 5, "_CELLS": 8, "_SIDE": 4, "_BLOCK_COST": 0}.items():
        monkeypatch.setattr(spaces, name, value)


@pytest.mark.parametrize("name", FORMS)
@pytest.mark.parametrize("uniform", [True, False])
def test_the_distribution_is_that_of_the_circuit(name, uniform):
    form = FORMS[name]()
    params, rounded = None if uniform else general_angles(form), round_energy(form)
    space = resolve_start(form, None, params, None).space()
    emulator = Emulator(space, rounded, np.random.default_rng(0))
    bits, weights, levels = every_state(space, Levels(rounded, space.is_left))
    for rotations, energy in zip((1, 2), np.quantile(form.energies(bits), [0.7, 0.3]), strict=True):
        threshold = rounded.threshold(energy)
        mass, marked = emulator.mass(threshold), (levels < threshold).astype(bool)
        success = success_probability(mass, rotations)
        shares = np.where(marked, success / (mass or 1), (1 - success) / (1 - mass or 1))
        expected = np.bincount(numbers(bits), weights * shares, 2**form.ansatz.num_variables)
        options = {"rounded": rounded, "rotation": "rz" if uniform else "phase"}
        found = circuit_distribution(form, energy, rotations, params, **options)
        assert found == pytest.approx(expected, abs=1e-10)


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("kept", [0, 1000])
@pytest.mark.parametrize("name", ["ties", "rows"])
def test_draws_follow_the_circuit(name, kept, monkeypatch):
    monkeypatch.setattr(_emulator, "_MAX_KEPT", kept)
    form, shots = FORMS[name](), 500
    params, rounded = general_angles(form), round_energy(form)
    space = resolve_start(form, None, params, None).space()
    emulator = Emulator(space, rounded, np.random.default_rng(1))
    energies = np.unique(form.energies(form.ansatz.bits(next(form.ansatz.all_choices()))))
    for energy, rotations in [(energies[-1], 1), (energies[1], 1), (energies[-2], 2), (0, 0)]:
        expected = circuit_distribution(form, energy, rotations, params)
        drawn = emulator.measure(rounded.threshold(energy), rotations, shots)
        outcomes, counts = np.unique(drawn, axis=0, return_counts=True)
        found = np.bincount(numbers(outcomes), counts, len(expected))
        assert not found[expected < 1e-12].any()
        probabilities = expected.clip(0, 1)
        tails = (
            stats.binom.cdf(found, shots, probabilities),
            stats.binom.sf(found - 1, shots, probabilities),
        )
        assert np.min(tails) > 1e-4


def test_no_rotations_give_six_assignments_alike():
    form = fq.Assignment(C).formulate()
    probabilities = circuit_distribution(form, 6, 0)
    assert probabilities[probabilities > 1e-12] == pytest.approx([1 / 6] * 6)
    assert len({form.decode(bits) for bits in all_bits(9)[probabilities > 1e-12]} - {None}) == 6


def r(*shape):
    return np.random.default_rng(sum(shape)).integers(-9, 10, shape)


SPLIT = {
    "permutation": (lambda: fq.QAP(r(6, 6), r(6, 6).T).formulate(), "Arrangements"),
    "rectangle": (lambda: fq.Assignment(r(4, 7)).formulate(), "Arrangements"),
    "code": (lambda: fq.QAP(r(5, 5), r(5, 5).T).formulate("hamming-weight"), "Arrangements"),
    "rows": (lambda: fq.QAP(r(4, 4), r(4, 4).T).formulate(enforce="rows"), "Product"),
    "code rows": (lambda: fq.QAP(r(3, 3), r(3, 3).T).formulate("gray", "rows"), "Product"),
    "cubic": (lambda: random_form("cubic"), "Product"),
    "huge": (lambda: fq.NumberPartition([10**30 + 7**k for k in range(6)]).formulate(), "Product"),
    "shifts": (lambda: random_form("shifts"), "Enumerated"),
    "knapsack": (lambda: fq.Knapsack(abs(r(7)), range(1, 8), 12).formulate(), "Enumerated"),
}


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("name", SPLIT)
@pytest.mark.parametrize("angles", ["uniform", "general", "one at zero"])
def test_blocks_hold_every_state_with_its_probability_and_level(name, angles):
    build, kind = SPLIT[name]
    form = build()
    ansatz, rounded = form.ansatz, round_energy(form, emulated=True)
    params = ansatz.uniform_params() if angles == "uniform" else general_angles(form)
    params[0] *= angles != "one at zero"
    space = resolve_start(form, None, None if angles == "uniform" else params, None).space()
    assert type(space).__name__ == kind or angles == "one at zero"
    bits, weights, levels = every_state(space, Levels(rounded, space.is_left))
    assert levels.tolist() == [rounded.level(row) for row in bits]

    choices = np.concatenate(list(ansatz.all_choices()))
    difference = Counter()
    for row, weight in zip(bits, weights, strict=True):
        difference[row.tobytes()] += weight
    probabilities = ansatz.path_probability(ansatz.choice_probabilities(params), choices)
    for row, probability in zip(ansatz.bits(choices), probabilities, strict=True):
        difference[row[: ansatz.num_variables].tobytes()] -= probability
    assert np.abs(list(difference.values())).max() < 1e-14

    emulator = Emulator(space, rounded, np.random.default_rng(0))
    distinct = sorted(set(levels[weights > 0]))
    below = [weights[(levels < level).astype(bool)].sum() for level in distinct]
    for k in (len(distinct) // 2, 1, 0, -1):
        assert emulator.mass(distinct[k]) == pytest.approx(below[k])
    assert emulator.ranking()[:3] == pytest.approx(below[:3])
