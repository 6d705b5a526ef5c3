import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import feasvqc as fq
from cases import C
from feasvqc import _methods
from feasvqc._cli.app import run

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs the command in a folder that holds c.json: its status, output and messages."""
    monkeypatch.chdir(tmp_path)
    names = {"jobs": ["Presse", "Saw", "Drill"], "workers": ["Bo", "Ana", "Cy"]}
    Path("c.json").write_text(json.dumps({"problem": "assignment", "cost": C, **names}))
    return lambda line: (run(line.split()), *capsys.readouterr())


@pytest.mark.parametrize("method", ["vqe", "gas", "qaoa"])
def test_json_is_one_object_with_the_promised_keys(command, method):
    status, out, err = command(f"solve c.json --method {method} --maximize --seed 3 --json")
    report = json.loads(out)
    expected = {"format_version": 1, "problem": "assignment", "method": method, "seed": 3}
    assert (status, err) == (0, "")
    assert report.items() >= (expected | {"cost": 11, "solution": [0, 2, 1]}).items()
    assert report["qubits"] >= 9
    assert fq.StopReason(report["stop_reason"])


def test_the_summary_uses_names_and_shows_queries_beside_the_space(command):
    _, out, _ = command("solve c.json --method gas --seed 0")
    assert "Presse -> Ana" in out
    assert "for a search space of 6" in out


def test_top_lists_the_next_best_solutions(command):
    _, out, _ = command("solve c.json --method gas --shots 20 --top 3 --seed 0 --json")
    assert [entry["cost"] for entry in json.loads(out)["ranked"]] == [5, 6, 6]
    assert "3. cost 6: " in command("solve c.json --method gas --shots 20 --top 3 --seed 0")[1]


def test_devices_and_shots(command):
    flags = "--device lightning.qubit --shots 50 --max-circuits 20 --json"
    assert json.loads(command(f"solve c.json {flags}")[1])["stop_reason"] == "optimal"
    _, out, _ = command(f"solve c.json {flags} --no-stop-at-bound")
    assert json.loads(out).items() >= {"circuits": 20, "shots": 1000, "cost": 5}.items()


def test_a_budget_of_qubits_cuts_the_problem_into_windows(command):
    _, out, _ = command("solve c.json --max-qubits 4 --max-windows 9 --dry-run --json")
    assert json.loads(out).items() >= {"size": 2, "qubits": 4, "windows": 9, "jobs": 9}.items()
    _, out, _ = command("solve c.json --max-qubits 4 --seed 0 --json --plot r.png")
    assert json.loads(out).items() >= {"method": "hybrid", "qubits": 4, "cost": 5}.items()
    assert Path("r.png").exists()
    assert "--cvar does not apply" in command("solve c.json --max-qubits 4 --cvar 0.1")[2]
    assert "--max-qubits" in command("solve c.json --dry-run")[2]


def test_outputs_and_going_on_from_one(command):
    command("solve c.json --seed 0 --output r.json --output r.CSV --plot r.png")
    assert "Presse,Ana" in Path("r.CSV").read_text()
    assert Path("r.png").read_bytes().startswith(b"\x89PNG")
    for method in ("vqe", "gas", "qaoa"):
        _, out, _ = command(f"solve r.json --start r.json --method {method} --seed 0 --json")
        assert json.loads(out)["cost"] == 5
    assert command("export r.json")[1] == fq.export(fq.load_result("r.json"))


def test_nothing_feasible_is_status_1(command):
    Path("none.json").write_text('{"problem": "assignment", "cost": [[1, null], [2, null]]}')
    status, out, _ = command("solve none.json --method gas --json")
    assert (status, json.loads(out)["solution"], json.loads(out)["cost"]) == (1, None, None)


def test_resources_and_export(command):
    assert "hamming-weight" in command("resources c.json")[1]
    (row,) = json.loads(command("resources c.json --encoding gray --json")[1])["formulations"]
    assert row["variable_qubits"] == 6
    assert command("export c.json --threshold 6 --rotations 2 --output g.qasm")[0] == 0
    assert Path("g.qasm").read_text() == fq.export(fq.load("c.json"), threshold=6, rotations=2)
    assert "value register" in command("export c.json --method gas --seed 0")[1]
    assert "OPENQASM" in command("export c.json --method qaoa --seed 0")[1]


def test_export_keeps_a_saved_circuit(command):
    command("solve c.json --method gas --encoding gray --oracle arithmetic --output r.json")
    saved = fq.load_result("r.json")
    assert command("export r.json --threshold 6")[1] == fq.export(saved, threshold=6)
    assert command("export r.json --method gas --rotations 2")[1] == fq.export(saved, rotations=2)
    assert "gray" in command("export r.json --method qaoa --seed 0")[1]


def test_an_output_that_cannot_be_written_is_refused_before_the_run(command):
    Path("kept.json").write_text("mine")
    Path("kept.json").chmod(0o444)
    status, out, err = command("solve c.json --output kept.json --output r.json")
    assert (status, out, err) == (2, "", "feasvqc: error: kept.json: this file is read-only\n")
    assert sorted(os.listdir()) == ["c.json", "kept.json"]


def test_an_output_that_fails_later_costs_no_other(command, monkeypatch):
    solve = _methods.solve
    Path("gone").mkdir()
    monkeypatch.setattr(_methods, "solve", lambda *a, **k: os.rmdir("gone") or solve(*a, **k))
    status, out, err = command("solve c.json --method gas --output gone/r.json --output r.csv")
    assert (status, err.count("\n")) == (2, 1)
    assert "gone/r.json" in err
    assert "Presse -> Ana" in out
    assert "Presse,Ana" in Path("r.csv").read_text()


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_a_replaced_file_keeps_its_permissions(command, mode):
    output = Path(f"{'r' * 250}.json")
    output.touch()
    output.chmod(mode)
    assert command(f"solve c.json --method gas --output {output}")[0] == 0
    assert (output.stat().st_mode & 0o777, fq.load_result(output).cost) == (mode, 5)


def test_a_named_pipe_is_written_to_and_not_replaced(command):
    os.mkfifo("pipe")
    reader = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    assert command("export c.json --threshold 6 --rotations 0 --output pipe")[0] == 0
    assert os.read(reader, 8) == b"OPENQASM"
    os.close(reader)


def test_the_oracle_and_the_price_of_a_search(command):
    both = command("resources c.json --encoding gray --confidence 0.9 --rotation-t-gates 30")[1]
    heading, dictionary, arithmetic = both.splitlines()[-3:]
    assert "90% confidence, with a rotation as 30 T gates" in heading
    form, settings = (
        fq.load("c.json").formulate("gray"),
        {"confidence": 0.9, "rotation_t_gates": 30},
    )
    assert dictionary.endswith(str(fq.resources(form, **settings).search))
    assert arithmetic.endswith(str(fq.resources(form, oracle="arithmetic", **settings).search))
    report = json.loads(command("resources c.json --oracle arithmetic --json")[1])
    assert report["searches"] == {"arithmetic": report["formulations"][0]["search"]}
    solved = json.loads(command("solve c.json --method gas --oracle arithmetic --json")[1])
    assert solved["oracle"] == "arithmetic"
    assert "arithmetic oracle" in command("export c.json --oracle arithmetic --seed 0")[1]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve missing.dat", "missing.dat: no such file"),
        ("solve empty.dat", "empty.dat"),
        ("solve huge.dat", "huge.dat"),
        ("solve c.json --method magic", "vqe, gas, qaoa"),
        ("solve c.json --device nowhere", "lightning.qubit"),
        ("solve c.json --seed x", "--seed"),
        ("solve c.json --frobnicate", "--frobnicate"),
        ("solve c.json --schedule reset", "--schedule does not apply"),
        ("solve c.json --encoding morse", "one-hot"),
        ("solve c.json --output c.json", "input file"),
        ("solve c.json --output no/r.json", "folder"),
        ("solve c.json --output r.txt", ".csv"),
        ("solve c.json --plot r.doc", "r.doc"),
        ("solve c.json --method gas --value-qubits 2", "value"),
        ("solve", "FILE"),
    ],
)
def test_bad_input_is_one_line_and_status_2(command, line, cause):
    Path("empty.dat").touch()
    Path("huge.dat").write_text("900000000\n1 2 3\n")
    status, out, err = command(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause.lower() in err.lower()


def test_help_imports_nothing_heavy():
    script = (
        "import sys; from feasvqc._cli.app import run\n"
        "assert run(['--help']) == run(['solve', '--help']) == 0\n"
        "assert not {'numpy', 'jax', 'pennylane', 'scipy', 'matplotlib'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)


def test_a_terminal_gets_a_progress_bar_apart_from_the_output():
    pty = pytest.importorskip("pty")
    reader, terminal = pty.openpty()
    line = ["solve", EXAMPLES / "jobs.csv", "--problem", "assignment", "--method", "gas", "--json"]
    out = subprocess.check_output(
        [sys.executable, "-m", "feasvqc", *line],
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
    )
    assert json.loads(out)["method"] == "gas"
    assert b"queries" in os.read(reader, 1 << 16)
