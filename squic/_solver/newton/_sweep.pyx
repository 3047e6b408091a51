"""Coordinate descent on the quadratic model of f (QUIC section 3.1).

Entry (i, j) needs w_j · (D w_i). Going by rows, u = D w_i is formed once, and kept current in O(1).
Each sweep updates `model.x`, which is Θ + D, and returns the largest subgradient that it met.
"""

import numpy as np

from squic._base.sparse_columns cimport Compressed, compressed, first_index, first_value, poll_now_and_then
from squic._base.vector cimport coordinate_minimum, dot, subgradient_size
from squic._linalg.inverse._sandwich cimport row_dot, scatter_product

cdef struct Model:
    const int* indptr
    const int* columns
    const int* above
    const int* below
    const double* gradient
    const double* penalty
    double* x
    double* step  # the values of D, in both triangles
    double worst


cdef Model view(model, step) except *:
    free = model.free
    return Model(
        first_index(free.indptr), first_index(free.columns),
        first_index(free.mirrored.above), first_index(free.mirrored.below),
        first_value(model.gradient), first_value(model.penalty), first_value(model.x), first_value(step.data), 0,
    )


cdef inline double update(Model* model, int k, double product, double curvature) noexcept nogil:
    """Move entry k to its minimum, given (W D W)_k. Returns the change."""
    cdef double slope = model.gradient[k] + product, old = model.x[k]
    model.worst = max(model.worst, subgradient_size(old, slope, model.penalty[k]))
    model.x[k] = coordinate_minimum(old, slope, curvature, model.penalty[k])
    model.step[model.above[k]] += model.x[k] - old
    model.step[model.below[k]] = model.step[model.above[k]]
    return model.x[k] - old


def sparse_sweep(inverse, model, poll):
    step = model.step_matrix()
    cdef Model m = view(model, step)
    cdef Compressed W = compressed(inverse), D = compressed(step)
    cdef int p = model.free.p, i, j, k, count
    cdef const double[::1] diagonal = inverse.diagonal()
    cdef double[::1] u = np.zeros(p), w = np.zeros(p)
    cdef int[::1] touched = np.empty(p + 1, dtype=np.intc)
    cdef char[::1] seen = np.zeros(p, dtype=np.byte)
    cdef Py_ssize_t work = 0
    cdef double change
    with nogil:
        for i in range(p):
            count = scatter_product(&D, &W, i, &u[0], &touched[0], &seen[0])
            for k in range(W.indptr[i], W.indptr[i + 1]):
                w[W.indices[k]] = W.values[k]
            for k in range(m.indptr[i], m.indptr[i + 1]):
                j = m.columns[k]
                change = update(&m, k, row_dot(&W, j, &u[0]), diagonal[i] * diagonal[j] + (i != j) * w[j] * w[j])
                u[i] += change * w[j]
                u[j] += change * w[i] * (i != j)
            # W_ii is stored, so row i of D, and with it every place updated above, has been touched.
            for k in range(count):
                u[touched[k]], seen[touched[k]] = 0, False
            for k in range(W.indptr[i], W.indptr[i + 1]):
                w[W.indices[k]] = 0
            work += <Py_ssize_t>count * (m.indptr[i + 1] - m.indptr[i] + 1)
            poll_now_and_then(poll, &work)
    return m.worst


def dense_rows(const double[:, ::1] W, model, step, int first, double[:, ::1] u):
    """The paper's O(p) update, for the rows from `first` on whose D·w_i is in `u`."""
    cdef Model m = view(model, step)
    cdef int p = model.free.p, last = first + u.shape[0], i, j, k, t
    cdef double change, curvature
    with nogil:
        for i in range(first, last):
            for k in range(m.indptr[i], m.indptr[i + 1]):
                j = m.columns[k]
                curvature = W[i, i] * W[j, j] + (i != j) * W[i, j] * W[i, j]
                change = update(&m, k, dot(&W[j, 0], &u[i - first, 0], p), curvature)
                for t in range(i, last if change else i):
                    u[t - first, i] += change * W[j, t]
                    u[t - first, j] += change * W[i, t] * (i != j)
    return m.worst
