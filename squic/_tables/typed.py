"""A body from a table whose columns have types. Only its text is parsed: a typed value is what it is."""

import decimal as decimals
import numbers
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from squic._base.names import tidy
from squic._tables.cells import GAP, NUMBER, TEXT, as_cells, parse, settle_truths
from squic._tables.columns.body import Body
from squic._tables.reading import Reading, TableError
from squic._tables.text.decimal_mark import find_decimal
from squic._tables.text.records import Records

BYTES_PER_CELL = 32  # as the library holds it, in pandas, and in the result


def frame_body(frame: pd.DataFrame, reading: Reading) -> Body:
    """An index of the frame's own becomes the first columns."""
    titles = []
    if not isinstance(frame.index, pd.RangeIndex) or frame.index.name is not None:
        titles = ["" if name is None else name for name in frame.index.names]
        index = frame.index.to_frame(index=False, name=range(len(titles))).set_axis(titles, axis=1)
        frame = pd.concat([index, frame.reset_index(drop=True)], axis=1)
    if frame.empty:
        raise TableError("the table has no rows" if frame.shape[1] else "the table has no columns")
    numeric = np.array([dtype.kind in "biuf" for dtype in frame.dtypes])
    values = np.full(frame.shape, np.nan, order="F")
    values[:, numeric] = frame.iloc[:, numeric].to_numpy(dtype=float, na_value=np.nan)
    kinds = np.where(np.isnan(values), np.uint8(GAP), np.uint8(NUMBER))
    coded = {k: _factorize(frame.iloc[:, k]) for k in np.flatnonzero(~numeric).tolist()}
    texts = [level for _, levels in coded.values() for level in levels if isinstance(level, str)]
    decimal = "." if not texts else find_decimal(Records.of(zip(texts), _first_rows(coded)), reading)
    for k, (codes, levels) in coded.items():
        level_values, level_kinds = _parse_levels(levels, decimal, reading)
        values[:, k], kinds[:, k] = level_values[codes], level_kinds[codes]
    settle_truths(values, kinds)
    kinds[np.isinf(values)] = TEXT
    return Body(
        names=[_name(name) for name in frame.columns],
        values=values,
        kinds=kinds,
        lines=np.arange(1, len(frame) + 1),
        unit="row",
        cell=lambda row, column: str(frame.iat[row, column]),
        column=lambda column: _labels(frame.iloc[:, column]),
        decimal=decimal,
        index=range(len(titles)),
    )


def _first_rows(coded: dict[int, tuple[np.ndarray, list[Any]]]) -> Iterator[int]:
    """The row, from 1, in which each distinct text first stands."""
    for codes, levels in coded.values():
        found, rows = np.unique(codes, return_index=True)
        yield from (
            row + 1 for row, level in zip(rows[found >= 0], levels, strict=True) if isinstance(level, str)
        )


def _factorize(column: pd.Series) -> tuple[np.ndarray, list[Any]]:
    """The distinct cells of a column, and which one each row has: -1 for none."""
    if column.dtype.kind in "mM":
        column = pd.Series(Ellipsis, column.index).where(column.notna())  # all alike: neither number nor text
    try:
        codes, levels = pd.factorize(column)
    except TypeError:  # lists and structures
        codes, levels = pd.factorize(column.map(str))
    return codes, [
        cell.decode(errors="replace") if isinstance(cell, bytes) else cell for cell in levels.tolist()
    ]


def _parse_levels(levels: list[Any], decimal: str, reading: Reading) -> tuple[np.ndarray, np.ndarray]:
    """Values and kinds, with a last entry for none."""
    texts = [level if isinstance(level, str) else "?" for level in levels]
    values, kinds = parse(as_cells([*texts, ""]), decimal, reading.missing_values)
    for k, level in enumerate(levels):
        if isinstance(level, numbers.Real | decimals.Decimal):
            values[k], kinds[k] = float(level), NUMBER
        elif not isinstance(level, str):
            kinds[k] = TEXT
    return values, kinds


def _labels(column: pd.Series) -> pd.Index:
    if column.dtype.kind in "iufmM":
        return pd.Index(column)
    labels = ["" if missing else _name(label) for label, missing in zip(column, column.isna(), strict=True)]
    return pd.Index(labels, tupleize_cols=False)


def _name(name: Any) -> Hashable:
    if isinstance(name, bytes):
        name = name.decode(errors="replace")
    return tidy(name) if isinstance(name, str) else name if isinstance(name, Hashable) else str(name)
