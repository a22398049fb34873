from libc.stdint cimport int64_t

ctypedef const unsigned char* Text


cdef inline bint is_blank(unsigned char c) noexcept:
    return c == c' ' or c'\t' <= c <= c'\r'


cdef Text parse_float(Text at, Text end, double* value) noexcept
