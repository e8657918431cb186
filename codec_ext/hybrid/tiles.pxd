from libc.stdint cimport int16_t

from codec_ext.hybrid.layout cimport Canvas
from codec_ext.hybrid.range_coder cimport Reader, Writer

ctypedef fused Stream:
    Writer
    Reader


cdef int code_header(Stream *stream, Canvas *canvas, int tiles) noexcept nogil
cdef void leave_tiles_from(Canvas *canvas, int first) noexcept nogil
cdef void code_tile(Stream *stream, Canvas *canvas, int tile, int16_t *levels) noexcept nogil
