# Sorting and searching within a matrix row. Rows are short, and mispredicted branches are what make
# the textbook algorithms slow on them, so both count instead: a key's place is the number of smaller ones.

from libc.stdlib cimport qsort
from libc.string cimport memcpy

from hybcy._simd cimport SPAN, count_below, load_span, span

cdef enum:
    LONG_ROW = 8 * 32  # beyond this, counting loses to the textbook


cdef inline void rank(const int *row, int length, const int *keys, int n_keys, int *ranks) noexcept nogil:
    cdef span part = load_span(row, min(length, <int>SPAN))
    cdef int start = SPAN, k
    for k in range(n_keys):
        ranks[k] = count_below(part, keys[k])
    while start < length:
        part = load_span(row + start, min(length - start, <int>SPAN))
        for k in range(n_keys):
            ranks[k] += count_below(part, keys[k])
        start += SPAN


cdef inline void find(const int *row, int length, const int *keys, int n_keys, int *places) noexcept nogil:
    """The places of `keys` in a sorted row that holds them all."""
    cdef int k, low, high, middle
    if length <= LONG_ROW:
        rank(row, length, keys, n_keys, places)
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
    cdef int k
    if length <= LONG_ROW:
        rank(distinct, length, distinct, length, ranks)
        for k in range(length):
            out[ranks[k]] = distinct[k]
    else:
        memcpy(out, distinct, length * sizeof(int))
        qsort(out, length, sizeof(int), compare)
