"""W for block descent: dense near its diagonal, and zero beyond a reach, which may be the whole matrix."""

import numpy as np

from libc.math cimport fabs
from libc.string cimport memcpy

from squic._solver.descent.kernels cimport entry_of, row_largest, set_entry

cdef double NEGLIGIBLE = 1e-18  # products of smaller numbers would be subnormal, and slow


def band_bytes(int p, int reach, int hop, bint single):
    """The memory that `Band` takes for these arguments."""
    cdef Layout layout = plan(p, reach, hop, single)
    return in_bytes(&layout, layout.size * layout.stride + layout.size + PANEL)


cdef Layout plan(int p, int reach, int hop, bint single) noexcept:
    """Rows start on cache lines, an odd number of panels apart, so that a column spreads over the cache."""
    cdef int size = whole_panels(p)
    reach = min(whole_panels(reach), size)
    hop = min(whole_panels(hop), reach)
    return Layout(NULL, (min(size, 2 * (reach + hop + PANEL)) // PANEL | 1) * PANEL, single, size, reach, hop)


cdef inline int whole_panels(int count) noexcept:
    return (count + PANEL - 1) // PANEL * PANEL


cdef class Band:
    """Starts as the p x p identity, in float32 if `single`. `_band.pxd` describes the layout."""

    def __init__(self, int p, int reach, int hop, bint single):
        cdef char[::1] space = np.zeros(band_bytes(p, reach, hop, single), dtype=np.byte)
        cdef int j
        self.store, self.layout = space, plan(p, reach, hop, single)
        self.layout.data = &space[0] + (-<size_t>&space[0]) % 64
        for j in range(p):
            set_entry(single, place_of(&self.layout, j, 0), j, 1)

    @property
    def reach(self):
        return self.layout.reach

    @property
    def hop(self):
        return self.layout.hop

    @property
    def single(self):
        return self.layout.single

    @property
    def nbytes(self):
        return len(self.store)

    def copy_from(self, Band other not None):
        """Needs one of the same size whose reach is no longer."""
        cdef const Layout* source = &other.layout
        cdef int j, k, lo, hi
        if source.size != self.layout.size or source.reach > self.layout.reach:
            raise ValueError("the other band does not fit into this one")
        with nogil:
            for j in range(source.size):
                lo, hi = first_column(source, j), end_column(source, j)
                if source.single == self.layout.single:
                    memcpy(place_of(&self.layout, j, lo), place_of(source, j, lo), in_bytes(source, hi - lo))
                    continue
                for k in range(lo, hi):
                    set_entry(self.layout.single, place_of(&self.layout, j, 0), k, entry_of(source.single, place_of(source, j, 0), k))

    def set_rows(self, int first, const double[:, :] rows):
        """Overwrite the rows from `first` with these whole ones, as far as the reach. Symmetry is the caller's care."""
        cdef const Layout* W = &self.layout
        cdef int t, k
        with nogil:
            for t in range(rows.shape[0]):
                for k in range(first_column(W, first + t), min(end_column(W, first + t), rows.shape[1])):
                    set_entry(W.single, place_of(W, first + t, 0), k, rows[t, k] if fabs(rows[t, k]) > NEGLIGIBLE else 0.0)

    def toarray(self, int p):
        cdef const Layout* W = &self.layout
        cdef double[:, ::1] dense = np.zeros((W.size, W.size))
        cdef int j, k
        for j in range(W.size):
            for k in range(first_column(W, j), end_column(W, j)):
                dense[j, k] = entry_of(W.single, place_of(W, j, 0), k)
        return np.asarray(dense)[:p, :p]

    def largest_beyond(self, int distance):
        """The size of the largest entry that is over `distance` from the diagonal."""
        cdef const Layout* W = &self.layout
        cdef double largest = 0
        cdef int j
        with nogil:
            for j in range(W.size):
                largest = max(largest, row_largest(W.single, place_of(W, j, 0), first_column(W, j), j - distance))
        return largest
