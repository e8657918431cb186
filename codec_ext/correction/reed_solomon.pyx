"""Reed-Solomon correction of wrong bytes at unknown places.

The data stays as it is and is dealt out, byte by byte, to as few codewords of at most 255 bytes
as will hold it. Their check bytes follow it. `strength` check bytes mend half as many errors.
"""

from libc.stdint cimport uint8_t
from libc.string cimport memcpy, memset

from codec_ext.correction.galois cimport Field, field

cdef enum:
    WORD = 255
    MAX_STRENGTH = 64

cdef const Field* gf = field()


cpdef Py_ssize_t protected_size(Py_ssize_t size, int strength) except -1:
    """Return the size that `protect` gives to `size` bytes."""
    check_strength(strength)
    return size + strength * ((size + WORD - strength - 1) // (WORD - strength))


cpdef Py_ssize_t data_size(Py_ssize_t size, int strength) except -1:
    """Return how much data fits in `size` protected bytes."""
    check_strength(strength)
    cdef Py_ssize_t whole = size // WORD
    return whole * (WORD - strength) + max(size - whole * WORD - strength, 0)


def protect(bytes data not None, int strength):
    """Return `data` with its check bytes."""
    cdef Py_ssize_t size = len(data), word, at
    result = bytearray(protected_size(size, strength))
    if strength == 0:
        return data
    cdef Py_ssize_t words = (len(result) - size) // strength
    cdef uint8_t* out = result
    cdef uint8_t* check
    cdef const uint8_t* scaled
    cdef uint8_t generator[MAX_STRENGTH + 1]
    cdef int i
    memcpy(out, <const char*>data, size)
    make_generator(generator, strength)
    for word in range(words):  # the check bytes are the remainder after dividing by the generator
        check = out + size + word * strength
        at = word
        while at < size:
            scaled = gf.product[out[at] ^ check[0]]
            for i in range(strength - 1):
                check[i] = check[i + 1] ^ scaled[generator[i + 1]]
            check[strength - 1] = scaled[generator[strength]]
            at += words
    return bytes(result)


def correct(bytes protected not None, int strength):
    """Return the data and the number of bytes mended, or None if there are too many errors.

    Far too many errors can also give wrong data, so the data needs a check of its own.
    """
    cdef Py_ssize_t size = data_size(len(protected), strength), word, mended = 0
    if protected_size(size, strength) != len(protected):
        return None
    result = bytearray(protected[:size])
    cdef Py_ssize_t words = (len(protected) + WORD - 1) // WORD
    cdef const uint8_t* received = protected
    cdef uint8_t* out = result
    cdef uint8_t codeword[WORD]
    cdef int i, length, errors
    for word in range(words):
        length = <int>((size - word + words - 1) // words)
        for i in range(length):
            codeword[i] = received[word + i * words]
        memcpy(codeword + length, received + size + word * strength, strength)
        errors = mend(codeword, length + strength, strength)
        if errors < 0:
            return None
        mended += errors
        for i in range(length):
            out[word + i * words] = codeword[i]
    return bytes(result), mended


cdef int check_strength(int strength) except -1:
    if not 0 <= strength <= MAX_STRENGTH:
        raise ValueError(f"strength must be from 0 to {MAX_STRENGTH}, not {strength}")
    return 0


cdef void make_generator(uint8_t* generator, int strength) noexcept nogil:
    """Multiply out (x + 2^0) ... (x + 2^(strength - 1)), highest power first."""
    cdef int root, i
    memset(generator, 0, strength + 1)
    generator[0] = 1
    for root in range(strength):
        for i in range(root + 1, 0, -1):
            generator[i] ^= gf.product[gf.power[root]][generator[i - 1]]


cdef int mend(uint8_t* codeword, int length, int strength) noexcept nogil:
    """Mend a codeword in place. Return the number of errors, or -1."""
    cdef uint8_t syndromes[MAX_STRENGTH]
    cdef uint8_t locator[MAX_STRENGTH + 1]
    cdef uint8_t evaluator[MAX_STRENGTH]
    cdef uint8_t x, odd_terms
    cdef int i, j, place, found = 0
    memset(syndromes, 0, MAX_STRENGTH)
    for i in range(length):
        for j in range(strength):
            syndromes[j] = gf.product[gf.power[j]][syndromes[j]] ^ codeword[i]
    cdef int errors = find_locator(syndromes, strength, locator)
    if errors == 0:
        return 0
    if 2 * errors > strength:
        return -1
    for i in range(errors):
        evaluator[i] = 0
        for j in range(i + 1):
            evaluator[i] ^= gf.product[locator[j]][syndromes[i - j]]
    for place in range(length):  # Chien's search for the places, Forney's rule for the values
        x = gf.inverse[gf.power[length - 1 - place]]
        if evaluate(locator, errors, x) == 0:
            odd_terms = 0  # x times the locator's derivative
            for i in range(errors, -1, -1):
                odd_terms = gf.product[x][odd_terms] ^ (locator[i] if i & 1 else 0)
            codeword[place] ^= gf.product[gf.inverse[odd_terms]][evaluate(evaluator, errors - 1, x)]
            found += 1
    return errors if found == errors else -1


cdef int find_locator(const uint8_t* syndromes, int strength, uint8_t* locator) noexcept nogil:
    """Berlekamp-Massey: find the polynomial whose roots mark the errors. Return its degree."""
    cdef uint8_t previous[MAX_STRENGTH + 1]
    cdef uint8_t saved[MAX_STRENGTH + 1]
    cdef uint8_t miss, scale, previous_miss = 1
    cdef int i, n, degree = 0, shift = 0
    memset(locator, 0, MAX_STRENGTH + 1)
    locator[0] = 1
    memcpy(previous, locator, MAX_STRENGTH + 1)
    for n in range(strength):
        shift += 1
        miss = 0
        for i in range(degree + 1):
            miss ^= gf.product[locator[i]][syndromes[n - i]]
        if miss == 0:
            continue
        memcpy(saved, locator, MAX_STRENGTH + 1)
        scale = gf.product[miss][gf.inverse[previous_miss]]
        for i in range(shift, strength + 1):
            locator[i] ^= gf.product[scale][previous[i - shift]]
        if 2 * degree <= n:
            memcpy(previous, saved, MAX_STRENGTH + 1)
            degree, previous_miss, shift = n + 1 - degree, miss, 0
    return degree


cdef inline uint8_t evaluate(const uint8_t* terms, int degree, uint8_t x) noexcept nogil:
    """Return the value at x of a polynomial, lowest power first."""
    cdef uint8_t value = 0
    cdef int i
    for i in range(degree, -1, -1):
        value = gf.product[x][value] ^ terms[i]
    return value
