"""The test of optimality where an approximate inverse V is at hand as a band: `free_set.examine`, without its arrays.

With R = ΘV − I, exactly W = V − VR + RᵀWR, and no entry of the last term passes ‖W‖ max ‖r_j‖².
"""

import numpy as np

from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memset

from squic._base.sparse_columns cimport poll_now_and_then
from squic._base.vector cimport PANEL
from squic._penalty._compiled cimport CompiledTerm, entry_at
from squic._penalty._entry cimport Entry, distance, excess
from squic._solver.descent._band cimport Band, Layout, end_column, first_column, in_bytes, place_of
from squic._solver.descent.kernels cimport entry_of, panel_defect, row_dot, row_largest, row_norms, transpose_tile

cdef int CHUNK = 64  # entries of a row that are passed over at once


def measure(
    Band V not None,
    const int[::1] theta_indptr,
    const int[::1] theta_indices,
    const double[::1] theta_values,
    const int[::1] indptr,
    const int[::1] columns,
    const double[::1] theta,
    const double[::1] covariance,
    CompiledTerm penalty not None,
    double slack,
    int first,
    int last,
    poll,
):
    """For the variables [first, last), where `first` starts a panel. Changes nothing.

    Needs Θ in CSR form, with no edge longer than V's hop; and the upper triangle of the known pairs, with Θ, S and
    the penalty on it. A zero entry that V leaves over `slack` from entering is passed over. Returns the largest
    violation by V − VR, the largest ‖r_j‖², and the largest sum of sizes and the sum of squares of V's rows.
    The first two are infinite if V or Θ is not finite.
    """
    cdef const Layout* W = &V.layout
    cdef bint single = W.single
    cdef Py_ssize_t stride = (min(W.size, 2 * (W.reach + 2 * W.hop) + PANEL) // PANEL | 1) * PANEL, work = 0
    cdef char[:, ::1] space = np.empty((2, in_bytes(W, PANEL * stride)), dtype=np.byte)
    cdef double[PANEL] squares
    cdef double residual = 0, defect = 0, widest = 0, total = 0, coarse, gradient, sizes, row_squares
    cdef int p = len(indptr) - 1, panel, start, lo, hi, j, k, q
    cdef char* row
    cdef char* r
    cdef Entry entry
    with nogil:
        for panel in range(first // PANEL, (last + PANEL - 1) // PANEL):
            start = panel * PANEL
            lo, hi = max(first_column(W, start) - W.hop, 0), min(end_column(W, start) + W.hop, W.size)
            defect_rows(
                W, &theta_indptr[0], &theta_indices[0], &theta_values[0], p, start, lo, hi,
                &space[0, 0], &space[1, 0], stride, squares,
            )
            for j in range(start, min(start + PANEL, last)):
                row, r = place_of(W, j, 0), &space[0, 0] + in_bytes(W, (j - start) * stride - lo)
                row_norms(single, row, first_column(W, j), end_column(W, j), &sizes, &row_squares)
                defect, widest, total = worse(defect, squares[j - start]), max(widest, sizes), total + row_squares
                for q in range(indptr[j], indptr[j + 1]):
                    k, entry = columns[q], entry_at(&penalty.table, q)
                    coarse = entry_of(single, row, k) if k < end_column(W, j) else 0
                    if theta[q] == 0 and not excess(entry, covariance[q] - coarse) > -slack:
                        continue
                    gradient = covariance[q] - coarse
                    gradient += row_dot(single, place_of(W, k, 0), r, max(first_column(W, k), lo), min(end_column(W, k), hi))
                    residual = worse(residual, distance(entry, theta[q], gradient) / scale(W, j, k))
                    work += (hi - lo) // 4
            poll_now_and_then(poll, &work)
    return residual, defect, widest, total


cdef inline double worse(double first, double second) noexcept nogil:
    """The larger, or infinity for NaN."""
    return first if second <= first else second if second > first else INFINITY


cdef inline double scale(const Layout* W, int j, int k) noexcept nogil:
    return sqrt(entry_of(W.single, place_of(W, j, 0), j) * entry_of(W.single, place_of(W, k, 0), k))


cdef void defect_rows(
    const Layout* W, const int* indptr, const int* indices, const double* values, int p, int start, int lo, int hi,
    char* rows, char* work, Py_ssize_t stride, double* squares,
) noexcept nogil:
    """A panel's columns of R, from row lo to hi, as `rows`; and their squared norms."""
    cdef int below = max(lo - W.hop, 0), above = min(hi + W.hop, W.size), tile, column
    cdef char* columns = rows - in_bytes(W, <Py_ssize_t>below * PANEL)
    cdef char* product = work - in_bytes(W, <Py_ssize_t>lo * PANEL)
    for tile in range(below // PANEL, above // PANEL):
        column = tile * PANEL
        if first_column(W, start) <= column < end_column(W, start):
            transpose_tile(W.single, place_of(W, start, column), W.stride, columns + in_bytes(W, column * PANEL), PANEL)
        else:
            memset(columns + in_bytes(W, column * PANEL), 0, in_bytes(W, PANEL * PANEL))
    memset(squares, 0, PANEL * sizeof(double))
    memset(product + in_bytes(W, min(hi, p) * PANEL), 0, in_bytes(W, (hi - min(hi, p)) * PANEL))
    panel_defect(W.single, indptr, indices, values, columns, start, lo, min(hi, p), product, squares)
    for tile in range(lo // PANEL, hi // PANEL):
        column = tile * PANEL
        transpose_tile(W.single, product + in_bytes(W, column * PANEL), PANEL, rows + in_bytes(W, column - lo), stride)


def strays(
    Band V not None,
    const int[::1] indptr,
    const int[::1] columns,
    const double[::1] unit,
    const double[:, ::1] block,
    double level,
    int first,
    int last,
    Py_ssize_t most,
):
    """The pairs j < k that are not known, for j in [first, last), with abs(S_jk − V_jk unit_j unit_k) >= level.

    Needs the upper triangle of the known pairs. `block` is S from row and column `first`, as far as these rows of V
    reach; if it is None, S counts as zero. Returns the j, the k and V there, or None if there are over `most`.
    """
    cdef const Layout* W = &V.layout
    cdef int[:, ::1] pairs = np.empty((2, most + CHUNK), dtype=np.intc)
    cdef double[::1] values = np.empty(most + CHUNK)
    cdef double largest_unit = 0, value
    cdef Py_ssize_t count = 0
    cdef int p = len(unit), j, k, q, lo, hi
    cdef bint given = block is not None
    cdef char* row
    with nogil:
        for k in range(first, min(end_column(W, last - 1), p)):
            largest_unit = max(largest_unit, unit[k])
        for j in range(first, last):
            row, q, hi = place_of(W, j, 0), indptr[j], j + 1
            while hi < min(end_column(W, j), p) and count <= most:
                lo, hi = hi, min(hi + CHUNK, end_column(W, j), p)
                if not given and row_largest(W.single, row, lo, hi) * unit[j] * largest_unit < level:
                    continue
                for k in range(lo, hi):
                    value = entry_of(W.single, row, k)
                    if fabs((block[j - first, k - first] if given else 0) - value * unit[j] * unit[k]) < level:
                        continue
                    while q + 1 < indptr[j + 1] and columns[q] < k:
                        q += 1
                    pairs[0, count], pairs[1, count], values[count] = j, k, value
                    count += columns[q] != k
    if count > most:
        return None
    return np.array(pairs[0, :count]), np.array(pairs[1, :count]), np.array(values[:count])
