"""Rate-distortion optimised quantisation (RDOQ): each level's bits against the error it removes.

It walks the scan as the syntax will, so it knows each context. Costs are in bits, relative to
leaving the whole residual out.
"""

from libc.stdint cimport uint64_t
from libc.stdlib cimport abs
from libc.string cimport memset

from codec_ext.hybrid.common.entropy.coefficients cimport (
    GROUP, MAX_LEVEL, Place, Scan, add_to_templates, code_last, code_magnitude, group_context,
    significance_context, start_scan,
)
from codec_ext.hybrid.common.entropy.range_coder cimport RateEstimate
from codec_ext.kernels.table cimport kernels

# In steps: a coefficient under these is not worth trying as a level, in a group of its own,
# or in the group that the scan starts from.
cdef float LEVEL_FLOOR = 0.58, GROUP_FLOOR = 0.62, START_FLOOR = 0.88
cdef float SIGN_BITS = 1.5  # and a little for the contexts that the level will disturb

ctypedef struct Tally:
    float total  # of all places so far
    float ending  # the best change to the total from ending the scan early
    int last  # where that ending is

ctypedef struct Job:
    Scan scan
    const Price *prices
    const int16_t *coefficients
    int16_t *levels
    float per_step
    float inv_lambda  # of an error of one step
    int floor
    Py_ssize_t start
    Tally tally


cdef inline float level_cost(const Job *job, Py_ssize_t at, int level, float exact) noexcept nogil:
    cdef RateEstimate rate = RateEstimate(job.prices, SIGN_BITS)
    code_magnitude(&rate, &job.scan, job.scan.places + at, at == job.start, level)
    return rate.bits + job.inv_lambda * level * (level - (exact + exact))


cdef inline void choose_level(Job *job, Tally *tally, Py_ssize_t at) noexcept nogil:
    cdef const Place *place = job.scan.places + at
    cdef const Price *flag = job.prices + significance_context(&job.scan, place)
    cdef int coefficient = job.coefficients[place.index]
    if <unsigned>(coefficient + job.floor) <= <unsigned>(2 * job.floor):  # as abs() <= floor
        tally.total += flag.of[0]
        return
    cdef float exact = abs(coefficient) * job.per_step, lower_cost
    cdef int level = min(<int>(exact + <float>0.5), MAX_LEVEL)
    cdef float cost = level_cost(job, at, level, exact)
    if level > 1 and exact < level - <float>0.15:
        lower_cost = level_cost(job, at, level - 1, exact)
        if lower_cost < cost:
            level, cost = level - 1, lower_cost
    if cost + (flag.of[1] if tally.last >= 0 else <float>3) >= flag.of[0]:
        tally.total += flag.of[0]
        return

    cdef RateEstimate ending = RateEstimate(job.prices, -tally.total - flag.of[1])
    if ending.bits + <float>3 < tally.ending:  # naming the last place takes at least about 3 bits
        code_last(&ending, &job.scan, at)
        if ending.bits < tally.ending:
            tally.ending, tally.last = ending.bits, at
    tally.total += cost + flag.of[1]
    job.levels[place.index] = -level if coefficient < 0 else level
    add_to_templates(&job.scan, place, level, 1)


cdef inline bint choose_group(Job *job, int first, const Price *flag) noexcept nogil:
    """Choose a group's levels, or drop them all if that is cheaper; return whether it has any."""
    cdef Tally before = job.tally, tally = before
    cdef const Place *place
    cdef Py_ssize_t at
    for at in range(min(job.start, first + GROUP - 1), first - 1, -1):
        choose_level(job, &tally, at)
    if first == 0:
        job.tally = tally
        return True
    if tally.total + flag.of[1] < before.total + flag.of[0] or before.last < 0 <= tally.last:
        tally.total += flag.of[1]
        if tally.last != before.last:
            tally.ending -= flag.of[1]  # the last group needs no flag
        job.tally = tally
        return True
    for place in job.scan.places[first:first + GROUP]:
        if job.levels[place.index]:
            add_to_templates(&job.scan, place, abs(job.levels[place.index]), -1)
            job.levels[place.index] = 0
    job.tally.total += flag.of[0]
    return False


cdef float quantise(
    int16_t *levels, const int16_t *coefficients, int rows, const Transform *transform,
    const Price *prices, float inv_lambda,
) noexcept nogil:
    """Choose levels and return their cost: negative if they are worth sending, or else zero.

    Only the first `rows` of coefficients are read.
    `inv_lambda` is how many bits one unit of squared error is worth.
    """
    cdef float step = transform.step_64ths / <float>16  # in the coefficients' quarters
    cdef int width = 1 << transform.levels_log2[0]
    cdef int start_floor = <int>(START_FLOOR * step), floor = <int>(GROUP_FLOOR * step), first, at
    cdef uint64_t starts = kernels.significant_groups(coefficients, width, rows, start_floor)
    if not starts:
        return 0
    cdef uint64_t candidates = kernels.significant_groups(coefficients, width, rows, floor)
    cdef uint64_t significant = 0, bit
    cdef int thinning = transform.size * transform.size >> (
        transform.samples_log2[0] + transform.samples_log2[1]
    )
    cdef const Price *flag
    cdef Job job
    start_scan(&job.scan, transform)
    job.prices, job.coefficients, job.levels = prices, coefficients, levels
    job.per_step, job.inv_lambda = 1 / step, inv_lambda * thinning * step * step / 16
    job.floor, job.tally = <int>(LEVEL_FLOOR * step), Tally(0, 1e30, -1)
    job.start = job.scan.count - 1
    while not starts >> job.scan.places[job.start].group & 1:
        job.start -= GROUP
    while abs(coefficients[job.scan.places[job.start].index]) <= floor:
        job.start -= 1

    memset(levels, 0, job.scan.count * sizeof(int16_t))
    for first in range(job.start & -GROUP, -1, -16):
        flag = prices + group_context(&job.scan, first, significant)
        bit = <uint64_t>1 << job.scan.places[first].group
        if first and not candidates & bit:
            job.tally.total += flag.of[0]
        elif choose_group(&job, first, flag):
            significant |= bit
    for at in range(job.tally.last + 1, job.start + 1):
        levels[job.scan.places[at].index] = 0
    return min(job.tally.total + job.tally.ending, 0)
