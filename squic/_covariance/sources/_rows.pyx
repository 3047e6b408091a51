"""Moments and centred products of the rows of Y, in float64, without a copy of Y."""

import numpy as np

from libc.math cimport fabs

from squic._base.vector cimport centred_dot_double, centred_dot_float, centred_sum_double, centred_sum_float, prefetch, real

cdef enum:
    AHEAD = 3  # pairs, whose rows are fetched while others are multiplied


cdef inline double centred_dot(const real* x, double a, const real* y, double b, Py_ssize_t n) noexcept nogil:
    if real is float:
        return centred_dot_float(x, a, y, b, n)
    else:
        return centred_dot_double(x, a, y, b, n)


cdef inline void fetch_start(const void* row, Py_ssize_t size) noexcept nogil:
    """The processor finds the rest of a long row by itself."""
    cdef Py_ssize_t at
    for at in range(0, min(size, 1024), 64):
        prefetch(<const char*>row + at)


def moments(const real[:, ::1] Y):
    """The mean and the variance (divided by n) of each row, as two rows.

    Needs at least one sample. A row that is not finite gets a variance that is not finite.
    """
    cdef Py_ssize_t n = Y.shape[1], i
    result = np.empty((2, Y.shape[0]))
    cdef double[:, ::1] out = result
    cdef double mean
    with nogil:
        for i in range(Y.shape[0]):
            # Summing around the first sample survives large offsets, and makes a constant row exactly zero.
            if real is float:
                mean = Y[i, 0] + centred_sum_float(&Y[i, 0], Y[i, 0], n) / n
            else:
                mean = Y[i, 0] + centred_sum_double(&Y[i, 0], Y[i, 0], n) / n
            out[0, i] = mean
            out[1, i] = centred_dot(&Y[i, 0], mean, &Y[i, 0], mean, n) / n
    return result


def covariances(const real[:, ::1] Y, const double[::1] mean, const int[::1] first, const int[::1] second):
    """The covariance of each pair of rows (Y[first], Y[second]).

    Needs a mean for every row of Y, and as many of `first` as of `second`, all within Y. Changes no argument.
    """
    cdef Py_ssize_t n = Y.shape[1], k
    result = np.empty(first.shape[0])
    cdef double[::1] out = result
    with nogil:
        for k in range(first.shape[0]):
            if k + AHEAD < first.shape[0]:
                if first[k + AHEAD] != first[k + AHEAD - 1]:
                    fetch_start(&Y[first[k + AHEAD], 0], n * sizeof(real))
                fetch_start(&Y[second[k + AHEAD], 0], n * sizeof(real))
            out[k] = centred_dot(&Y[first[k], 0], mean[first[k]], &Y[second[k], 0], mean[second[k]], n) / n
    return result


def centred(const real[:, ::1] Y, const int[::1] rows, const double[::1] mean, const double[::1] factor):
    """(Y[rows] − mean) · factor, as a new array.

    Needs a mean and a factor for each of `rows`, which must lie within Y.
    """
    result = np.empty((rows.shape[0], Y.shape[1]))
    cdef double[:, ::1] out = result
    cdef const real* row
    cdef double centre, scale
    cdef Py_ssize_t i, k
    with nogil:
        for i in range(rows.shape[0]):
            row, centre, scale = &Y[rows[i], 0], mean[i], factor[i]
            for k in range(Y.shape[1]):
                out[i, k] = (row[k] - centre) * scale
    return result


def large_entries(const double[:, ::1] S, double threshold):
    """The rows, columns and values of the entries above the diagonal that pass `threshold` in size. Needs a square S."""
    cdef Py_ssize_t p = S.shape[0], i, j, count = 0
    places_array, values_array = np.empty((2, p * (p - 1) // 2 + 1), dtype=np.intc), np.empty(p * (p - 1) // 2 + 1)
    cdef int[:, ::1] places = places_array
    cdef double[::1] values = values_array
    with nogil:
        for i in range(p):
            for j in range(i + 1, p):
                places[0, count], places[1, count], values[count] = i, j, S[i, j]
                count += fabs(S[i, j]) > threshold
    return places_array[0, :count], places_array[1, :count], values_array[:count]
