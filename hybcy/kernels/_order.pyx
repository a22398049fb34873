"""Renumbers unknowns and cells. On Morton's space-filling curve, points with near keys are near in space."""

from cython.parallel cimport prange
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t

from hybcy.kernels._vec3 cimport AHEAD, prefetch

import numpy as np

cdef enum:
    LAST_STEP = 2097151  # 21 bits for each axis


cdef inline uint64_t spread(uint64_t bits) noexcept nogil:
    """Put two zeros between any two bits."""
    bits = (bits | bits << 32) & 0x1F00000000FFFFULL
    bits = (bits | bits << 16) & 0x1F0000FF0000FFULL
    bits = (bits | bits << 8) & 0x100F00F00F00F00FULL
    bits = (bits | bits << 4) & 0x10C30C30C30C30C3ULL
    return (bits | bits << 2) & 0x1249249249249249ULL


def morton_keys(const double[:, ::1] points, int n_threads):
    """A key for each of the finite `points`."""
    keys = np.empty(points.shape[0], np.uint64)
    cdef uint64_t[::1] out = keys
    cdef double[3] low = [INFINITY, INFINITY, INFINITY]
    cdef double[3] high = [-INFINITY, -INFINITY, -INFINITY]
    cdef Py_ssize_t i
    cdef int axis
    for i in range(points.shape[0]):
        for axis in range(3):
            low[axis] = min(low[axis], points[i, axis])
            high[axis] = max(high[axis], points[i, axis])
    cdef double extent = max(high[0] - low[0], high[1] - low[1], high[2] - low[2])
    if not 0 < extent < INFINITY:
        return np.zeros_like(keys)
    cdef double scale = <double>LAST_STEP / extent
    for i in prange(points.shape[0], nogil=True, num_threads=n_threads, schedule="static"):
        out[i] = (
            spread(<int>((points[i, 0] - low[0]) * scale))
            | spread(<int>((points[i, 1] - low[1]) * scale)) << 1
            | spread(<int>((points[i, 2] - low[2]) * scale)) << 2
        )
    return keys


def renumbered(const int[:, ::1] table, const int[::1] rows, const int[::1] new, int n_threads):
    """``new[table[rows]]``."""
    result = np.empty((rows.shape[0], table.shape[1]), np.int32)
    cdef int[:, ::1] out = result
    cdef Py_ssize_t i, k
    for i in prange(rows.shape[0], nogil=True, num_threads=n_threads, schedule="static"):
        prefetch(&table[rows[min(i + AHEAD, rows.shape[0] - 1)], 0])
        for k in range(table.shape[1]):
            out[i, k] = new[table[rows[i], k]]
    return result


def in_order_of_arrival(const int[::1] labels, Py_ssize_t n_labels):
    """The distinct labels in the order in which they first occur, and the place of each label among them."""
    distinct, places = np.empty(n_labels, np.int32), np.empty(labels.shape[0], np.int32)
    cdef int[::1] arrived = distinct, out = places, place_of = np.full(n_labels, -1, np.int32)
    cdef Py_ssize_t i
    cdef int count = 0
    with nogil:
        for i in range(labels.shape[0]):
            if place_of[labels[i]] < 0:
                place_of[labels[i]], arrived[count] = count, labels[i]
                count += 1
            out[i] = place_of[labels[i]]
    return distinct[:count], places
