"""The rows of a text file or a worksheet, before anything is known of their meaning."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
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
_END = ord("\n")
_BLOCK_ROWS = 50_000
_MOST_THREADS = 4  # more would only wait for the interpreter's lock
BYTES_PER_CELL = 20  # its value, its kind, masks, and one copy of the value
BYTES_PER_ROW = 110  # its offset, its line, counts of its kinds, and its label


@dataclass
class Records:
    """The rows that are not empty, in one text without quotes. No row or cell is a Python object."""

    text: np.ndarray  # UTF-8, with a line feed after each record
    starts: Indices
    lines: Indices  # where each starts in the file, from 1
    openers: np.ndarray  # the first byte of each
    unit: str  # "line" or "row", for messages
    separator: str
    decimal: str | None = None  # where the format knows it
    may_escape: bool = True  # False if the text is sure to have no ESCAPED
    threads: int = 1

    @classmethod
    def of(cls, rows: Iterable[Iterable[str]], lines: Iterable[int]) -> Records:
        """From the cells of a worksheet."""
        text, starts = bytearray(), []
        for cells in rows:
            starts.append(len(text))
            joined = "\t".join([cell.replace("\t", ESCAPED) for cell in cells])
            text += joined.replace("\n", BROKEN).encode(errors="replace") + b"\n"
        characters, offsets = np.frombuffer(text, dtype=np.uint8), np.array(starts, dtype=np.int64)
        return cls(characters, offsets, np.fromiter(lines, np.int64), characters[offsets], "row", "\t")

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, rows: Any) -> Records:
        """Some of the records, in their order, over the same text."""
        return replace(self, starts=self.starts[rows], lines=self.lines[rows], openers=self.openers[rows])

    def place(self, row: int) -> str:
        return f"{self.unit} {self.lines[row]}"

    def whole(self, row: int) -> str:
        start = int(self.starts[row])
        return self.text[start : _scan.find(self.text, _END, start)].tobytes().decode()

    def cells(self, row: int, most: int = -1) -> list[str]:
        text = self.whole(row)
        cells = text.split(self.separator, most)
        return [cell.replace(ESCAPED, self.separator) for cell in cells] if ESCAPED in text else cells

    def has(self, character: str) -> bool:
        """Whether the text has it anywhere, also outside these records."""
        if character in (ESCAPED, BROKEN) and not self.may_escape:
            return False
        return _scan.find(self.text, ord(character)) >= 0

    def in_blocks(self, step: int, work: Callable[[slice], Any]) -> list[Any]:
        blocks = [slice(start, start + step) for start in range(0, len(self), step)]
        if len(blocks) < 2 or self.threads == 1:
            return list(map(work, blocks))
        with ThreadPoolExecutor(min(self.threads, _MOST_THREADS)) as pool:
            return list(pool.map(work, blocks))

    def labels(self, column: int) -> pd.Index:
        """A column as tidy names, which are empty where a record is too short."""

        def read(rows: slice) -> pa.Array:
            bounds = np.empty((len(starts := self.starts[rows]), 2), dtype=np.int64)
            _scan.locate(self.text, starts, ord(self.separator), column, bounds)
            cells, is_tidy = self.between(bounds)
            if is_tidy:
                return cells
            untidy = matches(cells, "[^ -~]|  ")
            tidied = pa.array(map(tidy, cells.filter(untidy).to_pylist()), cells.type)
            return pc.replace_with_mask(cells, untidy, tidied)

        return pd.Index(pa.chunked_array(self.in_blocks(_BLOCK_ROWS, read), pa.large_string()), dtype=str)

    def between(self, bounds: Indices) -> tuple[pa.Array, bool]:
        """The cells between pairs of offsets, and whether they are all tidy."""
        offsets, characters, is_tidy = _scan.gather(self.text, bounds, ord(self.separator))
        return pa.LargeStringArray.from_buffers(
            len(bounds), *map(pa.py_buffer, (offsets, characters))
        ), is_tidy

    def starting_with(self, prefixes: Sequence[str]) -> Mask:
        """Whatever their case."""
        encoded = tuple(prefix.lower().encode() for prefix in prefixes)
        found = np.zeros(len(self), dtype=bool)
        for opener in {case(prefix)[0] for prefix in encoded for case in (bytes.lower, bytes.upper)}:
            found |= self.openers == opener
        longest = max(map(len, encoded))
        starts = (self.text[start : start + longest].tobytes().lower() for start in self.starts[found])
        found[found] = [start.startswith(encoded) for start in starts]
        return found

    def holding(self, pattern: str) -> Indices:
        """The records in which the regular expression is found."""
        ends = np.append(self.starts, _scan.find(self.text, _END, self.starts[-1]) + 1)
        texts = pa.LargeStringArray.from_buffers(len(self), pa.py_buffer(ends), pa.py_buffer(self.text))
        # What lies between two records was left out, and starts after the first line feed.
        return np.flatnonzero(matches(texts, rf"^[^\n]*?(?:{pattern})"))
