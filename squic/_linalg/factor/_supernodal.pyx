"""Right-looking supernodal Cholesky factorization, in place."""

import numpy as np

from scipy.linalg.cython_blas cimport dtrsm
from scipy.linalg.cython_lapack cimport dpotrf

from squic._linalg.factor._panels cimport Layout, Panel, add_to_target, product

cdef int STRIP = 256  # rows of an update that are formed at once, so that they are added while in the cache


def eliminate(Layout layout, double[::1] values, int first, int last, bint update):
    """Factor panels [first, last), and if `update`, take each off its ancestors.

    Needs the lower triangle in `values`, with every earlier panel taken off. Returns False at a pivot that
    is not positive, and `values` is then of no use.
    """
    cdef double[::1] room = np.empty(min(STRIP, layout.tallest) * layout.widest + 1)
    cdef int[::1] rows = np.empty(layout.tallest + 1, dtype=np.intc)
    cdef int s, failed = 0
    cdef Panel* panel
    cdef double one = 1
    with nogil:
        for s in range(first, last):
            panel = &layout.panels[s]
            # To LAPACK, which reads by columns, the panel is the transpose.
            dpotrf("U", &panel.width, &values[panel.offset], &panel.width, &failed)
            if failed:
                break
            if panel.below:
                dtrsm("L", "U", "T", "N", &panel.width, &panel.below, &one, &values[panel.offset], &panel.width, &values[panel.under], &panel.width)
            if update:
                take_off(layout, panel, &values[0], 0, 1, &room[0], &rows[0])
    return not failed


def update_ancestors(Layout layout, double[::1] values, int source, int shares, int share):
    """Take the factored panel `source` off every `shares`-th of its targets. Shares may run side by side."""
    cdef double[::1] room = np.empty(STRIP * layout.widest)
    cdef int[::1] rows = np.empty(layout.tallest + 1, dtype=np.intc)
    with nogil:
        take_off(layout, &layout.panels[source], &values[0], share, shares, &room[0], &rows[0])


cdef void take_off(Layout layout, const Panel* source, double* values, int share, int shares, double* room, int* rows) noexcept nogil:
    cdef int start = 0, stop, run = 0
    while start < source.below:
        stop = layout.run_end(source, start)
        if run % shares == share:
            update_target(source, start, stop, layout.locate(source, start, rows), rows, values, room)
        start, run = stop, run + 1


cdef void update_target(
    const Panel* source, int start, int stop, const Panel* target, const int* rows, double* values, double* room
) noexcept nogil:
    """Subtract L[start:] L[start:stop]ᵀ, where L is the source's rows of ancestors."""
    cdef int inner = source.width, height = source.below - start, width = stop - start, top = 0, count
    cdef const double* L = values + source.under + <Py_ssize_t>start * inner
    if rows[height - 1] - rows[0] == height - 1:  # as in a dense matrix: nothing needs scattering
        room = values + target.offset + <Py_ssize_t>rows[0] * (target.width + 1)
        product(-1, L, inner, False, L, inner, True, 1, room, target.width, height, width, inner)
        return
    while top < height:
        count = min(STRIP, height - top)
        product(-1, L + <Py_ssize_t>top * inner, inner, False, L, inner, True, 0, room, width, count, width, inner)
        add_to_target(target, rows + top, source.ancestors + start, room, count, width, values)
        top += count


def unit_columns(Layout layout, const double[::1] values):
    """The strict part of L over its diagonal, in CSC form without zeros: indptr, indices and values."""
    cdef int[::1] indptr = np.zeros(layout.p + 1, dtype=np.intc), indices = np.empty(layout.size, dtype=np.intc)
    cdef double[::1] entries = np.empty(layout.size)
    cdef const double* column
    cdef const Panel* panel
    cdef Py_ssize_t r, count = 0
    cdef int s, c
    with nogil:
        for s in range(layout.count):
            panel = &layout.panels[s]
            for c in range(panel.width):
                column = &values[panel.offset + c]
                for r in range(c + 1, panel.width + panel.below):
                    indices[count] = panel.first + r if r < panel.width else panel.ancestors[r - panel.width]
                    entries[count] = column[r * panel.width] / column[c * panel.width]
                    count += entries[count] != 0
                indptr[panel.first + c + 1] = count
    return np.asarray(indptr), np.array(indices[:count]), np.array(entries[:count])
