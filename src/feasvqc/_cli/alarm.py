"""Holding the readers to the time limit. They have nothing to lose, so a signal may end them."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from types import FrameType

from feasvqc._core.budget import Stop, StopReason
from feasvqc._core.deadline import seconds_left
from feasvqc._core.interrupts import is_importing

_FIRST, _INTERVAL = 0.5, 0.1  # seconds of CPU, so that a small file is read on a busy machine too


class _Late(BaseException):
    """No reader takes it for a damaged file."""


def _look_at_clock(number: int, frame: FrameType | None) -> None:
    if seconds_left() < 0 and not is_importing(frame):
        raise _Late


@contextmanager
def ended_at_deadline() -> Iterator[None]:
    """Raise `Stop` at the deadline, from any line. Windows has no such timer."""
    is_main = threading.current_thread() is threading.main_thread()
    with ExitStack() as stack:
        if is_main and hasattr(signal, "setitimer"):
            earlier = signal.signal(signal.SIGVTALRM, _look_at_clock)
            stack.callback(signal.signal, signal.SIGVTALRM, earlier)
            stack.callback(signal.setitimer, signal.ITIMER_VIRTUAL, 0)
            signal.setitimer(signal.ITIMER_VIRTUAL, _FIRST, _INTERVAL)
        try:
            yield
        except _Late:
            raise Stop(StopReason.TIME_LIMIT) from None
