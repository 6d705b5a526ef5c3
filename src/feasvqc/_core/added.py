"""Methods that were added to a class after users had begun to subclass it."""

import inspect
from collections.abc import Callable
from typing import TypeVar, cast

F = TypeVar("F", bound=Callable[..., object])


class _Added:
    def __init__(self, method: Callable[..., object]) -> None:
        self._method = method

    def __get__(self, instance: object, owner: type) -> object:
        name = self._method.__name__
        annotated = (vars(base).get("__annotations__", ()) for base in owner.__mro__)
        if instance is None and any(name in fields for fields in annotated):
            raise AttributeError(name)
        return self._method.__get__(instance, owner)


def added(method: F) -> F:
    """Let a subclass use the method's name for data.

    A dataclass would otherwise take the inherited method for that field's default.
    """
    return cast(F, _Added(method))


def is_added(owner: object, name: str) -> bool:
    """Whether ``name`` is a method of ``owner``, and not data of a subclass."""
    return inspect.ismethod(getattr(owner, name, None))
