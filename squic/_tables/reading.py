"""What one reading of a table was asked to do, and what it has to report."""

from __future__ import annotations

import codecs
import importlib
import numbers
import string
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from squic._base.memory import require_memory, resolve_memory_limit
from squic._base.messages import Message
from squic._base.names import listed, quoted
from squic._base.threads import resolve_threads

AUTO = "auto"
_SEPARATORS = [mark for mark in "\t " + string.punctuation if mark != '"']
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}


class TableError(ValueError):
    """The file is not a table of numbers as it stands. The message names the option that helps, if any."""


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
    long: Any = None
    covariance: bool = False
    aside: Any = ()  # the columns that describe the samples, such as covariates: they are handed back apart
    using_gaps: str = "{missing:keep} to leave them to squic.prepare"  # the caller's last remedy for gaps
    memory_limit: Any = None
    n_jobs: int | None = None

    notes: list[str] = field(default_factory=list, init=False)  # what was skipped, renamed or filled
    doubts: list[str] = field(default_factory=list, init=False)  # what the user should check

    def __post_init__(self) -> None:
        _check_choice("variables", self.variables, (None, "columns", "rows"))
        _check_choice("missing", self.missing, ("error", "drop", "mean", "keep"))
        _check_choice("decimal", self.decimal, (None, ".", ","))
        self.missing_values = [str(value).strip() for value in _as_list(self.missing_values)]
        self.aside = _as_list(self.aside)
        self.exclude = _as_list(self.exclude)
        self.columns = None if self.columns is None else _as_list(self.columns)
        self._check_shape()
        if self.columns == []:
            raise ValueError("columns must name at least one column")
        self.memory_limit = resolve_memory_limit(self.memory_limit)
        if isinstance(self.labels, bool):
            raise ValueError(f"labels must be a column's name or number, None or 'auto', not {self.labels}")
        self.threads = resolve_threads(self.n_jobs)
        self._check_text_options()

    def require(self, size: float) -> None:
        require_memory(size, self.memory_limit, "Reading the file")

    def note(self, template: str, *values: Any) -> None:
        self.notes.append(Message(template, *values))

    def doubt(self, template: str, *values: Any) -> None:
        self.doubts.append(Message(template, *values))

    def orient(self, side: str, kind: str) -> None:
        """Follow a format that fixes where its variables lie, unless the user has said."""
        if self.variables is None:
            self.variables = side
            self.note("took the {0} as variables, as {1} has them", side, kind)

    def choose(self, names: list[str], noun: str, default: str) -> str:
        """Of a file's several tables, the one that `sheet` names, or else the `default`."""
        if self.sheet is None:
            if others := listed(quoted(name) for name in names if name != default):
                self.note(
                    "read the {0} {1}, and skipped {2} ({sheet} chooses)", noun, quoted(default), others
                )
            return default
        wanted = str(self.sheet)
        if wanted in names:
            return wanted
        if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
            return names[int(wanted) - 1]
        raise TableError(
            f"there is no {noun} {quoted(wanted)}; the {noun}s are {listed(map(quoted, names), 12)}"
        )

    def _check_shape(self) -> None:
        if self.long is None:
            return
        self.long = self.long.split(",") if isinstance(self.long, str) else _as_list(self.long)
        if len(self.long) != 3:
            cause = "{long} takes three columns, those of the sample, the variable and the value, not {0}"
            raise ValueError(Message(cause, self.long))
        if self.covariance or self.variables or self.columns:
            raise ValueError(Message("{long} fixes the variables: it goes with no other option that does"))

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


def library(module: str, kind: str) -> Any:
    """A module of the extra "formats"."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(f"reading {kind} needs {module}: pip install {module}", name=module) from error


@contextmanager
def blaming(kind: str) -> Iterator[None]:
    """Around a library that reads a file: it may raise anything at damage."""
    try:
        yield
    except (TableError, MemoryError, DeprecationWarning):  # the last, where warnings are errors
        raise
    except BaseException as error:
        # A panic in Rust is no Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise TableError(f"the {kind} is truncated or damaged: {error}") from None


def _check_choice(name: str, value: Any, choices: tuple[str | None, ...]) -> None:
    if not (value is None or isinstance(value, str)) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def _as_list(given: Any) -> list[Any]:
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
