/* How far apart two blocks are. */
#include "common.h"

static uint32_t sad_plain(const uint8_t *a, int a_stride, const uint8_t *b, int b_stride,
                          int size) {
    uint32_t sum = 0;
    for (int y = 0; y < size; y++, a += a_stride, b += b_stride)
        for (int x = 0; x < size; x++) sum += abs(a[x] - b[x]);
    return sum;
}

static uint32_t sse_plain(const uint8_t *a, int a_stride, const uint8_t *b, int b_stride,
                          int size) {
    uint32_t sum = 0;
    for (int y = 0; y < size; y++, a += a_stride, b += b_stride)
        for (int x = 0; x < size; x++) sum += (a[x] - b[x]) * (a[x] - b[x]);
    return sum;
}

static void hadamard_columns(int16_t block[8][8]) {
    for (int span = 1; span < 8; span *= 2)
        for (int y = 0; y < 8; y++) {
            if (y & span) continue;
            for (int x = 0; x < 8; x++) {
                const int16_t upper = block[y][x], lower = block[y + span][x];
                block[y][x] = upper + lower;
                block[y + span][x] = upper - lower;
            }
        }
}

static uint32_t satd_plain(const uint8_t *a, int a_stride, const uint8_t *b, int b_stride,
                           int size) {
    uint32_t sum = 0;
    for (int top = 0; top < size; top += 8, a += 8 * a_stride, b += 8 * b_stride)
        for (int left = 0; left < size; left += 8) {
            int16_t block[8][8], turned[8][8];
            for (int y = 0; y < 8; y++)
                for (int x = 0; x < 8; x++)
                    block[y][x] = a[y * a_stride + left + x] - b[y * b_stride + left + x];
            hadamard_columns(block);
            for (int y = 0; y < 8; y++)
                for (int x = 0; x < 8; x++) turned[y][x] = block[x][y];
            hadamard_columns(turned);
            for (int y = 0; y < 8; y++)
                for (int x = 0; x < 8; x++) sum += abs(turned[y][x]);
        }
    return sum / 4;
}

static void flow_plain(int32_t sums[6], const uint8_t *a, int a_stride, const uint8_t *b,
                       int b_stride, int size) {
    int32_t xx = 0, xy = 0, yy = 0, xe = 0, ye = 0, ee = 0;
    for (int y = 0; y < size; y++, a += a_stride, b += b_stride)
        for (int x = 0; x < size; x++) {
            const int16_t across = a[x + 1] - a[x - 1], down = a[x + a_stride] - a[x - a_stride];
            const int16_t error = a[x] - b[x];
            xx += across * across, xy += across * down, yy += down * down;
            xe += across * error, ye += down * error, ee += error * error;
        }
    sums[0] = xx, sums[1] = xy, sums[2] = yy, sums[3] = xe, sums[4] = ye, sums[5] = ee;
}

#if HAVE_AVX2
AVX2 static uint32_t sad_avx2(const uint8_t *a, int a_stride, const uint8_t *b, int b_stride,
                              int given) {
    __m256i sum = _mm256_setzero_si256();
    FOR_SIZE(given, for (int y = 0; y < size; y += size == 8 ? 4 : size == 16 ? 2 : 1)
                        for (int x = 0; x < size; x += 32) {
        const uint8_t *p = a + y * a_stride + x, *q = b + y * b_stride + x;
        const int down = size == 8 ? 2 : 1;
        const __m256i u = size >= 32 ? load32(p)
            : join(load_run(p, a_stride, size), load_run(p + down * a_stride, a_stride, size));
        const __m256i v = size >= 32 ? load32(q)
            : join(load_run(q, b_stride, size), load_run(q + down * b_stride, b_stride, size));
        sum = _mm256_add_epi32(sum, _mm256_sad_epu8(u, v));
    })
    return sum_lanes32(sum);
}

AVX2_INLINE __m256i difference(__m128i a, __m128i b) {
    return _mm256_sub_epi16(_mm256_cvtepu8_epi16(a), _mm256_cvtepu8_epi16(b));
}

AVX2 static uint32_t sse_avx2(const uint8_t *a, int a_stride, const uint8_t *b, int b_stride,
                              int given) {
    __m256i sum = _mm256_setzero_si256();
    FOR_SIZE(given, FOR_RUNS(size) {
        const __m256i d = difference(load_run(a + y * a_stride + x, a_stride, size),
                                     load_run(b + y * b_stride + x, b_stride, size));
        sum = _mm256_add_epi32(sum, _mm256_madd_epi16(d, d));
    })
    return sum_lanes32(sum);
}

AVX2 static void flow_avx2(int32_t sums[6], const uint8_t *a, int a_stride, const uint8_t *b,
                           int b_stride, int given) {
    __m256i xx = _mm256_setzero_si256(), xy = xx, yy = xx, xe = xx, ye = xx, ee = xx;
    FOR_SIZE(given, FOR_RUNS(size) {
        const uint8_t *at = a + y * a_stride + x;
        const __m256i across =
            difference(load_run(at + 1, a_stride, size), load_run(at - 1, a_stride, size));
        const __m256i down = difference(load_run(at + a_stride, a_stride, size),
                                        load_run(at - a_stride, a_stride, size));
        const __m256i error = difference(load_run(at, a_stride, size),
                                         load_run(b + y * b_stride + x, b_stride, size));
        xx = _mm256_add_epi32(xx, _mm256_madd_epi16(across, across));
        xy = _mm256_add_epi32(xy, _mm256_madd_epi16(across, down));
        yy = _mm256_add_epi32(yy, _mm256_madd_epi16(down, down));
        xe = _mm256_add_epi32(xe, _mm256_madd_epi16(across, error));
        ye = _mm256_add_epi32(ye, _mm256_madd_epi16(down, error));
        ee = _mm256_add_epi32(ee, _mm256_madd_epi16(error, error));
    })
    const __m256i four = _mm256_hadd_epi32(_mm256_hadd_epi32(xx, xy), _mm256_hadd_epi32(yy, xe));
    const __m256i two = _mm256_hadd_epi32(_mm256_hadd_epi32(ye, ee), _mm256_setzero_si256());
    store16(sums, _mm_add_epi32(low_half(four), high_half(four)));
    store8(sums + 4, _mm_add_epi32(low_half(two), high_half(two)));
}

AVX2_INLINE void butterflies(__m256i *rows, int count, int span) {
    for (int y = 0; y < count; y++) {
        if (y & span) continue;
        const __m256i upper = rows[y], lower = rows[y + span];
        rows[y] = _mm256_add_epi16(upper, lower);
        rows[y + span] = _mm256_sub_epi16(upper, lower);
    }
}

/* Half the absolute Hadamard sum of two 8x8 blocks, one in each half of the rows.
 * The last butterfly is not needed: |a + b| + |a - b| = 2 max(|a|, |b|). */
AVX2_INLINE __m256i hadamard_pair(__m256i rows[8]) {
    __m256i turned[8], sum = _mm256_setzero_si256();
    butterflies(rows, 8, 1);
    butterflies(rows, 8, 2);
    butterflies(rows, 8, 4);
    for (int y = 0; y < 8; y += 2) {
        turned[y] = _mm256_unpacklo_epi16(rows[y], rows[y + 1]);
        turned[y + 1] = _mm256_unpackhi_epi16(rows[y], rows[y + 1]);
    }
    butterflies(turned, 8, 1);
    for (int y = 0; y < 4; y++) {
        const int from = (y & 1) + (y & 2) * 2;
        rows[2 * y] = _mm256_unpacklo_epi32(turned[from], turned[from + 2]);
        rows[2 * y + 1] = _mm256_unpackhi_epi32(turned[from], turned[from + 2]);
    }
    butterflies(rows, 8, 1);
    for (int y = 0; y < 4; y++) {
        const __m256i low = _mm256_abs_epi16(_mm256_unpacklo_epi64(rows[y], rows[y + 4]));
        const __m256i high = _mm256_abs_epi16(_mm256_unpackhi_epi64(rows[y], rows[y + 4]));
        sum = _mm256_add_epi16(sum, _mm256_max_epi16(low, high));
    }
    return _mm256_madd_epi16(sum, _mm256_set1_epi16(1));
}

AVX2 static uint32_t satd_avx2(const uint8_t *a, int a_stride, const uint8_t *b, int b_stride,
                               int size) {
    __m256i rows[8], sum = _mm256_setzero_si256();
    if (size == 8) {
        for (int y = 0; y < 8; y++)
            rows[y] = difference(load8(a + y * a_stride), load8(b + y * b_stride));
        return sum_lanes32(hadamard_pair(rows)) / 2;
    }
    for (int top = 0; top < size; top += 8, a += 8 * a_stride, b += 8 * b_stride)
        for (int x = 0; x < size; x += 16) {
            for (int y = 0; y < 8; y++)
                rows[y] = difference(load16(a + y * a_stride + x), load16(b + y * b_stride + x));
            sum = _mm256_add_epi32(sum, hadamard_pair(rows));
        }
    return sum_lanes32(sum) / 2;
}
#endif

void select_compare(Kernels *kernels, int vector) {
    kernels->sad = PICK(sad);
    kernels->sse = PICK(sse);
    kernels->satd = PICK(satd);
    kernels->flow = PICK(flow);
}
