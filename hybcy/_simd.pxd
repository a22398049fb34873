# A module that cimports this file is built once for each vector path; see setup.py.

cdef extern from "simd.h" nogil:
    # Declared as a double so that Cython emits plain operators. Use `splat` to assign a number to one.
    ctypedef double vec
    enum: LANES
    ctypedef struct span:
        pass
    enum: SPAN

    vec splat(double x) noexcept
    span load_span(const int *values, int count) noexcept
    int count_below(span values, int key) noexcept
    void prefetch(const void *address) noexcept

    ctypedef struct triple:
        pass

    triple triple_of(double x) noexcept
    triple load_doubles(const double *at) noexcept
    triple load_floats(const float *at) noexcept
    triple multiply_add(triple a, triple b, triple c) noexcept
    double component(triple t, int axis) noexcept
