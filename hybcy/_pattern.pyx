"""The sparsity pattern: two unknowns are coupled when a cell sees both.

Each row has an owner, and each thread builds the rows that it owns.
"""

cimport cython
from cython.parallel cimport prange
from libc.stdlib cimport calloc, free, malloc, realloc
from libc.string cimport memcpy

from hybcy._ranks cimport sort_into
from hybcy._simd cimport LANES

import numpy as np

lanes = LANES


cdef struct Table:
    const int *dofs
    int width
    int first_cell
    int n_cells


@cython.final
cdef class Pattern:
    cdef Table *tables
    cdef int n_tables, widest
    cdef const unsigned char[::1] owner
    cdef const unsigned char[:, ::1] owners_of_cell
    cdef const unsigned short[::1] table_of_cell
    cdef int[::1] cell_ends, cells_of_row, row_ends, indices
    cdef int *columns[256]  # the sorted rows of each owner, end to end

    def __dealloc__(self):
        cdef int part
        free(self.tables)
        for part in range(256):
            free(self.columns[part])

    cdef void visit_cells(self, int part, bint record) noexcept nogil:
        """Count the cells at each row of `part`; or, with the counts summed up, record them."""
        cdef const unsigned char *owner = &self.owner[0]
        cdef int *ends = &self.cell_ends[1]
        cdef int *cells = &self.cells_of_row[0]
        cdef Table table
        cdef int t, cell, k, row
        for t in range(self.n_tables):
            table = self.tables[t]
            for cell in range(table.first_cell, table.first_cell + table.n_cells):
                if self.owners_of_cell[cell, 0] <= part <= self.owners_of_cell[cell, 1]:
                    for k in range(table.width):
                        row = table.dofs[k]
                        if owner[row] == part:
                            if record:
                                cells[ends[row]] = cell
                            ends[row] += 1
                table.dofs += table.width

    cdef bint gather_rows(self, int part, int n_parts) noexcept nogil:
        """Collect and sort the columns of each row of `part`. False when memory runs out."""
        cdef Py_ssize_t n_rows = self.owner.shape[0], used = 0
        cdef Py_ssize_t room = 4 * self.cells_of_row.shape[0] // n_parts + 64
        cdef int *seen_by = <int *>calloc(n_rows, sizeof(int))
        cdef int *distinct = <int *>malloc((n_rows + 1) * sizeof(int))
        cdef int *columns = <int *>malloc(room * sizeof(int))
        cdef const int *dofs
        cdef const Table *table
        cdef int row, entry, cell, k, length, column
        cdef bint enough = seen_by != NULL and distinct != NULL and columns != NULL
        self.columns[part] = columns
        for row in range(n_rows if enough else 0):
            if self.owner[row] != part:
                continue
            length = 0
            for entry in range(self.cell_ends[row], self.cell_ends[row + 1]):
                cell = self.cells_of_row[entry]
                table = self.tables + self.table_of_cell[cell]
                dofs = table.dofs + <Py_ssize_t>(cell - table.first_cell) * table.width
                # Always write, and advance only past a new column: a branch here is unpredictable.
                for k in range(table.width):
                    column = dofs[k]
                    distinct[length] = column
                    length += seen_by[column] != row + 1
                    seen_by[column] = row + 1
            if used + length > room:
                room += room // 2 + length
                columns = <int *>realloc(columns, room * sizeof(int))
                enough = columns != NULL
                if not enough:
                    break
                self.columns[part] = columns
            sort_into(distinct, length, columns + used)
            used += length
            self.row_ends[row + 1] = length
        free(seen_by)
        free(distinct)
        return enough

    cdef void place_rows(self, int part) noexcept nogil:
        """Copy the columns into the final array, a run of consecutive rows at a time."""
        cdef const int *columns = self.columns[part]
        cdef int row = 0, first, length, n_rows = self.owner.shape[0]
        while row < n_rows:
            first = row
            while row < n_rows and self.owner[row] == part:
                row += 1
            length = self.row_ends[row] - self.row_ends[first]
            if length:
                memcpy(&self.indices[self.row_ends[first]], columns, length * sizeof(int))
                columns += length
            row += 1


def owner_ranges(list dofs, const unsigned char[::1] owner, int n_parts):
    """For each cell of each table, the lowest and the highest owner of its rows."""
    ranges = np.zeros((sum(map(len, dofs)), 2), np.uint8)
    cdef unsigned char[:, ::1] out = ranges
    cdef const int[:, ::1] table
    cdef Py_ssize_t first = 0, cell, k
    cdef unsigned char low, high
    if n_parts == 1:
        return ranges
    for table in dofs:
        for cell in prange(table.shape[0], nogil=True, num_threads=n_parts, schedule="static"):
            low, high = 255, 0
            for k in range(table.shape[1]):
                low = min(low, owner[table[cell, k]])
                high = max(high, owner[table[cell, k]])
            out[first + cell, 0] = low
            out[first + cell, 1] = high
        first += table.shape[0]
    return ranges


def build(list dofs, owner, owners_of_cell, int n_parts):
    """`indptr` and sorted `indices` for tables of the unknowns that each cell sees.

    Raises OverflowError when 32 bits cannot count the entries.
    """
    cdef Pattern pattern = Pattern()
    cdef const int[:, ::1] table
    cdef int part, t, first = 0, failures = 0
    n_incidences = sum(block.size for block in dofs)
    if n_incidences >= 2**31:
        raise OverflowError(n_incidences)
    pattern.n_tables = len(dofs)
    pattern.tables = <Table *>malloc(len(dofs) * sizeof(Table))
    if pattern.tables == NULL:
        raise MemoryError
    for t, table in enumerate(dofs):
        pattern.tables[t] = Table(&table[0, 0], table.shape[1], first, table.shape[0])
        first += table.shape[0]
    pattern.owner, pattern.owners_of_cell = owner, owners_of_cell
    pattern.table_of_cell = np.repeat(np.arange(len(dofs), dtype=np.uint16), [len(block) for block in dofs])
    pattern.cells_of_row = np.empty(n_incidences, np.int32)
    pattern.cell_ends = np.zeros(len(owner) + 1, np.int32)
    pattern.row_ends = indptr = np.zeros(len(owner) + 1, np.int32)

    for part in prange(n_parts, nogil=True, num_threads=n_parts):
        pattern.visit_cells(part, False)
    counts_to_starts(pattern.cell_ends[1:])
    for part in prange(n_parts, nogil=True, num_threads=n_parts):
        pattern.visit_cells(part, True)
    for part in prange(n_parts, nogil=True, num_threads=n_parts):
        failures += not pattern.gather_rows(part, n_parts)
    if failures:
        raise MemoryError
    pattern.cells_of_row = None

    n_entries = int(indptr.sum(dtype=np.int64))
    if n_entries >= 2**31:
        raise OverflowError(n_entries)
    np.cumsum(indptr, out=indptr)
    pattern.indices = indices = np.empty(n_entries, np.int32)
    for part in prange(n_parts, nogil=True, num_threads=n_parts):
        pattern.place_rows(part)
    return indptr, indices


cdef void counts_to_starts(int[::1] counts) noexcept nogil:
    cdef int total = 0
    cdef Py_ssize_t k
    for k in range(counts.shape[0]):
        counts[k], total = total, total + counts[k]
