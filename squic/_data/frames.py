"""The labelled containers that Y may be. None of their libraries is imported unless it is in use."""

from __future__ import annotations

import numbers
import sys
from collections.abc import Hashable
from decimal import Decimal
from typing import Any

import numpy as np

from squic._base.types import Floats


def is_instance(Y: Any, library: str, *classes: str) -> bool:
    return library in sys.modules and isinstance(
        Y, tuple(getattr(sys.modules[library], name) for name in classes)
    )


def is_annotated(Y: Any) -> bool:
    """An AnnData, or anything with its attributes."""
    return not is_instance(Y, "pandas", "DataFrame", "Series") and all(
        hasattr(Y, name) for name in ("var_names", "obs_names")
    )


def as_frame(Y: Any) -> Any:
    """A pandas DataFrame for a table of Polars or Arrow. Anything else stays as it is."""
    if is_instance(Y, "polars", "LazyFrame"):
        Y = Y.collect()
    if is_instance(Y, "polars", "DataFrame", "Series") or is_instance(Y, "pyarrow", "Table", "RecordBatch"):
        return Y.to_pandas()
    return Y


def variables_are_rows(Y: Any, rowvar: bool | None) -> bool:
    """By default they are, except in a DataFrame, an AnnData, and a DataArray whose rows are dates."""
    if rowvar not in (None, True, False):
        raise ValueError(f"rowvar must be None, True or False, not {rowvar!r}")
    if rowvar is not None:
        return bool(rowvar)
    if is_instance(Y, "xarray", "DataArray"):
        return [Y[dimension].dtype.kind == "M" for dimension in Y.dims] != [True, False]
    return not (is_instance(Y, "pandas", "DataFrame") or is_annotated(Y))


def without_labels(Y: Any) -> tuple[Any, list[Any]]:
    """The values, and the labels of the rows and of the columns, which may be None."""
    if is_instance(Y, "pandas", "DataFrame"):
        return _frame_values(Y), [Y.index, Y.columns]
    if is_instance(Y, "xarray", "DataArray"):
        return Y.data, [Y.indexes.get(dimension) for dimension in Y.dims]
    if is_instance(Y, "xarray", "Dataset"):
        raise ValueError("an xarray Dataset cannot be Y: pass one of its arrays, or Y.to_dataarray()")
    if is_annotated(Y):
        if (values := Y.X) is None:
            raise ValueError("the AnnData has no X: set it to one of the layers")
        return values.to_memory() if hasattr(values, "to_memory") else values, [Y.obs_names, Y.var_names]
    return Y, [None, None]


def labelled_like(Y: Any, values: Any) -> Any:
    """`values`, which has the shape of Y, in the same kind of container."""
    if is_instance(Y, "xarray", "DataArray"):
        return Y.copy(data=values.toarray() if hasattr(values, "toarray") else values)
    if is_annotated(Y):
        return type(Y)(values, obs=Y.obs.copy(), var=Y.var.copy())
    if not is_instance(frame := as_frame(Y), "pandas", "DataFrame"):
        return values
    frame = sys.modules["pandas"].DataFrame(values, index=frame.index, columns=frame.columns, copy=False)
    if is_instance(Y, "polars", "DataFrame", "LazyFrame"):
        return sys.modules["polars"].from_pandas(frame)
    return type(Y).from_pandas(frame) if is_instance(Y, "pyarrow", "Table", "RecordBatch") else frame


def holds_numbers(column: Any) -> bool:
    """True and False count as 1 and 0, and a category that is a number as that number."""
    return column.dtype.kind in "biuf" or all(map(_is_number, column.dropna().astype(object)))


def column_values(name: Hashable, column: Any) -> Floats:
    if not holds_numbers(column):
        example = next(value for value in column.dropna().astype(object) if not _is_number(value))
        raise ValueError(
            f"column {name!r} is not numeric: it holds text, dates or other objects such as "
            f"{example!r}. Drop it, convert it, or make it the index."
        )
    return (column if column.dtype.kind in "biuf" else column.astype(object)).to_numpy(float, na_value=np.nan)


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real | Decimal | np.bool_)


def _frame_values(frame: Any) -> Any:
    fills = (getattr(dtype, "fill_value", None) for dtype in frame.dtypes)
    if frame.size and all(_is_number(fill) and fill == 0 for fill in fills):
        return frame.sparse.to_coo().tocsc()  # sparse columns, as `read_table` gives for a sparse file
    kinds = {getattr(dtype, "kind", "O") if isinstance(dtype, np.dtype) else "O" for dtype in frame.dtypes}
    if kinds <= set("iuf"):
        return np.asarray(frame)
    values = np.empty(frame.shape, order="F")
    for k, (name, column) in enumerate(frame.items()):
        values[:, k] = column_values(name, column)
    return values
