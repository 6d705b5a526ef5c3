"""Seeded runs of each way to train, pinned. A change that moves one has to say why.

``python tests/vqe/test_histories.py`` writes them anew.
"""

import json
from pathlib import Path

import numpy as np
import pytest

import feasvqc as fq

PINNED = Path(__file__).with_name("histories.json")


def draw(*shape):
    return np.random.default_rng(0).integers(1, 100, shape)


def knapsack():
    return fq.Knapsack(draw(60), draw(6, 60)[1:], [900] * 5)


def longest_job(workers):
    return draw(6, 6)[range(6), workers].max()


RUNS = {
    "windows on a tour": lambda: (fq.TSP(draw(24, 24)), {"rounds": 30}),
    "windows on a QAP": lambda: (fq.QAP(*draw(2, 14, 14)), {"rounds": 40, "restarts": 4}),
    "whole descents": lambda: (fq.FacilityLocation(draw(30, 20), draw(20)), {"restarts": 2}),
    "descents on shots": lambda: (fq.Assignment(draw(7, 7)), {"shots": 10, "rounds": 8}),
    "a function": lambda: (fq.Assignment(draw(6, 6)).with_objective(longest_job), {}),
    "guarded": lambda: (knapsack().formulate(ansatz="guarded"), {"rounds": 40, "restarts": 2}),
}


def outline(name):
    """The length of a run, and each step of its history at which the energy moved."""
    problem, options = RUNS[name]()
    result = fq.vqe.solve(problem, seed=1, **options)
    history = np.round(result.history, 6)
    moves = np.flatnonzero(np.diff(history, prepend=np.inf))
    return {
        "moves": [[int(step), history[step]] for step in moves],
        "length": len(history),
        "steps": result.steps,
        "stop_reason": str(result.stop_reason),
    }


@pytest.mark.parametrize("name", RUNS)
def test_a_seeded_run_keeps_its_history(name):
    assert outline(name) == json.loads(PINNED.read_text())[name]


if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {json.dumps(outline(name))}" for name in RUNS]
    PINNED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
