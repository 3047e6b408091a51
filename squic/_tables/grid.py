"""Every cell of a text file or a worksheet as a value and a kind."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache

import numpy as np

from squic._base.types import Indices
from squic._tables.blocks import BlockReader
from squic._tables.reading import Reading
from squic._tables.records import BYTES_PER_CELL, BYTES_PER_ROW, ESCAPED, Records, split, spread
from squic._tables.spelling import settle_truths

_BLOCK_CELLS = 150_000
_MOST_THREADS = 4  # more would only wait for the interpreter's lock


class Grid:
    """Records as a rectangle. Rows are padded or cut to fit, and `widths` remembers their length."""

    def __init__(self, records: Records, decimal: str, reading: Reading) -> None:
        texts, separator = records.texts, records.separator
        self.texts, self.lines, self.unit = texts, np.array(records.lines), records.unit
        self.separator, self.decimal = separator, decimal
        self.row = lru_cache(maxsize=32)(lambda row: split(texts[row], separator))
        # One long title must not widen every row, so the first rows have no say.
        self.width = max(text.count(separator) + 1 for text in spread(texts[len(texts) // 100 :], 200))
        reading.require(sum(map(len, texts)) + len(texts) * (BYTES_PER_ROW + BYTES_PER_CELL * self.width))
        self.values = np.empty((len(texts), self.width))
        self.kinds = np.empty((len(texts), self.width), dtype=np.uint8)
        self.widths = self._fill(reading)
        settle_truths(self.values, self.kinds)
        self.overflows = np.zeros(len(texts), dtype=bool)  # something stands beyond the last column
        for row in np.flatnonzero(self.widths > self.width):
            self.overflows[row] = bool(texts[row].split(separator, self.width)[-1].strip(separator + " "))

    def cell(self, row: int, column: int) -> str:
        cells = self.row(row)
        return cells[column] if column < len(cells) else ""

    def column(self, rows: Sequence[int], column: int) -> list[str]:
        """The cells of a column, in rows that all reach it."""
        mark = self.separator
        if (
            column == 0 and self.widths[rows].min() > 1
        ):  # the usual case, without a copy of the rest of each row
            cells = [self.texts[row][: self.texts[row].index(mark)] for row in rows]
        elif column < self.width // 2:
            cells = [self.texts[row].split(mark, column + 1)[column] for row in rows]
        else:
            from_end = (self.widths[rows] - column).tolist()
            cells = [self.texts[row].rsplit(mark, k)[-k] for row, k in zip(rows, from_end, strict=True)]
        return [cell.replace(ESCAPED, mark) for cell in cells]

    def place(self, row: int) -> str:
        return f"{self.unit} {self.lines[row]}"

    def _fill(self, reading: Reading) -> Indices:
        reader = BlockReader(self.separator, self.decimal, self.width, reading.missing_values)
        # The header would put its whole block on the slow path, so the first block is small.
        step = max(1, _BLOCK_CELLS // self.width)
        starts = [0, *range(step // 16 + 1, len(self.texts), step)]

        def read(start: int, stop: int) -> Indices:
            rows = slice(start, stop)
            return reader.read(self.texts[rows], self.values[rows].ravel(), self.kinds[rows].ravel())

        with ThreadPoolExecutor(min(reading.threads, _MOST_THREADS)) as pool:
            return np.concatenate(list(pool.map(read, starts, [*starts[1:], len(self.texts)])))
