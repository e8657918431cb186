/* Picks the kernels for this CPU, at run time. */
#include "common.h"

#if HAVE_AVX2 && defined(_MSC_VER)
#include <intrin.h>

static int cpu_has_vectors(void) {
    int basic[4], extended[4];
    __cpuid(basic, 1);
    __cpuidex(extended, 7, 0);
    const int system_saves_registers = (basic[2] >> 27 & 1) && (_xgetbv(0) & 6) == 6;
    return system_saves_registers && (extended[1] >> 5 & 1);
}
#elif HAVE_AVX2
static int cpu_has_vectors(void) { return __builtin_cpu_supports("avx2"); }
#elif HAVE_NEON
static int cpu_has_vectors(void) { return 1; }
#else
static int cpu_has_vectors(void) { return 0; }
#endif

int select_kernels(Kernels *kernels, int want_vector) {
    const int vector = want_vector && cpu_has_vectors();
    select_compare(kernels, vector);
    select_samples(kernels, vector);
    select_interpolate(kernels, vector);
    select_angle(kernels, vector);
    select_multiply(kernels, vector);
    select_deblock(kernels, vector);
    select_alf(kernels, vector);
    select_convolve(kernels, vector);
    select_tone(kernels, vector);
    select_denoise(kernels, vector);
    return vector;
}
