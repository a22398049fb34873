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

/* A `span` holds up to SPAN integers in registers; `count_below` ranks a key among them with no branch. */
#define SPAN 32
#if defined(__AVX512F__)
#  include <immintrin.h>
typedef struct { __m512i low, high; } span;
static inline span load_span(const int32_t *values, int count) {
    const uint32_t live = (uint32_t)((1ull << count) - 1);
    const __m512i top = _mm512_set1_epi32(INT32_MAX);
    return (span){_mm512_mask_loadu_epi32(top, live, values),
                  _mm512_mask_loadu_epi32(top, live >> 16, values + 16)};
}
static inline int count_below(span s, int32_t key) {
    const __m512i keys = _mm512_set1_epi32(key);
    return __builtin_popcount(_mm512_cmpgt_epi32_mask(keys, s.low))
         + __builtin_popcount(_mm512_cmpgt_epi32_mask(keys, s.high));
}
#elif defined(__AVX2__)
#  include <immintrin.h>
typedef struct { __m256i part[4]; } span;
static inline span load_span(const int32_t *values, int count) {
    const __m256i lane = _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7), top = _mm256_set1_epi32(INT32_MAX);
    span s;
    for (int k = 0; k < 4; k++) {
        const __m256i live = _mm256_cmpgt_epi32(_mm256_set1_epi32(count - 8 * k), lane);
        s.part[k] = _mm256_maskload_epi32(values + 8 * k, live) | _mm256_andnot_si256(live, top);
    }
    return s;
}
static inline int count_below(span s, int32_t key) {
    __m256i below[4];
    for (int k = 0; k < 4; k++) below[k] = _mm256_cmpgt_epi32(_mm256_set1_epi32(key), s.part[k]);
    return __builtin_popcount(_mm256_movemask_epi8(
        _mm256_packs_epi16(_mm256_packs_epi32(below[0], below[1]), _mm256_packs_epi32(below[2], below[3]))));
}
#else
typedef struct { const int32_t *values; int count; } span;
static inline span load_span(const int32_t *values, int count) { span s = {values, count}; return s; }
static inline int count_below(span s, int32_t key) {
    int below = 0;
    for (int k = 0; k < s.count; k++) below += s.values[k] < key;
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
