/* Vector types and CPU detection: all the C that hybcy has. */
#ifndef HYBCY_SIMD_H
#define HYBCY_SIMD_H

#include <stdint.h>

/* `vec` holds one double for each of LANES cells, and takes the usual arithmetic operators. */
#if defined(__GNUC__)
#  if defined(__AVX512F__)
#    define LANES 8
#  elif defined(__AVX2__)
#    define LANES 4
#  else
#    define LANES 2
#  endif
typedef double vec __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
#  define prefetch(address) __builtin_prefetch(address)
#else
#  define LANES 1
typedef double vec;
#  define prefetch(address) ((void)0)
#endif

static inline vec splat(double x) { vec zero = {0}; return x - zero; }

/* How many of the SPAN integers at `values` are below `key`; only the first `count` of them take part. */
#define SPAN 32
#if defined(__AVX512F__)
#  include <immintrin.h>
static inline int count_below(const int32_t *values, int count, int32_t key) {
    const uint32_t live = (uint32_t)((1ull << count) - 1);
    const __m512i keys = _mm512_set1_epi32(key), top = _mm512_set1_epi32(INT32_MAX);
    const __m512i low = _mm512_mask_loadu_epi32(top, live, values);
    const __m512i high = _mm512_mask_loadu_epi32(top, live >> 16, values + 16);
    return __builtin_popcount(
        _mm512_kunpackw(_mm512_cmplt_epi32_mask(high, keys), _mm512_cmplt_epi32_mask(low, keys)));
}
#else
static inline int count_below(const int32_t *values, int count, int32_t key) {
    int below = 0;
    for (int k = 0; k < count; k++) below += values[k] < key;
    return below;
}
#endif

/* `triple` holds one row of a 3x3 block, or the three unknowns of a node. No load goes past the third. */
#if defined(__GNUC__) && defined(__AVX2__) && defined(__FMA__)
#  include <immintrin.h>
typedef double triple __attribute__((vector_size(32), aligned(8), may_alias));
static inline triple triple_of(double x) { return _mm256_set1_pd(x); }
static inline triple load_doubles(const double *at) {
    return _mm256_maskload_pd(at, _mm256_set_epi64x(0, -1, -1, -1));
}
static inline triple load_floats(const float *at) {
    return _mm256_cvtps_pd(_mm_maskload_ps(at, _mm_set_epi32(0, -1, -1, -1)));
}
static inline triple multiply_add(triple a, triple b, triple c) { return _mm256_fmadd_pd(a, b, c); }
static inline double component(triple t, int axis) { return t[axis]; }
#else
typedef struct { double at[3]; } triple;
static inline triple triple_of(double x) { triple t = {{x, x, x}}; return t; }
static inline triple load_doubles(const double *at) { triple t = {{at[0], at[1], at[2]}}; return t; }
static inline triple load_floats(const float *at) { triple t = {{at[0], at[1], at[2]}}; return t; }
static inline triple multiply_add(triple a, triple b, triple c) {
    for (int axis = 0; axis < 3; axis++) c.at[axis] += a.at[axis] * b.at[axis];
    return c;
}
static inline double component(triple t, int axis) { return t.at[axis]; }
#endif

#if defined(__GNUC__) && defined(__x86_64__)
#  define cpu_has_avx2() (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
#  define cpu_has_avx512() (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") && \
                            __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw"))
#else
#  define cpu_has_avx2() 0
#  define cpu_has_avx512() 0
#endif

#ifdef _OPENMP
#  define HAS_OPENMP 1
#else
#  define HAS_OPENMP 0
#endif

#endif
