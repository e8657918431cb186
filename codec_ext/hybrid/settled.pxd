"""Most of a conference picture is still. A patch is settled, and is not searched again, until
its error weighs more than what the last search left there."""

from codec_ext.hybrid.canvas cimport patch_is_still
from codec_ext.hybrid.layout cimport PATCH, TILE
from codec_ext.hybrid.search cimport Search
from codec_ext.hybrid.survey cimport Patch, patch_at, patch_error

cdef enum:
    LEEWAY_BITS = 7

# The patches under a square, taken together.
ctypedef struct Stock:
    float cost  # of leaving them STILL
    float weight  # their mean
    float change  # of the one that changed most since the last picture, as a cost
    bint settled


cdef inline bint is_settled(const Search *search, const Patch *patch) noexcept nogil:
    return patch.error * patch.weight <= patch.settled + LEEWAY_BITS * search.haste


cdef inline Stock take_stock(const Search *search, int left, int top, int size) noexcept nogil:
    cdef Stock stock = Stock(0, 0, 0, True)
    cdef const Patch *patch
    cdef int x, y, count = 0
    for y in range(top, min(top + size, search.canvas.height), 16):
        for x in range(left, min(left + size, search.canvas.width), 16):
            patch = patch_at(search.survey, x, y)
            stock.cost += patch.error * patch.weight
            stock.weight += patch.weight
            stock.change = max(stock.change, patch.change * patch.weight * PATCH * PATCH)
            stock.settled &= is_settled(search, patch)
            count += 1
    stock.weight /= count
    return stock


cdef inline void settle_tile(const Search *search, int left, int top) noexcept nogil:
    cdef Patch *patch
    cdef int x, y
    for y in range(top, min(top + TILE, search.canvas.height), 16):
        for x in range(left, min(left + TILE, search.canvas.width), 16):
            patch = patch_at(search.survey, x, y)
            if not patch_is_still(search.canvas, x, y):
                # The loop filters have yet to take a little off this error.
                patch.next_settled = 0.85 * patch.weight * patch_error(
                    search.survey, &search.canvas.work, x, y
                )
            elif not is_settled(search, patch):
                patch.next_settled = patch.error * patch.weight
