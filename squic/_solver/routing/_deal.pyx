"""Deals the entries of a matrix out to its batches, by a counting sort."""

import numpy as np


def deal(
    const int[::1] rows,
    const int[::1] columns,
    const double[::1] values,
    const int[::1] batch_of,
    const int[::1] position,
    int batches,
):
    """Where each batch starts, and the entries by batch, as positions in it with row <= column.

    Needs a batch and a position for each variable that an entry names. An entry is left out unless both its ends
    have the same batch, below `batches`. Changes no argument.
    """
    cdef Py_ssize_t[::1] starts = np.zeros(batches + 2, dtype=np.intp)
    cdef Py_ssize_t k, place
    cdef int batch
    with nogil:
        for k in range(rows.shape[0]):
            batch = batch_of[rows[k]]
            if batch < batches and batch == batch_of[columns[k]]:
                starts[batch + 2] += 1
        for batch in range(batches):
            starts[batch + 2] += starts[batch + 1]
    dealt = [np.empty(starts[batches + 1], kind) for kind in (np.intc, np.intc, float)]
    cdef int[::1] first = dealt[0], second = dealt[1]
    cdef double[::1] kept = dealt[2]
    with nogil:
        for k in range(rows.shape[0]):
            batch = batch_of[rows[k]]
            if batch < batches and batch == batch_of[columns[k]]:
                place = starts[batch + 1]
                starts[batch + 1] += 1
                first[place] = min(position[rows[k]], position[columns[k]])
                second[place] = max(position[rows[k]], position[columns[k]])
                kept[place] = values[k]
    return np.asarray(starts[: batches + 1]), *dealt
