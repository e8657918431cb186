/* The matrix product behind every transform, and the search for coefficients that matter. */
#include "common.h"

static void multiply_plain(int16_t *out, const int16_t *a, ptrdiff_t a_stride, const int16_t *b,
                           int rows, int depth, int columns, int shift) {
    for (int y = 0; y < rows; y++, a += a_stride, out += columns) {
        int32_t sums[64];
        for (int x = 0; x < columns; x++) sums[x] = 1 << (shift - 1);
        for (int k = 0; k < depth; k++)
            for (int x = 0; x < columns; x++) sums[x] += a[k] * b[k * columns + x];
        for (int x = 0; x < columns; x++)
            out[x] = (int16_t)clamp(sums[x] >> shift, INT16_MIN, INT16_MAX);
    }
}

static int dequantise_plain(int16_t *out, const int16_t *levels, int count, int step_16ths) {
    int found = 0;
    for (int at = 0; at < count; at++) {
        const int size = clamp((abs(levels[at]) * step_16ths + 8) >> 4, 0, 32767);
        out[at] = (int16_t)(levels[at] < 0 ? -size : size);
        found += levels[at] != 0;
    }
    return found;
}

static uint64_t significant_groups_plain(const int16_t *values, int width, int height,
                                         int threshold) {
    uint64_t groups = 0;
    for (int top = 0; top < height; top += 4, values += 4 * width) {
        uint8_t large[32] = {0};
        for (int y = 0; y < 4; y++)
            for (int x = 0; x < width; x++) large[x] |= abs(values[y * width + x]) > threshold;
        for (int x = 0; x < width; x += 4)
            groups |= (uint64_t)(large[x] | large[x + 1] | large[x + 2] | large[x + 3])
                      << (2 * top + x / 4);
    }
    return groups;
}

#if HAVE_AVX2
/* Four rows of `a` by a strip of `b`, whose rows are woven in pairs, `parts` vectors to a pair. */
AVX2_INLINE void sum_products(Lanes sums[4][2], const int16_t *a, ptrdiff_t a_stride,
                              const __m256i *woven, int depth, int parts) {
    const int16_t *const end = a + depth;
    do {
        for (int y = 0; y < 4; y++) {
            const __m256i pair = _mm256_broadcastd_epi32(load4(a + y * a_stride));
            for (int n = 0; n < parts; n++)
                sums[y][n] = add_lanes(sums[y][n], _mm256_madd_epi16(pair, woven[n]));
        }
        a += 2, woven += parts;
    } while (a < end);
}

/* A strip of the product that is `count` columns wide: 4, 8 or 16. */
AVX2_INLINE void multiply_strip(int16_t *out, const int16_t *a, ptrdiff_t a_stride,
                                const int16_t *b, int rows, int depth, ptrdiff_t columns, int shift,
                                int count) {
    const int parts = count == 16 ? 2 : 1;
    const __m128i down = _mm_cvtsi32_si128(shift);
    const Lanes half = to_lanes(_mm256_set1_epi32(1 << (shift - 1)));
    __m256i woven[64], *to = woven;
    for (int k = 0; k < depth; k += 2, b += 2 * columns) {
        if (count == 16) {
            *to++ = _mm256_unpacklo_epi16(load32(b), load32(b + columns));
            *to++ = _mm256_unpackhi_epi16(load32(b), load32(b + columns));
        } else {
            const __m128i upper = count == 8 ? load16(b) : load8(b);
            const __m128i lower = count == 8 ? load16(b + 8) : load8(b + 4);
            *to++ = join(_mm_unpacklo_epi16(upper, lower), _mm_unpackhi_epi16(upper, lower));
        }
    }
    for (; rows; rows -= 4, a += 4 * a_stride, out += 4 * columns) {
        Lanes sums[4][2] = {{half, half}, {half, half}, {half, half}, {half, half}};
        sum_products(sums, a, a_stride, woven, depth, parts);
        for (int y = 0; y < 4; y += 2 / parts) {
            const Lanes next = count == 16 ? sums[y][1] : sums[y + 1][0];
            const __m256i narrow =
                _mm256_packs_epi32(_mm256_sra_epi32(from_lanes(sums[y][0]), down),
                                   _mm256_sra_epi32(from_lanes(next), down));
            if (count == 4)
                store16(out + y * 4, low_half(narrow));
            else
                store32(out + y * columns,
                        count == 8 ? _mm256_permute4x64_epi64(narrow, 0xD8) : narrow);
        }
    }
}

AVX2 static void multiply_avx2(int16_t *out, const int16_t *a, ptrdiff_t a_stride, const int16_t *b,
                               int rows, int depth, int columns, int shift) {
    if (columns == 4)
        multiply_strip(out, a, a_stride, b, rows, depth, 4, shift, 4);
    else if (columns == 8)
        multiply_strip(out, a, a_stride, b, rows, depth, 8, shift, 8);
    else
        for (int x = 0; x < columns; x += 16)
            multiply_strip(out + x, a, a_stride, b + x, rows, depth, columns, shift, 16);
}

AVX2 static int dequantise_avx2(int16_t *out, const int16_t *levels, int count, int step_16ths) {
    const __m256i zero = _mm256_setzero_si256(), one = _mm256_set1_epi16(1);
    const __m256i whole = _mm256_set1_epi16((int16_t)(step_16ths / 16));
    const __m256i part = _mm256_set1_epi16((int16_t)(step_16ths % 16 * 2048));
    __m256i found = zero;
    for (int at = 0; at < count; at += 16) {
        const __m256i level = load32(levels + at), size = _mm256_abs_epi16(level);
        const __m256i overflows = _mm256_cmpgt_epi16(_mm256_mulhi_epu16(size, whole), zero);
        const __m256i product =
            _mm256_adds_epu16(_mm256_or_si256(_mm256_mullo_epi16(size, whole), overflows),
                              _mm256_mulhrs_epi16(size, part));
        store32(out + at,
                _mm256_sign_epi16(_mm256_min_epu16(product, _mm256_set1_epi16(32767)), level));
        found = _mm256_add_epi16(found, _mm256_min_epu16(size, one));
    }
    return (int)sum_lanes32(_mm256_madd_epi16(found, one));
}

AVX2_INLINE uint64_t groups_over(const int16_t *values, int width, int height, int threshold) {
    const __m256i floor = _mm256_set1_epi16((int16_t)threshold);
    uint64_t groups = 0;
    for (int top = 0; top < height; top += 4, values += 4 * width)
        for (int x = 0; x < width; x += 16) {
            __m256i peak = _mm256_setzero_si256();
            for (int y = 0; y < 4; y++) {
                const int16_t *at = values + y * width + x;
                const __m256i row = width >= 16 ? load32(at)
                    : join(width == 8 ? load16(at) : load8(at), _mm_setzero_si128());
                peak = _mm256_max_epu16(peak, _mm256_abs_epi16(row));
            }
            const __m256i quiet =
                _mm256_cmpeq_epi64(_mm256_subs_epu16(peak, floor), _mm256_setzero_si256());
            groups |= (uint64_t)(_mm256_movemask_pd(_mm256_castsi256_pd(quiet)) ^ 15)
                      << (2 * top + x / 4);
        }
    return groups;
}

AVX2 static uint64_t significant_groups_avx2(const int16_t *values, int width, int height,
                                             int threshold) {
    FOR_SIZE(width, return groups_over(values, size, height, threshold))
}

#elif HAVE_NEON
/* Four rows of the product, 4 or 8 columns of them. */
NEON_INLINE void multiply_strip(int16_t *out, const int16_t *a, ptrdiff_t a_stride,
                                const int16_t *b, int depth, int columns, int shift, int count) {
    int32x4_t low[4], high[4];
    for (int y = 0; y < 4; y++) low[y] = high[y] = vdupq_n_s32(0);
    for (int k = 0; k < depth; k += 4, b += 4 * columns) {
        int16x8_t rows[4];
        for (int n = 0; n < 4; n++)
            rows[n] =
                vreinterpretq_s16_u8(load_bytes((const uint8_t *)(b + n * columns), 2 * count));
        for (int y = 0; y < 4; y++) {
            const int16x4_t factors = vld1_s16(a + y * a_stride + k);
#define ADD_PRODUCTS(n)                                                   \
    low[y] = vmlal_lane_s16(low[y], vget_low_s16(rows[n]), factors, n); \
    if (count == 8) high[y] = vmlal_high_lane_s16(high[y], rows[n], factors, n);
            ADD_PRODUCTS(0) ADD_PRODUCTS(1) ADD_PRODUCTS(2) ADD_PRODUCTS(3)
        }
    }
    const int32x4_t down = vdupq_n_s32(-shift);
    for (int y = 0; y < 4; y++) {
        const int16x4_t first = vqmovn_s32(vrshlq_s32(low[y], down));
        if (count == 8)
            vst1q_s16(out + y * columns, vqmovn_high_s32(first, vrshlq_s32(high[y], down)));
        else
            vst1_s16(out + y * columns, first);
    }
}

static void multiply_neon(int16_t *out, const int16_t *a, ptrdiff_t a_stride, const int16_t *b,
                          int rows, int depth, int columns, int shift) {
    for (int y = 0; y < rows; y += 4, a += 4 * a_stride, out += 4 * columns) {
        if (columns == 4)
            multiply_strip(out, a, a_stride, b, depth, 4, shift, 4);
        else
            for (int x = 0; x < columns; x += 8)
                multiply_strip(out + x, a, a_stride, b + x, depth, columns, shift, 8);
    }
}

static int dequantise_neon(int16_t *out, const int16_t *levels, int count, int step_16ths) {
    const uint16x8_t step = vdupq_n_u16((uint16_t)step_16ths);
    uint16x8_t found = vdupq_n_u16(0);
    for (int at = 0; at < count; at += 8) {
        const int16x8_t level = vld1q_s16(levels + at);
        const uint16x8_t size = vreinterpretq_u16_s16(vabsq_s16(level));
        const int32x4_t low =
            vreinterpretq_s32_u32(vmull_u16(vget_low_u16(size), vget_low_u16(step)));
        const int32x4_t high = vreinterpretq_s32_u32(vmull_high_u16(size, step));
        const int16x8_t product = vqrshrn_high_n_s32(vqrshrn_n_s32(low, 4), high, 4);
        vst1q_s16(out + at, vbslq_s16(vcltzq_s16(level), vnegq_s16(product), product));
        found = vsubq_u16(found, vtstq_s16(level, level));
    }
    return vaddvq_u16(found);
}

/* The largest magnitude in each of the 8 columns from `x` on, over four rows. */
NEON_INLINE uint16x8_t column_peaks(const int16_t *values, int width, int x) {
    uint16x8_t peak = vdupq_n_u16(0);
    for (int y = 0; y < 4 && x < width; y++) {
        const uint8x16_t row = load_bytes((const uint8_t *)(values + y * width + x), 2 * width);
        peak = vmaxq_u16(peak, vreinterpretq_u16_s16(vabsq_s16(vreinterpretq_s16_u8(row))));
    }
    return peak;
}

static uint64_t significant_groups_neon(const int16_t *values, int width, int height,
                                        int threshold) {
    static const uint16_t bits[8] = {1, 2, 4, 8, 16, 32, 64, 128};
    uint64_t groups = 0;
    FOR_SIZE(width, for (int top = 0; top < height; top += 4, values += 4 * size) {
        const uint16x8_t peaks =
            vpmaxq_u16(vpmaxq_u16(column_peaks(values, size, 0), column_peaks(values, size, 8)),
                       vpmaxq_u16(column_peaks(values, size, 16), column_peaks(values, size, 24)));
        const uint16x8_t over = vcgtq_u16(peaks, vdupq_n_u16((uint16_t)threshold));
        groups |= (uint64_t)vaddvq_u16(vandq_u16(over, vld1q_u16(bits))) << 2 * top;
    })
    return groups;
}
#endif

void select_multiply(Kernels *kernels, int vector) {
    kernels->multiply = PICK(multiply);
    kernels->dequantise = PICK(dequantise);
    kernels->significant_groups = PICK(significant_groups);
}
