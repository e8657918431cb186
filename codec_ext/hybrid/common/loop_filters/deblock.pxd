from codec_ext.hybrid.common.layout cimport Canvas


cdef void deblock_superblock(Canvas *canvas, int left, int top, bint vertical) noexcept nogil
