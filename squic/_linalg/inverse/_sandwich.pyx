"""A·M·A on a pattern: the Hessian of logdet if A is W, and its preconditioner if A is Θ."""

import numpy as np

from squic._base.sparse_columns cimport Compressed, compressed, poll_now_and_then
from squic._base.vector cimport PANEL, dot, mixed_dot, panel_product, real


def sparse_rows(outer, middle, pattern, int first, int last, double[::1] out, poll):
    """Fill `out` for rows [first, last) of the pattern. Returns the largest ‖M·a_i − e_i‖² among them."""
    cdef Compressed A = compressed(outer), M = compressed(middle)
    cdef const int[::1] indptr = pattern.indptr, columns = pattern.columns
    cdef double[::1] u = np.zeros(pattern.p)
    cdef int[::1] touched = np.empty(pattern.p + 1, dtype=np.intc)
    cdef char[::1] seen = np.zeros(pattern.p, dtype=np.byte)
    cdef double defect, worst = 0
    cdef Py_ssize_t work = 0
    cdef int i, k, count
    with nogil:
        for i in range(first, last):
            count = scatter_product(&M, &A, i, &u[0], &touched[0], &seen[0])
            for k in range(indptr[i], indptr[i + 1]):
                out[k] = row_dot(&A, columns[k], &u[0])
            defect, u[i] = (u[i] - 1) * (u[i] - 1), 0
            for k in range(count):
                defect += u[touched[k]] * u[touched[k]]
                u[touched[k]], seen[touched[k]] = 0, False
            worst = max(worst, defect)
            work += <Py_ssize_t>count * (indptr[i + 1] - indptr[i] + 1)
            poll_now_and_then(poll, &work)
    return worst


def times_columns(middle, const real[:, ::1] store, const int[::1] slots, double[:, ::1] u):
    """u[t] = M · store[slots[t]]. Side by side in a panel, the columns vectorise a sparse product."""
    cdef Compressed M = compressed(middle)
    cdef Py_ssize_t p = u.shape[1], k
    cdef double[:, ::1] panel = np.zeros((p, PANEL)), product = np.empty((p, PANEL))
    cdef const real* rows[PANEL]
    cdef int first = 0, count, t
    with nogil:
        while first < slots.shape[0]:
            count = min(slots.shape[0] - first, <int>PANEL)
            for t in range(count):
                rows[t] = &store[slots[first + t], 0]
            for k in range(p):
                for t in range(count):
                    panel[k, t] = rows[t][k]
            panel_product(M.indptr, M.indices, M.values, &panel[0, 0], &product[0, 0], p)
            for k in range((p + 63) // 64):
                for t in range(count):
                    copy_column(&product[64 * k, t], &u[first + t, 64 * k], min(64, p - 64 * k))
            first += PANEL


cdef inline void copy_column(const double* panel, double* row, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(n):
        row[k] = panel[k * PANEL]


def row_products(const real[:, ::1] store, const int[::1] slots, pattern, int first, const double[:, ::1] u, double[::1] out):
    """out = a_j · u[i − first] on the rows i of `pattern` that `u` covers, where a_j is store[slots[j]]."""
    cdef const int[::1] indptr = pattern.indptr, columns = pattern.columns
    cdef int i, k
    with nogil:
        for i in range(first, first + u.shape[0]):
            for k in range(indptr[i], indptr[i + 1]):
                if real is float:
                    out[k] = mixed_dot(&store[slots[columns[k]], 0], &u[i - first, 0], u.shape[1])
                else:
                    out[k] = dot(&store[slots[columns[k]], 0], &u[i - first, 0], u.shape[1])
