"""The rarely run parts of the range coder. range_coder.pxd has the rest."""

from libc.math cimport log2

cdef float[512] BITS  # the price of an event by its probability in 512ths
for _index in range(512):
    BITS[_index] = -log2((_index + 0.5) / 512)


cdef Writer start_writer(Context *contexts, uint8_t *data, int capacity) noexcept nogil:
    return Writer(contexts, low=0, span=0xFFFFFFFFU, data=data, size=0, capacity=capacity)


cdef void carry(Writer *writer) noexcept nogil:
    cdef int at
    for at in range(min(writer.size, writer.capacity) - 1, -1, -1):
        writer.data[at] += 1
        if writer.data[at]:
            break


cdef int finish_writer(Writer *writer) noexcept nogil:
    """End on the shortest number in the range; return the size, which may be over capacity."""
    renormalise(writer)
    cdef uint64_t rounded = (writer.low + 0xFFFFFFFFU) >> 32 << 32
    if rounded < writer.low + writer.span:
        if rounded:
            carry(writer)
    else:
        writer.low = (writer.low + 0xFFFFFF) >> 24 << 24
        shift_out(writer)
    return writer.size


cdef Reader start_reader(Context *contexts, const uint8_t *data, int size) noexcept nogil:
    cdef Reader reader = Reader(contexts, offset=0, span=0, data=data, taken=0, size=size)
    for _ in range(4):
        shift_in(&reader)
    reader.span = 0xFFFFFFFFU
    return reader


cdef void list_prices(Price *prices, const Context *contexts, int count) noexcept nogil:
    cdef int index, probability
    for index in range(count):
        probability = probability_of_zero(contexts + index) >> 6
        prices[index].of[0] = BITS[probability]
        prices[index].of[1] = BITS[511 - probability]
