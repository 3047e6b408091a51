"""The size of a Cholesky factor, before any of it is allocated."""

import numpy as np


def column_counts(const int[::1] indptr, const int[::1] indices, const int[::1] order, Py_ssize_t limit):
    """The entries below the diagonal in each column of the factor, for a symmetric CSR pattern.

    Stops once their sum is past `limit`.
    """
    cdef int p = order.shape[0], i, j, k
    cdef int[::1] position = np.argsort(order).astype(np.intc)
    cdef int[::1] parent = np.full(p, -1, dtype=np.intc), seen_in = np.empty(p, dtype=np.intc)
    cdef int[::1] counts = np.zeros(p, dtype=np.intc)
    cdef Py_ssize_t entries = 0
    with nogil:
        for i in range(p):
            seen_in[i] = i
            # Row i of L holds the paths up the elimination tree from the entries in row i of the matrix.
            for k in range(indptr[order[i]], indptr[order[i] + 1]):
                j = position[indices[k]]
                while j < i and seen_in[j] != i:
                    seen_in[j] = i
                    entries += 1
                    counts[j] += 1
                    if parent[j] < 0:
                        parent[j] = i
                    j = parent[j]
            if entries > limit:
                break
    return np.asarray(counts)
