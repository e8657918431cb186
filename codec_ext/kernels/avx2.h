/* Loads, stores and sums for the AVX2 kernels. Included by common.h. */
#include <immintrin.h>

/* Only functions marked like this hold AVX2 code, so the build runs on any x86-64. */
#if defined(__GNUC__) || defined(__clang__)
#define AVX2 __attribute__((target("avx2")))
#define AVX2_INLINE static inline __attribute__((target("avx2"), always_inline))
#else
#define AVX2
#define AVX2_INLINE static __forceinline
#endif

/* A sum of 32-bit lanes that lives through a loop. GCC keeps an __m256i, whose lanes it takes
 * for 64-bit, in two registers there, and so runs out of them. */
#if defined(__GNUC__) || defined(__clang__)
typedef uint32_t Lanes __attribute__((vector_size(32)));
#define to_lanes(value) ((Lanes)(value))
#define from_lanes(lanes) ((__m256i)(lanes))
#else
typedef __m256i Lanes;
#define to_lanes(value) (value)
#define from_lanes(lanes) (lanes)
#endif
#define add_lanes(lanes, value) to_lanes(_mm256_add_epi32(from_lanes(lanes), value))

AVX2_INLINE __m128i load4(const void *at) {
    int32_t bytes;
    memcpy(&bytes, at, 4);
    return _mm_cvtsi32_si128(bytes);
}
AVX2_INLINE __m128i load8(const void *at) { return _mm_loadl_epi64((const __m128i *)at); }
AVX2_INLINE __m128i load16(const void *at) { return _mm_loadu_si128((const __m128i *)at); }
AVX2_INLINE __m256i load32(const void *at) { return _mm256_loadu_si256((const __m256i *)at); }

AVX2_INLINE void store4(void *at, __m128i value) {
    int32_t bytes = _mm_cvtsi128_si32(value);
    memcpy(at, &bytes, 4);
}
AVX2_INLINE void store8(void *at, __m128i value) { _mm_storel_epi64((__m128i *)at, value); }
AVX2_INLINE void store16(void *at, __m128i value) { _mm_storeu_si128((__m128i *)at, value); }
AVX2_INLINE void store32(void *at, __m256i value) { _mm256_storeu_si256((__m256i *)at, value); }

AVX2_INLINE __m128i low_half(__m256i value) { return _mm256_castsi256_si128(value); }
AVX2_INLINE __m128i high_half(__m256i value) { return _mm256_extracti128_si256(value, 1); }
AVX2_INLINE __m256i join(__m128i low, __m128i high) {
    return _mm256_inserti128_si256(_mm256_castsi128_si256(low), high, 1);
}

AVX2_INLINE __m128i load_run(const uint8_t *at, ptrdiff_t stride, int size) {
    if (size >= 16) return load16(at);
    if (size == 8) return _mm_unpacklo_epi64(load8(at), load8(at + stride));
    return _mm_unpacklo_epi64(_mm_unpacklo_epi32(load4(at), load4(at + stride)),
                              _mm_unpacklo_epi32(load4(at + 2 * stride), load4(at + 3 * stride)));
}

AVX2_INLINE void store_run(uint8_t *at, ptrdiff_t stride, int size, __m128i run) {
    if (size >= 16) {
        store16(at, run);
    } else if (size == 8) {
        store8(at, run);
        store8(at + stride, _mm_srli_si128(run, 8));
    } else {
        for (int y = 0; y < 4; y++, run = _mm_srli_si128(run, 4)) store4(at + y * stride, run);
    }
}

AVX2_INLINE uint32_t sum_lanes32(__m256i lanes) {
    __m128i sum = _mm_add_epi32(low_half(lanes), high_half(lanes));
    sum = _mm_add_epi32(sum, _mm_srli_si128(sum, 8));
    return (uint32_t)_mm_cvtsi128_si32(_mm_add_epi32(sum, _mm_srli_si128(sum, 4)));
}

/* Transposes 8x8 bytes that are held as two rows in each half register. */
AVX2_INLINE void transpose(__m256i pairs[4]) {
    for (int round = 0; round < 3; round++) {
        const __m256i a = pairs[0], b = pairs[1], c = pairs[2], d = pairs[3];
        pairs[0] = _mm256_unpacklo_epi8(a, c);
        pairs[1] = _mm256_unpackhi_epi8(a, c);
        pairs[2] = _mm256_unpacklo_epi8(b, d);
        pairs[3] = _mm256_unpackhi_epi8(b, d);
    }
}
