"""Finds equal faces and equal edges in linear time.

Faces and edges are first sorted into buckets by their lowest vertex, so that the hash table stays in the cache.
"""

import numpy as np

from cython.parallel cimport prange, threadid
from libc.stdint cimport int32_t, uint8_t, uint32_t

from hybcy.kernels._rows cimport table_size
from hybcy.kernels._vec3 cimport AHEAD, prefetch

from hybcy.kernels._rows import corners_by_vertex

cdef enum:
    ALONE = -1
    CROWDED = -2


cdef struct Entry:
    # A face without its lowest vertex: that vertex's two neighbours and, in a quad, the one opposite.
    int32_t low, high, opposite
    int32_t face
    int32_t bucket


cdef struct Faces:
    const int32_t* cells
    int corners, per_cell, width
    # For each local face and each of its corners: the next, the previous and the opposite corner of the cell.
    int32_t around[6][4][3]


cdef inline int lowest_corner(const int32_t* cell, const int32_t* face, int width) noexcept nogil:
    cdef int k, lowest = 0
    cdef int32_t vertex = cell[face[0]]
    for k in range(1, width):
        lowest = k if cell[face[k]] < vertex else lowest
        vertex = min(vertex, cell[face[k]])
    return lowest


cdef inline int32_t cell_of(const Faces* faces, uint32_t face) noexcept nogil:
    # Division by a constant is a multiplication.
    return face // 6 if faces.per_cell == 6 else face // 4 if faces.per_cell == 4 else face


cdef Py_ssize_t pair_bucket(
    const Faces* faces, int32_t bucket, const int32_t* members, Py_ssize_t count,
    Entry* table, int32_t* twin, uint8_t* winding,
) noexcept nogil:
    """Pair the faces of one bucket, and count the pairs that have the same winding."""
    cdef Py_ssize_t i, slot, clashes = 0, mask = table_size(count) - 1
    cdef int32_t face, number, other, ahead, behind, low, high, opposite
    cdef const int32_t* cell
    cdef const int32_t* around
    cdef Entry* entry
    for i in range(count):
        face = members[i + AHEAD]
        prefetch(faces.cells + <Py_ssize_t>cell_of(faces, face) * faces.corners)
        prefetch(twin + face)
        prefetch(winding + face)
        face = members[i]
        number = cell_of(faces, face)
        cell = faces.cells + <Py_ssize_t>number * faces.corners
        around = faces.around[face - number * faces.per_cell][winding[face]]
        ahead, behind = cell[around[0]], cell[around[1]]
        low, high = min(ahead, behind), max(ahead, behind)
        opposite = cell[around[2]] if faces.width == 4 else 0
        winding[face] = ahead < behind
        slot = ((<uint32_t>low * 0x9E3779B1ULL + <uint32_t>high * 0x85EBCA6BULL) * 0x9E3779B97F4A7C15ULL) >> 33
        while True:
            entry = &table[slot & mask]
            if entry.bucket != bucket:
                entry[0] = Entry(low, high, opposite, face, bucket)
                twin[face] = ALONE
                break
            if entry.low == low and entry.high == high and entry.opposite == opposite:
                other = twin[entry.face]
                if other == ALONE:
                    twin[face], twin[entry.face] = entry.face, face
                    clashes += winding[face] == winding[entry.face]
                else:
                    if other >= 0:
                        twin[other] = CROWDED
                    twin[face] = twin[entry.face] = CROWDED
                break
            slot += 1
    return clashes


def pair_faces(const int32_t[:, ::1] cells, const int32_t[:, ::1] local, Py_ssize_t n_vertices, int threads):
    """Pair the equal faces ``cells[:, local]``, numbered cell by cell. A cell has 1, 4 or 6 faces.

    Returns each face's twin (-1 if it has none, -2 if it has several), the winding of each face,
    and the number of twins that turn the same way, as those of two properly oriented cells never do.
    """
    cdef Py_ssize_t n_cells = cells.shape[0], per_cell = local.shape[0], c, f, v, widest, clashes = 0
    cdef int k, width = local.shape[1]
    twins, windings = np.empty(n_cells * per_cell, np.int32), np.empty(n_cells * per_cell, np.uint8)
    if n_cells == 0:
        return twins, windings, 0
    cdef int32_t[::1] twin = twins, start, members
    cdef uint8_t[::1] winding = windings
    cdef Faces faces
    faces.cells, faces.corners, faces.per_cell, faces.width = &cells[0, 0], cells.shape[1], per_cell, width
    for f in range(per_cell):
        for k in range(width):
            faces.around[f][k][0] = local[f, (k + 1) % width]
            faces.around[f][k][1] = local[f, (k + width - 1) % width]
            faces.around[f][k][2] = local[f, (k + 2) % width]

    with nogil:
        # Until the faces are paired, `winding` holds the lowest corner of each and `twin` the vertex there.
        for c in prange(n_cells, num_threads=threads, schedule="static"):
            for f in range(per_cell):
                if width == 4:
                    k = lowest_corner(&cells[c, 0], &local[f, 0], 4)
                else:
                    k = lowest_corner(&cells[c, 0], &local[f, 0], 3)
                winding[c * per_cell + f] = k
                twin[c * per_cell + f] = cells[c, local[f, k]]
    start, members = corners_by_vertex(twin, n_vertices, AHEAD)
    widest = np.diff(start).max()

    cdef int32_t[:, ::1] tables = np.full((threads, table_size(widest) * sizeof(Entry) // 4), -1, np.int32)
    for v in prange(n_vertices, nogil=True, num_threads=threads, schedule="static", chunksize=4096):
        if start[v + 1] > start[v]:
            clashes += pair_bucket(
                &faces, v, &members[start[v]], start[v + 1] - start[v],
                <Entry*>&tables[threadid(), 0], &twin[0], &winding[0],
            )
    return twins, windings, clashes


def number_edges(const int32_t[:, ::1] cells, const int32_t[:, ::1] local, Py_ssize_t n_vertices):
    """The distinct edges ``cells[:, local]``, in order of their lower end, and each cell's edge numbers."""
    cdef Py_ssize_t n_cells = cells.shape[0], per_cell = local.shape[0], c, k, v, i
    cdef int32_t b, edge, first, count = 0
    cdef bint new
    numbered = np.empty((n_cells, per_cell), np.int32)
    cdef int32_t[::1] number = numbered.reshape(-1), start, members, edge_to = np.full(n_vertices, -1, np.int32)
    with nogil:
        for c in range(n_cells):
            for k in range(per_cell):
                number[per_cell * c + k] = min(cells[c, local[k, 0]], cells[c, local[k, 1]])
    start, members = corners_by_vertex(number, n_vertices, AHEAD)
    with nogil:
        for c in range(n_cells):
            for k in range(per_cell):
                number[per_cell * c + k] = max(cells[c, local[k, 0]], cells[c, local[k, 1]])
        for v in range(n_vertices):
            first = count
            for i in range(start[v], start[v + 1]):
                prefetch(&number[members[i + AHEAD]])
                b = number[members[i]]
                new = edge_to[b] < first
                edge = count if new else edge_to[b]
                edge_to[b] = number[members[i]] = edge
                # The earlier members are no longer needed, so their slots store the edges' upper ends.
                members[count] = b
                count += new
            start[v] = first
        start[n_vertices] = count

    ends = np.empty((count, 2), np.int32)
    cdef int32_t[:, ::1] edges = ends
    with nogil:
        for v in range(n_vertices):
            for i in range(start[v], start[v + 1]):
                edges[i, 0], edges[i, 1] = v, members[i]
    return ends, numbered


def classify_edges(
    const int32_t[:, ::1] edges, const int32_t[:, ::1] hexes, const int32_t[:, ::1] faces, Py_ssize_t n_vertices
):
    """Find the edges of `number_edges` among the edges and the face diagonals of the hexes.

    Returns whether each edge is a hex edge, a hex face whose diagonal it is (else -1), and how many of each
    face's diagonals are among the edges.
    """
    cdef Py_ssize_t n_edges = edges.shape[0], first = 0, last, i, h, k, corner, f
    cdef int32_t v, edge
    # Each array has a spare last slot that takes writes for edges of no tet. That saves an unpredictable branch.
    on_hex, diagonal_of = np.zeros(n_edges + 1, np.uint8), np.full(n_edges + 1, -1, np.int32)
    crossings = np.zeros(6 * hexes.shape[0], np.uint8)
    cdef uint8_t[::1] is_hex_edge = on_hex, crossed = crossings
    cdef int32_t[::1] face_of = diagonal_of, edge_to, start, members
    # For each corner and each of its three faces: the face, the next corner and the opposite corner.
    cdef int32_t at[8][3][3]
    for f in range(6):
        for k in range(4):
            at[faces[f, k]][f // 2] = [f, faces[f, (k + 1) % 4], faces[f, (k + 2) % 4]]

    if n_edges and hexes.shape[0]:
        edge_to = np.full(n_vertices, n_edges, np.int32)
        start, members = corners_by_vertex(np.ravel(hexes), n_vertices, AHEAD)
        with nogil:
            while first < n_edges:
                v, last = edges[first, 0], first
                while last < n_edges and edges[last, 0] == v:
                    edge_to[edges[last, 1]] = last
                    last += 1
                for i in range(start[v], start[v + 1]):
                    prefetch(&hexes[members[i + AHEAD] >> 3, 0])
                    h, corner = members[i] >> 3, members[i] & 7
                    for k in range(3):
                        is_hex_edge[edge_to[hexes[h, at[corner][k][1]]]] = True
                        edge = edge_to[hexes[h, at[corner][k][2]]]
                        face_of[edge] = 6 * h + at[corner][k][0]
                        crossed[6 * h + at[corner][k][0]] += edge < n_edges
                for i in range(first, last):
                    edge_to[edges[i, 1]] = n_edges
                first = last
    return on_hex[:n_edges].view(bool), diagonal_of[:n_edges], crossings
