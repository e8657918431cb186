from libc.stdint cimport uint8_t

from codec_ext.hybrid.common.layout cimport SB_SIZE, Block, Canvas, Planes, Vector, View, sample_at

cdef enum:
    WINDOW_ROWS = 72  # for a superblock and the filters' reach
    WINDOW_STRIDE = 96  # and for the kernels' overread
    WINDOW_BYTES = WINDOW_ROWS * WINDOW_STRIDE

# A square in the samples of one plane.
ctypedef struct Area:
    int plane
    int x
    int y
    int size


cdef void fetch_past_edge(
    const Canvas *canvas, const Planes *planes, int plane, int x, int y, int span, int top,
    int bottom, uint8_t *window,
) noexcept nogil
cdef View predict_from(
    const Canvas *canvas, int memory, Vector vector, Area area, uint8_t *out, int out_stride
) noexcept nogil
cdef void combine(
    uint8_t *out, int out_stride, View first, View second, int wedge, int size
) noexcept nogil
cdef View predict_inter(
    const Canvas *canvas, const Block *block, Area area, uint8_t *out, int out_stride
) noexcept nogil


cdef inline Area area_of(int plane, int x, int y, int log2) noexcept nogil:
    cdef int shift = plane > 0
    return Area(plane, x >> shift, y >> shift, 1 << log2 - shift)


cdef inline (int, int) rows_in_reach(const Canvas *canvas, Area area) noexcept nogil:
    cdef int height = canvas.height >> (area.plane > 0), band = SB_SIZE >> (area.plane > 0)
    if canvas.isolated:
        return area.y & -band, min(height, (area.y & -band) + band)
    return 0, height


cdef inline View fetch(
    const Canvas *canvas, const Planes *planes, Area area, int shift_x, int shift_y, int margin,
    uint8_t *window,
) noexcept nogil:
    """Return a shifted area, with `margin` more samples (at most 4) on every side of it.

    Past the picture, or past the band of an isolated frame, the border is repeated in `window`.
    """
    cdef int width = canvas.width >> (area.plane > 0), top, bottom
    cdef int x = area.x + shift_x - margin, y = area.y + shift_y - margin
    cdef int span = area.size + 2 * margin
    top, bottom = rows_in_reach(canvas, area)
    if x >= 0 and y >= top and x + span <= width and y + span <= bottom:
        return View(
            sample_at(canvas, planes, area.plane, x + margin, y + margin), canvas.stride[area.plane]
        )
    fetch_past_edge(canvas, planes, area.plane, x, y, span, top, bottom, window)
    return View(window + margin * WINDOW_STRIDE + margin, WINDOW_STRIDE)
