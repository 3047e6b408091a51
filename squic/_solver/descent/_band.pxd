from squic._base.vector cimport PANEL

cdef struct Layout:
    # A symmetric matrix whose entry (i, j) is at data[i * stride + j]. It is zero, and may be unstored, where the
    # panels of i and j are over `reach` apart. Up to `reach + hop + PANEL` from the diagonal it can be read.
    char* data
    Py_ssize_t stride
    bint single
    int size  # rounded up to whole panels, as are the next two
    int reach
    int hop  # no edge of Θ is longer, nor is this longer than the reach


cdef class Band:
    cdef Layout layout
    cdef readonly object store  # the memory


cdef inline Py_ssize_t in_bytes(const Layout* W, Py_ssize_t entries) noexcept nogil:
    return entries * (sizeof(float) if W.single else sizeof(double))


cdef inline char* place_of(const Layout* W, Py_ssize_t row, Py_ssize_t column) noexcept nogil:
    return W.data + in_bytes(W, row * W.stride + column)


cdef inline int first_column(const Layout* W, int row) noexcept nogil:
    return max(row // PANEL * PANEL - W.reach, 0)


cdef inline int end_column(const Layout* W, int row) noexcept nogil:
    return min(row // PANEL * PANEL + PANEL + W.reach, W.size)
