/* Sample-by-sample arithmetic on blocks. */
#include "common.h"

static void copy_plain(uint8_t *out, ptrdiff_t out_stride, const uint8_t *in, ptrdiff_t in_stride,
                       int size) {
    for (int y = 0; y < size; y++) memcpy(out + y * out_stride, in + y * in_stride, size);
}

static void average_plain(uint8_t *out, ptrdiff_t out_stride, const uint8_t *a, ptrdiff_t a_stride,
                          const uint8_t *b, ptrdiff_t b_stride, int size) {
    for (int y = 0; y < size; y++, out += out_stride, a += a_stride, b += b_stride)
        for (int x = 0; x < size; x++)
            out[x] = (uint8_t)((a[x] + b[x] + 1) >> 1 & ~((a[x] ^ b[x]) & 1));
}

static void blend_plain(uint8_t *out, ptrdiff_t out_stride, const uint8_t *a, ptrdiff_t a_stride,
                        const uint8_t *b, ptrdiff_t b_stride, const uint8_t *mask, int size) {
    for (int y = 0; y < size; y++, out += out_stride, a += a_stride, b += b_stride, mask += size)
        for (int x = 0; x < size; x++)
            out[x] = (uint8_t)((a[x] * mask[x] + b[x] * (64 - mask[x]) + 32) >> 6);
}

static void subtract_plain(int16_t *residual, const uint8_t *a, ptrdiff_t a_stride,
                           const uint8_t *b, ptrdiff_t b_stride, int size) {
    for (int y = 0; y < size; y++, residual += size, a += a_stride, b += b_stride)
        for (int x = 0; x < size; x++) residual[x] = a[x] - b[x];
}

static void add_plain(uint8_t *out, ptrdiff_t out_stride, const int16_t *residual, int size) {
    for (int y = 0; y < size; y++, out += out_stride, residual += size)
        for (int x = 0; x < size; x++) out[x] = to_sample(out[x] + residual[x]);
}

#if HAVE_AVX2
AVX2 static void copy_avx2(uint8_t *out, ptrdiff_t out_stride, const uint8_t *in,
                           ptrdiff_t in_stride, int given) {
    FOR_SIZE(given, for (int y = 0; y < size; y++, out += out_stride, in += in_stride) {
        if (size < 32) memcpy(out, in, size);
        for (int x = 0; x + 32 <= size; x += 32) store32(out + x, load32(in + x));
    })
}

AVX2 static void average_avx2(uint8_t *out, ptrdiff_t out_stride, const uint8_t *a,
                              ptrdiff_t a_stride, const uint8_t *b, ptrdiff_t b_stride, int given) {
    FOR_SIZE(given, FOR_RUNS(size) {
        const __m128i u = load_run(a + y * a_stride + x, a_stride, size);
        const __m128i v = load_run(b + y * b_stride + x, b_stride, size);
        const __m128i halves = _mm_and_si128(_mm_xor_si128(u, v), _mm_set1_epi8(1));
        store_run(out + y * out_stride + x, out_stride, size,
                  _mm_andnot_si128(halves, _mm_avg_epu8(u, v)));
    })
}

AVX2 static void blend_avx2(uint8_t *out, ptrdiff_t out_stride, const uint8_t *a,
                            ptrdiff_t a_stride, const uint8_t *b, ptrdiff_t b_stride,
                            const uint8_t *mask, int given) {
    FOR_SIZE(given, FOR_RUNS(size) {
        const __m256i u = _mm256_cvtepu8_epi16(load_run(a + y * a_stride + x, a_stride, size));
        const __m256i v = _mm256_cvtepu8_epi16(load_run(b + y * b_stride + x, b_stride, size));
        const __m256i share =
            _mm256_slli_epi16(_mm256_cvtepu8_epi16(load16(mask + y * size + x)), 8);
        const __m256i twice = _mm256_slli_epi16(_mm256_sub_epi16(u, v), 1);
        const __m256i sum = _mm256_add_epi16(v, _mm256_mulhrs_epi16(twice, share));
        store_run(out + y * out_stride + x, out_stride, size,
                  _mm_packus_epi16(low_half(sum), high_half(sum)));
    })
}

AVX2 static void subtract_avx2(int16_t *residual, const uint8_t *a, ptrdiff_t a_stride,
                               const uint8_t *b, ptrdiff_t b_stride, int given) {
    FOR_SIZE(given, FOR_RUNS(size) {
        const __m256i u = _mm256_cvtepu8_epi16(load_run(a + y * a_stride + x, a_stride, size));
        const __m256i v = _mm256_cvtepu8_epi16(load_run(b + y * b_stride + x, b_stride, size));
        store32(residual + y * size + x, _mm256_sub_epi16(u, v));
    })
}

AVX2 static void add_avx2(uint8_t *out, ptrdiff_t out_stride, const int16_t *residual, int given) {
    FOR_SIZE(given, FOR_RUNS(size) {
        uint8_t *at = out + y * out_stride + x;
        const __m256i sum = _mm256_adds_epi16(_mm256_cvtepu8_epi16(load_run(at, out_stride, size)),
                                              load32(residual + y * size + x));
        store_run(at, out_stride, size, _mm_packus_epi16(low_half(sum), high_half(sum)));
    })
}

#elif HAVE_NEON
static void copy_neon(uint8_t *out, ptrdiff_t out_stride, const uint8_t *in, ptrdiff_t in_stride,
                      int given) {
    FOR_SIZE(given, for (int y = 0; y < size; y++)
                        memcpy(out + y * out_stride, in + y * in_stride, size))
}

static void average_neon(uint8_t *out, ptrdiff_t out_stride, const uint8_t *a, ptrdiff_t a_stride,
                         const uint8_t *b, ptrdiff_t b_stride, int given) {
    FOR_SIZE(given, FOR_PIECES(size) {
        const uint8x16_t u = load_bytes(a + y * a_stride + x, size);
        const uint8x16_t v = load_bytes(b + y * b_stride + x, size);
        const uint8x16_t halves = vandq_u8(veorq_u8(u, v), vdupq_n_u8(1));
        store_bytes(out + y * out_stride + x, size, vbicq_u8(vrhaddq_u8(u, v), halves));
    })
}

static void blend_neon(uint8_t *out, ptrdiff_t out_stride, const uint8_t *a, ptrdiff_t a_stride,
                       const uint8_t *b, ptrdiff_t b_stride, const uint8_t *mask, int given) {
    FOR_SIZE(given, FOR_PIECES(size) {
        const uint8x16_t u = load_bytes(a + y * a_stride + x, size);
        const uint8x16_t v = load_bytes(b + y * b_stride + x, size);
        const uint8x16_t share = load_bytes(mask + y * size + x, size);
        const uint8x16_t rest = vsubq_u8(vdupq_n_u8(64), share);
        const uint16x8_t low = vmlal_u8(vmull_u8(vget_low_u8(u), vget_low_u8(share)),
                                        vget_low_u8(v), vget_low_u8(rest));
        const uint16x8_t high = vmlal_high_u8(vmull_high_u8(u, share), v, rest);
        store_bytes(out + y * out_stride + x, size,
                    vrshrn_high_n_u16(vrshrn_n_u16(low, 6), high, 6));
    })
}

static void subtract_neon(int16_t *residual, const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b,
                          ptrdiff_t b_stride, int given) {
    FOR_SIZE(given, FOR_PIECES(size) {
        int16_t *at = residual + y * size + x;
        const uint8x16_t u = load_bytes(a + y * a_stride + x, size);
        const uint8x16_t v = load_bytes(b + y * b_stride + x, size);
        store_bytes((uint8_t *)at, 2 * size, vreinterpretq_u8_s16(difference_low(u, v)));
        if (size > 8) vst1q_s16(at + 8, difference_high(u, v));
    })
}

static void add_neon(uint8_t *out, ptrdiff_t out_stride, const int16_t *residual, int given) {
    FOR_SIZE(given, FOR_PIECES(size) {
        const int16_t *from = residual + y * size + x;
        uint8_t *at = out + y * out_stride + x;
        const uint8x16_t old = load_bytes(at, size);
        const int16x8_t low = vqaddq_s16(
            widen_low(old), vreinterpretq_s16_u8(load_bytes((const uint8_t *)from, 2 * size)));
        const int16x8_t high = size > 8 ? vqaddq_s16(widen_high(old), vld1q_s16(from + 8)) : low;
        store_bytes(at, size, to_samples(low, high));
    })
}
#endif

void select_samples(Kernels *kernels, int vector) {
    kernels->copy = PICK(copy);
    kernels->average = PICK(average);
    kernels->blend = PICK(blend);
    kernels->subtract = PICK(subtract);
    kernels->add = PICK(add);
}
