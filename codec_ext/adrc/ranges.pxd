"""What a block's dynamic range decides: its bits a sample, its levels and its sampling."""

from libc.stdint cimport int64_t

from codec_ext.adrc.sampling cimport ALL, HALF, QUARTER
from codec_ext.cells.plane cimport clamp

cdef enum:
    FRACTION_BITS = 12  # of a level
    ONE = 1 << FRACTION_BITS
    INVERSE_BITS = 42  # enough for multiplying by the inverse to be an exact division


cdef struct Variant:
    bint subsampling
    int fixed_bits
    bint end_points


cdef struct Scale:
    int bits
    int sampling
    int widest_range  # that is coded with the same bits and sampling
    int first  # the lowest level, above the block's minimum
    int spacing
    int64_t inverse_spacing


cdef inline Scale scale_for(int dynamic_range, int max_error, Variant variant) noexcept nogil:
    """With `max_error` 4 this is the patent's table: bits change at 9, 18, 36, 72 and 144."""
    cdef Scale scale
    cdef int width = 2 * max_error + 1, needed = 0
    while dynamic_range >= width << needed:
        needed += 1
    scale.widest_range = min((width << needed) - 1, 255)
    scale.bits = variant.fixed_bits or needed
    scale.sampling = ALL
    if variant.subsampling and needed <= 2:
        scale.sampling = HALF if needed == 2 else QUARTER

    if scale.bits == 0:
        scale.first, scale.spacing = dynamic_range * ONE // 2, ONE
    elif variant.end_points:
        scale.first, scale.spacing = 0, max(dynamic_range * ONE // ((1 << scale.bits) - 1), ONE)
    elif variant.fixed_bits:  # the middles of equal parts
        scale.spacing = max((dynamic_range + 1) * ONE >> scale.bits, ONE)
        scale.first = (scale.spacing - ONE) // 2
    else:
        scale.first, scale.spacing = max_error * ONE, width * ONE
    scale.inverse_spacing = (<int64_t>1 << INVERSE_BITS) // scale.spacing + 1
    return scale


cdef inline int code_of(Scale scale, int above_minimum) noexcept nogil:
    cdef int64_t distance = max(above_minimum * ONE - scale.first + scale.spacing // 2, 0)
    return min(<int>(distance * scale.inverse_spacing >> INVERSE_BITS), (1 << scale.bits) - 1)


cdef inline int sample_of(Scale scale, int minimum, int code) noexcept nogil:
    cdef int level = (scale.first + code * scale.spacing + ONE // 2) >> FRACTION_BITS
    return clamp(minimum + level, 0, 255)
