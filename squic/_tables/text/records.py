"""The rows of a text file or a worksheet, before anything is known of their meaning."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from squic._base.names import tidy
from squic._base.types import Indices, Mask
from squic._tables.cells import matches
from squic._tables.text import _scan

ESCAPED = "\x1f"  # stands for a separator inside a cell
BROKEN = "\r"  # stands for a line end inside a cell
BYTES_PER_CELL = 20  # its value, its kind, masks, and one copy of the value
BYTES_PER_ROW = 140  # its offset, its line, counts of its kinds, and its label


@dataclass
class Records:
    """The rows that are not empty, in one text without quotes. No row or cell is a Python object."""

    text: bytearray  # UTF-8, with a line feed after each record
    starts: Indices
    lines: Indices  # where each starts in the file, from 1
    unit: str  # "line" or "row", for messages
    separator: str
    decimal: str | None = None  # where the format knows it

    @classmethod
    def of(cls, rows: Iterable[Iterable[str]], lines: Iterable[int]) -> Records:
        """From the cells of a worksheet."""
        text, starts = bytearray(), []
        for cells in rows:
            starts.append(len(text))
            joined = "\t".join([cell.replace("\t", ESCAPED) for cell in cells])
            text += joined.replace("\n", BROKEN).encode(errors="replace") + b"\n"
        return cls(text, np.array(starts, dtype=np.int64), np.fromiter(lines, np.int64), "row", "\t")

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, rows: Any) -> Records:
        """Some of the records, in their order, over the same text."""
        return replace(self, starts=self.starts[rows], lines=self.lines[rows])

    def place(self, row: int) -> str:
        return f"{self.unit} {self.lines[row]}"

    def whole(self, row: int) -> str:
        start = int(self.starts[row])
        return self.text[start : self.text.index(b"\n", start)].decode()

    def cells(self, row: int, most: int = -1) -> list[str]:
        text = self.whole(row)
        cells = text.split(self.separator, most)
        return [cell.replace(ESCAPED, self.separator) for cell in cells] if ESCAPED in text else cells

    def column(self, column: int) -> pa.Array:
        """Each record's cell in this column, which is empty where the record is too short."""
        bounds = np.empty((len(self), 2), dtype=np.int64)
        _scan.locate(self.text, self.starts, ord(self.separator), column, bounds)
        return self.between(bounds)

    def labels(self, column: int) -> pd.Index:
        """The column as tidy names."""
        cells = self.column(column)
        characters = np.frombuffer(cells.buffers()[2], dtype=np.int8)  # beyond ASCII they are negative
        spaces = characters == ord(" ")
        if characters.min(initial=127) < ord(" ") or (spaces[1:] & spaces[:-1]).any():
            untidy = matches(cells, "[^ -~]|  ")
            tidied = pa.array(map(tidy, cells.filter(untidy).to_pylist()), cells.type)
            cells = pc.replace_with_mask(cells, untidy, tidied)
        return pd.Index(cells, dtype=str)

    def between(self, bounds: Indices) -> pa.Array:
        """The cells between ascending pairs of offsets."""
        buffers = [None, pa.py_buffer(bounds), pa.py_buffer(self.text)]
        cells_and_gaps = pa.Array.from_buffers(pa.large_string(), max(bounds.size - 1, 0), buffers)
        cells = cells_and_gaps.take(np.arange(0, bounds.size, 2))
        if (np.frombuffer(cells.buffers()[2], dtype=np.uint8) == ord(ESCAPED)).any():
            return pc.replace_substring(cells, ESCAPED, self.separator)
        return cells

    def starting_with(self, prefixes: Sequence[str]) -> Mask:
        """Whatever their case."""
        encoded = tuple(prefix.lower().encode() for prefix in prefixes)
        opens = np.zeros(256, dtype=bool)
        opens[[case(prefix)[0] for prefix in encoded for case in (bytes.lower, bytes.upper)]] = True
        found = opens[np.frombuffer(self.text, dtype=np.uint8)[self.starts]]
        longest = max(map(len, encoded))
        found[found] = [self.text[k : k + longest].lower().startswith(encoded) for k in self.starts[found]]
        return found

    def holding(self, pattern: str) -> Indices:
        """The records in which the regular expression is found."""
        ends = np.append(self.starts, self.text.index(b"\n", self.starts[-1]) + 1)
        texts = pa.LargeStringArray.from_buffers(len(self), pa.py_buffer(ends), pa.py_buffer(self.text))
        # What lies between two records was left out, and starts after the first line feed.
        return np.flatnonzero(matches(texts, rf"^[^\n]*?(?:{pattern})"))
