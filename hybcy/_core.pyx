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
from libc.string cimport memset

from hybcy.kernels._batch cimport Batch, Kernel, Tables
from hybcy.kernels._ranks cimport find
from hybcy.kernels._simd cimport LANES, prefetch, vec

import numpy as np

cdef enum:
    # The terms advance through the mesh together, this many points at a time, so that shared rows stay in cache.
    POINTS_PER_TURN = 64
    GROUP = 16  # cells are taken in groups of this size, which fill a vector of any width
    LEAD = 2    # how many rows ahead the blocks are prefetched
    MOST_DOFS = 64
    CACHE_LINE = 64
    FRESH_BYTES = 33554432  # larger arrays come straight from the system, which has zeroed them anyway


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
    bint is_symmetric           # if not, a kernel gives the blocks below the diagonal too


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
        bint is_symmetric=True,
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
        self.cells.uniform, self.cells.is_symmetric = constants.shape[0] == 1, is_symmetric


cdef struct Matrix:
    # The pattern as `_pattern.pyx` describes it, and the values.
    const int *indptr
    const int *indices
    const unsigned char *owner
    const unsigned char *repeats
    const unsigned char *owners_of_cell  # [cell, lowest or highest]
    unsigned char *started               # [row]
    double *values
    int block_size
    bint is_fresh  # whether the values need no zeroing


cdef struct Visit:
    # One row of a cell's local matrix, and the row of the matrix that it is added to.
    int start, length
    short lane, i
    bint as_before  # whether its columns have the same offsets as for the previous cell


cdef struct Worker:
    # The private state of one thread.
    int part
    Batch batch
    Py_ssize_t members[LANES]
    Py_ssize_t last_cell
    int dofs[LANES][MOST_DOFS]
    Visit visits[LANES * MOST_DOFS]
    int places[MOST_DOFS][MOST_DOFS]  # [i, j]: where the last cell's entry stands in its row


cdef void run(
    const Cells *terms, int n_terms, Py_ssize_t *done, const double[:, ::1] points, Matrix matrix, int part, Batch batch
) noexcept nogil:
    """Add one part's rows. `done` counts the cells of each term."""
    cdef Py_ssize_t horizon = 0, start, cell
    cdef const unsigned char *owners
    cdef const Cells *cells
    cdef Worker worker
    cdef int t, n_members
    worker.part, worker.batch = part, batch
    while horizon < points.shape[0]:
        horizon += POINTS_PER_TURN
        for t in range(n_terms):
            cells, start, n_members, worker.last_cell = terms + t, done[t], 0, -2
            owners = matrix.owners_of_cell + 2 * cells.first
            while done[t] < cells.count and lowest_point(cells, done[t]) < horizon:
                done[t] = min(done[t] + GROUP, cells.count)
            for cell in range(start, done[t]):
                worker.members[n_members] = cell
                n_members += owners[2 * cell] <= part <= owners[2 * cell + 1]
                if n_members == LANES:
                    add_batch(cells, n_members, &points[0, 0], &matrix, &worker)
                    n_members = 0
            if n_members:
                add_batch(cells, n_members, &points[0, 0], &matrix, &worker)


cdef inline int lowest_point(const Cells *cells, Py_ssize_t cell) noexcept nogil:
    cdef const int *nodes = cells.geometry_nodes + cell * cells.tables.n_geometry_nodes
    return min(nodes[0], nodes[1], nodes[2], nodes[3])


cdef void add_batch(
    const Cells *cells, int n_members, const double *points, const Matrix *matrix, Worker *worker
) noexcept nogil:
    cdef int lane, n_visits = plan(cells, n_members, matrix, worker)
    for lane in range(LANES):  # idle lanes repeat the last cell, to keep their arithmetic finite
        gather(cells, worker.members[min(lane, n_members - 1)], points, lane, &worker.batch)
    cells.kernel(&cells.tables, &worker.batch)
    if matrix.block_size == 3:
        add_blocks(cells, n_visits, matrix, worker)
    else:
        add_numbers(cells, n_visits, matrix, worker)


cdef int plan(const Cells *cells, int n_members, const Matrix *matrix, Worker *worker) noexcept nogil:
    """List and count the rows that the batch adds to."""
    cdef Matrix m = matrix[0]
    cdef Visit *visit = worker.visits
    cdef const int *dofs
    cdef int lane, i, row, start, length, width = cells.width, part = worker.part
    cdef bint follows
    for lane in range(n_members):
        dofs, follows = cells.dofs + worker.members[lane] * width, worker.members[lane] == worker.last_cell + 1
        worker.last_cell = worker.members[lane]
        for i in range(width):
            worker.dofs[lane][i] = row = dofs[i]
            if m.owner[row] != part:
                continue
            start = m.indptr[row]
            length = m.indptr[row + 1] - start
            visit[0] = Visit(start, length, lane, i, follows & m.repeats[row])
            visit += 1
            if not m.started[row]:
                m.started[row] = True
                start_row(&m, start, length)
    return visit - worker.visits


cdef inline void start_row(const Matrix *matrix, Py_ssize_t start, int length) noexcept nogil:
    """Bring a row into the cache while the kernel runs. Zeroing it now spares a pass through the whole matrix."""
    cdef Py_ssize_t entry_size = matrix.block_size * matrix.block_size, k
    for k in range(0, length + 15, 16):
        prefetch(matrix.indices + start + k)
    if not matrix.is_fresh:
        memset(matrix.values + start * entry_size, 0, length * entry_size * sizeof(double))
    elif entry_size == 1:
        for k in range(0, length + 7, 8):
            prefetch(matrix.values + start + k)


cdef inline void gather(
    const Cells *cells, Py_ssize_t cell, const double *points, int lane, const Batch *batch
) noexcept nogil:
    cdef int k, n_nodes = cells.tables.n_geometry_nodes
    cdef const int *nodes = cells.geometry_nodes + cell * n_nodes
    cdef const double *constants = cells.constants
    cdef const double *point = points + 3 * <Py_ssize_t>nodes[0]
    cdef double x = point[0], y = point[1], z = point[2]
    cdef double *out = <double *>batch.nodes + lane
    # Differences are exact for nearby points, so a mesh far from the origin loses no digits.
    for k in range(1, n_nodes):
        point = points + 3 * <Py_ssize_t>nodes[k]
        out[3 * k * LANES] = point[0] - x
        out[(3 * k + 1) * LANES] = point[1] - y
        out[(3 * k + 2) * LANES] = point[2] - z
    if not cells.uniform:
        constants += cell * cells.constants_per_cell
    out = <double *>batch.constants + lane
    for k in range(cells.constants_per_cell):
        out[k * LANES] = constants[k]


cdef inline const int *places_of(const Visit *visit, int width, const int *indices, Worker *worker) noexcept nogil:
    if not visit.as_before:
        find(indices + visit.start, visit.length, worker.dofs[visit.lane], width, worker.places[visit.i])
    return worker.places[visit.i]


cdef void add_numbers(const Cells *cells, int n_visits, const Matrix *matrix, Worker *worker) noexcept nogil:
    # With a constant width, the compiler unrolls the loops for the commonest cells.
    if cells.width == 8:
        add_rows(8, 9, n_visits, matrix, worker)
    elif cells.width == 4:
        add_rows(4, 6, n_visits, matrix, worker)
    elif cells.width == 6:
        add_rows(6, 6, n_visits, matrix, worker)
    else:
        add_rows(cells.width, cells.tables.stride, n_visits, matrix, worker)


cdef inline void add_rows(int width, int stride, int n_visits, const Matrix *matrix, Worker *worker) noexcept nogil:
    cdef const int *indices = matrix.indices
    cdef double *values = matrix.values
    cdef const double *batch = <const double *>worker.batch.matrix
    cdef const Visit *visit
    cdef const int *places
    cdef const double *local
    cdef double *row
    cdef int j, k
    for k in range(n_visits):
        visit = worker.visits + k
        places, row = places_of(visit, width, indices, worker), values + visit.start
        local = batch + visit.i * stride * LANES + visit.lane
        for j in range(width):
            row[places[j]] += local[j * LANES]


cdef void add_blocks(const Cells *cells, int n_visits, const Matrix *matrix, Worker *worker) noexcept nogil:
    """Rows of blocks are too long to stay in cache, so a visit's blocks are fetched while earlier ones are added."""
    cdef int j, k, width = cells.width
    cdef double *blocks[LEAD][MOST_DOFS]
    cdef double **waiting
    cdef const int *places
    for k in range(n_visits + LEAD):
        waiting = blocks[k % LEAD]
        if k >= LEAD:
            add_row_of_blocks(cells, worker.visits + k - LEAD, <const double *>worker.batch.matrix, waiting)
        if k < n_visits:
            places = places_of(worker.visits + k, width, matrix.indices, worker)
            for j in range(width):
                waiting[j] = matrix.values + 9 * <Py_ssize_t>(worker.visits[k].start + places[j])
                prefetch(waiting[j])
                prefetch(waiting[j] + 8)


cdef inline void add_row_of_blocks(
    const Cells *cells, const Visit *visit, const double *batch, double **blocks
) noexcept nogil:
    cdef Py_ssize_t j, i = visit.i, stride = cells.tables.stride, n_mirrored = i if cells.is_symmetric else 0
    for j in range(n_mirrored):
        add_block(blocks[j], batch + 9 * (j * stride + i) * LANES + visit.lane, 1, 3)
    for j in range(n_mirrored, cells.width):
        add_block(blocks[j], batch + 9 * (i * stride + j) * LANES + visit.lane, 3, 1)


cdef inline void add_block(double *block, const double *local, int row_step, int column_step) noexcept nogil:
    cdef int a, b
    for a in range(3):
        for b in range(3):
            block[3 * a + b] += local[(a * row_step + b * column_step) * LANES]


def fill(list terms, int block_size, const double[:, ::1] points, pattern, result=None, Py_ssize_t first=0):
    """The values of the sum of `terms`, for the `Pattern` of their unknowns.

    Given a `result`, adds to it. The terms may then be a run of the pattern's cells, from the one numbered `first`.
    """
    cdef const int[::1] indptr = pattern.indptr, indices = pattern.indices
    cdef const unsigned char[::1] owner = pattern.owner, repeats = pattern.repeats
    cdef const unsigned char[:, ::1] owners_of_cell = pattern.owners_of_cell
    cdef Py_ssize_t size = len(indices) * block_size * block_size
    cdef bint is_fresh = result is not None or size * sizeof(double) > FRESH_BYTES
    cdef unsigned char[::1] started = np.zeros(len(owner), np.uint8)
    if result is None:
        result = np.zeros(size) if is_fresh else np.empty(size)
    cdef double[::1] values = result
    cdef Matrix matrix = Matrix(
        &indptr[0], &indices[0], &owner[0], &repeats[0], &owners_of_cell[0, 0], &started[0], &values[0], block_size,
        is_fresh,
    )

    cdef int t, part, n_terms = len(terms), n_parts = pattern.n_parts
    cdef Py_ssize_t[:, ::1] room = np.empty((n_terms, sizeof(Cells) // sizeof(Py_ssize_t)), np.intp)
    cdef Cells *cells = <Cells *>&room[0, 0]
    cdef Py_ssize_t n_nodes = 0, n_constants = 0, n_scratch = 0, n_matrix = 0
    cdef Tables tables
    for t in range(n_terms):
        cells[t] = (<Term?>terms[t]).cells
        cells[t].first, tables = first, cells[t].tables
        first += cells[t].count
        n_nodes = max(n_nodes, 3 * tables.n_geometry_nodes)
        n_constants = max(n_constants, cells[t].constants_per_cell)
        n_scratch = max(n_scratch, tables.n_points * (6 * tables.stride + 20))
        n_matrix = max(n_matrix, tables.stride * tables.stride * block_size * block_size)

    n_vectors = n_nodes + n_constants + n_scratch + n_matrix
    cdef char[:, ::1] workspace = np.empty((n_parts, n_vectors * sizeof(vec) + 2 * CACHE_LINE), np.int8)
    cdef Py_ssize_t[:, ::1] done = np.zeros((n_parts, n_terms + CACHE_LINE), np.intp)
    for part in prange(n_parts, nogil=True, num_threads=n_parts):
        run(
            cells, n_terms, &done[part, 0], points, matrix, part,
            batch_in(&workspace[part, 0], n_nodes, n_constants, n_scratch),
        )
    return result


cdef Batch batch_in(char *workspace, Py_ssize_t n_nodes, Py_ssize_t n_constants, Py_ssize_t n_scratch) noexcept nogil:
    cdef Batch batch
    batch.nodes = <vec *>(workspace + CACHE_LINE - <size_t>workspace % CACHE_LINE)
    batch.constants = batch.nodes + n_nodes
    batch.scratch = batch.constants + n_constants
    batch.matrix = batch.scratch + n_scratch
    return batch
