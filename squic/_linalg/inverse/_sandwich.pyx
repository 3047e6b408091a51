"""A·M·A on a pattern: the Hessian of logdet if A is W, and its preconditioner if A is Θ."""

import numpy as np

from squic._base.sparse_columns cimport Compressed, compressed_of, poll_now_and_then
from squic._base.vector cimport PANEL, dot, mixed_dot, panel_product, real


def sparse_rows(
    const int[::1] outer_indptr, const int[::1] outer_indices, const double[::1] outer_values,
    const int[::1] middle_indptr, const int[::1] middle_indices, const double[::1] middle_values,
    const int[::1] indptr, const int[::1] columns, int first, int last, double[::1] out, poll,
):
    """Fill `out` for rows [first, last) of a pattern. Returns the largest ‖M·a_i − e_i‖² among them.

    Needs the symmetric A (`outer`) and M (`middle`) and the pattern in CSR form, and a place in `out` for
    each entry of the pattern. Calls on other rows may run side by side.
    """
    cdef Compressed A = compressed_of(outer_indptr, outer_indices, outer_values)
    cdef Compressed M = compressed_of(middle_indptr, middle_indices, middle_values)
    cdef Py_ssize_t p = indptr.shape[0] - 1
    cdef double[::1] u = np.zeros(p)
    cdef int[::1] touched = np.empty(p + 1, dtype=np.intc)
    cdef char[::1] seen = np.zeros(p, dtype=np.byte)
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


def multiply_columns(
    const int[::1] middle_indptr, const int[::1] middle_indices, const double[::1] middle_values,
    const real[:, ::1] store, const int[::1] slots, double[:, ::1] u,
):
    """Overwrite u[t] with M · store[slots[t]]. Side by side in a panel, the columns vectorise a sparse product.

    Needs M in CSR form, as wide as `u`. The rows of `store` may be longer.
    """
    cdef Compressed M = compressed_of(middle_indptr, middle_indices, middle_values)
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


def row_products(
    const real[:, ::1] store, const int[::1] slots, const int[::1] indptr, const int[::1] columns,
    int first, const double[:, ::1] u, double[::1] out,
):
    """out = a_j · u[i − first] on the rows i of a CSR pattern that `u` covers, where a_j is store[slots[j]].

    Needs a place in `out` for each entry of the pattern, and leaves those of the other rows alone.
    """
    cdef int i, k
    with nogil:
        for i in range(first, first + u.shape[0]):
            for k in range(indptr[i], indptr[i + 1]):
                if real is float:
                    out[k] = mixed_dot(&store[slots[columns[k]], 0], &u[i - first, 0], u.shape[1])
                else:
                    out[k] = dot(&store[slots[columns[k]], 0], &u[i - first, 0], u.shape[1])
