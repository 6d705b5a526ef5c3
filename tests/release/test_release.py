"""The two promises: released programs keep working, and saved results open whole.

Each folder here is a released commit, recorded by ``interface.py`` and ``record_results.py``.
"""

import json
from pathlib import Path

import pytest

import feasvqc as fq
from release import interface
from release.record_results import is_function, on_lightning

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))
RESULTS = [path for release in RELEASES for path in sorted(release.glob("results/*.json"))]
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
each_result = pytest.mark.parametrize(
    "path", RESULTS, ids=lambda path: f"{path.parents[1].name}-{path.stem}"
)


def released(release, part):
    return json.loads((release / "interface.json").read_text())[part]


def broken_calls(old, new):
    """The ways in which a call that fitted the ``old`` parameters could fail with the ``new``."""
    if old is None:
        return
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if name not in now:
            yield f"{name} is gone"
            continue
        new_place, new_kind, new_default = now[name]
        if kind != "KEYWORD_ONLY" and (new_place, new_kind) != (place, kind):
            yield f"{name} has moved"
        # A default of None stands for a value that is worked out, which behaviour tests hold.
        if default != "required" and new_default not in (default, "None"):
            yield f"the default of {name} has changed"
    known = {name for name, _, _ in old}
    for name, kind, default in new:
        if name not in known and default == "required" and not kind.startswith("VAR"):
            yield f"{name} is new and required"


def broken_members(old, new):
    for name, parameters in old.items():
        if name not in new:
            yield f"{name} is gone"
        else:
            yield from (f"{name}: {fault}" for fault in broken_calls(parameters, new[name]))


def test_the_comparison_sees_breaks():
    old = [["a", "POSITIONAL_OR_KEYWORD", "required"], ["b", "KEYWORD_ONLY", "1"]]
    new = [["c", "POSITIONAL_OR_KEYWORD", "required"], old[0], ["b", "KEYWORD_ONLY", "2"]]
    faults = ["a has moved", "the default of b has changed", "c is new and required"]
    assert list(broken_calls(old, new)) == faults
    assert list(broken_members({"f": old, "g": None}, {"f": old[:1]})) == [
        "f: b is gone",
        "g is gone",
    ]


@each_release
def test_names_and_signatures_stay(release):
    now, faults = interface.names(), []
    for name, old in released(release, "names").items():
        new = now[name]
        found = [
            *broken_calls(old.get("parameters"), new.get("parameters")),
            *broken_members(old.get("members", {}), new.get("members", {})),
        ]
        faults += [f"{name}: {fault}" for fault in found]
    assert faults == []


@each_release
def test_attributes_stay(release):
    now = interface.attributes()
    old = released(release, "attributes")
    assert [(label, f) for label in old for f in broken_members(old[label], now[label])] == []


@each_release
def test_flags_stay(release):
    now = interface.flags()
    for command, flags in released(release, "flags").items():
        assert set(flags) <= set(now[command]), command


@each_release
def test_every_problem_and_method_is_recorded(release):
    saved = [json.loads(path.read_text()) for path in release.glob("results/*.json")]
    kinds = {label for label in released(release, "attributes") if " " not in label}
    methods = ("vqe", "gas", "qaoa")
    wanted = {(kind, method) for kind in kinds - {"forwarding"} for method in methods}
    assert {(result["problem"], result["method"]) for result in saved} == wanted


@each_result
def test_a_saved_result_opens_whole(path, tmp_path):
    stored = json.loads(path.read_text())
    fq.load_result(path).save(tmp_path / "again.json")
    again = json.loads((tmp_path / "again.json").read_text())
    for key in stored.keys() - {"versions", "format_version"}:
        if isinstance(stored[key], dict):
            assert {name: again[key][name] for name in stored[key]} == stored[key]
        else:
            assert again[key] == stored[key], key


@each_result
def test_saved_angles_keep_their_energy(path):
    result = fq.load_result(path)
    energy = json.loads((path.parents[1] / "energies.json").read_text())[path.stem]
    assert on_lightning(result) == pytest.approx(energy, abs=1e-8)
    form = result.formulation
    if path.stem.endswith("general") and not is_function(form):
        assert fq.vqe.energy(form)(result.params) == pytest.approx(energy)
