"""A change of the camera's exposure or white balance, as a tone curve for each plane.

A frame that brings curves has them applied to every memory before it is predicted. So the whole
picture follows for a few bytes, and so does the part of the room that is hidden.
"""

from libc.stdint cimport uint8_t

from codec_ext.hybrid.common.layout cimport sample_at


cdef inline bint fill_table(uint8_t *table, const int8_t *changes) noexcept nogil:
    """Join the knots by straight lines. Return whether any level changes."""
    cdef int level, knot, past, change
    cdef bint differs = False
    for level in range(256):
        knot, past = level // KNOT_SPACING, level % KNOT_SPACING
        change = changes[knot] * (KNOT_SPACING - past) + changes[knot + 1] * past
        table[level] = clamp(level + (change + KNOT_SPACING >> 5), 0, 255)
        differs |= table[level] != level
    return differs


cdef void relight(const Canvas *canvas, Planes *planes, const ToneCurves *curves) noexcept nogil:
    cdef uint8_t[256] table
    cdef uint8_t[8] eight
    cdef uint8_t *line
    cdef int plane, shift, x, y, n
    for plane in range(3):
        shift = plane > 0
        for y in range(canvas.height >> shift if fill_table(table, curves.changes[plane]) else 0):
            line = sample_at(canvas, planes, plane, 0, y)
            for x in range(0, canvas.width >> shift, 8):
                for n in range(8):  # all loads before the stores, which might overlap the table
                    eight[n] = table[line[x + n]]
                for n in range(8):
                    line[x + n] = eight[n]
