"""R's .rds and .rda: a data frame, or a dense or sparse matrix. rdata parses them, and evaluates nothing."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from squic._base.messages import Message
from squic._base.names import listed, quoted
from squic._tables.columns.body import Body
from squic._tables.formats.arrays import array_matrix, as_names, require_orientation
from squic._tables.matrix import Matrix
from squic._tables.reading import Reading, TableError, blaming, library
from squic._tables.source import Source
from squic._tables.typed import BYTES_PER_CELL, frame_body

_BYTES_PER_BYTE = 5
_BYTES_PER_TEXT = 700  # each is several objects to the parser
_TEXT_MARKS = (b"\0\x04\0\x09", b"\0\0\x80\x09")  # ASCII and UTF-8


def read(source: Source, reading: Reading) -> Matrix | Body:
    rdata = library("rdata", "R's files")
    reading.require(source.size)
    content = source.seekable(reading).read()
    reading.require(_BYTES_PER_BYTE * len(content) + _BYTES_PER_TEXT * sum(map(content.count, _TEXT_MARKS)))
    with blaming("R file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about classes, whose plain content is then taken
        try:
            found = _load(rdata, content, reading)
        except NotImplementedError as error:
            raise TableError(
                f"the file holds an object that only R reads ({error}): save the table alone"
            ) from None
        tables = dict(_tables(found, ""))
    if not tables:
        raise TableError("the file holds no data frame or matrix. Save the table alone, with saveRDS")
    stem = source.path.name.partition(".")[0]
    if len(tables) > 1 and stem not in tables and reading.sheet is None:
        raise TableError(
            Message("the file holds {0}: choose one with {sheet}", listed(map(quoted, tables), 12))
        )
    table = tables[reading.choose(list(tables), "object", stem if stem in tables else next(iter(tables)))]
    if isinstance(table, TableError):
        raise table
    if isinstance(table, pd.DataFrame):
        return frame_body(table, reading)
    return _matrix(table, reading)


def _load(rdata: Any, content: bytes, reading: Reading) -> Any:
    def bounded(expand: Any, state: Any) -> Any:
        reading.require(2 * BYTES_PER_CELL * state.value[0])
        return expand(state)

    # R writes 1:n as three numbers.
    compact = {
        name: partial(bounded, expand) if name.startswith(b"compact") else expand
        for name, expand in rdata.parser.DEFAULT_ALTREP_MAP.items()
    }
    usual = rdata.conversion.DEFAULT_CLASS_MAP
    classes = {
        "data.frame": partial(_data_frame, usual["data.frame"]),
        "factor": usual["factor"],
        "Date": lambda days, _: pd.to_datetime(_floats(days), unit="D"),
        "POSIXct": lambda seconds, _: pd.to_datetime(_floats(seconds), unit="s"),
        "integer64": lambda bits, _: np.where(bits.view(np.int64) == -(2**63), np.nan, bits.view(np.int64)),
        "xts": lambda matrix, about: pd.DataFrame(
            _floats(matrix), pd.to_datetime(about["index"], unit="s"), _names_along(matrix, 1)
        ),
    }
    parsed = rdata.parser.parse_data(content, altrep_constructor_dict=compact)
    convert = rdata.conversion.SimpleConverter(
        classes, default_encoding=parsed.extra.encoding or "utf-8"
    ).convert
    if not content.startswith(b"RD"):
        return convert(parsed.object)
    # A workspace is a chain of pairs. Its functions and models, which rdata may fail at, are no tables.
    found, pair = {}, parsed.object
    while pair.tag is not None:
        with suppress(AssertionError, NotImplementedError, TypeError, KeyError, ValueError):
            found[convert(pair.tag)] = convert(pair.value[0])
        pair = pair.value[1]
    return found


def _data_frame(construct: Any, columns: Any, about: Mapping[str, Any]) -> Any:
    """A frame that pandas cannot hold becomes an error, which is raised only if that frame is chosen."""
    if len(columns) != len(about.get("names", columns)):
        return TableError("the data frame has repeated names: mend them with make.unique")
    try:
        return construct(columns, about)
    except (TypeError, ValueError):
        return TableError("the data frame has a matrix or a frame as a column: use do.call(data.frame, x)")


def _tables(item: Any, name: str) -> Iterator[tuple[str, Any]]:
    """The frames and the matrices of numbers, also those in named lists."""
    if isinstance(item, dict):
        for key, member in item.items():
            yield from _tables(member, f"{name}${key}" if name else str(key))
    elif (
        isinstance(item, pd.DataFrame | TableError)
        or _is_sparse(item)
        or (getattr(item, "ndim", 0) == 2 and item.dtype.kind in "biuf")
    ):
        yield name, item


def _is_sparse(item: Any) -> bool:
    return list(getattr(item, "class", [])) == ["dgCMatrix"]


def _matrix(table: Any, reading: Reading) -> Matrix:
    if _is_sparse(table):
        require_orientation("a sparse matrix", reading)
        with blaming("sparse matrix"):
            values = sp.csc_array((table.x, table.i, table.p), shape=tuple(table.Dim))
        sides = table.Dimnames.values() if isinstance(table.Dimnames, dict) else table.Dimnames
        names = [None if side is None else as_names(side) for side in sides]
    else:
        values, names = _floats(table), [_names_along(table, axis) for axis in (0, 1)]
        if reading.variables is None and not reading.covariance:
            reading.note("took the matrix's columns as variables ({variables:rows} takes its rows)")
    return Matrix.of(array_matrix(values, reading).values, *names)


def _floats(array: Any) -> np.ndarray:
    return np.ma.filled(array.astype(float), np.nan) if np.ma.isMA(array) else np.asarray(array, dtype=float)


def _names_along(matrix: Any, axis: int) -> list[Any] | None:
    """A matrix with names arrives as an xarray."""
    names = matrix.indexes.get(matrix.dims[axis]) if hasattr(matrix, "indexes") else None
    return None if names is None else as_names(names)
