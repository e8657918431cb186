"""The choice of a luma transform's bases, one axis at a time and without quantising."""

from libc.stdint cimport int16_t, uint32_t

from codec_ext.hybrid.common.layout cimport BASES, USUAL_BASES, Block, Canvas, View
from codec_ext.hybrid.common.transform cimport Transform, forward, transform_of
from codec_ext.kernels.table cimport kernels


cdef inline float spread_of(
    int16_t *residual, Transform *transform, int across, int down
) noexcept nogil:
    """Return a stand-in for a residual's cost: the energy of what will be dropped, and the
    magnitude of what will be coded."""
    cdef int16_t[32 * 32] coefficients
    cdef int16_t knee = min(transform.step_64ths // 12, 2000), size, capped
    cdef uint32_t total = 0
    cdef int at
    transform.basis[0], transform.basis[1] = across, down
    forward(coefficients, residual, transform, 0)
    for at in range(transform.size * transform.size):
        size = max(coefficients[at], <int16_t>-coefficients[at])
        capped = min(size, knee)
        total += size * capped
    return total


cdef inline int choose_bases(
    const Canvas *canvas, const Block *block, View source, View luma
) noexcept nogil:
    """Return `bases` for a block of at most 32x32 with one luma transform, in normal mode."""
    cdef int16_t[32 * 32] residual
    cdef Transform transform = transform_of(canvas, block, 0)
    cdef int usual = transform.basis[0], across = usual, down = usual, basis
    kernels.subtract(residual, source.data, source.stride, luma.data, luma.stride, transform.size)
    cdef float best = spread_of(residual, &transform, usual, usual), spread
    for basis in range(BASES):
        if basis != usual:
            spread = spread_of(residual, &transform, basis, usual)
            if spread < best:
                best, across = spread, basis
    for basis in range(BASES):
        if basis != usual:
            spread = spread_of(residual, &transform, across, basis)
            if spread < best:
                best, down = spread, basis
    return USUAL_BASES if across == down == usual else 1 + across + BASES * down
