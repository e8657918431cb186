"""Prediction from the samples above and to the left, for what no memory holds."""

from libc.stdint cimport uint16_t, uint32_t
from libc.stdlib cimport abs
from libc.string cimport memcpy, memset

from codec_ext.hybrid.common.layout cimport is_known, sample_at
from codec_ext.kernels.table cimport kernels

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


cdef void predict_intra(
    const Border *border, int direction, int size, uint8_t *out, int stride
) noexcept nogil:
    if direction == PLANAR:
        predict_planar(border, size, out, stride)
    elif direction == DC:
        predict_dc(border, size, out, stride)
    else:
        predict_angle(border, direction, size, out, stride)


cdef void predict_dc(const Border *border, int size, uint8_t *out, int stride) noexcept nogil:
    cdef int total = size, at
    for at in range(1, size + 1):
        total += border.above[at] + border.left[at]
    for at in range(size):
        memset(out + at * stride, total // (2 * size), size)


cdef void predict_planar(const Border *border, int size, uint8_t *out, int stride) noexcept nogil:
    cdef uint16_t[SB_SIZE] sums, steps, shares  # for each column; the last is of the left sample
    cdef uint16_t right = border.above[size + 1], bottom = border.left[size + 1], left, scale
    cdef Py_ssize_t x, y
    for x in range(size):
        sums[x] = size * border.above[1 + x] + (x + 1) * right + size
        steps[x], shares[x] = bottom - border.above[1 + x], size - 1 - x
    scale = 32768 // size  # to divide by twice the size in 16-bit lanes
    for y in range(size):
        left = border.left[1 + y]
        for x in range(size):
            sums[x] += steps[x]
            out[x] = <uint32_t><uint16_t>(sums[x] + shares[x] * left) * scale >> 16
        out += stride


cdef void predict_angle(
    const Border *border, int direction, int size, uint8_t *out, int stride
) noexcept nogil:
    """Slide one line of the border over the block. A negative slope reaches round the corner."""
    cdef bint turned = direction < DIAGONAL
    cdef const uint8_t *main = <const uint8_t *>border.above
    cdef const uint8_t *side = <const uint8_t *>border.left
    cdef int slope = SLOPES[abs(direction - DIAGONAL)], x
    cdef uint8_t[3 * SB_SIZE + 2 + 24] extended  # with what the kernel reads past its end
    cdef uint8_t *line = extended + SB_SIZE
    if turned:
        main, side = side, main
    memcpy(line, main, sizeof(border.above))
    for x in range(1, -(size * slope >> 5)):
        line[-x] = side[min((32 * x - slope // 2) // -slope, 2 * size)]
    kernels.angle(out, stride, line + 1, slope, size, turned)
