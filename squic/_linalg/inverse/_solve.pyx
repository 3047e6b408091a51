"""Columns of W from a sparse factor."""

import numpy as np

from squic._base.sparse_columns cimport Compressed, compressed
from squic._base.vector cimport PANEL, panel_solve


def inverse_columns(triangle, const int[::1] position, const int[::1] wanted):
    """The `wanted` columns of W, as rows. `position` is the inverse of the factor's order."""
    cdef Compressed L = compressed(triangle.below)
    cdef const double[::1] pivots = triangle.pivots
    cdef Py_ssize_t p = pivots.shape[0], k
    result = np.empty((wanted.shape[0], p))
    cdef double[:, ::1] out = result, panel = np.empty((p, PANEL))
    cdef int start = 0, count, t
    with nogil:
        while start < wanted.shape[0]:
            count = min(wanted.shape[0] - start, <int>PANEL)
            for k in range(p):
                for t in range(PANEL):
                    panel[k, t] = 0
            for t in range(count):
                panel[position[wanted[start + t]], t] = 1
            panel_solve(L.indptr, L.indices, L.values, &pivots[0], &panel[0, 0], p)
            for k in range(p):
                for t in range(count):
                    out[start + t, k] = panel[position[k], t]
            start += PANEL
    return result
