"""Each variable's regressions on the others, in all the sets at once, under a penalty that couples them.

With the rest of each set's W held, column j of Θ is (y, t), where t = Θ_jj, and minimises
Σ_sets yᵀWy / t + 2 s_j · y + S_jj t − log t, plus the penalty. Its new row of W is −Wy / t.
"""

import numpy as np

from libc.math cimport fabs
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy

from squic._base.sparse_columns cimport poll_now_and_then
from squic._base.vector cimport axpy, dot
from squic._penalty._compiled cimport CompiledTerm, entry_at, pair_minimum
from squic._penalty._entry cimport Entry, slope
from squic._solver.descent._lasso cimport padded
from squic._solver.descent.kernels cimport Row, entry_of, gather_gram, gram_product, list_outside, relax, set_entry, sum_rows

cdef int MOST_ROUNDS = 12  # of entering coefficients, in one turn
cdef int MOST_PASSES = 30
cdef double STRONG = 0.3  # only coefficients this near to the largest enter: most of the rest will not need to


cdef class Regressions:
    """Needs one set's pairs as a symmetric CSR pattern with sorted rows and a whole diagonal. For each of its
    places: the `entry` of the term; the `threshold` below which no gradient moves it from zero; S, with a row for
    each set; and Θ, with a column for each. Θ must be the best diagonal one.

    Keeps all of these, and `sweep` changes `theta`. Holds each set's W, in float32 if `single`.
    """

    cdef const int[::1] indptr, indices, entry
    cdef const double[::1] threshold
    cdef const double[:, ::1] covariance
    cdef double[:, ::1] theta
    cdef CompiledTerm term
    cdef int sets, p
    cdef bint single
    cdef char[:, :, ::1] W  # by set and row; each set has one more row, for the turn's new one
    cdef unsigned char[::1] is_active  # for each place
    # Of one turn: the active places, their variables and those rows of W, and in each set y and Wy.
    cdef int count
    cdef int[::1] places, active
    cdef size_t[::1] rows
    cdef double[:, ::1] y, image
    cdef int[::1] listed, entering
    cdef double[::1] size  # of the step that each entering place would take from zero
    cdef double[::1] pull, curvature, moved, schur  # in each set

    def __init__(
        self,
        const int[::1] indptr,
        const int[::1] indices,
        const int[::1] entry,
        const double[::1] threshold,
        const double[:, ::1] covariance,
        double[:, ::1] theta,
        CompiledTerm term not None,
        bint single,
    ):
        cdef int p = len(indptr) - 1, j, s
        self.indptr, self.indices, self.entry, self.threshold = indptr, indices, entry, threshold
        self.covariance, self.theta, self.term, self.single = covariance, theta, term, single
        self.sets, self.p = theta.shape[1], p
        self.W = np.zeros((self.sets, p + 1, p), dtype=np.float32 if single else float).view(np.byte)
        self.is_active, self.size = np.zeros(len(indices), dtype=np.ubyte), np.empty(p)
        self.places, self.active, self.listed, self.entering = np.empty((4, padded(p)), dtype=np.intc)
        self.rows = np.empty(padded(p), dtype=np.uintp)
        self.y, self.image = np.zeros((2, self.sets, padded(p)))
        self.pull, self.curvature, self.moved, self.schur = np.empty((4, self.sets))
        for j in range(p):
            for s in range(self.sets):
                set_entry(single, &self.W[s, j, 0], j, 1 / theta[own_place(self, j), s])

    def sweep(self, bint building, double tolerance, double relaxation, poll):
        """Give every variable its turn, and return the largest change in W.

        The first sweep must be `building`: it regresses each variable on the earlier ones only. A `relaxation`
        above 1 may cost W its definiteness, and Θ is then arbitrary. Raises MemoryError, or what `poll` raises.
        """
        cdef int p = self.p, j, own, stop, end, rounds, s
        cdef double change = 0
        cdef Py_ssize_t work = 0
        with nogil:
            for j in range(p):
                own = own_place(self, j)
                stop, end = own if building else self.indptr[j + 1], j if building else p
                for rounds in range(MOST_ROUNDS):
                    solve_active(self, self.indptr[j], own, stop, tolerance)
                    for s in range(self.sets):
                        sum_rows(self.single, active_rows(self, s, self.count), &self.y[s, 0], self.count, &self.W[s, p, 0], 0, end)
                    work += <Py_ssize_t>self.sets * self.count * (p + 16 * self.count) // 4
                    if not admit(self, self.indptr[j], own, stop, 2 * tolerance):
                        break
                for s in range(self.sets):
                    change = max(change, store_row(self, s, j, own, max(end, j + 1), relaxation))
                poll_now_and_then(poll, &work)
        return change


cdef inline int own_place(Regressions r, int j) noexcept nogil:
    cdef int place = r.indptr[j]
    while r.indices[place] != j:
        place += 1
    return place


cdef inline Row* active_rows(Regressions r, int s, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(count):
        r.rows[a] = <size_t>&r.W[s, r.active[a], 0]
    return <Row*>&r.rows[0]


cdef int solve_active(Regressions r, int first, int own, int stop, double tolerance) except -1 nogil:
    """Coordinate descent on a row's active places and on t. Leaves −y / t in `y`."""
    cdef Py_ssize_t n = 0, m, a, s
    cdef int passes, q
    for q in range(first, stop):
        if r.is_active[q]:
            r.places[n], r.active[n] = q, r.indices[q]
            n += 1
    m = padded(n)
    cdef double* gram = <double*>malloc((r.sets * m * m + 1) * sizeof(double))
    if gram == NULL:
        raise MemoryError
    cdef Entry diagonal = entry_at(&r.term.table, r.entry[own])
    for a in range(n, m):
        r.active[a] = r.active[0]
    for s in range(r.sets):
        r.schur[s] = 1 / r.theta[own, s]
        for a in range(m):
            r.y[s, a] = r.theta[r.places[a], s] if a < n else 0
        gather_gram(r.single, active_rows(r, s, m), &r.active[0], m, gram + s * m * m)
        gram_product(gram + s * m * m, &r.y[s, 0], &r.image[s, 0], m)
    cdef double worst
    for passes in range(MOST_PASSES):
        worst = 0
        for a in range(n):
            worst = max(worst, move(r, gram, m, a))
        for s in range(r.sets):
            r.theta[own, s] = best_diagonal(diagonal, r.covariance[s, own], dot(&r.y[s, 0], &r.image[s, 0], n), r.theta[own, s])
            r.schur[s] = 1 / r.theta[own, s]
        if not worst > tolerance:
            break
    free(gram)
    r.count = 0
    for a in range(n):
        q = r.places[a]
        r.is_active[q] = False
        for s in range(r.sets):
            r.is_active[q] |= r.y[s, a] != 0
            r.y[s, r.count] = -r.schur[s] * r.y[s, a]
        r.active[r.count] = r.active[a]
        r.count += r.is_active[q]
    return 0


cdef inline double move(Regressions r, const double* gram, Py_ssize_t m, Py_ssize_t a) noexcept nogil:
    """Take active place a to its minimum in every set. Returns the largest change of its slope."""
    cdef int q = r.places[a], s
    cdef double step, largest = 0
    for s in range(r.sets):
        r.curvature[s] = gram[(s * m + a) * m + a] * r.schur[s]
        r.pull[s] = r.y[s, a] * r.curvature[s] - r.image[s, a] * r.schur[s] - r.covariance[s, q]
    pair_minimum(&r.term.table, r.entry[q], &r.pull[0], &r.curvature[0], &r.theta[q, 0])
    for s in range(r.sets):
        step, r.y[s, a] = r.theta[q, s] - r.y[s, a], r.theta[q, s]
        if step != 0:
            axpy(step, gram + (s * m + a) * m, &r.image[s, 0], m)
            largest = max(largest, fabs(step) * r.curvature[s])
    return largest


cdef inline double best_diagonal(Entry entry, double variance, double explained, double t) noexcept nogil:
    """The root of ridge·t³ + (variance + level)·t² − t − explained, by Newton's method from an earlier root."""
    cdef double step, linear = variance + entry.level
    cdef int steps
    for steps in range(50):
        step = (((entry.ridge * t + linear) * t - 1) * t - explained) / ((3 * entry.ridge * t + 2 * linear) * t - 1)
        t -= step
        if fabs(step) < 1e-7 * t:
            break
    return t


cdef bint admit(Regressions r, int first, int own, int stop, double tolerance) noexcept nogil:
    """Make active the strongest places that the new rows would move from zero. False if none passes `tolerance`."""
    cdef int count = 0, listed, s, t, q
    cdef double strongest = tolerance
    for s in range(r.sets):
        listed = list_outside(
            r.single, &r.W[s, r.p, 0], &r.indices[0], &r.covariance[s, 0], &r.threshold[0], first, stop, tolerance, &r.listed[0]
        )
        for t in range(listed):
            q = r.entering[count] = r.listed[t]
            count += not r.is_active[q] and q != own
            r.is_active[q] |= q != own  # so that no other set lists it again
    for t in range(count):
        q, r.size[t] = r.entering[t], 0
        for s in range(r.sets):
            r.pull[s] = entry_of(r.single, &r.W[s, r.p, 0], r.indices[q]) - r.covariance[s, q]
        # W has about a unit diagonal, so `schur` is the curvature.
        pair_minimum(&r.term.table, r.entry[q], &r.pull[0], &r.schur[0], &r.moved[0])
        for s in range(r.sets):
            r.size[t] = max(r.size[t], fabs(r.moved[s]) * r.schur[s])
        strongest = max(strongest, r.size[t])
    for t in range(count):
        r.is_active[r.entering[t]] = strongest > tolerance and r.size[t] >= STRONG * strongest
    return strongest > tolerance


cdef double store_row(Regressions r, int s, int j, int own, Py_ssize_t end, double relaxation) noexcept nogil:
    """Move row and column j of a set's W towards its new row. Returns their largest distance from it."""
    cdef bint single = r.single
    cdef char* row = &r.W[s, r.p, 0]
    cdef char* W = &r.W[s, 0, 0]
    cdef Py_ssize_t stride = r.W.shape[2], i
    set_entry(single, row, j, r.covariance[s, own] + slope(entry_at(&r.term.table, r.entry[own]), r.theta[own, s]))
    cdef double change = relax(single, row, W + j * stride, relaxation, 0, end)
    memcpy(W + j * stride, row, end * (stride // r.p))
    for i in range(end):
        set_entry(single, W + i * stride, j, entry_of(single, row, i))
    return change
