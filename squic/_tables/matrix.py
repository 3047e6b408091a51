"""A file's numbers with their names, still the way round that the file has them."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy.sparse as sp

from squic._base.names import quoted
from squic._base.types import Indices
from squic._tables.reading import TableError


@dataclass
class Matrix:
    values: Any  # with NaN for gaps; it may be sparse, or a read-only memory map
    column_names: Any
    row_names: Any
    labels_name: Hashable
    lines: Indices
    unit: str
    details: dict[str, Any] = field(default_factory=dict)  # of the samples, if `Reading.aside` asks for any

    @classmethod
    def of(cls, values: Any, row_names: Any = None, column_names: Any = None) -> Matrix:
        for names, size, side in zip(
            (row_names, column_names), values.shape, ("rows", "columns"), strict=True
        ):
            if names is not None and len(names) != size:
                raise TableError(f"the file is damaged: it has {len(names):,} names for {size:,} {side}")
        return cls(values, column_names, row_names, None, np.arange(1, values.shape[0] + 1), "row")

    def place(self, row: int, column: int) -> str:
        name = column if self.column_names is None else quoted(self.column_names[column])
        label = "" if self.row_names is None else f" ({quoted(self.row_names[row])})"
        return f"{self.unit} {self.lines[row]}{label}, column {name}"


def dense(values: Any) -> np.ndarray:
    return values.toarray() if sp.issparse(values) else values
