"""The shape of a Cholesky factor, before any of it is allocated.

Each function needs a symmetric CSR pattern and a permutation `order`, and changes no argument.
"""

import numpy as np

# The costs of a panel beside its arithmetic, in the operations that BLAS does in the same time.
cdef double CALLS = 12_000
cdef double SCATTERING = 30  # of an entry of its update
cdef double STORING = 100  # of an entry


def elimination_tree(const int[::1] indptr, const int[::1] indices, const int[::1] order, Py_ssize_t limit):
    """For each column of the factor, its parent or −1, and its entries below the diagonal.

    Stops, with both unfinished, once the entries pass `limit`.
    """
    cdef int p = order.shape[0], i, j, k
    cdef int[::1] position = positions(order), seen_in = np.empty(p, dtype=np.intc)
    cdef int[::1] parent = np.full(p, -1, dtype=np.intc), counts = np.zeros(p, dtype=np.intc)
    cdef Py_ssize_t entries = 0
    with nogil:
        for i in range(p):
            seen_in[i] = i
            # Row i of L holds the paths up the elimination tree from the entries in row i of the matrix.
            for k in range(indptr[order[i]], indptr[order[i] + 1]):
                j = position[indices[k]]
                while j < i and seen_in[j] != i:
                    seen_in[j] = i
                    entries += 1
                    counts[j] += 1
                    if parent[j] < 0:
                        parent[j] = i
                    j = parent[j]
            if entries > limit:
                break
    return np.asarray(parent), np.asarray(counts)


def count_entries(const int[::1] indptr, const int[::1] indices, const int[::1] order, Py_ssize_t limit):
    """The factor's entries below the diagonal, or some number past `limit`."""
    return int(elimination_tree(indptr, indices, order, limit)[1].sum())


def amalgamate(const int[::1] parent, const int[::1] counts, double thrift):
    """For each column of a finished elimination tree, the last column of its supernode.

    A column joins its parent wherever that saves time, although zeros must then be stored. `thrift` is the
    weight of storage in that choice: 1 for speed, and more to save memory.
    """
    cdef int p = parent.shape[0], j, up
    cdef int[::1] width = np.ones(p, dtype=np.intc), last = np.arange(p, dtype=np.intc)
    with nogil:
        for j in range(p):
            up = parent[j]
            if up >= 0 and pays(width[j], counts[j], width[up], counts[up], thrift):
                width[up] += width[j]
                last[j] = up
        for j in range(p - 1, -1, -1):
            last[j] = last[last[j]]
    return np.asarray(last)


cdef inline bint pays(double width, double below, double parent_width, double parent_below, double thrift) noexcept nogil:
    """Whether a supernode should join its parent."""
    cdef double zeros = parent_width + parent_below - below  # in each of its columns
    cdef double added = width * zeros * (width + 2 * below + zeros + thrift * STORING)
    # A wide supernode has already spread its overhead thin. Its narrow parent had better start the next.
    return added <= (CALLS + SCATTERING * below * below / 2) * min(1, parent_width / width)


def supernode_rows(
    const int[::1] indptr, const int[::1] indices, const int[::1] order, const int[::1] supernode, const Py_ssize_t[::1] start
):
    """The rows of each supernode, its own and then its ancestors, from its `start` on.

    Needs `supernode`, that of each column, to come from `amalgamate` and to ascend, and `start` to leave each
    just the room that `elimination_tree` counted. It has one more entry, the end.
    """
    cdef int p = order.shape[0], count = start.shape[0] - 1, i, k, s
    cdef int[::1] position = positions(order), rows = np.empty(start[count], dtype=np.intc)
    cdef int[::1] parent = np.full(count, -1, dtype=np.intc), seen_in = np.empty(count, dtype=np.intc)
    cdef Py_ssize_t[::1] vacant = start.copy()
    with nogil:
        for i in range(p):
            s = supernode[i]
            seen_in[s], rows[vacant[s]] = i, i
            vacant[s] += 1
            for k in range(indptr[order[i]], indptr[order[i] + 1]):
                s = supernode[min(position[indices[k]], i)]
                while seen_in[s] != i:
                    seen_in[s], rows[vacant[s]] = i, i
                    vacant[s] += 1
                    if parent[s] < 0:
                        parent[s] = supernode[i]
                    s = parent[s]
    return np.asarray(rows)


cdef int[::1] positions(const int[::1] order):
    cdef int[::1] position = np.empty(order.shape[0], dtype=np.intc)
    cdef int k
    for k in range(order.shape[0]):
        position[order[k]] = k
    return position
