"""Subsample and field-drop mode: the residual is coded at half its samples, or half its lines
too. The prediction keeps them all, so what has not changed stays sharp.

All four work in place. `width` and `height` are the smaller of the two sizes along the axis
that changes.
"""

from libc.stdint cimport int16_t

from codec_ext.hybrid.common.layout cimport SB_SIZE, clamp


cdef inline void thin_columns(int16_t *values, int width, int height) noexcept nogil:
    cdef int at
    for at in range(width * height):
        values[at] = (values[2 * at] + values[2 * at + 1] + (at & 1)) >> 1


cdef inline void thin_rows(int16_t *values, int width, int height) noexcept nogil:
    cdef int x, y
    for y in range(height):
        for x in range(width):
            values[y * width + x] = (
                values[2 * y * width + x] + values[(2 * y + 1) * width + x] + (y & 1)
            ) >> 1


cdef inline void fill_line(int16_t *out, const int16_t *kept, int count, int stride) noexcept nogil:
    """Double a line. Each pair keeps its mean and takes the slope of the pairs beside it."""
    cdef int16_t[SB_SIZE] line
    cdef int at, slope
    for at in range(count + 2):
        line[at] = clamp(kept[clamp(at - 1, 0, count - 1) * stride], -1024, 1024)
    for at in range(count):
        slope = (line[at + 2] - line[at] + 4) >> 3
        out[2 * at * stride] = line[at + 1] - slope
        out[(2 * at + 1) * stride] = line[at + 1] + slope


cdef inline void fill_columns(int16_t *values, int width, int height) noexcept nogil:
    cdef int y
    for y in range(height - 1, -1, -1):
        fill_line(values + 2 * y * width, values + y * width, width, 1)


cdef inline void fill_rows(int16_t *values, int width, int height) noexcept nogil:
    cdef int x
    for x in range(width):
        fill_line(values + x, values + x, height, width)
