"""Ranks from a sorted order, with ties at their mean."""

from libc.math cimport NAN, isnan

ctypedef fused real:
    float
    double


def mid_ranks(
    const real[:, ::1] rows,
    const Py_ssize_t[:, ::1] order,
    const double[::1] weights,
    const double[::1] table,
    double[:, ::1] out,
):
    """Write rank / (n + 1) for each value into `out`, or table[2 · rank] if there is a table.

    Needs `order` to sort each row, NaN last. n is the weight of the values that are not NaN, and NaN stays
    NaN. `weights` may be None for ones. A table has 2 n + 1 entries, and needs no weights and no NaN.
    """
    cdef Py_ssize_t n = rows.shape[1], i, start, stop, k
    cdef bint weighted = weights is not None, tabulated = table is not None
    cdef double total, below, tied, result
    cdef real value
    with nogil:
        for i in range(rows.shape[0]):
            total = below = 0
            for k in range(0 if tabulated else n):
                total += 0 if isnan(rows[i, k]) else weights[k] if weighted else 1
            start = 0
            while start < n:
                value, stop = rows[i, order[i, start]], start + 1
                while stop < n and rows[i, order[i, stop]] == value:
                    stop += 1
                if tabulated:
                    result = table[start + stop + 1]
                elif isnan(value):
                    result = NAN
                else:
                    tied = 0
                    for k in range(start, stop):
                        tied += weights[order[i, k]] if weighted else 1
                    result = (below + (tied + 1) / 2) / (total + 1)
                    below += tied
                for k in range(start, stop):
                    out[i, order[i, k]] = result
                start = stop
