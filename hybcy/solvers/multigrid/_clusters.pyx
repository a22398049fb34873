"""Finds clusters of nodes that are so strongly coupled, as by a sliver, that pointwise smoothing fails on them."""

import numpy as np

from cython.parallel cimport prange
from libc.math cimport sqrt


cdef inline double squared_strength(const double *a, const double *left, const double *right, int size) noexcept nogil:
    """tr(Dᵢ⁻¹ A Dⱼ⁻¹ Aᵀ): the squared norm of the off-diagonal block A, scaled by both diagonal blocks."""
    cdef double total = 0, from_left, from_right
    cdef int i, j, k
    for i in range(size):
        for j in range(size):
            from_left = from_right = 0
            for k in range(size):
                from_left += left[size * i + k] * a[size * k + j]
                from_right += a[size * i + k] * right[size * k + j]
            total += from_left * from_right
    return total


cdef inline void rate_row(
    const int *indices, const double *values, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t row,
    const double *inverses, const double *traces, int size, double least, unsigned char *percent,
) noexcept nogil:
    cdef Py_ssize_t k, i, column, area = size * size
    cdef double square
    for k in range(start, stop):
        column = indices[k]
        if column >= row:
            continue
        square = 0
        for i in range(area):
            square += values[area * k + i] * values[area * k + i]
        # A cheap upper bound rules out most entries.
        if square * traces[row] * traces[column] > least * least:
            square = squared_strength(values + area * k, inverses + area * row, inverses + area * column, size)
            if square > least * least:
                percent[k] = <unsigned char>min(100 * sqrt(square), 255)


def rate_links(
    const int[::1] indptr, const int[::1] indices, const double[::1] values, int block, const double[::1] inverses,
    const double[::1] traces, double least, int threads,
):
    """The strength of each entry in percent, if it lies below the diagonal and passes `least`; else zero."""
    cdef unsigned char[::1] percent = np.zeros(indices.shape[0], np.uint8)
    cdef Py_ssize_t row
    for row in prange(traces.shape[0], nogil=True, schedule="static", chunksize=512, num_threads=threads):
        if block == 1:
            rate_row(
                &indices[0], &values[0], indptr[row], indptr[row + 1], row, &inverses[0], &traces[0], 1, least,
                &percent[0],
            )
        elif traces[row] > 0:
            rate_row(
                &indices[0], &values[0], indptr[row], indptr[row + 1], row, &inverses[0], &traces[0], 3, least,
                &percent[0],
            )
    return np.asarray(percent)


cdef inline int leader_of(int *leaders, int node) noexcept nogil:
    while leaders[node] != node:
        node = leaders[node]
    return node


def join(const int[::1] these, const int[::1] those, int nodes, int largest):
    """Join pairs of nodes in turn, unless a cluster would exceed `largest`. Label each cluster by its lowest node."""
    cdef int[::1] leaders = np.arange(nodes, dtype=np.int32), sizes = np.ones(nodes, np.int32)
    cdef Py_ssize_t k
    cdef int a, b
    with nogil:
        for k in range(these.shape[0]):
            a, b = leader_of(&leaders[0], these[k]), leader_of(&leaders[0], those[k])
            if a != b and sizes[a] + sizes[b] <= largest:
                leaders[max(a, b)] = min(a, b)
                sizes[min(a, b)] += sizes[max(a, b)]
        for k in range(nodes):
            leaders[k] = leaders[leaders[k]]
    return np.asarray(leaders)


def lowest_around(const int[::1] indptr, const int[::1] indices, const int[::1] labels, int threads):
    """For each node, the lowest label of itself and its neighbours."""
    cdef int[::1] lowest = np.array(labels)
    cdef Py_ssize_t row, k
    cdef int least
    for row in prange(labels.shape[0], nogil=True, schedule="static", num_threads=threads):
        least = labels[row]
        for k in range(indptr[row], indptr[row + 1]):
            least = min(least, labels[indices[k]])
        lowest[row] = least
    return np.asarray(lowest)
