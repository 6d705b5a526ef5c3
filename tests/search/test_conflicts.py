"""The constraint system against its rows, and the windows that grow in it."""

import itertools

import numpy as np

import feasvqc as fq
from feasvqc._search.conflicts import Conflicts

# A ring of 40 elements. Set k covers elements k and k + 1, and the even sets are the cover.
RING = fq.SetCover([[k, (k + 1) % 40] for k in range(40)])
COVER = np.resize([1, 0], 40)


def test_violations_are_those_of_the_rows():
    rows = [{"coefficients": {0: 0.1, 1: 0.2, 2: -0.4}, "lower": -0.2, "upper": 0.3}]
    problem = fq.BinaryProgram([1, 1, 1], rows, bounds=(-1, 2))
    for values in itertools.product(range(-1, 3), repeat=3):
        total = np.dot([1, 2, -4], values)
        assert problem._system.violations(np.array(values)) == max(-2 - total, total - 3, 0)


def test_a_window_holds_what_can_mend_its_first_change():
    conflicts, rng = Conflicts(RING._system), np.random.default_rng(0)
    for _ in range(20):
        (first, *others), steps = conflicts.grow(COVER, np.ones(40), 3, rng)
        assert steps.tolist() == [-1, 1, 1]
        assert {(other - first) % 40 for other in others} == {1, 39}


def test_a_broken_row_comes_first_and_gains_weight():
    conflicts, broken = Conflicts(RING._system), COVER * (np.arange(40) != 6)
    assert conflicts.grow(broken, np.ones(40), 1, np.random.default_rng(0))[0][0] in (5, 6, 7)
    conflicts.weigh(broken)
    assert (conflicts.violation(broken), conflicts.violation(COVER)) == (2.4, 0)
