"""The order of the samples in time."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from squic._base.types import Indices

_YEAR_FIRST = re.compile(r"\d{4}[-/]\d\d?([-/]\d\d?\b.*)?")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})\b")


def _holds_dates(values: Any) -> bool:
    return pd.api.types.infer_dtype(values) in ("datetime64", "datetime", "date", "period")


def date_column(frame: pd.DataFrame) -> list[Hashable]:
    """The one column of dates, if there is just one and the index holds none."""
    dated = [name for name, column in frame.items() if column.dtype.kind in "MO" and _holds_dates(column)]
    return dated if len(dated) == 1 and as_dates(frame.index) is None else []


def as_dates(labels: Sequence[Hashable] | None) -> pd.Index | None:
    """The labels as dates, or None if they are something else."""
    if labels is None:
        return None
    index = pd.Index(labels)
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex):
        return index
    if _holds_dates(index):
        return pd.to_datetime(index, utc=True)
    if index.inferred_type != "string":
        return None
    spellings = [index] if _YEAR_FIRST.fullmatch(index[0]) else []
    if _YEAR_LAST.match(index[0]):
        spellings = [index.str.replace(_YEAR_LAST, form, regex=True) for form in (r"\3-\1-\2", r"\3-\2-\1")]
    parsed = (pd.to_datetime(texts, format="ISO8601", errors="coerce", utc=True) for texts in spellings)
    readings = [dates for dates in parsed if not dates.hasnans]
    if len(readings) == 2 and (readings[0].argsort() != readings[1].argsort()).any():
        readings = [
            dates for dates in readings if dates.is_monotonic_increasing or dates.is_monotonic_decreasing
        ]
    if spellings and not readings:
        raise ValueError(
            f"the samples have labels such as {index[0]!r}, which cannot all be read as dates in one way: "
            "convert them with pandas.to_datetime"
        )
    return readings[0] if readings else None


def time_order(labels: Sequence[Hashable] | None, n: int) -> Indices:
    """The samples oldest first, or as they are if they have no dates."""
    if (dates := as_dates(labels)) is None:
        return np.arange(n)
    if dates.hasnans:
        raise ValueError(f"sample {np.argmax(dates.isna())} has no date, so its place in time is not known")
    if dates.has_duplicates:
        raise ValueError(
            f"the date {dates[dates.duplicated()][0]} has several samples, whose order in time is not known"
        )
    return dates.argsort()
