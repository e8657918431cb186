"""Spending on what lasts: an error counts for more where later frames will inherit it."""

from libc.math cimport exp2f, log2f, sqrtf

from codec_ext.hybrid.layout cimport EMPHASES, EMPHASIS_STEPS, PATCH
from codec_ext.hybrid.survey cimport Patch, patch_at


cdef float weight_of(float step) noexcept nogil:
    """Return how many bits a unit of squared error is worth at this step."""
    return exp2f((12 - step) / 3) / 0.7


cdef void weigh_patches(Survey *survey, float step) noexcept nogil:
    cdef int x, y, px, py, count, span = <int>32
    cdef Patch *patch
    cdef float total, weight, grade
    cdef float noise = 0.3 / weight_of(step)
    for y from 0 <= y < survey.canvas.height by span:
        for x from 0 <= x < survey.canvas.width by span:
            total, count = 0, 0
            for py in range(y, min(y + span, survey.canvas.height), 16):
                for px in range(x, min(x + span, survey.canvas.width), 16):
                    patch = patch_at(survey, px, py)
                    patch.unrest += 0.2 * (min(patch.change, noise * 8) - patch.unrest)
                    total += log2f(1 + noise / (patch.unrest + noise * 0.1))
                    count += 1
            grade = 2 * total / count
            weight = weight_of(step - grade)
            for py in range(y, min(y + span, survey.canvas.height), 16):
                for px in range(x, min(x + span, survey.canvas.width), 16):
                    patch = patch_at(survey, px, py)
                    patch.grade, patch.weight = grade, weight


cdef void boost_patches(Survey *survey, float boost) noexcept nogil:
    cdef float factor = exp2f(boost / 3)
    cdef Patch *patch
    for patch in survey.patches[:survey.count]:
        patch.weight *= factor
        patch.next_settled = patch.settled


cdef float backlog(const Survey *survey, float boost) noexcept nogil:
    cdef float factor = exp2f(boost / 3), total = 1, cost
    cdef const Patch *patch
    for patch in survey.patches[:survey.count]:
        cost = patch.error * patch.weight * factor
        if cost > patch.settled:
            total += sqrtf(cost + 100) - sqrtf(patch.settled + 100)
    return total
