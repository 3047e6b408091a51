"""Telling a file's format by its first bytes, whatever its name."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from typing import IO, Any

from squic._base.names import listed, quoted
from squic._tables.arrays import read_npy, read_npz
from squic._tables.body import Body
from squic._tables.decimal_mark import find_decimal
from squic._tables.frames import read_parquet
from squic._tables.grid import Grid
from squic._tables.layout import find_body
from squic._tables.matrix import Matrix
from squic._tables.reading import Reading, TableError
from squic._tables.separators import split_lines
from squic._tables.text import read_lines
from squic._tables.workbook import read_workbook

_PACKERS: dict[bytes, Any] = {rb"\x1f\x8b": gzip.open, rb"BZh\d1AY&": bz2.open, rb"\xfd7zXZ": lzma.open}
_NOT_READ = {
    b"\x89HDF": "in HDF5 format",
    b"ARROW1": "in Feather format",
    b"\x28\xb5\x2f\xfd": "packed with zstd",
}
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, gzip.BadGzipFile)


def read_file(path: str | os.PathLike[str], reading: Reading) -> Body | Matrix:
    with open(path, "rb") as opened:
        file = opened if opened.seekable() else _spool(opened, reading)
        size = file.seek(0, os.SEEK_END)
        file.seek(0)
        start = file.read(8)
        file.seek(0)
        if start.startswith(b"\x93NUMPY"):
            return read_npy(path if file is opened else None, file, reading)
        if re.match(rb"PAR1[\x15-\x1f]", start):  # a header of text may start with the gene PAR1
            return read_parquet(file, reading)
        if start.startswith(b"\xd0\xcf\x11\xe0"):
            return find_body(Grid(*read_workbook(file, reading), reading), reading)
        for magic, kind in _NOT_READ.items():
            if start.startswith(magic):
                raise TableError(f"the file is {kind}, which squic does not read: save it as xlsx or CSV")
        try:
            if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                return _read_zip(file, size, reading)
            unpack = next((unpack for magic, unpack in _PACKERS.items() if re.match(magic, start)), None)
            return _read_text(file if unpack is None else unpack(file), file, size, reading)
        except (*_DAMAGE, OSError) as error:
            if getattr(error, "errno", None):
                raise
            raise TableError(f"the file is truncated or damaged: {error}") from None


def _spool(pipe: IO[bytes], reading: Reading) -> IO[bytes]:
    content = io.BytesIO()
    while chunk := pipe.read(1 << 20):
        content.write(chunk)
        reading.require(2 * content.tell())
    return content


def _read_zip(file: IO[bytes], size: int, reading: Reading) -> Body | Matrix:
    with zipfile.ZipFile(file) as archive:
        names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
        if any(member.flag_bits & 1 for member in archive.infolist()):
            raise TableError("the archive is protected by a password: unpack it first")
        if "[Content_Types].xml" in names or "content.xml" in names:
            return find_body(Grid(*read_workbook(file, reading), reading), reading)
        if names and all(name.endswith(".npy") for name in names):
            return read_npz(archive, reading)
        if len(names) != 1:
            raise TableError(
                f"the archive must hold one table, but has {listed(map(quoted, names)) or 'none'}"
            )
        try:
            member = archive.open(names[0])
        except NotImplementedError as error:
            raise TableError(f"the archive cannot be read ({error}): unpack it first") from None
        return _read_text(member, file, size, reading)


def _read_text(stream: IO[bytes], file: IO[bytes], size: int, reading: Reading) -> Body:
    records = split_lines(read_lines(stream, file, size, reading), reading)
    if not records.texts:
        raise TableError("the file is empty")
    return find_body(Grid(records, find_decimal(records, reading), reading), reading)
