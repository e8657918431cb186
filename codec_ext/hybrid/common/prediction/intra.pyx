"""Prediction from the samples above and to the left, for what no memory holds."""

from libc.stdint cimport uint16_t
from libc.string cimport memcpy, memset

from codec_ext.hybrid.common.layout cimport is_known, sample_at

# 32 times the tangent of angles that are 7.5 degrees apart.
cdef int[13] SLOPES = [-32, -25, -18, -13, -9, -4, 0, 4, 9, 13, 18, 25, 32]


cdef void gather_border(Border *border, const Canvas *canvas, Area area) noexcept nogil:
    """Read a block's border. What is not known yet repeats the nearest sample that is."""
    cdef int shift = area.plane > 0, size = area.size, stride = canvas.stride[area.plane], at
    cdef int x = area.x << shift, y = area.y << shift, span = size << shift
    cdef const uint8_t *corner = sample_at(canvas, &canvas.work, area.plane, area.x, area.y)
    cdef int across = 0, down = 0
    if is_known(canvas, x, y, x, y - 1):
        across = size * (1 + is_known(canvas, x, y, x + span, y - 1))
        across = min(across, (canvas.width - x) >> shift)
        memcpy(border.above + 1, corner - stride, across)
    if x:
        down = size * (1 + is_known(canvas, x, y, x - 1, y + span))
        down = min(down, (canvas.height - y) >> shift)
        for at in range(down):
            border.left[1 + at] = corner[at * stride - 1]
    border.above[0] = border.left[0] = (
        corner[-stride - 1] if across and down
        else border.above[1] if across else border.left[1] if down else 128
    )
    memset(border.above + 1 + across, border.above[across], 2 * size + 1 - across)
    memset(border.left + 1 + down, border.left[down], 2 * size + 1 - down)
    if size > 8:
        soften(border.above, 2 * size)
        soften(border.left, 2 * size)


cdef inline void soften(uint8_t *line, int count) noexcept nogil:
    cdef uint8_t[2 * SB_SIZE + 2] sharp
    cdef int at
    memcpy(sharp, line, count + 2)
    for at in range(1, count + 1):
        line[at] = (sharp[at - 1] + 2 * sharp[at] + sharp[at + 1] + 2) >> 2


cdef inline void transpose4(uint8_t *out, int stride, const uint8_t *turned) noexcept nogil:
    cdef uint8_t[16] square
    cdef int at
    for at in range(16):
        square[at] = turned[at % 4 * SB_SIZE + at // 4]
    for at in range(4):
        memcpy(out + at * stride, square + 4 * at, 4)


cdef void predict_intra(
    const Border *border, int direction, int size, uint8_t *out, int stride
) noexcept nogil:
    cdef uint8_t[SB_SIZE * SB_SIZE] turned
    cdef int x, y
    if direction == PLANAR:
        predict_planar(border, size, out, stride)
    elif direction == DC:
        predict_dc(border, size, out, stride)
    elif direction >= DIAGONAL:
        predict_angle(border.above, border.left, SLOPES[direction - DIAGONAL], size, out, stride)
    else:
        predict_angle(
            border.left, border.above, SLOPES[DIAGONAL - direction], size, turned, SB_SIZE
        )
        for y in range(0, size, 4):
            for x in range(0, size, 4):
                transpose4(out + y * stride + x, stride, turned + x * SB_SIZE + y)


cdef void predict_dc(const Border *border, int size, uint8_t *out, int stride) noexcept nogil:
    cdef int total = size, at
    for at in range(1, size + 1):
        total += border.above[at] + border.left[at]
    for at in range(size):
        memset(out + at * stride, total // (2 * size), size)


cdef void predict_planar(const Border *border, int size, uint8_t *out, int stride) noexcept nogil:
    cdef uint16_t[SB_SIZE] column_part
    cdef uint16_t right = border.above[size + 1], bottom = border.left[size + 1], left, x
    cdef int shift = 1, y
    while 1 << shift < 2 * size:
        shift += 1
    for x in range(size):
        column_part[x] = size * border.above[1 + x] + (x + 1) * right + size
    for y in range(size):
        left = border.left[1 + y]
        for x in range(size):
            column_part[x] += bottom - border.above[1 + x]
            out[y * stride + x] = <uint16_t>(column_part[x] + (size - 1 - x) * left) >> shift


cdef void predict_angle(
    const uint8_t *main, const uint8_t *side, int slope, int size, uint8_t *out, int stride
) noexcept nogil:
    """Slide the `main` line down the block. A negative slope reaches round into `side`."""
    cdef uint8_t[3 * SB_SIZE + 2] extended
    cdef uint8_t *line = extended + SB_SIZE
    cdef const uint8_t *start
    cdef uint8_t[8] row
    cdef int x, y, left
    cdef uint16_t part
    memcpy(line, main, 2 * size + 2)
    for x in range(1, -(size * slope >> 5)):
        line[-x] = side[min((32 * x - slope // 2) // -slope, 2 * size)]
    for y in range(size):
        start, part = line + 1 + ((y + 1) * slope >> 5), (y + 1) * slope & 31
        for left in range(0, size, 8):  # a constant length, into a local row, is one vector
            for x in range(8):
                row[x] = <uint16_t>(
                    (32 - part) * start[left + x] + part * start[left + x + 1] + 16
                ) >> 5
            if size == 4:
                memcpy(out + y * stride, row, 4)
            else:
                memcpy(out + y * stride + left, row, 8)
