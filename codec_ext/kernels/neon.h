/* Loads and stores for the NEON kernels. Included by common.h.
 * The kernels keep to the intrinsics of ARMv8.0, which every 64-bit ARM has, and use no operators
 * or initialisers on vectors, which MSVC lacks. */
#include <arm_neon.h>

#if defined(__GNUC__) || defined(__clang__)
#define NEON_INLINE static inline __attribute__((always_inline))
#else
#define NEON_INLINE static __forceinline
#endif

/* The first `count` bytes of a vector, which are 4, 8 or 16. The others load as zero. */
NEON_INLINE uint8x16_t load_bytes(const uint8_t *at, int count) {
    uint32_t four;
    if (count >= 16) return vld1q_u8(at);
    if (count == 8) return vcombine_u8(vld1_u8(at), vdup_n_u8(0));
    memcpy(&four, at, 4);
    return vreinterpretq_u8_u32(vsetq_lane_u32(four, vdupq_n_u32(0), 0));
}

NEON_INLINE void store_bytes(uint8_t *at, int count, uint8x16_t bytes) {
    const uint32_t four = vgetq_lane_u32(vreinterpretq_u32_u8(bytes), 0);
    if (count >= 16)
        vst1q_u8(at, bytes);
    else if (count == 8)
        vst1_u8(at, vget_low_u8(bytes));
    else
        memcpy(at, &four, 4);
}

/* Run the statement that follows for each piece of a row that fits a vector, at (x, y). */
#define FOR_PIECES(size)           \
    for (int y = 0; y < size; y++) \
        for (int x = 0; x < size; x += 16)

NEON_INLINE int16x8_t difference_low(uint8x16_t a, uint8x16_t b) {
    return vreinterpretq_s16_u16(vsubl_u8(vget_low_u8(a), vget_low_u8(b)));
}

NEON_INLINE int16x8_t difference_high(uint8x16_t a, uint8x16_t b) {
    return vreinterpretq_s16_u16(vsubl_high_u8(a, b));
}

NEON_INLINE int16x8_t widen_low(uint8x16_t bytes) {
    return vreinterpretq_s16_u16(vmovl_u8(vget_low_u8(bytes)));
}

NEON_INLINE int16x8_t widen_high(uint8x16_t bytes) {
    return vreinterpretq_s16_u16(vmovl_high_u8(bytes));
}

NEON_INLINE uint8x16_t to_samples(int16x8_t low, int16x8_t high) {
    return vqmovun_high_s16(vqmovun_s16(low), high);
}

/* Transposes 8x8 bytes that are held as two rows in each register. */
NEON_INLINE void transpose(uint8x16_t pairs[4]) {
    for (int round = 0; round < 3; round++) {
        const uint8x16_t a = pairs[0], b = pairs[1], c = pairs[2], d = pairs[3];
        pairs[0] = vzip1q_u8(a, c);
        pairs[1] = vzip2q_u8(a, c);
        pairs[2] = vzip1q_u8(b, d);
        pairs[3] = vzip2q_u8(b, d);
    }
}
