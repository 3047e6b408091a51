"""Matrix Market, also after Windows or a spreadsheet has saved it again."""

import inspect
import io
import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from squic._tables.formats.arrays import BYTES_PER_ENTRY, BYTES_PER_NAME, array_matrix
from squic._tables.matrix import Matrix
from squic._tables.reading import Reading, TableError, blaming
from squic._tables.source import Source
from squic._tables.text.decoding import chunks

_BANNER = re.compile(rb"%%MatrixMarket[^\n]*", re.IGNORECASE)
_COMMENT = re.compile(rb"(?m)^ *%.*")


def recognises(source: Source) -> bool:
    return re.match(rb"[^%\w]*%%MatrixMarket", source.start.replace(b"\0", b""), re.IGNORECASE) is not None


def read(source: Source, reading: Reading) -> Matrix:
    from scipy.io import mminfo, mmread

    pieces = chunks(source, reading)
    start = next(pieces)
    with blaming("Matrix Market file"):
        banner = _BANNER.findall(start)[0]
        # Only a spreadsheet's commas between cells reach the banner. Other commas are decimal marks.
        spaced = bytes.maketrans(b'",;\t|', b"     " if b"," in banner else b" .   ")
        _, _, layout, field, symmetry, *_ = banner.translate(spaced).lower().split()
        if field == b"complex":
            raise TableError("the matrix holds complex numbers, not real ones")
        # SciPy would cut 1.5 to 1 in a file that promises integers.
        head = (
            b"%%MatrixMarket matrix "
            + b" ".join([layout, field.replace(b"integer", b"real"), symmetry])
            + b"\n"
        )
        start = _COMMENT.sub(b"", start[start.index(banner) :].translate(spaced)).lstrip()
        height, width, entries, *_ = mminfo(io.BytesIO(head + start))
        size = BYTES_PER_ENTRY * entries * (1 if symmetry == b"general" else 2)
        reading.require(size + BYTES_PER_NAME * (height + width))
        stream = _Numbers(head, (piece.translate(spaced) for piece in chain([start], pieces, [b"\n"])))
        # SciPy 1.18 warns unless this is given, and 1.14 lacks it.
        as_array = {"spmatrix": False} if "spmatrix" in inspect.signature(mmread).parameters else {}
        try:
            values = mmread(io.BufferedReader(stream), **as_array)
        finally:
            if stream.failure:
                raise stream.failure
        if layout == b"coordinate" and stream.count != 3 + entries * (2 if field == b"pattern" else 3):
            raise ValueError("a line has too many numbers")
    return array_matrix(values, reading)


class _Numbers(io.RawIOBase):
    """The pieces as one file, checked and counted: SciPy ignores whatever follows a number on its line.

    Its threads must not meet an exception, so that is kept for later.
    """

    def __init__(self, head: bytes, pieces: Iterator[bytes]) -> None:
        self._pieces, self._piece, self._last = pieces, io.BytesIO(head), b" "
        self.count = 0
        self.failure: Exception | None = None

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not (size := self._piece.readinto(buffer)):
            try:
                self._piece = io.BytesIO(self._checked(next(self._pieces)))
            except StopIteration:
                break
            except Exception as error:
                self.failure = error
                break
        return size

    def _checked(self, piece: bytes) -> bytes:
        if stray := piece.translate(None, b"0123456789.eE+- \nNnAaIiFf"):
            raise ValueError(f"{stray.decode(errors='replace')[0]!r} stands among its numbers")
        filled = np.frombuffer(self._last + piece, dtype=np.uint8) > ord(" ")
        self.count += int(np.count_nonzero(filled[1:] > filled[:-1]))
        self._last = piece[-1:] or self._last
        return piece
