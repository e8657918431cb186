"""Class-adaptive prediction of a parent's three sent samples from the parents around it."""

from libc.stdint cimport int16_t, int64_t, uint8_t

from codec_ext.cells.plane cimport Plane, magnitude, saturate

cdef enum:
    CLASSES = 32
    SENT = 3  # top right, bottom left, bottom right
    TAPS = 8  # the parent's neighbours in reading order, as differences from it
    FILTER_BITS = 8
    LANE_BITS = 20  # a tap's three coefficients share one word, so one product serves all
    BUSY = 40  # sum of the four nearest differences from which an area counts as an edge


cdef inline int classify(Plane parents, int x, int y, int* taps) noexcept nogil:
    """Fill `taps`. Return the class: which of the four nearest are brighter, and by much or not."""
    cdef uint8_t* line = parents.data + y * parents.down + x
    cdef uint8_t* upper = line - parents.down * (y > 0)
    cdef uint8_t* lower = line + parents.down * (y < parents.height - 1)
    cdef int left = -(x > 0), right = x < parents.width - 1, centre = line[0]
    taps[0], taps[1], taps[2] = upper[left] - centre, upper[0] - centre, upper[right] - centre
    taps[3], taps[4] = line[left] - centre, line[right] - centre
    taps[5], taps[6], taps[7] = lower[left] - centre, lower[0] - centre, lower[right] - centre
    cdef int activity = (
        magnitude(taps[1]) + magnitude(taps[3]) + magnitude(taps[4]) + magnitude(taps[6])
    )
    return (
        (taps[1] > 0) + 2 * (taps[3] > 0) + 4 * (taps[4] > 0) + 8 * (taps[6] > 0)
        + 16 * (activity >= BUSY)
    )


cdef inline void predict_adaptively(
    const int64_t* filters, Plane parents, int x, int y, int16_t* predictions
) noexcept nogil:
    """`filters` has the shape (CLASSES, TAPS). A filter's sizes must sum to under 4."""
    cdef int taps[TAPS]
    cdef int n, lane, bias = 1 << LANE_BITS >> 1  # keeps each lane positive
    cdef int64_t start = (parents.data[y * parents.down + x] << FILTER_BITS) + bias
    cdef int64_t totals = start + (1 << FILTER_BITS >> 1)
    totals += (totals << LANE_BITS) + (totals << 2 * LANE_BITS)
    filters += classify(parents, x, y, taps) * TAPS
    for n in range(TAPS):
        totals += filters[n] * taps[n]
    for n in range(SENT):
        lane = <int>(totals >> n * LANE_BITS) & (2 * bias - 1)
        predictions[n] = saturate((lane - bias) >> FILTER_BITS)
