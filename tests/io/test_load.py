"""The examples, JSON, options, limits, and damaged files of every format."""

import io
import json
import random
import traceback
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import feasvqc as fq
from feasvqc._io.limits import MAX_BYTES
from feasvqc._problems.registry import kinds, problem_to_json

KINDS = kinds()

pytestmark = pytest.mark.filterwarnings("ignore::feasvqc.InputWarning")

FOLDER = Path(__file__).resolve().parents[2] / "examples"
EXAMPLES = {
    "cvrp": "deliveries.vrp",
    "custom": "crew.json",
    "restricted": "budget.json",
    "independent-set": "talks.csv",
    "set-cover": "stations.csv",
    "generalized-assignment": "orders.csv",
    "assignment": "jobs.csv",
    "shifts": "shifts.csv",
    "facility": "depots.csv",
    "qap": "clinic.csv",
    "tsp": "tour.csv",
    "coloring": "exams.json",
    "maxcut": "antennas.edges",
    "partition": "pallets.csv",
    "knapsack": "cargo.csv",
    "binary": "projects.lp",
}


def example(kind):
    return problem_to_json(fq.load(FOLDER / EXAMPLES[kind], kind))


@pytest.mark.parametrize("kind", KINDS)
def test_each_problem_has_an_example_and_a_json_form(files, kind):
    form = example(kind)
    assert form["problem"] == kind
    assert problem_to_json(files.load(json.dumps(form), name="p.txt")) == form


@pytest.mark.parametrize("kind", ["shifts", "facility", "qap", "tsp", "knapsack"])
def test_labels_can_tell_the_kind(kind):
    assert fq.load(FOLDER / EXAMPLES[kind]).kind == kind


def test_a_model_is_known_by_its_content(files):
    assert files.load((FOLDER / "projects.lp").read_text(), name="model").maximize


def test_a_saved_result_gives_its_problem(files):
    saved = {"format_version": 1, "problem": "qap", "cost": 3, "instance": example("qap")}
    assert problem_to_json(files.load(json.dumps(saved), name="r.json")) == example("qap")
    files.refuses("version is 999.*upgrade", json.dumps(saved | {"format_version": 999}))


def test_json_with_options(files):
    problem = files.load('{"Cost": [[1, null], [Infinity, 2]]}', "ASSIGNMENT", maximize=True)
    assert (problem.maximize, problem.cost((0, 1))) == (True, 3)
    assert files.noted("2 empty or infinite cells")
    assert fq.load(FOLDER / "exams.json", colors=5).colors == 5


@pytest.mark.parametrize(
    ("words", "content"),
    [
        ("line 1.*cut short", '{"problem": "tsp", "distance": [[0, 1'),
        ("not valid JSON", '{"problem": "tsp",}'),
        ("more than once", '{"problem": "tsp", "problem": "qap"}'),
        ("levels of nesting", "[" * 100_000),
        ("expected a JSON object", "[[1]]"),
        ('"problem" is missing', '{"cost": [[1]]}'),
        (r"cost\[0, 1\] is NaN", '{"problem": "assignment", "cost": [[1, NaN]]}'),
        (r"cost\[0, 1\] must be a number", '{"problem": "assignment", "cost": [[1, true]]}'),
        ("jobz", '{"problem": "assignment", "cost": [[1]], "jobz": ["a"]}'),
    ],
    ids=range(9),
)
def test_bad_json(files, words, content):
    files.refuses(words, content, name="p.json")


ODD_VALUES = [None, True, "", "7", "\ud800", -1, 0, 1.5, 1e308, 10**400, [], [[]], {}, {"a": 1}]


@pytest.mark.parametrize("kind", KINDS)
def test_json_values_of_any_type(files, kind):
    """Each value in turn, at each depth, is replaced by one of every other type."""
    form, refused = example(kind), 0

    def variants(value):
        yield from ODD_VALUES
        if isinstance(value, dict):
            yield from (value | {key: new} for key in value for new in variants(value[key]))
        elif isinstance(value, list) and value:
            for index in {0, len(value) - 1}:
                before, after = value[:index], value[index + 1 :]
                yield from ([*before, new, *after] for new in variants(value[index]))

    for variant in variants(form):
        refused += not loads_or_refuses(files, json.dumps(variant), None, "p.json")
    assert refused > 2 * len(ODD_VALUES)


@pytest.mark.parametrize(
    ("words", "name", "options"),
    [
        ("--problem assignment, shifts", "jobs.csv", {}),
        ("unknown --problem 'sudoku'", "jobs.csv", {"problem": "sudoku"}),
        ("holds a coloring problem", "exams.json", {"problem": "tsp"}),
        ("LP, MPS or JSON", "jobs.csv", {"problem": "binary"}),
        ("--colors does not apply", "tour.csv", {"problem": "tsp", "colors": 3}),
        ("--sheet does not apply", "tour.csv", {"sheet": "A"}),
        ("--header none does not apply", "tour.csv", {"header": "none"}),
        ("--maximize does not apply", "pallets.csv", {"problem": "partition", "maximize": True}),
        ("--delimiter does not apply", "projects.lp", {"delimiter": ";"}),
        ("--delimiter must be one character", "jobs.csv", {"delimiter": "ab"}),
        ("--colors must be an integer", "exams.json", {"colors": 0}),
        ("no such file", "absent.csv", {}),
        ("folder", "", {}),
    ],
)
def test_options_and_paths(words, name, options):
    with pytest.raises(ValueError, match=words) as error:
        fq.load(FOLDER / name, **options)
    assert str(error.value).startswith(f"{FOLDER / name}: ")


def test_warnings_name_the_file_and_the_caller():
    with pytest.warns(fq.InputWarning, match=r"jobs\.csv: 1 empty") as caught:
        fq.load(FOLDER / "jobs.csv", "assignment")
    assert caught[0].filename == __file__


@pytest.mark.parametrize("name", ["a.csv", "a.dat", "a.tsp", "a.json", "a.xlsx", "a.lp", "a"])
def test_files_without_text(files, name):
    files.refuses("empty", b"", name=name)
    files.refuses("empty", "\ufeff \r\n", name=name)
    files.refuses("not a text file|not valid", random.Random(0).randbytes(999), name=name)


def test_limits(files):
    with (path := files.write("")).open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(ValueError, match=r"too large.*bytes"):
        fq.load(path)
    files.refuses("too large.*5,001 cities", "x,y\n" + "1,2\n" * 5001)
    files.refuses("too large.*cells", "a," * 10**4 + "b\n" + "1,2\n" * 10**4, "assignment")
    files.refuses("no data", "ROWS" + "\n" * 90_000 + "x", "assignment", "slow.txt")
    files.refuses("too large.*lines", "1\n" * 2_000_001, "partition")


def loads_or_refuses(files, content, kind, name):
    """Whether the file gives a sound problem. The only other outcome is a one-line refusal."""
    try:
        problem = files.load(content, kind, name)
    except ValueError as error:
        message, origin = str(error), traceback.extract_tb(error.__context__.__traceback__)[-1]
    else:
        json.dumps(problem_to_json(problem), allow_nan=False, ensure_ascii=False).encode()
        return True
    assert message.startswith(f"{files.folder / name}: "), content
    assert len(message.splitlines()) == 1, content
    assert origin.line.startswith("raise"), (message, content)
    assert "feasvqc" in origin.filename, (message, content)
    return False


PIECES = [
    *b',;\t\n \r"-.0e#[]{}:\x00\xff',
    *(b"inf", b"nan", b"9" * 30, b"1e999", b"1,000", b"\n\n", b",,", b"x", b"Total", "²".encode()),
]


def damaged(content, rng):
    for _ in range(rng.choice([1, 1, 2, 5])):
        start = rng.randrange(len(content) + 1)
        end = min(len(content), start + rng.choice([0, 1, 3, 20]))
        piece = rng.choice(PIECES)
        piece = bytes([piece]) if isinstance(piece, int) else piece
        lines = content.split(b"\n")
        content = rng.choice(
            [
                content[:start],
                content[start:],
                content[:start] + content[end:],
                content[:start] + piece + content[end:],
                content[:start] + piece + content[start:],
                content[:end] + content[start:],
                b"\n".join(rng.choices(lines, k=len(lines))),
            ]
        )
    return content


def small_workbook():
    book = openpyxl.Workbook()
    for row in [[None, "A", "B"], ["x", 1, 2.5], ["y", 3, 4]]:
        book.active.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


VALID = {name: (kind, (FOLDER / name).read_bytes()) for kind, name in EXAMPLES.items()} | {
    "q.dat": ("qap", b"2\n0 1\n2 0\n\n0 3\n4 0\n"),
    "a.txt": ("assignment", b"2\n1 2\n3 4\n"),
    "cap.txt": ("facility", b"2 2\n9 7.\n9 8.\n3\n1 2\n4\n5 6\n"),
    "b.1": ("facility", b"FILE: b\n2 1 0\n1 7 1\n2 8 2\n"),
    "cut": ("maxcut", b"3 2\n1 2 1\n2 3 -1\n"),
    "sack": ("knapsack", b"3 10\n5 4\n6 5\n7 6\n"),
    "g.col": ("maxcut", b"c x\np edge 3 2\ne 1 2\ne 2 3\n"),
    "p.tsp": ("tsp", b"DIMENSION:2\nEDGE_WEIGHT_TYPE:GEO\nNODE_COORD_SECTION\n1 0 0\n2 3 4\n"),
    "m.tsp": (
        "tsp",
        b"DIMENSION: 3\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: UPPER_ROW\n"
        b"EDGE_WEIGHT_SECTION\n1 2\n3\nDISPLAY_DATA_SECTION\n1 0 0\n2 0 1\n3 1 1\n",
    ),
    "m.csv": ("tsp", b";A;B;C\nA;;1,5;2\nB;1;;3\nC;2;3;\n"),
    "roads.tsv": ("tsp", b"from\tto\tkm\nA\tB\t1\nB\tC\t2\n"),
    "near.csv": ("maxcut", b",a,b,c\na,0,1,1\nb,1,0,0\nc,1,0,0\n"),
    "m.mps": (
        "binary",
        b"NAME m\nROWS\n N c\n L r\nCOLUMNS\n x c 1 r 2\nRHS\n b r 3\nBOUNDS\n BV b x\nENDATA\n",
    ),
    "u.csv": ("assignment", ",A,B\nx,1,2\n".encode("utf-16")),
    "w.xlsx": ("assignment", small_workbook()),
}
ROUNDS = 120


@pytest.mark.parametrize("name", VALID)
def test_a_damaged_file_gives_a_problem_or_a_clear_error(files, name):
    kind, content = VALID[name]
    assert loads_or_refuses(files, content, kind, name)
    rng = random.Random(name)
    asked = [kind, kind, kind, None, None]
    outcomes = [
        loads_or_refuses(files, damaged(content, rng), rng.choice([*asked, other]), name)
        for other in rng.choices(list(KINDS), k=ROUNDS)
    ]
    assert np.mean(outcomes) < 0.9
