"""Covariates and weights: found by name, lined up with the samples, and turned into numbers."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from squic._base.messages import Message
from squic._base.types import Floats
from squic._data.frames import as_frame, column_values, holds_numbers, is_annotated

_MOST_REPEATS = 2**40  # every very large float is whole


def look_up(Y: Any, option: str, given: Any) -> tuple[Any, list[Hashable]]:
    """`given`, or the columns of Y that it names. Also the columns that are then no longer variables."""
    columns: Any = getattr(Y, "obs", None) if is_annotated(Y) else Y
    if is_single := isinstance(given, str | numbers.Integral):
        given = [given]
    if not isinstance(given, list | tuple) or not all(isinstance(name, Hashable) for name in given):
        return given, []
    has_columns = isinstance(columns, pd.DataFrame)
    if not is_single and (not has_columns or len(given) in (0, len(columns))):
        return given or None, []
    if absent := [name for name in given if not has_columns or name not in columns.columns]:
        cause = (
            "{"
            + option
            + "} must name columns of Y or have a value for each sample, but there is no column {0!r}"
        )
        raise ValueError(Message(cause, absent[0]))
    return columns[list(given)], list(given) if columns is Y else []


def lined_up(option: str, given: Any, labels: Any, n: int) -> pd.DataFrame:
    """A row for each sample. Labelled values follow their labels, as they do in pandas."""
    if isinstance(given, list | tuple) and len(given) != n and all(np.ndim(part) == 1 for part in given):
        given = dict(enumerate(given))
    parts = given.values() if isinstance(given, Mapping) else [given]
    labelled = any(isinstance(part, pd.Series | pd.DataFrame) for part in parts)
    try:
        frame = pd.DataFrame(as_frame(given))
        frame = (frame.T if len(frame) != n == frame.shape[1] else frame).infer_objects()
    except (TypeError, ValueError) as error:
        raise ValueError(Message("{" + option + "} is not a column or a table: {0}", str(error))) from None
    if labelled and labels is not None and not frame.index.equals(labels := pd.Index(labels)):
        if frame.index.is_unique and labels.isin(frame.index).all():
            return frame.reindex(labels)
        if not any(index.equals(pd.RangeIndex(len(index))) for index in (frame.index, labels)):
            absent = labels[~labels.isin(frame.index)].tolist()
            cause = f"no row for sample {absent[0]!r}" if absent else "labels that repeat"
            raise ValueError(
                Message("{" + option + "} has {0}: label it as Y is, or pass a plain array", cause)
            )
    if len(frame) != n:
        raise ValueError(Message("{" + option + "} has {0} rows, but Y has {1} samples", len(frame), n))
    return frame


def as_weights(frame: pd.DataFrame) -> Floats:
    if frame.shape[1] != 1 or not holds_numbers(frame.iloc[:, 0]):
        raise ValueError(Message("{sample_weight} must be one number for each sample"))
    weights = column_values(None, frame.iloc[:, 0])
    if (bad := np.flatnonzero(~np.isfinite(weights) | (weights < 0))).size:
        raise ValueError(
            Message(
                "{sample_weight} must be finite and not negative, but is {0} for sample {1}",
                weights[bad[0]],
                bad[0],
            )
        )
    if not weights.any():
        raise ValueError(Message("{sample_weight} is zero for every sample: at least two need a weight"))
    return weights


def counted(weights: Floats) -> Floats | None:
    """Whole weights are repeats. Others are scaled to add up to Kish's effective sample size."""
    if (weights != np.rint(weights)).any() or weights.max() > _MOST_REPEATS:
        weights = weights / weights.max()
        weights *= weights.sum() / (weights @ weights)
    return None if (weights == 1).all() else weights


def is_number(column: pd.Series) -> bool:
    return not isinstance(column.dtype, pd.CategoricalDtype) and (
        holds_numbers(column) or column.dtype.kind in "mM"
    )


def as_design(frame: pd.DataFrame) -> Floats:
    """Numbers as they are, and indicators for each category. A gap gets an indicator of its own."""
    columns = []
    for name, column in frame.items():
        if is_number(column):
            elapsed = (column - column.min()).dt.total_seconds() if column.dtype.kind in "mM" else column
            values = column_values(name, elapsed)
            if np.isinf(values).any():
                raise ValueError(f"covariate {name!r} holds infinity")
            gaps = np.isnan(values)
            columns += [np.where(gaps, 0, values), gaps] if gaps.any() else [values]
        else:
            codes, levels = pd.factorize(column, use_na_sentinel=False)
            if len(levels) > len(column) - 2:
                raise ValueError(
                    f"covariate {name!r} has {len(levels):,} categories in {len(column):,} samples, "
                    "so nothing would be left of the data"
                )
            columns += [codes == level for level in range(1, len(levels))]
    return np.array(columns, dtype=float).reshape(-1, len(frame)).T
