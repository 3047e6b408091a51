"""A term as kernels read it, and the steps of the kinds that couple one pair's entries in several sets."""

import numpy as np

from libc.math cimport INFINITY, fabs, sqrt

from squic._base.sparse_columns cimport first_value
from squic._penalty._entry cimport Entry, distance, minimum, shrunk, slope

cdef int MOST_STEPS = 50
cdef double SETTLED = 1e-6  # a relative Newton step after which the error is near that of rounding


cdef class CompiledTerm:
    """Needs a value for each entry in each array, set after set, and the same values in every set.

    `kind` is None, "group" or "fused". Keeps the arrays and never changes them. Raises ValueError if
    their lengths disagree.
    """

    def __init__(
        self,
        const double[::1] level not None,
        const double[::1] ridge,
        const double[::1] ceiling,
        const double[::1] between=None,
        str kind=None,
        int sets=1,
    ):
        cdef Coupling coupling = APART if kind is None else GROUP if kind == "group" else FUSED
        self.arrays = level, ridge, ceiling, between
        self.table = Table(first_value(level), NULL, NULL, NULL, coupling, sets, level.shape[0] // sets)
        require_entries(&self.table, level)
        if ridge is not None:
            self.table.ridge = require_entries(&self.table, ridge)
        if ceiling is not None:
            self.table.ceiling = require_entries(&self.table, ceiling)
        if coupling != APART:
            self.table.between = require_entries(&self.table, between)

    def minimum(self, const double[::1] x, const double[::1] gradient, const double[::1] curvature):
        """`Term.minimum`. Needs a positive curvature. Raises ValueError for an array of another length."""
        cdef const Table* table = &self.table
        require_entries(table, x)
        require_entries(table, gradient)
        require_entries(table, curvature)
        cdef double[::1] out = np.empty(x.shape[0])
        cdef double[:, ::1] own = np.empty((3, table.sets))
        cdef Py_ssize_t k, s, q
        with nogil:
            for k in range(table.pairs):
                for s in range(table.sets):
                    q = s * table.pairs + k
                    own[0, s], own[1, s] = x[q] * curvature[q] - gradient[q], curvature[q]
                pair_minimum(table, k, &own[0, 0], &own[1, 0], &own[2, 0])
                for s in range(table.sets):
                    out[s * table.pairs + k] = own[2, s]
        return np.asarray(out)

    def distance(self, const double[::1] x, const double[::1] gradient):
        """`Term.distance`. Raises ValueError for an array of another length."""
        cdef const Table* table = &self.table
        require_entries(table, x)
        require_entries(table, gradient)
        cdef double[::1] out = np.empty(x.shape[0])
        cdef double[:, ::1] own = np.ones((4, table.sets))
        cdef Py_ssize_t k, s
        with nogil:
            for k in range(table.pairs):
                if table.coupling == APART:
                    out[k] = distance(entry_at(table, k), x[k], gradient[k])
                    continue
                for s in range(table.sets):
                    own[0, s], own[1, s] = x[s * table.pairs + k], gradient[s * table.pairs + k]
                if table.coupling == GROUP:
                    group_distance(entry_at(table, k), table.between[k], table.sets, &own[0, 0], &own[1, 0], &own[2, 0])
                else:
                    fused_distance(entry_at(table, k), table.between[k], table.sets, &own[0, 0], &own[1, 0], &own[3, 0], &own[2, 0])
                for s in range(table.sets):
                    out[s * table.pairs + k] = fabs(own[2, s])
        return np.asarray(out)


cdef const double* require_entries(const Table* table, const double[::1] array) except? NULL:
    if array is None or array.shape[0] != table.sets * table.pairs:
        raise ValueError("an array must hold one value for each entry of the term")
    return first_value(array)


cdef void pair_minimum(const Table* table, Py_ssize_t k, const double* pull, const double* curvature, double* x) noexcept nogil:
    """Set x, a value for each set, to where pair k's penalty plus Σ curvature/2·x² − pull·x is least."""
    if table.coupling == APART:
        x[0] = minimum(entry_at(table, k), 0, -pull[0], curvature[0])
    elif table.coupling == GROUP:
        group_minimum(entry_at(table, k), table.between[k], table.sets, pull, curvature, x)
    else:
        fused_minimum(entry_at(table, k), table.between[k], table.sets, pull, curvature, x)


cdef inline double length(const double* x, int n) noexcept nogil:
    cdef double total = 0
    cdef int s
    for s in range(n):
        total += x[s] * x[s]
    return sqrt(total)


cdef void group_minimum(Entry entry, double between, int n, const double* pull, const double* curvature, double* x) noexcept nogil:
    """With z the shrunk pull, x = z r / (curvature · r + between), where the radius r is the length of x.

    Newton's method on r / ‖x‖ = 1, which is concave in r, rises to the root from below.
    """
    cdef double squared = 0, stiffness = 0, radius = 0, share, total, derivative, step
    cdef int s, steps
    for s in range(n):
        x[s] = shrunk(entry, pull[s])
        squared += x[s] * x[s]
        stiffness += x[s] * x[s] * (curvature[s] + entry.ridge)
    if squared > between * between:
        radius = (sqrt(squared) - between) * squared / stiffness  # a lower bound, by Jensen's inequality
    for steps in range(MOST_STEPS if radius else 0):
        total = derivative = 0
        for s in range(n):
            share = 1 / ((curvature[s] + entry.ridge) * radius + between)
            total += (x[s] * share) ** 2
            derivative += (x[s] * share) ** 2 * share * (curvature[s] + entry.ridge)
        step = (sqrt(total) - 1) * total / derivative
        radius = max(radius + step, radius)
        if step <= SETTLED * radius:
            break
    for s in range(n):
        x[s] = x[s] * radius / ((curvature[s] + entry.ridge) * radius + between) if radius else 0.0


cdef void group_distance(Entry entry, double between, int n, const double* x, const double* gradient, double* out) noexcept nogil:
    cdef double size = length(x, n)
    cdef int s
    for s in range(n):
        out[s] = distance(entry, x[s], gradient[s] + (between * x[s] / size if size else 0))
    if size == 0 and (size := length(out, n)):
        for s in range(n):
            out[s] *= max(1 - between / size, 0.0)


cdef void fused_minimum(Entry entry, double between, int n, const double* pull, const double* curvature, double* x) noexcept nogil:
    """Each level set of x is decided alone, and on either side of zero the ℓ1 norm only shifts the pull."""
    cdef bint rises = False, falls = False
    cdef int s
    for s in range(n):
        x[s] = 0
        rises, falls = rises or shrunk(entry, pull[s]) > 0, falls or shrunk(entry, pull[s]) < 0
    if rises:
        taut_string(entry, 1, between, n, pull, curvature, x)
    if falls:
        taut_string(entry, -1, between, n, pull, curvature, x)


cdef void taut_string(Entry entry, int side, double between, int n, const double* pull, const double* curvature, double* x) noexcept nogil:
    """Minimise as if every entry were on that `side` of zero, and write to x those that are.

    A run of equal values grows while some value keeps the running sum of gradients within ±between. It
    ends where the bound that then fails was set, and hands that sum on as the `carry`.
    """
    cdef int first = 0, last = 0, s, low_at, high_at
    cdef double carry = 0, total, weight, low, high, play, level = 0
    while first < n:
        total, weight, low, high, low_at, high_at = -carry, 0, -INFINITY, INFINITY, first, first
        for s in range(first, n):
            total += pull[s] - side * entry.level
            weight += curvature[s] + entry.ridge
            play = between if s < n - 1 else 0
            level, last = total / weight, s
            if (total - play) / weight > high:
                level, last, carry = high, high_at, between
                break
            if (total + play) / weight < low:
                level, last, carry = low, low_at, -between
                break
            if (total - play) / weight >= low:
                low, low_at = (total - play) / weight, s
            if (total + play) / weight <= high:
                high, high_at = (total + play) / weight, s
        for s in range(first, last + 1 if side * level > 0 else first):
            x[s] = level
        first = last + 1


cdef void fused_distance(
    Entry entry, double between, int n, const double* x, double* gradient, const double* ones, double* out
) noexcept nogil:
    """The proximal step of the penalty's directional derivative, a run of equal values at a time.

    Overwrites `gradient`.
    """
    cdef int first = 0, s
    for s in range(n):
        gradient[s] += slope(entry, x[s]) if x[s] else 0
        gradient[s] += between * (rise(x, s, n) - rise(x, s + 1, n))
        gradient[s] = -gradient[s]
        if s == n - 1 or x[s + 1] != x[s]:
            fused_minimum(
                Entry(0, 0, INFINITY) if x[s] else Entry(entry.level, 0, entry.ceiling),
                between, s + 1 - first, gradient + first, ones, out + first,
            )
            first = s + 1


cdef inline int rise(const double* x, int s, int n) noexcept nogil:
    """The sign of the step into set s, which is 0 at both ends."""
    return (x[s] > x[s - 1]) - (x[s] < x[s - 1]) if 0 < s < n else 0
