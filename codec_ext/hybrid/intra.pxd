from libc.stdint cimport uint8_t

from codec_ext.hybrid.inter cimport Area
from codec_ext.hybrid.layout cimport TILE, Canvas

cdef enum:  # the angles run from down-left through horizontal and vertical to up-right
    PLANAR = 0
    FLAT = 1
    FIRST_ANGLE = 2
    HORIZONTAL = 8
    DIAGONAL = 14
    VERTICAL = 20
    DIRECTIONS = 27

# The samples around a block. Each line starts at the corner and runs twice the block's length.
ctypedef struct Border:
    uint8_t above[2 * TILE + 2]
    uint8_t left[2 * TILE + 2]


cdef void gather_border(Border *border, const Canvas *canvas, Area area) noexcept nogil
cdef void predict_intra(
    const Border *border, int direction, int size, uint8_t *out, int stride
) noexcept nogil
