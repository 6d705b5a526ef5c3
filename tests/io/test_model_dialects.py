"""Every line of a model or a TSPLIB file is honoured, named in a warning, or refused by name."""

from pathlib import Path

import pytest

import feasvqc as fq
from cases import optimum

CASES = Path(__file__).parent / "cases"
LP = "Maximize\n x + 2 y\nSubject To\n{}\nBinaries\n x y\nEnd\n"
MPS = (CASES / "after-the-end.mps").read_text().partition("IMPORTANCES")[0]
TSP = (CASES / "fixed-edges.tsp").read_text().replace("FIXED_EDGES :\n1 3\n-1\n", "{}\n")
VRP = (Path(__file__).parents[2] / "examples/deliveries.vrp").read_text()


@pytest.mark.parametrize(
    ("rows", "best", "warning"),
    [
        ("\\* old *\\ x + y <= 1", 3, "part of one"),
        ("\\* old\n x + y <= 1 *\\\n x <= 0 \\* new *\\", 2, None),
        ("Lazy Constraints 3\n x + y <= 1", 2, None),
        ("Lazy Constraints\n 2 y <= 1", 1, None),
        ("Lazy Constraints 2 y <= 1", 1, None),
        (" x <= 1\nUser Cuts\n x + y <= 1", 2, None),
        (" x + y + s-1 = 1", 2, "one name each: s-1"),
        (" x + y - x-y = 0\nBounds\n x-y <= 1", 2, None),
        (" x + y-s = 1", 3, "read as sums: y-s"),
        (" c:x+y+s=1", 2, None),
        (" x-y >= 0.5", 1, None),
    ],
)
def test_lp(files, rows, best, warning):
    assert optimum(files.load(LP.format(rows), name="m.lp")) == best
    assert files.noted(warning) if warning else not files.notes


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("level", [-1, 1, 2, 3])
@pytest.mark.filterwarnings("ignore:.*(spare is unused|one name each)")
def test_what_gurobipy_writes(tmp_path, suffix, level):
    gurobipy = pytest.importorskip("gurobipy")
    try:
        model = gurobipy.Model()
    except gurobipy.GurobiError as error:
        pytest.skip(f"gurobipy has no licence: {error}")
    x, y, z = (model.addVar(vtype="B", name=name) for name in ("x", "y", "z-1"))
    model.addVar(vtype="I", name="spare")
    model.setObjective(x + 2 * y + 4 * z, -1)
    model.addConstr(x + y <= 1).Lazy = level
    model.addRange(y + z, 0, 1, "r-1")
    model.addConstr(0.3 * z + 1234567.89 + model.addVar(name="x-y") == 1234568.19)
    model.write(str(tmp_path / f"m.{suffix}"))
    assert optimum(fq.load(tmp_path / f"m.{suffix}")) == 5


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (" G one", "LAZYCONS\n G one"),
        (" G one", "USERCUTS\n G one"),
        ("\n", " $ a remark\n"),
        ("\n", " $remark\n"),
        ("COLUMNS\n", "COLUMNS\n$ one more remark\n$remark\n"),
        (" one", " $one"),
        (" a", " $a"),
        (" bnd", " $bnd"),
        ("ENDATA\n", "ENDATA\n* a remark\n"),
    ],
)
def test_mps(files, old, new):
    assert optimum(files.load(MPS.replace(old, new), name="m.mps")) == 2
    assert not files.notes


@pytest.mark.parametrize(
    ("text", "name", "more"),
    [
        (MPS, "m.mps", "NAME\nQMATRIX\n a a 1\nENDATA"),
        (LP.format(" x + y <= 1"), "m.lp", " x <= 0"),
        (LP.format(" x + y <= 1"), "m.lp", "General\n x"),
        (TSP.format(""), "m.tsp", "FIXED_EDGES_SECTION\n1 3\n-1"),
    ],
    ids=["mps", "lp row", "lp section", "tsplib"],
)
def test_text_after_the_end(files, text, name, more):
    best = optimum(files.load(text, name=name))
    assert optimum(files.load(text + "Written by hand\n", name=name)) == best
    assert files.noted("is ignored, from 'Written by hand'")
    files.refuses("follows E", text + more, name=name)


@pytest.mark.parametrize("name", ["m.lp", "m.txt"])
def test_lp_solve_is_named(files, name):
    files.refuses("lp_solve", "/* mine */\nmax: 3x + 2y;\nc1: x + y <= 4;\nint x, y;\n", name=name)


@pytest.mark.parametrize(
    ("bounds", "value"), [("n free", 0), ("n >= 2.5", 3), ("-inf <= n <= -4", -4)]
)
def test_an_integer_that_appears_nowhere(files, bounds, value):
    problem = files.load(LP.format(f" x + 0 n <= 1\nBounds\n {bounds}\nGeneral\n n"), name="m.lp")
    assert problem.bounds[2] == (value, value)


@pytest.mark.parametrize(
    "line",
    [
        *("SALESMEN : 2", "SCALE: 10", "scale 10", "VEHICLES : 2", "CAPACITY : 5", "DISTANCE : 30"),
        *("SERVICE_TIME : 5", "VEHICLES_MAX_DISTANCE : 9", "OPEN : TRUE", "Depots: 2", "RISK 3"),
    ],
)
def test_an_unknown_keyword_is_refused_by_name(files, line):
    name = "(?i)" + line.replace(":", " ").split()[0] + ".* is not supported"
    files.refuses(name, TSP.format(line), name="m.tsp")
    files.refuses(name, TSP.format("").replace("EOF", line), name="m.tsp")


@pytest.mark.parametrize(
    "line", ["SERVICE_TIME : 0", "SCALE : 1.0", "BEST_KNOWN : 40", "AUTHOR: me"]
)
def test_a_keyword_that_changes_nothing(files, line):
    assert optimum(files.load(TSP.format(line), name="m.tsp")) == 40
    assert files.load(f"{line}\n{VRP}", name="m.vrp").kind == "cvrp"
    assert not files.notes


def test_titles_and_long_comments_in_tsplib(files):
    text = "Exported: 2024\n" + TSP.format("COMMENT : four towns\nof the north")
    assert optimum(files.load(text, name="m.tsp")) == 40
    assert files.noted("'of the north' was read as a comment")


def test_a_weight_above_the_dimacs_header(files):
    files.refuses("line 1: .*below the header", "n 1 5\np edge 2 1\ne 1 2\n", "mis", name="g.col")
