/* One layer of the neural loop filter. Sums wrap at 16 bits, which doubles the speed.
 * A pass works out a few sums at each place, and a vector holds one sum for a row of places. */
#include "common.h"

#define SUMS_IN(kind) (kind == LINEAR ? 6 : 4)
#define PAIRS_FROM(kind) (kind == FEATURE ? 4 : kind == GATED ? 1 : 3)
#define IS_GATE(kind, sum) (kind == GATED && sum >= 2)
/* Of a pass's pair of outputs: the first of its two sums, and whether it has their magnitudes. */
#define FIRST_SUM(kind, pair) (kind == FEATURE ? pair & ~1 : 2 * pair)
#define IS_MAGNITUDE(kind, pair) (kind == FEATURE && pair % 2)

/* Run the statement that follows for each pass, with `start`, `weights` and `out` moving on. */
#define FOR_PASSES(kind)                                                                 \
    const int8_t *weights = layer->weights;                                              \
    for (const int16_t *start = layer->start; start < layer->start + layer->sums;        \
         start += SUMS_IN(kind), weights += 4 * SUMS_IN(kind) * layer->pairs,            \
                       out += PAIRS_FROM(kind) * LAYER_PLANE)

/* Compile a function for each kind of layer. */
#define FOR_KIND(function)                                     \
    if (layer->kind == FEATURE)                                \
        function(out, in, layer, FEATURE);                     \
    else if (layer->kind == GATED)                             \
        function(out, in, layer, GATED);                       \
    else                                                       \
        function(out, in, layer, LINEAR)

static inline int scaled(int value, int factor) { return (value * factor + (1 << 14)) >> 15; }

static inline void layer_plain(uint8_t *out, const uint8_t *in, const Layer *layer, int kind) {
    FOR_PASSES(kind) for (int row = 0; row < LAYER_ROWS * LAYER_STRIDE; row += LAYER_STRIDE) {
        int16_t sums[6][16];
        for (int n = 0; n < SUMS_IN(kind); n++)
            for (int x = 0; x < 16; x++) sums[n][x] = start[n];
        for (int pair = 0; pair < layer->pairs; pair++)
            for (int n = 0; n < SUMS_IN(kind); n++) {
                const uint8_t *at = in + row + layer->offsets[pair] + IS_GATE(kind, n) * LAYER_PLANE;
                const int8_t *by = weights + 4 * (pair * SUMS_IN(kind) + n);
                for (int x = 0; x < 16; x++)
                    sums[n][x] = (int16_t)(sums[n][x] + at[2 * x] * by[0] + at[2 * x + 1] * by[1]);
            }
        for (int n = 0; n < PAIRS_FROM(kind); n++)
            for (int x = 0; x < 32; x++) {
                const int sum = FIRST_SUM(kind, n) + x % 2;
                int value = scaled(sums[sum][x / 2], layer->scale);
                if (kind == GATED) value = scaled(value, clamp(sums[sum + 2][x / 2], 0, OPEN_GATE));
                out[n * LAYER_PLANE + row + x] =
                    to_sample(IS_MAGNITUDE(kind, n) ? abs(value) : value + 128);
            }
    }
}

static void convolve_plain(uint8_t *out, const uint8_t *in, const Layer *layer) {
    FOR_KIND(layer_plain);
}

#if HAVE_AVX2
/* GCC keeps an __m256i that sums 16-bit lanes in two registers, and so runs out of them. */
#if defined(__GNUC__) || defined(__clang__)
typedef uint16_t Sums __attribute__((vector_size(32)));
#define AS(type, value) ((type)(value))
#else
typedef __m256i Sums;
#define AS(type, value) (value)
#endif

AVX2_INLINE __m256i activate(const __m256i *sum, __m256i scale, int kind, int pair) {
    __m256i value = _mm256_mulhrs_epi16(sum[0], scale);
    if (kind == GATED) {
        const __m256i gate = _mm256_max_epi16(sum[2], _mm256_setzero_si256());
        value = _mm256_mulhrs_epi16(value, _mm256_min_epi16(gate, _mm256_set1_epi16(OPEN_GATE)));
    }
    if (IS_MAGNITUDE(kind, pair)) return _mm256_abs_epi16(value);
    return _mm256_adds_epi16(value, _mm256_set1_epi16(128));
}

/* Two rows at a time, so that each weight is loaded half as often. */
AVX2_INLINE void layer_avx2(uint8_t *out, const uint8_t *in, const Layer *layer, int kind) {
    const __m256i scale = _mm256_set1_epi16(layer->scale);
    const __m256i weave = _mm256_broadcastsi128_si256(
        _mm_setr_epi8(0, 8, 1, 9, 2, 10, 3, 11, 4, 12, 5, 13, 6, 14, 7, 15));
    FOR_PASSES(kind) for (int row = 0; row < LAYER_ROWS * LAYER_STRIDE; row += 2 * LAYER_STRIDE) {
        Sums sums[2][6];
        for (int n = 0; n < SUMS_IN(kind); n++)
            sums[0][n] = sums[1][n] = AS(Sums, _mm256_set1_epi16(start[n]));
        for (int pair = 0; pair < layer->pairs; pair++) {
            for (int n = 0; n < SUMS_IN(kind); n++) {
                const uint8_t *at = in + row + layer->offsets[pair] + IS_GATE(kind, n) * LAYER_PLANE;
                const __m256i inputs[2] = {load32(at), load32(at + LAYER_STRIDE)};
                const __m256i by =
                    _mm256_broadcastd_epi32(load4(weights + 4 * (pair * SUMS_IN(kind) + n)));
                for (int y = 0; y < 2; y++)
                    sums[y][n] = AS(Sums, _mm256_add_epi16(
                        AS(__m256i, sums[y][n]), _mm256_maddubs_epi16(inputs[y], by)));
            }
        }
        for (int y = 0; y < 2; y++) {
            __m256i done[6];
            for (int n = 0; n < SUMS_IN(kind); n++) done[n] = AS(__m256i, sums[y][n]);
            for (int n = 0; n < PAIRS_FROM(kind); n++) {
                const __m256i *sum = done + FIRST_SUM(kind, n);
                const __m256i bytes = _mm256_packus_epi16(activate(sum, scale, kind, n),
                                                          activate(sum + 1, scale, kind, n));
                store32(out + n * LAYER_PLANE + row + y * LAYER_STRIDE,
                        _mm256_shuffle_epi8(bytes, weave));
            }
        }
    }
}

AVX2 static void convolve_avx2(uint8_t *out, const uint8_t *in, const Layer *layer) {
    FOR_KIND(layer_avx2);
}

#elif HAVE_NEON
NEON_INLINE int16x8_t activate(const int16x8_t *sum, int16_t scale, int kind, int pair) {
    int16x8_t value = vqrdmulhq_n_s16(sum[0], scale);
    if (kind == GATED)
        value = vqrdmulhq_s16(value,
                              vminq_s16(vmaxq_s16(sum[2], vdupq_n_s16(0)), vdupq_n_s16(OPEN_GATE)));
    return IS_MAGNITUDE(kind, pair) ? vabsq_s16(value) : vqaddq_s16(value, vdupq_n_s16(128));
}

/* Two rows at a time, each in two halves. */
NEON_INLINE void layer_neon(uint8_t *out, const uint8_t *in, const Layer *layer, int kind) {
    FOR_PASSES(kind) for (int row = 0; row < LAYER_ROWS * LAYER_STRIDE; row += 2 * LAYER_STRIDE) {
        int16x8_t sums[4][6];
        for (int part = 0; part < 4; part++)
            for (int n = 0; n < SUMS_IN(kind); n++) sums[part][n] = vdupq_n_s16(start[n]);
        for (int pair = 0; pair < layer->pairs; pair++) {
            int16x8_t by[3];
            for (int n = 0; n < SUMS_IN(kind); n += 2)
                by[n / 2] = vmovl_s8(vld1_s8(weights + 4 * (pair * SUMS_IN(kind) + n)));
            for (int part = 0; part < 4; part++) {
                const uint8_t *at =
                    in + row + layer->offsets[pair] + part / 2 * LAYER_STRIDE + part % 2 * 16;
                for (int n = 0; n < SUMS_IN(kind); n += 2) {
                    const uint16x8_t both =
                        vreinterpretq_u16_u8(vld1q_u8(at + IS_GATE(kind, n) * LAYER_PLANE));
                    const int16x8_t first = vreinterpretq_s16_u16(vandq_u16(both, vdupq_n_u16(255)));
                    const int16x8_t second = vreinterpretq_s16_u16(vshrq_n_u16(both, 8));
                    int16x8_t *sum = sums[part] + n;
                    sum[0] = vmlaq_laneq_s16(sum[0], first, by[n / 2], 0);
                    sum[0] = vmlaq_laneq_s16(sum[0], second, by[n / 2], 1);
                    sum[1] = vmlaq_laneq_s16(sum[1], first, by[n / 2], 4);
                    sum[1] = vmlaq_laneq_s16(sum[1], second, by[n / 2], 5);
                }
            }
        }
        for (int part = 0; part < 4; part++)
            for (int n = 0; n < PAIRS_FROM(kind); n++) {
                uint8x8x2_t bytes;
                for (int k = 0; k < 2; k++)
                    bytes.val[k] = vqmovun_s16(
                        activate(sums[part] + FIRST_SUM(kind, n) + k, layer->scale, kind, n));
                vst2_u8(out + n * LAYER_PLANE + row + part / 2 * LAYER_STRIDE + part % 2 * 16, bytes);
            }
    }
}

static void convolve_neon(uint8_t *out, const uint8_t *in, const Layer *layer) {
    FOR_KIND(layer_neon);
}
#endif

void select_convolve(Kernels *kernels, int vector) { kernels->convolve = PICK(convolve); }
