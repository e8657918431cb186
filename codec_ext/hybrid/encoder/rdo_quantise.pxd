from libc.stdint cimport int16_t

from codec_ext.hybrid.common.entropy.range_coder cimport Price
from codec_ext.hybrid.common.transform cimport Transform


cdef float quantise(
    int16_t *levels, const int16_t *coefficients, int rows, const Transform *transform,
    const Price *prices, float inv_lambda,
) noexcept nogil
