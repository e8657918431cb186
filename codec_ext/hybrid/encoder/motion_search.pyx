"""Motion search: merge candidates, then whole samples, then fractions."""

from libc.limits cimport INT_MAX
from libc.math cimport fabsf, sqrtf
from libc.stdint cimport uint32_t
from libc.stdlib cimport abs

from codec_ext.hybrid.common.entropy.contexts cimport MAX_CANDIDATES
from codec_ext.hybrid.common.layout cimport (
    CELL, CELL_LOG2, CURRENT, FRACTIONS, FRAME, INTER, MAX_VECTOR, MERGE, NO_MEMORY, SB_SIZE, Block,
    Motion, Vector, View, clamp, is_at_rest, may_use, new_block, nudged, plain_motion, precision_of,
    same_motion, to_precision,
)
from codec_ext.hybrid.common.prediction.inter cimport predict_inter
from codec_ext.hybrid.common.prediction.neighbours cimport list_candidates
from codec_ext.hybrid.encoder.block_matching cimport Match, descend, find_match, try_match
from codec_ext.hybrid.encoder.mode_decision cimport error_of, prediction_bits, try_block
from codec_ext.hybrid.encoder.screen cimport BUCKET_SLOTS, bucket_of
from codec_ext.hybrid.encoder.search cimport (
    HOPELESS, Candidate, candidate_with, moved_by, samples_of,
)
from codec_ext.hybrid.encoder.subpel_search cimport Shift, measure_flow

cdef enum:
    MOVING_BITS = 4  # a source that changes less than this has not moved
    VECTOR_BITS = 8  # what it takes to leave a candidate for a vector of one's own
    INTERPOLATED_CANDIDATES = 2
    WORTH_A_VECTOR_BITS = 20  # of error
    PRICED_MERGES = 2


cdef inline View predict_luma(
    const Search *search, Node *node, const Block *block
) noexcept nogil:
    """Predict into the spare samples, unless a larger square has done the work already."""
    cdef const Node *larger = node.parent
    while larger:
        if same_motion(&block.motion, &larger.best_inter.block.motion):
            return moved_by(
                larger.best_inter.luma, node.site.x - larger.site.x, node.site.y - larger.site.y
            )
        larger = larger.parent
    return predict_inter(search.canvas, block, node.area, node.spare_samples, SB_SIZE)


cdef bint consider(const Search *search, Node *node, Block block) noexcept nogil:
    """Make a block the best inter candidate if it beats it."""
    if not may_use(search.canvas, block.motion.memory[0]):
        return False
    cdef float bits = prediction_bits(search, node, &block)
    cdef float to_beat = node.slope * node.best_inter.error + node.best_inter.bits
    # It will hardly halve the error, but for a repeat on a screen.
    if bits + (0 if search.canvas.screen else node.slope * node.best_inter.error / 2) >= to_beat:
        return False
    cdef View luma = predict_luma(search, node, &block)
    cdef float error = error_of(search, node, 0, luma)
    if node.slope * error + bits >= to_beat:
        return False
    node.best_inter = Candidate(block, luma, error, bits)
    node.inter_samples, node.spare_samples = node.spare_samples, node.inter_samples
    # The larger the error, the more of it the residual removes for fewer bits than it costs.
    node.slope = min(sqrtf(samples_of(node) / (<float>2.5 * error + 1)), <float>1.1)
    return True


cdef bint consider_inter(const Search *search, Node *node, Motion motion) noexcept nogil:
    """Consider a motion with vectors of its own, unless merging has covered it."""
    cdef Block block = new_block(node.site.log2, INTER)
    cdef int index
    for index in range(2):
        motion.vector[index] = to_precision(
            motion.vector[index], precision_of(search.canvas, motion.memory[index])
        )
    if candidate_with(&node.site, &motion) >= 0:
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
    cdef int precision = precision_of(search.canvas, FRAME)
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


cdef void walk_fractions(const Search *search, Node *node) noexcept nogil:
    """Try the vectors next to the best, where the gradients may have missed one."""
    cdef int dx = precision_of(search.canvas, FRAME), dy = 0, failures = 0
    cdef Motion motion
    for _ in range(12):
        motion = node.best_inter.block.motion
        motion.vector[0] = nudged(motion.vector[0], dx, dy)
        if consider_inter(search, node, motion):
            failures = 1
        elif failures == 3:
            return
        else:
            dx, dy, failures = -dy, dx, failures + 1


cdef void consider_repeats(const Search *search, Node *node) noexcept nogil:
    """Consider the best places, in this frame and the last, that share a pattern with the node."""
    cdef Match[2] best = [Match(0, 0, INT_MAX), Match(0, 0, INT_MAX)]
    cdef int size = node.area.size, half = size // 2, part, x, y, bucket, dx, dy, side
    cdef uint32_t place
    cdef int[2] memories = [FRAME, CURRENT]
    for part in range(1 if size == CELL else 4):
        x, y = (part % 2 * half + half // 2) & -CELL, (part // 2 * half + half // 2) & -CELL
        bucket = bucket_of(moved_by(node.source[0], x, y))
        if bucket < 0:
            continue
        for place in search.patterns.places[bucket][:BUCKET_SLOTS]:
            dx, dy = <int>(place & 0xFFFF) - node.site.x - x, <int>(place >> 16) - node.site.y - y
            if place and 0 < 4 * max(abs(dx), abs(dy)) <= MAX_VECTOR:
                for side in range(2):
                    try_match(search.canvas, memories[side], node, best + side, dx, dy)
    for side in range(2):
        if best[side].difference < INT_MAX:
            descend(search.canvas, memories[side], node, best + side)
            consider_inter(search, node, plain_motion(
                memories[side], Vector(nearest(4 * best[side].x, 4), nearest(4 * best[side].y, 4))
            ))


cdef void search_motion(const Search *search, Node *node, float change) noexcept nogil:
    """Find the node's best inter candidate. `change` is the cost of how its source has changed."""
    cdef int interpolated = MAX_CANDIDATES if search.thorough else INTERPOLATED_CANDIDATES
    cdef bint has_moved = change > MOVING_BITS * search.early_exit
    list_candidates(&node.site, search.canvas)
    consider_candidates(search, node, interpolated if has_moved else 0)
    node.worst_quarter = 0
    if search.canvas.screen and node.best_inter.error > WORTH_A_VECTOR_BITS:
        consider_repeats(search, node)
    if not has_moved or node.best_inter.error <= WORTH_A_VECTOR_BITS * search.early_exit:
        return
    if node.parent:
        consider_inter(search, node, node.parent.best_inter.block.motion)
    if node.best_inter.error > samples_of(node) * search.early_exit / 3 + 35:
        consider_match(search, node)
    cdef const Motion *best = &node.best_inter.block.motion
    if best.memory[0] != FRAME or best.memory[1] != NO_MEMORY:
        consider_inter(search, node, plain_motion(FRAME, node.site.expected[FRAME]))
    follow_flow(search, node)
    if search.thorough:
        walk_fractions(search, node)


cdef void try_merges(const Search *search, Node *node) noexcept nogil:
    """Price in full the merge candidates that came near the best."""
    cdef Candidate candidate
    cdef float to_beat = 1.15 * (node.slope * node.best_inter.error + node.best_inter.bits)
    cdef int index, tries = PRICED_MERGES
    candidate.block = new_block(node.site.log2, MERGE)
    for index in range(node.site.count):
        candidate.block.choice, candidate.block.motion = index, node.site.candidates[index]
        if tries == 0 or not may_use(search.canvas, candidate.block.motion.memory[0]) or (
            same_motion(&candidate.block.motion, &node.best_inter.block.motion)
        ):
            continue
        candidate.bits = prediction_bits(search, node, &candidate.block)
        candidate.luma = predict_luma(search, node, &candidate.block)
        candidate.error = error_of(search, node, 0, candidate.luma)
        if node.slope * candidate.error + candidate.bits < to_beat:
            try_block(search, node, &candidate)
            tries -= 1
