"""What one reading of a table was asked to do, and what it has to report."""

from __future__ import annotations

import codecs
import numbers
import string
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from squic._base.memory import require_memory, resolve_memory_limit
from squic._base.names import quoted
from squic._base.threads import resolve_threads

AUTO = "auto"
_SEPARATORS = [mark for mark in "\t " + string.punctuation if mark != '"']
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}


class TableError(ValueError):
    """The file is not a table of numbers as it stands. The message names the flag that helps, if any."""


@dataclass(kw_only=True)
class Reading:
    """The options of `read_table`, checked, and the report that each stage adds to."""

    variables: str | None = None
    missing: str = "error"
    missing_values: Any = ()
    columns: Any = None
    exclude: Any = ()
    labels: Any = AUTO
    header: Any = AUTO
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    memory_limit: Any = None
    n_jobs: int | None = None

    notes: list[str] = field(default_factory=list, init=False)  # what was skipped, renamed or filled
    doubts: list[str] = field(default_factory=list, init=False)  # what the user should check

    def __post_init__(self) -> None:
        _check_choice("variables", self.variables, (None, "columns", "rows"))
        _check_choice("missing", self.missing, ("error", "drop", "mean", "keep"))
        _check_choice("decimal", self.decimal, (None, ".", ","))
        self.missing_values = [str(value).strip() for value in _as_list(self.missing_values)]
        self.exclude = _as_list(self.exclude)
        self.columns = None if self.columns is None else _as_list(self.columns)
        if self.columns == []:
            raise ValueError("columns must name at least one column")
        self.memory_limit = resolve_memory_limit(self.memory_limit)
        if isinstance(self.labels, bool):
            raise ValueError(f"labels must be a column's name or number, None or 'auto', not {self.labels}")
        self.threads = resolve_threads(self.n_jobs)
        self._check_text_options()

    def require(self, size: float) -> None:
        require_memory(size, self.memory_limit, "Reading the file")

    def _check_text_options(self) -> None:
        is_line = isinstance(self.header, numbers.Integral) and not isinstance(self.header, bool)
        if not (self.header is None or self.header == AUTO or (is_line and self.header >= 1)):
            raise ValueError(f"header must be a line number, counted from 1, or none, not {self.header!r}")
        if self.separator is not None:
            self.separator = _SEPARATOR_NAMES.get(str(self.separator), self.separator)
            if self.separator not in _SEPARATORS:
                raise ValueError(
                    f"separator must be one punctuation mark, 'tab' or 'space', not {self.separator!r}"
                )
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except (LookupError, TypeError):
                raise ValueError(f"there is no text encoding called {quoted(self.encoding)}") from None


def _check_choice(name: str, value: Any, choices: tuple[str | None, ...]) -> None:
    if not (value is None or isinstance(value, str)) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def _as_list(given: Any) -> list[Any]:
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
