"""The Galerkin product L A P of sparse matrices, formed row by row so that neither L A nor A P is stored."""

import numpy as np

from cython.parallel cimport prange

from hybcy.kernels._simd cimport component, multiply_add, triple, triple_of
from hybcy.solvers.sparse._blocks cimport load_triple, real

ctypedef fused result:
    float
    double


# A sparse row that is being summed. Its blocks stand together, in order of arrival, to stay in the cache.
cdef struct Row:
    int *slots  # for each column, 1 + the place of its block, or 0
    int *columns
    double *sums  # zero beyond `count`; a 3×3 block is three triples
    int count


cdef inline Py_ssize_t place_of(Row *row, int column) noexcept nogil:
    cdef int slot = row.slots[column]
    if slot == 0:
        row.columns[row.count] = column
        row.count += 1
        slot = row.slots[column] = row.count
    return slot - 1


cdef inline void add_multiple(
    Row *target, const double *weight, int block, const int *indices, const real *values,
    Py_ssize_t start, Py_ssize_t stop,
) noexcept nogil:
    """target += weight · (one row of a matrix)."""
    cdef Row row = target[0]
    cdef triple weights[9]
    cdef triple source[3]
    cdef triple total
    cdef triple *sums
    cdef double scalar = weight[0]
    cdef Py_ssize_t k, i, j
    if block == 1:
        for k in range(start, stop):
            i = place_of(&row, indices[k])
            row.sums[i] += scalar * values[k]
    else:
        for i in range(9):
            weights[i] = triple_of(weight[i])
        for k in range(start, stop):
            sums = <triple *>row.sums + 3 * place_of(&row, indices[k])
            for j in range(3):
                source[j] = load_triple(values + 9 * k + 3 * j)
            for i in range(3):
                total = sums[i]
                for j in range(3):
                    total = multiply_add(weights[3 * i + j], source[j], total)
                sums[i] = total
    target.count = row.count


cdef inline void take(Row *row, Py_ssize_t place, int block, result *out) noexcept nogil:
    """Move one block out of a row, and leave its place ready for the next row."""
    cdef triple *sums
    cdef int i, j
    row.slots[row.columns[place]] = 0
    if block == 1:
        out[0] = <result>row.sums[place]
        row.sums[place] = 0
    else:
        sums = <triple *>row.sums + 3 * place
        for i in range(3):
            for j in range(3):
                out[3 * i + j] = <result>component(sums[i], j)
            sums[i] = triple_of(0)


cdef class TripleProduct:
    """(L A + shift · I) P, for blocks of one size. A is in double precision, L and P in single."""

    cdef const int[::1] left_indptr, left_indices, indptr, indices, right_indptr, right_indices
    cdef const float[::1] left_values, right_values
    cdef const double[::1] values
    cdef int[:, ::1] slots, columns
    cdef double[:, ::1] sums
    cdef int block, inner_size, inner_length
    cdef double left_unit, shift
    #: No row of the product has more blocks than this.
    cdef readonly int longest_row

    def __init__(self, left, matrix, right, double shift, int parts):
        self.left_indptr, self.left_indices, self.left_values = left.indptr, left.indices, left.values
        self.indptr, self.indices, self.values = matrix.indptr, matrix.indices, matrix.values
        self.right_indptr, self.right_indices, self.right_values = right.indptr, right.indices, right.values
        self.block, self.left_unit, self.shift = matrix.block, left.unit, shift
        self.inner_size = matrix.columns
        self.inner_length = min(left.longest_row * matrix.longest_row, matrix.columns) + 1
        self.longest_row = min(self.inner_length * right.longest_row, right.columns)
        # Each part has scratch for a row of L A, followed by scratch for a row of the product.
        length = self.inner_length + self.longest_row + 16
        self.slots = np.zeros((parts, matrix.columns + right.columns + 16), np.int32)
        self.columns = np.zeros((parts, length), np.int32)
        self.sums = np.zeros((parts, length * self.doubles_per_sum()))

    cdef Py_ssize_t doubles_per_sum(self) noexcept nogil:
        return 1 if self.block == 1 else 3 * sizeof(triple) // sizeof(double)

    cdef void sum_row(self, int row, Row *inner, Row *outer) noexcept nogil:
        cdef double weight[9]
        cdef int block = self.block, area = block * block, column, i
        cdef Py_ssize_t k
        for k in range(self.left_indptr[row], self.left_indptr[row + 1]):
            column = self.left_indices[k]
            for i in range(area):
                weight[i] = self.left_unit * self.left_values[area * k + i]
            add_multiple(
                inner, weight, block, &self.indices[0], &self.values[0],
                self.indptr[column], self.indptr[column + 1],
            )
        for k in range(inner.count):
            column = inner.columns[k]
            take(inner, k, block, &weight[0])
            if column == row:
                for i in range(block):
                    weight[i * block + i] += self.shift
            add_multiple(
                outer, weight, block, &self.right_indices[0], &self.right_values[0],
                self.right_indptr[column], self.right_indptr[column + 1],
            )
        inner.count = 0

    def fill(
        self, int[::1] starts, const int[::1] stops, int[::1] lengths,
        int[:, ::1] indices, result[:, ::1] values,
    ):
        """Let each part, on a thread of its own, form rows from its start until its stop or a full buffer.

        Moves the starts on, and writes the length of each row formed. Columns come in no sorted order.
        """
        cdef int part, parts = starts.shape[0]
        for part in prange(parts, nogil=True, schedule="static", num_threads=parts):
            starts[part] = fill_part(
                self, part, starts[part], stops[part], &lengths[0],
                &indices[part, 0], &values[part, 0], indices.shape[1],
            )


cdef int fill_part(
    TripleProduct product, int part, int start, int stop, int *lengths,
    int *indices, result *values, Py_ssize_t capacity,
) noexcept nogil:
    cdef Row inner, outer
    cdef Py_ssize_t k, used = 0
    cdef int row, block = product.block
    inner.slots, outer.slots = &product.slots[part, 0], &product.slots[part, product.inner_size]
    inner.columns, outer.columns = &product.columns[part, 0], &product.columns[part, product.inner_length]
    inner.sums = &product.sums[part, 0]
    outer.sums = inner.sums + product.inner_length * product.doubles_per_sum()
    inner.count = 0
    for row in range(start, stop):
        if used + product.longest_row > capacity:
            return row
        outer.count = 0
        product.sum_row(row, &inner, &outer)
        for k in range(outer.count):
            indices[used] = outer.columns[k]
            take(&outer, k, block, values + used * block * block)
            used += 1
        lengths[row] = outer.count
    return stop
