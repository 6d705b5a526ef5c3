"""`queries_to_optimum` from a start, against the searches that it stands for."""

import numpy as np
import pytest

import feasvqc as fq

PROBLEM = fq.Assignment(np.random.default_rng(0).integers(1, 99, (4, 4)))


@pytest.mark.parametrize("floor", [None, 0.5])
def test_it_takes_as_many_queries_as_real_searches(floor):
    form, best = PROBLEM.formulate(), fq.gas.solve(PROBLEM, seed=0)
    options = {"start": (*best.solution[1::-1], *best.solution[2:]), "floor": floor}
    runs = [fq.gas.solve(form, seed=seed, **options) for seed in range(60)]
    for unit in ("queries", "measurements"):
        real = [getattr(run.history[-1], unit) for run in runs if run.cost == best.cost]
        ranked = fq.gas.queries_to_optimum(form, runs=4000, seed=0, unit=unit, **options)
        assert abs(ranked.mean() - np.mean(real)) < 3.5 * ranked.std() / len(real) ** 0.5


def test_a_start_at_the_optimum_takes_nothing():
    best = fq.gas.solve(PROBLEM, seed=0)
    assert not fq.gas.queries_to_optimum(PROBLEM, start=best, unit="measurements").any()


def test_a_size_has_no_start():
    with pytest.raises(ValueError, match="floor needs a problem"):
        fq.gas.queries_to_optimum(100, floor=0.1)
