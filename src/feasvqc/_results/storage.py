"""The JSON form of a result."""

import csv
import dataclasses
import io
import itertools
import json
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib import metadata
from typing import TYPE_CHECKING, TypeVar

import numpy as np
import orjson

from feasvqc._core.checks import integer
from feasvqc._core.files import write_atomically
from feasvqc._core.types import Json
from feasvqc._problems.base import Problem
from feasvqc._problems.formulation import Formulation
from feasvqc._problems.registry import problem_fields, to_json

if TYPE_CHECKING:
    from feasvqc._results.base import Result

T = TypeVar("T")
FORMAT_VERSION = 1
_PACKAGES = ("feasvqc", "pennylane", "jax", "optax", "numpy", "scipy")


def report(result: "Result", top: int = 1) -> str:
    """The result as one line of JSON, with its ``top`` solutions and without the problem's data."""
    return b"".join(_encoded(_fields(result) | {"ranked": result.best(top)})).decode()


def _fields(result: "Result") -> dict[str, object]:
    form = result.formulation
    fields = {f.name: getattr(result, f.name) for f in dataclasses.fields(result)}
    named = form.problem.named(result.solution).items() if result.solution is not None else None
    return {
        "format_version": FORMAT_VERSION,
        "problem": form.problem.kind,
        "method": result.method,
        "qubits": result.qubits,
        "feasible": result.feasible,
        **{name: "function" if callable(value) else value for name, value in fields.items()},
        "hardware": result.hardware and dataclasses.asdict(result.hardware),
        "named_solution": None if named is None else list(named),
        "formulation": {
            "encoding": form.encoding,
            "enforce": form.enforce,
            "penalty": form.penalty,
            "options": {name: value for name, value in form.options.items() if name != "layers"},
            "layout": form.layout,
            "layers": form.options.get("layers"),
        },
    }


def _encoded(value: object, separator: bytes = b", ") -> Iterator[bytes]:
    """The JSON of `to_json`, in pieces. Arrays, which may hold millions, skip Python's numbers."""
    if isinstance(value, np.ndarray) and value.ndim and value.dtype in (np.float64, np.int64):
        yield orjson.dumps(np.ascontiguousarray(value), option=orjson.OPT_SERIALIZE_NUMPY)
    elif isinstance(value, dict) and all(isinstance(key, str) for key in value):
        yield b"{"
        for index, (key, item) in enumerate(value.items()):
            yield (separator if index else b"") + json.dumps(key).encode() + b": "
            yield from _encoded(item)
        yield b"}"
    else:
        yield json.dumps(to_json(value), allow_nan=False).encode()


def save(result: "Result", path: str | os.PathLike[str]) -> None:
    instance = problem_fields(result.formulation.problem)
    _require_rebuilt(result.formulation)
    content = _fields(result) | {"versions": _versions(), "instance": instance}
    _, *members, _ = _encoded(content, separator=b",\n")
    write_atomically(path, b"".join([b"{\n", *members, b"\n}\n"]))


def rebuilt(
    problem: Problem, encoding: str, enforce: str, penalty: float | None, options: dict[str, Json]
) -> Formulation:
    """The formulation that has these attributes.

    One that is borrowed from another problem has that one's, which its own may not take.
    """
    try:
        return problem.formulate(encoding, enforce, penalty=penalty, **options)
    except ValueError:
        for pair, given in itertools.product(problem.formulations(), (options, {})):
            with suppress(ValueError):
                form = problem.formulate(*pair, penalty=penalty, **given)
                is_alike = to_json(form.options) == to_json(options)
                if is_alike and (form.encoding, form.enforce) == (encoding, enforce):
                    return form
        raise


def _require_rebuilt(form: Formulation) -> None:
    """Loading formulates the problem again, which gives a user's ansatz only if `build` does."""
    if type(form.ansatz).__module__.startswith("feasvqc._ansatz."):
        return
    again = rebuilt(form.problem, form.encoding, form.enforce, form.penalty, form.options)
    if type(again.ansatz) is not type(form.ansatz):
        raise ValueError(
            "the problem formulates to another ansatz, so these angles would lose their meaning; "
            "register a problem whose build returns yours, or use save_solution"
        )


def saved_instance(data: dict[str, Json]) -> Json:
    """The problem's part of what `save` wrote, if this version can read it."""
    version = integer("format_version", data["format_version"])
    if version > FORMAT_VERSION:
        raise ValueError(
            f"its format version is {version}, newer than the {FORMAT_VERSION} that this feasvqc "
            "reads; upgrade feasvqc"
        )
    if "instance" not in data:
        raise ValueError("it lacks the problem's data, as --json output does; save with --output")
    return data["instance"]


def save_solution(result: "Result", path: str | os.PathLike[str]) -> None:
    """The solution in the user's names, as CSV with the mark that tells Excel it is UTF-8."""
    if result.solution is None:
        raise ValueError("the run found no feasible solution, so there is none to write")
    problem, text = result.formulation.problem, io.StringIO()
    rows = [problem.headings, *problem.solution_rows(result.solution)]
    csv.writer(text).writerows([as_text(cell) for cell in row] for row in rows)
    write_atomically(path, text.getvalue().encode("utf-8-sig", errors="replace"))


def as_text(cell: T) -> T | str:
    """A name with an apostrophe before it, if a spreadsheet would take it for a formula."""
    if not isinstance(cell, str) or not cell.strip():
        return cell
    return f"'{cell}" if cell[0] in "\t\r\n" or cell.lstrip()[0] in "=+-@" else cell


@cache
def _versions() -> dict[str, str]:
    return {package: metadata.version(package) for package in _PACKAGES}
