/* Intra prediction along an angle. */
#include "common.h"

static void angle_plain(uint8_t *out, ptrdiff_t stride, const uint8_t *line, int slope, int size,
                        int turned) {
    const ptrdiff_t across = turned ? stride : 1, down = turned ? 1 : stride;
    for (int y = 0; y < size; y++) {
        const uint8_t *at = line + ((y + 1) * slope >> 5);
        const int part = (y + 1) * slope & 31;
        for (int x = 0; x < size; x++)
            out[y * down + x * across] =
                (uint8_t)(((32 - part) * at[x] + part * at[x + 1] + 16) >> 5);
    }
}

#if HAVE_AVX2
AVX2_INLINE __m256i slide(const uint8_t *line, int shift) {
    const __m256i neighbours = _mm256_setr_epi8(0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6, 7, 7, 8,
                                                0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6, 7, 7, 8);
    const uint8_t *at = line + (shift >> 5);
    const __m256i pairs = _mm256_shuffle_epi8(join(load16(at), load16(at + 8)), neighbours);
    const __m256i weights = _mm256_set1_epi16((int16_t)(32 + 255 * (shift & 31)));
    return _mm256_mulhrs_epi16(_mm256_maddubs_epi16(pairs, weights), _mm256_set1_epi16(1024));
}

/* Eight rows, or all four, of sixteen samples at most: a square in each half of the registers. */
AVX2_INLINE void angle_piece(uint8_t *out, ptrdiff_t stride, const uint8_t *line, int shift,
                             int slope, int size, int turned) {
    __m256i pairs[4];
    for (int n = 0; n < 4; n++, shift += 2 * slope)
        pairs[n] = 2 * n < size
                       ? _mm256_packus_epi16(slide(line, shift), slide(line, shift + slope))
                       : _mm256_setzero_si256();
    if (turned) transpose(pairs);
    for (int n = 0; n < 4 && 2 * n < size; n++, out += 2 * stride) {
        if (size == 4) {
            store4(out, low_half(pairs[n]));
            store4(out + stride, _mm_srli_si128(low_half(pairs[n]), 8));
        } else {
            store_run(out, stride, 8, low_half(pairs[n]));
            if (size > 8)
                store_run(out + (turned ? 8 * stride : 8), stride, 8, high_half(pairs[n]));
        }
    }
}

AVX2 static void angle_avx2(uint8_t *out, ptrdiff_t stride, const uint8_t *line, int slope,
                            int size, int turned) {
    if (size == 4)
        angle_piece(out, stride, line, slope, slope, 4, turned);
    else
        for (int y = 0; y < size; y += 8)
            for (int x = 0; x < size; x += 16)
                angle_piece(out + (turned ? x * stride + y : y * stride + x), stride, line + x,
                            (y + 1) * slope, slope, size > 8 ? 16 : 8, turned);
}

#elif HAVE_NEON
NEON_INLINE uint8x8_t slide(const uint8_t *line, int shift) {
    const uint8_t *at = line + (shift >> 5);
    const uint8x8_t part = vdup_n_u8(shift & 31), rest = vsub_u8(vdup_n_u8(32), part);
    return vrshrn_n_u16(vmlal_u8(vmull_u8(vld1_u8(at), rest), vld1_u8(at + 1), part), 5);
}

/* One square of 4x4 or 8x8. */
NEON_INLINE void angle_piece(uint8_t *out, ptrdiff_t stride, const uint8_t *line, int shift,
                             int slope, int size, int turned) {
    uint8x16_t pairs[4];
    for (int n = 0; n < 4; n++, shift += 2 * slope)
        pairs[n] = 2 * n < size ? vcombine_u8(slide(line, shift), slide(line, shift + slope))
                                : vdupq_n_u8(0);
    if (turned) transpose(pairs);
    for (int n = 0; 2 * n < size; n++, out += 2 * stride) {
        store_bytes(out, size, pairs[n]);
        store_bytes(out + stride, size, vextq_u8(pairs[n], pairs[n], 8));
    }
}

static void angle_neon(uint8_t *out, ptrdiff_t stride, const uint8_t *line, int slope, int size,
                       int turned) {
    if (size == 4)
        angle_piece(out, stride, line, slope, slope, 4, turned);
    else
        for (int y = 0; y < size; y += 8)
            for (int x = 0; x < size; x += 8)
                angle_piece(out + (turned ? x * stride + y : y * stride + x), stride, line + x,
                            (y + 1) * slope, slope, 8, turned);
}
#endif

void select_angle(Kernels *kernels, int vector) { kernels->angle = PICK(angle); }
