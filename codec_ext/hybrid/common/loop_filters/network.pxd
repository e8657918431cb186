from codec_ext.hybrid.common.layout cimport Canvas


cdef void network_superblock(Canvas *canvas, int left, int top) noexcept nogil
cdef list list_units(const Canvas *canvas)
