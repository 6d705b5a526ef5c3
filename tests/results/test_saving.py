import csv
import gzip
import json
import os
from pathlib import Path

import numpy as np
import pytest

import feasvqc as fq
from cases import FACILITIES, TOUR_4, C
from feasvqc._results import loading
from feasvqc._results.storage import FORMAT_VERSION, report

SAVED = sorted((Path(__file__).parent / "saved").glob("*.json"))
NAMED = fq.Assignment(
    [[4, 1, np.inf], [2, 0, 5]], jobs=["Presse", 7], workers=["Ana", "Zoë", "<b>"]
)
RUNS = {
    "vqe": lambda: fq.vqe.solve(NAMED, seed=0),
    "tour": lambda: fq.vqe.solve(fq.TSP(TOUR_4), seed=0),
    "shots": lambda: fq.vqe.solve(fq.FacilityLocation(*FACILITIES), seed=0, shots=50, rounds=1),
    "layered": lambda: fq.vqe.solve(fq.vqe.layered(NAMED, 2, penalty=9), seed=0, steps=2),
    "infeasible": lambda: fq.vqe.solve(fq.Assignment([[np.inf]]), seed=0),
    "gas": lambda: fq.gas.solve(fq.Assignment(C).formulate("gray", "rows"), seed=0),
    "knapsack": lambda: fq.gas.solve(fq.Knapsack([3, 4, 5], [2, 3, 4], 5), seed=0),
    "qaoa": lambda: fq.qaoa.solve(fq.Assignment(C, maximize=True), layers=2, seed=0),
}


@pytest.fixture
def saved(tmp_path):
    path = tmp_path / "result.json"
    fq.gas.solve(NAMED, seed=0).save(path)
    return path


@pytest.mark.parametrize("run", RUNS)
def test_a_result_comes_back_whole(run, tmp_path):
    result = RUNS[run]()
    result.save(tmp_path / "result.json")
    loaded = fq.load_result(tmp_path / "result.json")
    assert type(loaded) is type(result)
    assert type(loaded.solution) is type(result.solution)
    assert (loaded.solution, loaded.history) == (result.solution, result.history)
    assert (report(loaded), str(loaded)) == (report(result), str(result))
    assert loaded.formulation.objective == result.formulation.objective
    assert loaded.formulation.ansatz == result.formulation.ansatz


@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.name)
def test_files_of_every_format_version_open_and_keep_their_meaning(path):
    stored, result = json.loads(path.read_text()), fq.load_result(path)
    assert result.cost == stored["cost"]
    assert [
        [*pair] for pair in result.formulation.problem.named(result.solution).items()
    ] == stored["named_solution"]
    assert len(result.history) == len(stored["history"])
    if result.method == "vqe":
        assert fq.vqe.energy(result.formulation)(result.params) == pytest.approx(stored["energy"])
        assert fq.vqe.solve(result, seed=0, rounds=1, shots=10).cost == result.cost
    assert fq.gas.solve(result.formulation.problem, start=result, seed=0).cost == result.cost


def test_each_format_version_has_a_file():
    versions = {json.loads(path.read_text())["format_version"] for path in SAVED}
    assert versions == set(range(1, FORMAT_VERSION + 1))


def test_arrays_of_any_layout_come_back_to_the_last_bit(tmp_path):
    rng = np.random.default_rng(0)
    costs = (rng.normal(size=(4, 3)) * 10.0 ** rng.integers(-30, 12, (4, 3))).T
    costs[0, 0] = np.inf
    result = fq.gas.solve(fq.Assignment(costs), seed=2**70)
    result.save(tmp_path / "result.json")
    loaded = fq.load_result(tmp_path / "result.json")
    assert loaded.formulation.problem.costs.tolist() == costs.tolist()
    assert loaded.seed == 2**70


def test_only_unpacking_has_a_fixed_limit(saved, monkeypatch):
    monkeypatch.setattr(loading, "_MAX_UNPACKED", 100)
    assert fq.load_result(saved).cost == 3
    saved.write_bytes(gzip.compress(saved.read_bytes()))
    with pytest.raises(ValueError, match=r"too large.*once unpacked"):
        fq.load_result(saved)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format_version": 99}, "version is 99.*upgrade"),
        ({"cost": 1234}, "damaged"),
        ({"method": "magic"}, "unknown method"),
        ({"history": 3}, "damaged"),
        ({"seconds": "long"}, "result.json.*seconds must be a number"),
        ({"seed": None}, "seed must be a number"),
        ({"cost": "N/A"}, "cost must be a number"),
        ({"cost": None}, "cost is not that of its solution"),
    ],
)
def test_a_damaged_or_newer_file_is_refused(saved, change, cause):
    saved.write_text(json.dumps(json.loads(saved.read_text()) | change))
    with pytest.raises(ValueError, match=cause):
        fq.load_result(saved)


def test_a_short_or_missing_file_is_refused(saved):
    saved.write_text(saved.read_text()[:200])
    with pytest.raises(ValueError, match=r"result\.json.*cut short"):
        fq.load_result(saved)
    with pytest.raises(ValueError, match="No such file"):
        fq.load_result(saved.with_name("other.json"))


def test_a_failed_write_keeps_the_earlier_file(saved, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    before = saved.read_bytes()
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match=r"No space.*result\.json"):
        fq.gas.solve(fq.Assignment(C), seed=0).save(saved)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


def test_names_that_look_like_formulas_stay_text(tmp_path):
    problem = fq.Assignment(C, jobs=["=1+1", "@x", " -2"], workers=["+a", "Zoë, B.", -3])
    fq.gas.solve(problem, seed=0).save_solution(tmp_path / "solution.csv")
    with (tmp_path / "solution.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file))
    assert rows == [["job", "worker"], ["'=1+1", "Zoë, B."], ["'@x", "'+a"], ["' -2", "-3"]]


def test_names_stay_text_in_a_terminal_and_a_notebook():
    problem = fq.Assignment([[1]], jobs=["<script>$x$"], workers=["\x1b[31mAna"])
    result = fq.gas.solve(problem, seed=0)
    assert "<script>$x$ -> \\x1b[31mAna" in str(result)
    assert "&lt;script&gt;" in result._repr_html_()
    assert "<script>" not in result._repr_html_() + problem._repr_html_()
