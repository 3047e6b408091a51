"""Groups of variables that all correlate: a few tables join each group, and its other pairs need none."""

import numpy as np

from libc.stdint cimport int64_t

cdef int LARGEST = 256  # variables
cdef double LEAST_SHARE = 0.1  # of a group's pairs, that have collided


def complete(const int64_t[::1] collided, const int[::1] labels, Py_ssize_t capacity):
    """Every pair of each small, crowded group, and then the rest of `collided`. A pair i < j is i · 2^32 + j.

    Needs distinct pairs, and a group from 0 up for each row. A group's pairs come together, so that its rows stay
    in the cache. None if such groups hold under half of `collided`, or the pairs would pass `capacity`.
    """
    cdef int64_t[::1] sizes = np.bincount(labels).astype(np.int64), met = np.zeros(len(sizes), np.int64)
    cdef int64_t[::1] members = np.argsort(labels, kind="stable").astype(np.int64)
    cdef Py_ssize_t k, a, b, first = 0, grouped = 0, count = 0
    cdef int group
    with nogil:
        for k in range(collided.shape[0]):
            group = labels[collided[k] >> 32]
            met[group] += group == labels[<int>collided[k]]
        for group in range(sizes.shape[0]):
            k = sizes[group] * (sizes[group] - 1) // 2
            if sizes[group] > LARGEST or met[group] < LEAST_SHARE * k:
                met[group] = 0
            grouped, count = grouped + met[group], count + (k if met[group] else 0)
    count += len(collided) - grouped
    if 2 * grouped <= len(collided) or count > capacity:
        return None
    cdef int64_t[::1] pairs = np.empty(count, np.int64)
    with nogil:
        count = 0
        for group in range(sizes.shape[0]):
            for a in range(first, first + (sizes[group] if met[group] else 0)):
                for b in range(a + 1, first + sizes[group]):
                    pairs[count] = members[a] << 32 | members[b]
                    count += 1
            first += sizes[group]
        for k in range(collided.shape[0]):
            group = labels[collided[k] >> 32]
            if not met[group] or group != labels[<int>collided[k]]:
                pairs[count] = collided[k]
                count += 1
    return np.asarray(pairs)
