"""A table whose rows and header are known, but not yet which columns are variables."""

from collections.abc import Callable, Container, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from squic._base.messages import Message
from squic._base.names import listed, quoted
from squic._base.types import Floats, Indices, Mask
from squic._tables.cells import NUMBER, TEXT, as_cells, parse
from squic._tables.reading import Reading, TableError


@dataclass
class Body:
    names: list[Hashable] | None  # None without a header; "" for a column that the header leaves unnamed
    values: Floats  # NaN where a cell is no number
    kinds: np.ndarray
    lines: Indices  # of each row in the file
    unit: str
    cell: Callable[[int, int], str]  # as written, by row and column
    column: Callable[[int], pd.Index]  # as labels
    decimal: str = "."
    index: Sequence[int] = ()  # the columns that the file itself sets apart as labels
    annotations: Sequence[int] = ()  # those that its format fills with details, and never with data
    details: dict[str, list[str]] = field(default_factory=dict)  # what the format says of each column

    def given_name(self, column: int) -> str:
        return "" if self.names is None else str(self.names[column])

    def name(self, column: int) -> Hashable:
        return self.names[column] if self.names and self.given_name(column) else f"V{column + 1}"

    def called(self, names: Container[str]) -> list[int]:
        """The columns with one of these names, which are in lower case."""
        return [k for k in range(self.values.shape[1]) if self.given_name(k).lower() in names]

    def detail(self, column: int) -> Any:
        """The column as numbers or, if it holds any text, as categories."""
        kinds = self.kinds[:, column]
        if not (kinds == TEXT).any():
            return self.values[:, column]
        return pd.Categorical(self.column(column).astype(str).where(kinds >= NUMBER))

    def title(self, column: int) -> str:
        """The column as a message calls it."""
        return quoted(self.given_name(column)) if self.given_name(column) else str(column + 1)


def as_detail(texts: list[str], decimal: str) -> Any:
    """As `Body.detail`, for cells that are still text."""
    values, kinds = parse(as_cells(texts), decimal)
    if TEXT not in kinds:
        return values
    return pd.Categorical(pd.Index(texts).where(kinds >= NUMBER))


class Finder:
    """Looks columns up by name or, failing that, by their number from 1."""

    def __init__(self, names: Sequence[Hashable]) -> None:
        self._names = names
        self._places: dict[str, list[int]] = {}

    def by_name(self, wanted: Any) -> list[int]:
        if not self._places:
            for place, name in enumerate(self._names):
                self._places.setdefault(str(name), []).append(place)
        return self._places.get(str(wanted).strip(), [])

    def find(self, wanted: Any, option: str = "") -> list[int]:
        if places := self.by_name(wanted):
            return places
        if str(wanted).isdecimal() and 1 <= int(wanted) <= len(self._names):
            return [int(wanted) - 1]
        cause = "there is no column {0}" + (option and " for " + option) + "; the columns are {1}"
        raise TableError(Message(cause, quoted(wanted), listed(map(quoted, self._names), 12)))


def exclusions(columns: Finder, row_labels: Any, height: int, reading: Reading) -> tuple[set[int], Mask]:
    """The columns that `exclude` names, and the rows that stay. It names rows only if they are variables."""
    rows = Finder(list(row_labels) if row_labels is not None and reading.variables == "rows" else [])
    excluded: set[int] = set()
    staying = np.ones(height, dtype=bool)
    wanted = []
    for item in reading.exclude:
        is_one_name = not isinstance(item, str) or columns.by_name(item) or rows.by_name(item)
        wanted += [item] if is_one_name else [name.strip() for name in item.split(",")]
    for name in wanted:
        if found := rows.by_name(name):
            staying[found] = False
        else:
            excluded.update(columns.find(name, "{exclude}"))
    if not staying.any():
        raise TableError(Message("{exclude} leaves no variable"))
    if wanted:
        reading.notes.append(f"left out {listed(map(quoted, wanted))}, as asked")
    return excluded, staying
