from libc.stdint cimport int8_t

from codec_ext.hybrid.common.entropy.range_coder cimport Stream, code_fixed, code_golomb
from codec_ext.hybrid.common.layout cimport Canvas, Planes, clamp

cdef enum:
    KNOT_SPACING = 16  # grey levels
    KNOTS = 17
    MOST_CHANGE = 127
    MOST_CURVE_BYTES = 110  # with every step as long as it can be

# For each plane, what is added to a sample at each knot, in half grey levels.
ctypedef struct ToneCurves:
    int8_t changes[3][KNOTS]
    bint is_sent  # in the frame in hand


cdef void relight(const Canvas *canvas, Planes *planes, const ToneCurves *curves) noexcept nogil


cdef inline void code_tone_curves(Stream *stream, ToneCurves *curves) noexcept nogil:
    """Code whether they follow, then each knot's step from the one before."""
    cdef int plane, knot, last, step
    curves.is_sent = code_fixed(stream, 32768 - 512, curves.is_sent)
    for plane in range(3 * curves.is_sent):
        last = 0
        for knot in range(KNOTS):
            step = curves.changes[plane][knot] - last
            step = code_golomb(stream, 2 * step - 1 if step > 0 else -2 * step)
            last += (step + 1) // 2 if step % 2 else -(step // 2)
            curves.changes[plane][knot] = last = clamp(last, -MOST_CHANGE, MOST_CHANGE)
