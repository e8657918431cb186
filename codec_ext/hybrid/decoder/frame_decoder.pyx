"""The hybrid decoder."""

from libc.stdint cimport int16_t, uint8_t

from codec_ext.errors import StreamError

from codec_ext.hybrid.common.entropy.contexts cimport CONTEXTS
from codec_ext.hybrid.common.entropy.favour_map cimport code_favour_map
from codec_ext.hybrid.common.entropy.frame_syntax cimport (
    code_header, code_superblock, skip_superblocks_from,
)
from codec_ext.hybrid.common.entropy.range_coder cimport (
    Reader, probability_of_zero, renormalise, start_reader,
)
from codec_ext.hybrid.common.layout cimport SB_LEVELS, Canvas
from codec_ext.hybrid.common.loop_filters.alf cimport list_classes
from codec_ext.hybrid.common.loop_filters.network cimport list_units
from codec_ext.hybrid.common.loop_filters.stages cimport ALF_STAGES, DEBLOCKING_STAGES, FINISH
from codec_ext.hybrid.common.prediction.exposure cimport code_tone_curves
from codec_ext.hybrid.common.state cimport State


cdef class HybridDecoder(State):
    """Meets `codec_ext.coder.FrameDecoder`."""

    def decode(self, bytes data not None, int mode, bint isolated):
        self.read(data, mode, isolated)
        self.end_frame(0)
        return self.picture()

    def decode_for_network(self, bytes data not None, int mode):
        """For training: return what `network.list_units` does."""
        self.read(data, mode, False)
        self.pool.run(FINISH, ALF_STAGES, &self.canvas)
        units = list_units(&self.canvas)
        self.end_frame(ALF_STAGES)
        return units

    def decode_for_alf(self, bytes data not None, int mode):
        """For training: return the picture before the ALF, and each plane's (class, limit) grid."""
        self.read(data, mode, False)
        self.pool.run(FINISH, DEBLOCKING_STAGES, &self.canvas)
        seen = self.export(&self.canvas.work), [list_classes(&self.canvas, n) for n in range(3)]
        self.end_frame(DEBLOCKING_STAGES)
        return seen

    def length_of(self, bytes data not None, int mode, bint isolated):
        """For fuzzing: return the length at which these bytes would be a frame."""
        cdef Reader reader = start_reader(self.canvas.contexts, <const uint8_t *>data, len(data))
        self.read_preamble(&reader, mode, isolated)
        read_frame(&reader, &self.canvas)
        return reader.taken - 3

    def probabilities(self):
        """Return each context's probability of a zero."""
        return [probability_of_zero(self.canvas.contexts + n) / 32768.0 for n in range(CONTEXTS)]

    cdef int read_preamble(self, Reader *reader, int mode, bint isolated) except -1:
        code_favour_map(reader, &self.favour_map)
        code_tone_curves(reader, &self.curves)
        if self.curves.is_sent:
            self.relight_memories()
        return self.begin_frame(mode, isolated)

    cdef int read(self, bytes data, int mode, bint isolated) except -1:
        cdef Reader reader = start_reader(self.canvas.contexts, <const uint8_t *>data, len(data))
        cdef bint whole
        self.read_preamble(&reader, mode, isolated)
        with nogil:
            whole = read_frame(&reader, &self.canvas)
        if not whole:
            raise StreamError("the frame's bytes do not end where its last sb does")
        return 0


cdef bint read_frame(Reader *reader, Canvas *canvas) noexcept nogil:
    """Return whether the superblocks took exactly the bytes that a writer would have spent."""
    cdef int16_t[SB_LEVELS] levels
    cdef int sb_count = code_header(reader, canvas, 0), sb
    if sb_count > canvas.sb_count:
        return False
    for sb in range(sb_count):
        code_superblock(reader, canvas, sb, levels)
        if reader.taken > reader.size + 4:
            return False
    skip_superblocks_from(canvas, sb_count)
    renormalise(reader)
    return 3 <= reader.taken - reader.size <= 4  # a reader is four bytes ahead, less the last
