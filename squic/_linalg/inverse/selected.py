"""Inverse b: selected inversion on the factor's pattern, and the series everywhere else."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from squic._base.context import Context
from squic._base.pattern import arrays_of, upper_keys
from squic._linalg.factor.base import Factor, SparseFactor, Triangle
from squic._linalg.inverse import _selected
from squic._linalg.inverse.base import ApproximateInverse, Inverse
from squic._linalg.inverse.neumann import series, unpermuted
from squic._linalg.inverse.sparse import fastest_storage


def selected_inverse(theta: sp.csr_array, factor: Factor, drop: float, context: Context) -> Inverse:
    assert isinstance(factor, SparseFactor)
    context.backends["inverse"].add("selected inversion")
    lower = select(factor.triangle, series(factor.triangle, drop, context), context)
    full = unpermuted(lower, factor.triangle.order)
    exact_keys = None
    if factor.dropped == 0:
        upper = sp.triu(theta, format="coo")
        exact_keys = upper_keys(theta.shape[0], upper.row, upper.col)
    return ApproximateInverse(fastest_storage(full, context), theta=theta, exact_keys=exact_keys)


def select(triangle: Triangle, estimate: sp.csc_array, context: Context) -> sp.csc_array:
    """`estimate`, a lower triangle of W with its diagonal, made exact on the factor's pattern."""
    given, wanted = estimate.tocoo(copy=False), triangle.below.tocoo(copy=False)
    places = np.concatenate([given.row, wanted.row]), np.concatenate([given.col, wanted.col])
    lower = sp.coo_array((np.concatenate([given.data, np.zeros(wanted.nnz)]), places), estimate.shape).tocsc()
    below = triangle.below.sorted_indices()
    _selected.invert_in_place(*arrays_of(below), triangle.pivots, *arrays_of(lower), context.poll)
    return lower
