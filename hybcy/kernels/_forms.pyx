"""The cell kernel of a user's bilinear form: ∫ Σ C[r, s] Dr φi Ds φj, where D0 is the value and D1 to D3 the gradient.

The constants are C at each point: 4×4 for a scalar field, and 12×12 for a vector, by component and then by D.
"""

from hybcy.kernels._batch cimport Batch, Tables, add_products, cofactors, constants_at, dot, export
from hybcy.kernels._simd cimport splat, vec

cdef enum:
    GEOMETRY = 11  # at each point: the cofactors, det J and its inverse


cdef inline void pull_back(const vec *c, int size, const vec *geometry, double weight, vec *out) noexcept nogil:
    """The weight times det J times a 4×4 block of C, for gradients along the reference axes."""
    cdef vec half[16]
    cdef int r, s
    for r in range(4):
        half[r] = c[r * size] * geometry[9]
        for s in range(3):
            half[4 * (s + 1) + r] = dot(c + r * size + 1, geometry + 3 * s)
    for s in range(4):
        out[s] = weight * half[4 * s]
        for r in range(3):
            out[4 * (r + 1) + s] = weight * geometry[10] * dot(half + 4 * s + 1, geometry + 3 * r)


cdef inline void block_of(
    const Tables *tables, const Batch *batch, int first, int size, vec *matrix, int step
) noexcept nogil:
    """The local matrix for one pair of components, whose block of C starts at `first`. Entries lie `step` apart."""
    cdef int n = tables.n_points, stride = tables.stride, point, i, j, a, b
    cdef vec *against_values = batch.scratch + GEOMETRY * n
    cdef vec *against_slopes = against_values + n * stride
    cdef const double *slopes
    cdef vec c[16]
    cdef vec tile[9]
    cdef vec *out
    for point in range(n):
        pull_back(
            constants_at(tables, batch, point) + first, size, batch.scratch + GEOMETRY * point, tables.weights[point], c
        )
        slopes = tables.gradients + 3 * point * stride
        for a in range(4):
            out = against_slopes + (3 * point + a - 1) * stride if a else against_values + point * stride
            for j in range(stride):
                out[j] = (
                    c[4 * a] * tables.values[point * stride + j] + c[4 * a + 1] * slopes[j]
                    + c[4 * a + 2] * slopes[stride + j] + c[4 * a + 3] * slopes[2 * stride + j]
                )
    for i in range(0, stride, 3):
        for j in range(0, stride, 3):
            for a in range(9):
                tile[a] = splat(0)
            add_products(tables.values + i, against_values + j, n, stride, tile)
            add_products(tables.gradients + i, against_slopes + j, 3 * n, stride, tile)
            for a in range(3):
                for b in range(3):
                    matrix[((i + a) * stride + j + b) * step] = tile[3 * a + b]


cdef void form(const Tables *tables, const Batch *batch) noexcept nogil:
    cdef int point, a, b, width = 1 if tables.n_constants == 16 else 3
    cdef vec *geometry
    for point in range(tables.n_points):
        geometry = batch.scratch + GEOMETRY * point
        geometry[9] = cofactors(tables, batch.nodes, point, geometry)
        geometry[10] = splat(1) / geometry[9]
    for a in range(width):
        for b in range(width):
            block_of(tables, batch, 16 * width * a + 4 * b, 4 * width, batch.matrix + 3 * a + b, width * width)


kernels = {"form": export(form)}
