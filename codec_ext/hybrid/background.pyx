"""Learning the two background memories, from decoded data alone.

BACKGROUND takes each patch that has come to rest, so it holds what was there before the present
movement. ROOM takes it only if it looks like what ROOM holds already, or has outstayed that. So
ROOM follows the light and every refinement, but a person who sits still does not erase it.
"""

from libc.stdint cimport uint8_t

from codec_ext.hybrid.layout cimport (
    BACKGROUND, FRAME, PATCH, ROOM, STILL, TILE, Block, History, Vector, cell_at, copy_patch,
    history_at, patch_is_still, sample_at,
)
from codec_ext.kernels.table cimport kernels

cdef enum:
    MAX_TENURE = 3000  # 100 seconds at 30 frames a second


cdef void learn_band(Canvas *canvas, int top) noexcept nogil:
    """Bring the history and the backgrounds of one row of tiles up to date."""
    cdef int x, y, patches = 0, hidden = 0
    cdef History *past
    for y in range(top, min(top + TILE, canvas.height), 16):
        for x in range(0, canvas.width, 16):
            past = history_at(canvas, x, y)
            note_blocks(canvas, past, x, y)
            if canvas.memories > 1:
                learn_patch(canvas, past, x, y)
            patches += 1
            hidden += past.hidden != 0
    if 8 * hidden > 7 * patches:  # nobody hides that much: the camera has moved
        for past in history_at(canvas, 0, top)[:patches]:
            past.tenure -= past.tenure >> 2


cdef inline void note_blocks(const Canvas *canvas, History *past, int x, int y) noexcept nogil:
    cdef const Block *block = canvas.blocks + cell_at(canvas, x, y)
    past.age = min(past.age + 1, 255) if patch_is_still(canvas, x, y) else 0
    past.vector = block.motion.vector[0] if block.motion.memory[0] == FRAME else Vector(0, 0)
    past.log2 = block.log2
    if block.coded:
        past.emphasis = block.emphasis


cdef inline void learn_patch(Canvas *canvas, History *past, int x, int y) noexcept nogil:
    cdef int hold = <int>2
    if past.age == hold or past.tenure == 0:
        copy_patch(canvas, &canvas.memory[BACKGROUND], &canvas.memory[FRAME], x, y)
        past.hidden = past.tenure and kernels.sad(
            sample_at(canvas, &canvas.memory[FRAME], 0, x, y), canvas.stride[0],
            sample_at(canvas, &canvas.memory[ROOM], 0, x, y), canvas.stride[0], PATCH,
        ) > 4.48 * PATCH * PATCH
        if not past.hidden:
            copy_patch(canvas, &canvas.memory[ROOM], &canvas.memory[FRAME], x, y)
    if past.age >= hold:
        past.tenure = (
            max(past.tenure - 1, 0) if past.hidden else min(past.tenure + <int>2, MAX_TENURE)
        )
