"""The deringing filter, through which a rebuilt frame enters the frame memory."""

from codec_ext.hybrid.layout cimport CELL, FRAME, STILL, TILE, cell_at, sample_at
from codec_ext.kernels.table cimport kernels


cdef void dering_tile(Canvas *canvas, int left, int top) noexcept nogil:
    cdef int x, y, plane, shift
    for y in range(top, min(top + TILE, canvas.height), 8):
        for x in range(left, min(left + TILE, canvas.width), 8):
            if canvas.blocks[cell_at(canvas, x, y)].kind != STILL:
                for plane in range(3):
                    shift = plane > 0
                    kernels.copy(sample_at(canvas, &canvas.memory[FRAME], plane, x >> shift, y >> shift), canvas.stride[plane], sample_at(canvas, &canvas.work, plane, x >> shift, y >> shift), canvas.stride[plane], CELL >> shift)
