"""JPH0793583B2: after an edge, the quantisation error is made to point the way the edge does."""

from codec_ext.cells.plane cimport clamp, magnitude
from codec_ext.cells.quantiser cimport Quantiser, expand


cdef struct EdgeRule:
    int threshold  # TH1
    int tolerance  # TH2


cdef inline int correct_level(
    EdgeRule rule, const Quantiser* quantiser, int difference, int level, int* held_sign
) noexcept nogil:
    """Return `level`, or the next one in the direction of the line's latest edge."""
    if magnitude(difference) >= rule.threshold:
        held_sign[0] = 1 if difference > 0 else -1
    cdef int error = expand(quantiser, level) - difference
    # Errors within the dead zone are let be, or a coarse quantiser would tint all flat areas.
    if -error * held_sign[0] > max(rule.tolerance, quantiser.dead_zone):
        return clamp(level + held_sign[0], -quantiser.top, quantiser.top)
    return level
