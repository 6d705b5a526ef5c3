import itertools
import math

import pytest

import feasvqc as fq
from feasvqc._io.models.read import read_model

LP = """\\ a comment
Maximize
 profit: 2 x + 3 y + 4 + [ 2 y^2 - 6 x * y ] / 2
Subject To
 room: x + 2 y <= 5
 x - y >= -2
Bounds
 -1 <= y <= 3
Binary
 x
General
 y
End
"""
MPS = """NAME demo
OBJSENSE
 MAX
ROWS
 N profit
 L room
 G lead
COLUMNS
 M 'MARKER' 'INTORG'
 x profit 2 room 1
 x lead 1
 y profit 3 room 2
 y lead -1
 M 'MARKER' 'INTEND'
RHS
 rhs room 5 lead -2
 rhs profit -4
RANGES
 rng room 20
BOUNDS
 BV bnd x
 LO bnd y -1
 UP bnd y 3
QUADOBJ
 x y -3
 y y 2
ENDATA
"""


@pytest.mark.parametrize("case", [str, str.lower, str.upper])
@pytest.mark.parametrize(
    ("text", "kind"),
    [
        (LP, "lp"),
        (MPS, "mps"),
        (MPS.replace("OBJSENSE\n MAX", "OBJSENSE MAXIMIZE"), "mps"),
        (MPS.replace("QUADOBJ", "QMATRIX\n y x -3"), "mps"),
    ],
    ids=["lp", "mps", "sense on one line", "full matrix"],
)
def test_names_sense_offset_and_quadratic_terms(text, kind, case, capfd):
    problem = read_model(case(text), kind)
    assert capfd.readouterr() == ("", "")
    assert problem.maximize
    assert problem.named((1, -1)) == {case("x"): 1, case("y"): -1}
    assert problem.constraints[0].name == case("room")
    for x, y in itertools.product(range(2), range(-2, 5)):
        assert problem.is_feasible((x, y)) == (x + 2 * y <= 5 and x - y >= -2 and -1 <= y <= 3)
        if problem.is_feasible((x, y)):
            assert problem.cost((x, y)) == 2 * x + 3 * y + 4 + y * y - 3 * x * y


@pytest.mark.parametrize(("text", "kind"), [(LP, "lp"), (MPS, "mps")], ids=["lp", "mps"])
def test_a_file_cut_anywhere_is_refused(text, kind):
    for length in range(len(text) - 1):
        with pytest.raises(ValueError, match=r"cut short|line \d"):
            read_model(text[:length], kind)


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (LP, "2 y <= 5", "2 y", "line 6: expected"),
        (LP, "2 y <= 5", "2 y <= 5 y", "alone on the right"),
        (LP, "2 y <= 5", "2 y <= 5,5", "alone on the right"),
        (LP, "Binary\n x", "Binary\n x, y", "only spaces"),
        (LP, "] / 2", "] / 4", "only / 2"),
        (LP, "End", "General Constraints\n x = ABS ( y )\nEnd", "Constraints is not supported"),
        (LP, "Maximize", "Maximize multi-objectives", "objectives|expected"),
        (LP, "Binary", "End\nBinary", "follows End"),
        (MPS, " M 'MARKER' 'INTEND'", " x lead 2", "duplicate column x"),
        (MPS, " G lead", " G room", "duplicate row room"),
        (MPS, " G lead", " G the lead", "without spaces"),
        (MPS, "rhs profit -4", "other room 9", "duplicate entry of row room"),
        (MPS, " y y 2", " y x -3", "once"),
        (MPS, "QUADOBJ", "QMATRIX", "both orders"),
        (MPS, "QUADOBJ", "QSECTION room", "room: write its products"),
        (MPS, "ROWS", "OBJNAME room\nROWS", "no row of type N"),
        (LP, "Subject", "Subjct", "Subjct"),
        (LP, "-1 <= y", "4 <= y", "y has no integer value"),
        (LP, LP, "Minimize\nEnd", "no variables"),
        (MPS, "x lead 1", "x laed 1", "laed"),
        (MPS, "x lead 1", "x lead", "line 11 does not fit COLUMNS"),
        (MPS, "x lead 1", "x lead 1o", "line 11"),
        (MPS, "x lead 1", "x room 1", "duplicate"),
        (MPS, "rhs room", "rhs rom", "rom"),
        (MPS, "bnd y 3", "bnd z 3", "variable z"),
        (MPS, "bnd y 3", "bnd y", "line 23"),
        (MPS, "BOUNDS", "BOUNS", "BOUNS"),
        (MPS, "QUADOBJ", "SOS", "does not fit SOS"),
        (MPS, " MAX", " MAXX", "MIN or MAX"),
        (MPS, "RANGES", "ENDATA\nRANGES", "follows ENDATA"),
        (MPS, " L room\n", "", "room"),
    ],
    ids=lambda value: value[:20],
)
def test_damage_is_refused_in_one_line(text, old, new, message, capfd):
    assert old in text
    with pytest.raises(ValueError, match=message) as error:
        read_model(text.replace(old, new), "lp" if text is LP else "mps")
    assert "\n" not in str(error.value)
    assert capfd.readouterr() == ("", "")


def best(problem):
    points = itertools.product(*(range(low, high + 1) for low, high in problem.bounds))
    return (max if problem.maximize else min)(
        map(problem.cost, filter(problem.is_feasible, points))
    )


def lp(objective, rows, rest):
    return read_model(f"Maximize\n {objective}\nSubject To\n {rows}\n{rest}\nEnd", "lp")


KEYWORDS = ["bin", "gen", "max", "min", "st", "end", "bounds", "free", "semi", "sos", "int", "inf"]


@pytest.mark.parametrize("name", [*KEYWORDS, "x[0]", "x[a-b,1]", "x[y[0]]", "x(1,2)", "a-b", "é"])
@pytest.mark.parametrize("layout", [" {} b", " b {}", " {}\n b", "b\n{}"])
def test_any_name_in_an_lp_file(name, layout):
    rest = f"Bounds\n 0 <= {name} <= 1\n {name} <= 1\nBinaries\n" + layout.format(name)
    problem = lp(f"obj: 3 {name} + 2 b", f"c1: {name} + b <= 1\n {name} - b >= -1", rest)
    assert (problem.variables, best(problem)) == ((name, "b"), 3)
    assert best(lp(name, f"{name}: b + {name} <= 1", rest)) == 1


@pytest.mark.parametrize("name", ["name", "RHS", "ROWS", "objsense", "RANGES", "MARKER", "ENDATA"])
def test_any_name_in_an_mps_file(name):
    text = f"""NAME t\nROWS\n N obj\n L c1\nCOLUMNS\n M 'MARKER' 'INTORG'\n x obj -1 c1 1
 {name} obj -2 c1 1\n z obj -9 c1 1\n M 'MARKER' 'INTEND'\nRHS\n rhs c1 1\nENDATA"""
    problem = read_model(text, "mps")
    assert (problem.variables, best(problem)) == (("x", name, "z"), -9)


TWO_OBJECTIVES = """NAME t\nOBJSENSE\n MAX\n{}ROWS\n N weight\n N profit\n L c1\nCOLUMNS
 x weight 9 profit 1\n x c1 1\n y weight 1 profit 5\n y c1 1\nRHS\n rhs c1 1
BOUNDS\n BV b x\n BV b y\nENDATA"""


def test_the_objective_is_the_row_that_objname_names():
    for heading in ("OBJNAME\n profit\n", "OBJNAME profit\n"):
        assert best(read_model(TWO_OBJECTIVES.format(heading), "mps")) == 5
    with pytest.warns(fq.InputWarning, match="ignored: profit"):
        assert best(read_model(TWO_OBJECTIVES.format(""), "mps")) == 9


def test_maximize_settles_a_file_without_a_sense(tmp_path):
    (tmp_path / "silent.mps").write_text(MPS.replace("OBJSENSE\n MAX\n", ""))
    (tmp_path / "stated.mps").write_text(MPS.replace(" MAX\n", " MIN\n"))
    assert not fq.load(tmp_path / "silent.mps").maximize
    assert fq.load(tmp_path / "silent.mps", maximize=True).maximize
    with pytest.raises(ValueError, match="--maximize does not apply"):
        fq.load(tmp_path / "stated.mps", maximize=True)


def test_binary_with_other_bounds():
    with pytest.warns(fq.InputWarning, match="x is declared binary"):
        assert best(lp("3 x + y", "x + y <= 4", "Bounds\n 0 <= x <= 5\nBinary\n x y")) == 4
    assert best(lp("3 x + y", "x + y <= 4", "Bounds\n x = 0\nBinary\n x y")) == 1


@pytest.mark.parametrize(
    ("rows", "bounds", "sides"),
    [
        ("x + y + z - s = 2", "-1 <= s <= 0", (1, 2)),
        ("x + y + z + 2 s = 2", "", (-math.inf, 2)),
        ("x + y + z + s - t = 0.3", "0.1 <= s <= 0.2\n t <= 2", (0.1, 2.2)),
        ("x + y + z + s <= 3\n 2 s = 2", "", (-math.inf, 2)),
        ("x + y + z - s >= 0\n x + s <= 9", "s = 1.5", (1.5, math.inf)),
        ("1 <= x + y + z + 1 <= 3", "", (0, 2)),
        ("2 >= x + 2 y - y + z", "", (-math.inf, 2)),
    ],
)
def test_slacks_constants_and_ranges(rows, bounds, sides):
    problem = lp("3 x + 2 y + z", rows, f"Bounds\n {bounds}\nBinaries\n x y z")
    assert problem.variables == ("x", "y", "z")
    assert problem.constraints[0][1:] == ({"x": 1, "y": 1, "z": 1}, *sides)


def test_a_constant_in_the_objective():
    assert best(lp("x + 2 c + [ 4 c * x ] / 2", "x <= 1", "Bounds\n c = 1.5\nBinary\n x")) == 7


@pytest.mark.parametrize(
    ("rows", "bounds", "optimum"),
    [
        ("x + y <= 4", "", 12),
        ("x + y <= 4", "x <= 1e9\n y <= 1e30", 12),
        ("x - y <= 1\n 0.1 y <= 0.3", "", 18),
        ("x + y + s = 4", "", 12),
        ("2 x - y <= 4\n 2 y - x <= 4", "", 20),  # neither row bounds anything alone
        ("x + y <= 2\n x - y <= 2\n y - x <= 2\n x + y >= -2", "x free\n y free", 6),
    ],
)
def test_bounds_that_constraints_imply(rows, bounds, optimum):
    assert best(lp("3 x + 2 y", rows, f"Bounds\n {bounds}\nGeneral\n x y")) == optimum


def test_implied_bounds_pass_along_a_chain():
    rows = "\n ".join(f"x{i} - x{i + 1} <= 0" for i in range(500))
    problem = lp("x0", rows + "\n x500 <= 3", "General\n" + " ".join(f"x{i}" for i in range(501)))
    assert set(problem.bounds) == {(0, 3)}


def test_the_portfolio_loads(data):
    problem = fq.load(data / "coupled/portfolio/bqp_a010_t10_orig_b004_l0.lp.xz")
    assert (len(problem.variables), problem.objective.degree) == (710, 2)


def test_names_with_spaces_in_fixed_mps():
    text = """NAME          demo
ROWS
 N  my cost
 G  row 1
COLUMNS
    M1        'MARKER'                 'INTORG'
    item a    my cost              3   row 1                1
    item b    my cost              2   row 1                2
    M2        'MARKER'                 'INTEND'
RHS
              row 1                3
BOUNDS
 UP bnd       item b               4
ENDATA
"""
    problem = read_model(text, "mps")
    assert (problem.variables, problem.bounds) == (("item a", "item b"), ((0, 1), (0, 4)))
    assert problem.cost((0, 2)) == 4
    assert not problem.is_feasible((0, 1))


def test_brackets_that_are_not_halved():
    problem = read_model("Minimize\n x + [ 6 x * y ]\nBinary\n x y\nEnd", "lp")
    assert problem.cost((1, 1)) == 7


def test_a_variable_that_is_only_in_products():
    text = MPS.replace("QUADOBJ\n", " BV bnd z\nQUADOBJ\n x z 5\n")
    problem = read_model(text, "mps")
    assert problem.cost((1, 0, 1)) - problem.cost((1, 0, 0)) == 5
