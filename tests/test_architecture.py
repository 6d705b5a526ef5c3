import ast
import importlib
import re
from pathlib import Path

import pytest

import feasvqc as fq

SOURCE = Path(fq.__file__).parent
DOCS = Path(__file__).parents[1] / "docs"
PUBLIC = ["", ".templates", ".vqe", ".gas", ".qaoa", ".forwarding", ".plots"]


def imports(path):
    """The top-level parts of the package that a file imports."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("feasvqc"):
            _, *below = node.module.split(".")
            yield from below[:1] or (alias.name for alias in node.names)


def files_by_part():
    for path in SOURCE.rglob("*.py"):
        part = path.relative_to(SOURCE).parts[0].removesuffix(".py")
        if not part.startswith("__"):
            yield part, path


def test_imports_run_up_the_table_in_the_manual():
    rows = re.findall(r"^\| (`.*?) \|", (DOCS / "architecture.md").read_text(), re.M)
    order = [part for row in rows for part in re.findall(r"`(\w+)/?`", row)]
    backward = [
        (str(path.relative_to(SOURCE)), imported)
        for part, path in files_by_part()
        for imported in imports(path)
        if order.index(imported) > order.index(part)
    ]
    assert backward == []


def test_no_solver_knows_a_problems_class():
    for part, path in files_by_part():
        if part in ("vqe", "gas", "qaoa"):
            assert "_problems" not in set(imports(path)), path
            assert "problem.kind" not in path.read_text(), path


def test_a_formulation_shows_only_what_the_manual_lists():
    section = (DOCS / "problems.md").read_text().split("## Formulations")[1]
    form = fq.Assignment([[4, 1], [2, 0]]).formulate()
    shown = [name for name in (*dir(form), *dir(form.ansatz)) if not name.startswith("_")]
    assert [name for name in shown if not re.search(rf"[`.]{name}[`(]", section)] == []


@pytest.mark.parametrize("name", PUBLIC)
def test_every_public_name_is_documented(name):
    module, page = importlib.import_module(f"feasvqc{name}"), (DOCS / "api.md").read_text()
    assert [n for n in module.__all__ if not re.search(rf"`(fq\.)?{n}`", page)] == []
    assert [n for n in module.__all__ if not getattr(module, n).__doc__] == []
