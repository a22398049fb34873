"""Greedy aggregation, after Vaněk, Mandel and Brezina.

The strength of a connection is computed when it is needed: storing a graph of the strong connections would take several
times as long as finding the aggregates.
"""

import numpy as np

from libc.math cimport INFINITY

cdef enum:
    UNCLAIMED = -1

# A strong connection has at least this strength, which keeps an aggregate from bridging a jump in the material.
cdef double LEAST_STRENGTH = 0.004
# It also has this share of its node's strongest connection, so that aggregates follow stretched cells.
cdef double LEAST_SHARE = 0.2


cdef struct Graph:
    const int *indptr
    const int *indices
    const double *values
    const double *weights
    int *owners
    int block
    int shift  # a node spans 1 << shift rows of blocks, of which the first holds its translations


cdef inline Py_ssize_t start(const Graph *graph, int node) noexcept nogil:
    return graph.indptr[node << graph.shift]


cdef inline Py_ssize_t stop(const Graph *graph, int node) noexcept nogil:
    return graph.indptr[(node << graph.shift) + 1]


cdef inline int neighbour(const Graph *graph, Py_ssize_t k) noexcept nogil:
    return graph.indices[k] >> graph.shift


cdef inline double strength(const Graph *graph, int node, Py_ssize_t k) noexcept nogil:
    """−aᵢⱼ / √(aᵢᵢ aⱼⱼ). Blocks enter by their traces, which in elasticity form a Laplacian."""
    if graph.indices[k] & graph.shift:
        return -INFINITY
    cdef const double *entry = graph.values + graph.block * graph.block * k
    cdef double trace = entry[0] if graph.block == 1 else entry[0] + entry[4] + entry[8]
    return -trace * graph.weights[node] * graph.weights[neighbour(graph, k)]


cdef double threshold(const Graph *graph, int node) noexcept nogil:
    cdef double strongest = 0
    cdef Py_ssize_t k
    for k in range(start(graph, node), stop(graph, node)):
        strongest = max(strongest, strength(graph, node, k))
    return max(LEAST_STRENGTH, LEAST_SHARE * strongest)


cdef bint can_be_root(const Graph *graph, int node) noexcept nogil:
    """Whether the node has strong neighbours, all of them unclaimed."""
    cdef double least = threshold(graph, node)
    cdef bint linked = False
    cdef Py_ssize_t k
    for k in range(start(graph, node), stop(graph, node)):
        if strength(graph, node, k) >= least:
            if graph.owners[neighbour(graph, k)] != UNCLAIMED:
                return False
            linked = True
    return linked


cdef bint is_tied(const Graph *graph, int node, int owner) noexcept nogil:
    cdef double least = threshold(graph, node)
    cdef Py_ssize_t k
    for k in range(start(graph, node), stop(graph, node)):
        if graph.owners[neighbour(graph, k)] == owner and strength(graph, node, k) >= least:
            return True
    return False


cdef void gather(const Graph *graph, int root, int owner) noexcept nogil:
    cdef double least = threshold(graph, root)
    cdef Py_ssize_t k
    cdef int node
    graph.owners[root] = owner
    for k in range(start(graph, root), stop(graph, root)):
        if strength(graph, root, k) >= least:
            graph.owners[neighbour(graph, k)] = owner
    # In a cubic cell the ends of an edge are not coupled at all, yet they belong together.
    for k in range(start(graph, root), stop(graph, root)):
        node = neighbour(graph, k)
        if graph.owners[node] == UNCLAIMED and is_tied(graph, node, owner):
            graph.owners[node] = owner


cdef int closest_owner(const Graph *graph, int node) noexcept nogil:
    cdef int closest = UNCLAIMED
    cdef double strongest = -INFINITY
    cdef Py_ssize_t k
    for k in range(start(graph, node), stop(graph, node)):
        if graph.owners[neighbour(graph, k)] != UNCLAIMED and strength(graph, node, k) > strongest:
            closest, strongest = graph.owners[neighbour(graph, k)], strength(graph, node, k)
    return closest


def aggregate(
    const int[::1] indptr, const int[::1] indices, const double[::1] values, int block,
    const double[::1] weights,
):
    """The aggregate of each node, given its weight 1 / √aᵢᵢ. A node of weight zero gets −1.

    A node spans one or two rows of blocks. It is left alone in its aggregate only if it has no neighbour.
    """
    cdef int node, count = 0, nodes = weights.shape[0]
    cdef int[::1] owners = np.full(nodes, UNCLAIMED, np.int32), joined = np.full(nodes, UNCLAIMED, np.int32)
    cdef Graph graph = Graph(
        &indptr[0], &indices[0], &values[0], &weights[0], &owners[0], block, indptr.shape[0] - 1 > nodes
    )
    cdef Py_ssize_t k
    with nogil:
        for node in range(nodes):
            if owners[node] == UNCLAIMED and can_be_root(&graph, node):
                gather(&graph, node, count)
                count += 1
        # Leftover nodes join the closest aggregate. That is recorded separately, so that no others join through them.
        for node in range(nodes):
            if owners[node] != UNCLAIMED or weights[node] == 0:
                continue
            joined[node] = closest_owner(&graph, node)
            if joined[node] == UNCLAIMED:
                for k in range(start(&graph, node), stop(&graph, node)):
                    if weights[neighbour(&graph, k)] > 0:
                        owners[neighbour(&graph, k)] = count
                count += 1
    return np.where(np.asarray(owners) == UNCLAIMED, joined, owners)
