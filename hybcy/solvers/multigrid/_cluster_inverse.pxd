# The inverse of a cluster's diagonal block, as GᵀG with a lower triangular G, the "root". Rounding G cannot make the
# product indefinite, so G is stored in single precision, row by row.

from libc.math cimport sqrt
from libc.string cimport memset

from hybcy.kernels._simd cimport LANES, splat, vec, widen

cdef enum:
    MOST_UNKNOWNS = 96
    # The rows of a larger matrix are padded to whole vectors.
    MOST_UNPADDED = 3


cdef inline Py_ssize_t row_length(Py_ssize_t row, Py_ssize_t size) noexcept nogil:
    return row + 1 if size <= MOST_UNPADDED else (row // LANES + 1) * LANES


cdef inline Py_ssize_t root_length(Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t row, length = 0
    for row in range(size):
        length += row_length(row, size)
    return length


cdef inline bint find_root(double *a, const unsigned char *fixed, Py_ssize_t size, float *root) noexcept nogil:
    """Compute G for the free part of `a`, and zero elsewhere. Overwrites `a`. False if it is not positive definite."""
    cdef Py_ssize_t i, j, k
    cdef double pivot, multiple
    # Gaussian elimination, which gathers the inverse of its lower factor in the places that it clears.
    for k in range(size):
        memset(root, 0, row_length(k, size) * sizeof(float))
        if not fixed[k]:
            pivot, a[size * k + k] = a[size * k + k], 1
            if not pivot > 0:
                return False
            for i in range(k + 1, size):
                multiple, a[size * i + k] = a[size * i + k] / pivot, 0
                for j in range(size):
                    a[size * i + j] -= multiple * a[size * k + j]
            pivot = 1 / sqrt(pivot)
            for j in range(k + 1):
                root[j] = 0 if fixed[j] else <float>(pivot * a[size * k + j])
        root += row_length(k, size)
    return True


cdef inline void apply_root(const float *root, Py_ssize_t size, double *forces, double *motions) noexcept nogil:
    """motions = GᵀG forces. Both have room for MOST_UNKNOWNS."""
    cdef Py_ssize_t row, j, count
    cdef double total
    cdef vec sums
    if size <= MOST_UNPADDED:
        for row in range(size):
            total = motions[row] = 0
            for j in range(row + 1):
                total += root[j] * forces[j]
            for j in range(row + 1):
                motions[j] += root[j] * total
            root += row + 1
        return
    for j in range(size, row_length(size - 1, size)):
        forces[j] = 0
    for row in range(size):
        count, sums, total = row // LANES + 1, splat(0), 0
        if row % LANES == 0:
            (<vec *>motions)[count - 1] = splat(0)
        for j in range(count):
            sums = sums + widen(root + LANES * j) * (<vec *>forces)[j]
        for j in range(LANES):
            total += (<double *>&sums)[j]
        for j in range(count):
            (<vec *>motions)[j] = (<vec *>motions)[j] + widen(root + LANES * j) * splat(total)
        root += LANES * count
