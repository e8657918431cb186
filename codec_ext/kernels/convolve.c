/* One layer of the neural loop filter. Sums wrap at 16 bits, which doubles the speed. */
#include "common.h"

static void convolve_plain(int8_t *out, const uint8_t *in, const Layer *layer, int width,
                           int height) {
    for (int y = 0; y < height; y++)
        for (int x = 0; x < width; x++) {
            const int place = y * LAYER_STRIDE + x;
            int16_t sums[16];
            memcpy(sums, layer->start, sizeof sums);
            for (int quad = 0; quad < layer->quads; quad++) {
                const uint8_t *at = in + place * layer->in_bytes + layer->offsets[quad];
                const int8_t *weights = layer->weights + quad * 4 * layer->outputs;
                for (int n = 0; n < 4 * layer->outputs; n++)
                    sums[n / 4] = (int16_t)(sums[n / 4] + at[n % 4] * weights[n]);
            }
            for (int n = 0; n < layer->outputs; n++)
                out[place * layer->outputs + n] = (int8_t)clamp(
                    (sums[n] * layer->scale + (1 << 14)) >> 15, layer->outputs == 8 ? -128 : 0, 127);
        }
}

#if HAVE_AVX2
/* Four places. A vector holds two partial sums for each of eight outputs. */
AVX2_INLINE void convolve_four(int8_t *out, const uint8_t *in, const Layer *layer, int in_bytes,
                               int vectors, __m256i start, __m256i scale) {
    __m256i sums[8];
    for (int n = 0; n < 4 * vectors; n++) sums[n] = _mm256_setzero_si256();
    for (int quad = 0; quad < layer->quads; quad++) {
        const uint8_t *at = in + layer->offsets[quad];
        __m256i weights[2];
        for (int v = 0; v < vectors; v++) weights[v] = load32(layer->weights + 32 * (quad * vectors + v));
        for (int x = 0; x < 4; x++) {
            const __m256i inputs = _mm256_broadcastd_epi32(load4(at + x * in_bytes));
            for (int v = 0; v < vectors; v++)
                sums[x * vectors + v] = _mm256_add_epi16(sums[x * vectors + v],
                                                         _mm256_maddubs_epi16(inputs, weights[v]));
        }
    }
    for (int n = 0; n < 4 * vectors; n += 4, out += 32) {
        const __m256i low = _mm256_add_epi16(_mm256_hadd_epi16(sums[n], sums[n + 1]), start);
        const __m256i high = _mm256_add_epi16(_mm256_hadd_epi16(sums[n + 2], sums[n + 3]), start);
        __m256i bytes =
            _mm256_packs_epi16(_mm256_mulhrs_epi16(low, scale), _mm256_mulhrs_epi16(high, scale));
        if (vectors == 2) bytes = _mm256_max_epi8(bytes, _mm256_setzero_si256());
        store32(out, _mm256_permutevar8x32_epi32(bytes, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7)));
    }
}

AVX2_INLINE void convolve_area(int8_t *out, const uint8_t *in, const Layer *layer, int width,
                               int height, int in_bytes, int vectors) {
    const __m256i start = _mm256_permute4x64_epi64(
        join(load16(layer->start), load16(layer->start + 8 * (vectors - 1))), 0xD8);
    const __m256i scale = _mm256_set1_epi16(layer->scale);
    for (int y = 0; y < height; y++)
        for (int place = y * LAYER_STRIDE; place < y * LAYER_STRIDE + width; place += 4)
            convolve_four(out + place * 8 * vectors, in + place * in_bytes, layer, in_bytes, vectors,
                          start, scale);
}

AVX2 static void convolve_avx2(int8_t *out, const uint8_t *in, const Layer *layer, int width,
                               int height) {
    if (layer->outputs == 8)
        convolve_area(out, in, layer, width, height, 16, 1);
    else if (layer->in_bytes == 4)
        convolve_area(out, in, layer, width, height, 4, 2);
    else
        convolve_area(out, in, layer, width, height, 16, 2);
}

#elif HAVE_NEON
/* Four places. The weights have been widened and sorted by input, so each meets one lane. */
NEON_INLINE void convolve_four(int8_t *out, const uint8_t *in, const Layer *layer,
                               const int16_t *weights, int vectors) {
    int16x8_t sums[4][2];
    for (int x = 0; x < 4; x++)
        for (int v = 0; v < vectors; v++) sums[x][v] = vld1q_s16(layer->start + 8 * v);
    for (int quad = 0; quad < layer->quads; quad++, weights += 32 * vectors)
        for (int x = 0; x < 4; x++) {
            const int16x8_t inputs =
                widen_low(load_bytes(in + layer->offsets[quad] + x * layer->in_bytes, 4));
            for (int v = 0; v < vectors; v++) {
                const int16_t *of = weights + 32 * v;
                sums[x][v] = vmlaq_laneq_s16(sums[x][v], vld1q_s16(of), inputs, 0);
                sums[x][v] = vmlaq_laneq_s16(sums[x][v], vld1q_s16(of + 8), inputs, 1);
                sums[x][v] = vmlaq_laneq_s16(sums[x][v], vld1q_s16(of + 16), inputs, 2);
                sums[x][v] = vmlaq_laneq_s16(sums[x][v], vld1q_s16(of + 24), inputs, 3);
            }
        }
    for (int x = 0; x < 4; x++)
        for (int v = 0; v < vectors; v++, out += 8) {
            const int8x8_t bytes = vqmovn_s16(vqrdmulhq_n_s16(sums[x][v], layer->scale));
            vst1_s8(out, vectors == 2 ? vmax_s8(bytes, vdup_n_s8(0)) : bytes);
        }
}

static void convolve_neon(int8_t *out, const uint8_t *in, const Layer *layer, int width,
                          int height) {
    int16_t weights[MAX_QUADS * 64];
    for (int n = 0; n < layer->quads * 4 * layer->outputs; n += 32) {
        const int8x8x4_t by_input = vld4_s8(layer->weights + n);
        for (int k = 0; k < 4; k++) vst1q_s16(weights + n + 8 * k, vmovl_s8(by_input.val[k]));
    }
    for (int y = 0; y < height; y++)
        for (int place = y * LAYER_STRIDE; place < y * LAYER_STRIDE + width; place += 4)
            if (layer->outputs == 8)
                convolve_four(out + place * 8, in + place * layer->in_bytes, layer, weights, 1);
            else
                convolve_four(out + place * 16, in + place * layer->in_bytes, layer, weights, 2);
}
#endif

void select_convolve(Kernels *kernels, int vector) { kernels->convolve = PICK(convolve); }
