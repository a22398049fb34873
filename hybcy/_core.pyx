"""Direct constrained assembly: local matrices go straight into the final CSR or BSR values.

The junction constraints are already folded into each element's tables, and a cell's row of `dofs` lists
every unknown that it sees. So a curved tet is added like any other cell.

Each thread adds only to the rows that it owns, and computes the few cells on its border again rather than
share them. That needs no lock and no colouring. Every entry also receives its terms in one fixed order,
so the matrix is the same bit for bit for any number of threads.
"""

cimport cython
from cpython.pycapsule cimport PyCapsule_GetPointer
from cython.parallel cimport prange
from libc.stdlib cimport free, malloc
from libc.string cimport memset

from hybcy._batch cimport Batch, Kernel, Tables
from hybcy._ranks cimport find
from hybcy._simd cimport LANES, vec

import numpy as np

cdef enum:
    # Terms take turns, a slice of each at a time, so that rows which hexes and tets share stay in cache.
    CELLS_PER_TURN = 2048
    MOST_DOFS = 64
    CACHE_LINE = 64


cdef struct Cells:
    Kernel kernel
    Tables tables
    Py_ssize_t count
    Py_ssize_t first            # in `owners_of_cell`
    int width
    const int *dofs             # [cell, width]
    const int *geometry_nodes   # [cell, geometry node]
    const double *constants     # [cell, point, constant]; either of the first two axes may be missing
    int constants_per_cell
    bint uniform


@cython.final
cdef class Term:
    """One kernel on cells of one element. See `Tables` for the layout of the tables."""

    cdef Cells cells
    cdef object keep_alive

    def __init__(
        self,
        kernel,
        const int[:, ::1] dofs,
        const int[:, ::1] geometry_nodes,
        const double[:, :, ::1] constants,
        int n_functions,
        const double[::1] weights,
        const double[:, ::1] values,
        const double[:, :, ::1] gradients,
        const double[:, :, ::1] map_gradients,
    ):
        if dofs.shape[1] > MOST_DOFS:
            raise ValueError(f"An element may have {MOST_DOFS} unknowns, not {dofs.shape[1]}")
        self.keep_alive = (dofs, geometry_nodes, constants, weights, values, gradients, map_gradients)
        self.cells.kernel = <Kernel>PyCapsule_GetPointer(kernel, b"hybcy.kernel")
        self.cells.tables = Tables(
            weights.shape[0], n_functions, values.shape[1], geometry_nodes.shape[1], constants.shape[2],
            constants.shape[1] > 1, &weights[0], &values[0, 0], &gradients[0, 0, 0], &map_gradients[0, 0, 0],
        )
        self.cells.count, self.cells.width = dofs.shape[0], dofs.shape[1]
        self.cells.dofs, self.cells.geometry_nodes = &dofs[0, 0], &geometry_nodes[0, 0]
        self.cells.constants = &constants[0, 0, 0]
        self.cells.constants_per_cell = constants.shape[1] * constants.shape[2]
        self.cells.uniform = constants.shape[0] == 1


@cython.final
cdef class Assembly:
    cdef Cells *terms
    cdef int n_terms, block_size
    cdef const double[:, ::1] points
    cdef const unsigned char[::1] owner
    cdef const unsigned char[:, ::1] owners_of_cell
    cdef const int[::1] indptr, indices
    cdef double[::1] values
    cdef unsigned char[::1] started

    def __dealloc__(self):
        free(self.terms)

    cdef void run(self, int part, const Batch *batch) noexcept nogil:
        cdef Py_ssize_t n_turns = self.owners_of_cell.shape[0] // CELLS_PER_TURN + 1, turn, cell
        cdef Py_ssize_t members[LANES]
        cdef const Cells *cells
        cdef int t, n_members
        for turn in range(n_turns):
            for t in range(self.n_terms):
                cells, n_members = self.terms + t, 0
                for cell in range(slice_start(cells, turn, n_turns), slice_start(cells, turn + 1, n_turns)):
                    members[n_members] = cell
                    n_members += (
                        self.owners_of_cell[cells.first + cell, 0]
                        <= part
                        <= self.owners_of_cell[cells.first + cell, 1]
                    )
                    if n_members == LANES:
                        self.add_batch(part, cells, members, LANES, batch)
                        n_members = 0
                if n_members:
                    self.add_batch(part, cells, members, n_members, batch)

    cdef void add_batch(
        self, int part, const Cells *cells, const Py_ssize_t *members, int n_members, const Batch *batch
    ) noexcept nogil:
        cdef int lane
        for lane in range(LANES):  # idle lanes repeat the last cell, to keep their arithmetic finite
            self.gather(cells, members[min(lane, n_members - 1)], lane, batch)
        cells.kernel(&cells.tables, batch)
        for lane in range(n_members):
            self.scatter(part, cells, members[lane], <const double *>batch.matrix + lane)

    cdef inline void gather(
        self, const Cells *cells, Py_ssize_t cell, int lane, const Batch *batch
    ) noexcept nogil:
        cdef const int *nodes = cells.geometry_nodes + cell * cells.tables.n_geometry_nodes
        cdef const double *constants = cells.constants
        cdef const double *point = &self.points[nodes[0], 0]
        cdef double x = point[0], y = point[1], z = point[2]
        cdef double *out = <double *>batch.nodes + lane
        cdef int k
        # Differences are exact for nearby points, so a mesh far from the origin loses no digits.
        for k in range(1, cells.tables.n_geometry_nodes):
            point = &self.points[nodes[k], 0]
            out[3 * k * LANES] = point[0] - x
            out[(3 * k + 1) * LANES] = point[1] - y
            out[(3 * k + 2) * LANES] = point[2] - z
        if not cells.uniform:
            constants += cell * cells.constants_per_cell
        out = <double *>batch.constants + lane
        for k in range(cells.constants_per_cell):
            out[k * LANES] = constants[k]

    cdef inline void scatter(
        self, int part, const Cells *cells, Py_ssize_t cell, const double *local
    ) noexcept nogil:
        cdef int width = cells.width, stride = cells.tables.stride
        cdef const int *dofs = cells.dofs + cell * width
        cdef Py_ssize_t entry_size = self.block_size * self.block_size
        cdef int places[MOST_DOFS]
        cdef double *row
        cdef int i, j, start, length
        for i in range(width):
            if self.owner[dofs[i]] != part:
                continue
            start = self.indptr[dofs[i]]
            length = self.indptr[dofs[i] + 1] - start
            row = &self.values[start * entry_size]
            # Zeroing a row at its first use spares a pass through the whole matrix.
            if not self.started[dofs[i]]:
                self.started[dofs[i]] = True
                memset(row, 0, length * entry_size * sizeof(double))
            find(&self.indices[start], length, dofs, width, places)
            if entry_size == 1:
                for j in range(width):
                    row[places[j]] += local[(i * stride + j) * LANES]
            else:
                for j in range(i):
                    add_block(row + 9 * places[j], local + 9 * (j * stride + i) * LANES, 1, 3)
                for j in range(i, width):
                    add_block(row + 9 * places[j], local + 9 * (i * stride + j) * LANES, 3, 1)


cdef inline Py_ssize_t slice_start(const Cells *cells, Py_ssize_t turn, Py_ssize_t n_turns) noexcept nogil:
    """Slices hold whole batches of any vector width, so that rare elements do not leave lanes idle."""
    return min(cells.count, (cells.count * turn // n_turns + 15) // 16 * 16)


cdef inline void add_block(double *block, const double *local, int row_step, int column_step) noexcept nogil:
    cdef int a, b
    for a in range(3):
        for b in range(3):
            block[3 * a + b] += local[(a * row_step + b * column_step) * LANES]


def fill(list terms, int block_size, points, owner, owners_of_cell, int n_parts, indptr, indices):
    """The values of the sum of `terms`, for the pattern of their unknowns."""
    cdef Assembly assembly = Assembly()
    cdef Term term
    cdef Tables tables
    cdef Py_ssize_t first = 0, n_nodes = 0, n_constants = 0, n_scratch = 0, n_matrix = 0
    cdef int t, part
    assembly.n_terms, assembly.block_size = len(terms), block_size
    assembly.terms = <Cells *>malloc(len(terms) * sizeof(Cells))
    if assembly.terms == NULL:
        raise MemoryError
    for t, term in enumerate(terms):
        assembly.terms[t] = term.cells
        assembly.terms[t].first = first
        first += term.cells.count
        tables = term.cells.tables
        n_nodes = max(n_nodes, 3 * tables.n_geometry_nodes)
        n_constants = max(n_constants, term.cells.constants_per_cell)
        n_scratch = max(n_scratch, 6 * tables.n_points * tables.stride)
        n_matrix = max(n_matrix, tables.stride * tables.stride * block_size * block_size)
    assembly.points, assembly.owner, assembly.owners_of_cell = points, owner, owners_of_cell
    assembly.indptr, assembly.indices = indptr, indices
    assembly.values = values = np.empty(len(indices) * block_size * block_size)
    assembly.started = np.zeros(len(owner), np.uint8)

    n_vectors = n_nodes + n_constants + n_scratch + n_matrix
    cdef char[:, ::1] workspace = np.empty((n_parts, n_vectors * sizeof(vec) + 2 * CACHE_LINE), np.int8)
    for part in prange(n_parts, nogil=True, num_threads=n_parts):
        run_part(assembly, part, &workspace[part, 0], n_nodes, n_constants, n_scratch)
    return values


cdef void run_part(
    Assembly assembly, int part, char *workspace,
    Py_ssize_t n_nodes, Py_ssize_t n_constants, Py_ssize_t n_scratch,
) noexcept nogil:
    cdef Batch batch
    batch.nodes = <vec *>(workspace + CACHE_LINE - <size_t>workspace % CACHE_LINE)
    batch.constants = batch.nodes + n_nodes
    batch.scratch = batch.constants + n_constants
    batch.matrix = batch.scratch + n_scratch
    assembly.run(part, &batch)
