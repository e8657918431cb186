"""Choosing how to code one square as a single block: estimates pick the few ways to price."""

from libc.stdint cimport uint8_t

from codec_ext.hybrid.inter cimport Area, area_of, predict_from, predict_inter
from codec_ext.hybrid.intra cimport (
    DIRECTIONS, FIRST_ANGLE, FLAT, PLANAR, Border, gather_border, predict_intra,
)
from codec_ext.hybrid.layout cimport (
    BACKGROUND, FRAME, INTRA, MERGED, MOVED, NO_MEMORY, ROOM, STILL, TILE, Block, Motion, View,
    is_at_rest, new_block, plain_motion, same_motion,
)
from codec_ext.hybrid.motion cimport Match, estimate, find_vector, refine_blend
from codec_ext.hybrid.neighbours cimport list_candidates
from codec_ext.hybrid.trial cimport error_of, prediction_bits, try_block

ctypedef struct Guess:
    Block block
    float cost


cdef inline void consider(
    const Search *search, const Node *node, Guess *best, Block block, View view
) noexcept nogil:
    cdef float cost = estimate(node, view) + prediction_bits(search, node, &block)
    if cost < best.cost:
        best[0] = Guess(block, cost)


cdef Guess guess_merged(const Search *search, Node *node, Area area) noexcept nogil:
    """Return the candidate that suits a residual best, and try the one that best needs none."""
    cdef uint8_t[TILE * TILE] samples
    cdef Block block = new_block(node.site.log2, MERGED)
    cdef Guess best = Guess(block, 1e30), bare = best
    cdef View view
    cdef float cost, bits
    cdef int index
    for index in range(node.site.count):
        block.choice, block.motion = index, node.site.candidates[index]
        view = predict_inter(search.canvas, &block.motion, area, samples, TILE)
        bits = prediction_bits(search, node, &block)
        cost = estimate(node, view) + bits
        if cost < best.cost:
            best = Guess(block, cost)
        cost = error_of(search, node, 0, view) + bits
        if cost < bare.cost:
            bare = Guess(block, cost)
    if bare.block.choice != best.block.choice and not is_at_rest(&bare.block.motion):
        try_block(search, node, bare.block, 0 != 0)
    return best


cdef Guess guess_moved(const Search *search, Node *node, Area area) noexcept nogil:
    cdef uint8_t[TILE * TILE] samples
    cdef Block block = new_block(node.site.log2, MOVED)
    cdef Match frame = find_vector(search, node, FRAME), other, match
    cdef int memory, other_memory = BACKGROUND
    node.hints[FRAME] = frame.vector
    block.motion = plain_motion(FRAME, frame.vector)
    cdef Guess best = Guess(block, frame.cost + 3)
    if search.canvas.memories == 1 or node.site.log2 < 4:
        return best

    other.cost = 1e30
    for memory in range(BACKGROUND, <int>3):
        match = find_vector(search, node, memory)
        node.hints[memory] = match.vector
        if match.cost < other.cost:
            other, other_memory = match, memory
    if other.cost + 3 + 2 < best.cost:
        block.motion = plain_motion(other_memory, other.vector)
        best = Guess(block, other.cost + 3 + 2)
    if other.cost < 1.3 * frame.cost:
        match = refine_blend(
            search, node, FRAME, frame.vector,
            predict_from(search.canvas, other_memory, other.vector, area, samples, TILE),
        )
        block.motion = plain_motion(FRAME, match.vector)
        block.motion.memory[1], block.motion.vector[1] = other_memory, other.vector
        consider(
            search, node, &best, block,
            predict_inter(search.canvas, &block.motion, area, samples, TILE),
        )
    return best


cdef inline void consider_direction(
    const Search *search, const Node *node, Guess *best, const Border *border, int direction
) noexcept nogil:
    cdef uint8_t[TILE * TILE] samples
    cdef Block block = new_block(node.site.log2, INTRA)
    block.choice = direction
    predict_intra(border, direction, 1 << node.site.log2, samples, TILE)
    consider(search, node, best, block, View(&samples[0], TILE))


cdef Guess guess_intra(const Search *search, const Node *node, Area area, float rival) noexcept nogil:
    cdef Border border
    cdef Guess smooth = Guess(node.best, 1e30), angled = smooth
    cdef int direction, centre, reach
    gather_border(&border, search.canvas, area)
    consider_direction(search, node, &smooth, &border, PLANAR)
    if smooth.cost > 2 * rival:
        return smooth
    consider_direction(search, node, &smooth, &border, FLAT)
    for direction in range(FIRST_ANGLE, DIRECTIONS, 6):
        consider_direction(search, node, &angled, &border, direction)
    if angled.cost > 1.3 * min(rival, smooth.cost):
        return smooth
    for reach in range(2, 0, -1):
        centre = angled.block.choice
        if centre - reach >= FIRST_ANGLE:
            consider_direction(search, node, &angled, &border, centre - reach)
        if centre + reach < DIRECTIONS:
            consider_direction(search, node, &angled, &border, centre + reach)
    return angled if angled.cost < smooth.cost else smooth


cdef void choose_block(const Search *search, Node *node) noexcept nogil:
    """Improve on the node's best block, which is STILL to begin with."""
    cdef Area area = area_of(0, node.site.x, node.site.y, node.site.log2)
    list_candidates(&node.site, search.canvas)
    cdef Guess merged = guess_merged(search, node, area)
    try_block(search, node, merged.block, True)
    if node.cost < 15 or (not node.best.coded and node.cost < 1 * area.size):
        return
    if merged.block.motion.memory[0] == FRAME and 0:
        node.hints[FRAME] = merged.block.motion.vector[0]
    cdef Guess moved = guess_moved(search, node, area)
    if moved.cost < merged.cost * 1.05 and not (
        same_motion(&moved.block.motion, &merged.block.motion) or is_at_rest(&moved.block.motion)
    ):
        try_block(search, node, moved.block, True)
    if not node.best.coded:
        return
    cdef float rival = min(merged.cost, moved.cost)
    cdef Guess intra = guess_intra(search, node, area, rival)
    if intra.cost < rival * 1.15:
        try_block(search, node, intra.block, True)
