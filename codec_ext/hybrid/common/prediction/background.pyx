"""Learning the two background memories, from decoded data alone.

BACKGROUND takes each patch that has come to rest, so it holds what was there before the present
movement. ROOM takes it only if it looks like what ROOM holds already, or has outstayed that. So
ROOM follows the light and every refinement, but a person who sits still does not erase it.
"""

from libc.stdint cimport uint8_t

from codec_ext.hybrid.common.canvas cimport copy_patch, patch_is_skipped
from codec_ext.hybrid.common.layout cimport (
    BACKGROUND, FRAME, PATCH, ROOM, SB_SIZE, Block, History, Vector, cell_at, clamp, history_at,
    is_at_rest, view_at,
)
from codec_ext.kernels.table cimport kernels

cdef enum:
    REST_FRAMES = 3  # a patch that stays SKIP for this long has come to rest
    RESTLESS_FRAMES = 12
    LIKENESS = 34 * 16 * 16  # the most squared difference between two patches that look alike
    MAX_TENURE = 3000  # it grows by 2 a frame while the room shows, and falls by 1 while hidden

cdef uint8_t[SB_SIZE] BLACK


cdef int sum_of(View view, int size) noexcept nogil:
    return kernels.sad(view.data, view.stride, BLACK, 0, size)


cdef void learn_band(Canvas *canvas, int top) noexcept nogil:
    """Bring the history and the backgrounds of one row of superblocks up to date."""
    cdef int x, y, patches = 0, hidden = 0
    cdef History *past
    for y in range(top, min(top + SB_SIZE, canvas.height), 16):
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
    past.age = min(past.age + 1, 255) if patch_is_skipped(canvas, x, y) else 0
    past.vector = block.motion.vector[0] if block.motion.memory[0] == FRAME else Vector(0, 0)
    past.log2 = block.log2
    if block.coded:
        past.delta_qp = block.delta_qp


cdef inline bint looks_like_room(const Canvas *canvas, int x, int y) noexcept nogil:
    """Compare a patch with the room: colour counts double, and mere brightness an eighth."""
    cdef View seen, room
    cdef int plane, squares = 0, brighter
    for plane in range(2, -1, -1):
        seen = view_at(canvas, canvas.memory + FRAME, plane, x, y)
        room = view_at(canvas, canvas.memory + ROOM, plane, x, y)
        squares += (2 if plane else 1) * <int>kernels.sse(
            seen.data, seen.stride, room.data, room.stride, PATCH >> (plane > 0)
        )
    if squares <= LIKENESS:
        return True
    brighter = (sum_of(seen, PATCH) - sum_of(room, PATCH)) // PATCH
    return squares - brighter * brighter * 7 // 8 <= LIKENESS


cdef inline void learn_patch(Canvas *canvas, History *past, int x, int y) noexcept nogil:
    cdef const Block *block = canvas.blocks + cell_at(canvas, x, y)
    if past.age == REST_FRAMES or past.tenure == 0:
        copy_patch(canvas, &canvas.memory[BACKGROUND], &canvas.memory[FRAME], x, y)
        past.hidden, past.unchecked = past.tenure and not looks_like_room(canvas, x, y), 0
        if not past.hidden:
            copy_patch(canvas, &canvas.memory[ROOM], &canvas.memory[FRAME], x, y)
    elif past.age < REST_FRAMES and past.unchecked < RESTLESS_FRAMES:
        past.unchecked += 1
    elif past.age < REST_FRAMES and is_at_rest(&block.motion) and not past.hidden:
        # While the light changes, a patch may be corrected too often ever to rest.
        past.unchecked = 0
        if looks_like_room(canvas, x, y):
            copy_patch(canvas, &canvas.memory[ROOM], &canvas.memory[FRAME], x, y)
    if past.age >= REST_FRAMES:
        past.tenure = clamp(past.tenure + (-1 if past.hidden else 2), 0, MAX_TENURE)
