from libc.math cimport INFINITY

from squic._penalty._entry cimport Entry

cdef enum Coupling:
    APART
    GROUP
    FUSED

cdef struct Table:
    # A value for each entry. `ridge` and `ceiling` may be NULL, and `between` is if the sets are apart.
    const double* level
    const double* ridge
    const double* ceiling
    const double* between
    Coupling coupling
    int sets
    Py_ssize_t pairs  # entry k of set s is at s * pairs + k


cdef class CompiledTerm:
    cdef Table table
    cdef tuple arrays  # keeps alive what `table` points into


cdef inline Entry entry_at(const Table* table, Py_ssize_t k) noexcept nogil:
    return Entry(table.level[k], table.ridge[k] if table.ridge else 0, table.ceiling[k] if table.ceiling else INFINITY)


cdef void pair_minimum(const Table* table, Py_ssize_t k, const double* pull, const double* curvature, double* x) noexcept nogil
