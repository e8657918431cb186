"""Motion search: merge candidates, then whole samples, then fractions, then bi-prediction."""

from libc.math cimport fabsf, sqrtf
from libc.stdlib cimport abs

from codec_ext.hybrid.common.layout cimport (
    BACKGROUND, BI_PREDICTION, CELL_LOG2, FRACTIONS, FRAME, INTER, MAX_VECTOR, MERGE, NO_MEMORY,
    ROOM, ROOM_MEMORY, SB_SIZE, Block, Motion, Vector, View, clamp, is_at_rest, new_block,
    plain_motion, same_motion, to_precision, vector_precision,
)
from codec_ext.hybrid.common.prediction.inter cimport predict_inter
from codec_ext.hybrid.common.prediction.neighbours cimport list_candidates
from codec_ext.hybrid.encoder.block_matching cimport Match, find_match
from codec_ext.hybrid.encoder.mode_decision cimport error_of, prediction_bits
from codec_ext.hybrid.encoder.search cimport HOPELESS, Candidate, moved_by, samples_of
from codec_ext.hybrid.encoder.subpel_search cimport Shift, measure_flow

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
        if same_motion(motion, &larger.best_inter.block.motion):
            return moved_by(
                larger.best_inter.luma, node.site.x - larger.site.x, node.site.y - larger.site.y
            )
        larger = larger.parent
    return predict_inter(search.canvas, motion, node.area, node.spare_samples, SB_SIZE)


cdef bint consider(const Search *search, Node *node, Block block) noexcept nogil:
    """Make a block the best inter candidate if it beats it."""
    cdef int tools = BI_PREDICTION * (block.motion.memory[1] != NO_MEMORY)
    if (tools | ROOM_MEMORY * (block.motion.memory[0] == ROOM)) & ~search.canvas.tools:
        return False
    cdef float bits = prediction_bits(search, node, &block)
    cdef float to_beat = node.slope * node.best_inter.error + node.best_inter.bits
    if bits + node.slope * node.best_inter.error / 2 >= to_beat:  # it will hardly halve the error
        return False
    cdef View luma = predict_luma(search, node, &block.motion)
    cdef float error = error_of(search, node, 0, luma)
    if node.slope * error + bits >= to_beat:
        return False
    node.best_inter = Candidate(block, luma, error, bits)
    node.inter_samples, node.spare_samples = node.spare_samples, node.inter_samples
    # The larger the error, the more of it the residual removes at less than its 1/lambda.
    node.slope = min(sqrtf(samples_of(node) / (<float>2.5 * error + 1)), <float>1.1)
    return True


cdef bint consider_inter(const Search *search, Node *node, Motion motion) noexcept nogil:
    """Consider a motion with vectors of its own, unless merging has covered it."""
    cdef Block block = new_block(node.site.log2, INTER)
    cdef int index
    for index in range(2):
        motion.vector[index] = to_precision(motion.vector[index], vector_precision(search.canvas))
    for index in range(node.site.count):
        if same_motion(&motion, node.site.candidates + index):
            return False
    if is_at_rest(&motion) or same_motion(&motion, &node.best_inter.block.motion):
        return False
    block.motion = motion
    return consider(search, node, block)


cdef void consider_candidates(const Search *search, Node *node, int interpolated) noexcept nogil:
    """Try the merge candidates, of which only so many may need interpolating."""
    cdef Block block = new_block(node.site.log2, MERGE)
    cdef Vector *vectors = block.motion.vector
    cdef int index
    node.best_inter.error, node.best_inter.bits, node.slope = HOPELESS, 0, 1
    for index in range(node.site.count):
        block.choice, block.motion = index, node.site.candidates[index]
        if (vectors[0].x | vectors[0].y | vectors[1].x | vectors[1].y) & 3:
            interpolated -= 1
            if interpolated < 0:
                continue
        consider(search, node, block)


cdef inline int nearest(float value, int precision) noexcept nogil:
    cdef int units = <int>(value / precision + (0.5 if value > 0 else -0.5))
    return clamp(units * precision, -MAX_VECTOR, MAX_VECTOR)


cdef void consider_match(const Search *search, Node *node) noexcept nogil:
    cdef Vector start = node.best_inter.block.motion.vector[0]
    cdef bint far = node.site.log2 > CELL_LOG2 and node.best_inter.error > 4 * samples_of(node)
    cdef Match match = find_match(search.canvas, node, start.x + 2 >> 2, start.y + 2 >> 2, far)
    cdef Vector found = Vector(nearest(4 * match.x, 4), nearest(4 * match.y, 4))
    if node.best_inter.block.motion.memory[0] != FRAME or (
        max(abs(found.x - start.x), abs(found.y - start.y)) > 2
    ):
        consider_inter(search, node, plain_motion(FRAME, found))


cdef void follow_flow(const Search *search, Node *node) noexcept nogil:
    """Move the best inter candidate as its gradients say, for as long as that helps."""
    cdef Shift shift
    cdef Motion motion
    cdef Vector *vector = motion.vector
    cdef int precision = vector_precision(search.canvas)
    cdef float scale
    if not search.canvas.tools & FRACTIONS:
        return
    for _ in range(3):
        shift, motion = measure_flow(node), node.best_inter.block.motion
        if node.slope * shift.gain < (VECTOR_BITS if node.best_inter.block.kind == MERGE else 1):
            return
        # Half of a bi-prediction must move twice as far, and any move must reach the next vector.
        scale = 1 if motion.memory[1] == NO_MEMORY else 2
        scale = max(scale, 0.55 * precision / max(fabsf(shift.x), fabsf(shift.y), 0.01))
        vector.x = nearest(vector.x + scale * shift.x, precision)
        vector.y = nearest(vector.y + scale * shift.y, precision)
        if not consider_inter(search, node, motion):
            return
        node.quarter_gain -= shift.gain


cdef void consider_other_memories(const Search *search, Node *node) noexcept nogil:
    """Add the background to a prediction that lacks it, or take it from one that has it."""
    cdef Motion motion = node.best_inter.block.motion
    if motion.memory[0] != FRAME:
        motion = plain_motion(FRAME, node.site.expected[FRAME])
    elif motion.memory[1] != NO_MEMORY:
        motion = plain_motion(FRAME, motion.vector[0])
    else:
        motion.memory[1], motion.vector[1] = BACKGROUND, node.site.expected[BACKGROUND]
    if consider_inter(search, node, motion):
        follow_flow(search, node)


cdef void search_motion(const Search *search, Node *node, float change) noexcept nogil:
    """Find the node's best inter candidate. `change` is the cost of how its source has changed."""
    list_candidates(&node.site, search.canvas)
    consider_candidates(search, node, INTERPOLATED_CANDIDATES if change > MOVING_BITS else 0)
    node.worst_quarter = 0
    if change <= MOVING_BITS or node.best_inter.error <= 25 * search.early_exit:
        return
    if node.parent:
        consider_inter(search, node, node.parent.best_inter.block.motion)
    if node.best_inter.error > samples_of(node) * search.early_exit / 4 + 20:
        consider_match(search, node)
    follow_flow(search, node)
    if search.canvas.memories > 1 and node.best_inter.error > 100 * search.early_exit:
        consider_other_memories(search, node)
