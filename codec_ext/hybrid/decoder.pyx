"""The hybrid decoder."""

from libc.stdint cimport int16_t, uint8_t

from codec_ext.errors import StreamError

from codec_ext.hybrid.layout cimport TILE, TILE_LEVELS, Canvas, leave_tile
from codec_ext.hybrid.range_coder cimport Reader, start_reader
from codec_ext.hybrid.state cimport State
from codec_ext.hybrid.tiles cimport code_header, code_tile


cdef class HybridDecoder(State):
    """Meets `codec_ext.coder.FrameDecoder`."""

    def decode(self, bytes data not None, int mode, bint isolated):
        cdef Reader reader = start_reader(self.canvas.contexts, <const uint8_t *>data, len(data))
        cdef bint whole
        self.begin_frame(mode, isolated)
        with nogil:
            whole = read_frame(&reader, &self.canvas)
        if not whole:
            raise StreamError("the frame's bytes do not end where its last tile does")
        self.end_frame()
        return self.picture()


cdef bint read_frame(Reader *reader, Canvas *canvas) noexcept nogil:
    cdef int16_t[TILE_LEVELS] levels
    cdef int total = canvas.tiles_across * canvas.tiles_down, tile
    cdef int tiles = code_header(reader, canvas, 0)
    for tile in range(total):
        if tile < tiles:
            code_tile(reader, canvas, tile, levels)
        else:
            leave_tile(canvas, tile % canvas.tiles_across * TILE, tile // canvas.tiles_across * TILE)
        if reader.taken > reader.size + 4:
            return False
    return tiles <= total and reader.taken >= reader.size + 3
