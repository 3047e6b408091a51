"""Splits a graph at its clique separators (Tarjan 1985), in the order of a maximum cardinality search.

In that order, a variable and its descendants in the elimination tree touch the rest of the graph only at
their earlier neighbours. Where those are a clique, the subtree splits off. A chordal graph falls apart into
single variables.
"""

import numpy as np

cdef int LARGEST_SEPARATOR = 63  # memory grows with this, and a larger clique only stays in its atom


def search_order(const int[::1] indptr, const int[::1] indices):
    """The variables, each time taking one with the most neighbours among those before it.

    Needs both triangles of the graph in CSR form. The first has the most neighbours of all.
    """
    cdef int p = indptr.shape[0] - 1, done = 0, most = 0, used = p, variable, k
    cdef int[::1] order = np.empty(p, dtype=np.intc), seen = np.zeros(p, dtype=np.intc)
    # A stack of variables for each count of neighbours seen. Entries whose count has since grown are skipped.
    cdef int[::1] top = np.full(p + 1, -1, dtype=np.intc)
    cdef int[::1] below = np.arange(-1, p + indices.shape[0], dtype=np.intc)
    cdef int[::1] entry = np.resize(np.argsort(np.diff(indptr), kind="stable").astype(np.intc), below.shape[0])
    top[0] = p - 1
    with nogil:
        while done < p:
            if top[most] < 0:
                most -= 1
                continue
            variable, top[most] = entry[top[most]], below[top[most]]
            if seen[variable] != most:
                continue
            order[done], seen[variable], done = variable, -1, done + 1
            for k in range(indptr[variable], indptr[variable + 1]):
                if seen[indices[k]] >= 0:
                    seen[indices[k]] += 1
                    entry[used], below[used] = indices[k], top[seen[indices[k]]]
                    top[seen[indices[k]]], used = used, used + 1
            most += 1
    return np.asarray(order)


def split(const int[::1] indptr, const int[::1] earlier):
    """For each variable the first variable of its atom; and in CSR form each such variable's separator.

    Row j of (indptr, earlier) lists the neighbours before j, ascending, as the separators do.
    """
    cdef int p = indptr.shape[0] - 1, j, above, degree
    cdef int room = min(np.diff(indptr).max() + 1, LARGEST_SEPARATOR) + 1
    cdef int[::1] parent = elimination_tree(indptr, earlier)
    # The earliest `room` variables that each subtree touches. If there are fewer, that is all of them.
    cdef int[:, ::1] touched = np.empty((p, room), dtype=np.intc)
    cdef int[::1] count = np.zeros(p, dtype=np.intc), spare = np.empty(room, dtype=np.intc)
    cdef int[::1] first = np.arange(p, dtype=np.intc)
    with nogil:
        for j in range(p - 1, -1, -1):
            if parent[j] < 0:
                continue
            above, degree = parent[j], indptr[j + 1] - indptr[j]
            count[j] = merge(&touched[j, 0], count[j], &earlier[0] + indptr[j], degree, j, spare)
            count[above] = merge(&touched[above, 0], count[above], &touched[j, 0], count[j], above, spare)
            if count[j] == room or not is_clique(&touched[j, 0], count[j], &indptr[0], &earlier[0]):
                first[j], count[j] = -1, 0
        for j in range(p):
            if first[j] < 0:
                first[j] = first[parent[j]]
    sizes = np.asarray(count)
    separators = np.asarray(touched)[np.arange(room) < sizes[:, None]]
    return np.asarray(first), np.append(0, np.cumsum(sizes)), separators


def induced(const int[::1] indptr, const int[::1] earlier, const double[::1] values,
            const int[::1] members, int[::1] place):
    """The graph among the ascending `members`: indptr, indices and values of both triangles, and the mirror
    image of each entry.

    `place` is work space, with −1 for every variable. It is left so.
    """
    cdef int size = members.shape[0], a, b, k
    cdef int[::1] ends = np.zeros(size + 2, dtype=np.intc)
    for a in range(size):
        place[members[a]] = a
        for k in range(indptr[members[a]], indptr[members[a] + 1]):
            if place[earlier[k]] >= 0:
                ends[a + 2] += 1
                ends[place[earlier[k]] + 2] += 1
    for a in range(size):
        ends[a + 2] += ends[a + 1]
    cdef int[::1] indices = np.empty(ends[size + 1], dtype=np.intc), mirror = np.empty_like(indices)
    cdef double[::1] kept = np.empty(ends[size + 1])
    for a in range(size):
        for k in range(indptr[members[a]], indptr[members[a] + 1]):
            b = place[earlier[k]]
            if b >= 0:
                indices[ends[a + 1]], kept[ends[a + 1]], mirror[ends[a + 1]] = b, values[k], ends[b + 1]
                indices[ends[b + 1]], kept[ends[b + 1]], mirror[ends[b + 1]] = a, values[k], ends[a + 1]
                ends[a + 1] += 1
                ends[b + 1] += 1
    for a in range(size):
        place[members[a]] = -1
    return np.asarray(ends)[: size + 1], np.asarray(indices), np.asarray(kept), np.asarray(mirror)


cdef int[::1] elimination_tree(const int[::1] indptr, const int[::1] earlier):
    """Each variable's parent, or −1, when the last variable is eliminated first (Liu 1990)."""
    cdef int p = indptr.shape[0] - 1, j, k, node, above
    cdef int[::1] parent = np.full(p, -1, dtype=np.intc), ancestor = np.full(p, -1, dtype=np.intc)
    cdef Py_ssize_t[::1] by_earlier = np.argsort(earlier, kind="stable")
    cdef int[::1] later = np.repeat(np.arange(p, dtype=np.intc), np.diff(indptr))
    for k in range(earlier.shape[0] - 1, -1, -1):
        j, node = earlier[by_earlier[k]], later[by_earlier[k]]
        while node != j:
            above, ancestor[node] = ancestor[node], j
            if above < 0:
                parent[node] = above = j
            node = above
    return parent


cdef int merge(int* into, int count, const int* other, int others, int before, int[::1] spare) noexcept nogil:
    """The least members below `before` of two ascending lists, as many as `spare` holds. Returns their number."""
    cdef int a = 0, b = 0, merged = 0, least
    while merged < spare.shape[0]:
        least = min(into[a] if a < count else before, other[b] if b < others else before)
        if least >= before:
            break
        a += a < count and into[a] == least
        b += b < others and other[b] == least
        spare[merged], merged = least, merged + 1
    for a in range(merged):
        into[a] = spare[a]
    return merged


cdef bint is_clique(const int* members, int count, const int* indptr, const int* earlier) noexcept nogil:
    cdef int last, found, k
    for last in range(count - 1, 0, -1):
        found = 0
        for k in range(indptr[members[last]], indptr[members[last] + 1]):
            found += earlier[k] == members[found]
        if found < last:
            return False
    return True
