"""The adaptive binary range coder, as three types with one interface.

`code_bit` takes the bit to write and returns the bit that was coded. A Reader ignores the
bit it is given, and a RateEstimate only adds up prices. So the syntax is written once for all
three. Each context is the mean of two estimates that adapt at different rates, as in VVC's CABAC.
"""

from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t

from codec_ext.hybrid.common.layout cimport Context

cdef enum:
    QUICK_RATE = 4
    SLOW_RATE = 8
    MAX_GOLOMB_BITS = 15

ctypedef struct Writer:
    Context *contexts
    uint64_t low
    uint32_t span
    uint8_t *data
    int size  # goes on counting past `capacity`
    int capacity

ctypedef struct Reader:
    Context *contexts
    uint32_t offset
    uint32_t span
    const uint8_t *data
    int taken  # goes on counting past `size`, where all bytes read as zero
    int size

ctypedef struct Price:
    float of[2]  # in bits

ctypedef struct RateEstimate:
    const Price *prices
    float bits

ctypedef fused Stream:
    Writer
    Reader

ctypedef fused Coder:
    Writer
    Reader
    RateEstimate


cdef Writer start_writer(Context *contexts, uint8_t *data, int capacity) noexcept nogil
cdef void carry(Writer *writer) noexcept nogil
cdef int finish_writer(Writer *writer) noexcept nogil
cdef Reader start_reader(Context *contexts, const uint8_t *data, int size) noexcept nogil
cdef void list_prices(Price *prices, const Context *contexts, int count) noexcept nogil


cdef inline uint32_t probability_of_zero(const Context *context) noexcept nogil:
    """Return 1 to 32767, whatever the context holds."""
    return (context.quick + context.slow) >> 2 | 1


cdef inline void adapt(Context *context, int aim) noexcept nogil:
    context.quick += (aim - context.quick) >> QUICK_RATE
    context.slow += (aim - context.slow) >> SLOW_RATE


cdef inline void shift_out(Writer *writer) noexcept nogil:
    if writer.low >> 32:
        carry(writer)
    if writer.size < writer.capacity:
        writer.data[writer.size] = <uint8_t>(writer.low >> 24)
    writer.size += 1
    writer.low = (writer.low & 0xFFFFFF) << 8
    writer.span <<= 8


cdef inline void shift_in(Reader *reader) noexcept nogil:
    reader.offset <<= 8
    if reader.taken < reader.size:
        reader.offset |= reader.data[reader.taken]
    reader.taken += 1
    reader.span <<= 8


cdef inline void renormalise(Stream *stream) noexcept nogil:
    """It comes before each bit, so that the caller's branch on a bit can merge with the coder's."""
    while stream.span < 1 << 24:
        if Stream is Writer:
            shift_out(stream)
        else:
            shift_in(stream)


cdef inline bint code_fixed(Stream *stream, uint32_t probability, bint bit) noexcept nogil:
    """Code a bit with no context, and with masks where a branch would be mispredicted."""
    renormalise(stream)
    cdef uint32_t zeros = (stream.span >> 15) * probability, ones
    if Stream is Writer:
        ones = -<uint32_t>(bit != 0)
        stream.low += zeros & ones
    else:
        ones = -<uint32_t>(stream.offset >= zeros)
        stream.offset -= zeros & ones
    stream.span = zeros + (stream.span - 2 * zeros & ones)
    return ones & 1


cdef inline bint code_bit(Coder *coder, Py_ssize_t context, bint bit) noexcept nogil:
    cdef Context *model
    cdef uint32_t zeros
    if Coder is RateEstimate:
        coder.bits += coder.prices[context].of[bit]
        return bit
    else:
        renormalise(coder)
        model = coder.contexts + context
        zeros = (coder.span >> 15) * probability_of_zero(model)
        if Coder is Reader:
            bit = coder.offset >= zeros
        if not bit:
            coder.span = zeros
            adapt(model, 65535)
            return False
        if Coder is Writer:
            coder.low += zeros
        else:
            coder.offset -= zeros
        coder.span -= zeros
        adapt(model, 0)
        return True


cdef inline int code_tree_of_bits(Coder *coder, int context, int count, int value) noexcept nogil:
    """Code `count` bits from the highest, each in the context of those before it."""
    cdef int node = 1, place
    for place in range(count - 1, -1, -1):
        node = 2 * node + code_bit(coder, context + node, value >> place & 1)
    return node - (1 << count)


cdef inline int code_raw(Coder *coder, int count, int value) noexcept nogil:
    """Code the `count` lowest bits of a value, each as likely 0 as 1."""
    cdef int place, result = 0
    if Coder is RateEstimate:
        coder.bits += count
        return value & ((1 << count) - 1)
    else:
        for place in range(count - 1, -1, -1):
            result |= code_fixed(coder, 1 << 14, value >> place & 1) << place
        return result


cdef inline int code_unary(Coder *coder, int context, int largest, int value) noexcept nogil:
    """Code 0 to `largest`, with a context for each place."""
    cdef int count = 0
    while count < largest and code_bit(coder, context + count, value > count):
        count += 1
    return count


cdef inline int code_golomb(Coder *coder, int value) noexcept nogil:
    """Code a number below 65535 as its length and then its bits."""
    cdef int length = 0
    while length < MAX_GOLOMB_BITS and code_raw(coder, 1, value + 1 >= 2 << length):
        length += 1
    return (1 << length) + code_raw(coder, length, value + 1) - 1
