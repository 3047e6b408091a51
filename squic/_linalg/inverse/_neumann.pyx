"""The truncated Neumann series for L⁻¹, and the product that makes W of it (SQUIC section 4.3)."""

import numpy as np

from libc.math cimport fabs

from squic._base.sparse_columns cimport Compressed, Store, append, compressed_of, export, poll_now_and_then, release, reserve


def series_columns(
    const int[::1] below_indptr, const int[::1] below_indices, const double[::1] below_values,
    int first, int last, double drop, Py_ssize_t limit, poll,
):
    """Columns [first, last) of I + E + E² + ..., for E = −below: their lengths, sorted indices and values.

    Horner's rule is x ← e_j + E x. E is strictly lower triangular, so applying the rule in place, in the
    order of the rows, gathers every power in one pass. The series is truncated by size: a term below `drop`
    is left out, and with it all the higher powers that it would feed.

    Needs `below`, the strict lower triangle of L, in CSC form. Raises MemoryError past `limit` entries.
    """
    cdef Compressed L = compressed_of(below_indptr, below_indices, below_values)
    cdef int p = below_indptr.shape[0] - 1, i, j, k, q, pending
    cdef int[::1] lengths = np.zeros(last - first, dtype=np.intc), heap = np.empty(p, dtype=np.intc)
    cdef char[::1] queued = np.zeros(p, dtype=np.byte)
    cdef double[::1] x = np.zeros(p)
    cdef Store out = Store(NULL, NULL, 0, 0, limit)
    cdef Py_ssize_t work = 0
    cdef double term
    try:
        with nogil:
            for j in range(first, last):
                x[j], heap[0], pending = 1, j, 1
                while pending:
                    k = pop(&heap[0], &pending)
                    term, x[k], queued[k] = x[k], 0, False
                    if fabs(term) < drop:
                        continue
                    reserve(&out, 1)
                    append(&out, k, term)
                    lengths[j - first] += 1
                    for q in range(L.indptr[k], L.indptr[k + 1]):
                        i = L.indices[q]
                        x[i] -= L.values[q] * term
                        if not queued[i]:
                            queued[i] = True
                            push(&heap[0], &pending, i)
                    work += L.indptr[k + 1] - L.indptr[k] + 16
                poll_now_and_then(poll, &work)
        return np.asarray(lengths), *export(&out)
    finally:
        release(&out)


def product_columns(
    const int[::1] column_indptr, const int[::1] column_indices, const double[::1] column_values,
    const int[::1] row_indptr, const int[::1] row_indices, const double[::1] row_values,
    const double[::1] pivots, int first, int last, double drop, Py_ssize_t limit, poll,
):
    """Columns [first, last) of the lower triangle of Xᵀ diag(pivots)⁻¹ X, without entries below `drop`.

    Needs X in CSC form, and in CSR form with sorted rows. Returns lengths, unsorted indices and values, and
    raises MemoryError past `limit` entries.
    """
    cdef Compressed columns = compressed_of(column_indptr, column_indices, column_values)
    cdef Compressed rows = compressed_of(row_indptr, row_indices, row_values)
    cdef int p = pivots.shape[0], i, j, k, q, r, count
    cdef int[::1] lengths = np.zeros(last - first, dtype=np.intc), touched = np.empty(p + 1, dtype=np.intc)
    cdef char[::1] seen = np.zeros(p, dtype=np.byte)
    cdef double[::1] total = np.zeros(p)
    cdef Store out = Store(NULL, NULL, 0, 0, limit)
    cdef Py_ssize_t work = 0
    cdef double weight
    try:
        with nogil:
            for j in range(first, last):
                count = 0
                for q in range(columns.indptr[j], columns.indptr[j + 1]):
                    k = columns.indices[q]
                    weight = columns.values[q] / pivots[k]
                    # Row k is sorted and holds column j, so walking it backwards ends there.
                    r, i = rows.indptr[k + 1], p
                    while i != j:
                        r -= 1
                        i = rows.indices[r]
                        total[i] += weight * rows.values[r]
                        touched[count] = i
                        count += not seen[i]
                        seen[i] = True
                    work += rows.indptr[k + 1] - r
                reserve(&out, count)
                for q in range(count):
                    i = touched[q]
                    if i == j or fabs(total[i]) >= drop:
                        append(&out, i, total[i])
                        lengths[j - first] += 1
                    total[i], seen[i] = 0, False
                poll_now_and_then(poll, &work)
        return np.asarray(lengths), *export(&out)
    finally:
        release(&out)


cdef inline void push(int* heap, int* size, int row) noexcept nogil:
    cdef int place = size[0]
    size[0] += 1
    while place and heap[(place - 1) // 2] > row:
        heap[place] = heap[(place - 1) // 2]
        place = (place - 1) // 2
    heap[place] = row


cdef inline int pop(int* heap, int* size) noexcept nogil:
    """Remove and return the smallest row."""
    cdef int smallest = heap[0], place = 0, child = 1
    size[0] -= 1
    cdef int moved = heap[size[0]]
    while child < size[0]:
        child += child + 1 < size[0] and heap[child + 1] < heap[child]
        if heap[child] >= moved:
            break
        heap[place] = heap[child]
        place, child = child, 2 * child + 1
    heap[place] = moved
    return smallest
