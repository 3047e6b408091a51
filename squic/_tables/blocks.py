"""Converting a block of records to numbers, without a Python object for each cell.

Most cells are plain numbers, which Arrow converts far faster than a pattern can check them. Only the rest go
through `spelling.parse`.
"""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from squic._base.types import Floats, Indices, Mask
from squic._tables.records import ESCAPED
from squic._tables.spelling import NUMBER, TEXT, is_plain, parse

_SWAP_MARKS = bytes.maketrans(b",.", b".,")


class BlockReader:
    def __init__(self, separator: str, decimal: str, width: int, gap_words: Sequence[str]) -> None:
        self._separator, self._decimal, self._width, self._gap_words = separator, decimal, width, gap_words

    def read(self, texts: list[str], values: Floats, kinds: np.ndarray) -> Indices:
        """Fill the flat arrays `values` and `kinds`. Return how many cells each record had."""
        cells, widths = self._split(texts)
        if (widths != self._width).any():
            cells, _ = self._split([self._padded(*pair) for pair in zip(texts, widths.tolist(), strict=True)])
        values[:], plain = self._convert_plain(cells)
        kinds[:] = NUMBER
        if (rest := np.flatnonzero(~plain)).size:
            values[rest], kinds[rest] = parse(
                self._as_written(cells.take(rest)), self._decimal, self._gap_words
            )
        if (infinite := np.isinf(values)).any():
            values[infinite], kinds[infinite] = np.nan, TEXT
        return widths

    def _split(self, texts: list[str]) -> tuple[pa.Array, Indices]:
        """The cells, trimmed and with a decimal point, and their number in each record."""
        mark = self._separator.encode()
        encoded = [text.encode() for text in texts]
        data = mark.join([b"", *encoded, b""])
        marks = np.flatnonzero(np.frombuffer(data, dtype=np.uint8) == mark[0])
        record_ends = np.cumsum([0, *(len(text) + 1 for text in encoded)])
        widths = np.diff(np.searchsorted(marks, record_ends))
        marks -= np.arange(len(marks))  # where the cells start once the separators are gone
        data = data.translate(_SWAP_MARKS if self._decimal == "," else None, mark)
        cells = pa.LargeStringArray.from_buffers(len(marks) - 1, pa.py_buffer(marks), pa.py_buffer(data))
        return pc.ascii_trim_whitespace(cells) if b" " in data else cells, widths

    def _padded(self, text: str, width: int) -> str:
        if width <= self._width:
            return text + self._separator * (self._width - width)
        return self._separator.join(text.split(self._separator, self._width)[:-1])

    def _convert_plain(self, cells: pa.Array) -> tuple[Floats, Mask]:
        """Convert the cells that are plain numbers, and say which those were."""
        plain = _ends_in_digit(cells)
        # Columns of dates and names end in digits too. The last record shows which those are.
        awkward = plain[-self._width :] & ~is_plain(cells[-self._width :])
        plain.reshape(-1, self._width)[:, awkward] = False
        try:
            return _convert(cells, plain), plain
        except pa.ArrowInvalid:
            plain = is_plain(cells)
            return _convert(cells, plain), plain

    def _as_written(self, cells: pa.Array) -> pa.Array:
        if self._decimal == ",":
            _, offsets, data = cells.buffers()
            swapped = pa.py_buffer(bytes(data).translate(_SWAP_MARKS))
            cells = pa.LargeStringArray.from_buffers(len(cells), offsets, swapped)
        return pc.replace_substring(cells, ESCAPED, self._separator)


def _convert(cells: pa.Array, chosen: Mask) -> Floats:
    """The values of the chosen cells. Arrow passes over the others as nulls, and leaves anything there."""
    validity = pa.py_buffer(np.packbits(chosen, bitorder="little"))
    masked = pa.Array.from_buffers(cells.type, len(cells), [validity, *cells.buffers()[1:]])
    return np.frombuffer(masked.cast(pa.float64()).buffers()[1], dtype=float, count=len(cells))


def _ends_in_digit(cells: pa.Array) -> Mask:
    _, offsets, data = cells.buffers()
    if not data:
        return np.zeros(len(cells), dtype=bool)
    ends = np.frombuffer(offsets, dtype=np.int64, count=len(cells) + 1)
    last = np.frombuffer(data, dtype=np.uint8).take(ends[1:] - 1, mode="clip")
    return (last >= ord("0")) & (last <= ord("9")) & (ends[1:] > ends[:-1])
