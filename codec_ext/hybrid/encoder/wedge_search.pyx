"""The search for two predictions to combine, as a wedge or as their mean.

Each single prediction's error is mapped on an 8x8 grid, from which every wedge's is estimated.
"""

from libc.stdint cimport int16_t, uint8_t, uint16_t, uint32_t
from libc.string cimport memset

from codec_ext.hybrid.common.entropy.block_syntax cimport code_half
from codec_ext.hybrid.common.entropy.range_coder cimport RateEstimate
from codec_ext.hybrid.common.layout cimport (
    CELL, INTER, SB_SIZE, Block, Motion, Vector, View, cell_at, may_use, new_block, nudged,
    plain_motion, precision_of, same_motion, to_precision,
)
from codec_ext.hybrid.common.prediction.inter cimport combine, predict_from
from codec_ext.hybrid.common.prediction.wedge cimport WEDGES, WEDGE_WHOLE, wedge_mask
from codec_ext.hybrid.common.reconstruct cimport predict
from codec_ext.hybrid.encoder.mode_decision cimport error_of, prediction_bits, try_block
from codec_ext.hybrid.encoder.search cimport HOPELESS, Candidate, moved_by

cdef enum:
    MAX_SINGLES = 10
    GRID = 8
    BLENDED_WEDGES = 3  # the best by their estimates

ctypedef struct Single:
    Motion motion
    View luma
    float bits
    float error
    float errors[GRID * GRID]
    uint8_t samples[SB_SIZE * SB_SIZE]

ctypedef struct Singles:
    int count
    Single of[MAX_SINGLES]

ctypedef struct Pair:
    const Single *half[2]
    int wedge
    float score

cdef float[GRID * GRID][WEDGES] SHARES  # of each cell of the grid that the first prediction has
for _wedge in range(WEDGES):
    for _cell in range(GRID * GRID):
        SHARES[_cell][_wedge] = sum([
            wedge_mask(_wedge + 1, 32)[(_cell // GRID * 4 + n) * 32 + _cell % GRID * 4 + n]
            for n in range(4)
        ]) / (4.0 * WEDGE_WHOLE)


cdef inline void map_errors(Single *single, View source, int size, float inv_lambda) noexcept nogil:
    cdef uint32_t[SB_SIZE] columns
    cdef int cell = size // GRID, row, column, x, y
    cdef const uint8_t *wanted
    cdef const uint8_t *shown
    cdef int16_t difference
    cdef uint32_t total
    single.error = 0
    for row in range(GRID):
        memset(columns, 0, size * sizeof(uint32_t))
        for y in range(row * cell, (row + 1) * cell):
            wanted, shown = moved_by(source, 0, y).data, moved_by(single.luma, 0, y).data
            for x in range(size):
                difference = wanted[x] - shown[x]
                columns[x] += <uint16_t>(difference * difference)
        for column in range(GRID):
            total = 0
            for x in range(column * cell, (column + 1) * cell):
                total += columns[x]
            single.errors[row * GRID + column] = inv_lambda * total
            single.error += inv_lambda * total


cdef void add_single(
    Singles *singles, const Search *search, const Node *node, int memory, Vector vector
) noexcept nogil:
    cdef int precision = precision_of(search.canvas, memory)
    cdef Motion motion = plain_motion(memory, to_precision(vector, precision))
    cdef RateEstimate rate = RateEstimate(search.prices, 0)
    cdef Single *single
    if singles.count == MAX_SINGLES or not may_use(search.canvas, memory):
        return
    for single in singles.of[:singles.count]:
        if same_motion(&motion, &single.motion):
            return
    single = singles.of + singles.count
    singles.count += 1
    code_half(&rate, search.canvas, &node.site, &motion, 0, True)
    single.motion, single.bits = motion, rate.bits
    single.luma = predict_from(
        search.canvas, memory, motion.vector[0], node.area, single.samples, SB_SIZE
    )
    map_errors(single, node.source[0], node.area.size, node.inv_lambda)


cdef void list_singles(
    Singles *singles, const Search *search, const Node *node, bint after_split
) noexcept nogil:
    """Take the best motion, those that the corners chose when split, and the merge candidates."""
    cdef const Motion *motion = &node.best_inter.block.motion
    cdef int index, far = node.area.size - CELL
    singles.count = 0
    for index in range(2):
        add_single(singles, search, node, motion.memory[index], motion.vector[index])
    for index in range(4 * after_split):
        motion = &search.canvas.blocks[cell_at(
            search.canvas, node.site.x + index % 2 * far, node.site.y + index // 2 * far
        )].motion
        add_single(singles, search, node, motion.memory[0], motion.vector[0])
    for motion in node.site.candidates[:node.site.count]:
        add_single(singles, search, node, motion.memory[0], motion.vector[0])


cdef void estimate_wedges(Pair *pairs, const Singles *singles, float slope) noexcept nogil:
    """Give each wedge the single prediction that suits each of its sides."""
    cdef float[WEDGES] inside
    cdef float[WEDGES][2] best
    cdef const Single *single
    cdef int wedge, cell, side
    cdef float score
    for wedge in range(WEDGES):
        best[wedge][0] = best[wedge][1] = HOPELESS
    for single in singles.of[:singles.count]:
        memset(inside, 0, sizeof(inside))
        for cell in range(GRID * GRID):
            for wedge in range(WEDGES):
                inside[wedge] += SHARES[cell][wedge] * single.errors[cell]
        for wedge in range(WEDGES):
            for side in range(2):
                score = single.error - inside[wedge] if side else inside[wedge]
                score = slope * score + single.bits
                if score < best[wedge][side]:
                    best[wedge][side], pairs[wedge].half[side] = score, single
    for wedge in range(WEDGES):
        pairs[wedge].wedge, pairs[wedge].score = wedge + 1, best[wedge][0] + best[wedge][1]
        if pairs[wedge].half[0] == pairs[wedge].half[1]:
            pairs[wedge].score = HOPELESS


cdef inline float score_of(const Node *node, const Candidate *candidate) noexcept nogil:
    return node.slope * candidate.error + candidate.bits


cdef bint consider_pair(
    const Search *search, Node *node, Candidate *best, Block block, View first, View second
) noexcept nogil:
    cdef Candidate candidate = Candidate(block, View(node.spare_samples, SB_SIZE), 0, 0)
    combine(node.spare_samples, SB_SIZE, first, second, block.wedge, node.area.size)
    candidate.error = error_of(search, node, 0, candidate.luma)
    if node.slope * candidate.error >= score_of(node, best):
        return False
    candidate.bits = prediction_bits(search, node, &candidate.block)
    if score_of(node, &candidate) >= score_of(node, best):
        return False
    best[0] = candidate
    return True


cdef void consider_singles(
    const Search *search, Node *node, Candidate *best, Pair pair
) noexcept nogil:
    cdef Block block = new_block(node.site.log2, INTER)
    cdef int half
    block.wedge = pair.wedge
    for half in range(2):
        block.motion.memory[half] = pair.half[half].motion.memory[0]
        block.motion.vector[half] = pair.half[half].motion.vector[0]
    consider_pair(search, node, best, block, pair.half[0].luma, pair.half[1].luma)


cdef void refine_half(const Search *search, Node *node, Candidate *best, int half) noexcept nogil:
    """Walk one half's vector while the other stays."""
    cdef uint8_t[2][SB_SIZE * SB_SIZE] samples
    cdef View[2] views
    cdef Block block = best.block
    cdef int memory = block.motion.memory[half], failures = 0
    cdef int dx = precision_of(search.canvas, memory), dy = 0
    views[1 - half] = predict_from(
        search.canvas, block.motion.memory[1 - half], block.motion.vector[1 - half], node.area,
        samples[0], SB_SIZE,
    )
    for _ in range(12):
        block.motion.vector[half] = nudged(best.block.motion.vector[half], dx, dy)
        views[half] = predict_from(
            search.canvas, memory, block.motion.vector[half], node.area, samples[1], SB_SIZE
        )
        if consider_pair(search, node, best, block, views[0], views[1]):
            failures = 1
        elif failures == 3:
            return
        else:
            dx, dy, failures = -dy, dx, failures + 1


cdef void try_pairs(const Search *search, Node *node, bint after_split) noexcept nogil:
    """Price the most promising pair, if it comes near the best single prediction."""
    cdef Singles singles
    cdef Pair[WEDGES] pairs
    cdef Pair *pair
    cdef Pair *other
    cdef const Single *single
    cdef Candidate best = Candidate(node.best, node.best_inter.luma, HOPELESS, 0)
    cdef float rival = score_of(node, &node.best_inter)
    list_singles(&singles, search, node, after_split)
    if singles.count < 2:
        return
    estimate_wedges(pairs, &singles, node.slope)
    for _ in range(BLENDED_WEDGES):
        pair = pairs
        for other in pairs[:WEDGES]:
            pair = other if other.score < pair.score else pair
        if pair.score < HOPELESS:
            consider_singles(search, node, &best, pair[0])
        pair.score = HOPELESS
    pairs[0].half[0], pairs[0].wedge = singles.of, 0
    for single in singles.of[1:singles.count]:
        if single.error < 2.5 * singles.of[0].error:
            pairs[0].half[1] = single
            consider_singles(search, node, &best, pairs[0])
    if score_of(node, &best) < 1.05 * rival:
        refine_half(search, node, &best, 0)
        refine_half(search, node, &best, 1)
    if score_of(node, &best) < 1.05 * rival:
        best.luma = predict(search.canvas, &best.block, node.area, node.spare_samples, SB_SIZE)
        try_block(search, node, &best)
