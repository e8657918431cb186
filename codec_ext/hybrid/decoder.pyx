"""The hybrid decoder."""

from libc.stdint cimport int16_t, uint8_t

from codec_ext.errors import StreamError

from codec_ext.hybrid.contexts cimport CONTEXTS
from codec_ext.hybrid.dering cimport list_recipes
from codec_ext.hybrid.finish cimport DEBLOCKING_STAGES, FINISH
from codec_ext.hybrid.layout cimport TILE_LEVELS, Canvas
from codec_ext.hybrid.range_coder cimport Reader, chance_of_zero, start_reader
from codec_ext.hybrid.state cimport State
from codec_ext.hybrid.tiles cimport code_header, code_tile, leave_tiles_from


cdef class HybridDecoder(State):
    """Meets `codec_ext.coder.FrameDecoder`."""

    def decode(self, bytes data not None, int mode, bint isolated):
        self.read(data, mode, isolated)
        self.end_frame(0)
        return self.picture()

    def decode_for_training(self, bytes data not None, int mode):
        """Return the picture before deringing, and each plane's grid of (kind, limit)."""
        self.read(data, mode, False)
        self.team.run(FINISH, DEBLOCKING_STAGES, &self.canvas)
        seen = self.export(&self.canvas.work), [list_recipes(&self.canvas, n) for n in range(3)]
        self.end_frame(DEBLOCKING_STAGES)
        return seen

    def chances(self):
        """Return each context's chance of a zero."""
        return [chance_of_zero(self.canvas.contexts + n) / 32768.0 for n in range(CONTEXTS)]

    cdef int read(self, bytes data, int mode, bint isolated) except -1:
        cdef Reader reader = start_reader(self.canvas.contexts, <const uint8_t *>data, len(data))
        cdef bint whole
        self.begin_frame(mode, isolated)
        with nogil:
            whole = read_frame(&reader, &self.canvas)
        if not whole:
            raise StreamError("the frame's bytes do not end where its last tile does")
        return 0


cdef bint read_frame(Reader *reader, Canvas *canvas) noexcept nogil:
    """Return whether the tiles took exactly the bytes that a writer would have spent on them."""
    cdef int16_t[TILE_LEVELS] levels
    cdef int tiles = code_header(reader, canvas, 0), tile
    if tiles > canvas.tiles:
        return False
    for tile in range(tiles):
        code_tile(reader, canvas, tile, levels)
        if reader.taken > reader.size + 4:
            return False
    leave_tiles_from(canvas, tiles)
    return 3 <= reader.taken - reader.size <= 4  # a reader is four bytes ahead, less the last
