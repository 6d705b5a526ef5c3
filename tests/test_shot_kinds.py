"""The one rule for which shots count, against the states that each ansatz lists."""

import numpy as np
import pytest

import feasvqc as fq
from feasvqc._backends.shot_kinds import ShotKinds

JOBS = fq.Assignment([[4, 1], [2, 6]])
ROWS = [
    {"coefficients": {0: 1, 1: 1, 2: 1}, "lower": 1, "upper": 1},
    {"coefficients": {1: 1, 2: 2, 3: 2}, "lower": 2, "upper": 2},
    {"coefficients": {0: 1, 3: 1}, "upper": 1},
]


@pytest.mark.parametrize(
    ("form", "prepared_kind"),
    [
        (JOBS.formulate(), None),
        (JOBS.formulate(enforce="rows"), "penalised"),
        (fq.BinaryProgram([1, 2, 3, 4], ROWS).formulate(ansatz="guarded"), "dead_end"),
    ],
)
def test_every_outcome_is_of_one_kind(form, prepared_kind):
    ansatz, size = form.ansatz, form.ansatz.num_variables
    listed = {tuple(r[:size]) for rows, _ in ansatz.states(ansatz.uniform_params()) for r in rows}
    bits = np.array(list(np.ndindex((2,) * size)), np.uint8)
    feasible = np.array([form.decode(row) is not None for row in bits])
    prepared = np.array([tuple(row) in listed for row in bits])
    broken = prepared & ~feasible
    assert broken.any() == (prepared_kind is not None)

    kinds = ShotKinds(form, bits)
    np.testing.assert_array_equal(kinds.feasible, feasible)
    np.testing.assert_array_equal(kinds.noise, ~feasible & ~prepared)
    np.testing.assert_array_equal(kinds.dead_end, broken & (prepared_kind == "dead_end"))
    np.testing.assert_array_equal(kinds.scored, feasible | broken & (prepared_kind == "penalised"))
