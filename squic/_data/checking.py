"""Turns whatever was passed as Y into a source of S, or says what is wrong with it."""

from __future__ import annotations

import mmap
import numbers
import sys
from collections.abc import Hashable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from squic._base.context import Context, spans
from squic._base.errors import warn
from squic._base.memory import require_memory
from squic._covariance.source import Source
from squic._covariance.sources.given import Covariance, GivenCovariance
from squic._covariance.sources.samples import Samples, is_directly_readable
from squic._data.lazy import (
    cluster_for,
    declares_mask,
    is_dask,
    refuse_masked,
    with_known_shape,
    with_plain_chunks,
)

_BYTES_A_VARIABLE = 200  # moments, labels and the diagonal of the result
_SMALLEST_LIMIT = 4_000_000


class Table(NamedTuple):
    """Y as a p x n array of real numbers, not yet checked for NaN, with its labels."""

    data: Any
    names: list[Hashable] | None
    sample_names: Sequence[Hashable] | None


def as_source(Y: Any, rowvar: bool | None, standardize: bool, context: Context) -> tuple[Source, Context]:
    """Return the source, and `context` less the memory that the source holds."""
    if isinstance(Y, Source):
        return Y, context
    if isinstance(Y, Covariance):
        return GivenCovariance.of(Y, standardize), _reserve(Y.S.shape[0], 0, context)
    data, names, sample_names = as_table(Y, rowvar)
    if (client := cluster_for(data)) is not None:
        from squic._covariance.sources.cluster import ClusterSamples

        context = _reserve(data.shape[0], 0, context)
        source = ClusterSamples(client, data, standardize)
        source.names = names
        return source, context
    _warn_if_covariance(data)
    data, copied = _fast_layout(data, context)
    context = _reserve(data.shape[0], copied, context)
    return Samples.measure(data, standardize, context, names, sample_names), context


def as_table(Y: Any, rowvar: bool | None) -> Table:
    in_rows = variables_are_rows(Y, rowvar)
    if _is_frame(Y):
        data, labels = _frame_values(Y), [Y.index, Y.columns]
    elif is_data_array(Y):
        data, labels = _array_values(Y.data), [Y.indexes.get(dimension) for dimension in Y.dims]
    else:
        data, labels = _array_values(Y), [None, None]
    names, sample_names = labels if in_rows else labels[::-1]
    table = Table(data if in_rows else data.T, None if names is None else list(names), sample_names)
    p, n = table.data.shape
    if p < 1 or n < 2:
        raise ValueError(
            f"Y needs at least 1 variable and 2 samples, but has {p} and {n}. "
            "Arrays hold variables in rows and DataFrames in columns, unless rowvar says otherwise."
        )
    return table


def is_data_array(Y: Any) -> bool:
    return "xarray" in sys.modules and isinstance(Y, sys.modules["xarray"].DataArray)


def variables_are_rows(Y: Any, rowvar: bool | None) -> bool:
    """By default they are in arrays, but not in a DataFrame, nor in a DataArray whose rows are dates."""
    if rowvar not in (None, True, False):
        raise ValueError(f"rowvar must be None, True or False, not {rowvar!r}")
    if rowvar is not None:
        return bool(rowvar)
    if is_data_array(Y):
        return [Y[dimension].dtype.kind == "M" for dimension in Y.dims] != [True, False]
    return not _is_frame(Y)


def _is_frame(Y: Any) -> bool:
    return "pandas" in sys.modules and isinstance(Y, sys.modules["pandas"].DataFrame)


def _frame_values(frame: Any) -> np.ndarray:
    kinds = {getattr(dtype, "kind", "O") if isinstance(dtype, np.dtype) else "O" for dtype in frame.dtypes}
    if kinds <= set("iuf"):
        return np.asarray(frame)
    values = np.empty(frame.shape, order="F")
    for k, (name, column) in enumerate(frame.items()):
        values[:, k] = _column_values(name, column)
    return values


def _column_values(name: Hashable, column: Any) -> np.ndarray:
    """True and False count as 1 and 0, and a category that is a number as that number."""
    if column.dtype.kind not in "biuf":
        column = column.astype(object)
        for value in column.dropna():
            if not isinstance(value, numbers.Real | Decimal | np.bool_):
                raise ValueError(
                    f"column {name!r} is not numeric: it holds text, dates or other objects such as "
                    f"{value!r}. Drop it, convert it, or make it the index."
                )
    return column.to_numpy(dtype=float, na_value=np.nan)


def _array_values(Y: Any) -> Any:
    if "xarray" in sys.modules and isinstance(Y, sys.modules["xarray"].Dataset):
        raise ValueError("an xarray Dataset cannot be Y: pass one of its arrays, or Y.to_dataarray()")
    if is_dask(Y):
        Y = with_known_shape(Y)
    if not is_dask(Y) or declares_mask(Y):
        refuse_masked(Y)
    try:
        data = Y if sp.issparse(Y) or is_dask(Y) else np.asarray(Y)
        if data.dtype == object:
            data = data.astype(float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"Y must be a rectangular table of numbers: {error}") from None
    if data.ndim != 2:
        raise ValueError(f"Y must have two dimensions, variables and samples, but has shape {data.shape}")
    if data.dtype.kind not in "biuf":
        raise ValueError(
            f"Y must hold real numbers, not text, dates or complex numbers, but has dtype {data.dtype}"
        )
    return with_plain_chunks(data) if is_dask(data) else data


def _fast_layout(data: Any, context: Context) -> tuple[Any, int]:
    """Rows side by side in memory, where a copy is affordable, and the bytes that the copy took."""
    if sp.issparse(data):
        copied = 0 if data.format == "csr" else 12 * data.nnz
        require_memory(
            copied, context.memory, "Reordering Y by variable", "Pass it as CSR with variables in rows."
        )
        return sp.csr_array(data), copied
    dtype = np.dtype(np.float32 if np.can_cast(data.dtype, np.float32) else np.float64)
    size = data.size * dtype.itemsize
    if is_directly_readable(data) or _is_mapped(data) or size > context.memory / 4:
        return data, 0
    if is_dask(data):
        return np.ascontiguousarray(data.compute(), dtype), size
    copy = np.empty(data.shape, dtype)
    context.each(lambda span: np.copyto(copy[span], data[span]), spans(len(data), 2**18 // data.shape[1]))
    return copy, size


def _is_mapped(array: Any) -> bool:
    while isinstance(array, np.ndarray):
        array = array.base
    return isinstance(array, mmap.mmap)


def _reserve(p: int, copied: int, context: Context) -> Context:
    held = p * _BYTES_A_VARIABLE + copied
    require_memory(2 * held - copied + _SMALLEST_LIMIT, context.memory, f"Any solver for {p:,} variables")
    return context.within(context.memory - held)


def _warn_if_covariance(data: Any) -> None:
    if data.shape[0] != data.shape[1] or not isinstance(data, np.ndarray):
        return
    # The first rows settle it for real data, without a pass over all of it.
    if all(np.allclose(data[span], data[:, span].T, rtol=1e-5, atol=0) for span in spans(len(data), 64)):
        warn(
            "Y is square and symmetric, but is being read as data. "
            "If it is a covariance or correlation matrix, pass squic.Covariance(Y)."
        )


def as_start(start: Any, p: int) -> sp.csr_array | None:
    """A symmetric matrix with a positive diagonal. The solver shrinks it if it is not positive definite."""
    if start is None:
        return None
    given = getattr(start, "precision", start) if not hasattr(start, "columns") else start
    try:
        matrix = sp.csr_array(
            given if sp.issparse(given) else np.asarray(given, dtype=float), dtype=float, copy=True
        )
    except (TypeError, ValueError):
        raise ValueError("start must be a Fit or a precision matrix") from None
    if matrix.shape != (p, p):
        raise ValueError(f"start must be {p} x {p}, but has shape {matrix.shape}")
    if not np.isfinite(matrix.data).all() or not (matrix.diagonal() > 0).all():
        raise ValueError("start must be finite and positive definite")
    if abs(matrix - matrix.T).max() > 1e-6 * matrix.diagonal().max():
        raise ValueError("start must be symmetric")
    return matrix
