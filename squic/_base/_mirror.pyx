"""From the upper triangle of a pattern to both triangles, in linear time."""

import numpy as np


def mirror(const int[::1] upper_indptr, const int[::1] columns):
    """The fields of `squic._base.pattern.Mirrored`.

    Needs the upper triangle in CSR form with sorted rows, and fewer than 2**30 entries. Changes neither.
    """
    cdef int p = upper_indptr.shape[0] - 1, i, j, k
    starts = np.zeros(p + 1, dtype=np.intc)
    cdef int[::1] indptr = starts
    with nogil:
        for i in range(p):
            for k in range(upper_indptr[i], upper_indptr[i + 1]):
                indptr[i + 1] += 1
                indptr[columns[k] + 1] += columns[k] != i
        for i in range(p):
            indptr[i + 1] += indptr[i]
    arrays = [np.empty(size, np.intc) for size in (indptr[p], indptr[p], columns.shape[0], columns.shape[0])]
    cdef int[::1] vacant = starts.copy(), indices = arrays[0], entry = arrays[1], above = arrays[2], below = arrays[3]
    with nogil:
        for i in range(p):
            for k in range(upper_indptr[i], upper_indptr[i + 1]):
                j = columns[k]
                above[k], below[k] = vacant[i], vacant[j]
                vacant[i] += 1
                vacant[j] += j != i
                indices[above[k]], indices[below[k]] = j, i
                entry[above[k]] = entry[below[k]] = k
    return [starts, *arrays]
