# A module that cimports this file is built once for each vector path; see setup.py.

cdef extern from "simd.h" nogil:
    # Declared as a double so that Cython emits plain operators. Use `splat` to assign a number to one.
    ctypedef double vec
    enum: LANES
    enum: SPAN

    vec splat(double x) noexcept
    int count_below(const int *values, int count, int key) noexcept
    void prefetch(const void *address) noexcept
