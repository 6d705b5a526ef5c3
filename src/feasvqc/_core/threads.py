"""PennyLane records every gate that is made in one queue for the process, so threads take turns."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from feasvqc._core.budget import Stop, StopReason
from feasvqc._core.deadline import seconds_left

_PENNYLANE = threading.RLock()


@contextmanager
def pennylane_turn() -> Iterator[None]:
    """Held by whatever makes gates or runs a device. It is a decorator too."""
    if not _PENNYLANE.acquire(timeout=min(max(seconds_left(), 1.0), threading.TIMEOUT_MAX)):
        raise Stop(StopReason.TIME_LIMIT)
    try:
        yield
    finally:
        _PENNYLANE.release()
