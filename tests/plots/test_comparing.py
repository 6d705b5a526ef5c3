"""Several results in one picture, against what they spent."""

import dataclasses

import numpy as np
import pytest
from matplotlib.figure import Figure

import feasvqc as fq
from feasvqc import plots

PROBLEM = fq.Assignment(np.random.default_rng(0).integers(1, 30, (4, 4)), maximize=True)
HISTORIES = {"circuits": "circuit_history", "shots": "shot_history", "seconds": "time_history"}


@pytest.fixture(scope="module")
def trained():
    return {
        label: fq.vqe.solve(PROBLEM, trainer=fq.vqe.SPSA(steps=4), shots=shots, seed=0)
        for label, shots in {"$\\few$": 10, "_many": 50}.items()
    }


@pytest.fixture
def ax():
    return Figure().add_subplot()


def labels(ax):
    ax.figure.draw_without_rendering()
    return [text.get_text().strip() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("against", HISTORIES)
def test_curves_against_what_was_spent(trained, ax, against):
    results = trained | {"search": fq.gas.solve(PROBLEM, seed=1)}
    plots.convergence(results, ax, against=against)
    assert (labels(ax), ax.get_xlabel()) == (list(results), against)
    for line, result in zip(ax.lines, results.values(), strict=True):
        assert tuple(line.get_xdata()) == getattr(result, HISTORIES[against])
    assert ax.lines[-1].get_ydata()[-1] == results["search"].cost
    alone = plots.convergence(trained["_many"], Figure().add_subplot(), against=against)
    assert np.array_equal(alone.lines[0].get_data(), ax.lines[1].get_data())


def test_thresholds(ax):
    results = {name: fq.gas.solve(PROBLEM, schedule=name, seed=1) for name in ("ladder", "reset")}
    plots.thresholds(results, ax)
    assert [tuple(line.get_xdata()) for line in ax.lines] == [
        result.query_history for result in results.values()
    ]
    alone = plots.thresholds(results["reset"], Figure().add_subplot(), against="shots")
    assert tuple(alone.lines[0].get_xdata()) == results["reset"].shot_history


def test_costs(trained, ax):
    plots.costs(trained, ax)
    assert labels(ax) == ["$\\few$: 10 feasible shots", "_many: 50 feasible shots"]
    assert [sum(bars.datavalues) for bars in ax.containers] == pytest.approx([1, 1])
    ranges = plots.costs(trained, Figure().add_subplot(), against="shots")
    for (_, _, (bar,)), result in zip(ranges.containers, trained.values(), strict=True):
        ends = [[result.shots, result.samples[end][0]] for end in (0, -1)]
        assert bar.get_segments()[0].tolist() == ends


def test_what_was_not_recorded_is_refused(trained, ax):
    result = trained["_many"]
    older, exact = (dataclasses.replace(result, shot_history=h) for h in [(), (0,) * 4])
    for picture, given, against, cause in [
        (plots.convergence, older, "shots", "recorded no shots"),
        (plots.convergence, {"exact": exact}, "shots", "recorded no shots"),
        (plots.convergence, trained, "queries", "recorded no queries"),
        (plots.costs, trained, "queries", "recorded no queries"),
        (plots.convergence, trained, "hours", "unknown against"),
        (plots.convergence, {}, "steps", "at least one"),
        (plots.convergence, {"a": 1}, "steps", "needs a solver's result"),
        (plots.thresholds, trained, "steps", "no thresholds"),
    ]:
        with pytest.raises(ValueError, match=cause):
            picture(given, ax, against=against)
    assert not ax.lines
