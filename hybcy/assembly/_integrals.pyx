"""Values and Jacobians at the quadrature points of many cells, and sums of loads over them."""

from cython.parallel cimport prange

import numpy as np

cdef enum:
    MOST_NODES = 64


def interpolate(const double[:, ::1] table, const int[:, ::1] nodes, const double[:, ::1] values, int n_threads):
    """out[component, cell, point] = Σ table[node, point] · values[nodes[cell, node], component]."""
    result = np.empty((values.shape[1], nodes.shape[0], table.shape[1]))
    cdef double[:, :, ::1] out = result
    cdef Py_ssize_t cell, component, node, point
    cdef double value
    for cell in prange(nodes.shape[0], nogil=True, num_threads=n_threads, schedule="static"):
        for component in range(values.shape[1]):
            for point in range(table.shape[1]):
                out[component, cell, point] = 0
            for node in range(nodes.shape[1]):
                value = values[nodes[cell, node], component]
                for point in range(table.shape[1]):
                    out[component, cell, point] += table[node, point] * value
    return result


cdef inline double cofactors_at(
    const double *slopes, const double *offsets, Py_ssize_t n_nodes, double *c
) noexcept nogil:
    """Fill c[3 * reference axis + axis] = det J · J⁻¹ and return det J."""
    cdef double t[9]
    cdef Py_ssize_t node
    cdef int r, a, r1, r2, a1, a2
    for r in range(9):
        t[r] = 0
    for node in range(1, n_nodes):
        for r in range(3):
            for a in range(3):
                t[3 * r + a] += slopes[3 * node + r] * offsets[3 * node + a]
    for r in range(3):
        r1, r2 = 3 * ((r + 1) % 3), 3 * ((r + 2) % 3)
        for a in range(3):
            a1, a2 = (a + 1) % 3, (a + 2) % 3
            c[3 * r + a] = t[r1 + a1] * t[r2 + a2] - t[r1 + a2] * t[r2 + a1]
    return t[0] * c[0] + t[1] * c[1] + t[2] * c[2]


cdef void cell_jacobians(
    const double[:, :, ::1] slopes, const int *nodes, const double[:, ::1] points, double *dets, double *cofactors
) noexcept nogil:
    cdef double offsets[3 * MOST_NODES]
    cdef double unwanted[9]
    cdef Py_ssize_t node, point, n_nodes = slopes.shape[1]
    cdef int axis
    for node in range(n_nodes):
        for axis in range(3):
            offsets[3 * node + axis] = points[nodes[node], axis] - points[nodes[0], axis]
    for point in range(slopes.shape[0]):
        if cofactors:
            dets[point] = cofactors_at(&slopes[point, 0, 0], offsets, n_nodes, cofactors + 9 * point)
        else:
            dets[point] = cofactors_at(&slopes[point, 0, 0], offsets, n_nodes, unwanted)


def jacobians(
    const double[:, :, ::1] slopes,
    const int[:, ::1] nodes,
    const double[:, ::1] points,
    double[:, :, :, ::1] cofactors,
    int n_threads,
):
    """det J[cell, point]. Unless it is None, fills cofactors[cell, point, reference axis, axis] too."""
    result = np.empty((nodes.shape[0], slopes.shape[0]))
    cdef double[:, ::1] dets = result
    cdef bint wanted = cofactors is not None
    cdef Py_ssize_t cell
    for cell in prange(nodes.shape[0], nogil=True, num_threads=n_threads, schedule="static"):
        cell_jacobians(
            slopes, &nodes[cell, 0], points, &dets[cell, 0], &cofactors[cell, 0, 0, 0] if wanted else NULL
        )
    return result


def add_loads(
    const double[:, ::1] table, const int[:, ::1] dofs, const double[:, :, ::1] loads, double[:, ::1] out
):
    """The transpose of `interpolate`, added to `out`."""
    cdef Py_ssize_t cell, component, node, point
    cdef double total
    with nogil:
        for cell in range(dofs.shape[0]):
            for component in range(out.shape[1]):
                for node in range(dofs.shape[1]):
                    total = 0
                    for point in range(table.shape[1]):
                        total += table[node, point] * loads[component, cell, point]
                    out[dofs[cell, node], component] += total
