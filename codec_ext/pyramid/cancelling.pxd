"""Error-cancelling quantisation of the three samples that are sent under one parent.

The fourth is restored as 4 x parent minus the three. Its error is therefore four times the
parent's, less the errors of the three, and these can be chosen to cancel it.
"""

from libc.stdint cimport int16_t

from codec_ext.cells.plane cimport magnitude, saturate
from codec_ext.cells.quantiser cimport Quantiser, expand, rounded


cdef inline void cancel(
    const Quantiser* quantiser, int residue, const int16_t* predictions, const int* wanted,
    int16_t* levels,
) noexcept nogil:
    """Move `levels` from the nearest to the other side where that shrinks the running sum.

    `residue` starts as four times the parent's error. The largest own error goes first.
    """
    cdef int errors[3]
    cdef int order[3]  # size of the error times 4, plus the place
    cdef int n, turn, side, move, other_error, moves, bound = magnitude(residue)
    for n in range(3):
        errors[n] = saturate(predictions[n] + rounded(quantiser, wanted[n] - predictions[n]))
        errors[n] -= wanted[n]
        order[n] = 4 * magnitude(errors[n]) + n
        bound += magnitude(errors[n])
    if 2 * bound < expand(quantiser, 1):
        return  # the sum stays within half a step, so no move could shrink it
    cdef int largest = max(order[0], order[1], order[2])
    cdef int smallest = min(order[0], order[1], order[2])
    order[0], order[1], order[2] = (
        largest, order[0] + order[1] + order[2] - largest - smallest, smallest
    )
    # Arithmetic in place of branches: the outcomes are as good as random.
    for turn in range(3):
        n = order[turn] & 3
        side = residue * (errors[n] == 0) - errors[n]  # a sample on a level may go either way
        move = (side > 0) - (side < 0)
        other_error = saturate(predictions[n] + expand(quantiser, levels[n] + move)) - wanted[n]
        moves = magnitude(residue - other_error) < magnitude(residue - errors[n])
        levels[n] += moves * move
        residue -= errors[n] + moves * (other_error - errors[n])
