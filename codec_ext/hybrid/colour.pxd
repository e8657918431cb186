"""Sharing the bits between luma and chroma.

Quality is measured in decibels, so the cleaner a plane is, the more a unit of its error costs.
"""

from libc.math cimport log2f, powf

from codec_ext.hybrid.layout cimport MAX_CHROMA_STEPS, Canvas
from codec_ext.hybrid.survey cimport Patch, Survey


cdef inline float worth_at(float luma_per_chroma) noexcept nogil:
    """Return the worth of chroma's error, given how many times that luma's is."""
    return 3.2 * powf(max(luma_per_chroma / 17, 1), 0.6)


cdef inline void weigh_colour(Survey *survey, Canvas *canvas) noexcept nogil:
    """Let each chroma plane's worth and step follow the errors of the last survey."""
    cdef float[3] sums = [20 * survey.count, 5 * survey.count, 5 * survey.count]  # from rounding
    cdef const Patch *patch
    cdef float *worth = survey.worth
    cdef int plane
    for patch in survey.patches[:survey.count]:
        for plane in range(3):
            sums[plane] += patch.errors[plane]
    worth[0] = 1
    for plane in range(1, 3):
        if survey.frames < 3:  # the first errors are against a blank memory
            worth[plane] = worth_at(0)
        else:
            worth[plane] += (worth_at(sums[0] / sums[plane]) - worth[plane]) / 10
        worth[plane] = min(worth[plane], 8)
        canvas.finer[plane] = min(<int>(3 * log2f(worth[plane]) - 1.25), MAX_CHROMA_STEPS)
