"""The syntax of one block, for writing, reading and pricing alike."""

from libc.stdlib cimport abs

from codec_ext.hybrid.common.entropy.contexts cimport (
    C_BASES, C_BI, C_CANDIDATE, C_CHROMA, C_CURRENT, C_DELTA_QP, C_DIRECTION, C_INTRA, C_LISTED,
    C_LUMA, C_MEMORY, C_MERGE, C_NO_TRANSFORM, C_RESIDUAL, C_SKIP, C_SPLIT, C_SUPERBLOCK,
    C_TRANSFORM_SPLIT, C_VECTOR, C_WEDGE, MAX_CANDIDATES, RECENCIES,
)
from codec_ext.hybrid.common.entropy.range_coder cimport (
    code_bit, code_raw, code_tree_of_bits, code_unary,
)
from codec_ext.hybrid.common.layout cimport (
    BASES, COSINE, CURRENT, DELTA_QPS, FRAME, INTER, INTRA, LUMA_CODED, MAX_VECTOR, MERGE,
    NO_MEMORY, NO_TRANSFORM, ROOM, SB_LOG2, SKIP, USUAL_BASES, U_CODED, V_CODED, Vector, clamp,
    is_at_rest, precision_of, sb_at,
)
from codec_ext.hybrid.common.prediction.intra cimport DIRECTIONS, PLANAR
from codec_ext.hybrid.common.prediction.neighbours cimport predicted_delta_qp
from codec_ext.hybrid.common.prediction.wedge cimport WEDGES

cdef enum:
    VECTOR_BITS = 14


cdef inline int of_kind(const Site *site, int kind) noexcept nogil:
    return (site.left.kind == kind) + (site.above.kind == kind)


cdef inline int with_levels(const Site *site, int mask) noexcept nogil:
    return (site.left.coded & mask != 0) + (site.above.coded & mask != 0)


cdef inline bint uses(const Block *block, int memory) noexcept nogil:
    return block.motion.memory[0] == memory or block.motion.memory[1] == memory


cdef bint code_changed(
    Coder *coder, const Canvas *canvas, const Site *site, bint changed
) noexcept nogil:
    cdef int sb = sb_at(canvas, site.x, site.y)
    cdef int near = canvas.changed[sb - 1] if site.x else 0
    near += canvas.changed[sb - canvas.sb_columns] if site.y else 0
    return code_bit(coder, C_SUPERBLOCK + near * RECENCIES + site.recency, changed)


cdef bint code_split(Coder *coder, const Site *site, bint split) noexcept nogil:
    cdef int smaller = (site.left.log2 < site.log2) + (site.above.log2 < site.log2)
    cdef int context = ((SB_LOG2 - site.log2) * 3 + smaller) * RECENCIES + site.recency
    return code_bit(coder, C_SPLIT + context * 2 + (site.past.log2 < site.log2), split)


cdef bint code_skip(Coder *coder, const Site *site, bint skip) noexcept nogil:
    cdef int context = (SB_LOG2 - site.log2) * 3 + of_kind(site, SKIP)
    return code_bit(coder, C_SKIP + context * RECENCIES + site.recency, skip)


cdef inline int code_offset(Coder *coder, int context, int offset) noexcept nogil:
    """Code a signed number as its length in bits, its lower bits and its sign."""
    cdef int length = 0, magnitude = abs(offset)
    while length < VECTOR_BITS and code_bit(coder, context + length, magnitude >= 1 << length):
        length += 1
    if length == 0:
        return 0
    if length == 2:
        magnitude = 2 + code_bit(coder, context + VECTOR_BITS, magnitude & 1)
    else:
        magnitude = 1 << length - 1 | code_raw(coder, length - 1, magnitude)
    return -magnitude if code_raw(coder, 1, offset < 0) else magnitude


cdef Vector code_vector(
    Coder *coder, int memory, int precision, Vector expected, Vector vector
) noexcept nogil:
    cdef int context = C_VECTOR + ((memory != FRAME) + (memory == CURRENT)) * 3 * 16
    cdef int x = code_offset(coder, context, (vector.x - expected.x) // precision)
    context += 32 if abs(x) > 2 else 16
    cdef int y = code_offset(coder, context, (vector.y - expected.y) // precision)
    return Vector(
        clamp(expected.x + x * precision, -MAX_VECTOR, MAX_VECTOR),
        clamp(expected.y + y * precision, -MAX_VECTOR, MAX_VECTOR),
    )


cdef inline int code_memory(
    Coder *coder, const Canvas *canvas, const Site *site, int half, int wanted
) noexcept nogil:
    cdef int memory, near = uses(site.left, CURRENT) + uses(site.above, CURRENT)
    if canvas.screen and code_bit(coder, C_CURRENT + near, wanted == CURRENT):
        return CURRENT
    for memory in range(canvas.memories - 1):
        near = uses(site.left, memory + 1) + uses(site.above, memory + 1)
        if not code_bit(coder, C_MEMORY + (half * 2 + memory) * 3 + near, wanted > memory):
            return memory
    return canvas.memories - 1


cdef inline int place_in_list(const Site *site, int memory, Vector vector) noexcept nogil:
    """Return the merge candidate whose first half this is, or -1."""
    cdef const Motion *motion
    for motion in site.candidates[:site.count]:
        if motion.vector[0].x == vector.x and motion.vector[0].y == vector.y and (
            motion.memory[0] == memory
        ):
            return motion - site.candidates
    return -1


cdef void code_half(
    Coder *coder, const Canvas *canvas, const Site *site, Motion *motion, int half, bint bi
) noexcept nogil:
    """Code a memory and a vector. Half of a bi-prediction may name a merge candidate instead."""
    cdef int context = C_LISTED + half * (1 + MAX_CANDIDATES), place, memory
    if bi:
        place = place_in_list(site, motion.memory[half], motion.vector[half])
        if code_bit(coder, context, place >= 0):
            place = code_unary(coder, context + 1, site.count - 1, place)
            motion.memory[half] = site.candidates[place].memory[0]
            motion.vector[half] = site.candidates[place].vector[0]
            return
    memory = motion.memory[half] = code_memory(coder, canvas, site, half, motion.memory[half])
    motion.vector[half] = code_vector(
        coder, memory, precision_of(canvas, memory), site.expected[memory], motion.vector[half]
    )


cdef void code_motion(
    Coder *coder, const Canvas *canvas, const Site *site, Block *block
) noexcept nogil:
    cdef int depth = SB_LOG2 - site.log2, half
    cdef int near = 2 - uses(site.left, NO_MEMORY) - uses(site.above, NO_MEMORY)
    cdef bint bi = code_bit(coder, C_BI + depth * 3 + near, block.motion.memory[1] != NO_MEMORY)
    if bi and code_bit(coder, C_WEDGE + 32 + depth, block.wedge > 0):
        block.wedge = min(1 + code_tree_of_bits(coder, C_WEDGE, 5, block.wedge - 1), WEDGES)
    for half in range(1 + bi):
        code_half(coder, canvas, site, &block.motion, half, bi)


cdef int code_candidate(Coder *coder, const Site *site, int choice) noexcept nogil:
    cdef int index, likeness
    cdef const Motion *motion
    for index in range(site.count - 1):
        motion = site.candidates + index
        likeness = (
            0 if is_at_rest(motion) else 1 if motion.memory[1] != NO_MEMORY
            else 2 + motion.memory[0] + 2 * (motion.memory[0] == ROOM and site.past.hidden != 0)
        )
        if not code_bit(coder, C_CANDIDATE + index * 8 + likeness, choice > index):
            return index
    return site.count - 1


cdef int code_direction(Coder *coder, const Site *site, int direction) noexcept nogil:
    cdef int left = site.left.choice if site.left.kind == INTRA else PLANAR
    cdef int above = site.above.choice if site.above.kind == INTRA else PLANAR
    if code_bit(coder, C_DIRECTION, direction == left):
        return left
    if above != left and code_bit(coder, C_DIRECTION + 1, direction == above):
        return above
    return min(code_tree_of_bits(coder, C_DIRECTION + 2, 5, direction), DIRECTIONS - 1)


cdef void code_prediction(
    Coder *coder, const Canvas *canvas, const Site *site, Block *block
) noexcept nogil:
    """Code how a block that is not SKIP is predicted. A reader starts from a SKIP one."""
    cdef int context = C_MERGE + (SB_LOG2 - site.log2) * 3 + of_kind(site, INTER)
    if code_bit(coder, context, block.kind == MERGE):
        block.kind = MERGE
        block.choice = code_candidate(coder, site, block.choice)
        block.motion = site.candidates[block.choice]
    elif code_bit(coder, C_INTRA + of_kind(site, INTRA), block.kind == INTRA):
        block.kind = INTRA
        block.choice = code_direction(coder, site, block.choice)
        block.motion.memory[0] = NO_MEMORY
    else:
        block.kind = INTER
        code_motion(coder, canvas, site, block)


cdef int code_delta_qp(Coder *coder, const Site *site, int delta_qp) noexcept nogil:
    cdef int predicted = predicted_delta_qp(site) + DELTA_QPS * (with_levels(site, -1) > 0)
    return code_unary(coder, C_DELTA_QP + predicted * DELTA_QPS, DELTA_QPS - 1, delta_qp)


cdef int code_bases(
    Coder *coder, const Canvas *canvas, const Site *site, const Block *block
) noexcept nogil:
    cdef int depth = SB_LOG2 - site.log2, context = C_BASES + 16 * (block.kind == INTRA), across
    cdef int near = (site.left.bases == NO_TRANSFORM) + (site.above.bases == NO_TRANSFORM)
    if depth == 0:
        return USUAL_BASES
    if canvas.screen and code_bit(
        coder, C_NO_TRANSFORM + depth * 3 + near, block.bases == NO_TRANSFORM
    ):
        return NO_TRANSFORM
    if block.split_transform or not block.coded & LUMA_CODED or not code_bit(
        coder, context + depth - 1, block.bases != USUAL_BASES
    ):
        return USUAL_BASES
    across = code_unary(coder, context + 3, BASES - 1, (block.bases - 1) % BASES)
    context += 6 + 3 * (across != COSINE)
    return 1 + across + BASES * code_unary(coder, context, BASES - 1, (block.bases - 1) // BASES)


cdef void code_cbp(
    Coder *coder, const Canvas *canvas, const Site *site, Block *block
) noexcept nogil:
    """Code the coded block pattern: which transforms have levels. Then their delta QP and bases."""
    cdef int depth = SB_LOG2 - site.log2, coded = 0, index
    cdef int context = C_RESIDUAL + ((block.kind - MERGE) * 4 + depth) * 3
    # A block at rest has levels, or it would be SKIP.
    if not is_at_rest(&block.motion) and not code_bit(
        coder, context + with_levels(site, -1), block.coded != 0
    ):
        return
    context = C_CHROMA + depth * 9 + with_levels(site, U_CODED | V_CODED)
    coded |= U_CODED * code_bit(coder, context, block.coded & U_CODED != 0)
    coded |= V_CODED * code_bit(coder, context + (6 if coded else 3), block.coded & V_CODED != 0)
    if not coded or code_bit(coder, C_LUMA + depth * 16, block.coded & LUMA_CODED != 0):
        block.split_transform = code_bit(
            coder, C_TRANSFORM_SPLIT + (block.kind == INTRA) * 4 + depth, block.split_transform
        )
        if block.split_transform:
            for index in range(4):
                context = C_LUMA + depth * 16 + (1 << index | coded & LUMA_CODED)
                if (index == 3 and not coded & LUMA_CODED) or code_bit(
                    coder, context, block.coded >> index & 1
                ):
                    coded |= 1 << index
        else:
            coded |= 1
    block.coded = coded
    block.delta_qp = code_delta_qp(coder, site, block.delta_qp)
    block.bases = code_bases(coder, canvas, site, block)
