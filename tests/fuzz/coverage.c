/* Counts the edges that code built with -fsanitize-coverage=trace-pc takes, as AFL does. */
#include <stdint.h>

uint8_t edge_counts[1 << 16];

void __sanitizer_cov_trace_pc(void) {
    static uint16_t before;
    const uint16_t here = (uint16_t)((uintptr_t)__builtin_return_address(0) * 0x9E3779B1u >> 16);
    edge_counts[here ^ before]++;
    before = here >> 1;
}
