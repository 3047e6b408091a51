"""Coordinate descent on the quadratic model of f (QUIC section 3.1).

Entry (i, j) needs w_j · (D w_i). Going by rows, u = D w_i is formed once, and kept current in O(1). Where
the penalty couples several sets, a coordinate is the pair (i, j) in all of them.
"""

import numpy as np

from libc.math cimport fabs

from squic._base.sparse_columns cimport Compressed, first_index, first_value, poll_now_and_then
from squic._base.vector cimport dot
from squic._linalg.inverse._sandwich cimport row_dot, scatter_product
from squic._penalty._compiled cimport APART, CompiledTerm, entry_at, pair_minimum
from squic._penalty._entry cimport Entry, distance, minimum


cdef class Sweep:
    """One sweep over a model.

    Needs the free set's upper triangle in CSR form, and for each of its entries: the gradient, x = Θ + D,
    the term, and its two places in `step`, the values of D in both triangles. Its methods change `x` and
    `step`, and raise `worst` to the largest subgradient that they meet. Raises ValueError if lengths disagree.
    """

    cdef const int[::1] indptr, columns, above, below
    cdef const double[::1] gradient
    cdef double[::1] x, step
    cdef CompiledTerm term
    cdef int sets, p  # the variables of one set
    cdef double[::1] product, curvature, change, pull  # of the current pair, in each set
    cdef readonly double worst

    def __init__(
        self,
        const int[::1] indptr,
        const int[::1] columns,
        const int[::1] above,
        const int[::1] below,
        const double[::1] gradient,
        double[::1] x,
        double[::1] step,
        CompiledTerm term not None,
    ):
        if not columns.shape[0] == gradient.shape[0] == x.shape[0] == term.table.sets * term.table.pairs:
            raise ValueError("a model needs one value for each free entry")
        self.indptr, self.columns, self.above, self.below = indptr, columns, above, below
        self.gradient, self.x, self.step, self.term = gradient, x, step, term
        self.sets, self.p = term.table.sets, (indptr.shape[0] - 1) // term.table.sets
        self.product, self.curvature, self.change, self.pull = np.empty((4, self.sets))

    def sparse(
        self,
        const int[::1] indptr,
        const int[::1] indices,
        const double[::1] values,
        const double[::1] diagonal,
        const int[::1] step_indptr,
        const int[::1] step_indices,
        poll,
    ):
        """Every row. Needs both triangles of W in CSR form with all of its diagonal, and the pattern of `step`.

        Passes on what `poll` raises. An indefinite W may make x infinite or NaN.
        """
        cdef Compressed W = Compressed(first_index(indptr), first_index(indices), first_value(values))
        cdef Compressed D = Compressed(first_index(step_indptr), first_index(step_indices), first_value(self.step))
        cdef int variables = self.sets * self.p, row, i, j, k, s, count
        cdef double[::1] u = np.zeros(variables), w = np.zeros(variables)
        cdef int[::1] touched = np.empty(variables + 1, dtype=np.intc)
        cdef char[::1] seen = np.zeros(variables, dtype=np.byte)
        cdef Py_ssize_t work = 0
        with nogil:
            for row in range(self.p):
                count = 0
                for s in range(self.sets):
                    i = s * self.p + row
                    count += scatter_product(&D, &W, i, &u[0], &touched[count], &seen[0])
                    for k in range(W.indptr[i], W.indptr[i + 1]):
                        w[W.indices[k]] = W.values[k]
                for k in range(self.indptr[row], self.indptr[row + 1]):
                    for s in range(self.sets):
                        i, j = s * self.p + row, s * self.p + self.columns[k]
                        self.product[s] = row_dot(&W, j, &u[0])
                        self.curvature[s] = diagonal[i] * diagonal[j] + (i != j) * w[j] * w[j]
                    move(self, k)
                    for s in range(self.sets):
                        i, j = s * self.p + row, s * self.p + self.columns[k]
                        u[i] += self.change[s] * w[j]
                        u[j] += self.change[s] * w[i] * (i != j)
                # W_ii is stored, so row i of D, and with it every place updated above, has been touched.
                for k in range(count):
                    u[touched[k]], seen[touched[k]] = 0, False
                for s in range(self.sets):
                    for k in range(W.indptr[s * self.p + row], W.indptr[s * self.p + row + 1]):
                        w[W.indices[k]] = 0
                work += <Py_ssize_t>count * (self.indptr[row + 1] - self.indptr[row] + 1)
                poll_now_and_then(poll, &work)

    def dense(self, const double[:, :, ::1] W, int first, double[:, :, ::1] u):
        """The paper's O(p) update, for a band of rows.

        Needs each set's W, and u[s, t] = D w_i for row i = first + t of set s, which it keeps current. An
        indefinite W may make x infinite or NaN.
        """
        cdef int last = first + u.shape[1], i, j, k, s, t
        cdef double change
        with nogil:
            for i in range(first, last):
                for k in range(self.indptr[i], self.indptr[i + 1]):
                    j = self.columns[k]
                    for s in range(self.sets):
                        self.product[s] = dot(&W[s, j, 0], &u[s, i - first, 0], self.p)
                        self.curvature[s] = W[s, i, i] * W[s, j, j] + (i != j) * W[s, i, j] * W[s, i, j]
                    move(self, k)
                    for s in range(self.sets):
                        change = self.change[s]
                        for t in range(i, last if change else i):
                            u[s, t - first, i] += change * W[s, j, t]
                            u[s, t - first, j] += change * W[s, i, t] * (i != j)


cdef inline void move(Sweep sweep, int k) noexcept nogil:
    """Take pair k to its minimum, given `product` = (W D W)_k and `curvature`, and note the `change`."""
    cdef Py_ssize_t q, s, pairs = sweep.term.table.pairs
    cdef Entry entry = entry_at(&sweep.term.table, k)
    cdef double* new = &sweep.change[0]
    cdef double slope = sweep.gradient[k] + sweep.product[0]
    if sweep.term.table.coupling == APART:
        sweep.worst = max(sweep.worst, distance(entry, sweep.x[k], slope))
        new[0] = minimum(entry, sweep.x[k], slope, sweep.curvature[0])
    else:
        for s in range(sweep.sets):
            q = s * pairs + k
            sweep.pull[s] = sweep.x[q] * sweep.curvature[s] - sweep.gradient[q] - sweep.product[s]
        pair_minimum(&sweep.term.table, k, &sweep.pull[0], &sweep.curvature[0], new)
        for s in range(sweep.sets):  # the change of the slope stands for the subgradient, at half the cost
            sweep.worst = max(sweep.worst, sweep.curvature[s] * fabs(new[s] - sweep.x[s * pairs + k]))
    for s in range(sweep.sets):
        q = s * pairs + k
        sweep.x[q], sweep.change[s] = new[s], new[s] - sweep.x[q]
        sweep.step[sweep.above[q]] += sweep.change[s]
        sweep.step[sweep.below[q]] = sweep.step[sweep.above[q]]
