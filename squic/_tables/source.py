"""A file as the readers get it: opened, unpacked, and with its first bytes at hand."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from squic._base.names import listed, quoted
from squic._tables.reading import Reading, TableError

_PACKERS: dict[bytes, Any] = {rb"\x1f\x8b": gzip.open, rb"BZh\d1AY&": bz2.open, rb"\xfd7zXZ": lzma.open}
_ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")
_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml"}
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, OSError)


@dataclass
class Source:
    path: Path
    stream: IO[bytes]  # the content, unpacked
    start: bytes  # its first kilobyte
    members: list[str]  # of a zip archive that is a format in itself
    file: IO[bytes]  # what `stream` unpacks, or `stream`
    size: int  # of `file`

    @property
    def is_plain_file(self) -> bool:
        return self.stream is self.file and not isinstance(self.file, io.BytesIO)

    @property
    def is_workbook(self) -> bool:
        return not _WORKBOOK_PARTS.isdisjoint(self.members) or self.start.startswith(b"\xd0\xcf\x11\xe0")

    @property
    def is_npz(self) -> bool:
        return bool(self.members) and all(name.endswith(".npy") for name in self.members)

    def share_read(self) -> float:
        return min(1.0, self.file.tell() / self.size)

    def seekable(self, reading: Reading) -> IO[bytes]:
        """The content, for a reader that jumps about in it."""
        return self.file if self.stream is self.file else _spool(self.stream, reading)


@contextmanager
def open_source(path: Path, reading: Reading) -> Iterator[Source]:
    """Damage to the packing becomes a TableError, whenever it shows."""
    with ExitStack() as stack:
        opened = stack.enter_context(open(path, "rb"))
        file = opened if opened.seekable() else _spool(opened, reading)
        size = file.seek(0, os.SEEK_END)
        source = Source(path, file, _start_of(file), [], file, size)
        try:
            if source.start.startswith(_ZIP_MARKS):
                _look_into(stack.enter_context(zipfile.ZipFile(file)), source)
            elif unpack := next((f for mark, f in _PACKERS.items() if re.match(mark, source.start)), None):
                source.stream = unpack(file)
            source.start = _start_of(stack.enter_context(source.stream))
            yield source
        except _DAMAGE as error:
            if getattr(error, "errno", None):
                raise
            raise TableError(f"the file is truncated or damaged: {error}") from None


def _look_into(archive: zipfile.ZipFile, source: Source) -> None:
    if any(member.flag_bits & 1 for member in archive.infolist()):
        raise TableError("the archive is protected by a password: unpack it first")
    names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
    source.members = names
    if source.is_workbook or source.is_npz:
        return
    if len(names) != 1:
        raise TableError(f"the archive must hold one table, but has {listed(map(quoted, names)) or 'none'}")
    try:
        source.stream, source.members = archive.open(names[0]), []
    except NotImplementedError as error:
        raise TableError(f"the archive cannot be read ({error}): unpack it first") from None


def _start_of(stream: IO[bytes]) -> bytes:
    stream.seek(0)
    start = stream.read(1024)
    stream.seek(0)
    return start


def _spool(stream: IO[bytes], reading: Reading) -> IO[bytes]:
    content = io.BytesIO()
    while chunk := stream.read(1 << 20):
        content.write(chunk)
        reading.require(2 * content.tell())
    content.seek(0)
    return content
