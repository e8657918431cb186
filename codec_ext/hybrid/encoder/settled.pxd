"""Most of a conference picture is still. A patch is settled, and is not searched again, until
its error weighs more than what the last search left there."""

from codec_ext.hybrid.common.canvas cimport patch_is_skipped
from codec_ext.hybrid.common.layout cimport PATCH, SB_SIZE
from codec_ext.hybrid.encoder.analysis cimport Patch, patch_at, patch_error
from codec_ext.hybrid.encoder.search cimport Search

cdef enum:
    LEEWAY_BITS = 5

# The patches under a square, taken together.
ctypedef struct Summary:
    float cost  # of leaving them SKIP
    float inv_lambda  # their mean
    float change  # of the one that changed most since the last picture, as a cost
    bint settled


cdef inline bint is_settled(const Search *search, const Patch *patch) noexcept nogil:
    return patch.error * patch.inv_lambda <= patch.settled + LEEWAY_BITS * search.early_exit


cdef inline Summary summarise(const Search *search, int left, int top, int size) noexcept nogil:
    cdef Summary summary = Summary(0, 0, 0, True)
    cdef const Patch *patch
    cdef int x, y, count = 0
    for y in range(top, min(top + size, search.canvas.height), 16):
        for x in range(left, min(left + size, search.canvas.width), 16):
            patch = patch_at(search.analysis, x, y)
            summary.cost += patch.error * patch.inv_lambda
            summary.inv_lambda += patch.inv_lambda
            summary.change = max(summary.change, patch.change * patch.inv_lambda * PATCH * PATCH)
            summary.settled &= is_settled(search, patch)
            count += 1
    summary.inv_lambda /= count
    return summary


cdef inline void settle_superblock(const Search *search, int left, int top) noexcept nogil:
    cdef Patch *patch
    cdef int x, y
    for y in range(top, min(top + SB_SIZE, search.canvas.height), 16):
        for x in range(left, min(left + SB_SIZE, search.canvas.width), 16):
            patch = patch_at(search.analysis, x, y)
            if not patch_is_skipped(search.canvas, x, y):
                # The loop filters have yet to take a little off this error.
                patch.next_settled = 0.85 * patch.inv_lambda * patch_error(
                    search.analysis, &search.canvas.work, x, y
                )
            elif not is_settled(search, patch):
                patch.next_settled = patch.error * patch.inv_lambda
