from libc.stdint cimport uint8_t, uint32_t

from codec_ext.hybrid.common.layout cimport View
from codec_ext.hybrid.encoder.analysis cimport Analysis

cdef enum:
    # A screen stands still and is sharpened bit by bit, and each pass over a block wastes bits.
    # So a block that is worth coding at all is coded this many QP finer than its lambda asks.
    SCREEN_OVERSHOOT = 4
    BUCKETS = 1 << 16
    BUCKET_SLOTS = 16

# Where each 8x8 pattern of the source has lately been, at any position. A stale entry does no
# harm, and is what finds a scroll: it says where the pattern is in the frame memory.
ctypedef struct PatternIndex:
    uint32_t places[BUCKETS][BUCKET_SLOTS]  # y << 16 | x
    uint8_t entered[BUCKETS]  # counts round


cdef bint looks_like_screen(const Analysis *analysis) noexcept nogil
cdef void index_patterns(
    PatternIndex *index, const Analysis *analysis, bint everywhere
) noexcept nogil
cdef int bucket_of(View view) noexcept nogil
