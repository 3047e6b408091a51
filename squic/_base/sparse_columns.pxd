"""Storage for kernels that build a sparse matrix a column at a time."""

from libc.stdlib cimport free, realloc
from libc.string cimport memcpy

cdef struct Store:
    int* indices
    double* values
    Py_ssize_t size, capacity, limit


cdef inline int reserve(Store* store, Py_ssize_t extra) except -1 nogil:
    """Make room for `extra` entries. Raises MemoryError past the store's limit."""
    cdef Py_ssize_t needed = store.size + extra
    cdef void* grown = NULL
    if needed <= store.capacity:
        return 0
    if needed <= store.limit:
        store.capacity = min(needed + needed // 2 + 1024, store.limit)
        grown = realloc(store.indices, store.capacity * sizeof(int))
    if grown != NULL:
        store.indices = <int*>grown
        grown = realloc(store.values, store.capacity * sizeof(double))
    if grown == NULL:
        raise MemoryError
    store.values = <double*>grown
    return 0


cdef inline void append(Store* store, int index, double value) noexcept nogil:
    store.indices[store.size] = index
    store.values[store.size] = value
    store.size += 1


cdef inline tuple export(Store* store):
    import numpy as np

    cdef int[::1] indices = np.empty(store.size, dtype=np.intc)
    cdef double[::1] values = np.empty(store.size)
    if store.size:
        memcpy(&indices[0], store.indices, store.size * sizeof(int))
        memcpy(&values[0], store.values, store.size * sizeof(double))
    return np.asarray(indices), np.asarray(values)


cdef inline void release(Store* store) noexcept nogil:
    free(store.indices)
    free(store.values)


cdef inline int poll_now_and_then(object poll, Py_ssize_t* work) except -1 nogil:
    """Call `poll` once `work` stands for about a twentieth of a second, so that Ctrl-C gets through."""
    if work[0] > 20_000_000:
        work[0] = 0
        with gil:
            poll()
    return 0


cdef inline int* first_index(const int[::1] array) noexcept nogil:
    """The address of an array that may be empty."""
    return <int*>&array[0] if array.shape[0] else NULL


cdef inline double* first_value(const double[::1] array) noexcept nogil:
    return <double*>&array[0] if array.shape[0] else NULL


cdef struct Compressed:
    const int* indptr
    const int* indices
    const double* values


cdef inline Compressed compressed_of(const int[::1] indptr, const int[::1] indices, const double[::1] values) noexcept:
    """Valid while the caller holds the arrays."""
    return Compressed(first_index(indptr), first_index(indices), first_value(values))
