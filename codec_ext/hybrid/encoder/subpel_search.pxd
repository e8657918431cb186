"""Sub-sample motion by least squares on the source's gradients (Lucas and Kanade, 1981).

One step says where a prediction should move and what that would gain, with no trial positions.
"""

from libc.stdint cimport int32_t

from codec_ext.hybrid.common.layout cimport CELL_LOG2, View
from codec_ext.hybrid.encoder.search cimport Node, moved_by
from codec_ext.kernels.table cimport kernels

cdef enum:  # the sums of kernels.flow
    XX, XY, YY, XE, YE, EE, SUMS

ctypedef struct Shift:
    float x  # in quarter samples
    float y
    float gain


cdef inline Shift solve(const float *sums) noexcept nogil:
    # Damping keeps a plain edge from sliding along itself, and noise from moving a flat block.
    cdef float damping = (sums[XX] + sums[YY]) / 56 + sums[EE] / 32 + 1
    cdef float xx = sums[XX] + damping, xy = sums[XY], yy = sums[YY] + damping
    cdef float inverse = 1 / (xx * yy - xy * xy)
    cdef float x = (yy * sums[XE] - xy * sums[YE]) * inverse
    cdef float y = (xx * sums[YE] - xy * sums[XE]) * inverse
    # 8 in theory, but differences across two samples understate fine detail.
    return Shift(6 * x, 6 * y, x * sums[XE] + y * sums[YE])


cdef inline Shift measure_flow(Node *node) noexcept nogil:
    """Return the shift that would improve the best prediction, and note how its quarters differ."""
    cdef int32_t[SUMS] sums
    cdef float[SUMS] quarter
    cdef float[SUMS] whole = [0, 0, 0, 0, 0, 0]
    cdef int parts = 1 if node.site.log2 == CELL_LOG2 else 4
    cdef int size = node.area.size >> (parts > 1), part, index
    cdef View source, luma
    node.quarter_gain = node.worst_quarter = 0
    for part in range(parts):
        source = moved_by(node.source[0], part % 2 * size, part // 2 * size)
        luma = moved_by(node.best_inter.luma, part % 2 * size, part // 2 * size)
        kernels.flow(sums, source.data, source.stride, luma.data, luma.stride, size)
        for index in range(SUMS):
            quarter[index] = sums[index]
            whole[index] += sums[index]
        node.quarter_gain += solve(quarter).gain
        node.worst_quarter = max(node.worst_quarter, quarter[EE])
    cdef Shift shift = solve(whole)
    cdef float weight = node.best_inter.error / (whole[EE] + 1)
    node.quarter_gain *= weight
    node.worst_quarter *= weight
    shift.gain *= weight
    return shift
