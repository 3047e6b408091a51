"""Turns whatever was passed as Y into a source of S, or says what is wrong with it."""

from __future__ import annotations

import mmap
from typing import Any

import numpy as np
import scipy.sparse as sp

from squic._base.context import Context, spans
from squic._base.errors import warn
from squic._base.memory import require_memory
from squic._base.messages import Message
from squic._covariance.source import Source
from squic._covariance.sources.given import Covariance, GivenCovariance
from squic._covariance.sources.samples import Samples, is_directly_readable
from squic._data.lazy import cluster_for, is_dask
from squic._data.observations import Observations
from squic._data.rows import DerivedRows, map_rows
from squic._data.table import Table, as_table

_BYTES_A_VARIABLE = 200  # moments, labels and the diagonal of the result
_SMALLEST_LIMIT = 4_000_000


def as_source(Y: Any, rowvar: bool | None, standardize: bool, context: Context) -> tuple[Source, Context]:
    """Return the source, and `context` less the memory that the source holds."""
    if isinstance(Y, Source):
        return Y, context
    if isinstance(Y, Covariance):
        return GivenCovariance.of(Y, standardize), _reserve(Y.S.shape[0], 0, context)
    table = as_table(Y, rowvar)
    if isinstance(table.data, Observations):
        return _of_observations(table.data, standardize, context)
    _warn_if_covariance(table.data)
    return _of_samples(table, standardize, context)


def _of_observations(given: Observations, standardize: bool, context: Context) -> tuple[Source, Context]:
    if given.has_gaps or given.ordinal is not None:
        from squic._data.correlations.opening import open_correlations

        source, held = open_correlations(given, standardize, context)
        return source, _reserve(source.p, held, context)
    rows = given.values
    if not given.is_plain:
        rows = map_rows(rows, given.without_values().as_plain_samples, context)
        context = context.within(context.memory - isinstance(rows, np.ndarray) * rows.nbytes)
    source, context = _of_samples(Table(rows, given.names, given.sample_names), standardize, context)
    source.effective_samples = given.degrees_of_freedom + 1
    return source, context


def _of_samples(table: Table, standardize: bool, context: Context) -> tuple[Source, Context]:
    data, names, sample_names = table
    if (client := cluster_for(data)) is not None:
        from squic._covariance.sources.cluster import ClusterSamples

        context = _reserve(data.shape[0], 0, context)
        source = ClusterSamples(client, data, standardize)
        source.names = names
        return source, context
    data, copied = _fast_layout(data, context)
    context = _reserve(data.shape[0], copied, context)
    return Samples.measure(data, standardize, context, names, sample_names), context


def _fast_layout(data: Any, context: Context) -> tuple[Any, int]:
    """Rows side by side in memory, where a copy is affordable, and the bytes that the copy took."""
    if sp.issparse(data):
        copied = 0 if data.format == "csr" else 12 * data.nnz
        require_memory(
            copied, context.memory, "Reordering Y by variable", ["pass it as CSR with variables in rows"]
        )
        return sp.csr_array(data), copied
    if isinstance(data, DerivedRows):
        return data, 0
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
            Message(
                "Y is square and symmetric, but is being read as data",
                remedies=["if it is a covariance or correlation matrix, pass {covariance}"],
            )
        )
