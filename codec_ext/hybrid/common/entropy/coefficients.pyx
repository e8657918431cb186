"""The syntax of one transform's levels."""

from libc.stdlib cimport abs

from codec_ext.hybrid.common.entropy.contexts cimport C_LAST, C_OVER_ONE, C_SIGN, C_SIGNIFICANT
from codec_ext.hybrid.common.entropy.range_coder cimport Reader
from codec_ext.kernels.table cimport kernels

cdef Place[4][4][1024] PLACES  # [log2 of the width - 2][log2 of the height - 2]


def _diagonals(width, height):
    return sorted(((x, y) for x in range(width) for y in range(height)), key=sum)


cdef void fill_places(int wide, int high):
    cdef Place *place = PLACES[wide][high]
    cdef int x, y
    inside = _diagonals(4, 4)
    for group_x, group_y in _diagonals(1 << wide, 1 << high):
        for inner_x, inner_y in inside:
            x, y = 4 * group_x + inner_x, 4 * group_y + inner_y
            place.index = (y << wide + 2) + x
            place.spot = TEMPLATE_CORNER + y * TEMPLATE_STRIDE + x
            place.zone = (x + y > 0) + (x + y > 2) + (x + y > 5) + (x + y > 10)
            place.group = 8 * group_y + group_x
            place += 1


for _shape in range(16):
    fill_places(_shape // 4, _shape % 4)
for _sum in range(64):
    TEMPLATE_CLASSES[_sum] = min(_sum, (_sum + 3) >> 1, TEMPLATES - 1)


cdef void start_scan(Scan *scan, const Transform *transform) noexcept nogil:
    cdef int wide = transform.levels_log2[0] - 2, high = transform.levels_log2[1] - 2, zone, kind
    scan.places = PLACES[wide][high]
    scan.count = GROUP << wide + high
    scan.chroma = transform.plane > 0
    scan.shape = 3 + min(wide, 2) if scan.chroma else max(wide - 1, 0)
    if transform.spatial:
        scan.shape = 6 + scan.chroma
    for zone in range(ZONES):
        kind = scan.shape * ZONES + (0 if transform.spatial else zone)
        scan.significance_contexts[zone] = C_SIGNIFICANT + kind * TEMPLATES
        scan.over_one_contexts[zone] = C_OVER_ONE + kind * (TEMPLATES + 1)
    scan.last_context = C_LAST + LAST_CLASSES * (
        ((transform.spatial * 2 + scan.chroma) * 7 + wide + high) * 2 + transform.intra
    )
    memset(scan.templates, 0, (2 + (4 << high)) * TEMPLATE_STRIDE)


cdef inline int sign_context(
    const int16_t *levels, const Transform *transform, int index
) noexcept nogil:
    cdef int width = 1 << transform.levels_log2[0], count = width << transform.levels_log2[1]
    cdef int right = levels[index + 1] if (index + 1) % width else 0
    cdef int below = levels[index + width] if index + width < count else 0
    return C_SIGN + 3 * ((right > 0) + (right >= 0)) + (below > 0) + (below >= 0)


cdef void code_levels(Coder *shared, int16_t *levels, const Transform *transform) noexcept nogil:
    """Code levels of which at least one is not zero."""
    cdef Coder local = shared[0]  # which the compiler can keep in registers
    cdef Coder *coder = &local
    cdef Scan scan
    cdef const Place *place
    cdef uint64_t to_write = 0, significant = 0
    cdef Py_ssize_t last = 0, first, at
    cdef int level
    cdef bint negative, spatial = transform.spatial
    start_scan(&scan, transform)
    if Coder is Reader:
        memset(levels, 0, scan.count * sizeof(int16_t))
    else:
        to_write = kernels.significant_groups(
            levels, 1 << transform.levels_log2[0], 1 << transform.levels_log2[1], 0
        )
        last = scan.count - 1
        while not to_write >> scan.places[last].group & 1:
            last -= GROUP
        while not levels[scan.places[last].index]:
            last -= 1
    last = code_last(coder, &scan, last)

    for first in range(last & -GROUP, -1, -16):
        if 0 < first <= last - GROUP and not code_bit(
            coder, group_context(&scan, first, significant),
            to_write >> scan.places[first].group & 1
        ):
            continue
        significant |= <uint64_t>1 << scan.places[first].group
        for at in range(min(last, first + GROUP - 1), first - 1, -1):
            place = scan.places + at
            level = 0 if Coder is Reader else levels[place.index]
            if at != last and not code_bit(coder, significance_context(&scan, place), level != 0):
                continue
            negative, level = level < 0, code_magnitude(coder, &scan, place, at == last, abs(level))
            add_to_templates(&scan, place, level, 1)
            if spatial:
                negative = code_bit(coder, sign_context(levels, transform, place.index), negative)
            else:
                negative = code_raw(coder, 1, negative)
            if Coder is Reader:
                levels[place.index] = (level ^ -negative) + negative
    shared[0] = local
