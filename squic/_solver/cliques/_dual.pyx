"""Ascent on the dual of each small block: every entry of W moves at once, as if the others stayed.

A move t of W_ij changes Θ_ij by about −h t, with h = Θ_ii Θ_jj + Θ_ij². The move that makes the pair optimal is
then a proximal step of the penalty, with curvature 1 / h. From W = I the first step soft-thresholds S, which is the
answer if every pair is an edge of the sign that S suggests. Later steps mend the pairs that are not.
"""

import numpy as np

from libc.math cimport INFINITY, fabs, isnan, sqrt
from libc.string cimport memset

from squic._base.sparse_columns cimport poll_now_and_then
from squic._penalty._compiled cimport CompiledTerm, Table, entry_at
from squic._penalty._entry cimport distance, minimum

cdef extern from "_solver/cliques/invert.h" nogil:
    double invert(const double* matrix, Py_ssize_t n, Py_ssize_t stride, double floor, double* inverse, double* border)

cdef int MOST_STEPS = 80
cdef double SMALLEST_PIVOT = 1e-4  # of W: below it, bordering would round too coarsely for a certificate
cdef double PROGRESS = 0.9  # the most of a move that may be left two steps later

cdef struct Block:
    Py_ssize_t size, stride
    Py_ssize_t first  # of its entries: the upper triangle, by rows
    const double* covariance
    const Table* penalty
    double* theta
    double* W  # and the next: lower triangles
    double* candidate
    double* inverse
    double* border
    double logdet, residual
    int steps


def solve(const int[::1] sizes, const double[::1] covariance, CompiledTerm penalty not None, double target, poll):
    """Θ, its log-determinant and its residual, which is exact and at most `target`. None if any block fails.

    Needs S and the penalty on the whole upper triangle of each block, one block after another, in units where the
    best diagonal Θ is I. Changes no argument. What `poll` raises comes through.
    """
    cdef Py_ssize_t widest = padded(np.max(sizes)), k, work = 0
    cdef double[:, ::1] space = np.zeros((4, widest * widest))
    cdef double[::1] theta = np.empty(len(covariance))
    cdef Block block = Block(
        0, 0, 0, &covariance[0], &penalty.table, &theta[0], &space[0, 0], &space[1, 0], &space[2, 0], &space[3, 0], 0, 0, 0
    )
    cdef double logdet = 0, residual = 0
    with nogil:
        for k in range(sizes.shape[0]):
            block.size, block.stride = sizes[k], padded(sizes[k])
            if not ascend(&block, target):
                with gil:
                    return None
            logdet, residual = logdet + block.logdet, max(residual, block.residual)
            block.first += block.size * (block.size + 1) // 2
            work += block.steps * block.size * block.size * block.size // 4
            poll_now_and_then(poll, &work)
    return np.asarray(theta), logdet, residual


cdef inline Py_ssize_t padded(Py_ssize_t size) noexcept nogil:
    return (size + 3) // 4 * 4


cdef bint ascend(Block* block, double target) noexcept nogil:
    cdef Py_ssize_t j
    cdef double worth_testing = target, move, last = INFINITY, before_last = INFINITY
    memset(block.W, 0, block.stride * block.stride * sizeof(double))
    memset(block.inverse, 0, block.stride * block.stride * sizeof(double))
    for j in range(block.size):
        block.W[j * block.stride + j] = block.inverse[j * block.stride + j] = 1
    block.steps = 0
    while block.steps < MOST_STEPS:
        move = step(block)
        block.steps += 1
        if move <= worth_testing:
            judge(block)
            if block.residual <= target:
                return True
            worth_testing = move * min(0.5, target / block.residual) if block.residual < INFINITY else move / 10
        if not move < PROGRESS * before_last:
            return False
        before_last, last = last, move
        if isnan(invert(block.W, block.size, block.stride, SMALLEST_PIVOT, block.inverse, block.border)):
            return False
    return False


cdef double step(Block* block) noexcept nogil:
    """Move W, given its inverse, and leave in `theta` what each move aims at. Returns the largest move."""
    cdef Py_ssize_t stride = block.stride, q = block.first, i, j
    cdef const double* inverse = block.inverse
    cdef double largest = 0, now, curvature, move
    for i in range(block.size):
        for j in range(i, block.size):
            now = inverse[i * stride + j]
            curvature = 1 / (inverse[i * stride + i] * inverse[j * stride + j] + (now * now if i != j else 0))
            block.theta[q] = minimum(entry_at(block.penalty, q), now, block.covariance[q] - block.W[j * stride + i], curvature)
            move = (now - block.theta[q]) * curvature
            block.W[j * stride + i] += move
            largest = max(largest, fabs(move))
            q += 1
    return largest


cdef void judge(Block* block) noexcept nogil:
    """Set the log-determinant and the residual of `theta`, from its own inverse. Overwrites `inverse`."""
    cdef Py_ssize_t stride = block.stride, q = block.first, i, j
    cdef const double* W = block.inverse
    cdef double* scale = block.border
    for i in range(block.size):
        for j in range(i, block.size):
            block.candidate[j * stride + i] = block.theta[q]
            q += 1
    block.logdet = invert(block.candidate, block.size, stride, SMALLEST_PIVOT, block.inverse, block.border)
    if not fabs(block.logdet) < INFINITY:
        block.residual = INFINITY
        memset(block.candidate, 0, stride * stride * sizeof(double))
        return
    block.residual, q = 0, block.first
    for i in range(block.size):
        scale[i] = 1 / sqrt(W[i * stride + i])
    for i in range(block.size):
        for j in range(i, block.size):
            block.residual = max(
                block.residual,
                scale[i] * scale[j] * distance(entry_at(block.penalty, q), block.theta[q], block.covariance[q] - W[i * stride + j]),
            )
            q += 1
