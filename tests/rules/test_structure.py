"""Plain programs whose rows are those of a known family."""

import itertools

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, linear_sum_assignment

import feasvqc as fq


def permutation(size):
    ones, eye = np.ones(size), np.eye(size)
    return LinearConstraint(np.vstack([np.kron(eye, ones), np.kron(ones, eye)]), 1, 1)


def tour(lengths, wires):
    """``wires[position, city]``. With one city less than ``lengths``, the last is the depot."""
    size = len(wires)
    terms = {(): 7.0}
    for place in range(size if size == len(lengths) else size - 1):
        for u, v in itertools.permutations(range(size), 2):
            terms[wires[place, u], wires[(place + 1) % size, v]] = lengths[u, v]
    for city in range(size if size < len(lengths) else 0):
        terms |= {(wires[0, city],): lengths[-1, city], (wires[-1, city],): lengths[city, -1]}
    return terms


@pytest.mark.parametrize("size", [6, 7])
@pytest.mark.parametrize("transposed", [False, True])
def test_a_tour_by_position_gets_the_windows_of_a_tour(size, transposed):
    rng = np.random.default_rng(size)
    wires = np.arange(size**2).reshape(size, size)
    wires = (wires.T if transposed else wires)[rng.permutation(size)]
    terms = tour(rng.normal(size=(7, 7)), wires)
    form = fq.BinaryProgram(terms, permutation(size), maximize=transposed).formulate()
    windows = form.ansatz.windowing(form.energy)
    assert (windows.cities, form.ansatz.num_wires) == (7, size**2)
    for _ in range(5):
        bits = windows.bits_of(solution := windows.drawn(rng))
        assert form.decode(bits) is not None
        assert windows.energy(solution) == pytest.approx(form.energies(bits[None])[0])
        assert windows.energy(windows.solution_of(bits)) == pytest.approx(windows.energy(solution))

    for term in ((wires[1, 0], wires[2, 1]), (wires[1, 0], wires[3, 1]), (wires[2, 0],)):
        other = fq.BinaryProgram(terms | {term: 50}, permutation(size)).formulate()
        assert not hasattr(other.ansatz.windowing(other.energy), "cities")


@pytest.mark.slow
def test_a_plain_assignment_is_solved_as_one():
    costs = np.random.default_rng(0).integers(1, 100, (25, 25))
    result = fq.vqe.solve(
        fq.BinaryProgram(costs.ravel(), permutation(25)), seed=0, stop_at_bound=True
    )
    assert result.cost == costs[linear_sum_assignment(costs)].sum()
    assert "permutation (25 x 25), found in the rows" in str(result)
