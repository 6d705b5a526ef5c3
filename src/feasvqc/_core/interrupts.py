"""Signals that end a run, and lose none of its work.

Python raises KeyboardInterrupt at whatever line it has reached. The garbage collector may swallow
it, an import may crash on it, and a second one may strike while the result is put together. So a
signal is always noted, for the run to see, and is raised only where that is safe.
"""

import signal
import threading
import time
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from types import FrameType

_ECHO_SECONDS = 2.0  # signals this close are one request: shells and schedulers send several


@dataclass
class Listener:
    """Handles the signals of one call of a solver, or of one command.

    Attributes:
        leave: ends the process, if a signal comes while there is nothing to lose.
        received: the number of the first signal, or 0.
    """

    leave: Callable[[int], None] | None = None
    received: int = 0
    _has_work: bool = False
    _is_working: bool = False
    _quiet_until: float = 0.0

    @contextmanager
    def working(self) -> Iterator[None]:
        """Work that a signal may cut short. After it, signals wait for its result to be saved."""
        outer = self._is_working
        try:
            self._has_work = self._is_working = True
            yield
        finally:
            self._is_working = outer

    def handle(self, number: int, frame: FrameType | None) -> None:
        """Note a signal, and raise it if that is safe."""
        self.received = self.received or number
        if self.leave is not None and not self._has_work:
            self.leave(number)
        is_saving = self._has_work and not self._is_working
        if not is_saving and time.monotonic() >= self._quiet_until and not is_importing(frame):
            self._quiet_until = time.monotonic() + _ECHO_SECONDS
            raise KeyboardInterrupt


_CURRENT: ContextVar[Listener | None] = ContextVar("listener", default=None)


def listener() -> Listener:
    """This thread's, or one that never gets a signal."""
    return _CURRENT.get() or Listener()


@contextmanager
def listening(
    numbers: Iterable[int] = (signal.SIGINT,), leave: Callable[[int], None] | None = None
) -> Iterator[None]:
    """Take these signals, unless the program ignores or handles them. It is a decorator too."""
    with ExitStack() as stack:
        if _CURRENT.get() is None and threading.current_thread() is threading.main_thread():
            own = Listener(leave)
            stack.callback(_CURRENT.reset, _CURRENT.set(own))
            for number in numbers:
                handler = signal.getsignal(number)
                if handler is signal.default_int_handler or (leave and handler is signal.SIG_DFL):
                    stack.callback(signal.signal, number, handler)
                    signal.signal(number, own.handle)
        yield


def is_importing(frame: FrameType | None) -> bool:
    callers = (caller for caller, _ in traceback.walk_stack(frame))
    return any(caller.f_globals.get("__name__") == "importlib._bootstrap" for caller in callers)
