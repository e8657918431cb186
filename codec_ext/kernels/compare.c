/* How far apart two blocks are. */
#include "common.h"

static uint32_t sad_plain(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b,
                          ptrdiff_t b_stride, int size) {
    uint32_t sum = 0;
    for (int y = 0; y < size; y++, a += a_stride, b += b_stride)
        for (int x = 0; x < size; x++) sum += abs(a[x] - b[x]);
    return sum;
}

static uint32_t sse_plain(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b,
                          ptrdiff_t b_stride, int size) {
    uint32_t sum = 0;
    for (int y = 0; y < size; y++, a += a_stride, b += b_stride)
        for (int x = 0; x < size; x++) sum += (a[x] - b[x]) * (a[x] - b[x]);
    return sum;
}

static void add_squares_plain(uint32_t *sums, const uint8_t *a, ptrdiff_t a_stride,
                              const uint8_t *b, ptrdiff_t b_stride, int width) {
    for (int x = 0; x < width; x += 4)
        sums[x / 4] += sse_plain(a + x, a_stride, b + x, b_stride, 4);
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

static uint32_t satd_plain(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b,
                           ptrdiff_t b_stride, int size) {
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

static void flow_plain(int32_t sums[6], const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b,
                       ptrdiff_t b_stride, int size) {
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
AVX2 static uint32_t sad_avx2(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b,
                              ptrdiff_t b_stride, int given) {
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

AVX2 static uint32_t sse_avx2(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b,
                              ptrdiff_t b_stride, int given) {
    __m256i sum = _mm256_setzero_si256();
    FOR_SIZE(given, FOR_RUNS(size) {
        const __m256i d = difference(load_run(a + y * a_stride + x, a_stride, size),
                                     load_run(b + y * b_stride + x, b_stride, size));
        sum = _mm256_add_epi32(sum, _mm256_madd_epi16(d, d));
    })
    return sum_lanes32(sum);
}

AVX2 static void add_squares_avx2(uint32_t *sums, const uint8_t *a, ptrdiff_t a_stride,
                                  const uint8_t *b, ptrdiff_t b_stride, int width) {
    for (int x = 0; x < width; x += 32, sums += 8) {
        __m256i sum = load32(sums);
        for (int y = 0; y < 4; y++) {
            const __m256i u = load32(a + y * a_stride + x), v = load32(b + y * b_stride + x);
            const __m256i apart = _mm256_sub_epi8(_mm256_max_epu8(u, v), _mm256_min_epu8(u, v));
            const __m256i even = _mm256_and_si256(apart, _mm256_set1_epi16(255));
            const __m256i odd = _mm256_srli_epi16(apart, 8);
            sum = _mm256_add_epi32(
                sum, _mm256_add_epi32(_mm256_madd_epi16(even, even), _mm256_madd_epi16(odd, odd)));
        }
        store32(sums, sum);
    }
}

AVX2 static void flow_avx2(int32_t sums[6], const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b,
                           ptrdiff_t b_stride, int given) {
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

AVX2 static uint32_t satd_avx2(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b,
                               ptrdiff_t b_stride, int size) {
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

#elif HAVE_NEON
static uint32_t sad_neon(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b, ptrdiff_t b_stride,
                         int given) {
    uint16x8_t sums[2]; /* one would overflow at the largest size */
    sums[0] = sums[1] = vdupq_n_u16(0);
    FOR_SIZE(given, FOR_PIECES(size) {
        const uint8x16_t u = load_bytes(a + y * a_stride + x, size);
        const uint8x16_t v = load_bytes(b + y * b_stride + x, size);
        uint16x8_t *sum = sums + (x >> 4 & 1);
        *sum = size > 8 ? vpadalq_u8(*sum, vabdq_u8(u, v))
                        : vabal_u8(*sum, vget_low_u8(u), vget_low_u8(v));
    })
    return vaddvq_u32(vpadalq_u16(vpaddlq_u16(sums[0]), sums[1]));
}

static uint32_t sse_neon(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b, ptrdiff_t b_stride,
                         int given) {
    uint32x4_t low = vdupq_n_u32(0), high = low;
    FOR_SIZE(given, FOR_PIECES(size) {
        const uint8x16_t d = vabdq_u8(load_bytes(a + y * a_stride + x, size),
                                      load_bytes(b + y * b_stride + x, size));
        low = vpadalq_u16(low, vmull_u8(vget_low_u8(d), vget_low_u8(d)));
        if (size > 8) high = vpadalq_u16(high, vmull_high_u8(d, d));
    })
    return vaddvq_u32(vaddq_u32(low, high));
}

NEON_INLINE int32x4_t add_dot(int32x4_t sum, int16x8_t a, int16x8_t b) {
    return vmlal_high_s16(vmlal_s16(sum, vget_low_s16(a), vget_low_s16(b)), a, b);
}

NEON_INLINE void add_flow(int32x4_t sums[6], int16x8_t across, int16x8_t down, int16x8_t error) {
    sums[0] = add_dot(sums[0], across, across);
    sums[1] = add_dot(sums[1], across, down);
    sums[2] = add_dot(sums[2], down, down);
    sums[3] = add_dot(sums[3], across, error);
    sums[4] = add_dot(sums[4], down, error);
    sums[5] = add_dot(sums[5], error, error);
}

static void add_squares_neon(uint32_t *sums, const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b,
                             ptrdiff_t b_stride, int width) {
    for (int x = 0; x < width; x += 16, sums += 4) {
        uint32x4_t low = vdupq_n_u32(0), high = low;
        for (int y = 0; y < 4; y++) {
            const uint8x16_t apart =
                vabdq_u8(vld1q_u8(a + y * a_stride + x), vld1q_u8(b + y * b_stride + x));
            low = vpadalq_u16(low, vmull_u8(vget_low_u8(apart), vget_low_u8(apart)));
            high = vpadalq_u16(high, vmull_high_u8(apart, apart));
        }
        vst1q_u32(sums, vaddq_u32(vld1q_u32(sums), vpaddq_u32(low, high)));
    }
}

static void flow_neon(int32_t sums[6], const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b,
                      ptrdiff_t b_stride, int given) {
    int32x4_t lanes[6];
    for (int n = 0; n < 6; n++) lanes[n] = vdupq_n_s32(0);
    FOR_SIZE(given, FOR_PIECES(size) {
        const uint8_t *at = a + y * a_stride + x;
        const uint8x16_t left = vld1q_u8(at - 1), right = vld1q_u8(at + 1);
        const uint8x16_t above = vld1q_u8(at - a_stride), below = vld1q_u8(at + a_stride);
        const uint8x16_t u = vld1q_u8(at), v = vld1q_u8(b + y * b_stride + x);
        add_flow(lanes, difference_low(right, left), difference_low(below, above),
                 difference_low(u, v));
        if (size > 8)
            add_flow(lanes, difference_high(right, left), difference_high(below, above),
                     difference_high(u, v));
    })
    for (int n = 0; n < 6; n++) sums[n] = vaddvq_s32(lanes[n]);
}

NEON_INLINE void butterfly(int16x8_t *upper, int16x8_t *lower, int16x8_t a, int16x8_t b) {
    *upper = vaddq_s16(a, b);
    *lower = vsubq_s16(a, b);
}

NEON_INLINE void butterflies(int16x8_t rows[8], int span) {
    for (int y = 0; y < 8; y++)
        if (!(y & span)) butterfly(rows + y, rows + y + span, rows[y], rows[y + span]);
}

/* Half the absolute Hadamard sum of an 8x8 block, as in the AVX2 twin. Along the rows, each
 * butterfly follows a step of a transpose that brings its two inputs into the same lane. */
NEON_INLINE uint16x8_t hadamard(int16x8_t rows[8]) {
    int16x8_t sum = vdupq_n_s16(0);
    butterflies(rows, 1);
    butterflies(rows, 2);
    butterflies(rows, 4);
    for (int y = 0; y < 8; y += 2) {
        int16x8_t *a = rows + y, *b = a + 1;
        butterfly(a, b, vtrn1q_s16(*a, *b), vtrn2q_s16(*a, *b));
        const int32x4x2_t pairs = vtrnq_s32(vreinterpretq_s32_s16(*a), vreinterpretq_s32_s16(*b));
        const int16x8_t even = vreinterpretq_s16_s32(pairs.val[0]);
        const int16x8_t odd = vreinterpretq_s16_s32(pairs.val[1]);
        const int64x2_t sums = vreinterpretq_s64_s16(vabsq_s16(vaddq_s16(even, odd)));
        const int64x2_t gaps = vreinterpretq_s64_s16(vabdq_s16(even, odd));
        sum = vaddq_s16(sum, vmaxq_s16(vreinterpretq_s16_s64(vtrn1q_s64(sums, gaps)),
                                       vreinterpretq_s16_s64(vtrn2q_s64(sums, gaps))));
    }
    return vreinterpretq_u16_s16(sum);
}

static uint32_t satd_neon(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b,
                          ptrdiff_t b_stride, int size) {
    int16x8_t left[8], right[8];
    uint32x4_t sum = vdupq_n_u32(0);
    if (size == 8) {
        for (int y = 0; y < 8; y++)
            left[y] = difference_low(vld1q_u8(a + y * a_stride), vld1q_u8(b + y * b_stride));
        return vaddlvq_u16(hadamard(left)) / 2;
    }
    for (int top = 0; top < size; top += 8, a += 8 * a_stride, b += 8 * b_stride)
        for (int x = 0; x < size; x += 16) {
            for (int y = 0; y < 8; y++) {
                const uint8x16_t u = vld1q_u8(a + y * a_stride + x);
                const uint8x16_t v = vld1q_u8(b + y * b_stride + x);
                left[y] = difference_low(u, v), right[y] = difference_high(u, v);
            }
            sum = vpadalq_u16(vpadalq_u16(sum, hadamard(left)), hadamard(right));
        }
    return vaddvq_u32(sum) / 2;
}
#endif

void select_compare(Kernels *kernels, int vector) {
    kernels->sad = PICK(sad);
    kernels->sse = PICK(sse);
    kernels->satd = PICK(satd);
    kernels->add_squares = PICK(add_squares);
    kernels->flow = PICK(flow);
}
