/* A tone curve: straight lines between knots that are 16 grey levels apart. */
#include "common.h"

static void tone_plain(uint8_t *samples, int count, const int8_t changes[17]) {
    for (int at = 0; at < count; at++) {
        const int knot = samples[at] >> 4, past = samples[at] & 15;
        const int change = changes[knot] * (16 - past) + changes[knot + 1] * past;
        samples[at] = to_sample(samples[at] + ((change + 16) >> 5));
    }
}

#if HAVE_AVX2
AVX2 static void tone_avx2(uint8_t *samples, int count, const int8_t changes[17]) {
    const __m128i lower = load16(changes), upper = load16(changes + 1), low = _mm_set1_epi8(15);
    for (int at = 0; at < count; at += 16) {
        const __m128i old = count - at > 8 ? load16(samples + at) : load8(samples + at);
        const __m128i knot = _mm_and_si128(_mm_srli_epi16(old, 4), low);
        const __m128i past = _mm_and_si128(old, low), rest = _mm_sub_epi8(_mm_set1_epi8(16), past);
        const __m128i a = _mm_shuffle_epi8(lower, knot), b = _mm_shuffle_epi8(upper, knot);
        const __m256i change =
            _mm256_maddubs_epi16(join(_mm_unpacklo_epi8(rest, past), _mm_unpackhi_epi8(rest, past)),
                                 join(_mm_unpacklo_epi8(a, b), _mm_unpackhi_epi8(a, b)));
        const __m256i sum = _mm256_add_epi16(_mm256_cvtepu8_epi16(old),
                                             _mm256_mulhrs_epi16(change, _mm256_set1_epi16(1024)));
        const __m128i toned = _mm_packus_epi16(low_half(sum), high_half(sum));
        if (count - at > 8)
            store16(samples + at, toned);
        else
            store8(samples + at, toned);
    }
}

#elif HAVE_NEON
static void tone_neon(uint8_t *samples, int count, const int8_t changes[17]) {
    const int8x16_t lower = vld1q_s8(changes), upper = vld1q_s8(changes + 1);
    for (int at = 0; at < count; at += 8) {
        const uint8x8_t old = vld1_u8(samples + at), knot = vshr_n_u8(old, 4);
        const int8x8_t past = vreinterpret_s8_u8(vand_u8(old, vdup_n_u8(15)));
        const int16x8_t change = vmlal_s8(vmull_s8(vqtbl1_s8(upper, knot), past),
                                          vqtbl1_s8(lower, knot), vsub_s8(vdup_n_s8(16), past));
        vst1_u8(samples + at,
                vqmovun_s16(vrsraq_n_s16(vreinterpretq_s16_u16(vmovl_u8(old)), change, 5)));
    }
}
#endif

void select_tone(Kernels *kernels, int vector) { kernels->tone = PICK(tone); }
