"""Connected components by union-find."""

import numpy as np


def labels(int p, const int[::1] first, const int[::1] second):
    """The component of each of `p` variables, numbered in the order of their lowest members.

    Needs the edges' ends, all below `p`, in `first` and `second`.
    """
    result = np.arange(p, dtype=np.intc)
    cdef int[::1] parent = result  # never above the variable itself
    cdef int a, b, count = 0
    cdef Py_ssize_t k
    with nogil:
        for k in range(first.shape[0]):
            a, b = root(&parent[0], first[k]), root(&parent[0], second[k])
            parent[max(a, b)] = min(a, b)
        for a in range(p):
            if parent[a] == a:
                parent[a] = count
                count += 1
            else:
                parent[a] = parent[parent[a]]  # which is a label by now
    return result


def forest(int p, const int[::1] first, const int[::1] second):
    """The places of the edges that each join two components of the earlier ones. Needs what `labels` does."""
    cdef int[::1] parent = np.arange(p, dtype=np.intc)
    cdef Py_ssize_t[::1] places = np.empty(p, dtype=np.intp)
    cdef Py_ssize_t k, count = 0
    cdef int a, b
    with nogil:
        for k in range(first.shape[0]):
            a, b = root(&parent[0], first[k]), root(&parent[0], second[k])
            if a != b:
                parent[max(a, b)], places[count] = min(a, b), k
                count += 1
    return np.asarray(places[:count])


cdef inline int root(int* parent, int a) noexcept nogil:
    while parent[a] != a:
        parent[a] = parent[parent[a]]
        a = parent[a]
    return a
