"""Work on a p x n table a block of rows at a time, whether it is dense, mapped, sparse or a Dask array."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, TypeVar

import numpy as np
import scipy.sparse as sp

from squic._base.context import Context, spans
from squic._base.memory import require_memory
from squic._base.types import Floats, Indices
from squic._data.lazy import is_dask

Result = TypeVar("Result")
RowFunction = Callable[[Floats], Floats]  # treats each row alone, and leaves its argument as it is

_VALUES_A_BLOCK = 2**17  # so that a function's temporary arrays stay in the cache
_BYTES_A_BLOCK = 100 * _VALUES_A_BLOCK
_SMALL_BYTES = 2**24  # up to which sparse data may as well be dense


class DerivedRows:
    """A function of each row of `data`, computed whenever the row is read."""

    dtype = np.dtype(float)

    def __init__(self, data: Any, function: RowFunction, width: int) -> None:
        self._data, self._function, self.shape = data, function, (data.shape[0], width)
        self.nbytes = 8 * self.shape[0] * width
        self.of_sparse: bool = _is_sparse(data)

    def __getitem__(self, rows: Indices | slice) -> Floats:
        return self._function(read(self._data, rows))


def read(data: Any, rows: Indices | slice) -> Floats:
    """Those rows in float64, which may be a view of `data`."""
    block = data[rows]
    return np.ascontiguousarray(block.toarray() if sp.issparse(block) else block, dtype=float)


def stream_rows(data: Any, function: Callable[[Floats], Result], context: Context) -> Iterable[Result]:
    """`function` of each block, in order. A Dask array's blocks stay on its workers."""
    if is_dask(data):
        dask, chunks = sys.modules["dask"], _whole_rows(data).to_delayed().ravel()
        return dask.compute(*map(dask.delayed(partial(_on_chunk, function)), chunks))
    return context.map(lambda span: function(read(data, span)), _blocks(data), _BYTES_A_BLOCK)


def over_rows(data: Any, function: Callable[[Floats], Result], context: Context) -> list[Result]:
    return list(stream_rows(data, function, context))


def map_rows(data: Any, function: RowFunction, context: Context, width: int | None = None) -> Any:
    """A table of `width` samples. It is left to be computed on reading if `data` is sparse or too large."""
    width = data.shape[1] if width is None else width
    if is_dask(data):
        data = _whole_rows(data)
        chunks = (data.chunks[0], (width,))
        return data.map_blocks(partial(_on_chunk, function), chunks=chunks, meta=np.empty((0, 0)))
    derived = DerivedRows(data, function, width)
    room = min(context.memory / 4, _SMALL_BYTES if derived.of_sparse else np.inf)
    return dense(derived, context) if derived.nbytes <= room else derived


def map_keeping_zeros(data: Any, function: RowFunction, context: Context, width: int | None = None) -> Any:
    """`map_rows` for a function whose result is sparse if `data` is."""
    if not sp.issparse(data):
        return map_rows(data, function, context, width)
    return sp.vstack(over_rows(data, lambda rows: sp.csr_array(function(rows)), context), format="csr")


def dense(data: Any, context: Context) -> Floats:
    """The whole table in memory."""
    require_memory(8 * data.shape[0] * data.shape[1], context.memory, "A dense copy of the data")
    if is_dask(data):
        return read(data, slice(None))
    out = np.empty(data.shape)
    context.each(lambda span: np.copyto(out[span], read(data, span)), _blocks(data), _BYTES_A_BLOCK)
    return out


def take_samples(data: Any, samples: Indices) -> Any:
    if isinstance(data, DerivedRows):
        return DerivedRows(data, partial(np.take, indices=samples, axis=1), len(samples))
    # Indexing would leave an array's rows scattered, and the screen would copy it again.
    if isinstance(data, np.ndarray) and data.flags.c_contiguous:
        return np.take(data, samples, axis=1)
    return data[:, samples]


def _is_sparse(data: Any) -> bool:
    return sp.issparse(data) or (isinstance(data, DerivedRows) and data.of_sparse)


def _blocks(data: Any) -> list[slice]:
    return spans(data.shape[0], _VALUES_A_BLOCK // data.shape[1])


def _whole_rows(data: Any) -> Any:
    return data.rechunk({0: "auto", 1: -1})


def _on_chunk(function: Callable[[Floats], Result], chunk: Any) -> Result:
    return function(read(chunk, slice(None)))
