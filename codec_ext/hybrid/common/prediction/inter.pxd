from libc.stdint cimport uint8_t

from codec_ext.hybrid.common.layout cimport Block, Canvas, Planes, Vector, View

cdef enum:
    WINDOW_STRIDE = 96
    WINDOW_BYTES = 72 * 96  # room for a superblock, the filters' reach and the kernels' overread

# A square in the samples of one plane.
ctypedef struct Area:
    int plane
    int x
    int y
    int size


cdef View fetch(
    const Canvas *canvas, const Planes *planes, Area area, int shift_x, int shift_y, int margin,
    uint8_t *window,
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
