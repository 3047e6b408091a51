"""Cholesky factorization by dense panels, for a factor that is too full for sparse loops.

Each entry gets its updates in one order, so the factor is the same on any number of threads.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
import scipy.sparse as sp

from squic._base.context import Context
from squic._base.pattern import Pattern
from squic._base.types import Floats
from squic._linalg.factor import _supernodal
from squic._linalg.factor._panels import Layout
from squic._linalg.factor.base import EXACT, Factorizer, SparseFactor, Triangle
from squic._linalg.factor.layout import FOR_NEWTON, Use, cheapest_layout, operations

_WORTH_THREADS = 2e7  # operations of one panel
_A_SHARE = 2e9  # operations between two chances for Ctrl-C
_SCATTERING = 15  # an update's entries cost as much as this many more columns


@dataclass
class SupernodalFactor(SparseFactor):
    layout: Layout
    values: Floats


def supernodal_factorizer(pattern: Pattern, context: Context, use: Use = FOR_NEWTON) -> Factorizer:
    """Raises MemoryError if the factor does not fit."""
    return factorizer_on(cheapest_layout(pattern, use, context), pattern, context)


def factorizer_on(layout: Layout, pattern: Pattern, context: Context) -> Factorizer:
    context.backends["factor"].add(EXACT)
    places = layout.places(pattern.rows, pattern.columns)

    def factorize(values: Floats, drop: float) -> SupernodalFactor | None:
        panels = np.zeros(layout.size)
        panels[places] = values
        if not cholesky_in_panels(layout, panels, context):
            return None
        logdet = 2 * float(np.log(layout.diagonal(panels)).sum())
        if not np.isfinite(logdet):
            return None
        return SupernodalFactor(logdet, 0.0, partial(_triangle, layout, panels), layout, panels)

    return factorize


def cholesky_in_panels(layout: Layout, values: Floats, context: Context) -> bool:
    """Light panels in runs, and the updates of a heavy one side by side. False if not positive definite."""
    if layout.count == 1:
        return _supernodal.eliminate(layout, values, 0, 1, False)
    work = operations(layout) + _SCATTERING * np.square(layout.below, dtype=float)
    heavy = work > _WORTH_THREADS
    ends = heavy[:-1] | heavy[1:] | (np.diff(np.cumsum(work) // _A_SHARE) > 0)
    for first, last in pairwise([0, *(np.flatnonzero(ends) + 1).tolist(), layout.count]):
        context.poll()
        if not _supernodal.eliminate(layout, values, first, last, not heavy[first]):
            return False
        if heavy[first]:
            shares = context.threads * int(2 + work[first] / _A_SHARE)
            update = partial(_supernodal.update_ancestors, layout, values, first, shares)
            context.each(update, range(shares))
    return True


def _triangle(layout: Layout, values: Floats) -> Triangle:
    indptr, indices, entries = _supernodal.unit_columns(layout, values)
    below = sp.csc_array((entries, indices, indptr), shape=(layout.p, layout.p))
    return Triangle(layout.order, below, layout.diagonal(values) ** 2)
