"""Writing files whole or not at all."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Replace the file in one step, so that a failure leaves any earlier one as it was."""
    data = content.encode() if isinstance(content, str) else content
    if _is_stream(Path(path)):
        Path(path).write_bytes(data)
        return
    with _draft_of(path) as (draft, target):
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise now what `write_atomically` would raise later, as far as that can be known."""
    if not _is_stream(Path(path)):
        with _draft_of(path):
            pass


def _is_stream(path: Path) -> bool:
    """A pipe or a device, such as /dev/stdout, is written to and never replaced."""
    return path.is_fifo() or path.is_char_device()


@contextmanager
def _draft_of(path: str | os.PathLike[str]) -> Iterator[tuple[Path, Path]]:
    """An empty file with the owner and permissions of the one that it is to replace; and that."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".feasvqc-{secrets.token_hex(8)}.tmp")
    try:
        earlier = target.stat() if target.exists() else None
        if earlier and not (earlier.st_mode & 0o222 and os.access(target, os.W_OK)):
            raise PermissionError(errno.EACCES, "this file is read-only")
        draft.touch(0o600 if earlier else 0o666, exist_ok=False)
        if earlier and hasattr(os, "chown"):
            with suppress(OSError):  # only root may give a file away
                os.chown(draft, -1, earlier.st_gid)
                os.chown(draft, earlier.st_uid, -1)
            with suppress(OSError):  # some file systems have no permissions
                shutil.copymode(target, draft)
        yield draft, target
    except OSError as error:
        raise type(error)(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        if os.path.lexists(draft):
            draft.unlink()
