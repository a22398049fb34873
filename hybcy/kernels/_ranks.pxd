# Sorting and searching within a matrix row. Rows are short, and mispredicted branches are what make
# the textbook algorithms slow on them, so both count instead: a key's place is the number of smaller ones.

from libc.stdlib cimport qsort
from libc.string cimport memcpy

from hybcy.kernels._simd cimport KEYS, count_below, count_below_sorted

cdef enum:
    LONG_ROW = 256  # on longer rows, bisection and quicksort are faster than counting
    # Keys and their places are read and written a vector at a time, so they need this much spare room.
    SPARE_KEYS = 16


cdef inline void find(const int *row, int length, const int *keys, int n_keys, int *places) noexcept nogil:
    """The places of `keys` in a sorted row that holds them all."""
    cdef int k = 0, low, high, middle
    if length <= LONG_ROW:
        while k < n_keys:
            count_below_sorted(row, length, keys + k, places + k)
            k += KEYS
        return
    for k in range(n_keys):
        low, high = 0, length - 1
        while low < high:
            middle = low + (high - low) // 2
            if row[middle] < keys[k]:
                low = middle + 1
            else:
                high = middle
        places[k] = low


cdef inline int compare(const void *a, const void *b) noexcept nogil:
    return (<const int *>a)[0] - (<const int *>b)[0]


cdef inline void sort_into(const int *distinct, int length, int *out) noexcept nogil:
    cdef int ranks[LONG_ROW]
    cdef int k = 0
    if length <= LONG_ROW:
        while k < length:
            count_below(distinct, length, distinct + k, ranks + k)
            k += KEYS
        for k in range(length):
            out[ranks[k]] = distinct[k]
    else:
        memcpy(out, distinct, length * sizeof(int))
        qsort(out, length, sizeof(int), compare)
