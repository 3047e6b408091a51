"""Rows quantised to int8, and the search for their large dot products. See _int8_kernels.h."""

import numpy as np

from libc.math cimport sqrt
from libc.stdint cimport int8_t, int32_t, uint8_t

from squic._base.vector cimport dot, largest_size, round_to_int8

cdef extern from "_covariance/tiles/int8_kernels.h" nogil:
    enum:
        NARROW_PEAK
        CHUNK

    ctypedef struct Int8Rows:
        const int8_t* values
        const float* level
        const float* norm
        const float* error
        Py_ssize_t count, length

    ctypedef struct Pairs:
        int* first
        int* second
        Py_ssize_t count, capacity

    Py_ssize_t padded_rows(Py_ssize_t count)
    bint supports_avx2()
    bint supports_avx512()
    bint supports_vnni()
    void confirm_pairs(const Int8Rows*, const Int8Rows*, const int*, const int*, Py_ssize_t, uint8_t*)
    void search_avx2(const Int8Rows*, const Int8Rows*, int, int32_t*, int32_t*, Pairs*)
    void search_avx512(const Int8Rows*, const Int8Rows*, int, int32_t*, int32_t*, Pairs*)
    void search_vnni(const Int8Rows*, const Int8Rows*, int, int32_t*, int32_t*, Pairs*)

cdef double INT16_NORM = 181  # floor(sqrt(2^15 - 1)): two such rows have a dot product that fits
cdef double INT32_NORM = 46340
cdef double FLOAT32_MARGIN = 1e-5  # covers the rounding of the comparison itself


def supported():
    """The kernels that this processor runs, fastest first."""
    runs = {"vnni": supports_vnni(), "avx512": supports_avx512(), "avx2": supports_avx2()}
    return [kernel for kernel in runs if runs[kernel]]


def zeros(Py_ssize_t count, Py_ssize_t n):
    """Padded room for `count` rows of n samples in int8, and for their level, norm and error in float32."""
    return np.zeros((padded_rows(count), (n + 7) // 8 * 8), dtype=np.int8), np.zeros((3, padded_rows(count)), np.float32)


def quantise(
    const double[:, ::1] rows, double threshold, str kernel, int8_t[:, ::1] values, float[:, ::1] bounds, Py_ssize_t first
):
    """Write the rows into arrays from `zeros`, from position `first` on.

    Needs finite rows of at least one sample, and room for them. Runs on any processor: `kernel` only sets how fine
    the rounding is.
    """
    cdef Py_ssize_t count = rows.shape[0], n = rows.shape[1], i
    cdef double[::1] errors = np.empty(n)
    cdef bint narrow = kernel != "vnni"
    cdef double scale, error, norm
    with nogil:
        for i in range(count):
            norm = sqrt(dot(&rows[i, 0], &rows[i, 0], n))
            scale = largest_scale(&rows[i, 0], n, norm, narrow)
            round_to_int8(scale, &rows[i, 0], &values[first + i, 0], &errors[0], n)
            error = sqrt(dot(&errors[0], &errors[0], n))
            bounds[0, first + i] = min(scale * sqrt(threshold) * (1 - FLOAT32_MARGIN), 1e18)
            bounds[1, first + i] = scale * norm + error
            bounds[2, first + i] = error


cdef double largest_scale(const double* row, Py_ssize_t n, double norm, bint narrow) noexcept nogil:
    """The finest quantisation that overflows nothing. Rounding adds at most sqrt(n) / 2 to a norm."""
    cdef double peak = largest_size(row, n), scale, part
    cdef Py_ssize_t k, length
    if norm == 0:
        return 1e100
    scale = min((<double>NARROW_PEAK if narrow else 127.0) / peak, (INT32_NORM - sqrt(n) / 2) / norm)
    k = 0
    while narrow and k < n:
        length = min(n - k, <Py_ssize_t>CHUNK)
        part = sqrt(dot(row + k, row + k, length))
        if part > 0:
            scale = min(scale, (INT16_NORM - sqrt(length) / 2) / part)
        k += length
    return scale


cdef class Operand:
    """The first `count` rows that `quantise` wrote, as the kernels take them."""

    cdef Int8Rows rows
    cdef object arrays  # keeps them alive

    def __init__(self, const int8_t[:, ::1] values, const float[:, ::1] bounds, Py_ssize_t count):
        if not values.shape[0] == bounds.shape[1] == padded_rows(count):
            raise ValueError("the rows lack the padding that the kernels read")
        self.arrays = values, bounds
        self.rows = Int8Rows(&values[0, 0], &bounds[0, 0], &bounds[1, 0], &bounds[2, 0], count, values.shape[1])


def search(Operand left, Operand right, str kernel, bint upper, Py_ssize_t capacity):
    """The pairs of rows that may pass the threshold, or None if there are more than `capacity`.

    Needs rows of one length, quantised for `kernel` or a narrower one. With `upper`, it keeps only pairs above
    the diagonal. Changes no argument. Raises ValueError if this processor lacks the kernel.
    """
    if kernel not in supported():
        raise ValueError(f"this processor lacks the kernel {kernel}")
    cdef Int8Rows a = left.rows, b = right.rows
    pairs_array = np.empty((2, capacity + 1), dtype=np.intc)
    cdef int[:, ::1] pairs = pairs_array
    cdef Pairs found = Pairs(&pairs[0, 0], &pairs[1, 0], 0, capacity)
    cdef int32_t[::1] space = np.empty(padded_rows(a.count) * (64 + a.length // CHUNK + 1) + 16, dtype=np.int32)
    cdef int32_t* totals = &space[0] + (-<size_t>&space[0]) % 64 // 4
    cdef int32_t* row_starts = totals + 64 * padded_rows(a.count)
    cdef bint vnni = kernel == "vnni", avx512 = kernel == "avx512"
    with nogil:
        if vnni:
            search_vnni(&a, &b, upper, totals, row_starts, &found)
        elif avx512:
            search_avx512(&a, &b, upper, totals, row_starts, &found)
        else:
            search_avx2(&a, &b, upper, totals, row_starts, &found)
    return None if found.count > capacity else tuple(pairs_array[:, : found.count])


def confirm(Operand left, Operand right, const int[::1] first, const int[::1] second):
    """Which of the pairs (left[first], right[second]) may pass the threshold, by the test of `search`.

    Needs rows of one length, positions within them, and a processor with some kernel. Changes no argument.
    """
    cdef Int8Rows a = left.rows, b = right.rows
    kept_array = np.empty(first.shape[0], dtype=np.uint8)
    cdef uint8_t[::1] kept = kept_array
    if len(kept_array):
        with nogil:
            confirm_pairs(&a, &b, &first[0], &second[0], first.shape[0], &kept[0])
    return kept_array.view(bool)
