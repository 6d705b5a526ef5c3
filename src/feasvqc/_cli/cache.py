"""Keeping JAX's compiled code between runs of the command. The library itself keeps none."""

import contextlib
import os
import sys
import warnings
from pathlib import Path

import platformdirs

_MOST_BYTES = 200 * 2**20  # the code of a dozen of the largest shapes
_ENTRIES = "jit_*-cache"  # JAX's names; nothing else in the folder is ever deleted
# JAX tells of a failure by a warning alone, and never writes over an entry that it cannot read.
# The warning has no class of its own, so it is known by the module that gives it.
_WARNER = "jax._src.compiler"
_folder: Path | None = None  # once it is in use. A folder that the user gave to JAX is left alone


def keep_compiled_code() -> None:
    """Point JAX at the user's cache folder, before it is imported. Any failure only costs time."""
    global _folder
    chosen = os.environ.get("FEASVQC_CACHE_DIR")
    if chosen == "" or "JAX_COMPILATION_CACHE_DIR" in os.environ:
        return
    warnings.filterwarnings("always", module=_WARNER)
    with contextlib.suppress(OSError, RuntimeError):  # the latter if there is no home folder
        folder = Path(chosen or platformdirs.user_cache_path("feasvqc", appauthor=False))
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not _is_private(folder):
            return
        _folder = folder.absolute()
        os.environ["JAX_COMPILATION_CACHE_DIR"] = os.fspath(_folder)
        os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0.05")
        _trim(folder)


def clear_if_damaged(warning_file: str) -> bool:
    """Whether a warning from this file is the cache's. Its entries then go, to be written anew."""
    if _folder is None or warning_file != getattr(sys.modules.get(_WARNER), "__file__", None):
        return False
    with contextlib.suppress(OSError):
        for path in _folder.glob(_ENTRIES):
            path.unlink(missing_ok=True)
    return True


def _is_private(folder: Path) -> bool:
    """Its files are run as code, so nobody else may have put them there."""
    if not hasattr(os, "getuid"):
        return True
    status = folder.stat()
    return status.st_uid in (os.getuid(), 0) and not status.st_mode & 0o002


def _trim(folder: Path) -> None:
    """Delete the oldest entries beyond the size limit, and those that a full disk left empty."""
    statuses = {path: path.stat() for path in folder.glob(_ENTRIES)}
    total = 0
    for path in sorted(statuses, key=lambda path: -statuses[path].st_mtime):
        total += statuses[path].st_size
        if total > _MOST_BYTES or not statuses[path].st_size:
            path.unlink(missing_ok=True)
