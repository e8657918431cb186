from codec_ext.hybrid.layout cimport Canvas


cdef void learn_band(Canvas *canvas, int top) noexcept nogil
