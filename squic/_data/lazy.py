"""Dask arrays as Y, whatever their chunks are made of, and masks on any array."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np
import scipy.sparse as sp

from squic._base.context import spans
from squic._base.memory import require_memory, resolve_memory_limit
from squic._base.messages import Message

_VALUES_A_CHUNK = 2**24


def is_dask(Y: Any) -> bool:
    return hasattr(Y, "__dask_graph__")


def cluster_for(data: Any) -> Any:
    """The active client for a Dask array. Without one the array is read here, like a file."""
    if not is_dask(data) or "distributed" not in sys.modules:
        return None
    try:
        return sys.modules["distributed"].get_client()
    except ValueError:
        return None


def with_known_shape(Y: Any) -> Any:
    if not hasattr(Y, "chunks"):
        raise ValueError(
            "of Dask's collections only arrays can be Y: try Y.to_dask_array() with rowvar=False"
        )
    return Y[...].compute_chunk_sizes() if np.isnan(Y.shape).any() else Y


def with_plain_chunks(Y: Any) -> Any:
    """Y with chunks that are plain arrays. Without a cluster, sparse chunks become one sparse matrix.

    An array need not declare that its chunks are masked or sparse, so each is also checked as it is read.
    """
    meta = np.empty((0, 0), Y.dtype)
    if is_sparse(Y._meta):
        Y = Y.map_blocks(as_csr, meta=sp.csr_array(meta))
        if cluster_for(Y) is None:
            return _gathered(Y)
        # Cut to a bearable dense size, but never merged: older Dask cannot join sparse chunks.
        most = _VALUES_A_CHUNK // max(*Y.chunks[1], 1)
        Y = Y.rechunk(
            {0: tuple(span.stop - span.start for size in Y.chunks[0] for span in spans(size, most))}
        )
    return Y.map_blocks(_plain, meta=meta)


def refuse_masked(Y: Any) -> None:
    """Converting a masked array drops its mask, and would leave the fill values to be fitted."""
    if isinstance(Y, list | tuple) and any(np.ma.is_masked(row) for row in Y):
        Y = np.ma.array(Y)
    if hasattr(Y, "numblocks") and not is_sparse(Y._meta):
        mask = Y.map_blocks(np.ma.getmaskarray, meta=np.empty((0,) * Y.ndim, bool))
        if mask.any().compute():
            raise _masked_error(mask)
    elif np.ma.is_masked(Y):
        raise _masked_error(Y.mask)


def masks_as_gaps(Y: Any) -> Any:
    """NaN in place of masked values."""
    if is_dask(Y):
        return (
            Y
            if is_sparse(Y._meta) or Y.dtype.kind not in "biuf"
            else Y.astype(float).map_blocks(masks_as_gaps, meta=np.empty((0,) * Y.ndim))
        )
    if isinstance(Y, list | tuple) and any(np.ma.is_masked(row) for row in Y):
        Y = np.ma.array(Y)
    return Y.astype(float).filled(np.nan) if np.ma.is_masked(Y) else Y


def declares_mask(Y: Any) -> bool:
    return np.ma.isMaskedArray(Y._meta)


def _masked_error(mask: Any, corner: Any = 0) -> ValueError:
    place = []
    while mask.ndim:
        place.append(int(mask.any(axis=tuple(range(1, mask.ndim))).argmax()))
        mask = mask[place[-1]]
    first = tuple(np.add(place, corner).tolist())
    remedies = ["drop or fill them first", "use {missing:pairwise}"]
    return ValueError(Message("Y has masked values, the first at {0}", first, remedies=remedies))


def is_sparse(chunk: Any) -> bool:
    """Of SciPy, or of the `sparse` package."""
    return sp.issparse(chunk) or hasattr(chunk, "to_scipy_sparse")


def as_csr(chunk: Any) -> sp.csr_array:
    if hasattr(chunk, "to_scipy_sparse"):
        chunk = chunk.to_scipy_sparse() if chunk.fill_value == 0 else chunk.todense()
    return sp.csr_array(chunk)


def _plain(chunk: Any, block_info: Any = None) -> np.ndarray:
    if np.ma.is_masked(chunk):
        raise _masked_error(chunk.mask, [start for start, _ in block_info[0]["array-location"]])
    return as_csr(chunk).toarray() if is_sparse(chunk) else np.asarray(chunk)


def _gathered(Y: Any) -> sp.csr_array:
    bands, size, free = [], 0, resolve_memory_limit(None)
    for chunks in Y.to_delayed():
        bands.append(sp.hstack(sys.modules["dask"].compute(*chunks), format="csr"))
        size += bands[-1].data.nbytes + bands[-1].indices.nbytes
        require_memory(2 * size, free, "Joining the sparse chunks of Y", ["start a Dask cluster"])
    return sp.csr_array(sp.vstack(bands, format="csr"))
