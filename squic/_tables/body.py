"""A table whose rows and header are known, but not yet which columns are variables."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from squic._base.names import listed, quoted
from squic._base.types import Floats, Indices, Mask
from squic._tables.reading import Reading, TableError


@dataclass
class Body:
    names: list[Hashable] | None  # None without a header; "" for a column that the header leaves unnamed
    values: Floats  # NaN where a cell is no number
    kinds: np.ndarray
    lines: Indices  # of each row in the file
    unit: str
    cell: Callable[[int, int], str]  # as written, by row and column
    column: Callable[[int], Sequence[Any]]  # as labels
    decimal: str = "."
    index: Sequence[int] = ()  # the columns that the file itself sets apart as labels

    def given_name(self, column: int) -> str:
        return "" if self.names is None else str(self.names[column])

    def name(self, column: int) -> Hashable:
        return self.names[column] if self.names and self.given_name(column) else f"V{column + 1}"

    def title(self, column: int) -> str:
        """The column as a message calls it."""
        return quoted(self.given_name(column)) if self.given_name(column) else str(column + 1)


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

    def find(self, wanted: Any, flag: str) -> list[int]:
        if places := self.by_name(wanted):
            return places
        if str(wanted).isdecimal() and 1 <= int(wanted) <= len(self._names):
            return [int(wanted) - 1]
        raise TableError(
            f"there is no column {quoted(wanted)}{flag and ' for ' + flag}; "
            f"the columns are {listed(map(quoted, self._names), 12)}"
        )


def exclusions(
    columns: Finder, row_labels: Sequence[Hashable] | None, height: int, reading: Reading
) -> tuple[set[int], Mask]:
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
            excluded.update(columns.find(name, "--exclude"))
    if not staying.any():
        raise TableError("--exclude leaves no variable")
    if wanted:
        reading.notes.append(f"left out {listed(map(quoted, wanted))}, as asked")
    return excluded, staying
