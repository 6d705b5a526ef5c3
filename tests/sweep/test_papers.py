"""Sweeps from memory, their columns against known optima, and their plot."""

import itertools
from statistics import fmean, stdev

import numpy as np
import pytest
from matplotlib.figure import Figure

import feasvqc as fq
from cases import C


def jobs(seed, maximize=False):
    return fq.Assignment(np.random.default_rng(seed).integers(1, 9, (4, 4)), maximize=maximize)


def optimum(problem):
    costs = map(problem.cost, itertools.permutations(range(4)))
    return max(costs) if problem.maximize else min(costs)


def swept(folder, instances, methods="gas", **plan):
    return fq.sweep({"instances": instances, "methods": methods, **plan}, output=folder.table)


def test_problems_from_memory_are_told_by_their_data(folder):
    generated = {"name": "random", "generator": jobs, "seeds": [3, 5]}
    assert swept(folder, [fq.Assignment(C), generated, folder.path / "b.json"]).new == 4
    names = [row["instance"] for row in folder.rows()]
    assert names[:3] == ["assignment 0", "random 3", "random 5"]
    assert [float(row["cost"]) for row in folder.rows()[:3]] == [
        5,
        *map(optimum, [jobs(3), jobs(5)]),
    ]
    assert "gap" not in folder.rows()[0]
    with pytest.warns(UserWarning, match="no longer describes"):
        report = swept(folder, [fq.Assignment(np.transpose(C)), generated])
    assert (report.new, report.reused) == (1, 2)


@pytest.mark.parametrize("maximize", [False, True])
def test_the_columns_against_the_optimum(folder, maximize):
    problem = jobs(0, maximize)
    best = optimum(problem)
    methods = ["gas", {"name": "gas", "max_shots": 1}, {"name": "qaoa", "layers": 1}]
    swept(folder, {"name": "jobs", "problem": problem, "optimum": optimum}, methods, seeds=[1])
    whole, cut, qaoa = folder.rows()

    result = fq.gas.solve(problem, seed=1)
    assert (float(whole["gap"]), float(whole["optimum_probability"])) == (0, 1)
    assert int(whole["queries_to_best"]) == result.history[-1].queries < result.queries
    assert int(whole["shots_to_best"]) == int(whole["circuits_to_best"]) == result.shot_history[-1]
    assert 0 < float(whole["seconds_to_best"]) < float(whole["seconds"])

    assert float(cut["gap"]) == pytest.approx(abs(float(cut["cost"]) - best) / best)
    assert float(cut["gap"]) > float(cut["optimum_probability"]) == 0

    hits = dict(fq.qaoa.solve(problem, layers=1, seed=1).samples)[best]
    assert (float(qaoa["optimum_probability"]), qaoa["shots_to_best"]) == (hits / 1000, "1000")


def test_infeasible_shots_lower_the_probability_and_ties_raise_it(folder):
    problem, settings = fq.Assignment(np.ones((2, 2))), {"shots": 400, "max_circuits": 1}
    method = {"name": "vqe", "enforce": "rows", **settings}
    swept(folder, [{"name": "ties", "problem": problem, "optimum": 2}], method)
    assert float(folder.rows()[0]["optimum_probability"]) == pytest.approx(0.5, abs=0.08)


def test_optima_in_a_file_add_their_columns_to_an_earlier_table(folder):
    fq.sweep(folder.toml)
    folder.toml.write_text(folder.toml.read_text() + '[optima]\n"a.json" = 4\n')
    with pytest.warns(UserWarning, match="no longer describes"):
        assert fq.sweep(folder.toml).new == 2
    assert [row["gap"] for row in folder.rows()] == ["", "", "", "", "0.25", "0.25"]
    ax = fq.plots.sweep(folder.table, Figure().add_subplot())
    assert ax.get_legend().get_texts()[0].get_text() == "gas (runs left out: 2)"


def test_the_plot_has_error_bars_over_seeds(folder):
    generated = {"name": "random", "generator": jobs, "seeds": 2, "optimum": optimum}
    swept(folder, generated, {"name": "gas", "max_shots": [2, 1]}, seeds=4)
    ax = fq.plots.sweep(folder.table, Figure().add_subplot(), x="max_shots")
    ((line, _, (bars,)),) = ax.containers
    for shots, mean, bar in zip(*line.get_data(), bars.get_segments(), strict=True):
        rows = [row for row in folder.rows() if int(row["max_shots"]) == shots]
        seeds = [fmean(float(row["gap"]) for row in rows if row["seed"] == s) for s in "0123"]
        assert mean == pytest.approx(fmean(seeds))
        assert np.ptp(bar[:, 1]) == pytest.approx(2 * stdev(seeds))
    assert list(line.get_xdata()) == [1, 2]
    assert len(fq.plots.sweep(folder.table, Figure().add_subplot()).containers) == 2
    for wrong, cause in [({"y": "method"}, "column of numbers"), ({"x": "size"}, "unknown x")]:
        with pytest.raises(ValueError, match=cause):
            fq.plots.sweep(folder.table, **wrong)
    with pytest.raises(ValueError, match="no run of a sweep"):
        fq.plots.sweep(folder.toml)


@pytest.mark.parametrize(
    ("instances", "plan", "cause"),
    [
        ([{"name": "a", "generator": "jobs"}], {}, "function of a seed"),
        ([{"name": "a", "generator": str}], {}, "must return a problem"),
        ([{"generator": jobs}], {}, "needs one name"),
        ([{"name": "a", "problem": jobs(0), "seeds": 2}], {}, "unknown key of the instance"),
        ([{"name": "a", "problem": jobs(0), "optimum": "low"}], {}, "optimum"),
        ([{"name": "a", "problem": jobs(seed)} for seed in (0, 1)], {}, "two instances"),
        ([jobs(0)], {"optima": {"b": 1}}, "no instance"),
    ],
)
def test_a_bad_plan_is_refused_before_anything_is_written(folder, instances, plan, cause):
    with pytest.raises(ValueError, match=cause):
        swept(folder, instances, **plan)
    assert not folder.table.exists()


def test_a_dict_needs_an_output():
    with pytest.raises(ValueError, match="needs an output"):
        fq.sweep({"instances": [jobs(0)], "methods": ["gas"]})


def test_a_setting_that_is_true_or_false(folder):
    method = {"name": "gas", "recentred": [False, True], "max_queries": 20}
    swept(folder, fq.Assignment(C), method)
    assert [row["search_space"] for row in folder.rows()] == ["6", ""]
