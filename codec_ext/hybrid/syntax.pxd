from codec_ext.hybrid.layout cimport Block, Canvas
from codec_ext.hybrid.neighbours cimport Site
from codec_ext.hybrid.range_coder cimport Coder


cdef bint code_changed(
    Coder *coder, const Canvas *canvas, const Site *site, bint changed
) noexcept nogil
cdef bint code_split(Coder *coder, const Site *site, bint split) noexcept nogil
cdef bint code_still(Coder *coder, const Site *site, bint still) noexcept nogil
cdef void code_prediction(
    Coder *coder, const Canvas *canvas, const Site *site, Block *block
) noexcept nogil
cdef void code_pattern(Coder *coder, const Site *site, Block *block) noexcept nogil
