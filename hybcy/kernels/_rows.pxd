cdef inline Py_ssize_t table_size(Py_ssize_t entries) noexcept nogil:
    """The size, a power of two, of a hash table that these entries fill at most half."""
    cdef Py_ssize_t size = 128
    while size < 2 * entries:
        size *= 2
    return size
