"""Exact regressions on a variable's neighbours, in a correlation matrix that is known only on a graph."""

import numpy as np

from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset
from scipy.linalg.cython_lapack cimport dposv

from squic._base.sparse_columns cimport first_index, first_value, poll_now_and_then
from squic._base.vector cimport PANEL, axpy, dot, largest_size, prefetch, real
from squic._solver.descent.kernels cimport Row, panel_defect, relax, row_dot, sum_rows, transpose_tile

cdef int WORTH_LAPACK = 40  # unknowns
cdef double SMALLEST_VARIANCE = 1e-12  # given the neighbours: any less is rounding
cdef double KEPT_VARIANCE = 0.5  # the least share that a variable keeps when its ridge is lowered
cdef double BUILDING_FLOOR = 0.2  # of the variance that the best single neighbour leaves


def unexplained(const int[::1] indptr, const int[::1] earlier, const double[::1] values, const int[::1] variables, poll):
    """The variance of each of `variables` given its earlier neighbours, or 0 where they are singular.

    Needs those neighbours to be a clique, and ascending.
    """
    cdef Py_ssize_t most = np.diff(indptr)[variables].max(initial=0), n, a, b, k, v, work = 0
    cdef double[::1] gram = np.empty(most * most + 1), beta = np.empty(most + 1), left = np.empty(len(variables))
    cdef const int* near
    cdef const double* known
    with nogil:
        for v in range(variables.shape[0]):
            near, known = first_index(earlier) + indptr[variables[v]], first_value(values) + indptr[variables[v]]
            n = indptr[variables[v] + 1] - indptr[variables[v]]
            for b in range(n):
                gram[b * n + b], k = 1, indptr[near[b]]
                for a in range(b):
                    while earlier[k] < near[a]:
                        k += 1
                    gram[a * n + b] = values[k]
            left[v] = 1 - regress(&gram[0], known, &beta[0], n)
            if not left[v] > SMALLEST_VARIANCE:
                left[v] = 0
            work += n * n * (n + 12) // 12
            poll_now_and_then(poll, &work)
    return np.asarray(left)


def sweep(real[:, ::1] W, const int[::1] indptr, const int[::1] indices, const double[::1] values,
          double[::1] beta, double[::1] variance, double relaxation, bint building, int skipped, poll):
    """Move each row of W, but `skipped`, past the one that maximises logdet W, by the factor `relaxation`.

    W is symmetric and positive definite, equals `values` on the graph, and has a diagonal of 1 plus a ridge,
    which is lowered. Zeros pad both its sides to whole panels.
    If `building`, W starts as zeros and each row sees only the earlier ones; a ridge is
    added where they do not suit it. Leaves each regression in `beta` and `variance`. Returns False, with W
    spoilt, if it became singular.
    """
    cdef Py_ssize_t p = indptr.shape[0] - 1, most = np.diff(indptr).max(), first = 0, j, n, a, b, length, work = 0
    cdef double[::1] gram = np.empty(most * most)
    cdef real[::1] row = np.empty_like(W[0])
    cdef size_t[::1] rows = np.empty(most + 1, dtype=np.uintp)
    cdef const int* near
    cdef const double* known
    cdef double explained, own
    with nogil:
        for j in range(p):
            near, known, n = &indices[indptr[j]], &values[indptr[j]], indptr[j + 1] - indptr[j]
            length = j if building else p
            while n and near[n - 1] >= length:
                n -= 1
            # The rows since `first` are copied into their columns a panel at a time, or when they are read.
            copy_columns(W, j, first, j)
            if j != skipped:
                for a in range(n):
                    copy_columns(W, near[a], first, j)
                for a in range(n):
                    for b in range(a, n):
                        gram[a * n + b] = W[near[a], near[b]]
                explained = regress(&gram[0], known, &beta[indptr[j]], n)
                if building:
                    own = explained + BUILDING_FLOOR * (1 - largest_size(known, n) ** 2)
                else:
                    own = explained + KEPT_VARIANCE * (W[j, j] - explained)
                own = max(1.0, own)
                variance[j] = own - explained
                if not variance[j] > SMALLEST_VARIANCE:
                    with gil:
                        return False
                combine(W, near, &beta[indptr[j]], n, &rows[0], &row[0], length)
                relax(real is float, &row[0], &W[j, 0], relaxation, 0, length)
                memcpy(&W[j, 0], &row[0], length * sizeof(real))
                for a in range(n):
                    W[j, near[a]] = known[a]
                W[j, j] = own
            for b in range(first, j):
                W[b, j] = W[j, b]
            if j + 1 - first == PANEL or j + 1 == p:
                mirror_rows(W, first, length)
                first = j + 1
            work += (n + 4) * (p + n * n // 3) // 4
            poll_now_and_then(poll, &work)
    return True


def squared_distance(real[:, ::1] W, const int[::1] indptr, const int[::1] indices, const double[::1] theta,
                     int every, poll):
    """tr((ΘW − I)²) for a Θ in CSR form, or an estimate from one panel in `every`.

    Needs W padded as for `sweep`, and changes nothing.
    """
    cdef Py_ssize_t p = indptr.shape[0] - 1, size = W.shape[0], sample, panel, first, stop, tile, j, work = 0
    cdef real[:, ::1] space = np.zeros((3 * PANEL + 1, size), dtype=np.asarray(W).dtype)
    cdef size_t[::1] rows = np.empty(np.diff(indptr).max(), dtype=np.uintp)
    cdef real* columns = &space[0, 0]  # a panel of W
    cdef real* product = &space[PANEL, 0]  # that of ΘW − I, down to the diagonal
    cdef real* transposed = &space[2 * PANEL, 0]
    cdef real* row = &space[3 * PANEL, 0]
    cdef double[PANEL] squares
    cdef double total = 0
    cdef bint single = real is float
    memset(squares, 0, sizeof(squares))
    with nogil:
        for sample in range(((p + PANEL - 1) // PANEL + (every - 1) // 2) // every):
            panel = sample * every + every // 2
            first, stop = panel * PANEL, min(panel * PANEL + PANEL, p)
            for tile in range(size // PANEL):
                transpose_tile(single, &W[first, tile * PANEL], W.shape[1], columns + tile * PANEL * PANEL, PANEL)
            panel_defect(single, &indptr[0], &indices[0], &theta[0], columns, first, 0, stop, product, squares)
            for tile in range(panel + 1):
                transpose_tile(single, product + tile * PANEL * PANEL, PANEL, transposed + tile * PANEL, size)
            for j in range(first, stop):
                combine(W, &indices[indptr[j]], &theta[indptr[j]], indptr[j + 1] - indptr[j], &rows[0], row, first + PANEL)
                row[j] -= 1
                total += 2 * row_dot(single, row, transposed + (j - first) * size, 0, first)
                total += row_dot(single, row, transposed + (j - first) * size, first, first + PANEL)
            work += 4 * (p + indices.shape[0])
            poll_now_and_then(poll, &work)
    return every * fabs(total)


cdef inline void combine(real[:, ::1] W, const int* variables, const double* weights, int count, size_t* rows,
                         real* out, Py_ssize_t length) noexcept nogil:
    cdef int k
    for k in range(count):
        rows[k] = <size_t>&W[variables[k], 0]
    sum_rows(real is float, <Row*>rows, weights, count, out, 0, length)


cdef inline void copy_columns(real[:, ::1] W, Py_ssize_t row, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
    cdef Py_ssize_t column
    for column in range(first, stop):
        W[row, column] = W[column, row]


cdef void mirror_rows(real[:, ::1] W, Py_ssize_t first, Py_ssize_t length) noexcept nogil:
    """Copy the start of a panel's rows into their columns. Needs their own square to be symmetric."""
    cdef Py_ssize_t tiles = (length + PANEL - 1) // PANEL, a, t
    for a in range(tiles):
        for t in range(PANEL):
            prefetch(&W[min(a + 2, tiles - 1) * PANEL + t, first])
        if a * PANEL != first:
            transpose_tile(real is float, &W[first, a * PANEL], W.shape[1], &W[a * PANEL, first], W.shape[1])


cdef double regress(double* gram, const double* known, double* beta, Py_ssize_t n) noexcept nogil:
    """Solve gram · beta = known from gram's upper triangle, which is spoilt.

    Returns beta · known, or infinity unless gram is positive definite.
    """
    cdef Py_ssize_t a, b
    cdef int size = n, one = 1, failed = 0
    cdef double ratio
    for a in range(n):
        beta[a] = known[a]
    if n >= WORTH_LAPACK:
        dposv("L", &size, &one, gram, &size, beta, &size, &failed)
        return INFINITY if failed else dot(beta, known, n)
    for a in range(n):
        if not gram[a * n + a] > 0:
            return INFINITY
        for b in range(a + 1, n):
            ratio = gram[a * n + b] / gram[a * n + a]
            axpy(-ratio, gram + a * n + b, gram + b * n + b, n - b)
            beta[b] -= ratio * beta[a]
    for a in range(n - 1, -1, -1):
        for b in range(a + 1, n):
            beta[a] -= gram[a * n + b] * beta[b]
        beta[a] /= gram[a * n + a]
    return dot(beta, known, n)
