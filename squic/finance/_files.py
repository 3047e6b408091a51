"""One series of prices or returns from a file, in date order."""

from __future__ import annotations

import os
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from squic._base.errors import warn
from squic._base.messages import Message, message_of
from squic._base.names import counted, listed, quoted
from squic._tables.reading import Reading, TableError
from squic._tables.table import read
from squic.finance._dates import parse_dates

_CLOSING_NAMES = ("adj close", "adjusted close", "close", "close/last", "price")
RETURN_GAPS = ("-99.99", "-999")  # the codes of Kenneth French's data library


def read_prices(
    path: str | os.PathLike[str],
    column: Hashable = None,
    *,
    returns: bool = False,
    date_format: str | None = None,
    **options: Any,
) -> pd.Series:
    """Read a column of prices, oldest first, without the days that have none.

    Parameters
    ----------
    path : str or path
        Any file that `squic.read_table` reads.
    column : name or number, optional
        The column, counted from 1. By default the only one, or the closing price if the header names it.
    returns : bool
        The column holds returns. They may then be negative, and -99.99 and -999 mark gaps.
    date_format : str, optional
        The dates' form in `strptime`'s codes, such as `"%d/%m/%Y"`. By default it is found from the dates.
    **options
        `labels` (the column of dates, or None to keep the file's order), `missing_values`, `header`,
        `separator`, `decimal`, `encoding` and `sheet`, as in `squic.read_table`.

    Returns
    -------
    pandas.Series
        Indexed by date, if the file has dates. `attrs["skipped"]` counts the rows without a value, and
        `attrs["notes"]` lists in sentences what was skipped or reordered.

    Raises
    ------
    ValueError
        If a price is not positive, day and month cannot be told apart, or a date has two values.
    """
    columns = None if column is None else [column]
    reading = Reading(missing="keep", columns=columns, **options)
    reading.missing_values += RETURN_GAPS if returns else ()
    series = to_series(os.fspath(path), read(path, reading), reading.notes, returns, date_format)
    for doubt in reading.doubts:
        warn(Message("{0}: {1}", os.fspath(path), doubt))
    return series


def to_series(
    path: str, table: pd.DataFrame, notes: list[str], returns: bool, date_format: str | None
) -> pd.Series:
    """The series in a table that was read with its gaps. What is done to it is added to `notes`."""
    try:
        series = _choose_column(table, notes).astype(float)
        if skipped := int(series.isna().sum()):
            notes.append(f"skipped {counted(skipped, 'row')} without a {'return' if returns else 'price'}")
        if not returns:
            _require_positive(series)
        series = _in_date_order(series, date_format, notes)
    except TableError as error:
        raise TableError(Message("{0}: {1}", path, message_of(error))) from None
    series.attrs = {"skipped": skipped, "notes": list(map(str, notes))}
    return series


def _choose_column(frame: pd.DataFrame, notes: list[str]) -> pd.Series:
    if frame.shape[1] == 1:
        return frame.iloc[:, 0]
    by_name = {str(name).lower().replace("_", " "): name for name in frame.columns}
    for wanted in _CLOSING_NAMES:
        if wanted in by_name:
            notes.append(Message("read the column {0} ({column} chooses)", quoted(by_name[wanted])))
            return frame[by_name[wanted]]
    raise TableError(
        Message("choose one of the columns {0} with {column}", listed(map(quoted, frame.columns), 12))
    )


def _require_positive(series: pd.Series) -> None:
    if (bad := np.flatnonzero(series <= 0)).size:
        unlabelled = isinstance(series.index, pd.RangeIndex)
        place = f"row {bad[0] + 1} of the data" if unlabelled else quoted(series.index[bad[0]])
        raise TableError(
            Message(
                "prices must be positive, but column {0} holds {1:g} at {2} ({3}). If it holds returns, "
                "use {returns}; if that marks a gap, use {missing_values}",
                quoted(series.name),
                series.iloc[bad[0]],
                place,
                counted(len(bad), "such row"),
            )
        )


def _in_date_order(series: pd.Series, date_format: str | None, notes: list[str]) -> pd.Series:
    """The rows with a value, oldest first. The dates of the others help to tell day from month."""
    if isinstance(series.index, pd.RangeIndex):
        if date_format is not None:
            raise TableError(Message("there is no column of dates for {date_format}: name it with {labels}"))
        notes.append("read no dates, so the first row is taken as the oldest")
        return series.dropna()
    undated = series.index.isna() | (series.index == "")
    if (stray := series[undated].dropna()).size:
        raise TableError(f"the value {stray.iloc[0]:g} has no date")
    series = series[~undated]
    series = series.set_axis(parse_dates(series.index, date_format)).dropna()
    series = _without_repeats(series, notes)
    if not series.index.is_monotonic_increasing:
        was = "newest first" if series.index.is_monotonic_decreasing else "out of order"
        notes.append(f"put the rows in date order: they were {was}")
    return series.sort_index()


def _without_repeats(series: pd.Series, notes: list[str]) -> pd.Series:
    if series.index.is_unique:
        return series
    copies = pd.MultiIndex.from_arrays([series.index, series]).duplicated()
    series = series[~copies]
    if not series.index.is_unique:
        raise TableError(
            Message(
                "{0} has more than one value",
                series.index[series.index.duplicated()][0],
                remedies=[
                    "keep one series in the file",
                    "take the rows in the file's order with {labels:None}",
                ],
            )
        )
    notes.append(f"skipped {counted(copies.sum(), 'row')} with the date and value of another")
    return series
