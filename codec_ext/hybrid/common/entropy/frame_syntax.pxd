from libc.stdint cimport int16_t

from codec_ext.hybrid.common.entropy.range_coder cimport Stream
from codec_ext.hybrid.common.layout cimport Canvas


cdef int code_header(Stream *stream, Canvas *canvas, int sb_count) noexcept nogil
cdef void skip_superblocks_from(Canvas *canvas, int first) noexcept nogil
cdef void code_superblock(Stream *stream, Canvas *canvas, int sb, int16_t *levels) noexcept nogil
