"""The regressions of block descent, and the Θ that they add up to."""

import numpy as np

from squic._penalty._compiled cimport CompiledTerm
from squic._solver.descent._band cimport Band, Layout, place_of
from squic._solver.descent.kernels cimport entry_of


cdef class Regressions:
    """One for each variable, with no coefficients yet.

    Needs a symmetric CSR pattern with sorted rows and a whole diagonal, as `Pattern.mirrored` gives it, and S and
    the penalty at its places. It keeps them, and only reads them.
    """

    def __init__(
        self,
        const int[::1] indptr,
        const int[::1] indices,
        const int[::1] entry,
        const int[::1] diagonal,
        const double[::1] covariance,
        CompiledTerm penalty not None,
    ):
        cdef int p = len(diagonal), j
        self.counts, self.schur = np.zeros(p, dtype=np.intc), np.ones(p)
        cdef int[::1] counts = self.counts, places = np.empty(len(indices), dtype=np.intc)
        cdef double[::1] schur = self.schur, coefficients = np.empty(len(indices))
        self.arrays = indptr, indices, entry, diagonal, covariance, penalty, places, coefficients
        self.state = State(
            p, &indptr[0], &indices[0], &entry[0], &diagonal[0], &covariance[0], penalty.table,
            &counts[0], &places[0], &coefficients[0], &schur[0],
        )
        for j in range(p):
            self.longest = max(self.longest, indptr[j + 1] - indptr[j])

    def start_from(self, const double[::1] theta):
        """Needs Θ on the entries of the pattern's upper triangle, with a positive diagonal."""
        cdef State* s = &self.state
        cdef int j, q, free
        with nogil:
            for j in range(s.p):
                s.schur[j], free = 1 / theta[s.entry[s.diagonal[j]]], s.indptr[j]
                for q in range(s.indptr[j], s.indptr[j + 1]):
                    if theta[s.entry[q]] != 0 and q != s.diagonal[j]:
                        s.places[free], s.coefficients[free] = q, theta[s.entry[q]] * s.schur[j]
                        free += 1
                s.counts[j] = free - s.indptr[j]

    def theta(self, Band W not None):
        """Θ on the entries of the upper triangle, given the W of the same sweep. Its diagonal is positive.

        Two regressions estimate each entry, and agree at the optimum. Until then each errs in proportion to its Θ_jj,
        which is large for a hub, so they are weighted by that. The diagonal then makes that of ΘW one.
        """
        cdef const State* s = &self.state
        cdef const Layout* layout = &W.layout
        cdef double[::1] theta = np.zeros((s.indptr[s.p] + s.p) // 2), left = np.ones(s.p)
        cdef double share
        cdef int j, k, t
        with nogil:
            for j in range(s.p):
                for t in range(s.indptr[j], s.indptr[j] + s.counts[j]):
                    k = s.indices[s.places[t]]
                    share = s.coefficients[t] * s.schur[j] / (s.schur[j] * s.schur[j] + s.schur[k] * s.schur[k])
                    theta[s.entry[s.places[t]]] += share
                    share *= entry_of(layout.single, place_of(layout, j, 0), k)
                    left[j] -= share
                    left[k] -= share
            for j in range(s.p):
                share = left[j] / entry_of(layout.single, place_of(layout, j, 0), j)
                theta[s.entry[s.diagonal[j]]] = share if share > 0 else 1 / s.schur[j]
        return np.asarray(theta)
