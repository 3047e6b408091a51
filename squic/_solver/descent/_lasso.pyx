"""A small dense lasso, warm-started: one column's subproblem in block descent."""

import numpy as np

from libc.string cimport memset

from squic._base.vector cimport axpy
from squic._penalty._compiled cimport CompiledTerm, entry_at
from squic._penalty._entry cimport distance, minimum, slope, value
from squic._solver.descent.kernels cimport Conjugate, conjugate_step, gram_product

cdef int MOST_PASSES = 200
cdef double SLOW = 0.2  # a pass that leaves more than this share of the distance from optimality
cdef double SPREAD = 8  # the largest square in a residual is seldom over so many times their mean
cdef double FACE_GAIN = 300  # how far to lower that distance on one face, which may be the wrong one


def solve(const double[:, ::1] gram, const double[::1] linear, CompiledTerm penalty not None, start, double tolerance):
    """`solve_lasso` on arrays of one length, at least 1, which it leaves as they are. Returns x."""
    cdef Py_ssize_t n = len(linear), m = padded(n), k
    cdef double[:, ::1] square = np.pad(gram, (0, m - n))
    cdef double[::1] x = np.pad(start, (0, m - n)), diagonal = np.diagonal(square).copy()
    cdef double[::1] work = np.zeros((WORK_VECTORS + 1) * m)
    cdef char[::1] entries = np.empty(n * sizeof(Entry), dtype=np.byte)
    cdef Lasso lasso = Lasso(
        n, &square[0, 0], NULL, NULL, &diagonal[0], <double*>&linear[0], <Entry*>&entries[0], &x[0], &work[0], &work[m]
    )
    for k in range(n):
        lasso.penalty[k] = entry_at(&penalty.table, k)
    solve_lasso(&lasso, tolerance, 0)
    return np.asarray(x[:n])


cdef double solve_lasso(Lasso* lasso, double tolerance, double share) noexcept nogil:
    """Coordinate steps let coefficients enter. Conjugate gradients, which a common factor does not slow, do the rest.

    Needs a positive definite G and a feasible x. Lowers its distance from optimality to `tolerance`, or to `share` of
    what it was, and returns it. Past MOST_PASSES, x is only no worse than it was.
    """
    cdef int n = lasso.size, k, passes
    cdef double worst = 0, outside, size
    cdef bint stepped = False
    memset(lasso.work, 0, WORK_VECTORS * padded(n) * sizeof(double))
    for k in range(n, padded(n)):
        lasso.x[k] = 0
    multiply(lasso, lasso.x, lasso.slope)
    axpy(1, lasso.linear, lasso.slope, n)
    for passes in range(MOST_PASSES):
        worst = outside = 0
        for k in range(n):
            size = distance(lasso.penalty[k], lasso.x[k], lasso.slope[k])
            if lasso.x[k] == 0:
                outside = max(outside, size)
            else:
                worst = max(worst, size)
        worst = max(worst, outside)
        if passes == 0:
            tolerance = max(tolerance, share * worst)
        if not worst > tolerance:
            break
        stepped = outside > max(tolerance, SLOW * worst) and not stepped
        if stepped:
            enter(lasso)
        else:
            descend_on_face(lasso, max(tolerance, worst / FACE_GAIN))
    return worst


cdef inline void multiply(Lasso* lasso, const double* vector, double* out) noexcept nogil:
    if lasso.gram:
        gram_product(lasso.gram, vector, out, padded(lasso.size))
    else:
        lasso.multiply(lasso.owner, vector, out)


cdef void enter(Lasso* lasso) noexcept nogil:
    """A step of coordinate descent on each coefficient that is zero."""
    cdef Py_ssize_t n = lasso.size, m = padded(n), k
    cdef double* unit = lasso.work
    cdef double* column = lasso.work + m
    memset(unit, 0, m * sizeof(double))
    for k in range(n):
        if lasso.x[k] != 0:
            continue
        lasso.x[k] = minimum(lasso.penalty[k], 0, lasso.slope[k], lasso.diagonal[k])
        if lasso.x[k] == 0:
            continue
        if lasso.gram:
            column = lasso.gram + k * m
        else:
            unit[k] = 1
            lasso.multiply(lasso.owner, unit, column)
            unit[k] = 0
        axpy(lasso.x[k], column, lasso.slope, n)


cdef void descend_on_face(Lasso* lasso, double tolerance) noexcept nogil:
    """Conjugate gradients with the signs of x fixed, then the longest projected step that lowers the value."""
    cdef Py_ssize_t n = lasso.size, m = padded(n), k, iteration
    cdef double* x = lasso.x
    cdef double* work = lasso.work
    cdef Conjugate c = Conjugate(work, work + m, work + 2 * m, work + 3 * m, work + 4 * m, work + 5 * m, work + 6 * m)
    cdef double squared = 0, unblocked = 1
    for k in range(n):
        c.face[k], c.ridge[k], c.move[k], c.moved_image[k] = x[k] != 0, lasso.penalty[k].ridge, 0, 0
        c.residual[k] = -c.face[k] * (lasso.slope[k] + slope(lasso.penalty[k], x[k]))
        c.direction[k] = c.residual[k]
        squared += c.residual[k] * c.residual[k]
    for iteration in range(2 * n):
        multiply(lasso, c.direction, c.image)
        squared = conjugate_step(&c, squared, m)
        if squared <= tolerance * tolerance * max(1.0, n / SPREAD):
            break

    # Up to the first change of sign the value is sure to fall.
    for k in range(n):
        if x[k] * (x[k] + c.move[k]) < 0 and has_kink(lasso.penalty[k]):
            unblocked = min(unblocked, -x[k] / c.move[k])
    if unblocked < 1:
        project(lasso, &c, unblocked)
    for k in range(n):
        x[k] += c.move[k]
        lasso.slope[k] += c.moved_image[k]


cdef void project(Lasso* lasso, Conjugate* c, double unblocked) noexcept nogil:
    """Shorten the move, with coefficients stopping at zero, until it lowers the value."""
    cdef double* x = lasso.x
    cdef double* step = c.direction
    cdef double length = 1, rise
    cdef int k
    while True:
        for k in range(lasso.size):
            step[k] = length * c.move[k]
            if has_kink(lasso.penalty[k]) and x[k] * (x[k] + step[k]) <= 1e-14 * x[k] * x[k]:
                step[k] = -x[k]
        multiply(lasso, step, c.moved_image)
        rise = 0
        for k in range(lasso.size):
            rise += (lasso.slope[k] + c.moved_image[k] / 2) * step[k]
            rise += value(lasso.penalty[k], x[k] + step[k]) - value(lasso.penalty[k], x[k])
        if length <= unblocked or rise < 0:
            break
        length = max(length / 3, unblocked) if length > 1e-4 else unblocked
    for k in range(lasso.size):
        c.move[k] = step[k]


cdef inline bint has_kink(Entry penalty) noexcept nogil:
    return penalty.level > 0 or penalty.ceiling == 0
