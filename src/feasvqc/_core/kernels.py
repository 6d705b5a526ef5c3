"""Loops that branch, compiled by Numba. A module that imports this one is itself imported late."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., object])


def kernel(function: F) -> F:
    """Compile it on its first call, and keep the code on disk if there is a place for it."""
    try:
        return cast(F, numba.njit(cache=True, nogil=True)(function))
    except RuntimeError:  # no folder can be written
        return cast(F, numba.njit(nogil=True)(function))


def inlined(function: F) -> F:
    """A small part of kernels that makes no array. Counting references would triple its time."""
    return cast(F, numba.njit(forceinline=True, _nrt=False)(function))  # type: ignore[call-overload]
