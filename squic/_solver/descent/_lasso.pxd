from squic._penalty._entry cimport Entry

cdef enum:
    WORK_VECTORS = 7

cdef struct Lasso:
    # Minimise ½ xᵀ G x + linear · x + the sum of penalty[k] at x[k]. Arrays have `padded(size)` places a side.
    int size
    double* gram  # G, with any finite numbers as padding. If NULL, `multiply` stands in for it.
    void (*multiply)(void* owner, const double* vector, double* out) noexcept nogil
    void* owner
    double* diagonal  # of G
    double* linear
    Entry* penalty
    double* x
    double* slope  # work: G x + linear
    double* work  # WORK_VECTORS such arrays


cdef inline Py_ssize_t padded(Py_ssize_t size) noexcept nogil:
    return (size + 3) // 4 * 4


cdef double solve_lasso(Lasso* lasso, double tolerance, double share) noexcept nogil
