"""Inverse a: the truncated Neumann series."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from squic._base.context import Context
from squic._base.memory import shortage
from squic._base.messages import Message
from squic._base.pattern import arrays_of
from squic._base.types import Floats, Indices
from squic._linalg.factor.base import SMALLER, Factor, SparseFactor, Triangle, entry_limit
from squic._linalg.inverse import _neumann
from squic._linalg.inverse.base import ApproximateInverse, Inverse
from squic._linalg.inverse.sparse import fastest_storage, row_shares

BYTES_AN_ENTRY = 130  # of one triangle of W, with its mirror, the series, and the copies on the way


def neumann_inverse(theta: sp.csr_array, factor: Factor, drop: float, context: Context) -> Inverse:
    assert isinstance(factor, SparseFactor)
    context.backends["inverse"].add("Neumann series")
    lower = series(factor.triangle, drop, context)
    return ApproximateInverse(fastest_storage(unpermuted(lower, factor.triangle.order), context), theta=theta)


def series(triangle: Triangle, drop: float, context: Context) -> sp.csc_array:
    """The lower triangle of W, in the factor's order, without its entries below `drop`."""
    p, limit = len(triangle.pivots), entry_limit(context.memory, BYTES_AN_ENTRY)
    # A term adds its size over a pivot to W, so small pivots call for a finer series.
    term_drop = 0.1 * drop * min(1.0, float(triangle.pivots.min()))

    def terms(span: slice) -> tuple[Indices, Indices, Floats]:
        return _neumann.series_columns(
            *arrays_of(triangle.below), span.start, span.stop, term_drop, limit, context.poll
        )

    def product(span: slice) -> tuple[Indices, Indices, Floats]:
        return _neumann.product_columns(
            *arrays_of(by_column),
            *arrays_of(by_row),
            triangle.pivots,
            span.start,
            span.stop,
            drop,
            limit,
            context.poll,
        )

    try:
        by_column = _assemble(terms, p, limit, context)
        by_row = by_column.tocsr()
        return _assemble(product, p, limit, context)
    except MemoryError:
        cause = Message(
            "the dense W of a component of {0:,} variables needs more memory", p, remedies=SMALLER
        )
        raise MemoryError(shortage(cause, context.memory)) from None


def unpermuted(lower: sp.csc_array, order: Indices) -> sp.coo_array:
    """Both triangles, in the variables' own order."""
    entries = lower.tocoo(copy=False)
    rows, columns = order[entries.row], order[entries.col]
    off = rows != columns
    places = np.concatenate([rows, columns[off]]), np.concatenate([columns, rows[off]])
    return sp.coo_array((np.concatenate([entries.data, entries.data[off]]), places), shape=lower.shape)


def _assemble(
    kernel: Callable[[slice], tuple[Indices, Indices, Floats]], p: int, limit: int, context: Context
) -> sp.csc_array:
    parts = []
    for part in context.map(kernel, row_shares(p, context)):
        parts.append(part)
        limit -= len(part[1])
        if limit < 0:
            raise MemoryError
    lengths, indices, values = map(np.concatenate, zip(*parts, strict=True))
    return sp.csc_array(
        (values, indices, np.concatenate([[0], np.cumsum(lengths)], dtype=np.intc)), shape=(p, p)
    )
