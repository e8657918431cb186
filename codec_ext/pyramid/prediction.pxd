"""Class-adaptive prediction of a parent's three sent samples from the parents around it."""

from libc.stdint cimport int16_t, int64_t, uint8_t

from codec_ext.cells.plane cimport Plane, clamp, sample_at
from codec_ext.pyramid.cancelling cimport size_of

cdef enum:
    CLASSES = 32
    SENT = 3  # top right, bottom left, bottom right
    TAPS = 9  # the parent and its neighbours, in reading order
    FILTER_BITS = 8
    LANE_BITS = 20  # a tap's three coefficients share one word, so one product serves all
    BUSY = 40  # sum of the four nearest differences from which an area counts as an edge
    PITCH = 18  # of a tile: at most 16x16 parents, and one more on every side


cdef inline int16_t class_of(const int16_t* parent, Py_ssize_t pitch) noexcept nogil:
    """Say which of the four nearest parents are brighter, and whether they differ by much."""
    cdef int16_t above = (parent - pitch)[0] - parent[0], below = parent[pitch] - parent[0]
    cdef int16_t left = (parent - 1)[0] - parent[0], right = parent[1] - parent[0]
    cdef int16_t activity = size_of(above) + size_of(left) + size_of(right) + size_of(below)
    return (
        (above > 0) + 2 * (left > 0) + 4 * (right > 0) + 8 * (below > 0) + 16 * (activity >= BUSY)
    )


cdef inline void fetch_tile(
    int16_t* tile, Plane parents, int left, int top, int side
) noexcept nogil:
    """Copy a square of parents with its border. At the picture's edge, the edge repeats."""
    cdef uint8_t* line
    cdef Py_ssize_t x, y
    for y in range(side + 2):
        line = sample_at(parents, 0, clamp(top + y - 1, 0, parents.height - 1))
        tile[0], tile[side + 1] = line[max(left - 1, 0)], line[min(left + side, parents.width - 1)]
        for x in range(side):
            tile[1 + x] = line[left + x]
        tile += PITCH


cdef inline void predict_adaptively(
    const int64_t* filters, const int16_t* tile, int side, int16_t* predictions
) noexcept nogil:
    """`filters` has the shape (CLASSES, TAPS), and a filter's sizes sum to under 4.

    The predictions may lie a little outside a sample's range.
    """
    cdef int16_t classes[PITCH]
    cdef const int64_t* weights
    cdef Py_ssize_t _, x, n, count = side * side
    cdef int64_t totals, bias = 1 << LANE_BITS >> 1  # keeps each lane positive
    cdef int64_t start = bias + (1 << FILTER_BITS >> 1)
    start += (start << LANE_BITS) + (start << 2 * LANE_BITS)
    for _ in range(side):
        for x in range(side):
            classes[x] = class_of(tile + PITCH + 1 + x, PITCH)
        for x in range(side):
            weights, totals = filters + classes[x] * TAPS, start
            for n in range(TAPS):
                totals += weights[n] * tile[n // 3 * PITCH + n % 3 + x]
            for n in range(SENT):
                predictions[n * count + x] = ((totals & (2 * bias - 1)) - bias) >> FILTER_BITS
                totals >>= LANE_BITS
        tile += PITCH
        predictions += side
