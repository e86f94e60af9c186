"""The container of saved results and checkpoints: a zip of one JSON header and .npy arrays."""

import hashlib
import io
import json
import os
import secrets
import shutil
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from pycmi.exceptions import DataError
from pycmi.mixture import Arrays

FilePath = str | os.PathLike[str]
Header = dict[str, Any]

_HEADER = "header.json"


@dataclass(frozen=True)
class Format:
    """One kind of archive, and the newest version of it that this package knows."""

    name: str
    version: int

    def write(self, target: FilePath | BinaryIO, header: Header, arrays: Arrays) -> None:
        """Write an archive. A path holds its old content until the new is whole."""
        if isinstance(target, str | os.PathLike):
            with replacing(Path(target)) as file:
                return self.write(file, header, arrays)
        header = {"format": self.name, "version": self.version, **header}
        header["sha256"] = digest(header, arrays)
        with zipfile.ZipFile(target, "w") as archive:
            archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header, indent=1))
            for name, array in arrays.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, array, allow_pickle=False)

    @contextmanager
    def read(self, source: FilePath | BinaryIO | bytes) -> Iterator[tuple[Header, Arrays]]:
        """Provide an archive's content. What the block then finds wrong counts as damage too."""
        file: BinaryIO
        if isinstance(source, str | os.PathLike):
            label, file = repr(os.fspath(source)), Path(source).expanduser().open("rb")
        else:
            content = source.read() if hasattr(source, "read") else source
            label, file = "The input", io.BytesIO(content)
        try:
            with file:
                header, arrays = self._unpack(file, label)
            yield header, arrays
        except DataError:
            raise
        except Exception as error:
            # zipfile, json and NumPy raise a dozen classes between them on a damaged file.
            raise DataError(
                f"{label} is incomplete, damaged or altered ({type(error).__name__}: {error}). "
                "Copy it again, or repeat the fit."
            ) from error

    def _unpack(self, file: BinaryIO, label: str) -> tuple[Header, Arrays]:
        foreign = DataError(f"{label} is not a {self.name} file.")
        if file.read(2) != b"PK":
            raise foreign
        with zipfile.ZipFile(file) as archive:
            if _HEADER not in archive.namelist():
                raise foreign
            if any(member.compress_type != zipfile.ZIP_STORED for member in archive.infolist()):
                raise ValueError("it has been compressed")
            header = json.loads(archive.read(_HEADER))
            if header.get("format") != self.name:
                raise foreign
            if header["version"] > self.version:
                raise DataError(
                    f"{label} has format version {header['version']}, and this pycmi reads up to "
                    f"version {self.version}. Upgrade pycmi to open it."
                )
            names = [name for name in archive.namelist() if name != _HEADER]
            arrays = {name.removesuffix(".npy"): _read_array(archive, name) for name in names}
        if header.pop("sha256") != digest(header, arrays):
            raise ValueError("its content does not match its checksum")
        return header, arrays


def digest(header: Header, arrays: Arrays) -> str:
    """Return the SHA-256 of a header and its arrays."""
    layout = {name: [array.dtype.str, array.shape] for name, array in arrays.items()}
    hashed = hashlib.sha256(json.dumps([header, layout], sort_keys=True).encode())
    for name in sorted(arrays):
        hashed.update(np.ascontiguousarray(arrays[name]).reshape(-1).view(np.uint8).data)
    return hashed.hexdigest()


def nest(folder: str, arrays: Arrays) -> Arrays:
    """Put arrays in a folder of an archive."""
    return {f"{folder}/{name}": array for name, array in arrays.items()}


def unnest(folder: str, arrays: Arrays) -> Arrays:
    """Take the arrays out of a folder of an archive."""
    prefix = f"{folder}/"
    return {name.removeprefix(prefix): a for name, a in arrays.items() if name.startswith(prefix)}


def _read_array(archive: zipfile.ZipFile, name: str) -> Any:
    with archive.open(name) as member:
        array = np.lib.format.read_array(member, allow_pickle=False)
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} is not numeric")
    return np.asarray(array, order="C")


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Provide a file that takes the place of ``path`` once it is safely on the disk."""
    final = path.expanduser().resolve()
    if final.exists() and not final.is_file():
        raise OSError(f"Cannot write {str(path)!r}: it exists and is not an ordinary file.")
    partial = final.with_name(f"{final.name}.{secrets.token_hex(4)}.partial")
    try:
        with partial.open("xb") as file:
            if final.exists():
                shutil.copymode(final, partial)
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(final)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        partial.unlink(missing_ok=True)
