"""Chooses the panels of a supernodal factor: a band, which may be the whole triangle, or a sparse shape."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from squic._base.context import Context
from squic._base.pattern import Pattern
from squic._base.types import Floats
from squic._linalg.factor import _symbolic
from squic._linalg.factor._panels import Layout
from squic._linalg.factor.ordering import Fill, minimum_degree, too_much_fill

WIDEST = 192  # columns of a panel: enough for BLAS, and a wider one would waste more above its diagonal
_NARROWEST_BAND = 12
_ORDERING = 3000  # for each entry, in the operations that BLAS does in the same time
_THRIFTS = (1.0, 1e4)  # for speed, and if that does not fit, for memory


class Use(NamedTuple):
    """What a layout is wanted for."""

    bytes_an_entry: int
    factorizations: float  # that take as long as all the work on it


FOR_LOGDET = Use(9, 1)
FOR_SOLVES = Use(16, 50)  # the factor, and its block form
FOR_HESSIAN = Use(24, 50)  # the block form, W, and the matrix that is multiplied
FOR_NEWTON = Use(48, 50)  # a line search has two factors, and leaves room for the others


def cheapest_layout(pattern: Pattern, use: Use, context: Context) -> Layout:
    """The band in the given order, where finding a better order would take longer than using the band.

    `pattern` must hold the diagonal. Raises MemoryError if no layout fits.
    """
    band = _band(pattern)
    if band.size * use.bytes_an_entry <= context.memory and (
        band.count == 1 or use.factorizations * operations(band).sum() <= 2 * _ORDERING * len(pattern)
    ):
        return band
    fill = Fill.of(pattern, minimum_degree(pattern, context), use.bytes_an_entry, context)
    return sparse_layout(pattern, fill, use.bytes_an_entry, context)


def sparse_layout(pattern: Pattern, fill: Fill, bytes_an_entry: int, context: Context) -> Layout:
    for thrift in _THRIFTS:
        layout = _supernodes(pattern, fill, thrift)
        if layout.size * bytes_an_entry <= context.memory:
            return layout
    raise too_much_fill(pattern.p, context)


def operations(layout: Layout) -> Floats:
    """Of each panel's factorization."""
    width, below = np.diff(layout.first).astype(float), layout.below
    return width * (width**2 / 3 + (width + below) * below)


def _band(pattern: Pattern) -> Layout:
    p, columns = pattern.p, np.arange(pattern.p, dtype=np.intc)
    if p <= WIDEST // 2:
        none = np.zeros(1, np.intc)
        return Layout(columns, np.array([0, p], np.intc), none, none.astype(np.intp), columns)
    # Fill stays above the last row that any column so far reaches.
    reach = np.maximum.accumulate(pattern.columns[pattern.indptr[1:] - 1])
    width = int(np.clip((reach - columns).mean() / 4, _NARROWEST_BAND, WIDEST))
    first = np.append(columns[::width], np.intc(p))
    return Layout(columns, first, reach[first[1:] - 1] + 1 - first[1:], first[1:].astype(np.intp), columns)


def _supernodes(pattern: Pattern, fill: Fill, thrift: float) -> Layout:
    last = _symbolic.amalgamate(fill.parents, fill.counts, thrift)
    together = np.argsort(last, kind="stable")
    order, is_last = fill.order[together], last == np.arange(pattern.p)
    supernode = (np.cumsum(is_last, dtype=np.intc) - 1)[last[together]]
    widths = np.bincount(supernode)
    start = np.append(0, np.cumsum(widths + fill.counts[is_last]))
    rows = _symbolic.supernode_rows(
        pattern.mirrored.indptr, pattern.mirrored.indices, order, supernode, start
    )

    # A wide supernode is cut into panels, each of which has the later ones among its ancestors.
    place = np.arange(pattern.p) - (np.cumsum(widths) - widths)[supernode]
    first = np.append(np.flatnonzero(place % WIDEST == 0), pattern.p)
    ends = first[1:] - 1
    ancestors = start[supernode[ends]] + place[ends] + 1
    below = start[supernode[ends] + 1] - ancestors
    return Layout(order, first.astype(np.intc), below.astype(np.intc), ancestors, rows)
