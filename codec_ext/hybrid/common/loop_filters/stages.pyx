"""The stages that take a reconstructed frame into the memories. Each gets a canvas and a band."""

from codec_ext.hybrid.common.canvas cimport copy_patch, patch_is_skipped
from codec_ext.hybrid.common.layout cimport (
    ALF, DEBLOCKING, FRAME, NETWORK, SB_SIZE, Canvas, cell_at, sb_at,
)
from codec_ext.hybrid.common.loop_filters.alf cimport alf_may_change, alf_superblock
from codec_ext.hybrid.common.loop_filters.deblock cimport deblock_superblock
from codec_ext.hybrid.common.loop_filters.network cimport network_superblock
from codec_ext.hybrid.common.prediction.background cimport learn_band


cdef inline void deblock_band(Canvas *canvas, int row, bint vertical) noexcept nogil:
    cdef int left
    if canvas.tools & DEBLOCKING:
        for left in range(0, canvas.width, 64):
            deblock_superblock(canvas, left, row * SB_SIZE, vertical)


cdef void deblock_columns(void *subject, int row) noexcept nogil:
    deblock_band(<Canvas *>subject, row, True)


cdef void deblock_rows(void *subject, int row) noexcept nogil:
    deblock_band(<Canvas *>subject, row, False)


cdef inline void store_superblock(Canvas *canvas, int left, int top) noexcept nogil:
    """Copy what has changed from the work picture to the frame memory."""
    cdef int x, y
    for y in range(top, min(top + SB_SIZE, canvas.height), 16):
        for x in range(left, min(left + SB_SIZE, canvas.width), 16):
            if not patch_is_skipped(canvas, x, y):
                copy_patch(canvas, &canvas.memory[FRAME], &canvas.work, x, y)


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
    cdef int left, top = row * SB_SIZE, x, y
    for left in range(0, canvas.width, 64):
        if not canvas.changed[sb_at(canvas, left, top)]:
            continue
        for y in range(top, min(top + SB_SIZE, canvas.height), 16):
            for x in range(left, min(left + SB_SIZE, canvas.width), 16):
                if alf_may_change(canvas.blocks + cell_at(canvas, x, y)):
                    copy_patch(canvas, &canvas.work, &canvas.memory[FRAME], x, y)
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
