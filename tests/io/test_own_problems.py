"""Problems that a user registers: from JSON, tables and their own format, and in the command."""

import csv
import gzip
import importlib
import json
import sys
from pathlib import Path

import pytest

from feasvqc._cli.app import run
from feasvqc._problems import registry

MODULE = """
from dataclasses import dataclass
from pathlib import Path

import feasvqc as fq


@fq.register
@dataclass
class Pick(fq.Problem):
    kind = "pick-k"
    unitCost: list
    K: int
    labels: list | None = None
    bonus: list | None = None

    def program(self):
        ones = dict.fromkeys(range(len(self.unitCost)), 1)
        exactly = {"coefficients": ones, "lower": self.K, "upper": self.K}
        return fq.BinaryProgram(self.unitCost, [exactly])

    def cost(self, solution):
        return self.program().cost(solution)

    def build(self, encoding, enforce, penalty):
        return self.program().formulate().for_problem(self)


@fq.register
class Brief(Pick):
    kind = "brief"

    @classmethod
    def read(cls, path):
        count, costs = Path(path).read_text().split(" of ")
        return cls([int(cost) for cost in costs.split()], int(count))
"""
TABLE = "Labels,unit cost,K\na,4,2\nb,1,\nc,3,\n"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The current folder, with the user's module in it. Its kinds are forgotten afterwards."""
    monkeypatch.setattr(registry, "_REGISTERED", registry.kinds())
    monkeypatch.setattr(sys, "path", [entry for entry in sys.path if entry])
    monkeypatch.chdir(tmp_path)
    Path("own_picks.py").write_text(MODULE)
    Path("p.csv").write_text(TABLE)
    yield tmp_path
    sys.modules.pop("own_picks", None)


@pytest.fixture
def own(folder):
    sys.path.append(str(folder))
    return importlib.import_module("own_picks")


def test_json_keys_keep_their_case(files, own):
    content = '{"problem": "pick-k", "unitCost": [4, 1, 3], "K": 2}'
    assert files.load(content, name="p.json") == own.Pick([4, 1, 3], 2)
    assert files.load(content.replace("pick-k", "brief"), "brief", "p.json").K == 2


def test_a_table_of_arguments(files, own):
    assert files.load(TABLE, "Pick_K") == own.Pick([4, 1, 3], 2, ["a", "b", "c"])
    content = "K,unitCost,bonus 1,bonus 2,Shelf\n1,4.5,1,2,x\n1,1,3,4,y\n"
    assert files.load(content, "pick-k") == own.Pick([4.5, 1], 1, None, [[1, 2], [3, 4]])
    assert files.noted("'Shelf' is ignored")
    assert files.load("Price,K\n4,1\n", "pick-k", columns="unitCost=Price").unitCost == [4]
    files.refuses("needs the columns 'unitCost' and 'K'", "unitCost\n4\n", "pick-k")
    files.refuses("K is one value", "unitCost,K\n4,1\n3,2\n", "pick-k")
    files.refuses("row 3, column 1: '3x'", "unitCost,K\n4,1\n3x,\n5,\n", "pick-k")


def test_a_format_of_its_own(files, own):
    assert files.load("2 of 4 1 3", "brief", "b.txt") == own.Brief([4, 1, 3], 2)
    assert files.load(gzip.compress(b"1 of 4 1"), "brief", "b.txt.gz").K == 1
    files.refuses("invalid literal", "two of 4", "brief", "b.txt")


@pytest.mark.parametrize("module", ["own_picks", "own_picks.py"])
def test_the_command_imports_a_module(folder, capsys, module):
    flags = f"--problem pick-k --import {module}"
    assert run(f"solve p.csv {flags} --method gas --seed 0 --json --output r.json".split()) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["cost"] == 4
    assert err.startswith("feasvqc: read: 3 entries in rows")
    assert run(f"resources r.json --import {module}".split()) == 0


def test_a_file_imports_nothing(folder, capsys):
    Path("p.json").write_text('{"problem": "own_picks.Pick", "unitCost": [1], "K": 1}')
    assert run(["solve", "p.json"]) == 2
    assert "--import" in capsys.readouterr().err
    assert "own_picks" not in sys.modules


@pytest.mark.parametrize(
    ("module", "words"),
    [
        ("absent", "No module named"),
        ("absent.py", "no such file"),
        ("broken.py", "ZeroDivisionError"),
        ("json.py", "another module is called json"),
    ],
)
def test_a_bad_import_is_one_line(folder, capsys, module, words):
    Path("broken.py").write_text("1 / 0")
    Path("json.py").write_text("")
    assert run(["resources", "p.csv", "--import", module]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line


def test_the_reading_flags(folder, capsys):
    Path("k.csv").write_text("a,4,3\nb,5,6\n")
    line = "resources k.csv --transpose --columns weight=a,value=b --capacity 6 --json"
    assert run(line.split()) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["problem"] == "knapsack"
    assert err == "feasvqc: read: 2 items in columns (weight: a, value: b); capacity 6\n"
    assert run([*line.split(), "--encoding", "none"]) == 2
    assert len(capsys.readouterr().err.splitlines()) == 1


@pytest.mark.slow
def test_a_sweep_and_its_workers(folder):
    pytest.importorskip("distributed")
    Path("k.csv").write_text("a,b\n4,5\n3,6\n")
    Path("s.toml").write_text("""
        methods = "gas"
        instances = [
            {path = "p.csv", problem = "pick-k"},
            {path = "k.csv", columns = {weight = "a", value = "b"}, capacity = 6.5},
        ]
    """)
    assert run(["sweep", "s.toml", "--import", "own_picks", "--workers", "1"]) == 0
    rows = csv.DictReader(Path("s.results.csv").read_text(encoding="utf-8-sig").splitlines())
    assert sorted(float(row["cost"]) for row in rows) == [4, 6]
