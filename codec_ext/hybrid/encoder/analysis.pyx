"""The first look at a picture: filter its noise, and measure what has changed."""

from codec_ext.hybrid.common.layout cimport FRAME, PATCH, SB_SIZE, View, sample_at, view_at
from codec_ext.hybrid.encoder.noise_filter cimport is_mere_noise
from codec_ext.kernels.table cimport kernels


cdef void analyse_band(Analysis *analysis, int top) noexcept nogil:
    cdef int x, y
    for y in range(top, min(top + SB_SIZE, analysis.canvas.height), 16):
        for x in range(0, analysis.canvas.width, 16):
            analyse_patch(analysis, x, y)


cdef inline View fresh_patch(
    const Analysis *analysis, int plane, int left, int top, uint8_t *padded
) noexcept nogil:
    """Return one plane of a patch of the picture. Past its edge the border repeats, in `padded`."""
    cdef int shift = plane > 0, size = PATCH >> shift, x, y
    cdef int width = analysis.width >> shift, height = analysis.height >> shift
    cdef const uint8_t *samples = analysis.picture + (3 + plane) * shift * width * height
    cdef const uint8_t *line
    left, top = left >> shift, top >> shift
    if left + size <= width and top + size <= height:
        return View(samples + top * width + left, width)
    for y in range(size):
        line = samples + min(top + y, height - 1) * width
        for x in range(size):
            padded[y * size + x] = line[min(left + x, width - 1)]
    return View(padded, size)


cdef inline void analyse_patch(Analysis *analysis, int x, int y) noexcept nogil:
    cdef uint8_t[PATCH * PATCH] padded
    cdef const Canvas *canvas = analysis.canvas
    cdef Patch *patch = patch_at(analysis, x, y)
    cdef int plane, shift, stride, size
    cdef float difference = 0
    cdef uint8_t *held
    cdef View fresh
    for plane in range(3):
        shift, stride, size = plane > 0, canvas.stride[plane], PATCH >> (plane > 0)
        fresh = fresh_patch(analysis, plane, x, y, padded)
        held = sample_at(canvas, &analysis.source, plane, x >> shift, y >> shift)
        if plane == 0:
            difference = kernels.sse(fresh.data, fresh.stride, held, stride, size)
            difference /= size * size
        if is_mere_noise(&analysis.noise, difference):
            kernels.denoise(held, stride, fresh.data, fresh.stride, size, analysis.noise.pull)
        else:
            kernels.copy(held, stride, fresh.data, fresh.stride, size)
    analysis.differences[patch - analysis.patches] = difference
    patch.change = max(difference - analysis.noise.level, 0)
    patch.error = patch_error(analysis, canvas.memory + FRAME, x, y)
    patch.settled = patch.next_settled


cdef float patch_error(const Analysis *analysis, const Planes *planes, int x, int y) noexcept nogil:
    cdef int plane
    cdef float total = 0
    cdef View source, other
    for plane in range(3):
        source = view_at(analysis.canvas, &analysis.source, plane, x, y)
        other = view_at(analysis.canvas, planes, plane, x, y)
        total += (CHROMA_WEIGHT if plane else 1) * kernels.sse(
            source.data, source.stride, other.data, other.stride, PATCH >> (plane > 0)
        )
    return total
