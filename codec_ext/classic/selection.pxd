"""The three measures by which a block's memory is chosen."""

from libc.stdint cimport int16_t

from codec_ext.cells.plane cimport Plane, magnitude

cdef enum:  # places in MEASURES
    COUNT
    ABSOLUTE
    SQUARED


cdef inline void subtract(int16_t* errors, Plane wanted, Plane prediction) noexcept nogil:
    """Store a block's prediction errors line after line. Both planes are laid out alike."""
    cdef Py_ssize_t x, y, at
    for y in range(wanted.height):
        for x in range(wanted.width):
            at = y * wanted.down + x * wanted.across
            errors[y * wanted.width + x] = wanted.data[at] - prediction.data[at]


cdef inline int block_error(
    int measure, const int16_t* errors, int count, int threshold
) noexcept nogil:
    cdef int n, total = 0
    if measure == COUNT:
        for n in range(count):
            total += magnitude(errors[n]) > threshold
    elif measure == ABSOLUTE:
        for n in range(count):
            total += magnitude(errors[n])
    else:
        for n in range(count):
            total += errors[n] * errors[n]
    return total
