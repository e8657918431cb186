/* Runs every kernel on random and extreme input and prints a digest of its output.
 * Fails if a vector kernel differs from its plain twin. With --time it also times both.
 * With --trace it only calls the vector kernels, for benchmarks.instructions. */
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "codec_ext/kernels/kernels.h"

enum { STRIDE = 112, ROWS = 80, CORNER = 8 * STRIDE + 8, ROUNDS = 300 };

typedef struct {
    uint8_t a[ROWS * STRIDE], b[ROWS * STRIDE], mask[64 * 64], pull[16];
    int16_t values[64 * 64], basis[64 * 64], product[64 * 64];
    int8_t weights[2 * ALF_TAPS], layer[36 * 12 * 4];
    uint32_t sums[4][2];
    int size, pick[4];
    uint64_t result;
} Case;

static uint32_t state;

static int below(int bound) {
    state = state * 1664525u + 1013904223u;
    return (int)((state >> 8) % (uint32_t)bound);
}

/* Rounds take turns: any samples, only black and white, and nearly flat ones. */
static void fill(Case *c, int round) {
    memset(c, 0, sizeof *c);
    state = (uint32_t)round;
    const int spread = 2 + below(12), base = below(256 - spread);
    for (int n = 0; n < 2 * ROWS * STRIDE; n++) {
        const int value = round % 3 == 0 ? below(256)
                        : round % 3 == 1 ? 255 * below(2) : base + below(spread);
        (n % 2 ? c->a : c->b)[n / 2] = (uint8_t)value;
    }
    for (int n = 0; n < 64 * 64; n++) {
        c->values[n] = (int16_t)(round % 3 == 2 && below(40) ? 0 : below(65536) - 32768);
        c->mask[n] = (uint8_t)below(65);
        c->basis[n] = (int16_t)(below(2001) - 1000);
    }
    for (int n = 0; n < 16; n++) c->pull[n] = (uint8_t)below(n + 1);
    for (int n = 0; n < 2 * ALF_TAPS; n++) c->weights[n] = (int8_t)(below(81) - 40);
    for (int n = 0; n < 36 * 12 * 4; n++) c->layer[n] = n & 2 ? c->layer[n - 2] : (int8_t)(below(129) - 64);
    for (int n = 0; n < 4; n++) c->pick[n] = below(1 << 16);
    c->size = 4 << below(5);
}

static const int8_t long_taps[2][8] = {{-1, 4, -11, 40, 40, -11, 4, -1}, {0, 1, -5, 17, 58, -10, 4, -1}};
static const int8_t short_taps[2][8] = {{-4, 36, 36, -4}, {-6, 46, 28, -4}};

#define A c->a + CORNER, STRIDE
#define B c->b + CORNER, STRIDE
#define WIDE (c->size < 8 ? 8 : c->size)
#define NARROW (c->size > 32 ? 32 : c->size)
#define PART(n) (4 + (c->size / 4 - 1 + c->pick[n]) % 16 * 4)
#define TAPS(table) \
    c->pick[0] % 3 == 0 ? NULL : table[c->pick[1] % 2], c->pick[0] % 3 == 1 ? NULL : table[c->pick[2] % 2]
#define FILTERS \
    ((AlfFilter[]){{c->weights, c->pick[0] % 32}, {c->weights + ALF_TAPS, c->pick[1] % 32}})
static const int pair_offsets[36] = {0, 2, 63, 1616, 12, 331, 640, 3232, 44};
#define LAYER                                                           \
    (&(Layer){c->layer, pair_offsets, c->values, 9 + c->pick[3] % 28,   \
              c->pick[0] % 3 == FEATURE ? 4 : 12, c->pick[0] % 3,       \
              (int16_t)(c->pick[1] % 2 ? c->pick[2] / 2 : c->pick[2] % 600)})
#define LIMITS c->size > 8 ? 16 : 8, c->pick[0] % 300, c->pick[1] % 200, c->pick[2] % 200

#define EVERY_KERNEL(X)                                                                          \
    X(sad, c->result = k->sad(A, B, WIDE))                                                       \
    X(sse, c->result = k->sse(A, B, c->size))                                                    \
    X(satd, c->result = k->satd(A, B, WIDE))                                                     \
    X(add_squares, k->add_squares((uint32_t *)c->product, A, B, c->size > 32 ? 96 : 32))         \
    X(flow, k->flow((int32_t *)c->sums, A, B, WIDE > 32 ? 32 : WIDE))                            \
    X(copy, k->copy(A, B, c->size))                                                              \
    X(average, k->average(A, A, B, c->size))                                                     \
    X(blend, k->blend(A, A, B, c->mask, c->size))                                                \
    X(subtract, k->subtract(c->product, A, B, c->size))                                          \
    X(add, k->add(A, c->values, c->size))                                                        \
    X(interpolate8, k->interpolate8(A, B, c->size, TAPS(long_taps)))                             \
    X(interpolate4, k->interpolate4(A, B, c->size, TAPS(short_taps)))                            \
    X(angle, k->angle(A, c->b + CORNER, c->pick[1] % 65 - 32, c->size, c->pick[0] % 2))          \
    X(multiply, k->multiply(c->product, c->values, 64, c->basis, PART(0), PART(1), c->size,      \
                            9 + c->pick[2] % 7))                                                 \
    X(dequantise, c->result = k->dequantise(c->product, c->pick[0] % 2 ? c->basis : c->values,   \
                                            NARROW * NARROW, c->pick[1] >> c->pick[2] % 12))     \
    X(significant_groups, c->result = k->significant_groups(c->values, NARROW, 32 >> c->pick[0] % 4,           \
                                              c->pick[2] / 2))                                   \
    X(deblock_vertical, k->deblock_vertical(A, LIMITS))                                          \
    X(deblock_horizontal, k->deblock_horizontal(A, LIMITS))                                      \
    X(laplacians, k->laplacians(c->sums, A))                                                       \
    X(alf, k->alf(A, B, FILTERS))                                                          \
    X(convolve, k->convolve((uint8_t *)c->product, c->a, LAYER))                                 \
    X(tone, k->tone(c->a, 8 * (c->size + c->pick[0] % 2), (int8_t *)c->values))                  \
    X(denoise, k->denoise(A, B, WIDE, c->pull))

#define DEFINE(name, call) static void run_##name(const Kernels *k, Case *c) { call; }
EVERY_KERNEL(DEFINE)

typedef void (*Run)(const Kernels *, Case *);

static uint32_t digest(Run run, const Kernels *kernels) {
    static Case c;
    uint32_t hash = 2166136261u;
    for (int round = 0; round < ROUNDS; round++) {
        fill(&c, round);
        run(kernels, &c);
        for (size_t n = 0; n < sizeof c; n++) hash = (hash ^ ((uint8_t *)&c)[n]) * 16777619u;
    }
    return hash;
}

static double seconds(Run run, const Kernels *kernels) {
    static Case c;
    const clock_t start = clock();
    for (int round = 0; round < 30; round++) {
        fill(&c, round);
        for (int repeat = 0; repeat < 5000; repeat++) run(kernels, &c);
    }
    return (double)(clock() - start) / CLOCKS_PER_SEC;
}

static int check(const char *name, Run run, int timed) {
    Kernels plain, vector;
    select_kernels(&plain, 0);
    const int has_vector = select_kernels(&vector, 1);
    const uint32_t expected = digest(run, &plain);
    const int differs = has_vector && digest(run, &vector) != expected;
    printf("%-20s %08x%s", name, expected, differs ? "  the vector kernel differs" : "");
    if (timed) printf("  %.1f times as fast", seconds(run, &plain) / seconds(run, &vector));
    printf("\n");
    return differs;
}

/* Name each call as it is made. No vector kernel branches on its samples, so they stay zero. */
static void trace(const char *name, volatile Run run) {
    static Case c;
    Kernels vector;
    select_kernels(&vector, 1);
    for (int log2 = 2; log2 <= 6; log2++)
        for (int form = 0; form < 3; form++) {
            c.size = 1 << log2;
            c.pick[0] = form;
            printf("%s %d\n", name, c.size);
            run(&vector, &c);
        }
}

int main(int count, char **words) {
    const int timed = count > 1 && !strcmp(words[1], "--time");
    int failures = 0;
    if (count > 1 && !strcmp(words[1], "--trace")) {
#define TRACE(name, call) trace(#name, run_##name);
        EVERY_KERNEL(TRACE)
        return 0;
    }
#define CHECK(name, call) failures += check(#name, run_##name, timed);
    EVERY_KERNEL(CHECK)
    return failures != 0;
}
