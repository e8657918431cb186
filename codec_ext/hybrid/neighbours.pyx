"""What a block can expect from the blocks beside it and from its own past."""

from codec_ext.hybrid.layout cimport (
    BACKGROUND, FRAME, INTRA, MAX_VECTOR, NO_MEMORY, PATCH_LOG2, ROOM, STILL, TILE, TILE_LOG2,
    cell_at, clamp, history_at, is_known, new_block, plain_motion, same_motion, same_vector,
)

cdef Block OUTSIDE = new_block(TILE_LOG2, STILL)
cdef History NO_PAST  # all zero; an isolated band's syntax must not depend on its memories


cdef inline const History *past_at(const Canvas *canvas, int x, int y) noexcept nogil:
    return history_at(canvas, min(x, canvas.width - 1), min(y, canvas.height - 1))


cdef void look_around(Site *site, const Canvas *canvas, int x, int y, int log2) noexcept nogil:
    cdef const Block *here = canvas.blocks + cell_at(canvas, x, y)
    cdef int near = 1 << log2 - 2, far = 3 * near, age = 0
    cdef bint has_above = y % TILE > 0 if canvas.isolated else y > 0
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


cdef inline void offer(Site *site, Motion motion) noexcept nogil:
    cdef int index
    for index in range(site.count):
        if same_motion(&motion, site.candidates + index):
            return
    if site.count < MAX_CANDIDATES:
        site.candidates[site.count] = motion
        site.count += 1


cdef inline void offer_neighbour(Site *site, const Canvas *canvas, int x, int y) noexcept nogil:
    cdef const Block *block
    if is_known(canvas, site.x, site.y, x, y):
        block = canvas.blocks + cell_at(canvas, x, y)
        if block.kind != INTRA:
            offer(site, block.motion)


cdef void list_candidates(Site *site, const Canvas *canvas) noexcept nogil:
    """List the motions that a block can merge with, and the vector it expects for each memory."""
    cdef int x = site.x, y = site.y, size = 1 << site.log2, index, half
    cdef Vector rest = Vector(0, 0), earlier = Vector(
        clamp(site.past.vector.x, -MAX_VECTOR, MAX_VECTOR),
        clamp(site.past.vector.y, -MAX_VECTOR, MAX_VECTOR),
    )
    cdef Motion motion
    site.count = 0
    offer_neighbour(site, canvas, x - 1, y + size - 1)
    offer_neighbour(site, canvas, x + size - 1, y - 1)
    offer_neighbour(site, canvas, x + size, y - 1)
    offer_neighbour(site, canvas, x - 1, y + size)
    if site.count < 4:
        offer_neighbour(site, canvas, x - 1, y - 1)
    offer(site, plain_motion(FRAME, earlier))

    # Expect the first vector in the list that moves, for each memory.
    for index in range(MEMORIES):
        site.expected[index] = rest
    for index in range(site.count - 1, -1, -1):
        motion = site.candidates[index]
        for half in range(1, -1, -1):
            if motion.memory[half] != NO_MEMORY and not same_vector(motion.vector[half], rest):
                site.expected[motion.memory[half]] = motion.vector[half]

    offer(site, plain_motion(FRAME, rest))
    # Where nothing has moved for a while, the backgrounds equal the frame memory.
    if canvas.memories > 1 and (site.recency < 2 or site.past.hidden):
        offer(site, plain_motion(ROOM, rest))
    if canvas.memories > 1 and site.recency < 2:
        motion = plain_motion(FRAME, site.expected[FRAME])
        motion.memory[1], motion.vector[1] = BACKGROUND, site.expected[BACKGROUND]
        offer(site, motion)
