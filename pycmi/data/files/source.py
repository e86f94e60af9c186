"""The bytes of a file, unpacked within the limit on size."""

import bz2
import gzip
import io
import lzma
import os
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from pycmi.data import limits
from pycmi.data.names import listing
from pycmi.exceptions import DataError

Source = str | os.PathLike[str] | IO[Any]

_CHUNK = 1 << 24
_COMPRESSIONS: dict[tuple[bytes, ...], Callable[[IO[bytes]], Any]] = {
    (b"\x1f\x8b",): gzip.open,
    (b"\xfd7zXZ\x00",): lzma.open,
    tuple(b"BZh%d1AY" % level for level in range(1, 10)): bz2.open,
}


def content_of(source: Source) -> tuple[bytes, Path | None]:
    """Read a file, which is recognised by its content and never by its name.

    The path comes back too if it is a plain file, from which the same bytes can be read again.
    """
    plain = None
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        check_bytes(path.stat().st_size)
        real = path.resolve()
        plain = real if real.is_file() and not real.is_relative_to("/dev") else None
        with path.open("rb") as file:
            content = file.read() if plain else _read(file)
    else:
        content = _read(source)
    with damage_in("compressed file"):
        unpacked = _unpacked(content)
    return unpacked, plain if unpacked is content else None


@contextmanager
def damage_in(kind: str) -> Iterator[None]:
    """Blame the file for whatever a library raises on it, which may be of any class."""
    try:
        yield
    except (DataError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in Rust is no Exception.
        cause = str(error) or type(error).__name__
        raise DataError(f"The {kind} is damaged or locked: {cause}") from error


def check_bytes(size: int) -> None:
    """Refuse content that is too large to hold."""
    if size > limits.MAX_FILE_BYTES:
        raise DataError(
            f"The file holds more than {limits.MAX_FILE_BYTES / 1024**3:g} GiB uncompressed, "
            "which is the limit. Keep only the columns that may matter, or a sample of the rows."
        )


def _read(file: IO[Any]) -> bytes:
    content = io.BytesIO()
    while chunk := file.read(_CHUNK):
        content.write(chunk.encode() if isinstance(chunk, str) else chunk)
        check_bytes(content.tell())
    return content.getvalue()


def _unpacked(content: bytes) -> bytes:
    if content.startswith(b"PK\x03\x04"):
        return _unzipped(content)
    for signatures, opener in _COMPRESSIONS.items():
        if content.startswith(signatures):
            # Measured first, so that a small file cannot fill the memory.
            with opener(io.BytesIO(content)) as file:
                while file.read(_CHUNK):
                    check_bytes(file.tell())
            with opener(io.BytesIO(content)) as file:
                return _read(file)
    return content


def _unzipped(content: bytes) -> bytes:
    """Return the one file of an archive, or the archive itself if it is a workbook."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_bytes(sum(member.file_size for member in archive.infolist()))
        names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
        if "[Content_Types].xml" in names or "content.xml" in names:
            return content
        if "information.npy" in names:
            raise DataError("This is a saved fit, not a table. Use pycmi show, or pycmi.load.")
        if len(names) != 1:
            raise DataError(f"The zip archive must hold one table, but holds {listing(names)}.")
        return archive.read(names[0])
