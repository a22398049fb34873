# What the assembly hands to a cell kernel: LANES cells of one element, one in each lane of a vector.

from hybcy._simd cimport vec


cdef struct Tables:
    int n_points
    int n_functions
    int stride                    # n_functions rounded up to a multiple of 3; the tables are zero beyond it
    int n_geometry_nodes
    int n_constants               # material constants at a point
    bint varies                   # whether they differ between the points of a cell
    const double *weights         # [point]
    const double *values          # [point, function]
    const double *gradients       # [point, axis, function]
    const double *map_gradients   # [point, geometry node, axis]; a last point is the cell's centre


cdef struct Batch:
    vec *nodes       # in: [geometry node, axis], relative to the first node
    vec *constants   # in: [point, constant], or [constant] unless they vary
    vec *scratch     # 6 * n_points * stride vectors
    vec *matrix      # out: [i, j] with rows of `stride`; or 3x3 blocks [i, j, 3, 3], for j >= i only


ctypedef void (*Kernel)(const Tables *tables, const Batch *batch) noexcept nogil
