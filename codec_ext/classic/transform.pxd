"""A separable orthogonal transform as two integer matrix products."""

from libc.stdint cimport int16_t, uint8_t
from libc.string cimport memcpy

cdef enum:
    SIDE = 16  # the largest block; also the pitch of every matrix here
    AREA = SIDE * SIDE
    BASIS_BITS = 12
    ONE_THIRD = (1 << 16) // 3


cdef struct Axis:  # matrices are padded with zeros
    int samples
    int coefficients
    int16_t forward[AREA]
    int16_t inverse[AREA]


cdef struct Transform:
    Axis across, down
    uint8_t scan[AREA]
    int16_t square[AREA]  # work space; whatever lies outside a block meets the matrices' zeros
    int16_t turned[AREA]


cdef inline int dot(const int16_t* first, const int16_t* second, int count) noexcept nogil:
    cdef Py_ssize_t n
    cdef int total = 0
    for n in range(count):
        total += first[n] * second[n]
    return total


cdef inline void apply(
    int16_t* target, const int16_t* matrix, const int16_t* source, int lines, int inputs,
    int outputs, int shift,
) noexcept nogil:
    """Transform each line of `source` into a column of `target`.

    The sizes in a matrix's row sum to under 2 ** 15, so no sum overflows whatever the source.
    """
    cdef Py_ssize_t line, n
    cdef int total, padded = (inputs + 7) & ~7  # whole vectors
    for n in range(outputs):
        for line in range(lines):
            total = dot(matrix + n * SIDE, source + line * SIDE, padded)
            target[n * SIDE + line] = <int16_t>((total + (1 << shift >> 1)) >> shift)


cdef inline void transform_to_levels(
    Transform* basis, int width_quarters, const int16_t* errors, int16_t* levels
) noexcept nogil:
    """Coefficients are in quarters of a grey level, and round up only from two thirds."""
    cdef const Axis* across = &basis.across
    cdef const Axis* down = &basis.down
    cdef int16_t* square = basis.square
    cdef int16_t* turned = basis.turned
    cdef int y, n, coefficient
    cdef int inverse = (1 << 16) // width_quarters
    for y in range(down.samples):  # a constant length copies fastest
        memcpy(square + y * SIDE, errors + y * across.samples, SIDE * sizeof(int16_t))
    apply(
        turned, across.forward, square, down.samples, across.samples, across.coefficients,
        BASIS_BITS - 2,
    )
    apply(
        square, down.forward, turned, across.coefficients, down.samples, down.coefficients,
        BASIS_BITS,
    )
    for n in range(across.coefficients * down.coefficients):
        # The shift rounds down, so a negative one needs two thirds. A mask avoids a branch.
        coefficient = square[basis.scan[n]]
        levels[n] = (coefficient * inverse + ONE_THIRD + (coefficient >> 31 & ONE_THIRD)) >> 16


cdef inline void transform_to_errors(
    Transform* basis, int width_quarters, const int16_t* levels, int16_t* errors
) noexcept nogil:
    cdef const Axis* across = &basis.across
    cdef const Axis* down = &basis.down
    cdef int16_t* square = basis.square
    cdef int16_t* turned = basis.turned
    cdef int y, n
    for n in range(across.coefficients * down.coefficients):
        square[basis.scan[n]] = <int16_t>(levels[n] * width_quarters)
    apply(
        turned, across.inverse, square, down.coefficients, across.coefficients, across.samples,
        BASIS_BITS,
    )
    apply(
        square, down.inverse, turned, across.samples, down.coefficients, down.samples,
        BASIS_BITS + 2,
    )
    for y in range(down.samples):  # each line overwrites the excess of the one before
        memcpy(errors + y * across.samples, square + y * SIDE, SIDE * sizeof(int16_t))
