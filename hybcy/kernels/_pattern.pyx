"""The sparsity pattern: two unknowns are coupled when some cell has both.

Each row has an owner, and each thread builds the rows that it owns.

Swept and mapped regions are numbered in runs, where a cell's unknowns are those of the cell before it, plus one. A
row that lies in such cells alone *repeats* the row before it, one column on. It needs no search, here or in `_core`.
"""

cimport cython
from cython.parallel cimport prange
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy

from hybcy.kernels._ranks cimport SPARE_KEYS, sort_into

import numpy as np


cdef struct Table:
    const int *dofs
    int width
    int first_cell
    int n_cells


@cython.final
cdef class Pattern:
    """CSR `indptr` and sorted `indices`, for tables of the unknowns that each cell sees.

    Raises OverflowError when 32 bits cannot count the entries.
    """

    cdef readonly object indptr, indices
    #: For each row, the part that owns it and whether it repeats. For each cell, its lowest and highest owner.
    cdef readonly object owner, repeats, owners_of_cell
    cdef readonly int n_parts

    cdef Table *tables
    cdef int n_tables, n_rows
    cdef const unsigned char[::1] owner_view
    cdef unsigned char[::1] repeats_view
    cdef unsigned char[:, ::1] owners_view
    cdef const unsigned short[::1] table_of_cell
    cdef int[::1] cell_ends, cells_of_row, row_ends, indices_view
    cdef list buffers       # NumPy's memory comes in huge pages, which are far quicker to touch than malloc's
    cdef int *columns[256]  # in `buffers`: the sorted rows of each part that repeat no other, end to end

    def __init__(self, list dofs, owner, int n_parts):
        cdef const int[:, ::1] table
        cdef int t, n_cells = 0
        require_countable(sum(block.size for block in dofs))
        self.tables = <Table *>malloc(len(dofs) * sizeof(Table))
        if self.tables == NULL:
            raise MemoryError
        for t, table in enumerate(dofs):
            self.tables[t] = Table(&table[0, 0], table.shape[1], n_cells, table.shape[0])
            n_cells += table.shape[0]
        self.n_tables, self.n_rows, self.n_parts = len(dofs), len(owner), n_parts
        self.table_of_cell = np.repeat(np.arange(len(dofs), dtype=np.uint16), [len(block) for block in dofs])
        self.owner_view = self.owner = owner
        self.owners_view = self.owners_of_cell = np.zeros((n_cells, 2), np.uint8)
        self.repeats_view = self.repeats = np.ones(len(owner), np.uint8)
        if n_parts > 1:
            for t in range(self.n_tables):
                self.share_cells(self.tables[t])
        self.list_cells()
        self.gather()
        self.table_of_cell = self.cell_ends = self.cells_of_row = None
        self.place()
        self.buffers = None

    def __dealloc__(self):
        free(self.tables)

    cdef void share_cells(self, Table table) noexcept:
        cdef const unsigned char *owner = &self.owner_view[0]
        cdef unsigned char *out = &self.owners_view[table.first_cell, 0]
        cdef unsigned char low, high
        cdef Py_ssize_t cell, k
        for cell in prange(table.n_cells, nogil=True, num_threads=self.n_parts, schedule="static"):
            low, high = 255, 0
            for k in range(cell * table.width, (cell + 1) * table.width):
                low, high = min(low, owner[table.dofs[k]]), max(high, owner[table.dofs[k]])
            out[2 * cell], out[2 * cell + 1] = low, high

    cdef list_cells(self):
        """Find the rows that repeat, and the cells at each of the others."""
        cdef int part
        self.cell_ends = np.zeros(self.n_rows + 1, np.int32)
        for part in prange(self.n_parts, nogil=True, num_threads=self.n_parts):
            self.visit_cells(part, False)
        self.confirm_repeats()
        self.cells_of_row = np.empty(self.counts_to_starts() + 1, np.int32)
        for part in prange(self.n_parts, nogil=True, num_threads=self.n_parts):
            self.visit_cells(part, True)

    cdef void confirm_repeats(self) noexcept:
        """A row whose cells all continue a run repeats the one before, if that has as many cells and the same owner."""
        cdef const unsigned char *owner = &self.owner_view[0]
        cdef const int *counts = &self.cell_ends[1]
        cdef unsigned char *repeats = &self.repeats_view[0]
        cdef int row, n_rows = self.n_rows
        repeats[0] = False
        for row in range(1, n_rows):
            repeats[row] &= (counts[row] == counts[row - 1]) & (owner[row] == owner[row - 1])

    cdef int counts_to_starts(self) noexcept:
        """Turn each row's count of cells into its start in their list, where a repeat takes no room."""
        cdef const unsigned char *repeats = &self.repeats_view[0]
        cdef int *counts = &self.cell_ends[1]
        cdef int row, count, total = 0, n_rows = self.n_rows
        for row in range(n_rows):
            count, counts[row] = counts[row], total
            total += count * (1 - repeats[row])
        return total

    cdef inline void visit_cells(self, int part, bint record) noexcept nogil:
        """Count the cells at each row of `part`; or, with the counts summed up, record them."""
        cdef const unsigned char *owner = &self.owner_view[0]
        cdef const unsigned char *owners = &self.owners_view[0, 0]
        cdef unsigned char *repeats = &self.repeats_view[0]
        cdef int *ends = &self.cell_ends[1]
        cdef int *cells = &self.cells_of_row[0] if record else NULL
        cdef Table table
        cdef Py_ssize_t cell
        cdef int t, k, row
        cdef bint in_run
        for t in range(self.n_tables):
            table = self.tables[t]
            for cell in range(table.first_cell, table.first_cell + table.n_cells):
                if owners[2 * cell] <= part <= owners[2 * cell + 1]:
                    in_run = not record and cell > table.first_cell and continues_run(table.dofs, table.width)
                    for k in range(table.width):
                        row = table.dofs[k]
                        if owner[row] != part:
                            continue
                        if not record:
                            ends[row] += 1
                            if not in_run:
                                repeats[row] = False
                        elif not repeats[row]:
                            cells[ends[row]] = cell
                            ends[row] += 1
                table.dofs += table.width

    cdef gather(self):
        cdef int part
        cdef int[:, ::1] seen_by = np.zeros((self.n_parts, self.n_rows), np.int32)
        cdef int[:, ::1] distinct = np.empty((self.n_parts, self.n_rows + SPARE_KEYS), np.int32)
        self.row_ends = self.indptr = np.zeros(self.n_rows + 1, np.int32)
        self.buffers = [np.empty(0, np.int32)] * self.n_parts
        for part in prange(self.n_parts, nogil=True, num_threads=self.n_parts):
            self.gather_rows(part, &seen_by[part, 0], &distinct[part, 0])

    cdef int gather_rows(self, int part, int *seen_by, int *distinct) except -1 nogil:
        """Collect and sort the columns of each row of `part`."""
        cdef const int *cells = &self.cells_of_row[0]
        cdef const unsigned short *table_of_cell = &self.table_of_cell[0]
        cdef const Table *table
        cdef const int *dofs
        cdef Py_ssize_t length = 0, used = 0, room = 0
        cdef int row, entry
        for row in range(self.n_rows):
            if self.owner_view[row] != part:
                continue
            if not self.repeats_view[row]:
                length = 0
                for entry in range(self.cell_ends[row], self.cell_ends[row + 1]):
                    table = self.tables + table_of_cell[cells[entry]]
                    dofs = table.dofs + <Py_ssize_t>(cells[entry] - table.first_cell) * table.width
                    length = append_new(dofs, table.width, row + 1, seen_by, distinct, length)
                if used + length > room:
                    room = max(2 * room + length, 4 * self.cells_of_row.shape[0] // self.n_parts)
                    self.make_room(part, used, room)
                sort_into(distinct, length, self.columns[part] + used)
                used += length
            self.row_ends[row + 1] = length
        return 0

    cdef int make_room(self, int part, Py_ssize_t used, Py_ssize_t room) except -1 with gil:
        buffer = np.empty(room, np.int32)
        buffer[:used] = self.buffers[part][:used]
        cdef int[::1] view = buffer
        self.buffers[part], self.columns[part] = buffer, &view[0]
        return 0

    cdef place(self):
        cdef int part
        require_countable(int(self.indptr.sum(dtype=np.int64)))
        np.cumsum(self.indptr, out=self.indptr)
        self.indices_view = self.indices = np.empty(self.indptr[self.n_rows], np.int32)
        for part in prange(self.n_parts, nogil=True, num_threads=self.n_parts):
            self.place_rows(part)

    cdef void place_rows(self, int part) noexcept nogil:
        cdef const int *columns = self.columns[part]
        cdef int *indices = &self.indices_view[0]
        cdef const int *model = NULL
        cdef int *out
        cdef int row, length, k, shift = 0
        for row in range(self.n_rows):
            if self.owner_view[row] != part:
                continue
            out, length = indices + self.row_ends[row], self.row_ends[row + 1] - self.row_ends[row]
            if self.repeats_view[row]:
                shift += 1
                for k in range(length):
                    out[k] = model[k] + shift
            else:
                memcpy(out, columns, length * sizeof(int))
                model, columns, shift = columns, columns + length, 0


cdef require_countable(count):
    if count >= 2**31:
        raise OverflowError(count)


cdef inline bint continues_run(const int *dofs, int width) noexcept nogil:
    cdef int k
    for k in range(width):
        if dofs[k] != dofs[k - width] + 1:
            return False
    return True


cdef inline Py_ssize_t append_new(
    const int *dofs, int width, int stamp, int *seen_by, int *distinct, Py_ssize_t length
) noexcept nogil:
    """Append the `dofs` not yet seen in this row. All are written but only new ones kept, to avoid a branch."""
    cdef int k, column
    for k in range(width):
        distinct[length] = column = dofs[k]
        length += seen_by[column] != stamp
        seen_by[column] = stamp
    return length
