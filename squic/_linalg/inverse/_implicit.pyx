"""W and the Hessian of logdet on the pattern of a supernodal factor, and solves with it.

The kernels take the factor as Θ = L D Lᵀ with identities on the diagonal of L: a panel holds D⁻¹ in its own
rows, and X, its part of L, in those of its ancestors. The recursions are those of Andersen, Dahl and
Vandenberghe (2013), "Logarithmic barriers for sparse matrix cones".
"""

import numpy as np

from libc.math cimport fabs
from libc.string cimport memcpy, memset
from scipy.linalg.cython_blas cimport dtrmm
from scipy.linalg.cython_lapack cimport dlauum, dtrtri

from squic._base.sparse_columns cimport poll_now_and_then
from squic._linalg.factor._panels cimport Layout, Panel, add_to_target, product

cdef double NEGLIGIBLE = 1e-100  # products of smaller numbers would be subnormal, and slow
cdef int FLOPS_A_STEP = 32  # that BLAS does in the time of one step of a sparse loop


def to_block_form(Layout layout, double[::1] values, poll):
    """Overwrite a Cholesky factor, whose pivots are positive, with D⁻¹ and X."""
    cdef Panel* panel
    cdef double* corner
    cdef double one = 1
    cdef Py_ssize_t work = 0
    cdef int s, status
    with nogil:
        for s in range(layout.count):
            panel = &layout.panels[s]
            corner = &values[panel.offset]
            dtrtri("U", "N", &panel.width, corner, &panel.width, &status)
            if panel.below:
                dtrmm("L", "U", "N", "N", &panel.width, &panel.below, &one, corner, &panel.width, &values[panel.under], &panel.width)
            dlauum("U", &panel.width, corner, &panel.width, &status)
            mirror(corner, panel.width)
            flush(corner, <Py_ssize_t>panel.width * (panel.width + panel.below))
            work += <Py_ssize_t>panel.width * panel.width * (panel.width + panel.below) // FLOPS_A_STEP
            poll_now_and_then(poll, &work)


def solve(Layout layout, const double[::1] factor, const Py_ssize_t[::1] columns, int start):
    """W[start:, columns], in the factor's order. Needs a panel to begin at `start`, and no column before it."""
    cdef int n = columns.shape[0], s, r, t
    result = np.empty((layout.p - start, n))
    cdef double[:, ::1] right = result, room = np.empty((max(layout.tallest, layout.widest), n))
    # L⁻¹ has entries only on the paths from the columns to the root of the elimination tree.
    cdef char[::1] on_path = np.zeros(layout.count, dtype=np.byte)
    cdef const Panel* panel
    cdef double* own
    cdef double* row
    with nogil:
        for t in range(n):
            s = layout.owner[columns[t]]
            while not on_path[s]:
                panel, on_path[s] = &layout.panels[s], True
                memset(&right[panel.first - start, 0], 0, sizeof(double) * panel.width * n)
                s = layout.owner[panel.ancestors[0]] if panel.below else s
            right[columns[t] - start, t] = 1
        for s in range(layout.owner[start], layout.count):
            if not on_path[s]:
                continue
            panel = &layout.panels[s]
            own = &right[panel.first - start, 0]
            flush(own, <Py_ssize_t>panel.width * n)
            product(1, &factor[0] + panel.under, panel.width, False, own, n, False, 0, &room[0, 0], n, panel.below, n, panel.width)
            for r in range(panel.below):
                row = &right[panel.ancestors[r] - start, 0]
                for t in range(n):
                    row[t] -= room[r, t]
            memcpy(&room[0, 0], own, sizeof(double) * panel.width * n)
            product(1, &factor[panel.offset], panel.width, False, &room[0, 0], n, False, 0, own, n, panel.width, n, panel.width)
        for s in range(layout.count - 1, layout.owner[start] - 1, -1):
            panel = &layout.panels[s]
            own = &right[panel.first - start, 0]
            if not (panel.below or on_path[s]):
                memset(own, 0, sizeof(double) * panel.width * n)
            for r in range(panel.below):
                memcpy(&room[r, 0], &right[panel.ancestors[r] - start, 0], sizeof(double) * n)
            product(-1, &factor[0] + panel.under, panel.width, True, &room[0, 0], n, False, on_path[s], own, n, panel.width, n, panel.below)
            flush(own, <Py_ssize_t>panel.width * n)
    return result


def selected_inverse(Layout layout, const double[::1] factor, poll):
    """W on the factor's pattern, in the same panels."""
    cdef Room room = Room(layout)
    cdef double[::1] W = np.zeros(layout.size)
    cdef const Panel* panel
    cdef int s
    with nogil:
        for s in range(layout.count - 1, -1, -1):
            panel = &layout.panels[s]
            memcpy(&W[panel.offset], &factor[panel.offset], sizeof(double) * panel.width * panel.width)
            substitute_back(layout, panel, &factor[0], &W[0], room)
            poll_now_and_then(poll, &room.work)
    return np.asarray(W)


def hessian_product(Layout layout, const double[::1] factor, const double[::1] W, double[::1] values, poll):
    """Overwrite the lower triangle of a symmetric T with that of W T W. `W` is the selected inverse."""
    cdef Room room = Room(layout)
    cdef int s
    with nogil:
        for s in range(layout.count):
            substitute_forward(layout, &layout.panels[s], &factor[0], &values[0], room)
            scale(layout, &layout.panels[s], &factor[0], &W[0], &values[0], room)
            poll_now_and_then(poll, &room.work)
        for s in range(layout.count - 1, -1, -1):
            substitute_back(layout, &layout.panels[s], &factor[0], &values[0], room)
            poll_now_and_then(poll, &room.work)


cdef class Room:
    """Work arrays for any one panel."""

    cdef double[::1] block, panel
    cdef int[::1] rows
    cdef Py_ssize_t work

    def __cinit__(self, Layout layout):
        self.block = np.empty(<Py_ssize_t>layout.tallest * layout.widest + 1)
        self.panel = np.empty(<Py_ssize_t>(layout.tallest + layout.widest) * layout.widest)
        self.rows = np.empty(layout.tallest + 1, dtype=np.intc)


cdef void substitute_forward(Layout layout, const Panel* panel, const double* factor, double* T, Room room) noexcept nogil:
    """One panel's step of T ← L⁻¹ T L⁻ᵀ.

    With H = T_below − X T_own / 2, the ancestors lose H Xᵀ + X Hᵀ.
    """
    cdef int width = panel.width, start = 0, stop, height, run
    cdef const double* X = factor + panel.under
    cdef double* H = T + panel.under
    cdef double* update = &room.block[0]
    cdef const Panel* target
    cdef Py_ssize_t skipped
    mirror(T + panel.offset, width)
    product(-0.5, X, width, False, T + panel.offset, width, False, 1, H, width, panel.below, width, width)
    while start < panel.below:
        stop, target = layout.run_end(panel, start), layout.locate(panel, start, &room.rows[0])
        height, run, skipped = panel.below - start, stop - start, <Py_ssize_t>start * width
        product(-1, H + skipped, width, False, X + skipped, width, True, 0, update, run, height, run, width)
        product(-1, X + skipped, width, False, H + skipped, width, True, 1, update, run, height, run, width)
        add_to_target(target, &room.rows[0], panel.ancestors + start, update, height, run, T)
        start = stop
    product(-0.5, X, width, False, T + panel.offset, width, False, 1, H, width, panel.below, width, width)


cdef void scale(Layout layout, const Panel* panel, const double* factor, const double* W, double* T, Room room) noexcept nogil:
    """T_own ← D⁻¹ T_own D⁻¹, and T_below ← W_ancestors T_below D⁻¹."""
    cdef int width = panel.width, below = panel.below
    cdef double* scaled = &room.panel[0]
    product(1, T + panel.offset, width, False, factor + panel.offset, width, False, 0, scaled, width, width + below, width, width)
    product(1, factor + panel.offset, width, False, scaled, width, False, 0, T + panel.offset, width, width, width, width)
    times_ancestors(layout, panel, W, 1, scaled + width * width, 0, T + panel.under, room)


cdef void substitute_back(Layout layout, const Panel* panel, const double* factor, double* Y, Room room) noexcept nogil:
    """One panel's step of Y ← L⁻ᵀ Y L⁻¹, after those of its ancestors."""
    cdef int width = panel.width, below = panel.below
    cdef const double* X = factor + panel.under
    product(-1, Y + panel.under, width, True, X, width, False, 1, Y + panel.offset, width, width, width, below)
    times_ancestors(layout, panel, Y, -1, X, 1, Y + panel.under, room)
    product(-1, X, width, True, Y + panel.under, width, False, 1, Y + panel.offset, width, width, width, below)
    mirror(Y + panel.offset, width)


cdef void times_ancestors(
    Layout layout, const Panel* panel, const double* values, double weight, const double* B, double keep, double* out, Room room
) noexcept nogil:
    """out = weight · A B + keep · out, for the symmetric block A that `values` has on the panel's ancestors."""
    cdef int width = panel.width, start = 0, stop, height, run, r, c
    cdef double* block = &room.block[0]
    cdef const double* row
    cdef const Panel* target
    cdef Py_ssize_t top, rest
    while start < panel.below:
        stop, target = layout.run_end(panel, start), layout.locate(panel, start, &room.rows[0])
        height, run, top, rest = panel.below - start, stop - start, <Py_ssize_t>start * width, <Py_ssize_t>stop * width
        for r in range(height):
            row = values + target.offset + <Py_ssize_t>room.rows[r] * target.width - target.first
            for c in range(run):
                block[<Py_ssize_t>r * run + c] = row[panel.ancestors[start + c]]
        product(weight, block, run, False, B + top, width, False, 1 if start else keep, out + top, width, height, width, run)
        product(weight, block + run * run, run, True, B + rest, width, False, 1, out + top, width, run, width, height - run)
        start = stop
    room.work += <Py_ssize_t>(panel.below + width) * (panel.below + width) * (1 + 4 * width // FLOPS_A_STEP)


cdef inline void mirror(double* square, Py_ssize_t n) noexcept nogil:
    """Copy the lower triangle over the upper."""
    cdef Py_ssize_t r, c
    for r in range(n):
        for c in range(r):
            square[c * n + r] = square[r * n + c]


cdef inline void flush(double* values, Py_ssize_t n) noexcept nogil:
    """Set negligible values to zero."""
    cdef Py_ssize_t k
    for k in range(n):
        values[k] = 0 if fabs(values[k]) < NEGLIGIBLE else values[k]
