"""Prediction from the memories, to a quarter of a luma sample."""

from libc.stdint cimport int8_t
from libc.string cimport memcpy, memset

from codec_ext.hybrid.common.layout cimport (
    CURRENT, FRAME, NO_MEMORY, SB_SIZE, Motion, clamp, sample_at,
)
from codec_ext.hybrid.common.prediction.wedge cimport wedge_mask
from codec_ext.kernels.table cimport kernels

# The DCT-based interpolation filters that HEVC specifies, by quarter and by eighth sample.
cdef int8_t[4][8] LUMA_TAPS = [
    [0, 0, 0, 64, 0, 0, 0, 0],
    [-1, 4, -10, 58, 17, -5, 1, 0],
    [-1, 4, -11, 40, 40, -11, 4, -1],
    [0, 1, -5, 17, 58, -10, 4, -1],
]
cdef int8_t[8][4] CHROMA_TAPS = [
    [0, 64, 0, 0], [-2, 58, 10, -2], [-4, 54, 16, -2], [-6, 46, 28, -4],
    [-4, 36, 36, -4], [-4, 28, 46, -6], [-2, 16, 54, -4], [-2, 10, 58, -2],
]


cdef inline bint overlaps(
    int start, int size, int shift, int margin, int low, int high
) noexcept nogil:
    """Along one axis: does a span meet itself when it is shifted, widened and clamped?"""
    return (
        clamp(start + shift - margin, low, high - 1) < start + size
        and clamp(start + shift + size + margin - 1, low, high - 1) >= start
    )


cdef inline const Planes *current_planes(
    const Canvas *canvas, Area area, int shift_x, int shift_y, int margin
) noexcept nogil:
    """Return what CURRENT reads. A block that would copy from itself gets the frame memory."""
    cdef int width = canvas.width >> (area.plane > 0), top, bottom
    top, bottom = rows_in_reach(canvas, area)
    if overlaps(area.x, area.size, shift_x, margin, 0, width) and (
        overlaps(area.y, area.size, shift_y, margin, top, bottom)
    ):
        return &canvas.memory[FRAME]
    return &canvas.work


cdef void fetch_past_edge(
    const Canvas *canvas, const Planes *planes, int plane, int x, int y, int span, int top,
    int bottom, uint8_t *window,
) noexcept nogil:
    """Copy a square to `window`, in strips of a constant width, which need no call."""
    cdef const uint8_t *lines[WINDOW_ROWS]
    cdef Py_ssize_t width = canvas.width >> (plane > 0), row, at
    cdef Py_ssize_t start = clamp(-x, 0, span), stop = clamp(width - x, 0, span)
    for row in range(span):
        lines[row] = sample_at(canvas, planes, plane, 0, clamp(y + row, top, bottom - 1))
    for at in range(0, start, 16):
        for row in range(span):
            memset(window + row * WINDOW_STRIDE + at, lines[row][0], 16)
    for at in range(start, stop, 16):
        for row in range(span):
            memcpy(window + row * WINDOW_STRIDE + at, lines[row] + x + at, 16)
    for at in range(stop, span, 16):
        for row in range(span):
            memset(window + row * WINDOW_STRIDE + at, lines[row][width - 1], 16)


cdef View predict_from(
    const Canvas *canvas, int memory, Vector vector, Area area, uint8_t *out, int out_stride
) noexcept nogil:
    """Return one memory's prediction: in `out`, or in the memory itself if that needs no work."""
    cdef uint8_t[WINDOW_BYTES] window
    cdef int bits = 3 if area.plane else 2
    cdef int part_x = vector.x & (1 << bits) - 1, part_y = vector.y & (1 << bits) - 1
    cdef int margin = 0 if not (part_x or part_y) else 2 if area.plane else 4
    cdef int shift_x = vector.x >> bits, shift_y = vector.y >> bits
    cdef const Planes *planes = (
        current_planes(canvas, area, shift_x, shift_y, margin) if memory == CURRENT
        else &canvas.memory[memory]
    )
    cdef View source = fetch(canvas, planes, area, shift_x, shift_y, margin, window)
    if margin == 0:
        if source.data != window:
            return source
        kernels.copy(out, out_stride, source.data, source.stride, area.size)
    elif area.plane:
        kernels.interpolate4(
            out, out_stride, source.data, source.stride, area.size,
            CHROMA_TAPS[part_x] if part_x else NULL, CHROMA_TAPS[part_y] if part_y else NULL,
        )
    else:
        kernels.interpolate8(
            out, out_stride, source.data, source.stride, area.size,
            LUMA_TAPS[part_x] if part_x else NULL, LUMA_TAPS[part_y] if part_y else NULL,
        )
    return View(out, out_stride)


cdef void combine(
    uint8_t *out, int out_stride, View first, View second, int wedge, int size
) noexcept nogil:
    """Make one prediction of two. `first` may be `out`."""
    if wedge:
        kernels.blend(
            out, out_stride, first.data, first.stride, second.data, second.stride,
            wedge_mask(wedge, size), size,
        )
    else:
        kernels.average(out, out_stride, first.data, first.stride, second.data, second.stride, size)


cdef View predict_inter(
    const Canvas *canvas, const Block *block, Area area, uint8_t *out, int out_stride
) noexcept nogil:
    """Return a block's prediction, as `predict_from` does."""
    cdef const Motion *motion = &block.motion
    cdef uint8_t[SB_SIZE * SB_SIZE] spare
    cdef View first = predict_from(
        canvas, motion.memory[0], motion.vector[0], area, out, out_stride
    )
    if motion.memory[1] == NO_MEMORY:
        return first
    cdef View second = predict_from(
        canvas, motion.memory[1], motion.vector[1], area, spare, SB_SIZE
    )
    combine(out, out_stride, first, second, block.wedge, area.size)
    return View(out, out_stride)
