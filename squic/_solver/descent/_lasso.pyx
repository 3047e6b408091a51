"""A small dense lasso, warm-started: one column's subproblem in block descent."""

import numpy as np

from libc.math cimport copysign, fabs

from squic._base.vector cimport axpy, combine_double, dot, soft_threshold, subgradient_size

cdef int MOST_PASSES = 200
cdef double SLOW = 0.3  # a pass that leaves more than this share of the subgradient


def solve(const double[:, ::1] gram, const double[::1] target, const double[::1] penalty, double[::1] x, double tolerance):
    """`solve_lasso` for arrays: needs at least one coefficient, and overwrites the start `x`."""
    cdef double[::1] work = np.empty(6 * len(x))
    cdef int[::1] support = np.empty(len(x), dtype=np.intc)
    cdef Lasso lasso = Lasso(len(x), <double*>&gram[0, 0], <double*>&target[0], <double*>&penalty[0], &x[0], &work[0], &support[0])
    solve_lasso(&lasso, tolerance)


cdef void solve_lasso(Lasso* lasso, double tolerance) noexcept nogil:
    """Coordinate descent finds the signs. Where a common factor slows it, conjugate gradients take over."""
    cdef int n = lasso.size, k, passes
    cdef double* slope = lasso.work
    cdef double worst, previous = 1e300, change
    multiply(lasso, lasso.x, slope)
    axpy(-1, lasso.target, slope, n)
    for passes in range(MOST_PASSES):
        worst = 0
        for k in range(n):
            worst = max(worst, subgradient_size(lasso.x[k], slope[k], lasso.penalty[k]))
        if worst <= tolerance:
            return
        if worst > SLOW * previous:
            descend_on_face(lasso, slope, max(tolerance / 2, worst / 30))
            previous = 1e300
            continue
        previous = worst
        for k in range(n):
            change = soft_threshold(lasso.x[k] - slope[k], lasso.penalty[k]) - lasso.x[k]
            if change != 0:
                lasso.x[k] += change
                axpy(change, lasso.gram + <Py_ssize_t>k * n, slope, n)


cdef void multiply(Lasso* lasso, const double* vector, double* out) noexcept nogil:
    cdef double* weights = lasso.work + lasso.size
    cdef int count = 0, k
    for k in range(lasso.size):
        lasso.support[count], weights[count] = k, vector[k]
        count += vector[k] != 0
    combine_double(lasso.gram, lasso.size, lasso.support, weights, count, out, lasso.size)


cdef void descend_on_face(Lasso* lasso, double* slope, double tolerance) noexcept nogil:
    """Conjugate gradients with the signs of x fixed, then the longest projected step that lowers the value."""
    cdef int n = lasso.size, k, iteration
    cdef double* x = lasso.x
    cdef double* residual = lasso.work + 2 * n
    cdef double* direction = lasso.work + 3 * n
    cdef double* image = lasso.work + 4 * n
    cdef double* move = lasso.work + 5 * n
    cdef double current, previous = 1, length, gain, unblocked = 1
    for k in range(n):
        residual[k] = -slope[k] - copysign(lasso.penalty[k], x[k]) if x[k] != 0 else 0
        direction[k] = move[k] = 0
    for iteration in range(2 * n):
        current = dot(residual, residual, n)
        if current <= tolerance * tolerance:
            break
        for k in range(n):
            direction[k] = residual[k] + current / previous * direction[k]
        multiply(lasso, direction, image)
        length = dot(direction, image, n)
        if not length > 0:
            break
        length, previous = current / length, current
        for k in range(n):
            move[k] += length * direction[k]
            residual[k] -= length * image[k] if x[k] != 0 else 0

    # Up to the first change of sign the value is sure to fall.
    for k in range(n):
        if x[k] * move[k] < 0 and lasso.penalty[k] > 0:
            unblocked = min(unblocked, -x[k] / move[k])
    length = 1
    while True:
        gain = 0
        for k in range(n):
            direction[k] = length * move[k]
            if lasso.penalty[k] > 0 and x[k] * (x[k] + direction[k]) <= 1e-14 * x[k] * x[k]:
                direction[k] = -x[k]
            gain -= slope[k] * direction[k] + lasso.penalty[k] * (fabs(x[k] + direction[k]) - fabs(x[k]))
        multiply(lasso, direction, image)
        if length <= unblocked or gain > dot(direction, image, n) / 2:
            break
        length = max(length / 3, unblocked) if length > 1e-4 else unblocked
    axpy(1, direction, x, n)
    axpy(1, image, slope, n)
