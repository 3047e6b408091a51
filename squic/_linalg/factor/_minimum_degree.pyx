"""Approximate minimum degree (Amestoy, Davis and Duff 1996), on a quotient graph.

An eliminated variable becomes an element, which stands for the clique of its neighbours. Variables with the
same neighbours merge into one of a larger weight, and are eliminated together.
"""

import numpy as np

from libc.stdlib cimport calloc, free, malloc
from libc.string cimport memcpy

from squic._base.sparse_columns cimport first_index, poll_now_and_then

cdef enum:
    GONE = 0  # merged, absorbed into another element, or left out
    VARIABLE = 1
    ELEMENT = 2

cdef struct Node:
    int* neighbours  # of a variable: elements and variables, in its row of the graph. Of an element: variables
    int count  # of those, some of which may be gone
    int kind, weight
    int degree  # a bound on the weight of a variable's neighbours; the weight of an element's
    int met_by  # the last pivot that came across it
    int outside  # the weight of its neighbours that are not that pivot's
    int before, after  # in the list of its degree; while it is a pivot's neighbour, `after` links equal hashes
    int follower, last_follower  # the variables merged into it
    unsigned int hash
    Py_ssize_t compared_in

cdef struct Graph:
    Node* nodes
    int* of_degree  # the first variable of each degree, or −1
    int* of_hash
    int* order
    int p, lowest, done, total
    Py_ssize_t comparisons, work


def elimination_order(const int[::1] indptr, const int[::1] indices, const unsigned char[::1] left_out, poll):
    """The order of elimination of the variables that are not `left_out`.

    Needs a symmetric CSR pattern without repeats, and changes no argument. Raises what `poll` raises.
    """
    cdef int p = left_out.shape[0], i
    cdef const int* row = first_index(indices)
    cdef int[::1] lists = np.empty(indices.shape[0] + 1, dtype=np.intc)
    cdef int[:, ::1] tables = np.full((4, p + 1), -1, dtype=np.intc)
    cdef Graph graph = Graph(<Node*>calloc(p + 1, sizeof(Node)), &tables[0, 0], &tables[1, 0], &tables[2, 0], p, 0, 0, 0, 0, 0)
    if graph.nodes == NULL:
        raise MemoryError
    try:
        with nogil:
            for i in range(p - 1, -1, -1):
                if not left_out[i]:
                    add_variable(&graph, i, &lists[indptr[i]], row + indptr[i], indptr[i + 1] - indptr[i], &left_out[0])
            while graph.done < graph.total:
                while graph.of_degree[graph.lowest] < 0:
                    graph.lowest += 1
                eliminate(&graph, graph.of_degree[graph.lowest], &tables[3, 0])
                poll_now_and_then(poll, &graph.work)
        return np.array(tables[2, : graph.total])
    finally:
        for i in range(p):
            if graph.nodes[i].kind == ELEMENT:
                absorb(&graph.nodes[i])
        free(graph.nodes)


cdef inline void add_variable(Graph* graph, int i, int* room, const int* row, int length, const unsigned char* left_out) noexcept nogil:
    cdef Node* node = &graph.nodes[i]
    cdef int k
    node.neighbours, node.kind, node.weight, node.met_by = room, VARIABLE, 1, -1
    node.follower, node.last_follower = -1, i
    for k in range(length):
        room[node.count] = row[k]
        node.count += row[k] != i and not left_out[row[k]]
    graph.total += 1
    enlist(graph, i, length)  # with the neighbours that are left out, so that true leaves go first


cdef int eliminate(Graph* graph, int pivot, int* clique) except -1 nogil:
    """Turn `pivot` into an element, and bring its neighbours up to date. `clique` is room for them."""
    cdef Node* nodes = graph.nodes
    cdef int size, kept = 0, weight = 0, i, k
    delist(graph, pivot)
    emit(graph, pivot)
    size = gather_clique(graph, pivot, clique)
    for k in range(size):
        measure_elements(graph, pivot, &nodes[clique[k]])
    for k in range(size):
        prune(graph, pivot, clique[k])
    for k in range(size):
        if nodes[clique[k]].kind == VARIABLE:
            merge_twins(graph, nodes[clique[k]].hash)
    for k in range(size):
        if nodes[clique[k]].kind == VARIABLE:
            weight += nodes[clique[k]].weight
            clique[kept] = clique[k]
            kept += 1
    for k in range(kept):
        i = clique[k]
        # The least of the paper's three bounds (its eq. 4).
        enlist(graph, i, min(min(nodes[i].degree, nodes[i].outside) + weight, graph.total - graph.done) - nodes[i].weight)
    nodes[pivot].neighbours = <int*>malloc((kept + 1) * sizeof(int))
    if nodes[pivot].neighbours == NULL:
        raise MemoryError
    memcpy(nodes[pivot].neighbours, clique, kept * sizeof(int))
    nodes[pivot].kind, nodes[pivot].count, nodes[pivot].degree = ELEMENT, kept, weight
    return 0


cdef int gather_clique(Graph* graph, int pivot, int* clique) noexcept nogil:
    """List the variables next to `pivot`, or in an element next to it. It absorbs those elements."""
    cdef Node* own = &graph.nodes[pivot]
    cdef Node* other
    cdef int size = 0, k, m
    for k in range(own.count):
        other = &graph.nodes[own.neighbours[k]]
        if other.kind != ELEMENT:
            size = admit(graph, pivot, own.neighbours[k], clique, size)
            continue
        for m in range(other.count):
            size = admit(graph, pivot, other.neighbours[m], clique, size)
        absorb(other)
    return size


cdef inline int admit(Graph* graph, int pivot, int i, int* clique, int size) noexcept nogil:
    if graph.nodes[i].kind != VARIABLE or graph.nodes[i].met_by == pivot:
        return size
    graph.nodes[i].met_by, clique[size] = pivot, i
    delist(graph, i)
    return size + 1


cdef inline void measure_elements(Graph* graph, int pivot, Node* variable) noexcept nogil:
    """Take a variable of the clique off the weight that each of its elements has outside (Algorithm 2)."""
    cdef Node* other
    cdef int k
    for k in range(variable.count):
        other = &graph.nodes[variable.neighbours[k]]
        if other.kind == ELEMENT:
            if other.met_by != pivot:
                other.met_by, other.outside = pivot, other.degree
            other.outside -= variable.weight
    graph.work += 4 * variable.count


cdef inline void prune(Graph* graph, int pivot, int i) noexcept nogil:
    """Replace the neighbours of `i` that the clique covers by the pivot. With no others, `i` goes along."""
    cdef Node* own = &graph.nodes[i]
    cdef Node* other
    cdef Py_ssize_t outside = 0
    cdef unsigned int total = 0
    cdef int kept = 0, k
    for k in range(own.count):
        other = &graph.nodes[own.neighbours[k]]
        if other.kind == ELEMENT and other.outside == 0:
            absorb(other)
        elif other.kind == ELEMENT or (other.kind == VARIABLE and other.met_by != pivot):
            outside += other.outside if other.kind == ELEMENT else other.weight
            total += own.neighbours[k]
            own.neighbours[kept] = own.neighbours[k]
            kept += 1
    if kept == 0:
        emit(graph, i)
        return
    # There is room: the list has lost the pivot itself, or an element that the pivot absorbed.
    own.neighbours[kept], own.count = pivot, kept + 1
    own.outside, own.hash = min(outside, graph.p), total % graph.p
    own.after, graph.of_hash[own.hash] = graph.of_hash[own.hash], i


cdef void merge_twins(Graph* graph, unsigned int hash) noexcept nogil:
    """Merge the variables of this hash that have the same neighbours, and empty its list."""
    cdef Node* nodes = graph.nodes
    cdef int i = graph.of_hash[hash], j, k
    graph.of_hash[hash] = -1
    while i >= 0 and nodes[i].after >= 0:
        j = nodes[i].after
        if nodes[i].kind == VARIABLE:
            graph.comparisons += 1
            for k in range(nodes[i].count):
                nodes[nodes[i].neighbours[k]].compared_in = graph.comparisons
        while j >= 0 and nodes[i].kind == VARIABLE:
            if nodes[j].kind == VARIABLE and nodes[j].count == nodes[i].count and is_marked(graph, &nodes[j]):
                nodes[j].kind = GONE
                nodes[i].weight += nodes[j].weight
                nodes[nodes[i].last_follower].follower = j
                nodes[i].last_follower = nodes[j].last_follower
            j = nodes[j].after
        i = nodes[i].after


cdef inline bint is_marked(const Graph* graph, const Node* variable) noexcept nogil:
    cdef int k
    for k in range(variable.count):
        if graph.nodes[variable.neighbours[k]].compared_in != graph.comparisons:
            return False
    return True


cdef inline void emit(Graph* graph, int i) noexcept nogil:
    graph.nodes[i].kind = GONE
    while i >= 0:
        graph.order[graph.done] = i
        graph.done += 1
        i = graph.nodes[i].follower


cdef inline void absorb(Node* element) noexcept nogil:
    element.kind = GONE
    free(element.neighbours)


cdef inline void enlist(Graph* graph, int i, int degree) noexcept nogil:
    cdef Node* node = &graph.nodes[i]
    node.degree, node.before, node.after = degree, -1, graph.of_degree[degree]
    if node.after >= 0:
        graph.nodes[node.after].before = i
    graph.of_degree[degree], graph.lowest = i, min(graph.lowest, degree)


cdef inline void delist(Graph* graph, int i) noexcept nogil:
    cdef Node* node = &graph.nodes[i]
    if node.after >= 0:
        graph.nodes[node.after].before = node.before
    if node.before >= 0:
        graph.nodes[node.before].after = node.after
    else:
        graph.of_degree[node.degree] = node.after
