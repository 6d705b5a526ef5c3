"""The kinds of problem by name, and their JSON form: ``{"problem": kind, ...arguments}``.

A file only ever names a kind. The code for it is that which the program has imported, or which an
installed package offers under the entry point ``feasvqc.problems``.
"""

import inspect
import math
import re
from functools import cache
from importlib import metadata
from typing import TypeVar

import numpy as np

from feasvqc._core.types import Json
from feasvqc._problems.base import Problem
from feasvqc._problems.catalogue import BUILT_IN, CHOICES, built_in, home

P = TypeVar("P", bound=type[Problem])
_REGISTERED: dict[str, type[Problem]] = {}


def register(cls: P) -> P:
    """Make a kind of problem known to `load`, to saved results and to the command.

    Args:
        cls: a subclass of `Problem` with a ``kind`` of its own, in lower case.

    Returns:
        ``cls``, so that this serves as a decorator.
    """
    if not (isinstance(cls, type) and issubclass(cls, Problem)):
        raise ValueError(f"register takes a subclass of feasvqc.Problem, not {cls!r}")
    kind = vars(cls).get("kind")
    if not isinstance(kind, str) or not re.fullmatch(r"[a-z][a-z0-9_-]*", kind):
        raise ValueError(f'{cls.__name__} needs a kind in lower case, such as kind = "roster"')
    if inspect.isabstract(cls):
        missing = " and ".join(sorted(cls.__abstractmethods__))
        raise ValueError(f"{cls.__name__} has to define {missing}")
    # A notebook's cell, run again, defines the same class anew.
    owner = home(kind) if kind in BUILT_IN else _full_name(_REGISTERED.get(kind, cls))
    if owner != _full_name(cls):
        raise ValueError(f"the kind {kind!r} is taken by {owner}")
    _REGISTERED[kind] = cls
    return cls


def _full_name(cls: type[Problem]) -> str:
    return f"{cls.__module__}.{cls.__qualname__}"


@cache
def _import_installed() -> None:
    for entry in metadata.entry_points(group="feasvqc.problems"):
        try:
            entry.load()
        except Exception as error:
            raise ValueError(
                f"the installed problem {entry.name} fails to import: {error}"
            ) from error


def kinds() -> dict[str, type[Problem]]:
    """Every built-in or registered class, by its kind."""
    _import_installed()
    return dict(sorted(({kind: built_in(kind) for kind in BUILT_IN} | _REGISTERED).items()))


def choices() -> str:
    """The kinds, for a message."""
    listed = ", ".join(dict.fromkeys([*CHOICES, *kinds()]))
    return f"{listed}, or a kind that --import registers"


def problem_class(kind: object) -> type[Problem]:
    """The class that is registered under this name."""
    known = kinds()
    if not isinstance(kind, str) or kind not in known:
        raise ValueError(f"unknown problem {kind!r}; choose from {choices()}")
    return known[kind]


def problem_to_json(problem: Problem) -> dict[str, Json]:
    return to_json(problem_fields(problem))


def problem_fields(problem: Problem) -> dict[str, object]:
    """What its JSON form holds, with arrays still as arrays."""
    if problem.kind not in kinds():
        raise ValueError(
            f"a problem of kind {problem.kind!r} has no JSON form: it holds code, or it is not "
            "registered with feasvqc.register"
        )
    return {"problem": problem.kind, **problem.arguments()}


def problem_from_json(data: Json) -> Problem:
    if not isinstance(data, dict) or "problem" not in data:
        raise ValueError('expected an object whose key "problem" names the kind of problem')
    cls = problem_class(data["problem"])
    arguments = {key: value for key, value in data.items() if key != "problem"}
    for key in cls.forbidding:
        if arguments.get(key) is not None:
            arguments[key] = _null_as_infinite(arguments[key])
    signature = inspect.signature(cls)
    try:
        signature.bind(**arguments)
    except TypeError as error:
        raise ValueError(f"{error}; {cls.kind} takes {', '.join(signature.parameters)}") from None
    return cls(**arguments)


def to_json(value: object) -> Json:
    """Arrays and tuples as lists, named tuples as objects, and infinities as null."""
    if isinstance(value, np.ndarray | np.generic):
        plain = value.dtype.kind != "f" or np.isfinite(value).all()
        return value.tolist() if plain else to_json(value.tolist())
    if hasattr(value, "_asdict"):
        return to_json(value._asdict())
    if isinstance(value, dict):
        return {key: to_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_json(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _null_as_infinite(value: Json) -> Json:
    if isinstance(value, list):
        if set(map(type, value)) <= {float, int}:
            return value
        return [_null_as_infinite(item) for item in value]
    return math.inf if value is None else value
