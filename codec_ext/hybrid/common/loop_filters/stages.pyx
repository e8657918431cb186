"""The stages that take a reconstructed frame into the memories. Each gets a canvas and a band."""

from libc.stdint cimport uint8_t

from codec_ext.hybrid.common.canvas cimport copy_patch
from codec_ext.hybrid.common.layout cimport (
    ALF, DEBLOCKING, FRAME, NETWORK, SB_SIZE, Canvas, Planes, View, sb_at, view_at,
)
from codec_ext.hybrid.common.loop_filters.alf cimport alf_superblock
from codec_ext.hybrid.common.loop_filters.deblock cimport deblock_superblock
from codec_ext.hybrid.common.loop_filters.network cimport network_superblock
from codec_ext.hybrid.common.prediction.background cimport learn_band
from codec_ext.kernels.table cimport kernels


cdef inline void deblock_band(Canvas *canvas, int row, bint vertical) noexcept nogil:
    cdef int left
    if canvas.tools & DEBLOCKING:
        for left in range(0, canvas.width, 64):
            deblock_superblock(canvas, left, row * SB_SIZE, vertical)


cdef void deblock_columns(void *subject, int row) noexcept nogil:
    deblock_band(<Canvas *>subject, row, True)


cdef void deblock_rows(void *subject, int row) noexcept nogil:
    deblock_band(<Canvas *>subject, row, False)


cdef void copy_superblock(
    const Canvas *canvas, Planes *to, const Planes *source, int left, int top
) noexcept nogil:
    """Copy all of it, which is quicker than picking out what has changed."""
    cdef View out, samples
    cdef int plane, x, y
    if left + SB_SIZE <= canvas.width and top + SB_SIZE <= canvas.height:
        for plane in range(3):
            out = view_at(canvas, to, plane, left, top)
            samples = view_at(canvas, source, plane, left, top)
            kernels.copy(
                <uint8_t *>out.data, out.stride, samples.data, out.stride, SB_SIZE >> (plane > 0)
            )
    else:
        for y in range(top, min(top + SB_SIZE, canvas.height), 16):
            for x in range(left, min(left + SB_SIZE, canvas.width), 16):
                copy_patch(canvas, to, source, x, y)


cdef inline void store_superblock(Canvas *canvas, int left, int top) noexcept nogil:
    copy_superblock(canvas, &canvas.memory[FRAME], &canvas.work, left, top)


cdef void alf_band(void *subject, int row) noexcept nogil:
    """The ALF writes into the frame memory, since its neighbours still read the work picture."""
    cdef Canvas *canvas = <Canvas *>subject
    cdef int left, top = row * SB_SIZE
    for left in range(0, canvas.width, 64):
        if canvas.changed[sb_at(canvas, left, top)]:
            store_superblock(canvas, left, top)
            if canvas.tools & ALF:
                alf_superblock(canvas, left, top)


cdef void network_band(void *subject, int row) noexcept nogil:
    """Give the work picture what the ALF may have changed. The network then corrects it there."""
    cdef Canvas *canvas = <Canvas *>subject
    cdef int left, top = row * SB_SIZE
    for left in range(0, canvas.width, 64):
        if canvas.changed[sb_at(canvas, left, top)]:
            copy_superblock(canvas, &canvas.work, &canvas.memory[FRAME], left, top)
            if canvas.network and canvas.tools & NETWORK:
                network_superblock(canvas, left, top)


cdef void remember_band(void *subject, int row) noexcept nogil:
    cdef Canvas *canvas = <Canvas *>subject
    cdef int left, top = row * SB_SIZE
    for left in range(0, canvas.width, 64):
        if canvas.network and canvas.changed[sb_at(canvas, left, top)]:
            store_superblock(canvas, left, top)
    learn_band(canvas, top)


FINISH[:] = [deblock_columns, deblock_rows, alf_band, network_band, remember_band]
