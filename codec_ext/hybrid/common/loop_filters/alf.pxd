from codec_ext.hybrid.common.layout cimport Canvas


cdef void alf_superblock(Canvas *canvas, int left, int top) noexcept nogil
cdef object list_classes(const Canvas *canvas, int plane)
