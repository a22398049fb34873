"""Block Gauss-Seidel sweeps that read half of a symmetric matrix, once, in single precision.

With A = L + D + Lᵀ in the order of the sweep, D holds the clusters. Each row of L is used twice while it is in the
cache: it gathers from earlier nodes, and as a column of Lᵀ it scatters to them.
"""

import numpy as np

from cython.parallel cimport prange
from libc.string cimport memset

from hybcy.kernels._simd cimport (
    add_doubles, component, load_doubles, load_padded_floats, multiply_add, prefetch, triple, triple_of
)
from hybcy.solvers.multigrid._cluster_inverse cimport MOST_UNKNOWNS, apply_root, find_root, root_length

cdef enum:
    # Bytes by which a prefetch runs ahead. The processor's own stops at the end of each page.
    AHEAD = 2048
    FORWARD = 1
    BACKWARD = -1


cdef struct Split:
    const int *nodes
    const int *clusters
    # L, by place in the sweep. Its columns are the nodes' own numbers.
    int *indptr
    int *indices
    float *values
    double unit
    # D⁻¹, cluster by cluster, as `_cluster_inverse.pxd` holds it. Both parts are of A / unit.
    const Py_ssize_t *origins
    float *roots


cdef struct Source:
    const int *indptr
    const int *indices
    const double *values
    const unsigned char *fixed
    const int *places
    const int *leaves
    const int *heights


cdef inline bint is_below(const Source *a, int node, int other, int first) noexcept nogil:
    """Whether `other` is swept before the cluster that starts at `first`, and within the node's own branch.

    The first implies the second, unless round-off has made the sparsity pattern unsymmetric.
    """
    return (a.places[other] < first) & ((a.leaves[other] ^ a.leaves[node]) >> a.heights[node] == 0)


cdef void count_cluster(const Split *split, const Source *a, Py_ssize_t cluster) noexcept nogil:
    cdef int first = split.clusters[cluster], place, node, count
    cdef Py_ssize_t k
    for place in range(first, split.clusters[cluster + 1]):
        node, count = split.nodes[place], 0
        for k in range(a.indptr[node], a.indptr[node + 1]):
            count += is_below(a, node, a.indices[k], first)
        split.indptr[place + 1] = count


cdef inline bint fill_cluster(const Split *split, const Source *a, Py_ssize_t cluster, int block) noexcept nogil:
    """Copy a cluster's rows of L, and invert its block of D. Say if that was positive definite."""
    cdef unsigned char fixed[MOST_UNKNOWNS]
    cdef int first = split.clusters[cluster], count = split.clusters[cluster + 1] - first, size = block * count
    cdef int member, node, other, area = block * block
    cdef double dense[MOST_UNKNOWNS * MOST_UNKNOWNS]
    cdef double scale = 1 / split.unit
    cdef Py_ssize_t k, i, j, out
    memset(dense, 0, size * size * sizeof(double))
    for member in range(count):
        node, out = split.nodes[first + member], split.indptr[first + member]
        for i in range(block):
            fixed[block * member + i] = a.fixed[block * <Py_ssize_t>node + i]
        for k in range(a.indptr[node], a.indptr[node + 1]):
            other = a.places[a.indices[k]] - first
            if is_below(a, node, a.indices[k], first):
                split.indices[out] = a.indices[k]
                for i in range(area):
                    split.values[area * out + i] = <float>(scale * a.values[area * k + i])
                out += 1
            elif 0 <= other < count:
                for i in range(block):
                    for j in range(block):
                        dense[(block * member + i) * size + block * other + j] = (
                            scale * a.values[area * k + block * i + j]
                        )
    return find_root(dense, fixed, size, split.roots + split.origins[cluster])


cdef inline void gather(
    const Split *split, Py_ssize_t place, int block, int way, const double *x, double *sums
) noexcept nogil:
    """sums = (a row of L) x. The row is read in the direction of the sweep, so that the stream is unbroken."""
    cdef Py_ssize_t start = split.indptr[place], count = split.indptr[place + 1] - start, _step, axis
    cdef Py_ssize_t k = start if way == FORWARD else start + count - 1
    cdef const float *values = split.values
    cdef const int *indices = split.indices
    cdef double even = 0, odd = 0
    cdef triple rows[3]
    cdef triple node
    if block == 1:
        prefetch(<const char *>(values + k) + way * AHEAD)
        prefetch(<const char *>(indices + k) + way * AHEAD)
        for _step in range(count // 2):
            even += values[k] * x[indices[k]]
            odd += values[k + way] * x[indices[k + way]]
            k += 2 * way
        if count % 2:
            even += values[k] * x[indices[k]]
        sums[0] = even + odd
        return
    for axis in range(3):
        rows[axis] = triple_of(0)
    for _step in range(count):
        prefetch(<const char *>(values + 9 * k) + way * AHEAD)
        node = load_doubles(x + 3 * <Py_ssize_t>indices[k])
        for axis in range(3):
            rows[axis] = multiply_add(load_padded_floats(values + 9 * k + 3 * axis), node, rows[axis])
        k += way
    for axis in range(3):
        sums[axis] = component(rows[axis], 0) + component(rows[axis], 1) + component(rows[axis], 2)


cdef inline void scatter(const Split *split, Py_ssize_t place, int block, const double *x, double *y) noexcept nogil:
    """y −= (a column of Lᵀ) x."""
    cdef const float *values = split.values
    cdef const int *indices = split.indices
    cdef double factor = -split.unit * x[0]
    cdef triple factors[3]
    cdef triple total
    cdef Py_ssize_t k, axis
    if block == 1:
        for k in range(split.indptr[place], split.indptr[place + 1]):
            y[indices[k]] += values[k] * factor
        return
    for axis in range(3):
        factors[axis] = triple_of(-split.unit * x[axis])
    for k in range(split.indptr[place], split.indptr[place + 1]):
        total = triple_of(0)
        for axis in range(3):
            total = multiply_add(load_padded_floats(values + 9 * k + 3 * axis), factors[axis], total)
        add_doubles(y + 3 * <Py_ssize_t>indices[k], total)


cdef inline void relax(
    const Split *split, Py_ssize_t cluster, int count, int block, int way, const double *rhs, double *x, double *pushed
) noexcept nogil:
    """Solve for a cluster of `count` nodes. `pushed` accumulates −Lᵀx, which only a backward sweep reads."""
    cdef double forces[MOST_UNKNOWNS]
    cdef double motions[MOST_UNKNOWNS]
    cdef Py_ssize_t first = split.clusters[cluster], step, member, unknown, i, j
    cdef double scale = 1 / split.unit
    for step in range(count):
        member = step if way == FORWARD else count - 1 - step
        gather(split, first + member, block, way, x, &forces[block * member])
        for i in range(block):
            unknown, j = block * <Py_ssize_t>split.nodes[first + member] + i, block * member + i
            forces[j] = scale * (rhs[unknown] + (pushed[unknown] if way == BACKWARD else 0)) - forces[j]
            pushed[unknown] = 0
    apply_root(split.roots + split.origins[cluster], block * count, forces, motions)
    for member in range(count):
        for i in range(block):
            x[block * <Py_ssize_t>split.nodes[first + member] + i] = motions[block * member + i]
        scatter(split, first + member, block, &motions[block * member], pushed)


cdef inline void relax_all(
    const Split *split, int start, int stop, int block, int way, const double *rhs, double *x, double *pushed
) noexcept nogil:
    cdef Py_ssize_t step, cluster
    cdef int count
    for step in range(stop - start):
        cluster = start + step if way == FORWARD else stop - 1 - step
        count = split.clusters[cluster + 1] - split.clusters[cluster]
        if count == 1:
            relax(split, cluster, 1, block, way, rhs, x, pushed)
        else:
            relax(split, cluster, count, block, way, rhs, x, pushed)


cdef void sweep_branch(
    Split split, int start, int stop, int block, int way, const double *rhs, double *x, double *pushed
) noexcept nogil:
    """Sweep one branch. The arguments are spelt out as constants, so that the compiler specialises each case."""
    if block == 1 and way == FORWARD:
        relax_all(&split, start, stop, 1, FORWARD, rhs, x, pushed)
    elif block == 1:
        relax_all(&split, start, stop, 1, BACKWARD, rhs, x, pushed)
    elif way == FORWARD:
        relax_all(&split, start, stop, 3, FORWARD, rhs, x, pushed)
    else:
        relax_all(&split, start, stop, 3, BACKWARD, rhs, x, pushed)


cdef class Sweeps:
    """L and D⁻¹ of a masked matrix, in the order of a schedule."""

    cdef Split split
    cdef const int[::1] nodes, clusters, branches, stages
    cdef int[::1] indptr, indices
    cdef float[::1] values
    cdef const Py_ssize_t[::1] origins
    cdef float[::1] roots
    cdef int block
    #: Whether every cluster's block was positive definite.
    cdef readonly bint is_definite
    #: The bytes of the matrix that one sweep reads.
    cdef readonly Py_ssize_t nbytes

    def __init__(self, system, schedule, double unit, int threads):
        self.nodes, self.clusters = schedule.nodes, schedule.clusters
        self.branches, self.stages, self.block = schedule.branches, schedule.stages, system.matrix.block
        lengths = np.array([root_length(size) for size in range(MOST_UNKNOWNS + 1)], np.intp)
        self.origins = np.r_[0, np.cumsum(lengths[self.block * np.diff(schedule.clusters)])]
        self.roots = np.empty(self.origins[self.origins.shape[0] - 1], np.float32)
        self.indptr = np.zeros(self.nodes.shape[0] + 1, np.int32)
        self.split = Split(
            &self.nodes[0], &self.clusters[0], &self.indptr[0], NULL, NULL, unit, &self.origins[0], &self.roots[0]
        )
        self.fill(system, schedule, threads)
        self.nbytes = self.values.nbytes + self.indices.nbytes + self.roots.nbytes

    cdef fill(self, system, schedule, int threads):
        matrix = system.matrix
        order = np.full(matrix.rows, len(schedule.nodes), np.int32)
        order[schedule.nodes] = np.arange(len(schedule.nodes), dtype=np.int32)
        cdef const int[::1] indptr = matrix.indptr, indices = matrix.indices, places = order
        cdef const int[::1] leaves = schedule.leaves, heights = schedule.heights
        cdef const double[::1] values = matrix.values
        cdef const unsigned char[::1] fixed = system.fixed.view(np.uint8)
        cdef Source a = Source(&indptr[0], &indices[0], &values[0], &fixed[0], &places[0], &leaves[0], &heights[0])
        cdef Py_ssize_t cluster, clusters = self.clusters.shape[0] - 1, failures = 0
        for cluster in prange(clusters, nogil=True, schedule="dynamic", chunksize=1024, num_threads=threads):
            count_cluster(&self.split, &a, cluster)
        entries = 1 + int(np.cumsum(self.indptr, out=np.asarray(self.indptr))[self.nodes.shape[0]])
        self.indices, self.values = np.empty(entries, np.int32), np.empty(entries * self.block**2, np.float32)
        self.split.indices, self.split.values = &self.indices[0], &self.values[0]
        for cluster in prange(clusters, nogil=True, schedule="dynamic", chunksize=1024, num_threads=threads):
            if self.block == 1:
                failures += not fill_cluster(&self.split, &a, cluster, 1)
            else:
                failures += not fill_cluster(&self.split, &a, cluster, 3)
        self.is_definite = failures == 0

    def forward(self, const double[::1] rhs, double[::1] x, double[::1] residual, int threads):
        """x = (D + L)⁻¹ rhs, and its residual. Neither is written at a node whose unknowns are all fixed."""
        cdef Py_ssize_t stage
        for stage in range(self.stages.shape[0] - 1):
            self.sweep(stage, FORWARD, &rhs[0], &x[0], &residual[0], threads)

    def backward(self, const double[::1] rhs, double[::1] x, double[::1] zeros, int threads):
        """x += (D + Lᵀ)⁻¹ (rhs − A x). The scratch `zeros` is left as it was found."""
        cdef Py_ssize_t stage
        for stage in range(self.stages.shape[0] - 2, -1, -1):
            self.sweep(stage, BACKWARD, &rhs[0], &x[0], &zeros[0], threads)

    cdef sweep(self, Py_ssize_t stage, int way, const double *rhs, double *x, double *pushed, int threads):
        cdef Py_ssize_t branch, first = self.stages[stage], last = self.stages[stage + 1]
        if last - first == 1:
            threads = 1
        for branch in prange(first, last, nogil=True, schedule="dynamic", num_threads=threads):
            sweep_branch(self.split, self.branches[branch], self.branches[branch + 1], self.block, way, rhs, x, pushed)
