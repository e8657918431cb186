from codec_ext.hybrid.layout cimport Canvas


cdef void dering_tile(Canvas *canvas, int left, int top) noexcept nogil
cdef object list_recipes(const Canvas *canvas, int plane)
