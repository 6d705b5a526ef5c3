"""Reading a saved result."""

import dataclasses
import json
import math
import os
from pathlib import Path
from typing import Protocol, runtime_checkable

import numpy as np

from feasvqc._core.budget import StopReason
from feasvqc._core.checks import one_of
from feasvqc._core.memory import require_memory
from feasvqc._core.types import Json, Solution
from feasvqc._core.unpacking import read_unpacked
from feasvqc._problems.base import Problem
from feasvqc._problems.formulation import Formulation
from feasvqc._problems.inputs import indices
from feasvqc._problems.layered import with_layers
from feasvqc._problems.registry import problem_from_json
from feasvqc._results.base import Result
from feasvqc._results.gas import GASResult
from feasvqc._results.hybrid import HybridResult
from feasvqc._results.qaoa import QAOAResult
from feasvqc._results.storage import rebuilt, saved_instance
from feasvqc._results.vqe import VQEResult

_MAX_UNPACKED = 1 << 30  # bytes
_MEMORY_PER_BYTE = 4  # of a file: its bytes, its text and Python's objects
_CLASSES: dict[str, type[Result]] = {
    cls.method: cls for cls in (VQEResult, GASResult, QAOAResult, HybridResult)
}


@runtime_checkable
class _Remembering(Protocol):
    """A problem whose objective may be code, which no file holds."""

    def remember(self, solution: Solution, cost: object) -> None: ...


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read what ``result.save`` wrote, with its problem and formulation rebuilt.

    Args:
        path: the file.

    Returns:
        The result, of the class that was saved.

    Raises:
        ValueError: in one line that starts with the path, if the file is missing, damaged, or of a
            newer format.
    """
    try:
        return _from_json(_read(Path(path)))
    except OSError as error:
        cause = error.strerror
    except (json.JSONDecodeError, UnicodeDecodeError, RecursionError) as error:
        cause = f"this is not a saved result, or it is cut short ({error})"
    except KeyError as error:
        cause = f"the saved result is damaged: it lacks {error}"
    except (TypeError, IndexError, AttributeError, OverflowError) as error:
        cause = f"the saved result is damaged: {error}"
    except ValueError as error:
        cause = str(error)
    raise ValueError(f"{os.fspath(path)}: {cause}")


def _read(path: Path) -> Json:
    """Whatever could be saved is read, as far as memory goes. Only unpacking has a fixed limit."""
    size = path.stat().st_size
    require_memory(_MEMORY_PER_BYTE * size, "reading this file")
    return json.loads(read_unpacked(path, max(size, _MAX_UNPACKED)))


def _from_json(data: Json) -> Result:
    if not isinstance(data, dict) or "format_version" not in data:
        raise ValueError("this is not a saved result: it has no format_version")
    problem = problem_from_json(saved_instance(data))
    cls = _CLASSES[one_of("method", data["method"], _CLASSES)]
    fields = {field.name: _field(data, field) for field in dataclasses.fields(cls)}
    fields["formulation"] = _formulation(problem, data["formulation"])
    fields["stop_reason"] = StopReason(data["stop_reason"])
    if data["solution"] is not None:
        fields["solution"] = problem.solution_from_json(data["solution"])
        if isinstance(problem, _Remembering):
            problem.remember(fields["solution"], data["cost"])
        cost = problem.cost(fields["solution"])
        if data["cost"] is None or not math.isclose(cost, data["cost"], abs_tol=1e-9):
            raise ValueError("the saved result is damaged: its cost is not that of its solution")
    result = cls(**cls.typed_fields(fields))
    str(result)  # fails on a field of the wrong type
    return result


def _field(data: dict[str, Json], field: dataclasses.Field[Json]) -> Json:
    if field.name not in data and field.metadata.get("optional"):  # older files lack it
        return field.default
    value = data[field.name]
    numeric = field.type in (int, float) or (field.type == float | None and value is not None)
    if numeric and not isinstance(value, int | float):
        raise TypeError(f"{field.name} must be a number, not {value!r}")
    return value


def _formulation(problem: Problem, saved: dict[str, Json]) -> Formulation:
    form = rebuilt(problem, saved["encoding"], saved["enforce"], saved["penalty"], saved["options"])
    size = form.ansatz.num_variables
    if saved["layout"] is not None:
        layout = indices("layout", saved["layout"], size, size)
        if len(np.unique(layout)) != size:
            raise ValueError("the saved result is damaged: its layout repeats a wire")
        form = form.relabel(layout)
    if saved["layers"] is not None:
        form = with_layers(form, saved["layers"])
    return form


def is_saved_result(path: str | os.PathLike[str]) -> bool:
    """Whether a file that `feasvqc.load` reads holds a result, and not just a problem."""
    try:
        return "instance" in _read(Path(path))
    except ValueError:
        return False
