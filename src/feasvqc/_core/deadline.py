"""The time limit of the call that is running, for long work that has no `Budget` at hand.

A call returns within its limit, plus a tenth, plus 2 s. Training and searching stop at the limit.
Work without which there would be no answer may go on until the *deadline*, a little later.
"""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import NamedTuple, ParamSpec, TypeVar

from feasvqc._core.budget import Stop, StopReason
from feasvqc._core.checks import positive

T = TypeVar("T")
P = ParamSpec("P")
_GRACE = 1.25  # of those 2 s; the rest is for making the result
_FREE_IMPORTS = 1.0  # seconds that come out of the grace, and not out of the limit
BRIEF = 0.1  # seconds of CPU that any loop may take, so that a small problem always has an answer


class OutOfTime(ValueError):
    """The deadline came before a run could begin."""


class _Times(NamedTuple):
    limit: float
    deadline: float


_NEVER = _Times(math.inf, math.inf)
_RUNNING = ContextVar("times", default=_NEVER)


@contextmanager
def time_limited(seconds: float | None, spent: float = 0.0) -> Iterator[None]:
    """Start the clock, within any that is running. ``spent`` is the time of imports before it."""
    outer, now = _RUNNING.get(), time.perf_counter()
    seconds = math.inf if seconds is None else positive("time_limit", seconds)
    deadline = min(outer.deadline, now + 1.1 * seconds + _GRACE - spent)
    limit = min(outer.limit, now + seconds - max(0.0, spent - _FREE_IMPORTS), deadline)
    token = _RUNNING.set(_Times(limit, deadline))
    try:
        yield
    except Stop as stop:
        if stop.reason is not StopReason.TIME_LIMIT or outer != _NEVER or deadline == math.inf:
            raise
        raise OutOfTime(
            f"no answer within the time limit of {seconds:g} s, which is too short to set this "
            "problem up; raise time_limit (--time-limit)"
        ) from None
    finally:
        _RUNNING.reset(token)


def keeps_time_limit(solve: Callable[P, T]) -> Callable[P, T]:
    """Start the clock with each call. Its ``time_limit`` becomes what an outer clock leaves."""

    @wraps(solve)
    def limited(*args: P.args, **kwargs: P.kwargs) -> T:
        with time_limited(kwargs.get("time_limit")):  # type: ignore[arg-type]
            if kwargs.get("time_limit") is not None:
                kwargs["time_limit"] = max(_RUNNING.get().limit - time.perf_counter(), 1e-9)
            return solve(*args, **kwargs)

    return limited


@contextmanager
def deadline_in(seconds: float) -> Iterator[None]:
    """An earlier deadline, for work that has to leave time for what follows it."""
    token = _RUNNING.set(_RUNNING.get()._replace(deadline=time.perf_counter() + seconds))
    try:
        yield
    finally:
        _RUNNING.reset(token)


def seconds_left() -> float:
    """Until the deadline: negative after it, and infinite without a time limit."""
    return _RUNNING.get().deadline - time.perf_counter()


def in_time(items: Iterable[T]) -> Iterable[T]:
    """The items of a loop that may be long. It raises `Stop` at the deadline."""
    deadline = _RUNNING.get().deadline
    return items if deadline == math.inf else _until(deadline, items)


def _until(deadline: float, items: Iterable[T]) -> Iterator[T]:
    begun = time.thread_time()
    for item in items:
        if time.perf_counter() > deadline and time.thread_time() - begun > BRIEF:
            raise Stop(StopReason.TIME_LIMIT)
        yield item


def thread_pool(workers: int | None = None) -> ThreadPoolExecutor:
    """Threads that share this one's deadline."""
    return ThreadPoolExecutor(workers, "feasvqc", _RUNNING.set, (_RUNNING.get(),))
