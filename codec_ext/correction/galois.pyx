"""Arithmetic in GF(256), where adding is exclusive or."""

from libc.stdint cimport uint8_t

cdef enum:
    POLYNOMIAL = 0x11D  # x^8 + x^4 + x^3 + x^2 + 1, for which 2 generates the field

cdef Field tables


cdef void fill_tables() noexcept:
    cdef int i, j, value = 1
    for i in range(255):
        tables.power[i] = value
        value <<= 1
        if value & 0x100:
            value ^= POLYNOMIAL
    for i in range(255):
        tables.inverse[tables.power[i]] = tables.power[(255 - i) % 255]
        for j in range(255):
            tables.product[tables.power[i]][tables.power[j]] = tables.power[(i + j) % 255]


fill_tables()


cdef const Field* field() noexcept nogil:
    return &tables


def multiply(uint8_t a, uint8_t b):
    """Return a * b."""
    return tables.product[a][b]


def inverse(uint8_t a):
    """Return 1 / a."""
    if a == 0:
        raise ZeroDivisionError("0 has no inverse")
    return tables.inverse[a]


def add_scaled(bytearray total not None, const uint8_t[::1] term not None, uint8_t factor):
    """Add `factor * term` to `total`, which grows with zeros if it is the shorter."""
    cdef Py_ssize_t i, length = term.shape[0]
    cdef const uint8_t* scaled = tables.product[factor]
    if len(total) < length:
        total.extend(bytes(length - len(total)))
    cdef uint8_t* out = total
    for i in range(length):
        out[i] ^= scaled[term[i]]
