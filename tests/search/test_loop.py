"""The loop and its rules, on scripted measurements."""

import math

import numpy as np
import pytest

import feasvqc as fq
from feasvqc._search.acceptance import Cooling, RecordToRecord, Steered, always
from feasvqc._search.loop import change_to, search
from feasvqc._search.settings import draw_settings
from feasvqc._search.state import Point, Restart, State
from feasvqc._search.stopping import Generations, Patience, doubling
from feasvqc.vqe._trainers.annealing.rounds import leaders


def settled_at(*energies):
    state = State([Restart() for _ in energies], np.random.default_rng(0))
    for restart, energy in zip(state.restarts, energies, strict=True):
        state.begin(restart, Point(energy, energy))
    return state


def incumbents_after(measured, accept, stop=None):
    """The energy of the incumbent after each measurement, from a start at 0, and the ending."""
    state, energies = settled_at(0), []
    points = (each if isinstance(each, Point) else Point(each, each) for each in measured)
    reason = search(
        state,
        lambda state: next(points),
        lambda state, point: [change_to(state.restarts[0], point)],
        accept,
        stop or Generations([len(measured)]),
        lambda state: energies.append(state.restarts[0].incumbent.energy),
    )
    return energies, reason


def test_a_restart_accepts_more_the_longer_it_has_not_gained():
    accept = RecordToRecord(lambda state: 5.5, patience=10)
    assert incumbents_after([2, 2, 2, 2, 50, 1], accept)[0] == [0, 0, 0, 2, 2, 1]


def test_a_restart_out_of_patience_forgets_its_incumbent():
    accept, stop = RecordToRecord(lambda state: 0, 10), Patience(12, 10, None, 1, 0)
    assert incumbents_after([1] * 11 + [50], accept, stop) == ([0] * 11 + [50], "max_steps")


def test_cooling_accepts_fewer_rises_as_a_generation_goes_on():
    energies, _ = incumbents_after(np.resize([1, 0], 2000), Cooling((0.02, 2)))
    assert sum(energies[:500]) > 50 > 5 > sum(energies[-500:])


def test_the_steered_rule_accepts_the_share_that_it_is_asked_for():
    energies, _ = incumbents_after(np.resize([7, 0], 4000), Steered(0.05, (0.3, 0.3), 1))
    assert np.mean(np.array(energies[2000::2]) == 7) == pytest.approx(0.3, abs=0.03)


def test_a_feasible_incumbent_is_never_given_up_for_an_infeasible_one():
    assert incumbents_after([Point(0, -9, 0.01)] * 50, Steered(9, (1, 1), 1))[0] == [0] * 50


def test_a_search_has_converged_when_enough_generations_agree():
    stop = Generations([2] * 9, agreement=2)
    energies, reason = incumbents_after([5, -1, 3, 3, -2, 4, 7, 7, -2, 0, 0], always, stop)
    assert (len(energies), reason) == (10, "converged")


def test_the_better_half_goes_on_with_one_restart_at_the_best():
    state = settled_at(3, 1, 1, 2, 4, 5)
    state.rounds, state.generation = 1, range(1, 2)
    Generations([1], lambda: Point(9, 9), elitist=True)(state)
    assert [restart.incumbent.energy for restart in state.restarts] == [9, 1, 9, 2, 9, 9]


def test_generations_double_and_the_last_takes_the_rest():
    assert list(doubling(4, 80)) == [4, 8, 16, 52]


def test_a_new_rule_is_one_class():
    class Deluge:
        def __call__(self, state, changes):
            return [(change, math.inf) for change in changes if change.rise < 4 - state.rounds]

    assert incumbents_after([2, 5, 2.5, 3], Deluge())[0] == [2, 2, 2.5, 2.5]


def test_settings_that_improved_are_drawn_again():
    state = settled_at(0)
    state.improving.append(np.array([5.0]))
    drawn = np.array([draw_settings(state, [(1e-6, 1e6)], reuse=0.5) for _ in range(400)])
    assert 0.45 < np.mean((drawn > 2) & (drawn < 12)) < 0.65


def test_independent_restarts_are_biased_towards_their_own_incumbent_alone():
    state, trainer = settled_at(0, 1, 2, 3), fq.vqe.Annealing()
    seen = [{own for _ in range(100) for own in leaders(trainer, state, k)} for k in range(4)]
    assert seen == [{0}, {1}, {0, 1, 2, 3}, {0, 1, 2, 3}]
