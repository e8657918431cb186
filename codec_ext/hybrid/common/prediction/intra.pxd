from libc.stdint cimport uint8_t

from codec_ext.hybrid.common.layout cimport SB_SIZE, Canvas
from codec_ext.hybrid.common.prediction.inter cimport Area

cdef enum:  # the angles run from down-left through horizontal and vertical to up-right
    PLANAR = 0
    DC = 1
    FIRST_ANGLE = 2
    HORIZONTAL = 8
    DIAGONAL = 14
    VERTICAL = 20
    DIRECTIONS = 27

# The samples around a block. Each line starts at the corner and runs twice the block's length.
ctypedef struct Border:
    uint8_t above[2 * SB_SIZE + 2]
    uint8_t left[2 * SB_SIZE + 2]


cdef void gather_border(Border *border, const Canvas *canvas, Area area) noexcept nogil
cdef void predict_intra(
    const Border *border, int direction, int size, uint8_t *out, int stride
) noexcept nogil
