"""Writes a batch's upper triangle into both triangles of the whole matrix, in CSR form.

Both functions need pairs in row-major order, numbered by their place in `variables`. They touch only the rows of
those variables, so batches can run side by side.
"""

from libc.stdint cimport int32_t, int64_t

ctypedef fused index:
    int32_t
    int64_t


def count(const int[::1] variables, const int[::1] rows, const int[::1] columns, int64_t[::1] lengths):
    """Add the entries off the diagonal to the `lengths` of their rows."""
    cdef Py_ssize_t k
    with nogil:
        for k in range(rows.shape[0]):
            if rows[k] != columns[k]:
                lengths[variables[rows[k]]] += 1
                lengths[variables[columns[k]]] += 1


def fill(
    const int[::1] variables,
    const int[::1] rows,
    const int[::1] columns,
    const double[::1] values,
    int64_t[::1] vacant,
    index[::1] indices,
    double[::1] data,
):
    """Write each row from its `vacant` place on, which is advanced. Needs room there for the whole row."""
    cdef Py_ssize_t k
    cdef int i, j
    with nogil:
        for k in range(rows.shape[0]):
            i, j = variables[rows[k]], variables[columns[k]]
            indices[vacant[i]], data[vacant[i]] = j, values[k]
            vacant[i] += 1
            if i != j:
                indices[vacant[j]], data[vacant[j]] = i, values[k]
                vacant[j] += 1
