/* Blocks at fractions of a sample. The pass along the rows keeps its full precision. */
#include "common.h"

static inline void interpolate_plain(uint8_t *out, ptrdiff_t out_stride, const uint8_t *in,
                                     ptrdiff_t in_stride, int size, const int8_t *taps_x,
                                     const int8_t *taps_y, const int count) {
    const int before = count / 2 - 1;
    int16_t rows[64 + 7][64];
    if (taps_y) in -= before * in_stride;
    for (int y = 0; y < size + (taps_y ? count - 1 : 0); y++, in += in_stride) {
        for (int x = 0; x < size; x++) rows[y][x] = taps_x ? 0 : in[x] * 64;
        for (int k = 0; taps_x && k < count; k++)
            for (int x = 0; x < size; x++) rows[y][x] += taps_x[k] * in[x + k - before];
    }
    for (int y = 0; y < size; y++, out += out_stride) {
        int32_t sums[64];
        for (int x = 0; x < size; x++) sums[x] = taps_y ? 0 : rows[y][x] * 64;
        for (int k = 0; taps_y && k < count; k++)
            for (int x = 0; x < size; x++) sums[x] += taps_y[k] * rows[y + k][x];
        for (int x = 0; x < size; x++) out[x] = to_sample((sums[x] + 2048) >> 12);
    }
}

#if HAVE_AVX2
/* All three forms work down a strip 8 samples wide, with two rows in a register. */

AVX2_INLINE void store_rows(uint8_t *out, ptrdiff_t stride, int size, __m256i rows) {
    const __m256i bytes = _mm256_packus_epi16(rows, rows);
    if (size == 4) {
        store4(out, low_half(bytes));
        store4(out + stride, high_half(bytes));
    } else {
        store8(out, low_half(bytes));
        store8(out + stride, high_half(bytes));
    }
}

AVX2_INLINE __m256i divide_by_64(__m256i sums) {
    return _mm256_mulhrs_epi16(sums, _mm256_set1_epi16(512));
}

AVX2_INLINE void spread_byte_pairs(__m256i pairs[4], const int8_t *taps, int count) {
    for (int k = 0; k < count / 2; k++)
        pairs[k] = _mm256_set1_epi16((int16_t)((uint8_t)taps[2 * k] | taps[2 * k + 1] * 256));
}

AVX2_INLINE __m256i along_rows(const uint8_t *upper, const uint8_t *lower,
                               const __m256i pairs[4], int count) {
    const __m256i first = _mm256_setr_epi8(0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6, 7, 7, 8,
                                           0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6, 7, 7, 8);
    const int before = count / 2 - 1;
    const __m256i rows = join(load16(upper - before), load16(lower - before));
    __m256i sum = _mm256_setzero_si256();
    for (int k = 0; k < count / 2; k++) {
        const __m256i order = _mm256_add_epi8(first, _mm256_set1_epi8((char)(2 * k)));
        sum = _mm256_add_epi16(sum,
                               _mm256_maddubs_epi16(_mm256_shuffle_epi8(rows, order), pairs[k]));
    }
    return sum;
}

AVX2_INLINE void strip_x(uint8_t *out, ptrdiff_t out_stride, const uint8_t *in, ptrdiff_t stride,
                         int size, const int8_t *taps, int count) {
    __m256i pairs[4];
    spread_byte_pairs(pairs, taps, count);
    for (int y = 0; y < size; y += 2, in += 2 * stride, out += 2 * out_stride)
        store_rows(out, out_stride, size, divide_by_64(along_rows(in, in + stride, pairs, count)));
}

AVX2_INLINE __m256i weave_rows(const uint8_t *in, ptrdiff_t stride) {
    const __m128i middle = load8(in + stride);
    return join(_mm_unpacklo_epi8(load8(in), middle),
                _mm_unpacklo_epi8(middle, load8(in + 2 * stride)));
}

AVX2_INLINE void strip_y(uint8_t *out, ptrdiff_t out_stride, const uint8_t *in, ptrdiff_t stride,
                         int size, const int8_t *taps, int count) {
    const int last = count / 2 - 1;
    __m256i pairs[4], woven[4];
    spread_byte_pairs(pairs, taps, count);
    in -= last * stride;
    for (int k = 0; k < last; k++, in += 2 * stride) woven[k] = weave_rows(in, stride);
    for (int y = 0; y < size; y += 2, in += 2 * stride, out += 2 * out_stride) {
        __m256i sum = _mm256_setzero_si256();
        woven[last] = weave_rows(in, stride);
        for (int k = 0; k <= last; k++)
            sum = _mm256_add_epi16(sum, _mm256_maddubs_epi16(woven[k], pairs[k]));
        for (int k = 0; k < last; k++) woven[k] = woven[k + 1];
        store_rows(out, out_stride, size, divide_by_64(sum));
    }
}

AVX2_INLINE void strip_xy(uint8_t *out, ptrdiff_t out_stride, const uint8_t *in, ptrdiff_t stride,
                          int size, const int8_t *taps_x, const int8_t *taps_y, int count) {
    const int last = count / 2 - 1;
    __m256i pairs_x[4], pairs_y[4], left[4], right[4];
    spread_byte_pairs(pairs_x, taps_x, count);
    for (int k = 0; k <= last; k++)
        pairs_y[k] = _mm256_set1_epi32((uint16_t)taps_y[2 * k] | taps_y[2 * k + 1] * 65536);
    in -= last * stride;
    __m256i earlier = along_rows(in, in, pairs_x, count);
#define WEAVE_NEXT_ROWS(k)                                                       \
    do {                                                                         \
        const __m256i later = along_rows(in + stride, in + 2 * stride, pairs_x, count); \
        const __m256i between = _mm256_permute2x128_si256(earlier, later, 0x21); \
        left[k] = _mm256_unpacklo_epi16(between, later);                         \
        right[k] = _mm256_unpackhi_epi16(between, later);                        \
        earlier = later;                                                         \
        in += 2 * stride;                                                        \
    } while (0)
    for (int k = 0; k < last; k++) WEAVE_NEXT_ROWS(k);
    for (int y = 0; y < size; y += 2, out += 2 * out_stride) {
        __m256i low = _mm256_set1_epi32(2048), high = low;
        WEAVE_NEXT_ROWS(last);
        for (int k = 0; k <= last; k++) {
            low = _mm256_add_epi32(low, _mm256_madd_epi16(left[k], pairs_y[k]));
            high = _mm256_add_epi32(high, _mm256_madd_epi16(right[k], pairs_y[k]));
        }
        for (int k = 0; k < last; k++) left[k] = left[k + 1], right[k] = right[k + 1];
        store_rows(out, out_stride, size,
                   _mm256_packs_epi32(_mm256_srai_epi32(low, 12), _mm256_srai_epi32(high, 12)));
    }
}

AVX2_INLINE void interpolate_avx2(uint8_t *out, ptrdiff_t out_stride, const uint8_t *in,
                                  ptrdiff_t in_stride, int size, const int8_t *taps_x,
                                  const int8_t *taps_y, int count) {
    for (int x = 0; x < size; x += 8) {
        if (!taps_y)
            strip_x(out + x, out_stride, in + x, in_stride, size, taps_x, count);
        else if (!taps_x)
            strip_y(out + x, out_stride, in + x, in_stride, size, taps_y, count);
        else
            strip_xy(out + x, out_stride, in + x, in_stride, size, taps_x, taps_y, count);
    }
}

#elif HAVE_NEON
/* All three forms work down a strip 4, 8 or 16 samples wide. Samples are taken less 128, so that
 * they multiply with signed taps; the taps' fixed sum carries that offset to the result. */

typedef struct {
    int16x8_t low, high;
} Sums;

NEON_INLINE int8x16_t load_centred(const uint8_t *at) {
    return vreinterpretq_s8_u8(veorq_u8(vld1q_u8(at), vdupq_n_u8(128)));
}

NEON_INLINE void store_centred(uint8_t *at, int width, int8x16_t samples) {
    store_bytes(at, width, veorq_u8(vreinterpretq_u8_s8(samples), vdupq_n_u8(128)));
}

NEON_INLINE Sums weigh(const int8x16_t *samples, const int8x16_t *taps, int count, int width) {
    Sums sums;
    sums.low = sums.high = vmull_s8(vget_low_s8(samples[0]), vget_low_s8(taps[0]));
    if (width > 8) sums.high = vmull_high_s8(samples[0], taps[0]);
    for (int k = 1; k < count; k++) {
        sums.low = vmlal_s8(sums.low, vget_low_s8(samples[k]), vget_low_s8(taps[k]));
        if (width > 8) sums.high = vmlal_high_s8(sums.high, samples[k], taps[k]);
    }
    return sums;
}

NEON_INLINE void store_sums(uint8_t *at, int width, Sums sums) {
    store_centred(at, width, vqrshrn_high_n_s16(vqrshrn_n_s16(sums.low, 6), sums.high, 6));
}

NEON_INLINE Sums along_row(const uint8_t *in, const int8x16_t *taps, int count, int width) {
    const int8x16_t a = load_centred(in + 1 - count / 2);
    const int8x16_t b = width > 8 ? load_centred(in + 17 - count / 2) : a;
    int8x16_t from[8];
    from[0] = a, from[1] = vextq_s8(a, b, 1), from[2] = vextq_s8(a, b, 2);
    from[3] = vextq_s8(a, b, 3), from[4] = vextq_s8(a, b, 4), from[5] = vextq_s8(a, b, 5);
    from[6] = vextq_s8(a, b, 6), from[7] = vextq_s8(a, b, 7);
    return weigh(from, taps, count, width);
}

NEON_INLINE void strip_x(uint8_t *out, ptrdiff_t out_stride, const uint8_t *in, ptrdiff_t stride,
                         int size, const int8x16_t *taps, int count, int width) {
    for (int y = 0; y < size; y++, in += stride, out += out_stride)
        store_sums(out, width, along_row(in, taps, count, width));
}

NEON_INLINE void strip_y(uint8_t *out, ptrdiff_t out_stride, const uint8_t *in, ptrdiff_t stride,
                         int size, const int8x16_t *taps, int count, int width) {
    int8x16_t rows[8 + 3];
    in -= (count / 2 - 1) * stride;
    for (int k = 0; k < count - 1; k++, in += stride) rows[k] = load_centred(in);
    for (int top = 0; top < size; top += 4) {
        for (int y = 0; y < 4; y++, in += stride, out += out_stride) {
            rows[count - 1 + y] = load_centred(in);
            store_sums(out, width, weigh(rows + y, taps, count, width));
        }
        for (int k = 0; k < count - 1; k++) rows[k] = rows[k + 4];
    }
}

NEON_INLINE int8x8_t down_columns(const int16x8_t *rows, const int8_t *taps, int count, int width) {
    int32x4_t low = vmull_n_s16(vget_low_s16(rows[0]), taps[0]);
    int32x4_t high = width > 4 ? vmull_high_n_s16(rows[0], taps[0]) : low;
    for (int k = 1; k < count; k++) {
        low = vmlal_n_s16(low, vget_low_s16(rows[k]), taps[k]);
        if (width > 4) high = vmlal_high_n_s16(high, rows[k], taps[k]);
    }
    return vqmovn_s16(vqrshrn_high_n_s32(vqrshrn_n_s32(low, 12), high, 12));
}

NEON_INLINE void strip_xy(uint8_t *out, ptrdiff_t out_stride, const uint8_t *in, ptrdiff_t stride,
                          int size, const int8x16_t *taps_x, const int8_t *given_y, int count,
                          int width) {
    int16x8_t left[64 + 7], right[64 + 7];
    int8_t taps_y[8]; /* a copy, which the stores cannot alias */
    memcpy(taps_y, given_y, count);
    in -= (count / 2 - 1) * stride;
    for (int y = 0; y < size + count - 1; y++, in += stride) {
        const Sums sums = along_row(in, taps_x, count, width);
        left[y] = sums.low;
        if (width > 8) right[y] = sums.high;
    }
    for (int y = 0; y < size; y++, out += out_stride) {
        const int8x8_t low = down_columns(left + y, taps_y, count, width);
        const int8x8_t high = width > 8 ? down_columns(right + y, taps_y, count, width) : low;
        store_centred(out, width, vcombine_s8(low, high));
    }
}

NEON_INLINE void strips(uint8_t *out, ptrdiff_t out_stride, const uint8_t *in, ptrdiff_t in_stride,
                        int size, const int8_t *taps_x, const int8_t *taps_y, int count,
                        int width) {
    int8x16_t first[8];
    for (int k = 0; k < count; k++) first[k] = vld1q_dup_s8((taps_x ? taps_x : taps_y) + k);
    for (int x = 0; x < size; x += 16) {
        if (!taps_y)
            strip_x(out + x, out_stride, in + x, in_stride, size, first, count, width);
        else if (!taps_x)
            strip_y(out + x, out_stride, in + x, in_stride, size, first, count, width);
        else
            strip_xy(out + x, out_stride, in + x, in_stride, size, first, taps_y, count, width);
    }
}

NEON_INLINE void interpolate_neon(uint8_t *out, ptrdiff_t out_stride, const uint8_t *in,
                                  ptrdiff_t in_stride, int size, const int8_t *taps_x,
                                  const int8_t *taps_y, int count) {
    if (size == 4)
        strips(out, out_stride, in, in_stride, 4, taps_x, taps_y, count, 4);
    else if (size == 8)
        strips(out, out_stride, in, in_stride, 8, taps_x, taps_y, count, 8);
    else
        strips(out, out_stride, in, in_stride, size, taps_x, taps_y, count, 16);
}
#endif

#define WITH_TAPS(count, form)                                                                     \
    static void interpolate##count##_##form(uint8_t *out, ptrdiff_t out_stride, const uint8_t *in, \
                                            ptrdiff_t in_stride, int size, const int8_t *taps_x,   \
                                            const int8_t *taps_y) {                                \
        interpolate_##form(out, out_stride, in, in_stride, size, taps_x, taps_y, count);           \
    }

WITH_TAPS(8, plain)
WITH_TAPS(4, plain)
#if HAVE_AVX2
AVX2 WITH_TAPS(8, avx2)
AVX2 WITH_TAPS(4, avx2)
#elif HAVE_NEON
WITH_TAPS(8, neon)
WITH_TAPS(4, neon)
#endif

void select_interpolate(Kernels *kernels, int vector) {
    kernels->interpolate8 = PICK(interpolate8);
    kernels->interpolate4 = PICK(interpolate4);
}
