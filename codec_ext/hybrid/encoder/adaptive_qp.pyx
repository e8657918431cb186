"""Adaptive QP: an error counts for more where later frames will inherit it.

This is the idea of x264's macroblock tree. There is no look-ahead, so the past stands in for the
future. A place whose source has lately changed by less than the quantiser's error is taken to
stay, and gets a lower QP.
"""

from libc.math cimport exp2f, log2f, sqrtf
from libc.stdint cimport uintptr_t

import numpy as np

from codec_ext.hybrid.common.layout cimport ADAPTIVE_QP, PATCH, SB_SIZE
from codec_ext.hybrid.encoder.analysis cimport Patch, patch_at

cdef float LAMBDA_AT_12 = 0.58  # squared error that a bit is worth, at QP 12
cdef float HEADROOM = 8.0  # delta QP and boosts only refine, so the base is this much coarser
cdef float EVEN_SHARE = 0.5  # of a boost, that all of the picture gets
cdef float QP_PER_DOUBLING = 2.2  # of the time that a place is expected to last
cdef float BOOST_PER_DOUBLING = 0.3
cdef float CALM = 0.054  # unrest that halves that time, in units of the Lagrangian
cdef float LEAST_UNREST = 0.11  # in units of CALM
cdef float MOST_UNREST = 4.4
cdef float UNREST_RATE = 0.3, LONG_UNREST_RATE = 0.05  # of the two running means of unrest
cdef float FORESEEN = 0.6  # about the part of a source's change that motion accounts for
cdef float FAVOUR_HEADROOM = 4.0  # as HEADROOM, for `favour_faces`
# A face must be sharp while it moves, so each QP of favour takes this much off what calm earns.
cdef float CALM_LOST_PER_FAVOUR = 0.07


cdef float inv_lambda_of(float qp) noexcept nogil:
    """Return how many bits a unit of squared error is worth at this QP."""
    return exp2f((12 - qp) / 3) / LAMBDA_AT_12


cdef int set_qp(Analysis *analysis, float planned_qp, tuple boosts) except -1:
    cdef int row
    for row in range(analysis.canvas.sb_rows):
        analysis.boosts[row] = boosts[row % len(boosts)]
    analysis.boost = min(boosts)
    analysis.qp = planned_qp + HEADROOM - EVEN_SHARE * analysis.boost
    return 0


cdef object list_changes(const Analysis *analysis):
    """Return a new array of each patch's last change."""
    changes = np.empty(analysis.count, np.float32)
    cdef float *values = <float *><uintptr_t>changes.ctypes.data
    cdef int index
    for index in range(analysis.count):
        values[index] = analysis.patches[index].change
    return changes


cdef int set_favours(Analysis *analysis, favours) except -1:
    """Take an array of each 32x32 square's favour. Call it after `set_qp`."""
    cdef int columns = analysis.canvas.width + 31 >> 5, x, y
    assert favours.shape == (analysis.canvas.height + 31 >> 5, columns)
    favours = np.ascontiguousarray(favours, np.float32)
    cdef const float *values = <float *><uintptr_t>favours.ctypes.data
    analysis.qp += FAVOUR_HEADROOM
    for y in range(0, analysis.canvas.height, 16):
        for x in range(0, analysis.canvas.width, 16):
            patch_at(analysis, x, y).favour = values[(y >> 5) * columns + (x >> 5)]
    return 0


cdef inline float follow_unrest(Patch *patch, float calm, float long_rate) noexcept nogil:
    """Take in a patch's last change; return for how many frames it should last."""
    cdef float change = min(patch.change, MOST_UNREST * calm)
    patch.unrest += UNREST_RATE * (change - patch.unrest)
    patch.long_unrest += long_rate * (change - patch.long_unrest)
    return sqrtf(
        (1 + calm / (patch.unrest + LEAST_UNREST * calm))
        * (1 + calm / (patch.long_unrest + LEAST_UNREST * calm)) / 2
    )


cdef void adapt_band(Analysis *analysis, int top) noexcept nogil:
    """Give each 32x32 square of a row of superblocks its lambda."""
    cdef int width = analysis.canvas.width, height = analysis.canvas.height, x, y, index
    cdef float calm = CALM / inv_lambda_of(analysis.qp + EVEN_SHARE * analysis.boost)
    cdef float lasting, favour, earned, inv_lambda
    cdef float boost = analysis.boosts[top // SB_SIZE]
    cdef float qp = analysis.qp - EVEN_SHARE * (boost - analysis.boost)
    cdef float strength = QP_PER_DOUBLING + BOOST_PER_DOUBLING * boost
    cdef float long_rate = max(LONG_UNREST_RATE, 1 / <float>analysis.frames)
    cdef Patch *corners[4]
    if not analysis.canvas.tools & ADAPTIVE_QP:
        strength = 0
    for y in range(top, min(top + SB_SIZE, height), 32):
        for x in range(0, width, 32):
            lasting = 1
            for index in range(4):
                corners[index] = patch_at(
                    analysis, min(x + index % 2 * PATCH, width - 1),
                    min(y + index // 2 * PATCH, height - 1),
                )
                lasting *= follow_unrest(corners[index], calm, long_rate)
            favour = corners[0].favour
            earned = strength * log2f(lasting) / 4 * (1 - CALM_LOST_PER_FAVOUR * favour)
            inv_lambda = inv_lambda_of(qp - earned - favour)
            for index in range(4):
                corners[index].inv_lambda = inv_lambda


cdef void refine(Analysis *analysis, float delta) noexcept nogil:
    """Make the whole frame finer by `delta`, ready for a new search."""
    cdef float factor = exp2f(delta / 3)
    cdef Patch *patch
    analysis.qp -= delta
    for patch in analysis.patches[:analysis.count]:
        patch.inv_lambda *= factor
        patch.next_settled = patch.settled


cdef float complexity(const Analysis *analysis, float delta) noexcept nogil:
    """Return a number that grows as the frame's size would, were it finer by `delta`."""
    cdef float factor = exp2f(delta / 3), total = 1, cost
    cdef const Patch *patch
    for patch in analysis.patches[:analysis.count]:
        cost = max(patch.error - FORESEEN * PATCH * PATCH * patch.change, patch.error / 10)
        cost *= patch.inv_lambda * factor
        if cost > patch.settled:
            total += sqrtf(cost + 120.0) - sqrtf(patch.settled + 120.0)
    return total
