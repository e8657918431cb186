from libc.stdint cimport int16_t

from codec_ext.hybrid.range_coder cimport Price
from codec_ext.hybrid.transform cimport Transform


cdef float quantise(
    int16_t *levels, const int16_t *coefficients, const Transform *transform,
    const Price *prices, float weight,
) noexcept nogil
