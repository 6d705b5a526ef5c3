"""Small files that tools like this one are known to misread, with their right answers."""

import itertools
import re
import warnings
from pathlib import Path

import pytest

import feasvqc as fq
from cases import optimum
from feasvqc._cli.app import run
from feasvqc._problems.catalogue import CHOICES

CASES = Path(__file__).parent / "cases"
pytestmark = pytest.mark.filterwarnings("ignore::feasvqc.InputWarning")

READ = {  # the options, the optimum, and words of a warning
    "after-the-end.mps": ({}, 2, "IMPORTANCES"),
    "binary-with-bounds.lp": ({}, 4, "declared binary"),
    "brackets.lp": ({}, 3, None),
    "capacity-column.csv": ({}, 11, None),
    "cents.lp": ({}, 1, None),
    "column-called-name.mps": ({}, -9, None),
    "commented-row.lp": ({}, 3, "comment"),
    "deliveries.csv": ({"problem": "cvrp", "capacity": 8}, 18, None),
    "edge-ids.csv": ({"problem": "maxcut"}, 2, "'id' is ignored"),
    "flows.lp": ({}, 9, None),
    "hyphen.lp": ({}, 2, "slack-a"),
    "id-column.csv": ({"problem": "assignment"}, 8, "'ID' is ignored"),
    "implied-bounds.lp": ({}, 12, None),
    "index-column.csv": ({"problem": "assignment"}, 8, "is ignored"),
    "indicator.lp": ({}, 12, None),
    "items-only.csv": ({"capacity": 4}, 5, None),
    "keyword-name.lp": ({}, 3, None),
    "lazy-level.lp": ({}, 2, None),
    "long-form.csv": ({"problem": "assignment"}, 8, None),
    "objective-column.lp": ({}, 5.5, None),
    "objective-name.mps": ({}, 5, None),
    "printed-qubo.txt": ({}, -4.5, None),
    "product-row.lp": ({}, 8, None),
    "range-column.lp": ({}, 5, None),
    "same-name.csv": ({}, 875.992, None),
    "size-line.txt": ({"problem": "maxcut"}, 14, "read as the sizes"),
    "three-bits.qubo": ({}, -4.5, None),
    "three-points.csv": ({"problem": "tsp", "columns": "name,x,y"}, 16, None),
    "three-roads.csv": ({"problem": "tsp"}, 18, None),
    "triangle-graph.txt": ({"problem": "maxcut"}, 2, None),
    "triangle.csv": ({"problem": "tsp"}, 14, "symmetric"),
    "units.csv": ({}, 11, "from kg to g"),
    "unused-integer.lp": ({}, 2, "spare is unused"),
    "workers-in-rows.csv": ({"problem": "assignment"}, 7, None),
}
REFUSED = {
    "fixed-edges.tsp": "FIXED_EDGES",
}


def brute_force(problem):
    if not isinstance(problem, fq.BinaryProgram):
        tours = problem.kind == "cvrp" and itertools.permutations(range(len(problem.cities)))
        return min(map(problem.cost, tours)) if tours else optimum(problem)
    points = itertools.product(*(range(low, high + 1) for low, high in problem.bounds))
    return (max if problem.maximize else min)(
        map(problem.cost, filter(problem.is_feasible, points))
    )


@pytest.mark.parametrize("name", READ)
def test_a_case_has_its_optimum(name):
    options, best, warning = READ[name]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", fq.InputWarning)
        problem = fq.load(CASES / name, **options)
    assert [warning in str(each.message) for each in caught] == [True] * bool(warning)
    assert brute_force(problem) == pytest.approx(best, abs=1e-3)


@pytest.mark.parametrize("name", REFUSED)
def test_a_case_is_refused_by_name(name):
    with pytest.raises(ValueError, match=REFUSED[name]):
        fq.load(CASES / name)


def test_every_case_is_tried():
    assert {path.name for path in CASES.iterdir()} == READ.keys() | REFUSED.keys()


def test_one_list_of_kinds(capsys):
    listed = ", ".join(CHOICES)
    run(["solve", "--help"])
    assert listed in " ".join(re.sub(r"[^\w\s,-]", " ", capsys.readouterr().out).split())
    for kind in (None, "sudoku"):
        with pytest.raises(ValueError, match=listed):
            fq.load(CASES / "id-column.csv", kind)
    manual = (Path(__file__).parents[2] / "docs/problems.md").read_text()
    table = manual[manual.index("| Problem | Kind |") :].partition("\n\n")[0]
    cells = " ".join(line.split("|")[2] for line in table.splitlines())
    assert sorted(re.findall("`(.+?)`", cells)) == sorted(CHOICES)


def test_a_built_in_kind_cannot_be_taken():
    with pytest.raises(ValueError, match="taken by feasvqc"):
        fq.register(type("Mine", (fq.TSP,), {"kind": "tsp"}))
