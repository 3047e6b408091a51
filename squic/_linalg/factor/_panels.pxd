"""The storage of a supernodal factor, and dense products on its parts.

A supernode is a run of columns that share their rows. Its panel is a row-major array with a row for each of
its own variables and then for each of its ancestors, the later variables that its columns touch.
"""

from scipy.linalg.cython_blas cimport dgemm

cdef struct Panel:
    int first, width, below  # its first column, and the numbers of its columns and of its ancestors
    const int* ancestors  # ascending
    Py_ssize_t offset, under  # in an array of values: the panel's place, and that of its first ancestor's row


cdef class Layout:
    cdef readonly int p, count, widest, tallest
    cdef readonly Py_ssize_t size
    cdef readonly object order, first, below
    cdef const int[::1] position, owner, ancestors
    cdef Panel* panels
    cdef Py_ssize_t place(self, int i, int j) noexcept nogil
    cdef int run_end(self, const Panel* source, int start) noexcept nogil
    cdef const Panel* locate(self, const Panel* source, int start, int* rows) noexcept nogil


cdef inline void product(
    double scale, const double* A, int A_stride, bint A_transposed, const double* B, int B_stride, bint B_transposed,
    double keep, double* C, int C_stride, int rows, int columns, int inner,
) noexcept nogil:
    """C = scale · A B + keep · C, for row-major arrays. C is rows x columns."""
    cdef char first = b"T" if B_transposed else b"N", second = b"T" if A_transposed else b"N"
    if rows and columns:
        A_stride, B_stride = max(A_stride, 1), max(B_stride, 1)
        dgemm(&first, &second, &columns, &rows, &inner, &scale, <double*>B, &B_stride, <double*>A, &A_stride, &keep, C, &C_stride)


cdef inline void add_to_target(
    const Panel* target, const int* rows, const int* columns, const double* update, int height, int width, double* values
) noexcept nogil:
    """Add a height x width `update` to the `rows` of the target's panel, in the `columns` of the matrix."""
    cdef double* row
    cdef int r, c
    for r in range(height):
        row = values + target.offset + <Py_ssize_t>rows[r] * target.width - target.first
        for c in range(width):
            row[columns[c]] += update[<Py_ssize_t>r * width + c]
