"""Each variable regressed on its neighbours, and what one neighbour more or less would change."""

import numpy as np

from libc.math cimport sqrt
from libc.stdint cimport uint8_t

from squic._base.vector cimport dot, mixed_dot

cdef enum:
    CANDIDATE, EDGE, RETIRED  # as in regressions.py

cdef struct Gram:
    const float* rows
    Py_ssize_t width
    const double* cached  # all of rows rowsᵀ, or NULL
    Py_ssize_t p
    double* widened  # room for one row
    const double* current  # that row, or its row of `cached`


cdef inline void turn_to(Gram* gram, int j) noexcept nogil:
    cdef const float* row = gram.rows + j * gram.width
    cdef double* widened = gram.widened
    cdef Py_ssize_t k
    if gram.cached != NULL:
        gram.current = gram.cached + j * gram.p
        return
    for k in range(gram.width):
        widened[k] = row[k]
    gram.current = widened


cdef inline double product(const Gram* gram, int i) noexcept nogil:
    """Of row i and the row last turned to."""
    if gram.cached != NULL:
        return gram.current[i]
    return mixed_dot(gram.rows + i * gram.width, gram.current, gram.width)


cdef inline double short_dot(const double* x, const double* y, int length) noexcept nogil:
    """Most neighbourhoods are too small for the vector loop to repay its call."""
    cdef double total = 0
    cdef int k
    if length > 24:
        return dot(x, y, length)
    for k in range(length):
        total += x[k] * y[k]
    return total


cdef inline void solve_lower(const double* lower, int size, int stride, double* x) noexcept nogil:
    cdef int a
    for a in range(size):
        x[a] = (x[a] - short_dot(lower + a * stride, x, a)) / lower[a * stride + a]


cdef inline void whiten(
    Gram* gram, const int* neighbours, const double* lower, int size, int stride, int j, double* out
) noexcept nogil:
    """Turn to j, and give its coordinates in an orthonormal basis of the first `size` neighbours."""
    cdef int a
    turn_to(gram, j)
    for a in range(size):
        out[a] = product(gram, neighbours[a])
    solve_lower(lower, size, stride, out)


def regress(
    const float[:, ::1] rows,
    const double[:, ::1] cached,
    double ridge,
    const int[::1] indptr,
    const int[::1] indices,
    const int[::1] pair,
    const uint8_t[::1] state,
    const int[::1] variables,
    int most,
    double[:, ::1] ends,
    int[::1] degree,
    double[::1] unexplained,
):
    """Bring `ends`, `degree` and `unexplained` up to date for `variables`.

    S is rows rowsᵀ + ridge I, for rows of norm 1 or 0. `cached` is rows rowsᵀ, or None. The CSR arrays list
    each pair at both its ends, and `pair` gives its place in `state`. For variable i, its partner j, and N
    the other neighbours of i, the row of `ends` becomes

        corr(i, j | N),  var(i | N),  var(j | N)

    and `unexplained[i]` the variance of i given all its neighbours. Retired pairs are skipped. A variable
    with over `most` neighbours is not regressed: its ends become (0, 1, 1), and 1 is unexplained.
    """
    cdef double[::1] widened = np.empty(rows.shape[1])
    cdef Gram gram = Gram(&rows[0, 0], rows.shape[1], NULL, rows.shape[0], &widened[0], NULL)
    if cached is not None:
        gram.cached = &cached[0, 0]
    cdef int[::1] neighbours = np.empty(most + 1, dtype=np.intc)
    cdef double[::1] lower = np.empty(most * most + 1), own = np.empty(most + 1), other = np.empty(most + 1)
    cdef double rest, spread, cross, without
    cdef int i, j, k, a, size, v
    with nogil:
        for v in range(variables.shape[0]):
            i, size = variables[v], 0
            for k in range(indptr[i], indptr[i + 1]):
                if state[pair[k]] == EDGE:
                    neighbours[min(size, most)] = indices[k]
                    size += 1
            degree[i] = size
            if size > most:
                unexplained[i] = 1
                for k in range(indptr[i], indptr[i + 1]):
                    ends[k, 0], ends[k, 1], ends[k, 2] = 0, 1, 1
                continue

            for a in range(size):  # Cholesky's method, a row at a time
                j = neighbours[a]
                whiten(&gram, &neighbours[0], &lower[0], a, size, j, &lower[a * size])
                spread = product(&gram, j) - short_dot(&lower[a * size], &lower[a * size], a)
                lower[a * size + a] = sqrt(max(spread, 0) + ridge)
            whiten(&gram, &neighbours[0], &lower[0], size, size, i, &own[0])
            rest = unexplained[i] = max(product(&gram, i) - short_dot(&own[0], &own[0], size), 0) + ridge

            a = 0
            for k in range(indptr[i], indptr[i + 1]):
                j = indices[k]
                if state[pair[k]] == EDGE:
                    # Column a of the factor's inverse, which is zero above a.
                    other[0] = 1
                    for j in range(1, size - a):
                        other[j] = 0
                    solve_lower(&lower[a * size + a], size - a, size, &other[0])
                    spread = 1 / short_dot(&other[0], &other[0], size - a)
                    cross = spread * short_dot(&other[0], &own[a], size - a)
                    without = rest + cross * cross / spread
                    a += 1
                elif state[pair[k]] == CANDIDATE:
                    whiten(&gram, &neighbours[0], &lower[0], size, size, j, &other[0])
                    spread = max(product(&gram, j) - short_dot(&other[0], &other[0], size), 0) + ridge
                    cross = product(&gram, i) - short_dot(&other[0], &own[0], size)
                    without = rest
                else:
                    continue
                ends[k, 0], ends[k, 1], ends[k, 2] = cross / sqrt(without * spread), without, spread
