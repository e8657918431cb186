"""The stages that take a rebuilt frame into the memories. Each gets a canvas and a row of tiles."""

from codec_ext.hybrid.background cimport learn_band
from codec_ext.hybrid.canvas cimport copy_patch, patch_is_still
from codec_ext.hybrid.deblock cimport deblock_tile
from codec_ext.hybrid.dering cimport dering_tile, may_be_deringed
from codec_ext.hybrid.layout cimport DEBLOCKING, DERINGING, FRAME, TILE, Canvas, cell_at, tile_at


cdef inline void deblock_band(Canvas *canvas, int row, bint vertical) noexcept nogil:
    cdef int left
    if canvas.tools & DEBLOCKING:
        for left in range(0, canvas.width, 64):
            deblock_tile(canvas, left, row * TILE, vertical)


cdef void deblock_columns(void *subject, int row) noexcept nogil:
    deblock_band(<Canvas *>subject, row, True)


cdef void deblock_rows(void *subject, int row) noexcept nogil:
    deblock_band(<Canvas *>subject, row, False)


cdef void store_band(void *subject, int row) noexcept nogil:
    """Move what has changed into the frame memory."""
    cdef Canvas *canvas = <Canvas *>subject
    cdef int left, top = row * TILE, x, y
    for left in range(0, canvas.width, 64):
        if not canvas.changed[tile_at(canvas, left, top)]:
            continue
        for y in range(top, min(top + TILE, canvas.height), 16):
            for x in range(left, min(left + TILE, canvas.width), 16):
                if not patch_is_still(canvas, x, y):
                    copy_patch(canvas, &canvas.memory[FRAME], &canvas.work, x, y)
        if canvas.tools & DERINGING:
            dering_tile(canvas, left, top)


cdef void remember_band(void *subject, int row) noexcept nogil:
    """Give the work picture what deringing may have changed, and learn from the frame."""
    cdef Canvas *canvas = <Canvas *>subject
    cdef int left, top = row * TILE, x, y
    for left in range(0, canvas.width, 64):
        if not canvas.changed[tile_at(canvas, left, top)]:
            continue
        for y in range(top, min(top + TILE, canvas.height), 16):
            for x in range(left, min(left + TILE, canvas.width), 16):
                if may_be_deringed(canvas.blocks + cell_at(canvas, x, y)):
                    copy_patch(canvas, &canvas.work, &canvas.memory[FRAME], x, y)
    learn_band(canvas, top)


FINISH[:] = [deblock_columns, deblock_rows, store_band, remember_band]
