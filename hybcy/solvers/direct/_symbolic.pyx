"""The sparsity pattern of a Cholesky factor. Indices count nodes, in the order of elimination.

Row i of the factor holds each j that lies on a path of the elimination tree from an entry of the matrix's row i up to
i. Both passes here walk those paths, and both read only the entries before the diagonal.
"""

import numpy as np

cdef enum:
    NONE = -1

# A panel may be padded with zeros: by this share of its entries, and by this many numbers in any case.
cdef double PADDING_SHARE = 0.12
cdef double FREE_PADDING = 160


def elimination_tree(
    const int[::1] indptr, const int[::1] indices, const int[::1] nodes, const int[::1] places, double most_work
):
    """Each column's parent and count of entries below the diagonal. None once Σ count² / 2 exceeds `most_work`."""
    cdef int size = nodes.shape[0], row, column
    cdef int[::1] parents = np.full(size, NONE, np.int32), counts = np.zeros(size, np.int32)
    cdef int[::1] visited = np.full(size, NONE, np.int32)
    cdef Py_ssize_t k
    cdef long long work = 0
    with nogil:
        for row in range(size):
            for k in range(indptr[nodes[row]], indptr[nodes[row] + 1]):
                column = places[indices[k]]
                while 0 <= column < row and visited[column] != row:
                    visited[column] = row
                    counts[column] += 1
                    work += counts[column]
                    if parents[column] == NONE:
                        parents[column] = row
                    column = parents[column]
            if work > most_work:
                break
    return None if work > most_work else (np.asarray(parents), np.asarray(counts))


def postorder(const int[::1] parents):
    """Each node's position in a postorder, where every subtree is contiguous and ends with its root."""
    cdef int size = parents.shape[0], node, parent
    cdef int[::1] sizes = np.ones(size, np.int32), ends = np.full(size + 1, size, np.int32)
    cdef int[::1] places = np.empty(size, np.int32)
    for node in range(size):
        if parents[node] != NONE:
            sizes[parents[node]] += sizes[node]
    for node in range(size - 1, -1, -1):
        parent = size if parents[node] == NONE else parents[node]
        places[node] = ends[node] = ends[parent] - 1
        ends[parent] -= sizes[node]
    return np.asarray(places)


def panel_starts(const int[::1] parents, const int[::1] counts, int block, int widest):
    """Group the columns into relaxed supernodes: chains of the tree whose entries lie in nearly the same rows."""
    cdef int size = parents.shape[0], column, panels = 0
    cdef int[::1] starts = np.zeros(size + 1, np.int32)
    cdef double width, needed = 0, stored
    for column in range(size):
        width = column - starts[panels] + 1
        needed += counts[column] + 1
        stored = width * (width + 1) / 2 + width * counts[column]
        if width > 1 and (
            parents[column - 1] != column or width * block > widest
            or stored - needed > PADDING_SHARE * stored + FREE_PADDING / block**2
        ):
            panels += 1
            starts[panels], needed = column, counts[column] + 1
    starts[panels + 1] = size
    return np.asarray(starts[: panels + 2])


def panel_rows(
    const int[::1] indptr, const int[::1] indices, const int[::1] nodes, const int[::1] places,
    const int[::1] owners, const int[::1] parents, const Py_ssize_t[::1] row_starts,
):
    """The sorted rows of each panel, its own columns first. `parents` are the panels', `owners` the columns' panels."""
    cdef int[::1] rows = np.empty(row_starts[parents.shape[0]], np.int32)
    cdef int[::1] visited = np.full(parents.shape[0], NONE, np.int32)
    cdef Py_ssize_t[::1] ends = np.array(row_starts)
    cdef Py_ssize_t k
    cdef int row, column, panel
    with nogil:
        for row in range(nodes.shape[0]):
            panel = owners[row]
            rows[ends[panel]], visited[panel] = row, row
            ends[panel] += 1
            for k in range(indptr[nodes[row]], indptr[nodes[row] + 1]):
                column = places[indices[k]]
                if 0 <= column < row:
                    panel = owners[column]
                    while visited[panel] != row:
                        rows[ends[panel]], visited[panel] = row, row
                        ends[panel] += 1
                        panel = parents[panel]
    return np.asarray(rows)
