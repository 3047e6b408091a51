"""Selected inversion: W on the pattern of its factor (SQUIC eq. 9)."""

import numpy as np

from squic._base.sparse_columns cimport Compressed, compressed_of, poll_now_and_then


def invert_in_place(
    const int[::1] below_indptr, const int[::1] below_indices, const double[::1] below_values, const double[::1] pivots,
    const int[::1] indptr, const int[::1] indices, double[::1] W, poll,
):
    """Overwrite the entries of `W` that lie on the factor's pattern with those of (L D Lᵀ)⁻¹.

    Needs two CSC lower triangles with sorted rows: `below`, the strict part of L, and `W`, whose pattern
    holds the diagonal and that of `below`.

    From the last column to the first, W[:, j] = −W·l_j below the diagonal. For a complete factor every
    entry that this reads is one that it wrote. For an incomplete one, the others are read as given.
    """
    cdef Compressed L = compressed_of(below_indptr, below_indices, below_values)
    cdef int p = pivots.shape[0], i, j, k, q, r
    cdef double[::1] column = np.zeros(p), product = np.zeros(p)
    cdef double weight, total
    cdef Py_ssize_t work = 0
    with nogil:
        for j in range(p - 1, -1, -1):
            for q in range(L.indptr[j], L.indptr[j + 1]):
                column[L.indices[q]], product[L.indices[q]] = L.values[q], 0
            for q in range(L.indptr[j], L.indptr[j + 1]):
                k, weight = L.indices[q], L.values[q]
                total = W[indptr[k]] * weight
                for r in range(indptr[k] + 1, indptr[k + 1]):
                    i = indices[r]
                    product[i] += W[r] * weight
                    total += W[r] * column[i]
                product[k] += total
                work += indptr[k + 1] - indptr[k]
            total, r = 1 / pivots[j], indptr[j]
            for q in range(L.indptr[j], L.indptr[j + 1]):
                k = L.indices[q]
                while indices[r] != k:
                    r += 1
                W[r] = -product[k]
                total += L.values[q] * product[k]
                column[k] = 0
            W[indptr[j]] = total
            poll_now_and_then(poll, &work)
