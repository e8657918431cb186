from libc.stdint cimport int16_t

from codec_ext.cells.bits cimport Bits

cdef enum:
    MAX_GROUP = 1024  # levels in one call
    MAX_LEVEL = 8191

cdef enum:  # places in CODE_NAMES
    RUN_LENGTH
    VARIABLE
    FIXED


cdef struct Code:
    int kind
    int word_bits  # for FIXED


cdef void write_levels(Bits* bits, Code code, const int16_t* levels, int count) noexcept nogil
cdef void read_levels(Bits* bits, Code code, int16_t* levels, int count) noexcept nogil
