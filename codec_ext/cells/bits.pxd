"""Bit writer and reader, most significant bit first. Neither ever leaves its buffer."""

from libc.stdint cimport uint8_t, uint32_t, uint64_t

cdef enum:
    SLACK_BYTES = 8  # a buffer is this much longer than `size`, so whole words can be moved


cdef struct Bits:
    uint8_t* data
    Py_ssize_t size  # bytes
    Py_ssize_t position  # bits; it goes on counting past the end
    uint64_t recent  # the writer's latest bits; a copy of the struct is thus a point to go back to


cdef inline bint overran(const Bits* bits) noexcept nogil:
    return bits.position > 8 * bits.size


cdef inline void put_bits(Bits* bits, uint64_t value, int count) noexcept nogil:
    """Append `value`, which is below 2 ** count; count is 1 to 56."""
    cdef uint8_t* target = bits.data + min(bits.position >> 3, bits.size)
    cdef uint64_t recent = bits.recent << count | value
    cdef uint64_t word = recent << (64 - count - (bits.position & 7))
    cdef int n
    bits.recent = recent
    bits.position += count
    for n in range(8):
        target[n] = <uint8_t>(word >> (56 - 8 * n))


cdef inline uint32_t peek_bits(const Bits* bits, int count) noexcept nogil:
    """Return the next 1 to 32 bits and stay in place."""
    cdef const uint8_t* at = bits.data + min(bits.position >> 3, bits.size)
    cdef uint64_t word = (
        <uint64_t>at[0] << 56 | <uint64_t>at[1] << 48 | <uint64_t>at[2] << 40
        | <uint64_t>at[3] << 32 | <uint64_t>at[4] << 24 | <uint64_t>at[5] << 16
        | <uint64_t>at[6] << 8 | <uint64_t>at[7]
    )
    return <uint32_t>(word << (bits.position & 7) >> (64 - count))


cdef inline uint32_t get_bits(Bits* bits, int count) noexcept nogil:
    cdef uint32_t value = peek_bits(bits, count)
    bits.position += count
    return value


cdef inline int exchange_bits(Bits* bits, bint writing, int value, int count) noexcept nogil:
    """Write `value` or read it, so that one function can be the syntax of both ends."""
    if not writing:
        return get_bits(bits, count)
    put_bits(bits, value, count)
    return value
