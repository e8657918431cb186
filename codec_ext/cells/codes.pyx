"""Three codes for a group of quantiser levels. Each writer stands beside its reader.

The loops work on a local copy of the `Bits`, which the compiler can keep in registers.
"""

from libc.stdint cimport int16_t, uint8_t, uint16_t, uint64_t
from libc.string cimport memset

from codec_ext.cells.bits cimport SLACK_BYTES, Bits, get_bits, peek_bits, put_bits
from codec_ext.cells.plane cimport magnitude

from codec_ext.cells import huffman

CODE_NAMES = ("run_length", "variable", "fixed")

cdef enum:  # as in `huffman`
    KIND_BITS = 3
    KINDS = 8
    SIZE_CLASSES = 13
    END = 143
    MAX_LENGTH = 13

cdef uint16_t LENGTHS[END + 1][KINDS]
cdef uint16_t WORDS[END + 1][KINDS]
cdef uint8_t SYMBOLS[KINDS][1 << MAX_LENGTH]  # by the next MAX_LENGTH bits
cdef uint8_t BIT_LENGTHS[2 * MAX_LEVEL + 2]


cdef load_tables():
    cdef int kind, symbol, length, word, value
    assert (END, SIZE_CLASSES) == (huffman.END, huffman.SIZE_CLASSES)
    for kind, lengths in enumerate(huffman.fixed_codes()):
        for symbol, word in enumerate(huffman.canonical_words(lengths)):
            length = lengths[symbol]
            LENGTHS[symbol][kind] = length
            WORDS[symbol][kind] = word
            memset(&SYMBOLS[kind][word << (MAX_LENGTH - length)], symbol, 1 << MAX_LENGTH >> length)
    for value in range(1, 2 * MAX_LEVEL + 2):
        BIT_LENGTHS[value] = BIT_LENGTHS[value >> 1] + 1


load_tables()


cdef void write_levels(Bits* bits, Code code, const int16_t* levels, int count) noexcept nogil:
    if code.kind == RUN_LENGTH:
        bits[0] = write_runs(bits[0], levels, count)
    elif code.kind == VARIABLE:
        bits[0] = write_variable(bits[0], levels, count)
    else:
        bits[0] = write_fixed(bits[0], levels, count, code.word_bits)


cdef void read_levels(Bits* bits, Code code, int16_t* levels, int count) noexcept nogil:
    if code.kind == RUN_LENGTH:
        bits[0] = read_runs(bits[0], levels, count)
    elif code.kind == VARIABLE:
        bits[0] = read_variable(bits[0], levels, count)
    else:
        bits[0] = read_fixed(bits[0], levels, count, code.word_bits)


# Fixed length: the level plus half the range.

cdef Bits write_fixed(Bits bits, const int16_t* levels, int count, int word_bits) noexcept nogil:
    cdef int n
    for n in range(count):
        put_bits(&bits, levels[n] + (1 << word_bits >> 1), word_bits)
    return bits


cdef Bits read_fixed(Bits bits, int16_t* levels, int count, int word_bits) noexcept nogil:
    cdef int n
    for n in range(count):
        levels[n] = <int>get_bits(&bits, word_bits) - (1 << word_bits >> 1)
    return bits


# Variable length: a signed Exp-Golomb word for each level. Zero is the single bit 1.

cdef Bits write_variable(Bits bits, const int16_t* levels, int count) noexcept nogil:
    cdef int n, word
    for n in range(count):
        word = 2 * magnitude(levels[n]) + (levels[n] <= 0)
        put_bits(&bits, word, 2 * BIT_LENGTHS[word] - 1)
    return bits


cdef Bits read_variable(Bits bits, int16_t* levels, int count) noexcept nogil:
    cdef int n, zeros, word
    for n in range(count):
        zeros = SIZE_CLASSES - BIT_LENGTHS[peek_bits(&bits, SIZE_CLASSES)]
        word = get_bits(&bits, 2 * zeros + 1)
        levels[n] = -(word >> 1) if word & 1 else word >> 1
    return bits


# Run length: the kind of Huffman code; then for each level but zero a symbol, the bits of the
# run and of the level below their leading ones, and the sign; then END unless the group is full.

cdef Bits write_runs(Bits bits, const int16_t* levels, int count) noexcept nogil:
    cdef int16_t places[MAX_GROUP + 2]  # -1, then where the levels but zero are
    cdef uint8_t symbols[MAX_GROUP]
    cdef uint16_t totals[KINDS]
    cdef uint64_t word
    cdef int n, kind, run, level, run_bits, level_bits, found = 0, best = 0
    places[0] = -1
    for n in range(count):
        places[found + 1] = n
        found += levels[n] != 0
    cdef bint has_end = places[found] != count - 1

    for kind in range(KINDS):
        totals[kind] = LENGTHS[END][kind] * has_end
    for n in range(found):
        run = places[n + 1] - places[n] - 1
        level = magnitude(levels[places[n + 1]])
        symbols[n] = BIT_LENGTHS[run] * SIZE_CLASSES + BIT_LENGTHS[level] - 1
        for kind in range(KINDS):
            totals[kind] += LENGTHS[symbols[n]][kind]
    for kind in range(KINDS):
        if totals[kind] < totals[best]:
            best = kind

    put_bits(&bits, best, KIND_BITS)
    for n in range(found):
        run = places[n + 1] - places[n] - 1
        level = levels[places[n + 1]]
        run_bits = BIT_LENGTHS[run >> 1]
        level_bits = BIT_LENGTHS[magnitude(level)]
        word = <uint64_t>WORDS[symbols[n]][best] << run_bits | (run & ((1 << run_bits) - 1))
        word = word << level_bits | ((2 * magnitude(level) + (level < 0)) & ((1 << level_bits) - 1))
        put_bits(&bits, word, LENGTHS[symbols[n]][best] + run_bits + level_bits)
    if has_end:
        put_bits(&bits, WORDS[END][best], LENGTHS[END][best])
    return bits


cdef Bits read_runs(Bits bits, int16_t* levels, int count) noexcept nogil:
    cdef int symbol, run_class, level_bits, rest, level, n = 0
    cdef int kind = get_bits(&bits, KIND_BITS)
    memset(levels, 0, count * sizeof(int16_t))
    while n < count:
        symbol = SYMBOLS[kind][peek_bits(&bits, MAX_LENGTH)]
        bits.position += LENGTHS[symbol][kind]
        if symbol == END:
            break
        run_class = symbol // SIZE_CLASSES
        level_bits = symbol % SIZE_CLASSES + 1
        rest = get_bits(&bits, max(run_class - 1, 0) + level_bits)
        n += (1 << run_class >> 1) + (rest >> level_bits)
        level = ((1 << level_bits) | (rest & ((1 << level_bits) - 1))) >> 1
        if n < count:
            levels[n] = (level ^ -(rest & 1)) + (rest & 1)
        n += 1
    return bits


def encode_levels(levels, str name):
    """Return one group in a code of variable length. For tests and inspection."""
    cdef int16_t group[MAX_GROUP]
    cdef uint8_t data[5 * MAX_GROUP + SLACK_BYTES]
    cdef Bits bits = Bits(&data[0], 5 * MAX_GROUP, 0, 0)
    assert -MAX_LEVEL <= min(levels) <= max(levels) <= MAX_LEVEL
    group[:] = list(levels) + [0] * (MAX_GROUP - len(levels))
    write_levels(&bits, Code(CODE_NAMES[:2].index(name), 0), group, len(levels))
    return data[:(bits.position + 7) // 8]


def decode_levels(bytes data, str name, counts):
    """Return the groups of these sizes at the start of `data`, and the bytes that they took."""
    cdef int16_t group[MAX_GROUP]
    cdef bytes padded = data + bytes(SLACK_BYTES)
    cdef Bits bits = Bits(<uint8_t*><char*>padded, len(data), 0, 0)
    groups = []
    for count in counts:
        assert 0 <= count <= MAX_GROUP
        read_levels(&bits, Code(CODE_NAMES[:2].index(name), 0), group, count)
        groups.append([group[n] for n in range(count)])
    return groups, (bits.position + 7) // 8
