from libc.stdint cimport int16_t, uint8_t

from codec_ext.hybrid.inter cimport Area
from codec_ext.hybrid.layout cimport Block, Canvas, View


cdef View predict(
    const Canvas *canvas, const Block *block, Area area, uint8_t *out, int out_stride
) noexcept nogil
cdef void rebuild_block(
    Canvas *canvas, int x, int y, Block *block, const int16_t *levels
) noexcept nogil
