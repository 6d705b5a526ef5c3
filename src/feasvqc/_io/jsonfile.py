"""Problems in their JSON form, alone or inside a saved result."""

import inspect
import json
import re
from collections import Counter
from collections.abc import Collection
from pathlib import Path

import numpy as np

from feasvqc._core.types import Json
from feasvqc._core.unpacking import read_unpacked
from feasvqc._io.limits import MAX_BYTES, MAX_CELLS, MAX_NESTING, require_within
from feasvqc._io.notes import forbid_gaps, forbid_missing_roads, note_lookalikes
from feasvqc._io.options import Options, kind_named, with_implied
from feasvqc._io.text import decode, shown
from feasvqc._problems.base import Problem
from feasvqc._problems.registry import problem_class, problem_from_json
from feasvqc._results.storage import saved_instance

_STRING = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)
_NO_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


def is_json(text: str) -> bool:
    return bool(re.match(r'\s*(\{\s*["}]|\[\s*[\[{])', text))


def read_json(text: str, kind: str | None, options: Options) -> Problem:
    data = _parse(text)
    if isinstance(data, dict) and "format_version" in data:
        data = saved_instance(data)
    if not isinstance(data, dict):
        raise ValueError('expected a JSON object such as {"problem": "tsp", "distance": [...]}')
    data = _respelled(data, ["problem"])
    if data.get("problem") is None and kind is None:
        raise ValueError('the key "problem" is missing; add it, or give --problem')
    data = with_implied(data.get("problem"), data)
    data["problem"] = kind_named(data.get("problem") or kind)
    cls = problem_class(data["problem"])
    data = _respelled(data, inspect.signature(cls).parameters) | options.arguments_of(cls)
    for key in ("colors", "num_vertices"):  # JSON does not tell 3.0 from 3
        if isinstance(data.get(key), float) and data[key].is_integer():
            data[key] = int(data[key])
    problem = problem_from_json(data)
    arguments = problem.arguments()
    if isinstance(vertices := arguments.get("vertices"), tuple | list):
        note_lookalikes(tuple(vertices))
    for name in {"cost", "distance"}.intersection(cls.forbidding):
        costs = np.asarray(arguments[name], dtype=float)
        (forbid_missing_roads if problem.kind == "tsp" else forbid_gaps)(costs)
    return problem


def with_constraints(problem: Problem, path: Path) -> Problem:
    """The problem under the constraints in a file: a list, or one alone."""
    try:
        return problem.subject_to(_parse(decode(read_unpacked(path, MAX_BYTES), None).content))
    except (ValueError, OSError) as error:
        raise ValueError(f"{path}: {getattr(error, 'strerror', None) or error}") from None


def _respelled(data: dict[str, Json], names: Collection[str]) -> dict[str, Json]:
    """The object, with each key that differs from a name only in letter case spelled like it."""
    exact = set(names)
    spelling = {name.lower(): name for name in names}
    keys = [key if key in exact else spelling.get(key.strip().lower(), key) for key in data]
    return _object(list(zip(keys, data.values(), strict=True)))


def _parse(text: str) -> Json:
    bare = _STRING.sub("", text)
    require_within(bare.count(","), MAX_CELLS, "values")
    brackets = np.frombuffer(bare.encode().translate(None, _NO_BRACKETS), np.uint8)
    require_within(len(brackets), MAX_CELLS, "brackets")
    steps = np.where(np.isin(brackets, list(b"[{")), 1, -1)
    require_within(int(steps.cumsum().max(initial=0)), MAX_NESTING, "levels of nesting")
    try:
        return json.loads(text, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        cut = "; it is cut short" if steps.sum() > 0 else ""
        place = f"line {error.lineno}, column {error.colno}"
        raise ValueError(f"{place}: not valid JSON ({error.msg}){cut}") from None


def _object(pairs: list[tuple[str, Json]]) -> dict[str, Json]:
    for key, times in Counter(key for key, _ in pairs).most_common(1):
        if times > 1:
            raise ValueError(f"the key {shown(key)} appears more than once")
    return dict(pairs)
