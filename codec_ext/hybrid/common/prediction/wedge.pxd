from libc.stdint cimport uint8_t

cdef enum:
    WEDGES = 24  # numbered from 1; a `wedge` of 0 is the plain mean
    WEDGE_WHOLE = 64  # the weight at which only the first prediction shows


cdef const uint8_t *wedge_mask(int wedge, int size) noexcept nogil
