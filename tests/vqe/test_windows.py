"""Training a window: its tables against the whole circuit, and its answers against exact ones."""

import jax
import numpy as np
import optax
import pytest
from scipy.optimize import linear_sum_assignment

import feasvqc as fq
from feasvqc._ansatz import displacement
from feasvqc._ansatz.windows import tables

RNG = np.random.default_rng(0)


def with_gaps(costs, share=0.1):
    return np.where(RNG.random(costs.shape) < share, np.inf, costs)


PROBLEMS = {
    "one-way tour": fq.TSP(RNG.normal(size=(30, 30))),
    "longest tour": fq.TSP(RNG.random((5, 5)), maximize=True),
    "idle workers": fq.Assignment(RNG.normal(size=(12, 25))),
    "forbidden pairs": fq.Assignment(with_gaps(RNG.random((20, 20)))),
    "asymmetric QAP": fq.QAP(*RNG.normal(size=(2, 5, 5))),
    "QAP with a frozen part": fq.QAP(*RNG.normal(size=(2, 60, 60)), maximize=True),
}


def opened(problem, windows, restarts):
    form, rng = problem.formulate(), np.random.default_rng(1)
    windowing = form.ansatz.windowing(form.energy)
    solutions = np.array([windowing.drawn(rng) for _ in range(restarts)])
    for solution in solutions:
        bits = windowing.bits_of(solution)
        assert windowing.energy(solution) == pytest.approx(form.energies([bits])[0])
    owners, uncut = np.arange(windows) % restarts, np.full(windows, np.inf)
    return form, windowing, solutions, windowing.open(rng, solutions, owners, uncut)


def random_picks(windowing, windows):
    outcomes = np.maximum(np.arange(windowing.size) + windowing.may_stay, 1)
    return np.random.default_rng(2).integers(outcomes, size=(windows, windowing.size))


def held_after(picks):
    return displacement.final_contents(picks, picks[:, :0])


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_window_changes_the_energy_of_the_whole_circuit_as_its_tables_say(name):
    form, windowing, solutions, batch = opened(PROBLEMS[name], windows=3, restarts=3)
    held = held_after(random_picks(windowing, 3))

    def in_tables(window, contents):
        total = 0.0
        for term in batch.terms:
            first = np.broadcast_to(term.first, term.last.shape)[:, contents, window]
            total += np.vdot(first[contents] if term.symmetry else first, term.last[..., window])
        return total * batch.units[window]

    for window, rise in enumerate(windowing.rises(solutions, batch, held)):
        lifted, true_rise = windowing.lift(solutions[window], batch, window, held[window], np.inf)
        before, after = form.energies([*map(windowing.bits_of, (solutions[window], lifted))])
        assert true_rise == pytest.approx(rise) == after - before
        tabled = in_tables(window, held[window]) - in_tables(window, batch.held[window])
        assert tabled == pytest.approx(rise, rel=1e-3)


@pytest.mark.parametrize("name", ["one-way tour", "idle workers", "QAP with a frozen part"])
def test_windows_on_one_incumbent_leave_a_prepared_state_whose_energy_is_known(name):
    form, windowing, (solution,), batch = opened(PROBLEMS[name], windows=200, restarts=1)
    picks = batch.picks.copy()
    assert (held_after(picks) == batch.held).all()
    picks[:, -1] = random_picks(windowing, 200)[:, -1]
    energy, taken = windowing.energy(solution), 0
    for window, held in enumerate(held_after(picks)):
        if lifted := windowing.lift(solution, batch, window, held, np.inf):
            solution, energy, taken = lifted[0], energy + lifted[1], taken + 1
    bits = windowing.bits_of(solution)
    assert 3 < taken < 200
    assert form.ansatz.prepares(bits[None])[0]
    assert form.energies([bits])[0] == pytest.approx(energy)


def test_the_partial_derivatives_are_the_mean_energies_given_each_outcome():
    form, _, _, batch = opened(PROBLEMS["asymmetric QAP"], windows=1, restarts=1)
    assert {term.symmetry for term in batch.terms} == set(tables.Symmetry)
    window = form.relabel((5 * batch.items[0][:, None] + batch.places[0]).ravel())
    p = np.tril(RNG.random((5, 5)))
    p = np.float32(p / p.sum(axis=1, keepdims=True))
    apart = (1 - np.eye(5, dtype=np.float32))[:, :, None]
    moved, found = jax.jit(tables.moved, static_argnums=3), 0
    for term in batch.terms:
        first, last = moved(term.first, p[1, :, None], 1, term.symmetry, apart), term.last
        for later in (4, 3):
            last = moved(last, p[later, :, None], later, term.symmetry, apart)
        found += jax.jit(tables.partials, static_argnums=3)(first, last, 2, term.symmetry)[:3, 0]

    (choices,) = window.ansatz.all_choices()
    energies = window.energies(window.ansatz.bits(choices))
    weights = p[np.arange(5), choices].prod(axis=1)
    given = [choices[:, 2] == place for place in range(3)]
    means = np.array([np.average(energies[rows], weights=weights[rows]) for rows in given])
    assert np.allclose(found * batch.units[0], means - means[2], atol=1e-4)


def on_a_circle(cities):
    angles = np.random.default_rng(3).random(cities) * 2 * np.pi
    points = np.exp(1j * angles)
    return fq.TSP(abs(points[:, None] - points)), np.argsort(angles)


def test_a_large_tour_is_a_certain_measurement_of_the_whole_circuit():
    problem, shortest = on_a_circle(70)
    form = problem.formulate()
    result, again = (fq.vqe.solve(form, seed=0, rounds=20, restarts=16) for _ in range(2))
    assert result.cost == pytest.approx(problem.cost(shortest))
    assert {form.decode(shot) for shot in form.ansatz.sample(result.params, 5, 0)} == {
        result.solution
    }
    assert (again.solution, again.history) == (result.solution, result.history)


def test_a_large_tour_owes_its_length_to_the_optimiser():
    problem, shortest = on_a_circle(70)
    idle = fq.vqe.solve(problem, seed=0, rounds=20, restarts=16, optimizer=optax.sgd(0.0), steps=3)
    assert idle.cost > 3 * problem.cost(shortest)


@pytest.mark.parametrize(("scale", "offset"), [(1e-30, 0), (1e30, 0), (1, 1e9)])
def test_32_bits_lose_nothing_to_the_units_of_the_costs(scale, offset):
    costs = scale * with_gaps(np.random.default_rng(4).integers(100, size=(20, 30))) + offset
    result = fq.vqe.solve(fq.Assignment(costs), seed=0, rounds=200, restarts=16)
    assert result.cost == pytest.approx(costs[linear_sum_assignment(costs)].sum(), rel=1e-14, abs=0)


@pytest.mark.slow
def test_a_window_of_facilities_finds_the_few_that_serve_clusters():
    rng = np.random.default_rng(5)
    homes = rng.integers(3, size=400)
    costs = 5 + rng.random((400, 30))
    costs[np.arange(400), 10 * homes] = 1
    result = fq.vqe.solve(fq.FacilityLocation(costs, np.full(30, 50)), seed=0, rounds=150)
    assert (result.cost, result.solution.opened) == (550, (0, 10, 20))
