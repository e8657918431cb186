from codec_ext.hybrid.layout cimport Canvas


cdef void deblock_tile(Canvas *canvas, int left, int top, bint vertical) noexcept nogil
