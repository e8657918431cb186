"""Learning the two background memories, from decoded data alone.

BACKGROUND takes each patch that has come to rest, so it holds what was there before the present
movement. ROOM takes it only if it looks like what ROOM holds already, or has outstayed that. So
ROOM follows the light and every refinement, but a person who sits still does not erase it.
Whatever in ROOM is seen to move was a person all along, and soon loses its tenure.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.stdlib cimport abs

from codec_ext.hybrid.common.canvas cimport copy_patch, patch_is_skipped
from codec_ext.hybrid.common.layout cimport (
    BACKGROUND, FRAME, INTRA, PATCH, ROOM, SB_SIZE, Block, History, Vector, cell_at, clamp,
    history_at, view_at,
)
from codec_ext.kernels.table cimport kernels

cdef enum:  # History.hidden
    SHOWS
    HIDDEN
    DISTURBED  # something has passed, and what it left may be a poorer copy of the room

cdef enum:
    REST_FRAMES = 3  # a patch that stays SKIP for this long has come to rest
    RESTLESS_FRAMES = 12
    SETTLING_FRAMES = 20  # without motion, in which the encoder mends what was DISTURBED
    LIKENESS = 34 * 16 * 16  # the most squared difference between two patches that look alike
    LEAST_MOVE = 20 * 16 * 16  # and the least that counts as a move
    MAX_TENURE = 3000  # it grows by 2 a frame while the room shows, and falls by 1 while hidden
    PERSONS_TENURE = 8
    YOUNG_TENURE = 80  # until then the picture is still sharpening, and patches may differ more
    YOUNG_LIKENESS = 20 * LIKENESS
    SWAY = 12  # quarter samples a frame
    DOUBT_PER_MOVE = 32
    DOUBT_PER_SWAY = 16
    LINGERING_DOUBT = 16  # the last of it takes 8 frames a step to go, as a still body moves seldom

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
            hidden += past.hidden == HIDDEN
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


cdef inline bint looks_like_room(const Canvas *canvas, int x, int y, int most) noexcept nogil:
    """Compare a patch with the room: colour counts double, and mere brightness an eighth."""
    cdef View seen, room
    cdef int plane, squares = 0, brighter
    for plane in range(2, -1, -1):
        seen = view_at(canvas, canvas.memory + FRAME, plane, x, y)
        room = view_at(canvas, canvas.memory + ROOM, plane, x, y)
        squares += (2 if plane else 1) * <int>kernels.sse(
            seen.data, seen.stride, room.data, room.stride, PATCH >> (plane > 0)
        )
        if plane and squares > most:
            return False
    if squares <= most:
        return True
    brighter = (sum_of(seen, PATCH) - sum_of(room, PATCH)) // PATCH
    return squares - brighter * brighter * 7 // 8 <= most


cdef inline bint room_has_moved(const Canvas *canvas, int x, int y, Vector vector) noexcept nogil:
    """Is the patch much more like the room shifted, by about its vector, than like it in place?"""
    cdef int dx = vector.x + 2 >> 2, dy = vector.y + 2 >> 2, top = y & -SB_SIZE
    # All that is read stays in this band, which is one thread's and may be isolated.
    cdef int first_x = 1 + max(-dx, 0), last_x = canvas.width - PATCH - 1 - max(dx, 0)
    cdef int first_y = top + 1 + max(-dy, 0)
    cdef int last_y = min(top + SB_SIZE, canvas.height) - PATCH - 1 - max(dy, 0)
    if first_x > last_x or first_y > last_y:
        return False
    x, y = clamp(x, first_x, last_x), clamp(y, first_y, last_y)
    cdef View seen = view_at(canvas, canvas.memory + FRAME, 0, x, y)
    cdef View room = view_at(canvas, canvas.memory + ROOM, 0, x, y)
    cdef int in_place = kernels.sse(seen.data, seen.stride, room.data, room.stride, PATCH)
    if in_place < LEAST_MOVE:
        return False
    cdef int32_t[6] sums
    room = view_at(canvas, canvas.memory + ROOM, 0, x + dx, y + dy)
    kernels.flow(sums, room.data, room.stride, seen.data, seen.stride, PATCH)
    return 4 * unexplained(sums) < in_place


cdef inline int64_t unexplained(const int32_t *sums) noexcept nogil:
    """Return the squared error that is left after the best small shift, by Lucas and Kanade."""
    # Scaled to fit 64 bits. The diagonal is damped, so that a faint slope explains nothing.
    cdef int64_t xx = (sums[0] >> 6) + 64, xy = sums[1] >> 6, yy = (sums[2] >> 6) + 64
    cdef int64_t xe = sums[3] >> 6, ye = sums[4] >> 6
    cdef int64_t explained = (yy * xe * xe - 2 * xy * xe * ye + xx * ye * ye) // (xx * yy - xy * xy)
    return sums[5] - 64 * min(explained, (xx + yy) // 4)  # what one sample's shift can do


cdef inline void keep_in_room(Canvas *canvas, History *past, int x, int y) noexcept nogil:
    copy_patch(canvas, &canvas.memory[ROOM], &canvas.memory[FRAME], x, y)
    past.hidden = SHOWS


cdef inline void learn_patch(Canvas *canvas, History *past, int x, int y) noexcept nogil:
    if past.age == REST_FRAMES or past.tenure == 0:
        copy_patch(canvas, &canvas.memory[BACKGROUND], &canvas.memory[FRAME], x, y)
    if past.tenure == 0 and (past.age or not past.doubt):  # what moves is no better than a doubt
        keep_in_room(canvas, past, x, y)
    cdef int speed = max(abs(past.vector.x), abs(past.vector.y))
    if speed or canvas.blocks[cell_at(canvas, x, y)].kind == INTRA:
        weigh_motion(canvas, past, x, y, speed)
        return
    compare_when_due(canvas, past, x, y)
    if past.hidden == SHOWS or (past.hidden == DISTURBED and past.age >= REST_FRAMES):
        past.tenure = min(past.tenure + 2, MAX_TENURE)
        if past.doubt > LINGERING_DOUBT:  # within 2 s of rest
            past.doubt = max(past.doubt - 1 - past.tenure // 12, LINGERING_DOUBT)
        elif past.doubt and (past.tenure % 16 < 2 or past.tenure == MAX_TENURE):
            past.doubt -= 1
    elif past.age >= REST_FRAMES:
        past.tenure = max(past.tenure - (8 if past.doubt and is_left_over(canvas, x, y) else 1), 0)


cdef inline bint is_left_over(const Canvas *canvas, int x, int y) noexcept nogil:
    """Does the room show on two sides of a hidden patch? A person would hide more than that."""
    cdef const History *past = history_at(canvas, x, y)
    cdef int across = canvas.width // PATCH, below = y + PATCH
    return (
        (x > 0 and (past - 1).hidden == SHOWS)
        + (x + PATCH < canvas.width and past[1].hidden == SHOWS)
        + (y % SB_SIZE > 0 and (past - across).hidden == SHOWS)
        + (below % SB_SIZE > 0 and below < canvas.height and past[across].hidden == SHOWS)
    ) >= 2


cdef inline void weigh_motion(
    const Canvas *canvas, History *past, int x, int y, int speed
) noexcept nogil:
    """Decide whether the room's own content has moved, or something in front of it.

    Tenure goes by steps, since a coarse block drags a little of the wall along for a frame or two.
    """
    cdef bint is_held = past.tenure > PERSONS_TENURE
    cdef bint may_be_room = is_held and (past.hidden != HIDDEN or past.doubt > 0)
    cdef int doubt = 0
    if speed > 1 and may_be_room and room_has_moved(canvas, x, y, past.vector):
        past.tenure -= min(past.tenure // 2, past.tenure // 8 + 16)
        doubt = DOUBT_PER_MOVE
    elif 1 < speed <= SWAY and may_be_room and looks_like_room(canvas, x, y, LIKENESS):
        # A plain shirt. Quicker blocks drag plain walls along.
        past.tenure -= min(past.tenure // 4, 8)
        doubt = DOUBT_PER_SWAY
    else:
        if speed == 1 and past.hidden == SHOWS:  # a quarter sample may be mere noise
            doubt = max(LINGERING_DOUBT - past.doubt, 0)
        elif speed > 1 and not is_held:
            doubt = DOUBT_PER_MOVE
        past.hidden, past.unchecked = past.hidden or DISTURBED, 0
    past.doubt = min(past.doubt + doubt, 255)


cdef inline void compare_when_due(Canvas *canvas, History *past, int x, int y) noexcept nogil:
    """Look at a patch that did not move: as it comes to rest, and when it has waited enough."""
    past.unchecked = min(past.unchecked + 1, 255)
    cdef bint settled = past.hidden == DISTURBED and past.unchecked >= SETTLING_FRAMES
    cdef bint is_young = past.hidden == SHOWS and past.tenure < YOUNG_TENURE
    cdef int most = YOUNG_LIKENESS if is_young else LIKENESS
    if past.age == REST_FRAMES or settled:
        if not looks_like_room(canvas, x, y, most):
            past.hidden = HIDDEN
        elif past.hidden == SHOWS or settled:
            keep_in_room(canvas, past, x, y)
            past.unchecked = 0
        else:
            past.hidden = DISTURBED
    elif past.hidden == SHOWS and past.age < REST_FRAMES and past.unchecked > RESTLESS_FRAMES:
        # While the light changes, a patch may be corrected too often ever to rest.
        past.unchecked = 0
        if looks_like_room(canvas, x, y, most):
            keep_in_room(canvas, past, x, y)
