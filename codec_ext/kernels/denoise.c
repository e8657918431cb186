/* The recursive noise filter: small changes from the last picture are partly taken back. */
#include "common.h"

static void denoise_plain(uint8_t *fresh, ptrdiff_t fresh_stride, const uint8_t *held,
                          ptrdiff_t held_stride, int size, const uint8_t pull[16]) {
    for (int y = 0; y < size; y++, held += held_stride, fresh += fresh_stride)
        for (int x = 0; x < size; x++) {
            const int change = fresh[x] - held[x], back = pull[clamp(abs(change), 0, 15)];
            fresh[x] = (uint8_t)(change > 0 ? fresh[x] - back : fresh[x] + back);
        }
}

#if HAVE_AVX2
AVX2 static void denoise_avx2(uint8_t *fresh, ptrdiff_t fresh_stride, const uint8_t *held,
                              ptrdiff_t held_stride, int given, const uint8_t pull[16]) {
    const __m128i table = load16(pull), most = _mm_set1_epi8(15);
    FOR_SIZE(given, FOR_RUNS(size) {
        uint8_t *at = fresh + y * fresh_stride + x;
        const __m128i now = load_run(at, fresh_stride, size);
        const __m128i old = load_run(held + y * held_stride + x, held_stride, size);
        const __m128i down = _mm_shuffle_epi8(table, _mm_min_epu8(_mm_subs_epu8(now, old), most));
        const __m128i up = _mm_shuffle_epi8(table, _mm_min_epu8(_mm_subs_epu8(old, now), most));
        store_run(at, fresh_stride, size, _mm_add_epi8(_mm_sub_epi8(now, down), up));
    })
}

#elif HAVE_NEON
static void denoise_neon(uint8_t *fresh, ptrdiff_t fresh_stride, const uint8_t *held,
                         ptrdiff_t held_stride, int given, const uint8_t pull[16]) {
    const uint8x16_t table = vld1q_u8(pull), most = vdupq_n_u8(15);
    FOR_SIZE(given, FOR_PIECES(size) {
        uint8_t *at = fresh + y * fresh_stride + x;
        const uint8x16_t now = load_bytes(at, size);
        const uint8x16_t old = load_bytes(held + y * held_stride + x, size);
        const uint8x16_t back = vqtbl1q_u8(table, vminq_u8(vabdq_u8(now, old), most));
        store_bytes(at, size, vminq_u8(vmaxq_u8(old, vqsubq_u8(now, back)), vqaddq_u8(now, back)));
    })
}
#endif

void select_denoise(Kernels *kernels, int vector) { kernels->denoise = PICK(denoise); }
