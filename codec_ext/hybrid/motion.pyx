"""The motion search. Fractions of a sample are solved for, not hunted: least squares on the
picture's gradients says where the best vector lies and what going there would gain."""

from libc.math cimport fabsf, sqrtf
from libc.stdint cimport int32_t, uint8_t
from libc.stdlib cimport abs

from codec_ext.hybrid.inter cimport WINDOW_BYTES, fetch, predict_inter
from codec_ext.hybrid.layout cimport (
    FRACTIONS, BLENDING, ROOM_MEMORY, BACKGROUND, CELL_LOG2, FRAME, MAX_VECTOR, MERGED, MOVED, NO_MEMORY, ROOM, TILE, Block, Motion, Vector, View,
    clamp, is_at_rest, new_block, plain_motion, same_motion, same_vector,
)
from codec_ext.hybrid.search cimport Guess
from codec_ext.hybrid.trial cimport error_of, prediction_bits
from codec_ext.kernels.table cimport kernels

cdef int[8][2] AROUND = [[1, 0], [0, 1], [-1, 0], [0, -1], [1, 1], [-1, 1], [-1, -1], [1, -1]]

ctypedef struct Shift:
    float x  # in quarter samples
    float y
    float gain  # in squared error

ctypedef struct Match:
    int x  # in whole samples
    int y
    int difference


cdef inline bint is_allowed(const Search *search, const Motion *motion) noexcept nogil:
    cdef int needed = BLENDING * (motion.memory[1] != NO_MEMORY)
    return not (needed | ROOM_MEMORY * (motion.memory[0] == ROOM)) & ~search.canvas.tools


cdef bint consider(const Search *search, Node *node, Block block) noexcept nogil:
    """Make a block the lead if it beats it."""
    if not is_allowed(search, &block.motion):
        return False
    cdef float bits = prediction_bits(search, node, &block)
    cdef float to_beat = node.slope * node.lead.error + node.lead.bits
    if bits + 0.3 * node.slope * node.lead.error >= to_beat:
        return False
    cdef View luma = predict_inter(search.canvas, &block.motion, node.area, node.spare_samples, TILE)
    cdef float error = error_of(search, node, 0, luma)
    if node.slope * error + bits >= to_beat:
        return False
    node.lead = Guess(block, luma, error, bits)
    node.lead_samples, node.spare_samples = node.spare_samples, node.lead_samples
    node.slope = min(sqrtf(0.4 * node.area.size * node.area.size / (error + 1)), 0.9)
    return True


cdef bint consider_motion(const Search *search, Node *node, Motion motion) noexcept nogil:
    """Consider a motion with its own vectors, unless merging has covered it."""
    cdef Block block = new_block(node.site.log2, MOVED)
    cdef int index
    for index in range(node.site.count):
        if same_motion(&motion, node.site.candidates + index):
            return False
    block.motion = motion
    if is_at_rest(&motion) or same_motion(&motion, &node.lead.block.motion):
        return False
    return consider(search, node, block)


cdef inline bint needs_interpolation(const Motion *motion) noexcept nogil:
    return (motion.vector[0].x | motion.vector[0].y | motion.vector[1].x | motion.vector[1].y) & 3


cdef void guess_merged(const Search *search, Node *node) noexcept nogil:
    """Start the lead as the best candidate."""
    cdef Block block = new_block(node.site.log2, MERGED)
    cdef int index, costly = 0, allowed = <int>(4 + 0.5) if node.change > 3 else 0
    node.lead.error, node.lead.bits, node.slope = 1e30, 0, 1
    for index in range(node.site.count):
        block.choice, block.motion = index, node.site.candidates[index]
        if needs_interpolation(&block.motion):
            costly += 1
            if costly > allowed:
                continue
        consider(search, node, block)


cdef inline bint try_whole(const Search *search, const Node *node, Match *best, int x, int y) noexcept nogil:
    cdef uint8_t[WINDOW_BYTES] window
    cdef View source = node.source[0]
    cdef View view = fetch(search.canvas, &search.canvas.memory[FRAME], node.area, x, y, 0, window)
    cdef int difference = kernels.sad(
        source.data, source.stride, view.data, view.stride, node.area.size
    )
    if difference >= best.difference:
        return False
    best[0] = Match(x, y, difference)
    return True


cdef void descend(const Search *search, const Node *node, Match *best) noexcept nogil:
    """Walk by whole samples until no neighbour is better."""
    cdef int way = 0, failures = 0
    for _ in range(32):
        if try_whole(search, node, best, best.x + AROUND[way][0], best.y + AROUND[way][1]):
            failures = 0
        else:
            failures += 1
            way = (way + 1) % 4
            if failures == 4:
                return


cdef void search_whole(const Search *search, Node *node) noexcept nogil:
    """Look for motion too large for the gradients to see."""
    cdef Vector start = node.lead.block.motion.vector[0]
    cdef Match best = Match(0, 0, 1 << 30), centre
    cdef int reach, way
    try_whole(search, node, &best, start.x + 2 >> 2, start.y + 2 >> 2)
    descend(search, node, &best)
    if node.site.log2 >= 4 and node.lead.error > 2 * node.area.size * node.area.size:
        centre = best
        for reach in range(2, 6):
            for way in range(8):
                try_whole(
                    search, node, &best,
                    centre.x + AROUND[way][0] * (1 << reach), centre.y + AROUND[way][1] * (1 << reach),
                )
        if best.difference < centre.difference:
            descend(search, node, &best)
    if max(abs(4 * best.x - start.x), abs(4 * best.y - start.y)) > 2 or node.lead.block.motion.memory[0] != FRAME:
        consider_motion(search, node, plain_motion(FRAME, shifted(Vector(0, 0), 4 * best.x, 4 * best.y)))


cdef inline Vector shifted(Vector vector, float x, float y) noexcept nogil:
    return Vector(
        clamp(vector.x + <int>(x + (0.5 if x > 0 else -0.5)), -MAX_VECTOR, MAX_VECTOR),
        clamp(vector.y + <int>(y + (0.5 if y > 0 else -0.5)), -MAX_VECTOR, MAX_VECTOR),
    )


cdef inline Shift solve(const float *sums) noexcept nogil:
    """Solve the sums of `kernels.flow`. Damping keeps a plain edge from sliding along itself."""
    cdef float damping = 0.02 * (sums[0] + sums[2]) + 0.05 * sums[5] + 1
    cdef float xx = sums[0] + damping, xy = sums[1], yy = sums[2] + damping
    cdef float inverse = 1 / (xx * yy - xy * xy)
    cdef float x = (yy * sums[3] - xy * sums[4]) * inverse, y = (xx * sums[4] - xy * sums[3]) * inverse
    return Shift(7 * x, 7 * y, x * sums[3] + y * sums[4])


cdef Shift measure_flow(Node *node) noexcept nogil:
    """Return the shift that would improve the lead, and note how its quarters differ."""
    cdef int32_t[6] sums
    cdef float[6] quarter, whole
    cdef int parts = 1 if node.site.log2 == CELL_LOG2 else 4
    cdef int size = node.area.size >> (parts > 1), part, index, x, y
    cdef View source = node.source[0], luma = node.lead.luma
    node.quarter_gain = node.worst_quarter = 0
    for index in range(6):
        whole[index] = 0
    for part in range(parts):
        x, y = part % 2 * size, part // 2 * size
        kernels.flow(
            sums, source.data + y * source.stride + x, source.stride,
            luma.data + y * luma.stride + x, luma.stride, size,
        )
        for index in range(6):
            quarter[index] = sums[index]
            whole[index] += sums[index]
        node.quarter_gain += solve(quarter).gain
        node.worst_quarter = max(node.worst_quarter, quarter[5])
    cdef Shift shift = solve(whole)
    cdef float weight = node.lead.error / (whole[5] + 1)
    node.quarter_gain *= weight
    node.worst_quarter *= weight
    shift.gain *= weight
    return shift


cdef void follow_flow(const Search *search, Node *node) noexcept nogil:
    cdef Shift shift
    cdef Motion motion
    cdef float scale
    for _ in range(<int>(3 + 0.5) if search.canvas.tools & FRACTIONS else 0):
        shift = measure_flow(node)
        if node.slope * shift.gain < (3 if node.lead.block.kind == MERGED else 1):
            return
        motion = node.lead.block.motion
        scale = 1 if motion.memory[1] == NO_MEMORY else 2
        scale = max(scale, 0.55 / max(fabsf(shift.x), fabsf(shift.y), 0.01))
        motion.vector[0] = shifted(motion.vector[0], scale * shift.x, scale * shift.y)
        if not consider_motion(search, node, motion):
            return
    node.quarter_gain -= shift.gain


cdef void guess_moved(const Search *search, Node *node) noexcept nogil:
    """Improve the lead with vectors of its own."""
    cdef Motion motion
    consider_motion(search, node, node.hint)
    if node.lead.error > 0.5 * node.area.size * node.area.size + 20:
        search_whole(search, node)
    follow_flow(search, node)
    motion = node.lead.block.motion
    if search.canvas.memories > 1 and node.lead.error > 40:
        if motion.memory[0] == FRAME and motion.memory[1] == NO_MEMORY:
            motion.memory[1], motion.vector[1] = BACKGROUND, node.site.expected[BACKGROUND]
        else:
            motion = plain_motion(FRAME, motion.vector[0] if motion.memory[0] == FRAME else node.site.expected[FRAME])
        if consider_motion(search, node, motion):
            follow_flow(search, node)
    node.hint = node.lead.block.motion


cdef float promise_of_split(Node *node) noexcept nogil:
    """Guess how many bits a split would save: it pays where motion and error are uneven."""
    if node.worst_quarter == 0:
        measure_flow(node)
    return sqrtf((max(node.slope * node.quarter_gain, 0) + 1) * node.worst_quarter)
