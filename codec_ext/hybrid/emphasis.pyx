"""Spending on what lasts: an error counts for more where later frames will inherit it.

There is no look-ahead, so the past stands in for the future. A place whose source has lately
changed by less than the quantiser's error is taken to stay, and gets a finer step.
"""

from libc.math cimport exp2f, log2f, sqrtf

from codec_ext.hybrid.layout cimport EMPHASIS, PATCH, TILE
from codec_ext.hybrid.survey cimport Patch, patch_at

cdef float LAGRANGIAN = 0.58  # squared error that a bit is worth, at step 12
cdef float HEADROOM = 8.0  # emphasis and boosts only refine, so the base is this much coarser
cdef float EVEN_SHARE = 0.5  # of a boost, that all of the picture gets
cdef float STEPS_PER_DOUBLING = 2.2  # of the time that a place is expected to last
cdef float BOOST_PER_DOUBLING = 0.3
cdef float CALM = 0.054  # unrest that halves that time, in units of the Lagrangian
cdef float LEAST_UNREST = 0.11  # in units of CALM
cdef float MOST_UNREST = 4.4
cdef float UNREST_RATE = 0.3, LONG_UNREST_RATE = 0.05  # of the two running means of unrest
cdef float FORESEEN = 0.6  # about the part of a source's change that motion accounts for


cdef float weight_of(float step) noexcept nogil:
    """Return how many bits a unit of squared error is worth at this step."""
    return exp2f((12 - step) / 3) / LAGRANGIAN


cdef void set_steps(Survey *survey, float planned_step, float boost) noexcept nogil:
    survey.step, survey.boost = planned_step + HEADROOM - EVEN_SHARE * boost, boost


cdef inline float follow_unrest(Patch *patch, float calm, float long_rate) noexcept nogil:
    """Take in a patch's last change; return for how many frames it should last."""
    cdef float change = min(patch.change, MOST_UNREST * calm)
    patch.unrest += UNREST_RATE * (change - patch.unrest)
    patch.long_unrest += long_rate * (change - patch.long_unrest)
    return sqrtf(
        (1 + calm / (patch.unrest + LEAST_UNREST * calm))
        * (1 + calm / (patch.long_unrest + LEAST_UNREST * calm)) / 2
    )


cdef void weigh_band(Survey *survey, int top) noexcept nogil:
    """Give each 32x32 square of a row of tiles its weight."""
    cdef int width = survey.canvas.width, height = survey.canvas.height, x, y, index
    cdef float calm = CALM / weight_of(survey.step + EVEN_SHARE * survey.boost), lasting, weight
    cdef float strength = STEPS_PER_DOUBLING + BOOST_PER_DOUBLING * survey.boost
    cdef float long_rate = max(LONG_UNREST_RATE, 1 / <float>survey.frames)
    cdef Patch *corners[4]
    if not survey.canvas.tools & EMPHASIS:
        strength = 0
    for y in range(top, min(top + TILE, height), 32):
        for x in range(0, width, 32):
            lasting = 1
            for index in range(4):
                corners[index] = patch_at(
                    survey, min(x + index % 2 * PATCH, width - 1),
                    min(y + index // 2 * PATCH, height - 1),
                )
                lasting *= follow_unrest(corners[index], calm, long_rate)
            weight = weight_of(survey.step - strength * log2f(lasting) / 4)
            for index in range(4):
                corners[index].weight = weight


cdef void refine(Survey *survey, float steps) noexcept nogil:
    """Make the whole frame finer by `steps`, ready for a new search."""
    cdef float factor = exp2f(steps / 3)
    cdef Patch *patch
    survey.step -= steps
    for patch in survey.patches[:survey.count]:
        patch.weight *= factor
        patch.next_settled = patch.settled


cdef float backlog(const Survey *survey, float steps) noexcept nogil:
    """Return a number that grows as the frame's size would, were it finer by `steps`."""
    cdef float factor = exp2f(steps / 3), total = 1, cost
    cdef const Patch *patch
    for patch in survey.patches[:survey.count]:
        cost = max(patch.error - FORESEEN * PATCH * PATCH * patch.change, patch.error / 10)
        cost *= patch.weight * factor
        if cost > patch.settled:
            total += sqrtf(cost + 120.0) - sqrtf(patch.settled + 120.0)
    return total
