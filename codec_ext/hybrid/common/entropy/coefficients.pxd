"""The order and the contexts of a transform's levels, shared by their syntax and the quantiser.

Levels are coded from the last one that is not zero back to the first, in groups of 4x4, as in
HEVC. A level's context comes from a template of five coded neighbours, as in VVC.
"""

from libc.stdint cimport int16_t, uint8_t, uint16_t, uint64_t
from libc.string cimport memset

from codec_ext.hybrid.common.entropy.contexts cimport (
    C_GROUP, C_LARGER, C_LAST_DETAIL, LAST_CLASSES, TEMPLATES, ZONES,
)
from codec_ext.hybrid.common.entropy.range_coder cimport Coder, code_bit, code_golomb, code_raw
from codec_ext.hybrid.common.transform cimport Transform

cdef enum:
    GROUP = 16
    UNARY_LEVELS = 12
    MAX_LEVEL = 16383
    TEMPLATE_STRIDE = 40
    TEMPLATE_CORNER = 2 * TEMPLATE_STRIDE + 2

ctypedef struct Place:
    uint16_t index  # among the levels
    uint16_t spot  # in Scan.templates
    uint8_t zone
    uint8_t group  # as a bit of kernels.significant_groups

ctypedef struct Scan:
    const Place *places
    int count
    int shape
    int last_context
    uint16_t significance_contexts[ZONES]  # the first in each zone
    uint16_t over_one_contexts[ZONES]
    bint chroma
    uint8_t templates[34 * TEMPLATE_STRIDE]  # the sum of the five levels to the right and below


cdef uint8_t[64] TEMPLATE_CLASSES  # for significance, by the template's sum

cdef void start_scan(Scan *scan, const Transform *transform) noexcept nogil
cdef void code_levels(Coder *shared, int16_t *levels, const Transform *transform) noexcept nogil


cdef inline void add_to_templates(
    Scan *scan, const Place *place, int level, int sign
) noexcept nogil:
    cdef Py_ssize_t spot = place.spot
    cdef int weight = sign * min(level, 6)
    scan.templates[spot - 1] += 2 * weight
    scan.templates[spot - TEMPLATE_STRIDE] += 2 * weight
    scan.templates[spot - 2] += weight
    scan.templates[spot - TEMPLATE_STRIDE - 1] += weight
    scan.templates[spot - 2 * TEMPLATE_STRIDE] += weight


cdef inline int group_context(const Scan *scan, int first, uint64_t significant) noexcept nogil:
    cdef int group = scan.places[first].group
    cdef uint64_t onward = significant >> group
    cdef int neighbours = (group & 7 < 7 and onward & 2 != 0) + (onward >> 8 & 1)
    return C_GROUP + (scan.shape * 3 + neighbours) * 2 + (first < 3 * GROUP)


cdef inline Py_ssize_t significance_context(const Scan *scan, const Place *place) noexcept nogil:
    cdef Py_ssize_t first = scan.significance_contexts[place.zone]
    return first + TEMPLATE_CLASSES[scan.templates[place.spot]]


cdef inline int code_magnitude(
    Coder *coder, const Scan *scan, const Place *place, bint last, int level
) noexcept nogil:
    """Code a level that is known to be at least 1."""
    cdef int template = scan.templates[place.spot], count = 2
    cdef int context = scan.over_one_contexts[place.zone]
    context += TEMPLATES if last else min(template >> 1, TEMPLATES - 1)
    if not code_bit(coder, context, level > 1):
        return 1
    context = C_LARGER + (scan.chroma * 2 + (place.zone == 0)) * 2 * (TEMPLATES + 1)
    context += min(template >> 2, TEMPLATES)
    while code_bit(coder, context + (count > 2) * (TEMPLATES + 1), level > count):
        count += 1
        if count == UNARY_LEVELS:
            return min(count + code_golomb(coder, level - count), MAX_LEVEL)
    return count


cdef inline int code_last(Coder *coder, const Scan *scan, int last) noexcept nogil:
    """Code a place in the scan as its length in bits, two modelled bits and plain ones."""
    cdef int length = 0, context, value = 1
    while 1 << length < scan.count and code_bit(
        coder, scan.last_context + length, last >= 1 << length
    ):
        length += 1
    if length < 2:
        return length
    context = C_LAST_DETAIL + (scan.chroma * LAST_CLASSES + length) * 4
    length -= 1
    while length and value < 4:
        length -= 1
        value = 2 * value + code_bit(coder, context + value, last >> length & 1)
    return value << length | code_raw(coder, length, last)
