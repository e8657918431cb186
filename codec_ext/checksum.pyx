"""zlib's CRC-32, several times as fast on long data.

x^300 + x^155 + x^117 + x^89 + 1 is a multiple of the CRC's polynomial, and stays one with whole
words for its powers. So a word can be taken out and XORed into four later ones, which vectorises
on every CPU, until 300 are left for zlib. This is Russell's "Chorba" (2024).
"""

from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport uint8_t, uint32_t
from libc.string cimport memcpy, memmove, memset

import zlib

cdef enum:  # in words
    KEPT = 300
    STRETCH = 4096


cdef inline uint32_t word_at(const uint8_t *data, Py_ssize_t index) noexcept nogil:
    cdef uint32_t word
    memcpy(&word, data + 4 * index, 4)
    return word


cdef inline uint32_t carried_to(const uint32_t *taken, Py_ssize_t index) noexcept nogil:
    """`taken` starts KEPT words before the data."""
    return taken[index] ^ taken[index + 89] ^ taken[index + 117] ^ taken[index + 155]


cdef void fold(uint32_t *kept, const uint8_t *data, Py_ssize_t words) noexcept nogil:
    """Take out `words` words, and give the KEPT after them."""
    cdef uint32_t[KEPT + STRETCH] taken
    cdef Py_ssize_t count, index
    memset(taken, 0, KEPT * 4)
    taken[0] = 0xFFFFFFFFU  # which inverts the first word, as the CRC does
    while words:
        count = min(words, STRETCH)
        for index in range(count):
            taken[KEPT + index] = word_at(data, index) ^ carried_to(taken, index)
        memmove(taken, taken + count, KEPT * 4)
        data, words = data + 4 * count, words - count
    memset(taken + KEPT, 0, KEPT * 4)
    for index in range(KEPT):
        kept[index] = word_at(data, index) ^ carried_to(taken, index)


def crc32(data):
    """Return what `zlib.crc32` does."""
    cdef uint32_t[KEPT] kept
    cdef Py_buffer view
    PyObject_GetBuffer(data, &view, PyBUF_SIMPLE)
    try:
        if view.len < 4 * KEPT or view.len % 4:
            return zlib.crc32(data)
        fold(kept, <const uint8_t *>view.buf, view.len // 4 - KEPT)
    finally:
        PyBuffer_Release(&view)
    return zlib.crc32((<char *>kept)[:sizeof(kept)], 0xFFFFFFFF)
