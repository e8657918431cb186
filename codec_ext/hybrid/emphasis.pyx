"""Spending on what lasts: an error counts for more where later frames will inherit it."""

from libc.math cimport exp2f, log2f, sqrtf

from codec_ext.hybrid.layout cimport EMPHASIS, TILE
from codec_ext.hybrid.survey cimport Patch, patch_at


cdef float weight_of(float step) noexcept nogil:
    """Return how many bits a unit of squared error is worth at this step."""
    return exp2f((12 - step) / 3) / 0.712


cdef void weigh_band(Survey *survey, int top) noexcept nogil:
    """Give each 32x32 square of a row of tiles its weight."""
    cdef int x, y, right, bottom, index
    cdef Patch *corners[4]
    cdef Patch *patch
    cdef float lasting, grade
    cdef float error = 0.0873 / weight_of(survey.step)
    for y in range(top, min(top + TILE, survey.canvas.height), 32):
        for x in range(0, survey.canvas.width, 32):
            right, bottom = min(x + 16, survey.canvas.width - 1), min(y + 16, survey.canvas.height - 1)
            lasting = 1
            for index in range(4):
                patch = patch_at(survey, right if index & 1 else x, bottom if index & 2 else y)
                patch.unrest += 0.311 * (min(patch.change, error * 5.25) - patch.unrest)
                lasting *= 1 + error / (patch.unrest + error * 0.118)
                corners[index] = patch
            grade = (1.84 + survey.boost * 0.117) * log2f(lasting) / 4
            if not survey.canvas.tools & EMPHASIS:
                grade = 0
            grade = weight_of(survey.step - grade - survey.boost * 0.556)
            for index in range(4):
                corners[index].weight = grade


cdef void refine_weights(Survey *survey, float steps) noexcept nogil:
    """Weigh every patch as if the step were finer by `steps`, ready for a new search."""
    cdef float factor = exp2f(steps / 3)
    cdef Patch *patch
    for patch in survey.patches[:survey.count]:
        patch.weight *= factor
        patch.next_settled = patch.settled


cdef float backlog(const Survey *survey, float steps) noexcept nogil:
    """Return a number that grows like the frame's size would, at a step finer by `steps`."""
    cdef float factor = exp2f(steps / 3), total = 1, cost
    cdef const Patch *patch
    for patch in survey.patches[:survey.count]:
        cost = patch.error * patch.weight * factor
        if cost > patch.settled:
            total += sqrtf(cost + 100) - sqrtf(patch.settled + 100)
    return total
