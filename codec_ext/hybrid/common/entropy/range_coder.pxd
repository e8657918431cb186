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


cdef inline void adapt(Context *context, bint bit) noexcept nogil:
    cdef int aim = 0 if bit else 65535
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


cdef inline bint write_bit(Writer *writer, uint32_t probability, bint bit) noexcept nogil:
    cdef uint32_t zeros = (writer.span >> 15) * probability
    writer.low += zeros if bit else 0
    writer.span = writer.span - zeros if bit else zeros
    while writer.span < 1 << 24:
        shift_out(writer)
    return bit


cdef inline bint read_bit(Reader *reader, uint32_t probability) noexcept nogil:
    cdef uint32_t zeros = (reader.span >> 15) * probability
    cdef bint bit = reader.offset >= zeros
    reader.offset -= zeros if bit else 0
    reader.span = reader.span - zeros if bit else zeros
    while reader.span < 1 << 24:
        shift_in(reader)
    return bit


cdef inline bint code_bit(Coder *coder, int context, bint bit) noexcept nogil:
    cdef Context *model
    if Coder is RateEstimate:
        coder.bits += coder.prices[context].of[bit]
    else:
        model = coder.contexts + context
        if Coder is Writer:
            write_bit(coder, probability_of_zero(model), bit)
        else:
            bit = read_bit(coder, probability_of_zero(model))
        adapt(model, bit)
    return bit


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
            if Coder is Writer:
                result |= write_bit(coder, 1 << 14, value >> place & 1) << place
            else:
                result |= read_bit(coder, 1 << 14) << place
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
