from codec_ext.hybrid.common.layout cimport Canvas, View


cdef int sum_of(View view, int size) noexcept nogil
cdef void learn_band(Canvas *canvas, int top) noexcept nogil
