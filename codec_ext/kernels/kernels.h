/* The table of sample kernels. Blocks are square, with a `size` of 4, 8, 16, 32 or 64.
 * A kernel may read up to KERNEL_OVERREAD bytes past the end of a row; it never writes there. */
#ifndef BACKCLOTH_KERNELS_H
#define BACKCLOTH_KERNELS_H

#include <stddef.h>
#include <stdint.h>

#define KERNEL_OVERREAD 16
#define ALF_REACH 2
#define ALF_TAPS 10

/* Adds to each sample its neighbours' differences from it, clipped and weighted. */
typedef struct {
    const int8_t *weights; /* ALF_TAPS of them, in 128ths, at most 40 either way */
    int limit;             /* of a difference, at most 31 */
} AlfFilter;

#define LAYER_ROWS 4    /* of 16 places, that one call works on */
#define LAYER_STRIDE 64 /* bytes from one row to the next; each place has two */
#define LAYER_PLANE (18 * LAYER_STRIDE) /* and from one pair of outputs to the next */
#define OPEN_GATE 2048

enum { FEATURE, GATED, LINEAR };

/* A convolution. Its inputs come in pairs of bytes, each at an offset from the output's place.
 * A sum is start + the sum of input * weight, wrapping at 16 bits, and its value is
 * sum * scale / 32768. The outputs, which are clamped to bytes, depend on the kind:
 *   FEATURE  passes of 4 sums: for each two, 128 + their values and then their magnitudes
 *   GATED    passes of 2 sums and 2 gates, whose inputs lie LAYER_PLANE further on:
 *            128 + value * clamp(the gate's sum, 0, OPEN_GATE) / 32768
 *   LINEAR   passes of 6 sums: 128 + their values */
typedef struct {
    const int8_t *weights; /* [pass][pair][sum][a pair's two, twice], at most 64 either way */
    const int *offsets;    /* of each pair, in bytes */
    const int16_t *start;  /* of each sum */
    int pairs;
    int sums;
    int kind;
    int16_t scale; /* not negative */
} Layer;

typedef uint32_t (*Compare)(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b,
                            ptrdiff_t b_stride, int size);
typedef void (*Interpolate)(uint8_t *out, ptrdiff_t out_stride, const uint8_t *in,
                            ptrdiff_t in_stride, int size, const int8_t *taps_x,
                            const int8_t *taps_y);
typedef void (*Deblock)(uint8_t *after, ptrdiff_t stride, int length, int flatness,
                        int limit_before, int limit_after);

typedef struct {
    Compare sad;  /* sum of absolute differences; size >= 8 */
    Compare sse;  /* sum of squared differences */
    Compare satd; /* a quarter of the absolute 8x8 Hadamard coefficients; size >= 8 */

    /* Along four rows, add each 4x4 square's squared differences to its place in `sums`.
     * `width` is a multiple of 32. */
    void (*add_squares)(uint32_t *sums, const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b,
                        ptrdiff_t b_stride, int width);

    /* The sums from which least squares finds the shift between two blocks. With x and y the
     * differences of a's neighbours across and down, and e = a - b: xx, xy, yy, xe, ye, ee.
     * Reads one sample around `a`; 8 <= size <= 32. */
    void (*flow)(int32_t sums[6], const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b,
                 ptrdiff_t b_stride, int size);

    void (*copy)(uint8_t *out, ptrdiff_t out_stride, const uint8_t *in, ptrdiff_t in_stride,
                 int size);
    /* The mean of a and b, with halves rounded to even so that no brightness creeps in. */
    void (*average)(uint8_t *out, ptrdiff_t out_stride, const uint8_t *a, ptrdiff_t a_stride,
                    const uint8_t *b, ptrdiff_t b_stride, int size);
    /* a and b weighted by a mask of size x size, which gives a's share in 64ths. */
    void (*blend)(uint8_t *out, ptrdiff_t out_stride, const uint8_t *a, ptrdiff_t a_stride,
                  const uint8_t *b, ptrdiff_t b_stride, const uint8_t *mask, int size);
    void (*subtract)(int16_t *residual, const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b,
                     ptrdiff_t b_stride, int size);
    void (*add)(uint8_t *out, ptrdiff_t out_stride, const int16_t *residual, int size);

    /* Separable filters whose taps sum to 64. NULL taps leave that direction alone; one of the
     * two is given. The taps start 3 (or 1) samples before `in`. */
    Interpolate interpolate8;
    Interpolate interpolate4;

    /* Row y is `line` from (y + 1) * slope / 32 on, interpolated; if `turned`, column y is.
     * The slope is at most 32 either way. It reads up to 24 bytes past the last that counts. */
    void (*angle)(uint8_t *out, ptrdiff_t stride, const uint8_t *line, int slope, int size,
                  int turned);

    /* out[rows][columns] = a[rows][depth] * b[depth][columns] >> shift, rounded and saturated.
     * All counts are multiples of 4, `columns` is a power of two, and sums fit in 32 bits. */
    void (*multiply)(int16_t *out, const int16_t *a, ptrdiff_t a_stride, const int16_t *b, int rows,
                     int depth, int columns, int shift);
    /* Multiply `count` levels, a multiple of 16, by `step_16ths` / 16, which is under 4096. Halves
     * round away from zero, and magnitudes stop at 32767. Returns how many levels are not zero.
     * No level is -32768. */
    int (*dequantise)(int16_t *out, const int16_t *levels, int count, int step_16ths);
    /* Bit 8 * y + x is set if the 4x4 group (x, y) has a magnitude over `threshold`.
     * Width and height are 4, 8, 16 or 32. */
    uint64_t (*significant_groups)(const int16_t *values, int width, int height, int threshold);

    /* Smooth 8 or 16 samples of a block edge. `after` is the first sample past the edge. */
    Deblock deblock_vertical;
    Deblock deblock_horizontal;

    /* These two take two 8x8 squares side by side. The first sums each one's curvature along
     * its rows, its columns and both diagonals. */
    void (*laplacians)(uint32_t sums[4][2], const uint8_t *in, ptrdiff_t stride);
    void (*alf)(uint8_t *out, ptrdiff_t out_stride, const uint8_t *in, ptrdiff_t in_stride,
                   const AlfFilter filters[2]);

    void (*convolve)(uint8_t *out, const uint8_t *in, const Layer *layer);

    /* Move `fresh` towards `held` by pull[|difference|]; size >= 8.
     * Differences past 15 count as 15, and pull[n] is at most n. */
    void (*denoise)(uint8_t *fresh, ptrdiff_t fresh_stride, const uint8_t *held,
                    ptrdiff_t held_stride, int size, const uint8_t pull[16]);

    /* Add to each sample its change, in half grey levels, on straight lines between those given
     * for 0, 16, ... 256. `count` is a multiple of 8. */
    void (*tone)(uint8_t *samples, int count, const int8_t changes[17]);
} Kernels;

/* Where each weight of `alf` applies, as (x, y); it applies at (-x, -y) too. */
static const int8_t alf_offsets[ALF_TAPS][2] = {
    {1, 0}, {0, 1}, {1, 1}, {-1, 1}, {2, 0}, {0, 2}, {2, 1}, {-2, 1}, {1, 2}, {-1, 2},
};

/* Fill the table. Returns whether it got vector kernels, which needs the wish and the CPU. */
int select_kernels(Kernels *kernels, int want_vector);

#endif
