"""Each variable's regressions on the others, in all the sets at once, under a penalty that couples them.

With the rest of each set's W held, column j of Θ is (y, t), where t = Θ_jj, and minimises
Σ_sets yᵀWy / t + 2 s_j · y + S_jj t − log t, plus the penalty. Its new row of W is −Wy / t.
"""

import numpy as np

from libc.math cimport fabs
from libc.stdlib cimport free, malloc

from squic._base.sparse_columns cimport poll_now_and_then
from squic._base.vector cimport axpy, combine_double, dot, largest_size
from squic._penalty._compiled cimport CompiledTerm, entry_at, pair_minimum
from squic._penalty._entry cimport Entry, slope

cdef int MOST_ROUNDS = 12  # of entering coefficients, in one turn
cdef int MOST_PASSES = 30
cdef double STRONG = 0.3  # only coefficients this near to the largest enter: most of the rest will not need to


cdef class Regressions:
    """Needs one set's pairs as a symmetric CSR pattern with sorted rows and a whole diagonal. For each of its
    places: the `entry` of the term; the `threshold` below which no gradient moves it from zero; and S and Θ,
    with a column for each set. Θ must be the best diagonal one, and `W` each set's Θ⁻¹.

    Keeps all of these, and `sweep` changes `theta` and `W`.
    """

    cdef const int[::1] indptr, indices, entry
    cdef const double[::1] threshold
    cdef const double[:, ::1] covariance
    cdef double[:, ::1] theta
    cdef double[:, :, ::1] W
    cdef CompiledTerm term
    cdef int sets
    cdef unsigned char[::1] is_active  # for each place
    # Of one turn: the active places, their variables, and in each set y, Wy and the new row of W.
    cdef int count
    cdef int[::1] places, active
    cdef double[:, ::1] y, image, rows
    cdef double[::1] size  # of the step that each place of the row would take from zero
    cdef double[::1] pull, curvature, moved, schur  # in each set

    def __init__(
        self,
        const int[::1] indptr,
        const int[::1] indices,
        const int[::1] entry,
        const double[::1] threshold,
        const double[:, ::1] covariance,
        double[:, ::1] theta,
        double[:, :, ::1] W,
        CompiledTerm term not None,
    ):
        self.indptr, self.indices, self.entry, self.threshold = indptr, indices, entry, threshold
        self.covariance, self.theta, self.W, self.term, self.sets = covariance, theta, W, term, W.shape[0]
        self.is_active, self.size = np.zeros(len(indices), dtype=np.ubyte), np.empty(W.shape[1])
        self.places, self.active = np.empty((2, W.shape[1]), dtype=np.intc)
        self.y, self.image, self.rows = np.zeros((3, self.sets, W.shape[1]))
        self.pull, self.curvature, self.moved, self.schur = np.empty((4, self.sets))

    def sweep(self, bint building, double tolerance, double relaxation, poll):
        """Give every variable its turn, and return the largest change in W.

        The first sweep must be `building`: it regresses each variable on the earlier ones only. A `relaxation`
        above 1 may cost W its definiteness, and Θ is then arbitrary. Raises MemoryError, or what `poll` raises.
        """
        cdef int p = self.W.shape[1], j, own, stop, end, rounds, s
        cdef double change = 0
        cdef Py_ssize_t work = 0
        with nogil:
            for j in range(p):
                own = self.indptr[j]
                while self.indices[own] != j:
                    own += 1
                stop, end = own if building else self.indptr[j + 1], j if building else p
                for rounds in range(MOST_ROUNDS):
                    solve_active(self, self.indptr[j], own, stop, tolerance)
                    for s in range(self.sets):
                        combine_double(&self.W[s, 0, 0], p, &self.active[0], &self.y[s, 0], self.count, &self.rows[s, 0], end)
                    work += <Py_ssize_t>self.sets * self.count * (p + 16 * self.count) // 4
                    if not admit(self, self.indptr[j], own, stop, 2 * tolerance):
                        break
                for s in range(self.sets):
                    self.rows[s, j] = self.covariance[own, s] + slope(entry_at(&self.term.table, self.entry[own]), self.theta[own, s])
                    change = max(change, store_row(&self.W[s, 0, 0], p, j, &self.rows[s, 0], max(end, j + 1), relaxation))
                poll_now_and_then(poll, &work)
        return change


cdef int solve_active(Regressions r, int first, int own, int stop, double tolerance) except -1 nogil:
    """Coordinate descent on a row's active places and on t. Leaves −y / t in `y`."""
    cdef Py_ssize_t n = 0, a, b, s
    cdef int passes, q
    for q in range(first, stop):
        if r.is_active[q]:
            r.places[n], r.active[n] = q, r.indices[q]
            n += 1
    cdef double* gram = <double*>malloc((r.sets * n * n + 1) * sizeof(double))
    if gram == NULL:
        raise MemoryError
    cdef Entry diagonal = entry_at(&r.term.table, r.entry[own])
    cdef const double* row
    for s in range(r.sets):
        r.schur[s] = 1 / r.theta[own, s]
        for a in range(n):
            r.y[s, a], row = r.theta[r.places[a], s], &r.W[s, r.active[a], 0]
            for b in range(a + 1):
                gram[(s * n + a) * n + b] = gram[(s * n + b) * n + a] = row[r.active[b]]
        for a in range(n):
            r.image[s, a] = dot(gram + (s * n + a) * n, &r.y[s, 0], n)
    cdef double worst
    for passes in range(MOST_PASSES):
        worst = 0
        for a in range(n):
            worst = max(worst, move(r, gram, n, a))
        for s in range(r.sets):
            r.theta[own, s] = best_diagonal(diagonal, r.covariance[own, s], dot(&r.y[s, 0], &r.image[s, 0], n), r.theta[own, s])
            r.schur[s] = 1 / r.theta[own, s]
        if not worst > tolerance:
            break
    free(gram)
    r.count = n
    for a in range(n):
        r.is_active[r.places[a]] = False
        for s in range(r.sets):
            r.is_active[r.places[a]] |= r.y[s, a] != 0
            r.y[s, a] *= -r.schur[s]
    return 0


cdef inline double move(Regressions r, const double* gram, Py_ssize_t n, Py_ssize_t a) noexcept nogil:
    """Take active place a to its minimum in every set. Returns the largest change of its slope."""
    cdef int q = r.places[a], s
    cdef double step, largest = 0
    for s in range(r.sets):
        r.curvature[s] = gram[(s * n + a) * n + a] * r.schur[s]
        r.pull[s] = r.y[s, a] * r.curvature[s] - r.image[s, a] * r.schur[s] - r.covariance[q, s]
    pair_minimum(&r.term.table, r.entry[q], &r.pull[0], &r.curvature[0], &r.theta[q, 0])
    for s in range(r.sets):
        step, r.y[s, a] = r.theta[q, s] - r.y[s, a], r.theta[q, s]
        if step != 0:
            axpy(step, gram + (s * n + a) * n, &r.image[s, 0], n)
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
    """Make active the strongest places that `rows` would move from zero. False if none passes `tolerance`."""
    cdef Py_ssize_t sets = r.sets, p = r.rows.shape[1], q, s
    cdef const double* rows = &r.rows[0, 0]
    cdef const double* covariance = &r.covariance[0, 0]
    cdef double* size = &r.size[0] - first
    cdef double strongest = tolerance, pull
    for q in range(first, stop):
        size[q] = pull = 0
        for s in range(sets):
            pull = max(pull, fabs(rows[s * p + r.indices[q]] - covariance[q * sets + s]))
        if pull > r.threshold[q] + tolerance and not r.is_active[q] and q != own:
            for s in range(sets):
                r.pull[s] = rows[s * p + r.indices[q]] - covariance[q * sets + s]
                r.curvature[s] = r.schur[s]  # W has about a unit diagonal
            pair_minimum(&r.term.table, r.entry[q], &r.pull[0], &r.curvature[0], &r.moved[0])
            for s in range(sets):
                size[q] = max(size[q], fabs(r.moved[s]) * r.curvature[s])
            strongest = max(strongest, size[q])
    for q in range(first, stop if strongest > tolerance else first):
        r.is_active[q] |= size[q] >= STRONG * strongest
    return strongest > tolerance


cdef double store_row(double* W, Py_ssize_t p, Py_ssize_t j, double* row, Py_ssize_t end, double relaxation) noexcept nogil:
    """Move row and column j of W towards `row`, which is overwritten. Returns their largest distance from it."""
    cdef Py_ssize_t i
    axpy(-1, W + j * p, row, end)
    axpy(relaxation, row, W + j * p, end)
    for i in range(end):
        W[i * p + j] = W[j * p + i]
    return largest_size(row, end)
