from libc.stdint cimport int8_t, int16_t, int32_t, uint8_t, uint32_t, uint64_t


cdef extern from "codec_ext/kernels/kernels.h" nogil:
    enum:
        KERNEL_OVERREAD
        ALF_REACH
        ALF_TAPS
        LAYER_ROWS
        LAYER_STRIDE
        LAYER_PLANE
        FEATURE, GATED, LINEAR

    ctypedef struct Layer:
        const int8_t *weights
        const int *offsets
        const int16_t *start
        int pairs
        int sums
        int kind
        int16_t scale

    ctypedef struct AlfFilter:
        const int8_t *weights
        int limit

    ctypedef uint32_t (*Compare)(
        const uint8_t *, ptrdiff_t, const uint8_t *, ptrdiff_t, int
    ) noexcept nogil
    ctypedef void (*Interpolate)(
        uint8_t *, ptrdiff_t, const uint8_t *, ptrdiff_t, int, const int8_t *, const int8_t *
    ) noexcept nogil
    ctypedef void (*Deblock)(uint8_t *, ptrdiff_t, int, int, int, int) noexcept nogil

    ctypedef struct Kernels:
        Compare sad
        Compare sse
        Compare satd
        void add_squares(
            uint32_t *, const uint8_t *, ptrdiff_t, const uint8_t *, ptrdiff_t, int
        ) noexcept nogil
        void flow(
            int32_t *, const uint8_t *, ptrdiff_t, const uint8_t *, ptrdiff_t, int
        ) noexcept nogil
        void copy(uint8_t *, ptrdiff_t, const uint8_t *, ptrdiff_t, int) noexcept nogil
        void average(
            uint8_t *, ptrdiff_t, const uint8_t *, ptrdiff_t, const uint8_t *, ptrdiff_t, int
        ) noexcept nogil
        void blend(
            uint8_t *, ptrdiff_t, const uint8_t *, ptrdiff_t, const uint8_t *, ptrdiff_t,
            const uint8_t *, int
        ) noexcept nogil
        void subtract(
            int16_t *, const uint8_t *, ptrdiff_t, const uint8_t *, ptrdiff_t, int
        ) noexcept nogil
        void add(uint8_t *, ptrdiff_t, const int16_t *, int) noexcept nogil
        Interpolate interpolate8
        Interpolate interpolate4
        void angle(uint8_t *, ptrdiff_t, const uint8_t *, int, int, bint) noexcept nogil
        void multiply(
            int16_t *, const int16_t *, ptrdiff_t, const int16_t *, int, int, int, int
        ) noexcept nogil
        int dequantise(int16_t *, const int16_t *, int, int) noexcept nogil
        uint64_t significant_groups(const int16_t *, int, int, int) noexcept nogil
        Deblock deblock_vertical
        Deblock deblock_horizontal
        void laplacians(uint32_t[4][2], const uint8_t *, ptrdiff_t) noexcept nogil
        void alf(uint8_t *, ptrdiff_t, const uint8_t *, ptrdiff_t, const AlfFilter *) noexcept nogil
        void convolve(uint8_t *, const uint8_t *, const Layer *) noexcept nogil
        void denoise(
            uint8_t *, ptrdiff_t, const uint8_t *, ptrdiff_t, int, const uint8_t *
        ) noexcept nogil
        void tone(uint8_t *, int, const int8_t *) noexcept nogil

    const int8_t alf_offsets[ALF_TAPS][2]

    int select_kernels(Kernels *, int)


cdef Kernels kernels
