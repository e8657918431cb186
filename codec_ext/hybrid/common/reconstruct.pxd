from libc.stdint cimport int16_t, uint8_t

from codec_ext.hybrid.common.layout cimport Block, Canvas, View
from codec_ext.hybrid.common.prediction.inter cimport Area


cdef View predict(
    const Canvas *canvas, const Block *block, Area area, uint8_t *out, int out_stride
) noexcept nogil
cdef void reconstruct_block(
    Canvas *canvas, int x, int y, Block *block, const int16_t *levels
) noexcept nogil
