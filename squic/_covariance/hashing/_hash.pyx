"""Rotates rows, hashes them, and searches one table. See hash_kernels.h."""

import numpy as np

from libc.math cimport sqrt
from libc.stdint cimport int8_t, int32_t, int64_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memset

from squic._base.vector cimport dot

cdef extern from "_covariance/hashing/hash_kernels.h" nogil:
    enum:
        DIMENSION
        GROUP
        WORDS
        STRIDE
        MOST_TABLES

    ctypedef struct Table:
        const uint32_t* members
        const int32_t* ends
        Py_ssize_t buckets
        const uint64_t* sketches
        const uint16_t* tags
        int number
        const float* reach
        const float* ceiling
        int cut
        uint64_t* scratch

    ctypedef struct Collisions:
        int64_t* pairs
        Py_ssize_t count, capacity, looked_up

    void encode_portable(const int8_t*, const int32_t*, int, int, uint64_t*, uint16_t*, uint32_t*, Py_ssize_t)
    void encode_avx2(const int8_t*, const int32_t*, int, int, uint64_t*, uint16_t*, uint32_t*, Py_ssize_t)
    void search_portable(const Table*, Collisions*)
    void search_avx2(const Table*, Collisions*)

cdef extern from "_covariance/hashing/rotation.h" nogil:
    void hadamard(float*)
    void round_group(const float*, int8_t*)

COORDINATES = DIMENSION
ROWS_A_GROUP = GROUP
TABLES_A_ROUND = MOST_TABLES

cdef float DEVIATION = 32  # of a rotated coordinate: an int8 holds four of these
cdef enum:
    SPREAD = 317  # scatters a short row over the coordinates; followed by zeros, its transform would repeat


def rotate(const double[:, ::1] rows, const float[:, :, ::1] signs):
    """The rows' directions after a random rotation, as int8 of shape (groups, COORDINATES, ROWS_A_GROUP).

    Needs finite rows, and `signs` of ±1 with shape (pieces, 2, COORDINATES), where the pieces cover a row. A longer
    row becomes the sum of its rotated pieces, which keeps angles only roughly. A row of zeros stays zero.
    """
    cdef Py_ssize_t count = rows.shape[0], n = rows.shape[1], group, lane, piece, k
    result = np.empty(((count + GROUP - 1) // GROUP, DIMENSION, GROUP), dtype=np.int8)
    cdef int8_t[:, :, ::1] out = result
    # A group's rows are the lanes of each coordinate, so that every step is on vectors.
    cdef float[:, ::1] space = np.empty((2, DIMENSION * GROUP), dtype=np.float32)
    cdef float* x = &space[0, 0]
    cdef float* total = &space[n > DIMENSION, 0]
    cdef double scale[GROUP]
    cdef const double* values
    cdef const float* sign
    with nogil:
        for group in range(out.shape[0]):
            for lane in range(min(<Py_ssize_t>GROUP, count - group * GROUP)):
                values = &rows[group * GROUP + lane, 0]
                scale[lane] = sqrt(dot(values, values, n) * (DIMENSION if n > DIMENSION else 1))
                scale[lane] = DEVIATION / scale[lane] if scale[lane] else 0
            if n > DIMENSION:
                memset(total, 0, DIMENSION * GROUP * sizeof(float))
            for piece in range(signs.shape[0]):
                memset(x, 0, DIMENSION * GROUP * sizeof(float))
                sign = &signs[piece, 0, 0]
                for lane in range(min(<Py_ssize_t>GROUP, count - group * GROUP)):
                    values = &rows[group * GROUP + lane, piece * DIMENSION]
                    for k in range(min(n - piece * DIMENSION, DIMENSION)):
                        x[(k * SPREAD & DIMENSION - 1) * GROUP + lane] = <float>(scale[lane] * values[k]) * sign[k]
                hadamard(x)
                if n > DIMENSION:
                    # Else spikes at the same place of two pieces would look alike.
                    for k in range(DIMENSION):
                        for lane in range(GROUP):
                            x[k * GROUP + lane] *= sign[DIMENSION + k]
                    hadamard(x)
                    for k in range(DIMENSION * GROUP):
                        total[k] += x[k]
            round_group(total, &out[group, 0, 0])
    return result


def encode(
    const int8_t[:, :, ::1] rotated,
    const int32_t[:, ::1] signs,
    int bits,
    uint64_t[:, ::1] sketches,
    uint16_t[:, ::1] tags,
    uint32_t[:, ::1] keys,
    Py_ssize_t first,
    bint avx2,
):
    """Write the rows' sketches, and their tags and keys in up to TABLES_A_ROUND tables, from position `first` on.

    Needs room there for whole groups, `bits` from 1 to 9, and a row of `signs` for the sketch and for each
    COORDINATES of the 2 · 2^bits that a table takes. A sign is ±1 in both halves of its int32. `avx2` needs a
    processor that has it.
    """
    cdef Py_ssize_t group, at
    with nogil:
        for group in range(rotated.shape[0]):
            at = first + group * GROUP
            (encode_avx2 if avx2 else encode_portable)(
                &rotated[group, 0, 0], &signs[0, 0], bits, keys.shape[0],
                &sketches[at, 0], &tags[at, 0], &keys[0, at], keys.shape[1]
            )


def search(
    const uint32_t[::1] keys,
    int bits,
    const uint64_t[:, ::1] sketches,
    const uint16_t[:, ::1] tags,
    int number,
    const float[::1] reach,
    const float[::1] ceiling,
    int cut,
    double most_comparisons,
    Py_ssize_t capacity,
    bint avx2,
):
    """The pairs i < j of one table that share a bucket and have close sketches, each as i · 2^32 + j.

    Pairs that share a bucket in a table before this `number` are left out. Needs what `encode` wrote with the same
    `bits` for each row of `reach`, with `tags` aligned to 32 bytes, and COORDINATES + 1 of `ceiling`. Rows with a
    reach of 0 take no part. Changes no argument. Returns None if the buckets hold more than `most_comparisons`
    pairs, or more than `capacity` pass.
    """
    cdef int32_t[::1] ends = np.zeros(2 << 2 * bits, dtype=np.int32)
    cdef uint32_t[::1] members = np.empty(reach.shape[0] + 1, dtype=np.uint32)
    cdef Py_ssize_t largest = 0
    cdef double comparisons
    with nogil:
        comparisons = sort_by_bucket(keys, reach, ends, members, &largest)
    if comparisons > most_comparisons:
        return None
    cdef uint64_t[::1] space = np.zeros(2 * WORDS * (largest + STRIDE + 1), dtype=np.uint64)
    cdef uint64_t* scratch = &space[0] + (-<size_t>&space[0]) % 64 // 8
    cdef Table table = Table(
        &members[0], &ends[0], len(ends), &sketches[0, 0], &tags[0, 0], number, &reach[0], &ceiling[0], cut, scratch
    )
    cdef int64_t[::1] pairs
    cdef Collisions found
    cdef Py_ssize_t room = 16 * reach.shape[0]
    while True:
        room = min(room, capacity)
        pairs = pairs_array = np.empty(room + 1, dtype=np.int64)
        found = Collisions(&pairs[0], 0, room, 0)
        with nogil:
            (search_avx2 if avx2 else search_portable)(&table, &found)
        if found.count <= room:
            return pairs_array[: found.count].copy()
        if room == capacity:
            return None
        room *= 8


cdef double sort_by_bucket(
    const uint32_t[::1] keys, const float[::1] reach, int32_t[::1] ends, uint32_t[::1] members, Py_ssize_t* largest
) noexcept nogil:
    """A counting sort, which keeps the rows of a bucket in order. Returns the number of pairs that share one."""
    cdef Py_ssize_t row, bucket, size, start = 0
    cdef double comparisons = 0
    for row in range(reach.shape[0]):
        ends[keys[row] >> 1] += reach[row] > 0
    for bucket in range(ends.shape[0]):
        size, ends[bucket] = ends[bucket], start
        start += size
        comparisons += size * (size - 1) // 2
        largest[0] = max(largest[0], size)
    for row in range(reach.shape[0]):
        if reach[row] > 0:
            members[ends[keys[row] >> 1]] = row << 1 | keys[row] & 1
            ends[keys[row] >> 1] += 1
    return comparisons
