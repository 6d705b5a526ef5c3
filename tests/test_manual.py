"""The README, the docs and the notebooks run, and show what they print."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import jax
import pytest

from feasvqc._cli.app import run

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]


def each(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.name)


def blocks(path, language):
    return re.findall(rf"^```{language}\n(.*?)^```", path.read_text(), re.M | re.S)


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    yield
    jax.config.update("jax_enable_x64", False)


def run_in_a_fresh_interpreter(page):
    command = [sys.executable, str(ROOT / "tests" / "manual.py"), str(page)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


@pytest.mark.slow
@each([page for page in PAGES if blocks(page, "python")])
def test_python_snippets_run_and_print_what_the_page_shows(path):
    done = run_in_a_fresh_interpreter(path)
    assert done.returncode == 0, done.stderr


def test_a_page_that_shows_the_wrong_output_fails(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("```python\nprint(6 * 7)\n```\n\n```text\n41\n```\n")
    assert "but it prints\n42" in run_in_a_fresh_interpreter(page).stderr


def commands(path):
    """The lines of shell blocks that run the command on the examples alone."""
    lines = "".join(blocks(path, "(?:sh|bash|console)")).replace("\\\n", "").splitlines()
    found = [re.sub(r"^(\$ )?(\.venv/bin/)?", "", line) for line in lines]
    return [line for line in found if line.startswith("feasvqc ") and "shared/" not in line]


@pytest.mark.slow
@each([page for page in PAGES if commands(page)])
def test_shell_snippets(path):
    for line in commands(path):
        assert run(shlex.split(line, comments=True)[1:]) == 0, line


@each(PAGES)
def test_links_lead_somewhere(path):
    text = re.sub(r"```.*?```|`[^`]*`", "", path.read_text(), flags=re.S)
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", text)
    assert [target for target in targets if not (path.parent / target).exists()] == []


def pictures(notebook):
    outputs = [output for cell in notebook["cells"] for output in cell.get("outputs", [])]
    return sum("image/png" in output.get("data", {}) for output in outputs)


@pytest.mark.slow
@each(sorted(ROOT.glob("notebooks/*.ipynb")))
def test_notebooks_run_and_carry_their_pictures(path, monkeypatch):
    import nbclient
    import nbformat

    Path("notebooks").mkdir()
    monkeypatch.chdir("notebooks")
    monkeypatch.delenv("MPLBACKEND")
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    notebook = nbclient.execute(nbformat.read(path, as_version=4), timeout=300)
    assert pictures(notebook) == pictures(json.loads(path.read_text())) > 0
