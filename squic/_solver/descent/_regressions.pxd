from squic._penalty._compiled cimport Table

cdef struct State:
    # In CSR form over both triangles of the known pairs. Variable j's coefficients x_k = Θ_kj / Θ_jj that are
    # not zero fill the first counts[j] places of its row of `places` and `coefficients`.
    int p
    const int* indptr
    const int* indices
    const int* entry  # of the upper triangle, for each place
    const int* diagonal  # the place of each variable's own entry
    const double* covariance
    Table penalty
    int* counts
    int* places
    double* coefficients
    double* schur  # 1 / Θ_jj


cdef class Regressions:
    cdef State state
    cdef int longest  # row of the pattern
    cdef tuple arrays  # keeps alive what `state` points into
    cdef readonly object counts, schur
