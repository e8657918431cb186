from codec_ext.hybrid.common.entropy.range_coder cimport Coder
from codec_ext.hybrid.common.layout cimport Block, Canvas, Motion
from codec_ext.hybrid.common.prediction.neighbours cimport Site


cdef bint code_changed(
    Coder *coder, const Canvas *canvas, const Site *site, bint changed
) noexcept nogil
cdef bint code_split(Coder *coder, const Site *site, bint split) noexcept nogil
cdef bint code_skip(Coder *coder, const Site *site, bint skip) noexcept nogil
cdef void code_prediction(
    Coder *coder, const Canvas *canvas, const Site *site, Block *block
) noexcept nogil
cdef void code_half(
    Coder *coder, const Canvas *canvas, const Site *site, Motion *motion, int half, bint bi
) noexcept nogil
cdef void code_cbp(
    Coder *coder, const Canvas *canvas, const Site *site, Block *block
) noexcept nogil
