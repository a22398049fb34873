"""The numeric phase of a left-looking supernodal Cholesky factorisation. A panel is one supernode.

A panel is stored in strips of STRIP rows, column by column. The product kernel reads both operands in that layout, so
nothing is ever packed. The part above the diagonal is never read. Each entry gets its updates in a fixed order,
whichever thread applies them. BLAS is not used, since it rounds differently for each thread count.
"""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from cython.parallel cimport prange, threadid
from libc.math cimport sqrt

from hybcy.kernels._simd cimport LANES, prefetch, splat, vec

cdef enum:
    # A tile of the product is this many vectors high and columns wide, which fills the registers.
    VECTORS = 3
    COLUMNS = 4
    STRIP = VECTORS * LANES
    CACHE_LINE = 64


cdef struct Panel:
    int first  # its first column
    int width
    int height
    const int *rows
    double *values


cdef inline double *entry(const Panel *panel, Py_ssize_t row, Py_ssize_t column) noexcept nogil:
    return panel.values + (row // STRIP * panel.width + column) * STRIP + row % STRIP


cdef inline int strips(const Panel *panel) noexcept nogil:
    return (panel.height + STRIP - 1) // STRIP


cdef inline int position(const Panel *panel, int row, int low) noexcept nogil:
    """The position of the panel's first row that is at least `row`, by bisection from `low` on."""
    cdef int high = panel.height, middle
    while low < high:
        middle = (low + high) // 2
        if panel.rows[middle] < row:
            low = middle + 1
        else:
            high = middle
    return low


cdef inline void multiply(const Panel *panel, int strip, int row, int depth, vec *tile) noexcept nogil:
    """tile = (a strip) (COLUMNS rows from `row`)ᵀ, over the first `depth` columns."""
    cdef vec sums[COLUMNS * VECTORS]
    cdef const double *rows[COLUMNS]
    cdef const vec *columns = <const vec *>entry(panel, STRIP * strip, 0)
    cdef Py_ssize_t k, c, v
    for c in range(COLUMNS):
        rows[c] = entry(panel, min(row + c, panel.height - 1), 0)
    for v in range(COLUMNS * VECTORS):
        sums[v] = splat(0)
    for k in range(depth):
        prefetch(columns + VECTORS * (k + panel.width))
        for c in range(COLUMNS):
            for v in range(VECTORS):
                sums[VECTORS * c + v] = sums[VECTORS * c + v] + columns[VECTORS * k + v] * splat(rows[c][STRIP * k])
    for v in range(COLUMNS * VECTORS):
        tile[v] = sums[v]


cdef void update(Panel target, Panel source, int start, int top, int bottom, const int *offsets) noexcept nogil:
    """Subtract the update by the source's rows `top` to `bottom`. Its rows from `start` are the target's columns."""
    cdef vec tile[COLUMNS * VECTORS]
    cdef int places[STRIP]
    cdef int stop = position(&source, target.first + target.width, start), strip, low, high, group, row, last
    cdef Py_ssize_t lane, c
    cdef double *column
    cdef bint is_aligned
    for strip in range(top // STRIP, (bottom + STRIP - 1) // STRIP):
        low, high = max(top - STRIP * strip, 0), min(bottom - STRIP * strip, <int>STRIP)
        for lane in range(low, high):
            places[lane] = offsets[source.rows[STRIP * strip + lane]]
        is_aligned = high - low == STRIP and places[STRIP - 1] - places[0] == STRIP - 1
        last = min(stop, STRIP * strip + high)
        for group in range((last - start + COLUMNS - 1) // COLUMNS):
            row = start + COLUMNS * group
            multiply(&source, strip, row, source.width, tile)
            for c in range(min(last - row, <int>COLUMNS)):
                column = target.values + STRIP * (source.rows[row + c] - target.first)
                if is_aligned:
                    for lane in range(STRIP):
                        column[places[0] + lane] -= (<double *>tile)[STRIP * c + lane]
                else:
                    for lane in range(low, high):
                        column[places[lane]] -= (<double *>tile)[STRIP * c + lane]


cdef bint finish_strip(Panel panel, int strip) noexcept nogil:
    """Factorise an updated strip, using the finished diagonal strips above it. False if a pivot is not positive."""
    cdef vec tile[COLUMNS * VECTORS]
    cdef vec *columns = <vec *>entry(&panel, STRIP * strip, 0)
    cdef vec *column
    cdef int stop = min(panel.width, STRIP * (strip + 1)), group, start, j, k, v
    cdef double pivot
    for group in range((stop + COLUMNS - 1) // COLUMNS):
        start = COLUMNS * group
        multiply(&panel, strip, start, start, tile)
        for j in range(start, min(start + COLUMNS, stop)):
            column = columns + VECTORS * j
            for v in range(VECTORS):
                column[v] = column[v] - tile[VECTORS * (j - start) + v]
            for k in range(start, j):
                for v in range(VECTORS):
                    column[v] = column[v] - columns[VECTORS * k + v] * splat(entry(&panel, j, k)[0])
            pivot = entry(&panel, j, j)[0]
            if not pivot > 0:
                return False
            pivot = 1 / (sqrt(pivot) if j >= STRIP * strip else pivot)
            for v in range(VECTORS):
                column[v] = column[v] * splat(pivot)
    return True


cdef void substitute_forward(Panel panel, double *x) noexcept nogil:
    cdef vec sums[VECTORS]
    cdef double lanes[STRIP]
    cdef double *own = x + panel.first
    cdef const vec *columns
    cdef Py_ssize_t strip, top, k, v, lane
    for strip in range(strips(&panel)):
        top = STRIP * strip
        columns = <const vec *>entry(&panel, top, 0)
        for v in range(VECTORS):
            sums[v] = splat(0)
        for k in range(min(top, panel.width)):
            for v in range(VECTORS):
                sums[v] = sums[v] + columns[VECTORS * k + v] * splat(own[k])
        for v in range(VECTORS):
            (<vec *>lanes)[v] = sums[v]
        for k in range(top, min(top + STRIP, panel.width)):
            own[k] = (own[k] - lanes[k - top]) / entry(&panel, k, k)[0]
            for lane in range(k - top + 1, STRIP):
                lanes[lane] += entry(&panel, top, k)[lane] * own[k]
        for k in range(max(top, panel.width), min(top + STRIP, panel.height)):
            x[panel.rows[k]] -= lanes[k - top]


cdef void substitute_backward(Panel panel, double *x, vec *sums) noexcept nogil:
    """Back substitution with one panel. `sums` is scratch, one vector for each column."""
    cdef double lanes[STRIP]
    cdef double *own = x + panel.first
    cdef const vec *columns
    cdef Py_ssize_t strip, top, k, v, lane
    for k in range(panel.width):
        sums[k] = splat(0)
    for strip in range(strips(&panel) - 1, -1, -1):
        top = STRIP * strip
        columns = <const vec *>entry(&panel, top, 0)
        for lane in range(STRIP):
            lanes[lane] = x[panel.rows[top + lane]] if panel.width <= top + lane < panel.height else 0
        for k in range(min(top + STRIP, panel.width) - 1, top - 1, -1):
            for lane in range(LANES):
                own[k] -= (<double *>(sums + k))[lane]
            for lane in range(k - top + 1, STRIP):
                own[k] -= entry(&panel, top, k)[lane] * lanes[lane]
            own[k] /= entry(&panel, k, k)[0]
            lanes[k - top] = own[k]
        for k in range(min(top, panel.width) - 1, -1, -1):
            for v in range(VECTORS):
                sums[k] = sums[k] + columns[VECTORS * k + v] * (<vec *>lanes)[v]


cdef class Factor:
    """The factor L. Indices count scalar unknowns. A panel is updated by its `sources`, each from row `offsets` on."""

    cdef const int[::1] starts, rows, update_starts, sources, offsets
    cdef const Py_ssize_t[::1] row_starts, origins
    cdef double[::1] values
    cdef int count, size, widest

    def __init__(self, starts, row_starts, rows, update_starts, sources, offsets):
        self.starts, self.row_starts, self.rows = starts, row_starts, rows
        self.update_starts, self.sources, self.offsets = update_starts, sources, offsets
        self.count, self.size, self.widest = len(starts) - 1, starts[len(starts) - 1], np.diff(starts).max()
        self.origins = np.r_[0, np.cumsum((np.diff(row_starts) + STRIP - 1) // STRIP * STRIP * np.diff(starts))]
        room = np.zeros(self.origins[self.count] + CACHE_LINE)
        self.values = room[-room.ctypes.data % CACHE_LINE // room.itemsize :]

    cdef Panel panel(self, Py_ssize_t k) noexcept nogil:
        return Panel(
            self.starts[k], self.starts[k + 1] - self.starts[k], self.row_starts[k + 1] - self.row_starts[k],
            &self.rows[self.row_starts[k]], &self.values[self.origins[k]],
        )

    def load(self, system, const int[::1] nodes, const int[::1] places, const int[::1] owners, int threads):
        """Copy in the lower triangle. A Dirichlet unknown that is in the order gets the identity's row and column."""
        cdef const int[::1] indptr = system.matrix.indptr, indices = system.matrix.indices
        cdef const double[::1] values = system.matrix.values
        cdef const unsigned char[::1] fixed = system.fixed.view(np.uint8)
        cdef Py_ssize_t block = system.matrix.block, row, column, node, other, k
        for row in prange(nodes.shape[0], nogil=True, schedule="dynamic", chunksize=512, num_threads=threads):
            node = nodes[row]
            for k in range(indptr[node], indptr[node + 1]):
                other = indices[k]
                column = places[other]
                if 0 <= column <= row:
                    self.load_block(
                        self.panel(owners[column]), block * row, block * column, block, &values[block * block * k],
                        &fixed[block * node], &fixed[block * other],
                    )

    cdef void load_block(
        self, Panel panel, int row, int column, int block, const double *values,
        const unsigned char *fixed_rows, const unsigned char *fixed_columns,
    ) noexcept nogil:
        cdef int top = position(&panel, row, 0), i, j
        for i in range(block):
            for j in range(block):
                entry(&panel, top + i, column - panel.first + j)[0] = (
                    row + i == column + j if fixed_rows[i] or fixed_columns[j] else values[block * i + j]
                )

    cdef void update_strips(self, Py_ssize_t k, int start, int stop, int *offsets) noexcept nogil:
        """Give some strips of panel k all their updates. `offsets` is scratch, for each row of the matrix."""
        cdef Panel target = self.panel(k), source
        cdef int low = STRIP * start, high = min(STRIP * stop, target.height), row, top, bottom
        cdef Py_ssize_t u
        if low >= high:
            return
        for row in range(low, high):
            offsets[target.rows[row]] = entry(&target, row, 0) - target.values
        for u in range(self.update_starts[k], self.update_starts[k + 1]):
            source = self.panel(self.sources[u])
            top = position(&source, target.rows[low], self.offsets[u])
            bottom = position(&source, target.rows[high - 1] + 1, top)
            if top < bottom:
                update(target, source, self.offsets[u], top, bottom, offsets)

    cdef bint finish_strips(self, Py_ssize_t k, int start, int stop) noexcept nogil:
        cdef int strip
        for strip in range(start, stop):
            if not finish_strip(self.panel(k), strip):
                return False
        return True

    cdef bint factorise_run(self, Py_ssize_t start, Py_ssize_t stop, int *offsets) noexcept nogil:
        cdef Py_ssize_t k
        cdef Panel panel
        for k in range(start, stop):
            panel = self.panel(k)
            self.update_strips(k, 0, strips(&panel), offsets)
            if not self.finish_strips(k, 0, strips(&panel)):
                return False
        return True

    def factorise_runs(self, const Py_ssize_t[::1] starts, const Py_ssize_t[::1] stops, int threads):
        """Factorise whole subtrees, each on one thread. Return whether the matrix is positive definite so far."""
        cdef int[:, ::1] offsets = np.empty((threads, self.size), np.int32)
        cdef Py_ssize_t run, failures = 0
        for run in prange(starts.shape[0], nogil=True, schedule="dynamic", num_threads=threads):
            failures += not self.factorise_run(starts[run], stops[run], &offsets[threadid(), 0])
        return failures == 0

    def factorise_shared(self, const Py_ssize_t[::1] panels, const Py_ssize_t[::1] teams):
        """Factorise some panels in turn, each by a team of threads that share its strips."""
        cdef int[::1] offsets = np.empty(self.size, np.int32)
        cdef Py_ssize_t step, k
        cdef int team, parts, part, count, square
        cdef Panel panel
        for step in range(panels.shape[0]):
            k, team, panel = panels[step], teams[step], self.panel(panels[step])
            count, square, parts = strips(&panel), (panel.width + STRIP - 1) // STRIP, 3 * team - 2
            for part in prange(parts, nogil=True, schedule="dynamic", num_threads=team):
                self.update_strips(k, count * part // parts, count * (part + 1) // parts, &offsets[0])
            if not self.finish_strips(k, 0, square):
                return False
            for part in prange(square, count, nogil=True, schedule="static", num_threads=team):
                finish_strip(panel, part)
            PyErr_CheckSignals()
        return True

    def substitute(self, double[::1] x):
        """Overwrite x with the solution of L Lᵀ y = x."""
        cdef double[::1] sums = np.empty(LANES * self.widest)
        cdef Py_ssize_t k
        with nogil:
            for k in range(self.count):
                substitute_forward(self.panel(k), &x[0])
            for k in range(self.count - 1, -1, -1):
                substitute_backward(self.panel(k), &x[0], <vec *>&sums[0])
