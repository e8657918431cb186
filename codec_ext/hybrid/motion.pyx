"""The search for a square's lead: its best prediction from the memories."""

from libc.math cimport fabsf, sqrtf
from libc.stdlib cimport abs

from codec_ext.hybrid.flow cimport Shift, measure_flow
from codec_ext.hybrid.inter cimport predict_inter
from codec_ext.hybrid.layout cimport (
    BACKGROUND, BLENDING, CELL_LOG2, FRACTIONS, FRAME, MAX_VECTOR, MERGED, MOVED, NO_MEMORY, ROOM,
    ROOM_MEMORY, TILE, Block, Motion, Vector, View, clamp, is_at_rest, new_block, on_grain,
    plain_motion, same_motion, vector_grain,
)
from codec_ext.hybrid.matching cimport Match, find_match
from codec_ext.hybrid.neighbours cimport list_candidates
from codec_ext.hybrid.search cimport HOPELESS, Guess, moved_by, samples_of
from codec_ext.hybrid.trial cimport error_of, prediction_bits

cdef enum:
    MOVING_BITS = 4  # a source that changes less than this has not moved
    VECTOR_BITS = 8  # what it takes to leave a candidate for a vector of one's own
    INTERPOLATED_CANDIDATES = 2


cdef inline View predict_luma(
    const Search *search, Node *node, const Motion *motion
) noexcept nogil:
    """Predict into the spare samples, unless a larger square has done the work already."""
    cdef const Node *larger = node.parent
    while larger:
        if same_motion(motion, &larger.lead.block.motion):
            return moved_by(
                larger.lead.luma, node.site.x - larger.site.x, node.site.y - larger.site.y
            )
        larger = larger.parent
    return predict_inter(search.canvas, motion, node.area, node.spare_samples, TILE)


cdef bint consider(const Search *search, Node *node, Block block) noexcept nogil:
    """Make a block the lead if it beats it."""
    cdef int tools = BLENDING * (block.motion.memory[1] != NO_MEMORY)
    if (tools | ROOM_MEMORY * (block.motion.memory[0] == ROOM)) & ~search.canvas.tools:
        return False
    cdef float bits = prediction_bits(search, node, &block)
    cdef float to_beat = node.slope * node.lead.error + node.lead.bits
    if bits + node.slope * node.lead.error / 2 >= to_beat:  # it will hardly halve the error
        return False
    cdef View luma = predict_luma(search, node, &block.motion)
    cdef float error = error_of(search, node, 0, luma)
    if node.slope * error + bits >= to_beat:
        return False
    node.lead = Guess(block, luma, error, bits)
    node.lead_samples, node.spare_samples = node.spare_samples, node.lead_samples
    # The larger the error, the more of it the residual removes at less than its weight.
    node.slope = min(sqrtf(samples_of(node) / (<float>2.5 * error + 1)), <float>1.1)
    return True


cdef bint consider_moved(const Search *search, Node *node, Motion motion) noexcept nogil:
    """Consider a motion with vectors of its own, unless merging has covered it."""
    cdef Block block = new_block(node.site.log2, MOVED)
    cdef int index
    for index in range(2):
        motion.vector[index] = on_grain(motion.vector[index], vector_grain(search.canvas))
    for index in range(node.site.count):
        if same_motion(&motion, node.site.candidates + index):
            return False
    if is_at_rest(&motion) or same_motion(&motion, &node.lead.block.motion):
        return False
    block.motion = motion
    return consider(search, node, block)


cdef void consider_candidates(const Search *search, Node *node, int interpolated) noexcept nogil:
    """Start the lead as the best candidate, of which only so many may need interpolating."""
    cdef Block block = new_block(node.site.log2, MERGED)
    cdef Vector *vectors = block.motion.vector
    cdef int index
    node.lead.error, node.lead.bits, node.slope = HOPELESS, 0, 1
    for index in range(node.site.count):
        block.choice, block.motion = index, node.site.candidates[index]
        if (vectors[0].x | vectors[0].y | vectors[1].x | vectors[1].y) & 3:
            interpolated -= 1
            if interpolated < 0:
                continue
        consider(search, node, block)


cdef inline int nearest(float value, int grain) noexcept nogil:
    cdef int grains = <int>(value / grain + (0.5 if value > 0 else -0.5))
    return clamp(grains * grain, -MAX_VECTOR, MAX_VECTOR)


cdef void consider_match(const Search *search, Node *node) noexcept nogil:
    cdef Vector start = node.lead.block.motion.vector[0]
    cdef bint far = node.site.log2 > CELL_LOG2 and node.lead.error > 4 * samples_of(node)
    cdef Match match = find_match(search.canvas, node, start.x + 2 >> 2, start.y + 2 >> 2, far)
    cdef Vector found = Vector(nearest(4 * match.x, 4), nearest(4 * match.y, 4))
    if node.lead.block.motion.memory[0] != FRAME or (
        max(abs(found.x - start.x), abs(found.y - start.y)) > 2
    ):
        consider_moved(search, node, plain_motion(FRAME, found))


cdef void follow_flow(const Search *search, Node *node) noexcept nogil:
    """Move the lead as its gradients say, for as long as that helps."""
    cdef Shift shift
    cdef Motion motion
    cdef Vector *vector = motion.vector
    cdef int grain = vector_grain(search.canvas)
    cdef float scale
    if not search.canvas.tools & FRACTIONS:
        return
    for _ in range(3):
        shift, motion = measure_flow(node), node.lead.block.motion
        if node.slope * shift.gain < (VECTOR_BITS if node.lead.block.kind == MERGED else 1):
            return
        # Half of a blend must move twice as far, and any move must reach the next vector.
        scale = 1 if motion.memory[1] == NO_MEMORY else 2
        scale = max(scale, 0.55 * grain / max(fabsf(shift.x), fabsf(shift.y), 0.01))
        vector.x = nearest(vector.x + scale * shift.x, grain)
        vector.y = nearest(vector.y + scale * shift.y, grain)
        if not consider_moved(search, node, motion):
            return
        node.quarter_gain -= shift.gain


cdef void consider_other_memories(const Search *search, Node *node) noexcept nogil:
    """Add the background to a lead that lacks it, or take it from one that has it."""
    cdef Motion motion = node.lead.block.motion
    if motion.memory[0] != FRAME:
        motion = plain_motion(FRAME, node.site.expected[FRAME])
    elif motion.memory[1] != NO_MEMORY:
        motion = plain_motion(FRAME, motion.vector[0])
    else:
        motion.memory[1], motion.vector[1] = BACKGROUND, node.site.expected[BACKGROUND]
    if consider_moved(search, node, motion):
        follow_flow(search, node)


cdef void guess_motion(const Search *search, Node *node, float change) noexcept nogil:
    """Find the node's lead. `change` is the cost of how its source has changed."""
    list_candidates(&node.site, search.canvas)
    consider_candidates(search, node, INTERPOLATED_CANDIDATES if change > MOVING_BITS else 0)
    node.worst_quarter = 0
    if change <= MOVING_BITS or node.lead.error <= 25 * search.haste:
        return
    if node.parent:
        consider_moved(search, node, node.parent.lead.block.motion)
    if node.lead.error > samples_of(node) * search.haste / 4 + 20:
        consider_match(search, node)
    follow_flow(search, node)
    if search.canvas.memories > 1 and node.lead.error > 100 * search.haste:
        consider_other_memories(search, node)
