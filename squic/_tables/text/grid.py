"""Every cell of a text file or a worksheet as a value and a kind."""

from functools import lru_cache, partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from squic._tables.cells import NUMBER, TEXT, WORDS, parse, settle_truths, spread
from squic._tables.reading import Reading
from squic._tables.text import _scan
from squic._tables.text.decimal_mark import find_decimal
from squic._tables.text.records import BYTES_PER_CELL, BYTES_PER_ROW, ESCAPED, Records

_BLOCK_CELLS = 250_000
_NARROW = 32  # NumPy is slow along short rows, so up to this width a grid is stored by columns
_LONG = 5  # the scanner's kind for a plain number that it leaves to Arrow


class Grid:
    """Records as a rectangle. Rows are padded or cut to fit, and `widths` remembers their length."""

    def __init__(self, records: Records, reading: Reading) -> None:
        self.records, self.height = records, len(records)
        self.lines, self.unit, self.place = records.lines, records.unit, records.place
        self.decimal = records.decimal or find_decimal(records, reading)
        self.row = lru_cache(maxsize=32)(records.cells)
        # One long title must not widen every row, so the first rows have no say, but in a triangle.
        sample = spread(range(0 if reading.covariance else self.height // 100, self.height), 200)
        sample += range(min(self.height, 5) * reading.covariance)
        self.width = max(records.whole(row).count(records.separator) + 1 for row in sample)
        reading.require(len(records.text) + self.height * (BYTES_PER_ROW + BYTES_PER_CELL * self.width))
        narrow = self.width <= _NARROW
        self.values = np.empty((self.height, self.width), order="F" if narrow else "C")
        self.kinds = np.empty_like(self.values, dtype=np.uint8)
        self.widths = np.empty(self.height, dtype=np.int32)
        self._fill(reading)
        settle_truths(self.values, self.kinds)
        self.overflows = np.zeros(self.height, dtype=bool)  # something stands beyond the last column
        for row in np.flatnonzero(self.widths > self.width).tolist():
            self.overflows[row] = bool(records.cells(row, self.width)[-1].strip(records.separator + " "))

    def cell(self, row: int, column: int) -> str:
        cells = self.row(row)
        return cells[column] if column < len(cells) else ""

    def _fill(self, reading: Reading) -> None:
        opens_word = np.zeros(256, dtype=np.uint8)
        opens_word[[word.encode()[0] for word in (*WORDS, *reading.missing_values) if word]] = 1
        self.records.in_blocks(
            max(1, _BLOCK_CELLS // self.width), partial(self._fill_rows, opens_word, reading)
        )

    def _fill_rows(self, opens_word: np.ndarray, reading: Reading, rows: slice) -> None:
        """The scanner converts most plain numbers, Arrow the others, and `parse` what is left."""
        records, values, kinds = self.records, self.values[rows], self.kinds[rows]
        pending, bounds = np.empty(values.size, dtype=np.int64), np.empty((values.size, 2), dtype=np.int64)
        marks = ord(records.separator), ord(self.decimal.replace(records.separator, ESCAPED))
        results = values, kinds, self.widths[rows], pending, bounds
        count = _scan.convert(records.text, records.starts[rows], *marks, opens_word, *results)
        row, column = np.divmod(pending[:count], self.width)
        long = kinds[row, column] == _LONG
        if long.any():
            cells, places = records.between(bounds[:count][long])[0], (row[long], column[long])
            cells = pc.replace_substring(cells, ",", ".") if self.decimal == "," else cells
            numbers = cells.cast(pa.float64()).to_numpy()
            finite = np.isfinite(numbers)
            values[places], kinds[places] = np.where(finite, numbers, np.nan), np.where(finite, NUMBER, TEXT)
        if not long.all():
            cells, places = records.between(bounds[:count][~long])[0], (row[~long], column[~long])
            values[places], kinds[places] = parse(cells, self.decimal, reading.missing_values)
