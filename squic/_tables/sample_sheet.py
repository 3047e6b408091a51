"""A second file that describes the samples, a row for each. Unlike a table of data, it may be all text."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from squic._base.messages import Message, message_of
from squic._base.names import quoted, tidy
from squic._tables.columns.body import Body, as_detail
from squic._tables.formats.known import read_as_stored
from squic._tables.reading import Reading, TableError
from squic._tables.text.decimal_mark import find_decimal
from squic._tables.text.records import Records
from squic._tables.text.rows import COMMENT_STARTS


class SampleSheet:
    def __init__(self, path: Path, memory_limit: Any) -> None:
        self._path, reading = path, Reading(memory_limit=memory_limit)
        try:
            self._table = table = read_as_stored(path, reading)
            if isinstance(table, Body):
                self.names = [table.given_name(k) for k in range(table.values.shape[1])]
                self._cells = [table.column(k).astype(str) for k in range(len(self.names))]
            elif isinstance(table, Records):
                self._read_records(table, reading)
            else:
                raise TableError("a file of covariates needs named columns, but this holds a matrix")
        except TableError as error:
            raise TableError(Message("{0}: {1}", path, message_of(error))) from None

    def _read_records(self, records: Records, reading: Reading) -> None:
        records = records[~records.starting_with(COMMENT_STARTS)]
        filled = [sum(map(bool, records.cells(row))) for row in range(min(len(records), 30))]
        header = next((row for row, size in enumerate(filled) if size >= max(max(filled) - 1, 2)), 0)
        if len(records) < header + 2:
            raise TableError("a file of covariates needs a header, and a row for each sample")
        rows = records[header + 1 :]
        self.names = [tidy(cell) for cell in records.cells(header)]
        if len(rows.cells(0)) == len(self.names) + 1 and rows.cells(0)[-1].strip():
            self.names.insert(0, "")  # R writes no name above its row names
        self._cells = [rows.labels(k) for k in range(len(self.names))]
        self._decimal = rows.decimal or find_decimal(rows, reading)

    def about(self, samples: pd.Index, notes: list[str]) -> dict[str, Any]:
        """Every named column but the labels, as numbers or categories, in the order of `samples`."""
        label, rows = self._rows_of(samples, notes)
        return {name: self._detail(k, rows) for k, name in enumerate(self.names) if name and k != label}

    def _detail(self, column: int, rows: np.ndarray) -> Any:
        if isinstance(self._table, Body):
            return self._table.detail(column)[rows]
        return as_detail(self._cells[column][rows].tolist(), self._decimal)

    def _rows_of(self, samples: pd.Index, notes: list[str]) -> tuple[int | None, np.ndarray]:
        """The column that holds the samples' labels, and the row of each sample."""
        height = len(self._cells[0])
        if isinstance(samples, pd.RangeIndex):
            if height != len(samples):
                raise TableError(
                    f"{self._path} has {height:,} rows, but the data has {len(samples):,} samples"
                )
            notes.append(f"the samples have no labels, so the rows of {self._path} were taken in their order")
            return None, np.arange(height)
        labels = samples.astype(str)
        label = max(range(len(self.names)), key=lambda k: labels.isin(self._cells[k]).sum())
        cells = self._cells[label]
        if (absent := ~labels.isin(cells)).any():
            raise TableError(f"{self._path} has no row for the sample {quoted(labels[absent][0])}")
        if (repeated := cells.duplicated() & cells.isin(labels)).any():
            raise TableError(f"{self._path} has several rows for the sample {quoted(cells[repeated][0])}")
        first = np.flatnonzero(~cells.duplicated())
        return label, first[cells[first].get_indexer(labels)]
