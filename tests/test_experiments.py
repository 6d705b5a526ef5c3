"""Each experiment runs in its quick mode, and prints the values that are known beforehand."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import jax
import pytest

FOLDER = Path(__file__).parents[1] / "experiments"
NO_GAP, TINY = r"0\.00%", r"(0\.0e\+00|0e\+00|[\d.]+e-1\d)"

# Patterns for rows, with `;` between cells. Optima are from enumeration, brackets from papers.
KNOWN = {
    "ablation": [f"Annealing, all choices at once;{NO_GAP}"],
    "chip_targets": [r"Tour of 4;rows;9;9;0\.8\d;0\.[789]\d;.*"],  # three W states need no swap
    "constraints_targets": ["projects.lp;gas;all;6;9;22;-;95;.*"],
    "encodings_targets": [
        f"facility location 3x3;75;51;.*;{TINY}",
        *(rf"{code};(\S+);\1;.*" for code in ("one-hot", "gray", "even-weight")),
    ],
    "energy_speed": [f"9;.*;{TINY}", "assignment;3;.*", "facility;9;.*"],
    "gas_recentred": [r"0\.001;3[56]\.\d;\+[3-8]%;.*"],  # 8 hits overstate by about 5%
    "gas_targets": [r"3x3 assignment;lightning.qubit;14;6;3;5 \(5\);.*", r"ladder;3\.17 .*"],
    "guarded_targets": [f"cases/roster;{NO_GAP}", "30;300;.*"],
    # Two steps of 3 angles: 2 * (2 * 3 + 1) + 1 circuits by shifts, and 2 * 2 + 1 by SPSA.
    "hardware": ["`GradientDescent`;15;3", "`SPSA`;5;3"],
    "hybrid": [r"tour\.csv;[0-4]\.\d\d%;.*;16;.*"],
    "instances": [r"3;3"],
    "ladder": [rf"2\^{power};0\.\d\d% .*" for power in (14, 40)],  # misses below 1%
    "layer_speed": [f"3;2;64;5;.*;{TINY}"],
    "limits": ["2;.*;yes", "partition of 2,000 numbers;.*;an answer"],
    "mikuriya_dicke": [r"4;QUBO, Hadamards;16 \(16\);12;137 \(137\);2\^16.0;.*"],
    "mikuriya_permutations": [r"4;ascending;9 \(9\);17;72 \(72\);.*"],
    "mixers": [r"tour of 3;choices;100\.0% at \d+"],
    "nakada": ["facility 3x3;15 / 15;9 / 9;75 / 75;51", r"feasible, COBYLA;2;100;100\.0 .*"],
    "noise": ["4;ours;\\d+;100% / 100%", "4;random bits, repaired;;100% / [45]\\d%"],
    "ominato": [r"reset;5\.9;(5\.[789]|6\.0)\d .*", r"no-reset;4\.55;4\.[3-9]\d .*"],
    "oracles": ["Assignment, 3x3;14 / 16;15,791 / 363;.*;290 / 194;.*"],
    "peers_classical": [
        f"{kind};{NO_GAP};.*;{NO_GAP};.*" for kind in ("qap", "assignment", "facility")
    ],
    "peers_quantum": [
        f"assignment 2x2;feasvqc {method};.*;100%;100%" for method in ("GAS", "VQE, on shots")
    ],
    "qaoa_layers": [r"1;0\.6;7[01]\.\d+% .*"],
    "reading_speed": [rf"plain\.{kind} 100 x 100;.*" for kind in ("csv", "json", "xlsx")],
    "rules_targets": [r"3 by 2;60%;12;0\.00%;.*"],
    "routing": ["deliveries;90;;406, 406, 406;.*"],
    "sano": [r"16;QUBO;74 \(73\);352 \(352\);.*", r"16;HUBO-PF;39 \(38\);192 \(192\);.*"],
    "sparse_speed": [f"3;9;28;12;.*;{TINY}"],  # 3! states, doubled by the RY
    "speed_targets": [f"three facilities;1;{NO_GAP};.*", f"map-8-0;1;{NO_GAP};.*"],
    "sweep_overhead": ["200;.*"],
    "vqe_targets": [r"5\.000;.*"],
}


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    jax.config.update("jax_enable_x64", False)


def tables(text):
    """Each Markdown table as its rows of cells, without the rule below the headings."""
    for block in re.findall(r"(?:^\|.*\n)+", text, re.M):
        headings, _, *rows = (
            [cell.strip() for cell in line.split("|")[1:-1]] for line in block.splitlines()
        )
        yield [headings, *rows]


def check(name, output):
    lines = []
    for headings, *rows in tables(output):
        assert rows, headings
        assert {len(row) for row in rows} == {len(headings)}
        lines += map(";".join, rows)
    assert not [line for line in lines if re.search(r"\b(nan|None)\b", line)]
    for pattern in KNOWN[name]:
        assert any(re.fullmatch(pattern, line) for line in lines), (pattern, lines)


def test_each_experiment_has_known_values():
    assert {path.stem for path in FOLDER.glob("[a-z]*.py")} == set(KNOWN)


@pytest.mark.slow
@pytest.mark.parametrize("name", KNOWN)
def test_quick_mode(name, monkeypatch, capsys):
    path = FOLDER / f"{name}.py"
    if re.search(r"subprocess|multiprocessing|ProcessPool", path.read_text()):
        output = subprocess.check_output([sys.executable, path, "--quick"], text=True)
    else:
        monkeypatch.setattr(sys, "argv", [str(path), "--quick"])
        monkeypatch.syspath_prepend(FOLDER)
        runpy.run_path(str(path), run_name="__main__")
        output = capsys.readouterr().out
    check(name, output)
