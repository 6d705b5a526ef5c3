"""Reading a whole file, which may be packed with gzip, bzip2 or xz."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable
from pathlib import Path

_CHUNK = 2**22  # bytes, by which a limit can be passed before that is noticed
_PACKED_SUFFIXES = (".gz", ".bz2", ".xz")
_FORMATS: dict[str, tuple[bytes, Callable[[io.BytesIO], io.BufferedIOBase]]] = {
    "gzip": (rb"\x1f\x8b", lambda source: gzip.GzipFile(fileobj=source)),
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.BZ2File),
    "xz": (rb"\xfd7zXZ\x00", lzma.LZMAFile),
}


def plain_suffix(path: Path) -> str:
    """The extension in lower case, without that of the packing: ``.lp`` for ``model.lp.gz``."""
    packed = path.suffix.lower() in _PACKED_SUFFIXES
    return Path(path.stem if packed else path).suffix.lower()


def read_unpacked(path: Path, limit: int) -> bytes:
    """The file's bytes, unpacked if they start as packed data does. Neither may pass ``limit``."""
    if (size := path.stat().st_size) > limit:
        raise ValueError(f"too large: {size:,} bytes; the limit is {limit:,}")
    with path.open("rb") as file:  # a pipe does not tell its size
        data = _read_within(file, limit, "bytes or more")
    for name, (signature, unpacker) in _FORMATS.items():
        if re.match(signature, data):
            try:
                with unpacker(io.BytesIO(data)) as stream:
                    return _read_within(stream, limit, "bytes or more once unpacked")
            except (OSError, EOFError, zlib.error, lzma.LZMAError):
                raise ValueError(f"the {name} data is damaged or cut short") from None
    return data


def _read_within(stream: io.BufferedIOBase, limit: int, what: str) -> bytes:
    chunks, size = [], 0
    while chunk := stream.read(_CHUNK):
        chunks.append(chunk)
        size += len(chunk)
        if size > limit:
            raise ValueError(f"too large: {size:,} {what}; the limit is {limit:,}")
    return b"".join(chunks)
