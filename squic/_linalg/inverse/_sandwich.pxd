"""The sparse products that the sandwich kernel and coordinate descent share."""

from squic._base.sparse_columns cimport Compressed


cdef inline int scatter_product(
    const Compressed* M, const Compressed* A, int i, double* u, int* touched, char* seen
) noexcept nogil:
    """u += M·A[i]. Lists the places that were not yet `seen` in `touched`, and returns their number."""
    cdef int count = 0, q, r, k
    cdef double weight
    for q in range(A.indptr[i], A.indptr[i + 1]):
        weight = A.values[q]
        for r in range(M.indptr[A.indices[q]], M.indptr[A.indices[q] + 1]):
            k = M.indices[r]
            u[k] += weight * M.values[r]
            touched[count] = k  # `touched` has one spare place, so that this needs no branch
            count += not seen[k]
            seen[k] = True
    return count


cdef inline double row_dot(const Compressed* A, int i, const double* u) noexcept nogil:
    cdef double even = 0, odd = 0
    cdef int q = A.indptr[i], stop = A.indptr[i + 1]
    while q + 1 < stop:
        even += A.values[q] * u[A.indices[q]]
        odd += A.values[q + 1] * u[A.indices[q + 1]]
        q += 2
    if q < stop:
        even += A.values[q] * u[A.indices[q]]
    return even + odd
