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


cdef inline int root(int* parent, int a) noexcept nogil:
    while parent[a] != a:
        parent[a] = parent[parent[a]]
        a = parent[a]
    return a
