"""The first look at a picture: filter its noise, and measure what has changed."""

from libc.stdint cimport uint32_t
from libc.string cimport memcpy, memset

from codec_ext.hybrid.common.layout cimport FRAME, MAX_STRIDE, PATCH, SB_SIZE, View, view_at
from codec_ext.hybrid.encoder.noise_filter cimport is_mere_noise
from codec_ext.kernels.table cimport kernels


cdef void analyse_band(Analysis *analysis, int top) noexcept nogil:
    cdef int y
    for y in range(top, min(top + SB_SIZE, analysis.canvas.height), 16):
        analyse_patches(analysis, y)


cdef inline void read_lines(
    uint8_t *out, const Analysis *analysis, int plane, int top
) noexcept nogil:
    """Copy one plane of a row of patches from the picture. Past its edge the border repeats."""
    cdef int shift = plane > 0, padded = analysis.canvas.width >> shift, y
    cdef int width = analysis.width >> shift, height = analysis.height >> shift
    cdef const uint8_t *samples = analysis.picture + (3 + plane) * shift * width * height
    cdef ptrdiff_t stride = analysis.canvas.stride[plane]
    for y in range(top >> shift, top + PATCH >> shift):
        memcpy(out, samples + min(y, height - 1) * width, width)
        if padded > width:
            memset(out + width, out[width - 1], padded - width)
        memset(out + padded, 0, stride - padded)
        out += stride


cdef inline void add_squares(
    uint32_t *sums, const uint8_t *lines, View other, int count
) noexcept nogil:
    """Add the squared differences of `count` whole lines, with one sum for every four columns."""
    cdef ptrdiff_t stride = other.stride
    cdef int y
    for y in range(0, count, 4):
        kernels.add_squares(
            sums, lines + y * stride, stride, other.data + y * stride, stride, stride
        )


cdef inline uint32_t sum_of_four(const uint32_t *sums) noexcept nogil:
    return sums[0] + sums[1] + sums[2] + sums[3]


cdef void analyse_patches(Analysis *analysis, int top) noexcept nogil:
    """Take in a row of patches. It goes by whole lines, which memory delivers much the fastest."""
    cdef uint8_t[PATCH * MAX_STRIDE] lines
    cdef uint32_t[3][MAX_STRIDE >> 2] sums  # of the change, and of the error in luma and chroma
    cdef const Canvas *canvas = analysis.canvas
    cdef Patch *patches = patch_at(analysis, 0, top)
    cdef float *differences = analysis.differences + (patches - analysis.patches)
    cdef int across = canvas.width // PATCH, plane, size, n
    cdef View held, shown
    for n in range(3):
        memset(sums[n], 0, canvas.stride[0])
    for plane in range(3):
        held, size = view_at(canvas, &analysis.source, plane, 0, top), PATCH >> (plane > 0)
        read_lines(lines, analysis, plane, top)
        if plane == 0:
            add_squares(sums[0], lines, held, size)
            for n in range(across):
                differences[n] = sum_of_four(sums[0] + 4 * n) / <float>(PATCH * PATCH)
        for n in range(across):
            if is_mere_noise(&analysis.noise, differences[n]):
                kernels.denoise(
                    lines + n * size, held.stride, held.data + n * size, held.stride, size,
                    analysis.noise.pull,
                )
        memcpy(<uint8_t *>held.data, lines, size * held.stride)
        shown = view_at(canvas, canvas.memory + FRAME, plane, 0, top)
        add_squares(sums[1 + (plane > 0)], lines, shown, size)
    for n in range(across):
        patches[n].change = max(differences[n] - analysis.noise.level, 0)
        patches[n].error = sum_of_four(sums[1] + 4 * n)
        patches[n].error += CHROMA_WEIGHT * (sums[2][2 * n] + sums[2][2 * n + 1])
        patches[n].settled = patches[n].next_settled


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
