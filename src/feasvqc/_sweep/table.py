"""The table of a sweep: CSV with one line for each run, which only one sweep writes at a time.

A row is appended in one write, and ends in the run's identifier. So a line that a kill has cut
short is the last one, and can be told from a whole one.
"""

import codecs
import csv
import io
import os
import re
import shutil
import sys
import tempfile
import time
import warnings
from array import array
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import BinaryIO, TypeAlias

import numpy as np
from numpy.typing import NDArray

from feasvqc._core.checks import InputWarning
from feasvqc._core.files import write_atomically
from feasvqc._core.types import Json
from feasvqc._results.storage import as_text
from feasvqc._results.summary import printable

Row: TypeAlias = dict[str, Json]

FORMAT_VERSION = 1
# A column for each setting stands between these two groups.
_LEADING = ("format_version", "instance", "options", "problem", "method", "settings", "seed")
_TRAILING = (
    *("encoding", "enforce", "feasible", "cost", "stop_reason", "seconds", "qubits"),
    *("energy", "probability", "total_steps", "queries", "measurements", "search_space"),
    *("circuits", "total_shots", "infeasible_share", "error", "solution"),
    *("version", "instance_hash", "run"),
)
_OPENING = ",".join(_LEADING).encode()
_RUN = re.compile(r"r[0-9a-f]{16}")
_SYNC_SECONDS = 1.0  # waiting for the disk takes longer than a small run


class ResultTable:
    """An open table, which remembers the runs that it held then, in 8 bytes each.

    An editor may save over it at any time, or someone may delete it. The rows that it then lacks
    are put back from a private ``copy``.
    """

    def __init__(self, path: Path, settings: list[str], copy: BinaryIO, drop_failed: bool) -> None:
        self._path, self._settings, self._copy = path, settings, copy
        self._open(drop_failed)
        self._copied_columns = self._columns
        self._file.seek(0)
        shutil.copyfileobj(self._file, copy)
        self._succeeded = np.unique(self._contents.succeeded)
        self._failed = np.unique(self._contents.failed)
        self.earlier_rows = len(self._succeeded) + len(self._failed)
        self._synced = time.monotonic()

    def has_succeeded(self, run: str) -> bool:
        return _holds(self._succeeded, run)

    def has_failed(self, run: str) -> bool:
        return _holds(self._failed, run)

    def append(self, row: Row) -> None:
        row = {name: _cell(value) for name, value in row.items()}
        row["format_version"] = FORMAT_VERSION
        self._copy.write(_line(map(row.get, self._copied_columns)))
        if self._is_as_left():
            self._write(row)
        else:
            self._restore()

    def close(self) -> None:
        if self._file.closed:
            return
        if not self._is_as_left():
            self._restore()
        with self._file:
            os.fsync(self._file.fileno())

    def _open(self, drop_failed: bool = False) -> None:
        self._file, self._contents = _opened(self._path, self._settings, drop_failed)
        self._columns, self._left = self._contents.columns, os.fstat(self._file.fileno())

    def _write(self, row: Row) -> None:
        self._file.write(_line(map(row.get, self._columns)))
        self._file.flush()
        self._left = os.fstat(self._file.fileno())
        if time.monotonic() - self._synced > _SYNC_SECONDS:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()

    def _is_as_left(self) -> bool:
        try:
            now = self._path.stat()
        except OSError:
            return False
        return os.path.samestat(now, self._left) and now.st_size == self._left.st_size

    def _restore(self) -> None:
        self._file.close()
        try:
            self._open()
        except (OSError, ValueError) as error:
            raise ValueError(f"{error}. It changed under the sweep; {self._rescue()}") from None
        held = np.unique(self._contents.succeeded + self._contents.failed)
        for row in _Contents(self._copy, self._path).rows():
            if not _holds(held, row["run"]):
                self._write(row)
        message = f"{self._path} changed under the sweep; any rows that it lost were put back"
        warnings.warn(message, InputWarning, stacklevel=1)

    def _rescue(self) -> str:
        folder = self._path.parent if os.access(self._path.parent, os.W_OK) else None
        descriptor, name = tempfile.mkstemp(".csv", f"{self._path.stem}.rescued-", folder)
        with os.fdopen(descriptor, "wb") as file:
            self._copy.seek(0)
            shutil.copyfileobj(self._copy, file)
        return f"every row is in {name}"


@contextmanager
def open_table(
    path: Path, settings: list[str], *, drop_failed: bool = False
) -> Iterator[ResultTable]:
    """Create or resume a table with a column for each setting. Any other file stays untouched."""
    with (
        tempfile.TemporaryFile() as copy,
        closing(ResultTable(path, settings, copy, drop_failed)) as table,
    ):
        yield table


def _opened(path: Path, settings: list[str], drop_failed: bool) -> tuple[BinaryIO, "_Contents"]:
    """The file, locked and ready for the next row, and what it holds."""
    if path.exists() and not path.is_file():
        raise ValueError(f"{path}: this is not a file; choose another output")
    if not path.parent.is_dir():
        raise ValueError(f"{path}: its folder does not exist")
    while True:
        with ExitStack() as stack:
            file = stack.enter_context(path.open("a+b"))
            if not _lock(file, path):
                continue
            contents = _Contents(file, path)
            columns = _with_settings(contents.columns or [*_LEADING, *_TRAILING], settings)
            gains_columns = contents.columns and columns != contents.columns
            if gains_columns or (drop_failed and contents.failed):
                kept = (row for row in contents.rows() if not (drop_failed and row["error"]))
                lines = (_line(row.get(column) for column in columns) for row in kept)
                write_atomically(path, b"".join([_line(columns), *lines]))
                continue
            contents.mend(columns)
            stack.pop_all()
            return file, contents


def is_table(path: Path) -> bool:
    """Whether a file opens as the table of a sweep does."""
    try:
        with path.open("rb") as file:
            return file.read(200).removeprefix(codecs.BOM_UTF8).startswith(_OPENING)
    except OSError:
        return False


class _Contents:
    """What a file holds, if it is a table that this version can go on with."""

    def __init__(self, file: BinaryIO, path: Path) -> None:
        self._file, self._path = file, path
        self._end = 0  # of the last whole line
        self.columns: list[str] = []
        self.succeeded, self.failed = array("Q"), array("Q")
        for row in self.rows():
            runs = self.failed if row["error"] else self.succeeded
            runs.append(_number(row["run"]))

    def rows(self) -> Iterator[Row]:
        self._file.seek(0)
        header = self._file.readline(2**16)
        if not header.endswith(b"\n") and _OPENING.startswith(header[: len(_OPENING)]):
            if self._file.read(1) or b"\r" in header:
                raise self._refusal("its lines do not end in line feeds")
            return  # it is empty, or was killed while its header was written
        self.columns = _cells(header.removeprefix(codecs.BOM_UTF8))
        self._end = len(header)
        known = all(
            self.columns.count(name) == 1 for name in (*_LEADING, *_TRAILING, *self.columns)
        )
        for number, line in enumerate(self._file, start=2):
            cells = _cells(line)
            row = dict(zip(self.columns, cells, strict=False))
            version = row.get("format_version", "")
            if re.fullmatch(r"[0-9]{1,9}", version) and int(version) > FORMAT_VERSION:
                raise ValueError(
                    f"{self._path}: its format version is {version}, newer than the "
                    f"{FORMAT_VERSION} that this feasvqc writes; upgrade feasvqc"
                )
            if not known:
                break
            fits = len(cells) == len(self.columns) and version == str(FORMAT_VERSION)
            if fits and _RUN.fullmatch(row["run"]):
                yield row
            elif not line.endswith(b"\n"):
                return
            elif line.strip():
                raise self._refusal(f"line {number} is damaged", "delete that line, or choose")
            self._end += len(line)
        if not known:
            raise self._refusal("this is not the table of a sweep")

    def mend(self, columns: list[str]) -> None:
        """Drop a line that was cut short, and leave the file ready for the next row."""
        if self._file.seek(0, os.SEEK_END) > self._end:
            self._file.truncate(self._end)
        self._file.seek(max(0, self._end - 1))
        last = self._file.read()
        if last != b"\n":
            self._file.write(b"\n" if last else _line(columns))
            self._file.flush()
        self.columns = columns

    def _refusal(self, cause: str, advice: str = "choose") -> ValueError:
        return ValueError(f"{self._path}: {cause}; {advice} another output")


def _lock(file: BinaryIO, path: Path) -> bool:
    """Lock the file until it is closed or the process ends. False if it has been replaced."""
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(2**31 - 2)  # past the rows, which others may go on reading
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise ValueError(
            f"{path}: another sweep is writing this table; wait for it, or choose another output"
        ) from None
    return os.path.samestat(os.fstat(file.fileno()), path.stat())


def _with_settings(columns: list[str], settings: list[str]) -> list[str]:
    place = columns.index(_TRAILING[0])
    return [*columns[:place], *(name for name in settings if name not in columns), *columns[place:]]


def _number(run: str) -> int:
    return int(run[1:], 16)


def _holds(numbers: NDArray[np.uint64], run: str) -> bool:
    if not len(numbers):
        return False
    number = np.uint64(_number(run))
    place = numbers.searchsorted(number)
    return bool(place < len(numbers) and numbers[place] == number)


def _cell(value: Json) -> Json:
    """Text on one line, and in no form that a spreadsheet would run."""
    if not isinstance(value, str):
        return value
    return as_text(value if value.isprintable() else printable(value))


def _line(cells: Iterable[Json]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(cells)
    return text.getvalue().encode(errors="surrogateescape")


def _cells(line: bytes) -> list[str]:
    limit = csv.field_size_limit(2**31 - 1)  # a solution can be longer than the default
    try:
        return next(csv.reader([line.decode(errors="surrogateescape")]), [])
    except csv.Error:
        return []
    finally:
        csv.field_size_limit(limit)
