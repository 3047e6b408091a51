"""Redraws the values that were not observed, each given its neighbours in the graph."""

from libc.math cimport INFINITY, sqrt
from libc.stdint cimport uint64_t
from scipy.special.cython_special cimport ndtr, ndtri


cdef inline double uniform(uint64_t seed, uint64_t cell) noexcept nogil:
    """Number `cell` of the SplitMix64 stream, strictly between 0 and 1."""
    cdef uint64_t z = seed + (cell + 1) * 0x9E3779B97F4A7C15ULL
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL
    return (((z ^ (z >> 31)) >> 12) + 0.5) / 4503599627370496.0


cdef inline double truncated_quantile(double low, double high, double share) noexcept nogil:
    """That quantile of a standard normal variable between `low` and `high`."""
    if low == -INFINITY and high == INFINITY:
        return ndtri(share)
    if low > 0:  # the lower tail has the digits
        return -truncated_quantile(-high, -low, 1 - share)
    cdef double below = ndtr(low), inside = ndtr(high) - below
    return min(max(ndtri(below + share * inside), low), high) if inside > 1e-290 else high


def sweep(
    float[:, :] values,
    float[:, :] rows,
    const float[:, ::1] lower,
    const float[:, ::1] upper,
    const int[::1] indptr,
    const int[::1] indices,
    const double[::1] precision,
    const double[::1] unit,
    const double[::1] root,
    double reach,
    uint64_t seed,
    bint mirrored,
):
    """One sweep of the Gibbs sampler over the p x n `values` whose `lower` is below their `upper`.

    rows[i, k] is root[k] / unit[i] times values[i, k] less its mean, and is kept so. Each column of
    rows / root is normal, with the CSR matrix as its precision. A variable whose unit is 0 is left alone.
    No draw lies beyond ±`reach`, so that EM cannot run away where the likelihood has no maximum.
    A `mirrored` sweep takes the opposite quantiles to the other sweep with that seed.
    """
    cdef Py_ssize_t n = values.shape[1], i, k
    cdef double diagonal = 1, pull, mean, deviation, share, drawn
    cdef int e
    with nogil:
        for i in range(values.shape[0]):
            if unit[i] == 0:
                continue
            for e in range(indptr[i], indptr[i + 1]):
                if indices[e] == i:
                    diagonal = precision[e]
            deviation = unit[i] / sqrt(diagonal)
            for k in range(n):
                if lower[i, k] >= upper[i, k]:
                    continue
                pull = 0
                for e in range(indptr[i], indptr[i + 1]):
                    pull += precision[e] * rows[indices[e], k]
                mean = values[i, k] - pull * unit[i] / (diagonal * root[k])
                share = 1 - uniform(seed, i * n + k) if mirrored else uniform(seed, i * n + k)
                drawn = mean + deviation * truncated_quantile(
                    (lower[i, k] - mean) / deviation, (upper[i, k] - mean) / deviation, share
                )
                drawn = min(max(drawn, -reach), reach)
                rows[i, k] += (drawn - values[i, k]) * root[k] / unit[i]
                values[i, k] = drawn
