import graphlib
import importlib
import re
from collections import Counter
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[1] / "docs"
PUBLIC = ["", ".templates", ".vqe", ".gas", ".qaoa", ".forwarding", ".plots", ".testing"]


@pytest.mark.parametrize("name", PUBLIC)
def test_every_public_name_is_documented(name):
    module, page = importlib.import_module(f"feasvqc{name}"), (DOCS / "api.md").read_text()
    assert [n for n in module.__all__ if not re.search(rf"`(fq\.)?{n}`", page)] == []
    assert [n for n in module.__all__ if not getattr(module, n).__doc__] == []


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions count too. Those for annotations alone do not."""
    grimp = pytest.importorskip("grimp")  # it comes with import-linter
    graph = grimp.build_graph("feasvqc", exclude_type_checking_imports=True, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(imports) > 100


def test_a_class_name_means_one_thing():
    sources = (path.read_text() for path in (DOCS.parent / "src").rglob("*.py"))
    names = Counter(name for text in sources for name in re.findall(r"(?m)^class (\w+)", text))
    assert [name for name, times in names.items() if times > 1] == []
