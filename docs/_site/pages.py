"""The pages of the site that are made from the README, the notebooks and the docstrings."""

import importlib
import inspect
import json
import re
import runpy
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[2]
NOTEBOOKS = {f"tutorials/{path.stem}.md": path for path in sorted(ROOT.glob("notebooks/*.ipynb"))}
MODULES = {
    f"reference/{name.rpartition('.')[2]}.md": name
    for name in (
        "feasvqc",
        *(f"feasvqc.{part}" for part in ("vqe", "gas", "qaoa", "templates")),
        *(f"feasvqc.{part}" for part in ("forwarding", "plots", "testing")),
    )
}
SPARSE = "reference/sparse.md"
NO_MEMBERS = "    options: {members: false, show_root_full_path: false}"


def on_config(config):
    sections = {title: pages for entry in config.nav[1:] for title, pages in entry.items()}
    sections["Tutorials"][:] = NOTEBOOKS
    sections["Reference"][-1]["Docstrings"] = [*MODULES, SPARSE]


def on_files(files, config):
    pages = {
        "index.md": home(),
        SPARSE: "# feasvqc.sparse\n\n::: feasvqc._backends.sparse.device.SparseDevice\n"
        + NO_MEMBERS,
        "contributing.md": relinked((ROOT / "CONTRIBUTING.md").read_text()),
        "changelog.md": (ROOT / "CHANGELOG.md").read_text(),
        **{name: tutorial(path) for name, path in NOTEBOOKS.items()},
        **{name: reference(module) for name, module in MODULES.items()},
    }
    for name, content in pages.items():
        files.append(File.generated(config, name, content=content))


def on_page_markdown(markdown, **context):
    markdown = re.sub(r"\]\(\.\./notebooks/(.*?)\.ipynb", r"](tutorials/\1.md", markdown)
    return markdown.replace("](../CONTRIBUTING.md", "](contributing.md")


def home():
    return relinked((ROOT / "README.md").read_text())


def relinked(text):
    """A page from the root of the repository, with its links as the site has them."""
    text = text.replace("](docs/", "](").replace("](CONTRIBUTING.md", "](contributing.md")
    text = text.replace("](CHANGELOG.md", "](changelog.md")
    return text.replace("](notebooks)", f"]({next(iter(NOTEBOOKS))})")


def tutorial(path):
    parts = []
    for cell in json.loads(path.read_text())["cells"]:
        source = "".join(cell["source"])
        if cell["cell_type"] == "markdown":
            parts.append(source.replace("](../docs/", "](../"))
        else:
            parts += [f"```python\n{source}\n```", *map(shown, cell["outputs"])]
    return "\n\n".join(parts)


def shown(output):
    data = output.get("data", {})
    if "image/png" in data:
        picture = re.sub(r"\s", "", "".join(data["image/png"]))
        return f'<img alt="The plot that this cell draws" src="data:image/png;base64,{picture}">'
    text = "".join(output.get("text") or data.get("text/plain", ""))
    return f"```text\n{text.rstrip()}\n```"


def reference(name):
    module, parts = importlib.import_module(name), [f"# {name}"]
    parts.append(module.__doc__ or "")
    circuits = runpy.run_path(str(Path(__file__).with_name("circuits.py")))
    for member in module.__all__:
        if not inspect.ismodule(getattr(module, member)):
            parts.append(f"::: {name}.{member}")
        if name == "feasvqc.templates":
            parts.append(circuits["drawing"](member))
    return "\n\n".join(parts)
