"""Connectivity tables, whose rows list vertices: gathering, inverting and searching them."""

import numpy as np

from libc.stdint cimport int32_t, uint8_t, uint32_t, uint64_t

from hybcy.kernels._vec3 cimport AHEAD, prefetch


cdef void accumulate(int32_t[::1] counts) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(1, counts.shape[0]):
        counts[i] += counts[i - 1]


def corners_by_vertex(const int32_t[::1] corners, Py_ssize_t n_vertices, Py_ssize_t spare=0):
    """Invert a list of vertices: ``members[start[v]:start[v + 1]]`` are the positions that hold ``v``.

    The members end in some `spare` zeros, for a loop that looks ahead.
    """
    cdef Py_ssize_t i, n = corners.shape[0]
    starts, positions = np.zeros(n_vertices + 2, np.int32), np.empty(n + spare, np.int32)
    positions[n:] = 0
    cdef int32_t[::1] start = starts, members = positions
    with nogil:
        for i in range(n):
            start[corners[i] + 2] += 1
        accumulate(start)
        for i in range(n):
            if i + 2 * AHEAD < n:
                prefetch(&start[corners[i + 2 * AHEAD] + 1])
                prefetch(&members[start[corners[i + AHEAD] + 1]])
            members[start[corners[i] + 1]] = i
            start[corners[i] + 1] += 1
    return starts[:n_vertices + 1], positions


def face_corners(
    const int32_t[:, ::1] cells, const int32_t[:, ::1] local, const Py_ssize_t[::1] faces, out=None
):
    """The vertices of some of the faces ``cells[:, local]``, numbered cell by cell."""
    result = np.empty((faces.shape[0], local.shape[1]), np.int32) if out is None else out
    cdef int32_t[:, ::1] corners = result
    cdef Py_ssize_t i, k
    cdef uint32_t cell, face, per_cell = local.shape[0]
    with nogil:
        for i in range(faces.shape[0]):
            cell, face = <uint32_t>faces[i] // per_cell, <uint32_t>faces[i] % per_cell
            for k in range(local.shape[1]):
                corners[i, k] = cells[cell, local[face, k]]
    return result


def repeats_a_corner(const int32_t[:, ::1] cells):
    """Whether each cell names some vertex twice."""
    result = np.empty(cells.shape[0], np.uint8)
    cdef uint8_t[::1] repeats = result
    cdef Py_ssize_t c
    with nogil:
        for c in range(cells.shape[0]):
            if cells.shape[1] == 8:
                repeats[c] = has_repeat(&cells[c, 0], 8)
            elif cells.shape[1] == 4:
                repeats[c] = has_repeat(&cells[c, 0], 4)
            else:
                repeats[c] = has_repeat(&cells[c, 0], cells.shape[1])
    return result.view(bool)


cdef inline bint has_repeat(const int32_t* cell, int corners) noexcept nogil:
    cdef int i, j, found = 0
    for i in range(1, corners):
        for j in range(i):
            found |= cell[i] == cell[j]
    return found


cdef inline uint64_t set_hash(const int32_t* row, int width) noexcept nogil:
    cdef uint64_t mixed, total = 0
    cdef int k
    for k in range(width):
        mixed = <uint64_t>row[k] * 0x9E3779B97F4A7C15ULL
        total += (mixed ^ mixed >> 32) * 0xD6E8FEB86659FD93ULL
    return total >> 32


cdef inline bint same_set(const int32_t* row, const int32_t* other, int width) noexcept nogil:
    cdef int i, j, in_row = 0, in_other = 0
    for i in range(width):
        for j in range(width):
            in_row |= (row[i] == other[j]) << i
            in_other |= (row[i] == other[j]) << j
    return in_row == in_other == (1 << width) - 1


cdef inline Py_ssize_t probe(
    const int32_t* row, const int32_t* rows, int width, const int32_t* table, Py_ssize_t mask
) noexcept nogil:
    cdef Py_ssize_t slot = set_hash(row, width) & mask
    while table[slot] >= 0 and not same_set(row, rows + <Py_ssize_t>table[slot] * width, width):
        slot = (slot + 1) & mask
    return slot


def find_rows(wanted_rows, known_rows):
    """For each wanted row, the first known row with the same vertices in any order, else -1."""
    cdef const int32_t[:, ::1] wanted = np.ascontiguousarray(wanted_rows, np.int32)
    cdef const int32_t[:, ::1] known = np.ascontiguousarray(known_rows, np.int32)
    cdef int width = known.shape[1]
    if wanted.shape[1] != width:
        raise ValueError(f"Rows of {wanted.shape[1]} cannot be found among rows of {width}")
    result = np.full(wanted.shape[0], -1, np.int32)
    if wanted.shape[0] == 0 or known.shape[0] == 0:
        return result
    cdef int32_t[::1] found = result, table = np.full(table_size(known.shape[0]), -1, np.int32)
    cdef Py_ssize_t i, mask = table.shape[0] - 1
    with nogil:
        for i in range(known.shape[0] - 1, -1, -1):
            table[probe(&known[i, 0], &known[0, 0], width, &table[0], mask)] = i
        for i in range(wanted.shape[0]):
            found[i] = table[probe(&wanted[i, 0], &known[0, 0], width, &table[0], mask)]
    return result


def mark(const int32_t[::1] vertices, uint8_t[::1] marked):
    """``marked[vertices] = True``, without the copy to 64 bits that NumPy would make."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(vertices.shape[0]):
            marked[vertices[i]] = True
