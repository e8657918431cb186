/* The deringing filter, and the measure by which its weights are chosen. */
#include "common.h"

const int8_t dering_offsets[DERING_TAPS][2] = {
    {1, 0}, {0, 1}, {1, 1}, {-1, 1}, {2, 0}, {0, 2},
    {2, 1}, {-2, 1}, {1, 2}, {-1, 2}, {3, 0}, {0, 3},
};

static void curvature_plain(uint32_t sums[4], const uint8_t *in, int stride) {
    for (int k = 0; k < 4; k++) {
        const int away = dering_offsets[k][1] * stride + dering_offsets[k][0];
        uint32_t sum = 0;
        for (int y = 0; y < 8; y++)
            for (int x = 0; x < 8; x++) {
                const uint8_t *at = in + y * stride + x;
                sum += abs(((at[away] + at[-away] + 1) >> 1) - *at);
            }
        sums[k] = sum;
    }
}

static void dering_plain(uint8_t *out, int out_stride, const uint8_t *in, int in_stride,
                         const int8_t weights[DERING_TAPS], int limit) {
    for (int y = 0; y < 8; y++, in += in_stride, out += out_stride) {
        int16_t sums[8] = {0};
        for (int k = 0; k < DERING_TAPS; k++) {
            const int away = dering_offsets[k][1] * in_stride + dering_offsets[k][0];
            for (int x = 0; x < 8; x++)
                sums[x] += weights[k] * (clamp(in[x + away] - in[x], -limit, limit) +
                                         clamp(in[x - away] - in[x], -limit, limit));
        }
        for (int x = 0; x < 8; x++) out[x] = to_sample(in[x] + ((sums[x] + 64) >> 7));
    }
}

#if HAVE_AVX2
AVX2_INLINE __m256i load_four_rows(const uint8_t *at, int stride) {
    const __m256i a = _mm256_broadcastq_epi64(load8(at));
    const __m256i b = _mm256_broadcastq_epi64(load8(at + stride));
    const __m256i c = _mm256_broadcastq_epi64(load8(at + 2 * stride));
    const __m256i d = _mm256_broadcastq_epi64(load8(at + 3 * stride));
    return _mm256_blend_epi32(_mm256_blend_epi32(a, b, 0x0C), _mm256_blend_epi32(c, d, 0xC0), 0xF0);
}

AVX2 static void curvature_avx2(uint32_t sums[4], const uint8_t *in, int stride) {
    const uint8_t *lower = in + 4 * stride;
    const __m256i top = load_four_rows(in, stride), bottom = load_four_rows(lower, stride);
    for (int k = 0; k < 4; k++) {
        const int away = dering_offsets[k][1] * stride + dering_offsets[k][0];
        const __m256i a =
            _mm256_avg_epu8(load_four_rows(in + away, stride), load_four_rows(in - away, stride));
        const __m256i b = _mm256_avg_epu8(load_four_rows(lower + away, stride),
                                          load_four_rows(lower - away, stride));
        sums[k] = sum_lanes32(_mm256_add_epi32(_mm256_sad_epu8(a, top), _mm256_sad_epu8(b, bottom)));
    }
}

/* Both neighbours' clipped differences, plus 64 to make the sum unsigned. Clipping the
 * neighbour to [low, high] clips its difference, and bytes that wrap cancel in the sum. */
AVX2_INLINE __m256i clipped_pair(const uint8_t *in, int stride, int k, __m256i low, __m256i high,
                                 __m256i offset) {
    const int away = dering_offsets[k][1] * stride + dering_offsets[k][0];
    const __m256i a = _mm256_min_epu8(_mm256_max_epu8(load_four_rows(in + away, stride), low), high);
    const __m256i b = _mm256_min_epu8(_mm256_max_epu8(load_four_rows(in - away, stride), low), high);
    return _mm256_add_epi8(_mm256_add_epi8(a, b), offset);
}

AVX2 static void dering_avx2(uint8_t *out, int out_stride, const uint8_t *in, int in_stride,
                             const int8_t weights[DERING_TAPS], int limit) {
    const __m256i zero = _mm256_setzero_si256(), reach = _mm256_set1_epi8((char)limit);
    int total = 0;
    for (int k = 0; k < DERING_TAPS; k++) total += weights[k];
    for (int half = 0; half < 2; half++, in += 4 * in_stride, out += 4 * out_stride) {
        const __m256i centre = load_four_rows(in, in_stride);
        const __m256i low = _mm256_subs_epu8(centre, reach), high = _mm256_adds_epu8(centre, reach);
        const __m256i offset =
            _mm256_sub_epi8(_mm256_set1_epi8(64), _mm256_add_epi8(centre, centre));
        __m256i even = _mm256_set1_epi16((int16_t)(-64 * total)), odd = even;
        for (int k = 0; k < DERING_TAPS; k += 2) {
            int16_t both;
            memcpy(&both, weights + k, 2);
            const __m256i pair = _mm256_set1_epi16(both);
            const __m256i a = clipped_pair(in, in_stride, k, low, high, offset);
            const __m256i b = clipped_pair(in, in_stride, k + 1, low, high, offset);
            even = _mm256_add_epi16(even, _mm256_maddubs_epi16(_mm256_unpacklo_epi8(a, b), pair));
            odd = _mm256_add_epi16(odd, _mm256_maddubs_epi16(_mm256_unpackhi_epi8(a, b), pair));
        }
        const __m256i by_128 = _mm256_set1_epi16(256);
        const __m256i rows = _mm256_packus_epi16(
            _mm256_add_epi16(_mm256_unpacklo_epi8(centre, zero), _mm256_mulhrs_epi16(even, by_128)),
            _mm256_add_epi16(_mm256_unpackhi_epi8(centre, zero), _mm256_mulhrs_epi16(odd, by_128)));
        store_run(out, out_stride, 8, low_half(rows));
        store_run(out + 2 * out_stride, out_stride, 8, high_half(rows));
    }
}
#endif

void select_dering(Kernels *kernels, int vector) {
    kernels->curvature = PICK(curvature);
    kernels->dering = PICK(dering);
}
