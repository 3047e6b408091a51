"""The ends of each column's range, in one pass over a table."""

from libc.math cimport fabs


def note_extremes(const double[:, :] values, double[:, ::1] ends):
    """Update `ends`, which has a row for each column of `values`, and passes over NaN.

    A row holds the lowest value, its count and the next lowest, and then the same of the negated values.
    It starts as infinity, 0, infinity, twice.
    """
    cdef Py_ssize_t row, column
    with nogil:
        if fabs(values.strides[0]) < fabs(values.strides[1]):
            for column in range(values.shape[1]):
                for row in range(values.shape[0]):
                    _note(values[row, column], &ends[column, 0])
        else:
            for row in range(values.shape[0]):
                for column in range(values.shape[1]):
                    _note(values[row, column], &ends[column, 0])


cdef inline void _note(double value, double* ends) noexcept nogil:
    if value < ends[2]:
        _note_low(value, ends)
    if -value < ends[5]:
        _note_low(-value, ends + 3)


cdef inline void _note_low(double value, double* end) noexcept nogil:
    if value == end[0]:
        end[1] += 1
    elif value < end[0]:
        end[0], end[1], end[2] = value, 1, end[0]
    else:
        end[2] = value
