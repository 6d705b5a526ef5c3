"""Progress and messages, on standard error."""

import errno
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TextIO

_HELD: list[tuple[str, str]] = []
_NO_READER = (errno.EPIPE, errno.EIO, errno.EBADF)  # a closed pipe, terminal or descriptor


class _Forgiving:
    """A standard stream that falls silent when its reader has gone, so that the run goes on."""

    def __init__(self, stream: TextIO, holds_answer: bool) -> None:
        self._stream, self._holds_answer = stream, holds_answer

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
            self._stream.flush()
        except OSError as error:
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
            if self._holds_answer and error.errno not in _NO_READER:
                raise OSError(error.errno, error.strerror, "standard output") from None
        return len(text)

    def __getattr__(self, name: str) -> object:
        return getattr(self._stream, name)


def prepare_streams() -> None:
    """Let the standard streams take any text, whether or not they are open."""
    for name in ("stdin", "stdout", "stderr"):
        # The null device takes a closed stream's number, which a file of results would else get.
        stream = getattr(sys, name) or open(os.devnull, "r+")  # noqa: SIM115
        if name != "stdin":
            stream.reconfigure(errors="backslashreplace")  # users' names, on any terminal
            stream = _Forgiving(stream, holds_answer=name == "stdout")
        setattr(sys, name, stream)


def complain(kind: str, message: object) -> None:
    """One line, without characters that a terminal would act on."""
    from feasvqc._results.summary import printable

    line = printable(" ".join(str(message).split()))
    print(f"feasvqc: {kind}: {line}", file=sys.stderr)


def cause_of(error: Exception) -> str:
    """What went wrong, with the file's name if it is known."""
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error)


def tell(kind: str, message: str) -> None:
    """A remark: at once on a terminal, and otherwise when `holding_remarks` ends."""
    if sys.stderr.isatty():
        complain(kind, message)
    else:
        _HELD.append((kind, message))


@contextmanager
def holding_remarks() -> Iterator[None]:
    """Drop the remarks if the command fails, so that a script gets the error as its one line."""
    _HELD.clear()
    yield
    for kind, message in _HELD:
        complain(kind, message)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float, str], None] | None]:
    """A function that shows a fraction and a status, or None if nobody is watching."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = (label, BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}"))
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        bar.console.show_cursor()  # an early signal leaves no time to restore it
        task = bar.add_task("starting", total=None)
        yield lambda done, status: bar.update(task, completed=done, total=1, description=status)
