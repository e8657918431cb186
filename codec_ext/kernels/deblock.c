/* The block-edge filter. p[0..3] are the samples before the edge, nearest first, q[0..3] those
 * after it. Where four lines in a row bend little, the step at the edge is spread over two
 * samples a side; where they are also level, over four. */
#include "common.h"

/* How much of the step each sample takes up, in 64ths, nearest first. */
static const int16_t short_ramp[4] = {24, 9, 0, 0};
static const int16_t long_ramp[4] = {27, 19, 11, 4};

static inline void deblock_plain(uint8_t *after, ptrdiff_t across, ptrdiff_t along, int length,
                                 int flatness, int limit_before, int limit_after) {
    const int limit = limit_before > limit_after ? limit_before : limit_after;
    for (int done = 0; done < length; done += 4, after += 4 * along) {
        int p[4][4], q[4][4], bend = 0, slope = 0;
        for (int n = 0; n < 4; n++) {
            for (int k = 0; k < 4; k++) {
                p[k][n] = after[n * along - (k + 1) * across];
                q[k][n] = after[n * along + k * across];
            }
            bend += abs(p[2][n] - 2 * p[1][n] + p[0][n]) + abs(q[2][n] - 2 * q[1][n] + q[0][n]);
            slope += abs(p[3][n] - p[0][n]) + abs(q[3][n] - q[0][n]);
        }
        if (bend >= 2 * flatness) continue;
        const int16_t *ramp = bend + slope < flatness ? long_ramp : short_ramp;
        for (int n = 0; n < 4; n++) {
            const int twice_step = 3 * (q[0][n] - p[0][n]) - (q[1][n] - p[1][n]);
            if (abs(twice_step) >= 8 * limit) continue; /* a true edge of the scene */
            const int before = clamp(twice_step, -limit_before, limit_before);
            const int past = clamp(twice_step, -limit_after, limit_after);
            for (int k = 0; k < 4; k++) {
                after[n * along - (k + 1) * across] =
                    to_sample(p[k][n] + ((before * ramp[k] + 64) >> 7));
                after[n * along + k * across] = to_sample(q[k][n] - ((past * ramp[k] + 64) >> 7));
            }
        }
    }
}

static void deblock_vertical_plain(uint8_t *after, ptrdiff_t stride, int length, int flatness,
                                   int limit_before, int limit_after) {
    deblock_plain(after, 1, stride, length, flatness, limit_before, limit_after);
}

static void deblock_horizontal_plain(uint8_t *after, ptrdiff_t stride, int length, int flatness,
                                     int limit_before, int limit_after) {
    deblock_plain(after, stride, 1, length, flatness, limit_before, limit_after);
}

#if HAVE_AVX2
AVX2_INLINE __m256i distance(__m256i a, __m256i b) {
    return _mm256_abs_epi16(_mm256_sub_epi16(a, b));
}

AVX2_INLINE __m256i bend_of(__m256i a, __m256i b, __m256i c) {
    return distance(_mm256_add_epi16(a, c), _mm256_add_epi16(b, b));
}

AVX2_INLINE __m256i sum_fours(__m256i v) {
    v = _mm256_add_epi16(v, _mm256_shuffle_epi32(v, 0xB1));
    return _mm256_add_epi16(v, _mm256_or_si256(_mm256_slli_epi32(v, 16), _mm256_srli_epi32(v, 16)));
}

AVX2_INLINE __m256i under(__m256i v, int bound) {
    return _mm256_cmpgt_epi16(_mm256_set1_epi16((int16_t)bound), v);
}

AVX2_INLINE __m256i clamp_lanes(__m256i v, int limit) {
    return _mm256_min_epi16(_mm256_max_epi16(v, _mm256_set1_epi16((int16_t)-limit)),
                         _mm256_set1_epi16((int16_t)limit));
}

/* s[0..7] are the samples across the edge, each for all the lines. */
AVX2_INLINE void smooth(__m256i s[8], int flatness, int limit_before, int limit_after) {
    const int limit = limit_before > limit_after ? limit_before : limit_after;
    const __m256i bend =
        sum_fours(_mm256_add_epi16(bend_of(s[1], s[2], s[3]), bend_of(s[4], s[5], s[6])));
    const __m256i slope = sum_fours(_mm256_add_epi16(distance(s[0], s[3]), distance(s[7], s[4])));
    const __m256i level = under(_mm256_add_epi16(bend, slope), flatness);
    __m256i twice_step =
        _mm256_sub_epi16(_mm256_mullo_epi16(_mm256_sub_epi16(s[4], s[3]), _mm256_set1_epi16(3)),
                         _mm256_sub_epi16(s[5], s[2]));
    twice_step = _mm256_and_si256(twice_step,
                                  _mm256_and_si256(under(bend, 2 * flatness),
                                                   under(_mm256_abs_epi16(twice_step), 8 * limit)));
    const __m256i before = clamp_lanes(twice_step, limit_before);
    const __m256i past = clamp_lanes(twice_step, limit_after);
    for (int k = 0; k < 4; k++) {
        const __m256i ramp = _mm256_blendv_epi8(_mm256_set1_epi16(short_ramp[k] * 256),
                                             _mm256_set1_epi16(long_ramp[k] * 256), level);
        s[3 - k] = _mm256_add_epi16(s[3 - k], _mm256_mulhrs_epi16(before, ramp));
        s[4 + k] = _mm256_sub_epi16(s[4 + k], _mm256_mulhrs_epi16(past, ramp));
    }
}

/* Each half of the registers holds one 8x8 square. If `next` is 0, both hold the same. */
AVX2_INLINE void deblock_avx2(uint8_t *corner, ptrdiff_t stride, ptrdiff_t next, int turn,
                              int flatness, int limit_before, int limit_after) {
    __m256i pairs[4], s[8];
    for (int n = 0; n < 4; n++) {
        const uint8_t *at = corner + 2 * n * stride;
        pairs[n] = join(load_run(at, stride, 8), load_run(at + next, stride, 8));
    }
    if (turn) transpose(pairs);
    for (int n = 0; n < 4; n++) {
        s[2 * n] = _mm256_unpacklo_epi8(pairs[n], _mm256_setzero_si256());
        s[2 * n + 1] = _mm256_unpackhi_epi8(pairs[n], _mm256_setzero_si256());
    }
    smooth(s, flatness, limit_before, limit_after);
    for (int n = 0; n < 4; n++) pairs[n] = _mm256_packus_epi16(s[2 * n], s[2 * n + 1]);
    if (turn) transpose(pairs);
    for (int n = 0; n < 4; n++) {
        store_run(corner + 2 * n * stride, stride, 8, low_half(pairs[n]));
        store_run(corner + 2 * n * stride + next, stride, 8, high_half(pairs[n]));
    }
}

AVX2 static void deblock_vertical_avx2(uint8_t *after, ptrdiff_t stride, int length, int flatness,
                                       int limit_before, int limit_after) {
    deblock_avx2(after - 4, stride, (length - 8) * stride, 1, flatness, limit_before, limit_after);
}

AVX2 static void deblock_horizontal_avx2(uint8_t *after, ptrdiff_t stride, int length, int flatness,
                                         int limit_before, int limit_after) {
    deblock_avx2(after - 4 * stride, stride, length - 8, 0, flatness, limit_before, limit_after);
}

#elif HAVE_NEON
NEON_INLINE int16x8_t bend_of(int16x8_t a, int16x8_t b, int16x8_t c) {
    return vabdq_s16(vaddq_s16(a, c), vaddq_s16(b, b));
}

NEON_INLINE int16x8_t sum_fours(int16x8_t v) {
    v = vaddq_s16(v, vrev32q_s16(v));
    return vaddq_s16(v, vrev64q_s16(v));
}

NEON_INLINE uint16x8_t under(int16x8_t v, int bound) {
    return vcltq_s16(v, vdupq_n_s16((int16_t)bound));
}

NEON_INLINE int16x8_t clamp_lanes(int16x8_t v, int limit) {
    return vminq_s16(vmaxq_s16(v, vdupq_n_s16((int16_t)-limit)), vdupq_n_s16((int16_t)limit));
}

/* s[0..7] are the samples across the edge, each for all eight lines. */
NEON_INLINE void smooth(int16x8_t s[8], int flatness, int limit_before, int limit_after) {
    const int limit = limit_before > limit_after ? limit_before : limit_after;
    const int16x8_t bend =
        sum_fours(vaddq_s16(bend_of(s[1], s[2], s[3]), bend_of(s[4], s[5], s[6])));
    const int16x8_t slope = sum_fours(vabaq_s16(vabdq_s16(s[0], s[3]), s[7], s[4]));
    const uint16x8_t level = under(vaddq_s16(bend, slope), flatness);
    int16x8_t twice_step = vmlaq_n_s16(vsubq_s16(s[2], s[5]), vsubq_s16(s[4], s[3]), 3);
    const uint16x8_t wanted =
        vandq_u16(under(bend, 2 * flatness), under(vabsq_s16(twice_step), 8 * limit));
    twice_step = vandq_s16(twice_step, vreinterpretq_s16_u16(wanted));
    const int16x8_t before = clamp_lanes(twice_step, limit_before);
    const int16x8_t past = clamp_lanes(twice_step, limit_after);
    for (int k = 0; k < 4; k++) {
        const int16x8_t ramp = vbslq_s16(level, vdupq_n_s16((int16_t)(long_ramp[k] * 256)),
                                         vdupq_n_s16((int16_t)(short_ramp[k] * 256)));
        s[3 - k] = vaddq_s16(s[3 - k], vqrdmulhq_s16(before, ramp));
        s[4 + k] = vsubq_s16(s[4 + k], vqrdmulhq_s16(past, ramp));
    }
}

NEON_INLINE void deblock_neon(uint8_t *corner, ptrdiff_t stride, int turn, int flatness,
                              int limit_before, int limit_after) {
    uint8x16_t pairs[4];
    int16x8_t s[8];
    for (int n = 0; n < 4; n++)
        pairs[n] =
            vcombine_u8(vld1_u8(corner + 2 * n * stride), vld1_u8(corner + (2 * n + 1) * stride));
    if (turn) transpose(pairs);
    for (int n = 0; n < 4; n++) s[2 * n] = widen_low(pairs[n]), s[2 * n + 1] = widen_high(pairs[n]);
    smooth(s, flatness, limit_before, limit_after);
    for (int n = 0; n < 4; n++) pairs[n] = to_samples(s[2 * n], s[2 * n + 1]);
    if (turn) transpose(pairs);
    for (int n = 0; n < 4; n++) {
        vst1_u8(corner + 2 * n * stride, vget_low_u8(pairs[n]));
        vst1_u8(corner + (2 * n + 1) * stride, vget_high_u8(pairs[n]));
    }
}

static void deblock_vertical_neon(uint8_t *after, ptrdiff_t stride, int length, int flatness,
                                  int limit_before, int limit_after) {
    for (int y = 0; y < length; y += 8)
        deblock_neon(after + y * stride - 4, stride, 1, flatness, limit_before, limit_after);
}

static void deblock_horizontal_neon(uint8_t *after, ptrdiff_t stride, int length, int flatness,
                                    int limit_before, int limit_after) {
    for (int x = 0; x < length; x += 8)
        deblock_neon(after - 4 * stride + x, stride, 0, flatness, limit_before, limit_after);
}
#endif

void select_deblock(Kernels *kernels, int vector) {
    kernels->deblock_vertical = PICK(deblock_vertical);
    kernels->deblock_horizontal = PICK(deblock_horizontal);
}
