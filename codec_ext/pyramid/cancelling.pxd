"""Error-cancelling quantisation of the three samples that are sent under one parent.

The fourth is restored as 4 x parent minus the three. Its error is therefore four times the
parent's, less the errors of the three, and these can be chosen to cancel it.

Arrays hold the first sent sample of all `count` parents, then the second, then the third. Loops
use 16-bit values and no branches, so that the compiler makes vector code of them.
"""

from libc.stdint cimport int16_t

from codec_ext.cells.codes cimport MAX_GROUP


cdef inline int16_t size_of(int16_t value) noexcept nogil:
    return max(value, <int16_t>-value)


cdef inline int16_t sample_of(int16_t prediction, int16_t level, int16_t width) noexcept nogil:
    cdef int16_t low = 0, high = 255, sample = prediction + level * width
    return min(max(sample, low), high)


cdef inline void take_nearest(
    int16_t width, const int16_t* predictions, const int16_t* wanted, int16_t* levels, int total
) noexcept nogil:
    """Differences under 5/8 of the width count as zero."""
    # Keep both factors under 2 ** 15: GCC 12's vector code multiplies them as signed.
    cdef int16_t inverse = 16383 // width + 1, quarters
    cdef int16_t difference, level, dead_zone = (5 * width - 1) // 8
    cdef Py_ssize_t n
    for n in range(total):
        difference = wanted[n] - predictions[n]
        quarters = 4 * size_of(difference) + 2 * width - 2
        level = (quarters * inverse >> 16) * (size_of(difference) > dead_zone)
        levels[n] = -level if difference < 0 else level


cdef inline void cancel(
    int16_t width, const int16_t* predictions, const int16_t* wanted, int16_t* levels,
    int16_t* sums, int count,
) noexcept nogil:
    """Move `levels` from the nearest to the other side where that shrinks the running sums.

    `sums` start as four times each parent's error. The largest own error goes first.
    """
    cdef int16_t errors[MAX_GROUP]
    cdef int16_t turns[MAX_GROUP]
    cdef int16_t first, second, third
    cdef Py_ssize_t n, at, turn
    for n in range(3 * count):
        errors[n] = sample_of(predictions[n], levels[n], width) - wanted[n]
    for n in range(count):
        first, second = size_of(errors[n]), size_of(errors[count + n])
        third = size_of(errors[2 * count + n])
        turns[n] = (second > first) + (third > first)
        turns[count + n] = (first >= second) + (third > second)
        turns[2 * count + n] = (first >= third) + (second >= third)
    for turn in range(3):
        for n in range(3):
            at = n * count
            take_turn(
                width, predictions + at, wanted + at, errors + at, turns + at, turn, levels + at,
                sums, count,
            )


cdef inline void take_turn(
    int16_t width, const int16_t* predictions, const int16_t* wanted, const int16_t* errors,
    const int16_t* turns, int16_t turn, int16_t* levels, int16_t* sums, int count,
) noexcept nogil:
    cdef int16_t error, side, move, stayed, moved, is_due, moves
    cdef Py_ssize_t n
    for n in range(count):
        error, is_due = errors[n], turns[n] == turn
        side = sums[n] * (error == 0) - error  # a sample on a level may go either way
        move = (side > 0) - (side < 0)
        stayed = sums[n] - error * is_due
        moved = sums[n] - (sample_of(predictions[n], levels[n] + move, width) - wanted[n])
        moves = is_due & (size_of(moved) < size_of(stayed))
        levels[n] += moves * move
        sums[n] = stayed + moves * (moved - stayed)
