"""One normal deviate for a pair, from the regressions at its two ends."""

import numpy as np

from libc.math cimport copysign, fabs, log1p, sqrt
from libc.stdint cimport uint8_t

# At 1 the weights of the two ends give the most power. A little less lets each end check the other.
cdef double TRUST = 0.9


cdef inline double deviate(double r, double freedom, double spikes, double grain) noexcept nogil:
    """The partial correlation r, on `freedom` degrees, as a normal deviate with at least its tail."""
    cdef double square = min(r * r, 1 - 1e-12), u = spikes * fabs(r)
    # A sum over a few large values has a Poisson tail. This is Bennett's exponent over the normal one.
    square *= 1 - u / 3 if u < 0.01 else 2 * ((1 + u) * log1p(u) - u) / (u * u)
    # Even r = 1 is no rarer than one order of the samples among all.
    square *= 1 - grain * square
    return copysign(sqrt(-max(freedom - 0.5, 0) * log1p(-square)), r)  # Wallace 1959, for Student's t


cdef inline double leverage(const double* here, const double* there) noexcept nogil:
    """The test at this end sees an edge of given strength magnified so much."""
    return sqrt(max(here[2] / there[1], 1))


def weigh(
    const double[:, ::1] ends,
    const int[::1] here,
    const int[::1] there,
    const int[::1] first,
    const int[::1] second,
    const uint8_t[::1] linked,
    const int[::1] degree,
    int most,
    double freedom,
    const double[::1] spikes,
    const double[::1] grain,
):
    """For each pair: its deviate, and the share that the end at `first` has in it.

    `here` and `there` are the pair's rows of `ends` at `first` and at `second`, as `regress` left them.
    Each end's deviate is standard normal if the pair is no edge, so their weighted mean varies no more.
    """
    result = np.zeros((2, first.shape[0]))
    cdef double[:, ::1] out = result
    cdef double a, b, share, both, finer
    cdef Py_ssize_t k
    cdef int i, j
    with nogil:
        for k in range(first.shape[0]):
            i, j = first[k], second[k]
            if degree[i] > most or degree[j] > most:
                share = degree[i] <= most  # if neither is regressed, both correlations are 0
            else:
                a = leverage(&ends[here[k], 0], &ends[there[k], 0])
                b = leverage(&ends[there[k], 0], &ends[here[k], 0])
                share = (a - TRUST / a) / (a - TRUST / a + b - TRUST / b)
            both, finer = spikes[i] * spikes[j], min(grain[i], grain[j])
            a = deviate(ends[here[k], 0], freedom - 1 - degree[i] + linked[k], both, finer)
            b = deviate(ends[there[k], 0], freedom - 1 - degree[j] + linked[k], both, finer)
            out[0, k], out[1, k] = share * a + (1 - share) * b, share
    return result
