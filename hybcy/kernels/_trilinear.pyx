"""The diffusion kernel for Q1 hexes by sum factorisation, with half the arithmetic of the general one in `_cells`.

Corners and the 2×2×2 Gauss points are both numbered by their bits 4u + 2v + w. All indices are constants once the
loops are unrolled. G is the metric at a point.
"""

from hybcy.kernels._batch cimport Batch, Tables, cofactors_of, conductance, export
from hybcy.kernels._simd cimport splat, vec

cdef enum:
    STRIDE = 9


cdef inline double hat(int end, int point) noexcept nogil:
    """The 1D linear shape function of this `end`, at a Gauss point."""
    return 0.78867513459481288 if end == point else 0.21132486540518712


cdef inline int bit(int bits, int axis) noexcept nogil:
    return bits >> (2 - axis) & 1


cdef inline int corner(int bits) noexcept nogil:
    """The VTK number of the corner with these bits."""
    return 4 * bit(bits, 2) + 2 * bit(bits, 1) + (bit(bits, 0) ^ bit(bits, 1))


cdef inline int bits_of(int r, int first, int second, int third) noexcept nogil:
    """The number of a corner or Gauss point, from its bits along axis r and the two axes that follow it."""
    return first << (2 - r) | second << (2 - (r + 1) % 3) | third << (2 - (r + 2) % 3)


cdef inline void hex_tangents(const vec *nodes, int r, vec *tangents) noexcept nogil:
    """∂x/∂ξr, which is constant along ξr, into tangents[point, r, axis]."""
    cdef vec edges[2][2]
    cdef vec near, far
    cdef int a, j, k, p, q
    for a in range(3):
        for j in range(2):
            for k in range(2):
                edges[j][k] = nodes[3 * corner(bits_of(r, 1, j, k)) + a]
                if j or k:  # the first node is the origin
                    edges[j][k] -= nodes[3 * corner(bits_of(r, 0, j, k)) + a]
        for p in range(2):
            near = hat(0, p) * edges[0][0] + hat(1, p) * edges[1][0]
            far = hat(0, p) * edges[0][1] + hat(1, p) * edges[1][1]
            for q in range(2):
                tangents[9 * bits_of(r, 0, p, q) + 3 * r + a] = hat(0, q) * near + hat(1, q) * far


cdef inline void hex_sums(const vec *metrics, int r, vec *along, vec *across) noexcept nogil:
    """Sum over the Gauss points one axis at a time. With s and t the axes after r, and φ' = ±1:

    along[m, n] = Σ G_rr · (pair m of hats in s) · (pair n of hats in t)
    across[i, j, n] = Σ G_rs · (hat i in r) · (hat j in s) · (pair n of hats in t)
    """
    cdef vec diagonal[2]
    cdef vec mixed[2][2]
    cdef int n, m, i, j, p, q, s = (r + 1) % 3
    for n in range(3):
        for q in range(2):
            diagonal[q] = by_pair(
                n,
                metrics[9 * bits_of(r, 0, q, 0) + 4 * r] + metrics[9 * bits_of(r, 1, q, 0) + 4 * r],
                metrics[9 * bits_of(r, 0, q, 1) + 4 * r] + metrics[9 * bits_of(r, 1, q, 1) + 4 * r],
            )
            for p in range(2):
                mixed[p][q] = by_pair(
                    n, metrics[9 * bits_of(r, p, q, 0) + 3 * r + s], metrics[9 * bits_of(r, p, q, 1) + 3 * r + s]
                )
        for m in range(3):
            along[3 * m + n] = by_pair(m, diagonal[0], diagonal[1])
        for i in range(2):
            for j in range(2):
                across[6 * i + 3 * j + n] = (
                    hat(j, 0) * (hat(i, 0) * mixed[0][0] + hat(i, 1) * mixed[1][0])
                    + hat(j, 1) * (hat(i, 0) * mixed[0][1] + hat(i, 1) * mixed[1][1])
                )


cdef inline vec by_pair(int pair, vec first, vec second) noexcept nogil:
    """Weigh two Gauss points by a product of two 1D shape functions. `pair` is the sum of their ends."""
    return hat(pair > 0, 0) * hat(pair > 1, 0) * first + hat(pair > 0, 1) * hat(pair > 1, 1) * second


cdef inline void hex_row(int i, const vec *along, const vec *across, vec *matrix) noexcept nogil:
    """The entries that couple corner i with itself and with later corners."""
    cdef vec total
    cdef int j, r, s, t, n
    for j in range(8):
        if j >= i:
            total = splat(-0.0)
            for r in range(3):
                s, t = (r + 1) % 3, (r + 2) % 3
                n = bit(i, t) + bit(j, t)
                total += sign(i, r, j, r) * along[9 * r + 3 * (bit(i, s) + bit(j, s)) + n]
                total += sign(i, r, j, s) * across[12 * r + 6 * bit(j, r) + 3 * bit(i, s) + n]
                total += sign(j, r, i, s) * across[12 * r + 6 * bit(i, r) + 3 * bit(j, s) + n]
            matrix[STRIDE * corner(i) + corner(j)] = matrix[STRIDE * corner(j) + corner(i)] = total


cdef inline double sign(int i, int r, int j, int s) noexcept nogil:
    """The sign of ∂φi/∂ξr · ∂φj/∂ξs."""
    return 1.0 if bit(i, r) == bit(j, s) else -1.0


cdef void trilinear_diffusion(const Tables *tables, const Batch *batch) noexcept nogil:
    cdef vec *tangents = batch.scratch
    cdef vec *metrics = tangents + 72
    cdef vec along[27]
    cdef vec across[36]
    cdef vec c[9]
    cdef const vec *u
    cdef const vec *v
    cdef const vec *w
    cdef int point, k
    for k in range(3):
        hex_tangents(batch.nodes, k, tangents)
    for point in range(8):
        u, v, w = tangents + 9 * (point & 3), tangents + 9 * (point & 5) + 3, tangents + 9 * (point & 6) + 6
        conductance(tables, batch, point, c, cofactors_of(u, v, w, c), metrics + 9 * point)
    hex_sums(metrics, 0, along, across)
    hex_sums(metrics, 1, along + 9, across + 12)
    hex_sums(metrics, 2, along + 18, across + 24)
    for k in range(8):
        hex_row(k, along, across, batch.matrix)


kernels = {"diffusion": export(trilinear_diffusion)}
