"""Where each entry of a supernodal factor is stored."""

import numpy as np

from libc.stdlib cimport free, malloc

from squic._base.sparse_columns cimport first_index


cdef class Layout:
    """Variable order[k] is column k. Panel s has columns first[s] to first[s + 1], and below[s] ancestors,
    which are listed in `ancestors` from start[s]. The ancestors of a panel from any one on must all be rows
    of that one's panel, as they are in a Cholesky factor.
    """

    def __cinit__(self, order, first, below, const Py_ssize_t[::1] start, const int[::1] ancestors):
        cdef const int[::1] variables = order, firsts = first, belows = below  # kept as arrays, for Python
        self.order, self.first, self.below, self.ancestors = order, first, below, ancestors
        self.p, self.count = variables.shape[0], belows.shape[0]
        cdef int[::1] position = np.empty(self.p, dtype=np.intc), owner = np.empty(self.p, dtype=np.intc)
        self.position, self.owner = position, owner
        self.panels = <Panel*>malloc((self.count + 1) * sizeof(Panel))
        if self.panels == NULL:
            raise MemoryError
        cdef Py_ssize_t width
        cdef int s, k
        for s in range(self.count):
            width = firsts[s + 1] - firsts[s]
            self.panels[s] = Panel(firsts[s], width, belows[s], first_index(ancestors) + start[s], self.size, self.size + width * width)
            self.size += width * (width + belows[s])
            self.widest, self.tallest = max(self.widest, width), max(self.tallest, belows[s])
            for k in range(firsts[s], firsts[s + 1]):
                position[variables[k]], owner[k] = k, s

    def __dealloc__(self):
        free(self.panels)

    def places(self, const int[::1] rows, const int[::1] columns):
        """Where each pair of variables is stored, in the lower triangle; −1 for one outside the panels."""
        result = np.empty(rows.shape[0], dtype=np.intp)
        cdef Py_ssize_t[::1] out = result
        cdef Py_ssize_t k
        cdef int i, j
        with nogil:
            for k in range(rows.shape[0]):
                i, j = self.position[rows[k]], self.position[columns[k]]
                out[k] = self.place(max(i, j), min(i, j))
        return result

    def diagonal(self, const double[::1] values):
        """The diagonal of a matrix that is stored in the panels, by column."""
        result = np.empty(self.p)
        cdef double[::1] out = result
        cdef int k
        for k in range(self.p):
            out[k] = values[self.place(k, k)]
        return result

    cdef Py_ssize_t place(self, int i, int j) noexcept nogil:
        cdef const Panel* panel = &self.panels[self.owner[j]]
        cdef int row = i - panel.first
        if row >= panel.width:
            row = search(panel.ancestors, 0, panel.below, i)
            if row == panel.below or panel.ancestors[row] != i:
                return -1
            row += panel.width
        return panel.offset + <Py_ssize_t>row * panel.width + j - panel.first

    cdef int run_end(self, const Panel* source, int start) noexcept nogil:
        """The end of the run of ancestors, from number `start`, that are columns of one panel: its target."""
        cdef const Panel* target = &self.panels[self.owner[source.ancestors[start]]]
        return search(source.ancestors, start, source.below, target.first + target.width)

    cdef const Panel* locate(self, const Panel* source, int start, int* rows) noexcept nogil:
        """The target of the run at `start`. Writes the row there of each ancestor from `start` on."""
        cdef const Panel* target = &self.panels[self.owner[source.ancestors[start]]]
        cdef int k, i, row = 0
        for k in range(start, source.below):
            i = source.ancestors[k]
            if i < target.first + target.width:
                rows[k - start] = i - target.first
                continue
            if row + 16 < target.below and target.ancestors[row + 16] < i:
                row = search(target.ancestors, row, target.below, i)
            while target.ancestors[row] != i:
                row += 1
            rows[k - start] = target.width + row
        return target


cdef inline int search(const int* ascending, int low, int high, int wanted) noexcept nogil:
    """The first place in [low, high) whose value is at least `wanted`, or else `high`."""
    cdef int middle
    while low < high:
        middle = low + (high - low) // 2
        if ascending[middle] < wanted:
            low = middle + 1
        else:
            high = middle
    return low
