/* What the kernel files share. */
#ifndef BACKCLOTH_COMMON_H
#define BACKCLOTH_COMMON_H

#include <stdlib.h>
#include <string.h>

#include "kernels.h"

void select_compare(Kernels *kernels, int vector);
void select_samples(Kernels *kernels, int vector);
void select_interpolate(Kernels *kernels, int vector);
void select_angle(Kernels *kernels, int vector);
void select_multiply(Kernels *kernels, int vector);
void select_deblock(Kernels *kernels, int vector);
void select_alf(Kernels *kernels, int vector);
void select_convolve(Kernels *kernels, int vector);
void select_tone(Kernels *kernels, int vector);
void select_denoise(Kernels *kernels, int vector);

static inline int clamp(int value, int low, int high) {
    return value < low ? low : value > high ? high : value;
}

static inline uint8_t to_sample(int value) { return (uint8_t)clamp(value, 0, 255); }

/* Run the statement that follows for each run of a block, with its place in (x, y). A run is
 * sixteen samples in reading order: part of a row, two rows, or all four. */
#define FOR_RUNS(size)                                        \
    for (int y = 0; y < size; y += size < 16 ? 16 / size : 1) \
        for (int x = 0; x < size; x += 16)

/* Compile a statement for each block size, so that its loops have constant bounds. */
#define FOR_SIZE(given, ...)                                  \
    switch (given) {                                          \
        case 4: { const int size = 4; __VA_ARGS__; } break;   \
        case 8: { const int size = 8; __VA_ARGS__; } break;   \
        case 16: { const int size = 16; __VA_ARGS__; } break; \
        case 32: { const int size = 32; __VA_ARGS__; } break; \
        default: { const int size = 64; __VA_ARGS__; }        \
    }

/* A kernel NAME is NAME_plain, which defines it, and the twins NAME_avx2 and NAME_neon. */
#if defined(__x86_64__) || (defined(_M_X64) && !defined(_M_ARM64EC))
#define HAVE_AVX2 1
#define PICK(name) (vector ? name##_avx2 : name##_plain)
#include "avx2.h"
#elif defined(__AARCH64EL__) || defined(_M_ARM64) || defined(_M_ARM64EC)
#define HAVE_NEON 1
#define PICK(name) (vector ? name##_neon : name##_plain)
#include "neon.h"
#else
#define PICK(name) ((void)vector, name##_plain)
#endif

#endif
