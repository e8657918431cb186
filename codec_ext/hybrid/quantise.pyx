"""Quantisation that weighs each level's bits against the error it removes."""

from libc.stdint cimport uint64_t
from libc.stdlib cimport abs
from libc.string cimport memset

from codec_ext.hybrid.levels cimport (
    GROUP, MAX_LEVEL, Place, Scan, add_to_crowds, code_last, code_magnitude, group_context,
    nonzero_context, start_scan,
)
from codec_ext.hybrid.range_coder cimport Meter
from codec_ext.kernels.table cimport kernels

# Costs are in bits, and relative to leaving the whole residual out.
ctypedef struct Tally:
    float total  # of all places so far
    float ending  # the best change to the total from ending the scan early
    int last  # where that ending is


cdef inline float level_cost(
    const Scan *scan, const Place *place, const Price *prices, bint last,
    int level, float exact, float weight,
) noexcept nogil:
    cdef Meter meter = Meter(prices, 1.29)
    code_magnitude(&meter, scan, place, last, level)
    return meter.bits + weight * level * (level - 2 * exact)


cdef float quantise(
    int16_t *levels, const int16_t *coefficients, const Transform *transform,
    const Price *prices, float weight,
) noexcept nogil:
    """Choose levels and return their cost: negative if they are worth sending, or else zero.

    `weight` is how many bits one unit of squared error is worth.
    """
    cdef float step = transform.step_64ths / <float>16, per_step = 1 / step
    cdef int floor = <int>(0.68 * step), low_floor = <int>(0.52 * step)
    cdef int width = 1 << transform.levels_log2[0], height = 1 << transform.levels_log2[1]
    cdef int high_floor = <int>(0.8 * step)
    cdef uint64_t strong = kernels.loud_groups(coefficients, width, height, high_floor)
    if not strong:
        return 0
    cdef uint64_t loud = 0, candidates = kernels.loud_groups(coefficients, width, height, floor) | strong

    cdef Scan scan
    cdef const Place *place
    cdef const Price *price
    cdef const Price *group_price
    cdef Meter meter
    cdef Tally tally = Tally(0, 1e30, -1), before
    cdef int first, at, level, magnitude
    cdef float exact, cost, lower_cost
    start_scan(&scan, transform)
    memset(levels, 0, scan.count * sizeof(int16_t))
    weight *= step * step / 16 * transform.size * transform.size / (
        1 << transform.samples_log2[0] + transform.samples_log2[1]
    )
    cdef int top = scan.count - 1
    while not strong >> scan.places[top].group & 1:
        top -= GROUP
    while abs(coefficients[scan.places[top].index]) <= min(floor, high_floor):
        top -= 1

    for first in range(top & -GROUP, -1, -16):
        group_price = prices + group_context(&scan, first, loud)
        if first and not candidates >> scan.places[first].group & 1:
            tally.total += group_price.of[0]
            continue
        before = tally
        for at in range(min(top, first + GROUP - 1), first - 1, -1):
            place = scan.places + at
            price = prices + nonzero_context(&scan, place)
            magnitude = abs(coefficients[place.index])
            if magnitude <= low_floor:
                tally.total += price.of[0]
                continue
            exact = magnitude * per_step
            level = min(<int>(exact + <float>0.5), MAX_LEVEL)
            cost = level_cost(&scan, place, prices, at == top, level, exact, weight)
            if level > 1 and exact < level:
                lower_cost = level_cost(&scan, place, prices, at == top, level - 1, exact, weight)
                if lower_cost < cost:
                    level, cost = level - 1, lower_cost
            if cost + (price.of[1] if tally.last >= 0 else <float>3) >= price.of[0]:
                tally.total += price.of[0]
                continue
            meter = Meter(prices, -tally.total - price.of[1])
            if meter.bits + 3 < tally.ending:
                code_last(&meter, &scan, at)
                if meter.bits < tally.ending:
                    tally.ending, tally.last = meter.bits, at
            tally.total += cost + price.of[1]
            levels[place.index] = -level if coefficients[place.index] < 0 else level
            add_to_crowds(&scan, place, level, 1)
        if first == 0:
            break
        if tally.total + group_price.of[1] < before.total + group_price.of[0] or (
            tally.last >= 0 and before.last < 0
        ):
            loud |= <uint64_t>1 << scan.places[first].group
            tally.total += group_price.of[1]
            if tally.last != before.last:
                tally.ending -= group_price.of[1]  # the last group needs no flag
        else:
            clear(&scan, levels, first, first + GROUP)
            tally = before
            tally.total += group_price.of[0]

    if tally.total + tally.ending >= 0:
        return 0
    for at in range(tally.last + 1, top + 1):
        levels[scan.places[at].index] = 0
    return tally.total + tally.ending


cdef inline void clear(Scan *scan, int16_t *levels, int start, int stop) noexcept nogil:
    cdef const Place *place
    for place in scan.places[start:stop]:
        if levels[place.index]:
            add_to_crowds(scan, place, abs(levels[place.index]), -1)
            levels[place.index] = 0
