"""Left-looking sparse LDLᵀ with a drop tolerance."""

import numpy as np

from libc.math cimport fabs
from libc.stdlib cimport qsort

from squic._base.sparse_columns cimport Compressed, Store, append, compressed_of, export, poll_now_and_then, release, reserve

cdef int SMALLEST_TAIL = 48
cdef double TAIL_DENSITY = 0.3


cdef int ascending(const void* a, const void* b) noexcept nogil:
    return (<const int*>a)[0] - (<const int*>b)[0]


def eliminate(
    const int[::1] lower_indptr, const int[::1] lower_indices, const double[::1] lower_values, double drop, Py_ssize_t limit, poll
):
    """Factor a CSC lower triangle, until what is left is dense enough for LAPACK.

    An entry of a Schur complement that is below `drop` is left out. Returns None at a pivot that is not
    positive. Else returns, for the columns done: indptr, sorted indices and values of the strict part of L,
    the pivots, and the sum of all that was dropped; and last the remaining Schur complement, in the upper
    triangle of a dense array. Raises MemoryError if these pass `limit` entries.
    """
    cdef int p = lower_indptr.shape[0] - 1, done = p, i, j, k, following, count, t
    cdef Compressed A = compressed_of(lower_indptr, lower_indices, lower_values)
    cdef int[::1] indptr = np.zeros(p + 1, dtype=np.intc)
    cdef double[::1] pivots = np.empty(p), column = np.zeros(p)
    cdef int[::1] rows = np.empty(p, dtype=np.intc), seen_in = np.full(p, -1, dtype=np.intc)
    # Invariant: column k waits in the list of the row of its first unused entry, which is at cursor[k].
    cdef int[::1] cursor = np.empty(p, dtype=np.intc), link = np.empty(p, dtype=np.intc)
    cdef int[::1] waiting = np.full(p, -1, dtype=np.intc)
    cdef double[:, ::1] tail
    cdef Store L = Store(NULL, NULL, 0, 0, limit)
    cdef Py_ssize_t work = 0, q, r
    cdef double dropped = 0, multiplier
    try:
        with nogil:
            for j in range(p):
                count = 0
                seen_in[j] = j
                for q in range(A.indptr[j], A.indptr[j + 1]):
                    i = A.indices[q]
                    column[i] = A.values[q]
                    if i != j:
                        seen_in[i], rows[count] = j, i
                        count += 1
                k = waiting[j]
                while k >= 0:
                    following = link[k]
                    multiplier = L.values[cursor[k]] * pivots[k]
                    for q in range(cursor[k], indptr[k + 1]):
                        i = L.indices[q]
                        column[i] -= multiplier * L.values[q]
                        if seen_in[i] != j:
                            seen_in[i], rows[count] = j, i
                            count += 1
                    work += indptr[k + 1] - cursor[k] + 8
                    cursor[k] += 1
                    if cursor[k] < indptr[k + 1]:
                        link[k], waiting[L.indices[cursor[k]]] = waiting[L.indices[cursor[k]]], k
                    k = following

                pivots[j], column[j] = column[j], 0
                if not pivots[j] > 0:
                    with gil:
                        return None
                qsort(&rows[0], count, sizeof(int), ascending)
                reserve(&L, count)
                for t in range(count):
                    i = rows[t]
                    if fabs(column[i]) < drop:
                        dropped += 2 * fabs(column[i])
                    else:
                        append(&L, i, column[i] / pivots[j])
                    column[i] = 0
                indptr[j + 1], cursor[j] = L.size, indptr[j]
                if cursor[j] < L.size:
                    link[j], waiting[L.indices[cursor[j]]] = waiting[L.indices[cursor[j]]], j
                poll_now_and_then(poll, &work)
                r = p - 1 - j
                if r >= SMALLEST_TAIL and L.size - indptr[j] > TAIL_DENSITY * r and L.size + r * r <= limit:
                    done = j + 1
                    break

        tail = np.zeros((p - done, p - done))
        with nogil:
            for j in range(done, p):
                for q in range(A.indptr[j], A.indptr[j + 1]):
                    tail[j - done, A.indices[q] - done] = A.values[q]
            for k in range(done):
                for q in range(cursor[k], indptr[k + 1]):
                    j, multiplier = L.indices[q] - done, L.values[q] * pivots[k]
                    for r in range(q, indptr[k + 1]):
                        tail[j, L.indices[r] - done] -= multiplier * L.values[r]
                    work += indptr[k + 1] - q
                poll_now_and_then(poll, &work)
        return np.asarray(indptr[: done + 1]), *export(&L), np.asarray(pivots[:done]), dropped, np.asarray(tail)
    finally:
        release(&L)
