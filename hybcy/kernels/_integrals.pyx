"""Values and Jacobians at the quadrature points of many cells, and sums of loads over them."""

from cython.parallel cimport prange

from hybcy.kernels._batch cimport cofactors_of
from hybcy.kernels._simd cimport LANES, splat, vec

import numpy as np


cdef inline Py_ssize_t padded(Py_ssize_t count) noexcept nogil:
    return (count + LANES - 1) // LANES * LANES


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


cdef inline void reference_slopes(
    const double *slopes, Py_ssize_t stride, const int *nodes, Py_ssize_t n_nodes, const double *values, int width,
    vec *out,
) noexcept nogil:
    """out[3 * reference axis + component] at LANES points. The first value is subtracted, to avoid cancellation."""
    cdef const double *origin = values + width * <Py_ssize_t>nodes[0]
    cdef const double *value
    cdef Py_ssize_t node
    cdef vec slope
    cdef int r, a
    for r in range(9):
        out[r] = splat(0)
    for node in range(1, n_nodes):
        value = values + width * <Py_ssize_t>nodes[node]
        for r in range(3):
            slope = (<const vec *>(slopes + (3 * node + r) * stride))[0]
            for a in range(width):
                out[3 * r + a] += slope * (value[a] - origin[a])


cdef void cell_jacobians(
    const double *slopes, const int *nodes, Py_ssize_t n_nodes, const double *points, Py_ssize_t n_points,
    double *dets, double *cofactors,
) noexcept nogil:
    """det J and, unless NULL, the cofactors of one cell, LANES quadrature points at a time."""
    cdef Py_ssize_t first = 0, lane
    cdef vec t[9]
    cdef vec c[9]
    cdef vec det
    cdef int r
    while first < n_points:
        reference_slopes(slopes + first, padded(n_points), nodes, n_nodes, points, 3, t)
        det = cofactors_of(t, t + 3, t + 6, c)
        for lane in range(min(<Py_ssize_t>LANES, n_points - first)):
            dets[first + lane] = (<double *>&det)[lane]
            for r in range(9 if cofactors else 0):
                cofactors[9 * (first + lane) + r] = (<double *>(c + r))[lane]
        first += LANES


cdef by_node(slopes):
    table = np.zeros((slopes.shape[1], 3, padded(len(slopes))))
    table[:, :, :len(slopes)] = slopes.transpose(1, 2, 0)
    return table


def jacobians(
    slopes, const int[:, ::1] nodes, const double[:, ::1] points, double[:, :, :, ::1] cofactors, int n_threads
):
    """det J[cell, point] from slopes[point, node, reference axis]. Unless they are None, fills the cofactors too."""
    result = np.empty((nodes.shape[0], len(slopes)))
    cdef double[:, ::1] dets = result
    cdef double[:, :, ::1] table = by_node(slopes)
    cdef bint wanted = cofactors is not None
    cdef Py_ssize_t cell
    for cell in prange(nodes.shape[0], nogil=True, num_threads=n_threads, schedule="static"):
        cell_jacobians(
            &table[0, 0, 0], &nodes[cell, 0], nodes.shape[1], &points[0, 0], dets.shape[1],
            &dets[cell, 0], &cofactors[cell, 0, 0, 0] if wanted else NULL,
        )
    return result


cdef inline void cell_gradients(
    const double[:, :, ::1] map_slopes, const int *nodes, const double *points,
    const double[:, :, ::1] slopes, const int *dofs, const double *values, int width, Py_ssize_t n_points, double *out,
) noexcept nogil:
    cdef Py_ssize_t first = 0, lane
    cdef vec t[9]
    cdef vec c[9]
    cdef vec inverse, entry
    cdef int k, a
    while first < n_points:
        reference_slopes(&map_slopes[0, 0, first], padded(n_points), nodes, map_slopes.shape[0], points, 3, t)
        inverse = splat(1) / cofactors_of(t, t + 3, t + 6, c)
        reference_slopes(&slopes[0, 0, first], padded(n_points), dofs, slopes.shape[0], values, width, t)
        for k in range(width):
            for a in range(3):
                entry = inverse * (t[k] * c[a] + t[3 + k] * c[3 + a] + t[6 + k] * c[6 + a])
                for lane in range(min(<Py_ssize_t>LANES, n_points - first)):
                    out[3 * (width * (first + lane) + k) + a] = (<double *>&entry)[lane]
        first += LANES


def gradients(
    map_slopes, const int[:, ::1] nodes, const double[:, ::1] points,
    slopes, const int[:, ::1] dofs, const double[:, ::1] values, int n_threads,
):
    """The ``[cell, point, component, axis]`` gradients of a field with one or three components."""
    result = np.empty((nodes.shape[0], len(slopes), values.shape[1], 3))
    cdef double[:, :, :, ::1] out = result
    cdef const double[:, :, ::1] of_map = by_node(map_slopes), of_field = by_node(slopes)
    cdef Py_ssize_t cell
    for cell in prange(nodes.shape[0], nogil=True, num_threads=n_threads, schedule="static"):
        if values.shape[1] == 3:
            cell_gradients(
                of_map, &nodes[cell, 0], &points[0, 0], of_field, &dofs[cell, 0], &values[0, 0], 3, out.shape[1],
                &out[cell, 0, 0, 0],
            )
        else:
            cell_gradients(
                of_map, &nodes[cell, 0], &points[0, 0], of_field, &dofs[cell, 0], &values[0, 0], 1, out.shape[1],
                &out[cell, 0, 0, 0],
            )
    return result


def add_loads(table, const int[:, ::1] dofs, const double[:, :, ::1] loads, double[:, ::1] out):
    """The transpose of `interpolate`, added to `out`. LANES nodes at a time."""
    cdef Py_ssize_t cell, component, first, node, point, n_nodes = dofs.shape[1]
    cdef double[:, ::1] by_point = np.zeros((loads.shape[2], n_nodes + LANES))
    cdef vec total
    by_point.base[:, :n_nodes] = table.T
    with nogil:
        for cell in range(dofs.shape[0]):
            for component in range(out.shape[1]):
                first = 0
                while first < n_nodes:
                    total = splat(0)
                    for point in range(loads.shape[2]):
                        total += (<const vec *>&by_point[point, first])[0] * loads[component, cell, point]
                    for node in range(first, min(first + LANES, n_nodes)):
                        out[dofs[cell, node], component] += (<double *>&total)[node - first]
                    first += LANES
