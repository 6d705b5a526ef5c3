import gc
import json
import pickle
import shutil
import signal
import subprocess
import sys
import time
import tracemalloc
from pathlib import Path

import pytest

import feasvqc as fq
from cases import FAMILIES, C, random_form
from feasvqc import _methods
from feasvqc._cli.app import run
from feasvqc._problems.registry import problem_to_json
from feasvqc._sweep import plan, settings

HERE = Path(__file__).parent


def test_each_combination_is_a_row_with_the_solvers_answer(folder):
    methods = '{name = "gas", schedule = ["ladder", "reset"], shots = [1, 2]}, "gas", "gas"'
    folder.plan(seeds=[3, 7, 3], instances='"a.json", "*.json"', methods=methods)
    seen = []
    report = fq.sweep(folder.toml, callback=lambda _: seen.append(len(folder.rows())))
    assert (report.runs, report.new, report.reused, report.failed) == (20, 20, 0, 0)
    assert seen == list(range(1, 21))  # each run is in the file at once
    assert len({(row["instance"], row["settings"], row["seed"]) for row in folder.rows()}) == 20
    for row in folder.rows():
        chosen = {"schedule": row["schedule"] or "ladder", "shots": int(row["shots"] or 1)}
        alone = fq.gas.solve(
            fq.load(folder.path / row["instance"]), seed=int(row["seed"]), **chosen
        )
        assert (float(row["cost"]), int(row["queries"])) == (alone.cost, alone.queries)
        assert tuple(json.loads(row["solution"])) == alone.solution


def test_a_search_by_windows_beside_its_control(folder):
    methods = (
        f'{{name = "{name}", max_qubits = 4, max_windows = 9}}' for name in ("vqe", "random")
    )
    folder.plan(seeds=1, instances='"a.json"', methods=", ".join(methods))
    fq.sweep(folder.toml)
    assert [(row["qubits"], row["total_shots"]) for row in folder.rows()] == 2 * [("4", "288")]


def test_load_options_shared_settings_and_globs_that_meet_tables(folder):
    (folder.path / "=jobs.csv").write_text("4,1,3\n2,0,5\n3,2,2\n")
    folder.toml.write_text(
        '[[instances]]\npath = "*.csv"\nproblem = "assignment"\nmaximize = true\n'
        '[[methods]]\nname = "gas"\nshots = 2\n[settings]\nshots = 3\nconfidence = 0.999\n'
    )
    fq.sweep(folder.toml)
    assert fq.sweep(folder.toml, output=folder.path / "second.csv").runs == 1
    (row,) = folder.rows()
    assert (row["instance"], row["cost"]) == ("'=jobs.csv", "11.0")
    assert row["settings"] == "confidence=0.999 shots=2"


def test_the_example_is_a_valid_plan(tmp_path):
    example = HERE.parents[1] / "examples" / "sweep.toml"
    assert plan.read_plan(example, tmp_path / "a.csv", local=True).runs == 60


def test_every_setting_of_the_solvers_is_checked():
    names = {
        name for method in (*_methods.SOLVERS, "random") for name in _methods.settings_of(method)
    }
    assert names <= {"seed", *settings._CHECKS, *settings._PYTHON_ONLY, *settings.DEVICE_SETTINGS}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seeds": "0"}, "seeds must be"),
        ({"seeds": "[1, -1]"}, "each seed"),
        ({"seeds": "["}, "not TOML"),
        ({"seeds": "1\nseed = 2"}, "unknown key 'seed'"),
        ({"instances": ""}, "names no instances"),
        ({"instances": '"a.json", "c.json"'}, "no file matches 'c.json'"),
        ({"instances": '{path = "a.json", colours = 3}'}, "unknown option"),
        ({"instances": '{path = "a.json", problem = "sudoku"}'}, "sudoku"),
        ({"instances": '{path = "a.json", maximize = "yes"}'}, "maximize"),
        ({"instances": "3"}, "needs one path"),
        ({"methods": '"gas", "anneal"'}, "unknown method"),
        ({"methods": '{name = "gas", rounds = 2}'}, "gas has no setting 'rounds'"),
        ({"methods": '{name = "gas", schedule = ["ladder", "lader"]}'}, "unknown schedule"),
        ({"methods": '{name = "gas", encoding = "grey"}'}, "unknown encoding"),
        ({"methods": '{name = "gas", confidence = 1}'}, "below 1"),
        ({"methods": '{name = "gas", shots = []}'}, "empty list"),
        ({"methods": '{name = "gas", time_limit = true}'}, "must be a number"),
        ({"methods": '{name = "gas", device = "lightning"}'}, "unknown device"),
        ({"methods": '{name = "gas", seed = 1}'}, "top of the file"),
        ({"methods": '{name = "vqe", start = "a.json"}'}, "Python object"),
    ],
)
def test_mistakes_are_refused_before_anything_runs(folder, change, message):
    folder.plan(**change)
    with pytest.raises(ValueError, match=rf"sweep\.toml: .*{message}"):
        fq.sweep(folder.toml)
    assert not folder.table.exists()


def test_a_table_cut_at_any_byte_resumes(folder):
    folder.plan(seeds=1)
    fq.sweep(folder.toml)
    whole, expected = folder.table.read_bytes(), folder.results()
    ends = [place for place, byte in enumerate(whole) if byte == ord("\n")]
    for size in {*range(0, len(whole), 23), *(end + step for end in ends for step in (-1, 0, 1))}:
        folder.table.write_bytes(whole[:size])
        assert fq.sweep(folder.toml).reused == sum(end <= size for end in ends[1:])
        assert folder.results() == expected


def test_a_killed_sweep_frees_its_table_and_resumes(folder):
    folder.plan(seeds=100_000, instances='"a.json"')
    with subprocess.Popen([sys.executable, "-m", "feasvqc", "sweep", folder.toml]) as process:
        try:
            while not folder.table.exists() or folder.table.read_bytes().count(b"\n") < 4:
                assert process.poll() is None
                time.sleep(0.02)
            with pytest.raises(ValueError, match="another sweep"):
                fq.sweep(folder.toml)
        finally:
            process.kill()
    before = folder.table.read_bytes()
    done = before.count(b"\n") - 1
    folder.plan(seeds=done + 3, instances='"a.json"')
    assert fq.sweep(folder.toml).new == 3
    assert folder.table.read_bytes().startswith(before[: before.rindex(b"\n")])
    assert [int(row["seed"]) for row in folder.rows()] == list(range(done + 3))


def test_ctrl_c_ends_the_sweep_without_a_row_for_that_run(folder, monkeypatch, capsys):
    solve = _methods.solve

    def interrupted(problem, method, seed):
        press = (lambda _: signal.raise_signal(signal.SIGINT)) if seed == 1 else None
        return solve(problem, method, seed=seed, callback=press)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with monkeypatch.context() as patch:
        patch.setattr(_methods, "solve", interrupted)
        status = run(["sweep", str(folder.toml)])
    signal.signal(signal.SIGINT, previous)
    assert (status, len(folder.rows())) == (130, 1)
    assert run(["sweep", str(folder.toml)]) == 0
    assert "3 new, 1 from before" in capsys.readouterr().out


@pytest.mark.parametrize("row", [2, 6])
@pytest.mark.parametrize("edit", ["renamed", "in place", "deleted"])
def test_a_table_that_is_saved_over_gets_its_rows_back(folder, edit, row):
    folder.plan(seeds=1)
    fq.sweep(folder.toml)
    stale = folder.table.read_bytes().rstrip()
    folder.plan(seeds=4)

    def editor(report):
        if report.new == row and edit != "in place":
            folder.table.unlink()
        if report.new == row and edit != "deleted":
            folder.table.write_bytes(stale)

    with pytest.warns(fq.InputWarning, match="put back"):
        fq.sweep(folder.toml, callback=editor)
    fq.sweep(folder.toml, output=folder.path / "clean.csv")
    assert folder.results() == folder.results(folder.path / "clean.csv")


def test_rows_are_rescued_from_a_table_that_is_ruined(folder):
    with pytest.raises(ValueError, match=r"every row is in .*rescued"):
        fq.sweep(folder.toml, callback=lambda report: folder.table.write_text("a;b\n1;2\n"))
    (rescued,) = folder.path.glob("*rescued*")
    assert (len(folder.rows(rescued)), folder.table.read_text()) == (2, "a;b\n1;2\n")


def test_edits_never_reuse_a_stale_row(folder):
    fq.sweep(folder.toml)
    first = folder.rows()
    folder.instance("a.json", [[2 * cost for cost in row] for row in C])
    with pytest.warns(fq.InputWarning, match="2 of its rows"):
        assert fq.sweep(folder.toml).new == 2
    assert [row["cost"] for row in folder.rows()[4:]] == ["10.0", "10.0"]
    folder.plan(methods='{name = "gas", max_queries = 0}')
    with pytest.warns(fq.InputWarning, match="6 of its rows"):
        assert fq.sweep(folder.toml).new == 4
    assert folder.rows()[:4] == [row | {"max_queries": ""} for row in first]
    assert {row["max_queries"] for row in folder.rows()[6:]} == {"0"}


def test_failed_runs_are_rows_and_can_be_retried(folder):
    (folder.path / "a.json").write_text("{broken")
    folder.plan(seeds=1, methods='{name = "gas", encoding = ["one-hot", "successor"]}')
    assert run(["sweep", str(folder.toml)]) == 1
    errors = [row["error"] for row in folder.rows()]
    assert ["a.json" in error for error in errors] == [True, True, False, False]
    assert (errors[2], "no formulation" in errors[3]) == ("", True)
    again = fq.sweep(folder.toml)
    assert (again.new, again.failed) == (0, 3)
    retried = fq.sweep(folder.toml, retry_failed=True)
    assert (retried.new, retried.reused, len(folder.rows())) == (3, 1, 4)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda table: b"job,Ana\nPress,3", "not the table of a sweep"),
        (lambda table: b"my notes", "not the table of a sweep"),
        (lambda table: b"\xff\xfe\0\0\n" * 9, "not the table of a sweep"),
        (lambda table: table.replace(b"\n", b"\r"), "line feeds"),
        (lambda table: table.replace(b"\n1,b", b"\n2,b"), "version is 2, newer"),
        (lambda table: b"format_version,other\n7,x\n", "version is 7, newer"),
        (lambda table: table.replace(b",gas,", b",", 1), "line 2 is damaged"),
    ],
)
def test_other_files_are_refused_untouched(folder, edit, message):
    fq.sweep(folder.toml)
    content = edit(folder.table.read_bytes())
    folder.table.write_bytes(content)
    with pytest.raises(ValueError, match=message):
        fq.sweep(folder.toml, retry_failed=True)
    assert folder.table.read_bytes() == content


@pytest.mark.parametrize("resaved", [False, True])
def test_a_table_of_format_1_resumes_in_any_folder(folder, resaved):
    folder.plan(seeds=3, methods='{name = "gas", time_limit = 60}')
    shutil.copy(HERE / "format_1.csv", folder.table)
    if resaved:  # with a column of the user's own, on Windows
        lines = folder.table.read_bytes().splitlines()
        folder.table.write_bytes(b"\xef\xbb\xbf" + b"".join(x + b",note\r\n" for x in lines))
    report = fq.sweep(folder.toml)
    assert (report.reused, report.new) == (4, 2)
    assert [row["cost"] for row in folder.rows()[4:]] == ["5.0", "9.0"]


def test_memory_does_not_grow_with_the_runs(folder, monkeypatch):
    result, sizes = fq.gas.solve(fq.Assignment(C), seed=0), []
    monkeypatch.setattr(_methods, "solve", lambda *arguments, **settings: result)

    def measure(report):
        if report.new in (100, 2000):
            gc.collect()
            sizes.append(tracemalloc.get_traced_memory()[0])

    folder.plan(seeds=2000, instances='"a.json"')
    tracemalloc.start()
    try:
        fq.sweep(folder.toml, callback=measure)
    finally:
        tracemalloc.stop()
    assert sizes[1] - sizes[0] < 10_000


def test_without_dask_the_message_says_how_to_install_it(folder, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ValueError, match=r"pip install .*\[dask\]"):
        fq.sweep(folder.toml, workers=2)
    assert not folder.table.exists()
    assert fq.sweep(folder.toml).new == 4


@pytest.mark.parametrize("family", FAMILIES)
def test_problems_can_be_sent_to_workers(family):
    problem = random_form(family).problem
    assert problem_to_json(pickle.loads(pickle.dumps(problem))) == problem_to_json(problem)
