"""Finding the tone curves that take the frame memory to a picture in another exposure."""

from libc.math cimport fabsf, sqrt
from libc.stdint cimport uint8_t

import numpy as np

from codec_ext.hybrid.common.layout cimport FRAME, sample_at
from codec_ext.hybrid.common.prediction.exposure cimport KNOTS, KNOT_SPACING, MOST_CHANGE

cdef enum:
    METERED_LINES = 24
    FITTED_SAMPLES = 4000  # of luma, about
    MOST_METERED = 6  # grey levels: a larger difference is more likely movement

cdef float LEAST_SHIFT = 0.6  # of the mean level, for curves to be fitted
cdef float LEAST_GAIN = 0.3  # in `_loss`, for luma

# From the knots to each level, and the penalty on a curve's bends and slopes.
_HATS = np.maximum(1 - abs(np.arange(256)[:, None] / KNOT_SPACING - np.arange(KNOTS)), 0)
_BENDS, _SLOPES = (np.diff(np.eye(KNOTS), order, axis=0) for order in (2, 1))
_STIFFNESS = 0.002 * _BENDS.T @ _BENDS + 0.0001 * _SLOPES.T @ _SLOPES + 1e-9 * np.eye(KNOTS)


cdef inline const uint8_t *picture_line(const Analysis *analysis, int plane, int y) noexcept nogil:
    cdef int shift = plane > 0, width = analysis.width >> shift
    return analysis.picture + ((3 + plane) * shift * (analysis.height >> shift) + y) * width


cdef float mean_shift(const Analysis *analysis) noexcept nogil:
    """Return by how much the picture is brighter than the frame memory."""
    cdef const uint8_t *new
    cdef const uint8_t *old
    cdef int line, x, y, total = 0
    for line in range(METERED_LINES):
        y = (2 * line + 1) * analysis.height // (2 * METERED_LINES)
        new = picture_line(analysis, 0, y)
        old = sample_at(analysis.canvas, analysis.canvas.memory + FRAME, 0, 0, y)
        for x in range(analysis.width):
            total += min(max(<short>(new[x] - old[x]), <short>-MOST_METERED), <short>MOST_METERED)
    return total / <float>(METERED_LINES * analysis.width)


cdef object sample_plane(const Analysis *analysis, int plane):
    """Return the frame memory's levels on a sparse grid, and the picture's differences there."""
    cdef int step = <int>sqrt(analysis.width * analysis.height / <double>FITTED_SAMPLES) | 1, x, y
    cdef int rows = (analysis.height >> (plane > 0)) // step
    cdef int columns = (analysis.width >> (plane > 0)) // step
    samples = np.empty((2, rows, columns), np.intp)
    cdef Py_ssize_t[:, :, ::1] grid = samples
    cdef const uint8_t *new
    cdef const uint8_t *old
    for y in range(rows):
        new = picture_line(analysis, plane, y * step)
        old = sample_at(analysis.canvas, analysis.canvas.memory + FRAME, plane, 0, y * step)
        for x in range(columns):
            grid[0, y, x], grid[1, y, x] = old[x * step], new[x * step] - old[x * step]
    return samples.reshape(2, -1)


def _loss(errors):
    """Cauchy's: like the mean squared error, but what has moved hardly counts."""
    return 16 * np.log1p(errors * errors / 16.0).mean()


def _fit_curve(levels, differences, least_gain):
    """Return a plane's knots by iteratively reweighted least squares, or zeros if they fail."""
    knots = np.full(KNOTS, np.median(differences))
    for spread in 8, 4, 2:
        weights = (1 + ((differences - (_HATS @ knots)[levels]) / spread) ** 2) ** -2 / len(levels)
        mass, pull = (np.bincount(levels, each, 256) for each in (weights, weights * differences))
        knots = np.linalg.solve(_HATS.T * mass @ _HATS + _STIFFNESS, pull @ _HATS)
    halves = np.rint(2 * knots).clip(-MOST_CHANGE, MOST_CHANGE)
    left = differences - np.floor(_HATS @ halves / 2 + 0.5)[levels]
    # After a cut, or with the lens covered, the best curve would only wipe out the room.
    is_light = np.median(abs(left)) < 5 and np.diff(halves).min() > -KNOT_SPACING
    return halves * (is_light and _loss(differences) - _loss(left) > least_gain)


cdef bint find_tone_curves(
    ToneCurves *curves, const Analysis *analysis, float *idle_shift
) except -1:
    """Return whether there are curves worth sending.

    `idle_shift` remembers a shift that no curve explained, so that it is not fitted every frame.
    """
    cdef float shift = mean_shift(analysis)
    cdef int plane, knot
    if fabsf(shift) < LEAST_SHIFT:
        idle_shift[0] = 0
    if fabsf(shift - idle_shift[0]) < LEAST_SHIFT:
        return False
    for plane in range(3):
        halves = _fit_curve(*sample_plane(analysis, plane), LEAST_GAIN / (3 if plane else 1))
        if plane == 0 and not halves.any():
            idle_shift[0] = shift
            return False
        for knot in range(KNOTS):
            curves.changes[plane][knot] = int(halves[knot])
    idle_shift[0] = 0
    return True
