"""Long descents of many free bits."""

import numpy as np
import optax
import pytest

import feasvqc as fq
from feasvqc._objectives.structured import Terms
from feasvqc.vqe._trainers.annealing.couplings import Couplings


def test_blocks_hold_the_partial_derivatives_of_the_polynomial():
    rng = np.random.default_rng(0)
    pairs = [(0, other) for other in range(1, 20)] + [(3, ~4), (~5, ~6), (7, 8)]  # 20 is alone
    polynomial = fq.Polynomial(
        [*((p, rng.normal()) for p in pairs), ((~2,), 3), ((20,), 1), ((), 5)]
    )
    couplings, bits = Couplings.of(Terms.of(polynomial), 21), rng.integers(2, size=21)
    flipped = np.vstack([bits, bits ^ np.eye(21, dtype=int)]).astype(np.uint8)
    energies = polynomial(flipped)
    assert np.allclose(couplings.energies(2.0 * flipped.T - 1), energies)

    blocks, slots = couplings.in_blocks()
    spins = np.zeros(blocks.fields.size)
    spins[slots] = 2 * bits - 1
    rows = (blocks.weights * spins[blocks.partners, None]).sum(axis=1)
    partials = (blocks.fields + blocks.rows_of @ rows).ravel()[slots].round(5)
    assert (
        np.sign(partials * spins[slots]) == np.sign((energies[0] - energies[1:]).round(9))
    ).all()
    ends = slots[couplings.pairs] // blocks.fields.shape[1]
    assert (ends[:, 0] != ends[:, 1]).all()


@pytest.fixture(scope="module")
def planted():
    """A graph whose best cut takes every positive edge and no other, and that cut's weight."""
    rng = np.random.default_rng(1)
    side, ends = rng.integers(2, size=120), rng.integers(120, size=(500, 2)).tolist()
    edges = [(u, v, rng.integers(1, 9) * (1 if side[u] != side[v] else -1)) for u, v in ends]
    return fq.MaxCut(edges, 120), sum(weight for *_, weight in edges if weight > 0)


def test_it_finds_a_planted_cut_and_repeats_and_goes_on(planted):
    problem, best = planted
    result, again = (fq.vqe.solve(problem, seed=0) for _ in range(2))
    assert (result.cost, result.stop_reason) == (best, "converged")
    assert (again.solution, again.history) == (result.solution, result.history)
    (shot,) = result.formulation.ansatz.sample(result.params, 1, 0)
    assert result.formulation.decode(shot) == result.solution
    assert fq.vqe.solve(problem, params=result.params, rounds=1, steps=1).cost == best


def test_the_cut_is_owed_to_the_optimiser(planted):
    problem, best = planted
    brief = {"seed": 0, "rounds": 1, "restarts": 2, "steps": 300}
    assert fq.vqe.solve(problem, optimizer=optax.sgd(0.0), **brief).cost < best / 2
    assert fq.vqe.solve(problem, optimizer=optax.adam(0.5), **brief).cost > 0.9 * best
