"""`jax.jit` for a process that solves for days, and for a call that has a deadline.

JAX keeps compiled code for as long as its function lives: megabytes, and over a hundred of the
65,530 memory maps that Linux allows. So each shape gets a function of its own here, and only the
latest are kept. The user's compiled code is never touched.
"""

import inspect
import math
from collections.abc import Callable, Hashable, Mapping
from concurrent.futures import wait
from functools import lru_cache, wraps
from typing import Generic, TypeAlias, TypeVar

import jax

from feasvqc._core.budget import Stop, StopReason
from feasvqc._core.deadline import seconds_left, thread_pool
from feasvqc._core.precision import enable_x64

Result = TypeVar("Result")
Pairs: TypeAlias = tuple[tuple[str, Hashable], ...]
_KEPT = 32  # shapes, whose code takes up to 15 MB and 300 memory maps each


def compiled(
    *static: str, gives_answer: bool = False, options: Mapping[str, str] | None = None
) -> Callable[[Callable[..., Result]], Callable[..., Result]]:
    """Compile a function that is called with positional arguments.

    Args:
        static: the names of the arguments that are no arrays.
        gives_answer: a run has no answer without it, so it is waited for even past the deadline.
        options: for the compiler.
    """

    def decorate(function: Callable[..., Result]) -> Callable[..., Result]:
        names = list(inspect.signature(function).parameters)

        @wraps(function)
        def call(*args: object) -> Result:
            arrays = dict(zip(names, args, strict=False))
            fixed = tuple((name, arrays.pop(name)) for name in static)
            leaves = jax.tree.leaves(arrays)
            shapes = tuple(getattr(leaf, "shape", ()) for leaf in leaves)
            code: _Code[Result] = _code_for(function, fixed, shapes, tuple((options or {}).items()))
            if code.has_run or gives_answer or any(isinstance(x, jax.core.Tracer) for x in leaves):
                return code(arrays)
            return before_deadline(code, arrays)

        return call

    return decorate


class _Code(Generic[Result]):
    """A function at its static arguments. JAX never sees those: its caches would keep them."""

    def __init__(
        self, function: Callable[..., Result], fixed: Pairs, shapes: Hashable, options: Pairs
    ) -> None:
        def of_arrays(arrays: dict[str, object]) -> Result:
            bound = inspect.signature(function).bind(**dict(fixed), **arrays)
            return function(*bound.args)

        of_arrays.__name__ = function.__name__
        self._jitted, self.has_run = jax.jit(of_arrays, compiler_options=dict(options)), False

    def __call__(self, arrays: dict[str, object]) -> Result:
        value, self.has_run = self._jitted(arrays), True
        return value


_code_for = lru_cache(maxsize=_KEPT)(_Code)


def before_deadline(function: Callable[..., Result], *args: object) -> Result:
    """Call a function that compiles. Nothing interrupts that, so at the deadline it is left to
    finish in its own thread."""
    if (seconds := seconds_left()) == math.inf:
        return function(*args)
    if seconds > 0:
        call = thread_pool(1).submit(enable_x64(jax.config.jax_enable_x64)(function), *args)  # type: ignore[attr-defined]
        if wait([call], min(seconds, 1e9)).done:  # a longer wait would overflow
            return call.result()
    raise Stop(StopReason.TIME_LIMIT)
