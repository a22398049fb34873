"""Cell kernels: the local matrices of LANES cells at once.

The kernels know an element only by its tabulated shape functions, so one kernel serves every space. The cofactor matrix
C = det J · J⁻ᵀ stands in for the inverse Jacobian, which leaves one division at each point.
"""

from hybcy.kernels._batch cimport Batch, Tables, add_products, cofactors, conductance, constants_at, export
from hybcy.kernels._simd cimport splat, vec

cdef enum:
    HEX_NODES = 8
    HEX_MODES = 3


cdef inline void contract(
    const double *table, const vec *weighted, int length, int stride, vec *matrix
) noexcept nogil:
    """The symmetric product tableᵀ · weighted, in 3x3 tiles that stay in registers."""
    cdef vec tile[9]
    cdef int i, j, a, b
    for i in range(0, stride, 3):
        for j in range(i, stride, 3):
            for a in range(9):
                tile[a] = splat(0)
            add_products(table + i, weighted + j, length, stride, tile)
            for a in range(3):
                for b in range(3):
                    matrix[(i + a) * stride + j + b] = tile[3 * a + b]
                    matrix[(j + b) * stride + i + a] = tile[3 * a + b]


cdef void diffusion(const Tables *tables, const Batch *batch) noexcept nogil:
    """∫ ∇φi · κ ∇φj, as reference gradients against the metric."""
    cdef int stride = tables.stride
    cdef vec c[9]
    cdef vec metric[9]
    cdef const double *slopes
    cdef vec *flux
    cdef int point, r, j
    for point in range(tables.n_points):
        conductance(tables, batch, point, c, cofactors(tables, batch.nodes, point, c), metric)
        slopes, flux = tables.gradients + 3 * point * stride, batch.scratch + 3 * point * stride
        for j in range(stride):
            for r in range(3):
                flux[r * stride + j] = (
                    metric[3 * r] * slopes[j]
                    + metric[3 * r + 1] * slopes[stride + j]
                    + metric[3 * r + 2] * slopes[2 * stride + j]
                )
    contract(tables.gradients, batch.scratch, 3 * tables.n_points, stride, batch.matrix)


cdef inline void products(const Tables *tables, const Batch *batch, bint over_volume) noexcept nogil:
    cdef vec c[9]
    cdef vec measure
    cdef int point, j
    for point in range(tables.n_points):
        measure = constants_at(tables, batch, point)[0]
        if over_volume:
            measure *= tables.weights[point] * cofactors(tables, batch.nodes, point, c)
        for j in range(point * tables.stride, (point + 1) * tables.stride):
            batch.scratch[j] = measure * tables.values[j]
    contract(tables.values, batch.scratch, tables.n_points, tables.stride, batch.matrix)


cdef void mass(const Tables *tables, const Batch *batch) noexcept nogil:
    """∫ ρ φi φj."""
    products(tables, batch, True)


cdef void surface_mass(const Tables *tables, const Batch *batch) noexcept nogil:
    """Σ m φi φj, where the constant m already holds each point's share of the area."""
    products(tables, batch, False)


cdef inline void push_forward(
    const Tables *tables, int point, const vec *c, int first, int stop, vec *gradients
) noexcept nogil:
    """det J · ∇φ of the shape functions `first` to `stop`, into gradients[function, point, axis]."""
    cdef int stride = tables.stride
    cdef const double *slopes = tables.gradients + 3 * point * stride
    cdef int i, a
    for i in range(first, stop):
        for a in range(3):
            gradients[3 * (i * tables.n_points + point) + a] = (
                c[a] * slopes[i] + c[3 + a] * slopes[stride + i] + c[6 + a] * slopes[2 * stride + i]
            )


cdef inline void add_hooke(
    const Tables *tables, const vec *gradients, const vec *measures, vec lame, vec shear,
    bint fresh, vec *weighted, vec *matrix,
) noexcept nogil:
    """Add the blocks λ G + μ Gᵀ + μ tr G · I, where G = Σ measure · ∇φi ⊗ ∇φj."""
    cdef int length = 3 * tables.n_points
    cdef vec g[9]
    cdef vec entry, trace
    cdef const vec *right
    cdef vec *block
    cdef int i, j, k, a, b
    for i in range(tables.n_functions):
        for k in range(tables.n_points):
            for a in range(3):
                weighted[3 * k + a] = measures[k] * gradients[i * length + 3 * k + a]
        for j in range(i, tables.n_functions):
            right = gradients + j * length
            for a in range(9):
                g[a] = splat(0)
            for k in range(0, length, 3):
                for a in range(3):
                    for b in range(3):
                        g[3 * a + b] += weighted[k + a] * right[k + b]
            trace = shear * (g[0] + g[4] + g[8])
            block = matrix + 9 * (i * tables.stride + j)
            for a in range(3):
                for b in range(3):
                    entry = lame * g[3 * a + b] + shear * g[3 * b + a]
                    if a == b:
                        entry += trace
                    if not fresh:
                        entry += block[3 * a + b]
                    block[3 * a + b] = entry


cdef inline int voigt(int a, int b) noexcept nogil:
    """The Voigt index of a strain component, in the order xx, yy, zz, xy, yz, xz."""
    return a if a == b else 3 if a + b == 1 else 4 if a + b == 3 else 5


cdef void anisotropic(const Tables *tables, const Batch *batch, const vec *measures, vec *stresses) noexcept nogil:
    """∫ ε(u) : C : ε(v), where the constants are the 6×6 matrix C. The scratch holds the gradients."""
    cdef int n = tables.n_points, i, j, k, a, b, m
    cdef vec block[9]
    cdef const vec *c
    cdef const vec *g
    for i in range(tables.n_functions):
        for k in range(n):  # the stress of φi along each axis
            c, g = constants_at(tables, batch, k), batch.scratch + 3 * (i * n + k)
            for a in range(3):
                for m in range(6):
                    stresses[18 * k + 6 * a + m] = measures[k] * (
                        c[6 * voigt(a, 0) + m] * g[0] + c[6 * voigt(a, 1) + m] * g[1] + c[6 * voigt(a, 2) + m] * g[2]
                    )
        for j in range(i, tables.n_functions):
            for a in range(9):
                block[a] = splat(0)
            for k in range(n):
                g = batch.scratch + 3 * (j * n + k)
                for a in range(3):
                    for b in range(3):
                        for m in range(3):
                            block[3 * a + b] += stresses[18 * k + 6 * a + voigt(b, m)] * g[m]
            for a in range(9):
                batch.matrix[9 * (i * tables.stride + j) + a] = block[a]


cdef inline void hooke(const Tables *tables, const Batch *batch, int n_modes) noexcept nogil:
    """∫ λ div u div v + 2 μ ε(u) : ε(v). The last `n_modes` functions are incompatible modes."""
    cdef int n = tables.n_points, n_nodes = tables.n_functions - n_modes
    cdef vec *gradients = batch.scratch
    cdef vec *weighted = gradients + 3 * n * tables.n_functions
    cdef vec *measures = weighted + 3 * n
    cdef vec *scaled = measures + n
    cdef vec c[9]
    cdef int point, which
    for point in range(n):
        measures[point] = splat(tables.weights[point]) / cofactors(tables, batch.nodes, point, c)
        push_forward(tables, point, c, 0, n_nodes, gradients)
    if n_modes:
        # Taylor's correction: with the centre's cofactors a mode's strain has zero mean, so the patch
        # test holds on distorted hexes.
        cofactors(tables, batch.nodes, n, c)
        for point in range(n):
            push_forward(tables, point, c, n_nodes, tables.n_functions, gradients)
    if tables.n_constants == 36:
        anisotropic(tables, batch, measures, scaled)
        return
    if not tables.varies:
        add_hooke(
            tables, gradients, measures, batch.constants[0], batch.constants[1], True, weighted, batch.matrix
        )
        return
    # λ and μ weigh the points differently, so each needs its own G.
    for which in range(2):
        for point in range(n):
            scaled[point] = measures[point] * batch.constants[2 * point + which]
        add_hooke(
            tables, gradients, scaled, splat(1 - which), splat(which), which == 0, weighted, batch.matrix
        )


cdef void elasticity(const Tables *tables, const Batch *batch) noexcept nogil:
    hooke(tables, batch, 0)


cdef inline vec *entry_of(vec *matrix, int stride, int row, int column) noexcept nogil:
    return matrix + 9 * (row // 3 * stride + column // 3) + 3 * (row % 3) + column % 3


cdef void enhanced_elasticity(const Tables *tables, const Batch *batch) noexcept nogil:
    """Elasticity on hexes with three incompatible modes, which static condensation then removes."""
    cdef int stride = tables.stride
    cdef vec column[3 * (HEX_NODES + HEX_MODES)]
    cdef vec inverse, factor
    cdef vec *row
    cdef int pivot, i, j, b
    hooke(tables, batch, HEX_MODES)
    for pivot in range(3 * (HEX_NODES + HEX_MODES) - 1, 3 * HEX_NODES - 1, -1):
        for i in range(pivot // 3 * 3 + 3):
            column[i] = entry_of(batch.matrix, stride, i, pivot)[0]
        inverse = splat(1) / column[pivot]
        for i in range(pivot):
            factor = column[i] * inverse
            row = entry_of(batch.matrix, stride, i, 0)
            for j in range(i // 3, pivot // 3 + 1):
                for b in range(3):
                    row[9 * j + b] -= factor * column[3 * j + b]


kernels = {
    "diffusion": export(diffusion),
    "mass": export(mass),
    "surface_mass": export(surface_mass),
    "elasticity": export(elasticity),
    "enhanced_elasticity": export(enhanced_elasticity),
}
