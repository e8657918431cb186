"""What a block can expect from the blocks beside it and from its own past."""

from codec_ext.hybrid.common.layout cimport (
    BACKGROUND, FRAME, MAX_VECTOR, MEMORIES, NORMAL, NO_MEMORY, PATCH_LOG2, ROOM, SB_LOG2, SB_SIZE,
    SKIP, cell_at, clamp, history_at, is_known, new_block, plain_motion, precision_of, same_motion,
    to_precision,
)
from codec_ext.hybrid.common.prediction.wedge cimport WEDGE_WHOLE, wedge_mask

cdef Block OUTSIDE = new_block(SB_LOG2, SKIP)
cdef Motion AT_REST = plain_motion(FRAME, Vector(0, 0)), THE_ROOM = plain_motion(ROOM, Vector(0, 0))
cdef History NO_PAST  # all zero; an isolated band's syntax must not depend on its memories


cdef inline const History *past_at(const Canvas *canvas, int x, int y) noexcept nogil:
    return history_at(canvas, min(x, canvas.width - 1), min(y, canvas.height - 1))


cdef void look_around(Site *site, const Canvas *canvas, int x, int y, int log2) noexcept nogil:
    cdef const Block *here = canvas.blocks + cell_at(canvas, x, y)
    cdef int near = 1 << log2 - 2, far = 3 * near, age = 0
    cdef bint has_above = y % SB_SIZE > 0 if canvas.isolated else y > 0
    site.x, site.y, site.log2 = x, y, log2
    site.left = here - 1 if x else &OUTSIDE
    site.above = here - canvas.cells_across if has_above else &OUTSIDE
    site.past = &NO_PAST
    if not canvas.isolated:
        site.past = past_at(canvas, x + 2 * near, y + 2 * near)
        age = site.past.age if log2 <= PATCH_LOG2 else min(
            past_at(canvas, x + near, y + near).age, past_at(canvas, x + far, y + near).age,
            past_at(canvas, x + near, y + far).age, past_at(canvas, x + far, y + far).age,
        )
    site.recency = (age > 0) + (age > 2) + (age > 8)


cdef inline void offer(Site *site, const Motion *motion) noexcept nogil:
    """Add a motion to the list, unless it is there, or is an INTRA block's, or the list is full."""
    cdef int index, fresh = (motion.memory[0] != NO_MEMORY) & (site.count < MAX_CANDIDATES)
    for index in range(site.count):
        fresh &= not same_motion(motion, site.candidates + index)
    site.candidates[site.count] = motion[0]
    site.count += fresh


cdef inline void offer_cell(Site *site, const Canvas *canvas, int x, int y) noexcept nogil:
    """Offer the motion at a sample. Of a wedge, that is the half on its side."""
    cdef const Block *block = canvas.blocks + cell_at(canvas, x, y)
    if not block.wedge:
        offer(site, &block.motion)
        return
    cdef int size = 1 << block.log2
    cdef int half = wedge_mask(block.wedge, size)[y % size * size + x % size] < WEDGE_WHOLE // 2
    cdef Motion motion = plain_motion(block.motion.memory[half], block.motion.vector[half])
    offer(site, &motion)


cdef void list_candidates(Site *site, const Canvas *canvas) noexcept nogil:
    """List the motions that a block can merge with, and the vector it expects for each memory."""
    cdef int x = site.x, y = site.y, size = 1 << site.log2, index, half
    cdef Vector earlier = Vector(
        clamp(site.past.vector.x, -MAX_VECTOR, MAX_VECTOR),
        clamp(site.past.vector.y, -MAX_VECTOR, MAX_VECTOR),
    )
    cdef Motion as_before = plain_motion(FRAME, earlier), bi
    cdef const Motion *motion
    cdef bint has_above = site.above != &OUTSIDE
    site.count = 0
    if x:
        offer_cell(site, canvas, x - 1, y + size - 1)
    if has_above:
        offer_cell(site, canvas, x + size - 1, y - 1)
    if is_known(canvas, x, y, x + size, y - 1):
        offer_cell(site, canvas, x + size, y - 1)
    if is_known(canvas, x, y, x - 1, y + size):
        offer_cell(site, canvas, x - 1, y + size)
    if x and has_above and site.count < 4:
        offer_cell(site, canvas, x - 1, y - 1)
    offer(site, &as_before)

    # Expect the first vector in the list that moves, for each memory.
    for index in range(CURRENT + 1):
        site.expected[index] = Vector(0, 0)
    for index in range(site.count - 1, -1, -1):
        motion = site.candidates + index
        for half in range(1, -1, -1):
            if motion.vector[half].x | motion.vector[half].y:
                site.expected[motion.memory[half]] = motion.vector[half]
    if canvas.mode != NORMAL:
        for index in range(MEMORIES):
            site.expected[index] = to_precision(site.expected[index], precision_of(canvas, index))

    offer(site, &AT_REST)
    # Where nothing has moved for a while, the backgrounds equal the frame memory.
    if canvas.memories > 1 and (site.recency < 2 or site.past.hidden):
        offer(site, &THE_ROOM)
    if canvas.memories > 1 and site.recency < 2:
        bi = plain_motion(FRAME, site.expected[FRAME])
        bi.memory[1], bi.vector[1] = BACKGROUND, site.expected[BACKGROUND]
        offer(site, &bi)
