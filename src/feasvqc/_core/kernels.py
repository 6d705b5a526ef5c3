"""Loops that branch, compiled by Numba. A module that imports this one is itself imported late."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., object])


def kernel(function: F) -> F:
    """Compile it on its first call, and keep the code on disk if there is a place for it."""
    try:
        return cast(F, numba.njit(cache=True, nogil=True)(function))
    except RuntimeError:  # no folder can be written
        return cast(F, numba.njit(nogil=True)(function))


def was_compiled(function: Any) -> bool:
    """Whether the code of a `kernel` is in memory or on disk."""
    folder = function.stats.cache_path
    on_disk = folder and any(Path(folder).glob(f"*.{function.__name__}-*.nbi"))
    return bool(function.signatures or on_disk)


def inlined(function: F) -> F:
    """A small part of kernels that makes no array. Counting references would triple its time."""
    return cast(F, numba.njit(forceinline=True, _nrt=False)(function))  # type: ignore[call-overload]
