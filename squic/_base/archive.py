"""Named arrays in one `.npz` file, under a kind and a format version. docs/files.md describes the format."""

import json
import os
import zipfile
import zlib
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np

from squic._base.atomic import replacing
from squic._base.memory import require_memory, resolve_memory_limit
from squic._base.npz import read_member
from squic._base.version import __version__

Saved = TypeVar("Saved")

VERSION = 2

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ArithmeticError, AttributeError)


class Contents(NamedTuple):
    details: dict[str, Any]  # in JSON's types
    arrays: dict[str, Any]

    def __or__(self, other: "Contents") -> "Contents":
        return Contents(self.details | other.details, self.arrays | other.arrays)


def write_archive(path: str | os.PathLike[str], kind: str, contents: Contents) -> None:
    """Write to exactly `path`, replacing any file there atomically."""
    details = json.dumps({"written_by": f"squic {__version__}"} | contents.details).encode()
    head: dict[str, Any] = {
        "format": kind,
        "format_version": VERSION,
        "details": np.frombuffer(details, dtype=np.uint8),
    }
    with replacing(path) as file:
        np.savez_compressed(file, **head | contents.arrays)


def read_archive(path: str | os.PathLike[str], kinds: Mapping[str, Callable[[Contents], Saved]]) -> Saved:
    """What the function for the file's kind makes of its contents. An error in there counts as damage."""
    name = os.fspath(path)
    with open(path, "rb") as file:
        if file.read(2) != b"PK":
            cause = "it is not an .npz file" if file.tell() else "it is empty"
            raise ValueError(f"{name} is not a saved squic fit: {cause}")
        try:
            with zipfile.ZipFile(file) as archive:
                if (refusal := _refusal(archive, kinds)) is None:
                    arrays = _read_all(archive, name)
                    details = json.loads(arrays["details"].tobytes())
                    return kinds[str(arrays["format"])](Contents(details, arrays))
        except KeyError as error:
            raise ValueError(f"{name} is damaged: it lacks {error}") from None
        except (*_DAMAGE, ValueError, TypeError, IndexError) as error:
            raise ValueError(f"{name} is truncated or damaged: {error}") from None
    raise ValueError(f"{name} {refusal}")


def _refusal(archive: zipfile.ZipFile, kinds: Mapping[str, object]) -> str | None:
    """Why a sound archive is not for this version of squic, if it is not."""
    marked = {"format.npy", "format_version.npy"} <= set(archive.namelist())
    if not marked or not (kind := str(read_member(archive, "format"))).startswith("squic."):
        return "is not a saved squic fit. For a file of data, use squic.read_table"
    version = int(read_member(archive, "format_version").item())
    if version < 1:
        raise ValueError(f"there is no format version {version}")
    if version > VERSION:
        return (
            f"has the newer format version {version}, "
            f"but squic {__version__} reads up to version {VERSION}: upgrade squic"
        )
    return None if kind in kinds else f"is not a saved squic fit, but a {kind!r}"


def _read_all(archive: zipfile.ZipFile, name: str) -> dict[str, np.ndarray]:
    size = sum(member.file_size for member in archive.infolist())
    require_memory(2 * size, resolve_memory_limit(None), f"Loading {name}")
    keys = [member.removesuffix(".npy") for member in archive.namelist() if member.endswith(".npy")]
    return {key: read_member(archive, key) for key in keys}
