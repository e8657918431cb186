"""Learning the two background memories, from decoded data alone."""

from libc.stdint cimport uint8_t

from codec_ext.hybrid.layout cimport (
    BACKGROUND, CELL, FRAME, ROOM, STILL, TILE, Block, History, Planes, Vector, cell_at, sample_at,
)
from codec_ext.kernels.table cimport kernels


cdef inline void copy_cell(Canvas *canvas, int memory, int x, int y) noexcept nogil:
    cdef int plane, shift
    for plane in range(3):
        shift = plane > 0
        kernels.copy(
            sample_at(canvas, &canvas.memory[memory], plane, x >> shift, y >> shift), canvas.stride[plane],
            sample_at(canvas, &canvas.memory[FRAME], plane, x >> shift, y >> shift), canvas.stride[plane],
            CELL >> shift,
        )


cdef void learn_band(Canvas *canvas, int top) noexcept nogil:
    cdef int x, y
    cdef History *past
    cdef const Block *block
    cdef int hold = <int>4
    for y in range(top, min(top + TILE, canvas.height), 8):
        for x in range(0, canvas.width, 8):
            past = canvas.history + cell_at(canvas, x, y)
            block = canvas.blocks + cell_at(canvas, x, y)
            past.age = min(past.age + 1, 255) if block.kind == STILL else 0
            past.vector = block.motion.vector[0] if block.motion.memory[0] == FRAME else Vector(0, 0)
            past.log2 = block.log2
            if block.coded:
                past.emphasis = block.emphasis
            if canvas.memories == 1:
                continue
            if past.age == hold or past.tenure == 0:
                copy_cell(canvas, BACKGROUND, x, y)
                past.hidden = past.tenure and kernels.sad(
                    sample_at(canvas, &canvas.memory[FRAME], 0, x, y), canvas.stride[0],
                    sample_at(canvas, &canvas.memory[ROOM], 0, x, y), canvas.stride[0], CELL,
                ) > 6 * 64
                if not past.hidden:
                    copy_cell(canvas, ROOM, x, y)
            if past.age >= hold:
                past.tenure = max(past.tenure - 1, 0) if past.hidden else min(past.tenure + <int>2, 3000)
