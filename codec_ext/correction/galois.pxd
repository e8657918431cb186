from libc.stdint cimport uint8_t


cdef struct Field:
    uint8_t product[256][256]
    uint8_t power[255]  # of the generator, 2
    uint8_t inverse[256]  # 0 for 0


cdef const Field* field() noexcept nogil
