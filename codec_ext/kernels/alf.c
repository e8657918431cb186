/* The adaptive loop filter, and the measure by which its weights are chosen. */
#include "common.h"

static void laplacians_plain(uint32_t sums[4][2], const uint8_t *in, ptrdiff_t stride) {
    for (int k = 0; k < 4; k++) {
        const ptrdiff_t away = alf_offsets[k][1] * stride + alf_offsets[k][0];
        for (int side = 0; side < 2; side++) {
            uint32_t sum = 0;
            for (int y = 0; y < 8; y++)
                for (int x = 0; x < 8; x++) {
                    const uint8_t *at = in + y * stride + 8 * side + x;
                    sum += abs(((at[away] + at[-away] + 1) >> 1) - *at);
                }
            sums[k][side] = sum;
        }
    }
}

static void alf_plain(uint8_t *out, ptrdiff_t out_stride, const uint8_t *in, ptrdiff_t in_stride,
                         const AlfFilter filters[2]) {
    for (int y = 0; y < 8; y++, in += in_stride, out += out_stride)
        for (int side = 0; side < 2; side++) {
            const uint8_t *at = in + 8 * side;
            const int16_t limit = (int16_t)filters[side].limit;
            int16_t sums[8] = {0};
            for (int k = 0; k < ALF_TAPS; k++) {
                const ptrdiff_t away = alf_offsets[k][1] * in_stride + alf_offsets[k][0];
                const int16_t weight = filters[side].weights[k];
                for (int x = 0; x < 8; x++)
                    sums[x] += weight * (clamp(at[x + away] - at[x], -limit, limit) +
                                         clamp(at[x - away] - at[x], -limit, limit));
            }
            for (int x = 0; x < 8; x++)
                out[8 * side + x] = to_sample(at[x] + ((sums[x] + 64) >> 7));
        }
}

#if HAVE_AVX2
AVX2_INLINE __m256i load_two_rows(const uint8_t *at, ptrdiff_t stride) {
    return join(load16(at), load16(at + stride));
}

AVX2 static void laplacians_avx2(uint32_t sums[4][2], const uint8_t *in, ptrdiff_t stride) {
    /* Each register has a row and the one four below it, so that rows serve three times. */
    __m256i rows[3][3], lanes[4];
    for (int k = 0; k < 4; k++) lanes[k] = _mm256_setzero_si256();
    for (int y = -1; y <= 4; y++) {
        for (int x = 0; x < 3; x++) {
            if (y >= 1) rows[0][x] = rows[1][x];
            if (y >= 0) rows[1][x] = rows[2][x];
            rows[2][x] = load_two_rows(in + y * stride + x - 1, 4 * stride);
        }
        for (int k = 0; y >= 1 && k < 4; k++) {
            const int across = alf_offsets[k][0], down = alf_offsets[k][1];
            const __m256i mean =
                _mm256_avg_epu8(rows[1 + down][1 + across], rows[1 - down][1 - across]);
            lanes[k] = _mm256_add_epi32(lanes[k], _mm256_sad_epu8(mean, rows[1][1]));
        }
    }
    const __m256i first = _mm256_hadd_epi32(lanes[0], lanes[1]);
    const __m256i second = _mm256_hadd_epi32(lanes[2], lanes[3]);
    store32(sums, _mm256_add_epi32(_mm256_permute2x128_si256(first, second, 0x20),
                                   _mm256_permute2x128_si256(first, second, 0x31)));
}

/* Both neighbours' clipped differences, plus 64 to make the sum unsigned. Clipping the
 * neighbour to [low, high] clips its difference, and bytes that wrap cancel in the sum. */
AVX2_INLINE __m256i clipped_pair(const uint8_t *in, ptrdiff_t stride, int k, __m256i low,
                                 __m256i high, __m256i offset) {
    const ptrdiff_t away = alf_offsets[k][1] * stride + alf_offsets[k][0];
    const __m256i a = _mm256_min_epu8(_mm256_max_epu8(load_two_rows(in + away, stride), low), high);
    const __m256i b = _mm256_min_epu8(_mm256_max_epu8(load_two_rows(in - away, stride), low), high);
    return _mm256_add_epi8(_mm256_add_epi8(a, b), offset);
}

AVX2 static void alf_avx2(uint8_t *out, ptrdiff_t out_stride, const uint8_t *in,
                          ptrdiff_t in_stride, const AlfFilter filters[2]) {
    const __m256i zero = _mm256_setzero_si256(), bias = _mm256_set1_epi8(64);
    const __m256i reach = _mm256_unpacklo_epi64(_mm256_set1_epi8((char)filters[0].limit),
                                                _mm256_set1_epi8((char)filters[1].limit));
    __m256i weights[2][ALF_TAPS / 2], start[2] = {zero, zero};
    for (int side = 0; side < 2; side++)
        for (int k = 0; k < ALF_TAPS / 2; k++) {
            int16_t both;
            memcpy(&both, filters[side].weights + 2 * k, 2);
            weights[side][k] = _mm256_set1_epi16(both);
            start[side] =
                _mm256_sub_epi16(start[side], _mm256_maddubs_epi16(bias, weights[side][k]));
        }
    for (int y = 0; y < 8; y += 2, in += 2 * in_stride, out += 2 * out_stride) {
        const __m256i centre = load_two_rows(in, in_stride);
        const __m256i low = _mm256_subs_epu8(centre, reach), high = _mm256_adds_epu8(centre, reach);
        const __m256i offset = _mm256_sub_epi8(bias, _mm256_add_epi8(centre, centre));
        __m256i left = start[0], right = start[1];
        for (int k = 0; k < ALF_TAPS / 2; k++) {
            const __m256i a = clipped_pair(in, in_stride, 2 * k, low, high, offset);
            const __m256i b = clipped_pair(in, in_stride, 2 * k + 1, low, high, offset);
            left = _mm256_add_epi16(
                left, _mm256_maddubs_epi16(_mm256_unpacklo_epi8(a, b), weights[0][k]));
            right = _mm256_add_epi16(
                right, _mm256_maddubs_epi16(_mm256_unpackhi_epi8(a, b), weights[1][k]));
        }
        const __m256i by_128 = _mm256_set1_epi16(256);
        const __m256i rows = _mm256_packus_epi16(
            _mm256_add_epi16(_mm256_unpacklo_epi8(centre, zero), _mm256_mulhrs_epi16(left, by_128)),
            _mm256_add_epi16(_mm256_unpackhi_epi8(centre, zero),
                             _mm256_mulhrs_epi16(right, by_128)));
        store16(out, low_half(rows));
        store16(out + out_stride, high_half(rows));
    }
}

#elif HAVE_NEON
static void laplacians_neon(uint32_t sums[4][2], const uint8_t *in, ptrdiff_t stride) {
    uint16x8_t lanes[4];
    for (int k = 0; k < 4; k++) lanes[k] = vdupq_n_u16(0);
    for (int y = 0; y < 8; y++, in += stride)
        for (int k = 0; k < 4; k++) {
            const ptrdiff_t away = alf_offsets[k][1] * stride + alf_offsets[k][0];
            const uint8x16_t mean = vrhaddq_u8(vld1q_u8(in + away), vld1q_u8(in - away));
            lanes[k] = vpadalq_u8(lanes[k], vabdq_u8(mean, vld1q_u8(in)));
        }
    for (int k = 0; k < 4; k += 2)
        vst1q_u32((uint32_t *)(sums + k), vpaddlq_u16(vpaddq_u16(lanes[k], lanes[k + 1])));
}

static void alf_neon(uint8_t *out, ptrdiff_t out_stride, const uint8_t *in, ptrdiff_t in_stride,
                        const AlfFilter filters[2]) {
    const uint8x16_t reach =
        vcombine_u8(vdup_n_u8((uint8_t)filters[0].limit), vdup_n_u8((uint8_t)filters[1].limit));
    int8x16_t weights[ALF_TAPS];
    for (int k = 0; k < ALF_TAPS; k++)
        weights[k] = vcombine_s8(vld1_dup_s8(filters[0].weights + k),
                                 vld1_dup_s8(filters[1].weights + k));
    for (int y = 0; y < 8; y++, in += in_stride, out += out_stride) {
        const uint8x16_t centre = vld1q_u8(in), twice = vaddq_u8(centre, centre);
        const uint8x16_t low = vqsubq_u8(centre, reach), high = vqaddq_u8(centre, reach);
        int16x8_t left = vdupq_n_s16(0), right = left;
        for (int k = 0; k < ALF_TAPS; k++) {
            const ptrdiff_t away = alf_offsets[k][1] * in_stride + alf_offsets[k][0];
            const uint8x16_t a = vminq_u8(vmaxq_u8(vld1q_u8(in + away), low), high);
            const uint8x16_t b = vminq_u8(vmaxq_u8(vld1q_u8(in - away), low), high);
            const int8x16_t pair = vreinterpretq_s8_u8(vsubq_u8(vaddq_u8(a, b), twice));
            left = vmlal_s8(left, vget_low_s8(pair), vget_low_s8(weights[k]));
            right = vmlal_high_s8(right, pair, weights[k]);
        }
        vst1q_u8(out, to_samples(vrsraq_n_s16(widen_low(centre), left, 7),
                                 vrsraq_n_s16(widen_high(centre), right, 7)));
    }
}
#endif

void select_alf(Kernels *kernels, int vector) {
    kernels->laplacians = PICK(laplacians);
    kernels->alf = PICK(alf);
}
