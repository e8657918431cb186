"""The search of a superblock's quadtree, from the top down."""

from libc.stdint cimport int16_t, uint8_t
from libc.string cimport memcpy

from codec_ext.hybrid.common.canvas cimport place_block, skip_superblock, undo_superblock
from codec_ext.hybrid.common.entropy.block_syntax cimport code_changed, code_skip, code_split
from codec_ext.hybrid.common.entropy.range_coder cimport RateEstimate
from codec_ext.hybrid.common.layout cimport (
    BI_PREDICTION, CELL_LOG2, FRAME, LUMA_CODED, NORMAL, SB_LEVELS, SB_LOG2, SB_SIZE, SKIP,
    TRANSFORM_CHOICE, Canvas, levels_at, new_block, sb_at, smallest_log2, view_at,
)
from codec_ext.hybrid.common.prediction.inter cimport area_of
from codec_ext.hybrid.common.prediction.neighbours cimport Site, look_around
from codec_ext.hybrid.common.reconstruct cimport reconstruct_block
from codec_ext.hybrid.common.thread_pool cimport atomic_await, atomic_publish
from codec_ext.hybrid.encoder.forecast cimport (
    Trial, begin_trial, describe_best, describe_prediction, end_trial,
)
from codec_ext.hybrid.encoder.intra_search cimport try_intra
from codec_ext.hybrid.encoder.mode_decision cimport error_of, try_block, try_other_transforms
from codec_ext.hybrid.encoder.motion_search cimport search_motion, try_merges
from codec_ext.hybrid.encoder.relight cimport try_relit_room
from codec_ext.hybrid.encoder.search cimport (
    HOPELESS, INTRA_MODES, MERGES, OTHER_BASES, PAIRS, SPLIT, WHOLE, Node, samples_of,
)
from codec_ext.hybrid.encoder.settled cimport Summary, settle_superblock, summarise
from codec_ext.hybrid.encoder.wedge_search cimport try_pairs

cdef enum:
    WORTH_A_LOOK_BITS = 10
    BUSY_SB_BITS = 700
    SCREEN_SPLIT_BITS = 40  # the forecast knows only cameras, so on a screen this decides too


cdef void search_band(const Search *search, int row) noexcept nogil:
    """Decide and reconstruct a row of superblocks, each after the one above and to its right."""
    cdef Canvas *canvas = search.canvas
    cdef int column, x, y = row * SB_SIZE
    if row and canvas.screen:  # a block may copy from anywhere
        atomic_await(search.progress + row - 1, canvas.sb_columns)
    for column in range(canvas.sb_columns):
        x = column * SB_SIZE
        if summarise(search, x, y, SB_SIZE).settled:
            skip_superblock(canvas, x, y)
        else:
            if row:
                atomic_await(search.progress + row - 1, min(column + 2, canvas.sb_columns))
            search_superblock(search, x, y)
            settle_superblock(search, x, y)
        atomic_publish(search.progress + row, column + 1)


cdef void search_superblock(const Search *search, int x, int y) noexcept nogil:
    cdef Canvas *canvas = search.canvas
    cdef Site site
    cdef RateEstimate changed = RateEstimate(search.prices, 0), unchanged = changed
    look_around(&site, canvas, x, y, SB_LOG2)
    code_changed(&changed, canvas, &site, True)
    code_changed(&unchanged, canvas, &site, False)
    canvas.changed[sb_at(canvas, x, y)] = True
    if (
        search_tree(search, NULL, x, y, SB_LOG2) + changed.bits
        >= summarise(search, x, y, SB_SIZE).cost + unchanged.bits
    ):
        undo_superblock(canvas, x, y)


cdef float search_quarters(
    const Search *search, const Node *parent, int x, int y, int log2, float to_beat
) noexcept nogil:
    cdef int half = 1 << log2 - 1, quarter, left, top
    cdef float total = 0
    for quarter in range(4):
        left, top = x + quarter % 2 * half, y + quarter // 2 * half
        if left < search.canvas.width and top < search.canvas.height:
            total += search_tree(search, parent, left, top, log2 - 1)
            if total >= to_beat * (1 - (3 - quarter) * <float>0.05):  # the rest will cost too
                return HOPELESS
    return total


cdef inline void start_skipped(const Search *search, Node *node, float cost) noexcept nogil:
    """Make SKIP the node's best. `cost` is its patches', which is too much for a single cell."""
    cdef const Canvas *canvas = search.canvas
    cdef RateEstimate rate = RateEstimate(search.prices, 0)
    cdef int x = node.site.x, y = node.site.y, plane
    for plane in range(3):
        node.source[plane] = view_at(canvas, &search.analysis.source, plane, x, y)
    if node.site.log2 == CELL_LOG2:
        cost = 0
        for plane in range(3):
            cost += error_of(
                search, node, plane, view_at(canvas, canvas.memory + FRAME, plane, x, y)
            )
    if node.site.log2 < SB_LOG2:
        code_skip(&rate, &node.site, True)
    node.best, node.cost = new_block(node.site.log2, SKIP), cost + rate.bits


cdef float search_tree(
    const Search *search, const Node *parent, int x, int y, int log2
) noexcept nogil:
    """Decide and reconstruct a square, and return its cost."""
    cdef Canvas *canvas = search.canvas
    if x + (1 << log2) > canvas.width or y + (1 << log2) > canvas.height:
        return search_quarters(search, parent, x, y, log2, HOPELESS)

    cdef int16_t[2][SB_LEVELS] levels
    cdef uint8_t[2][SB_SIZE * SB_SIZE] samples
    cdef Summary summary = summarise(search, x, y, 1 << log2)
    cdef Node node
    node.parent, node.area, node.inv_lambda = parent, area_of(0, x, y, log2), summary.inv_lambda
    node.levels, node.spare_levels = levels[0], levels[1]
    node.inter_samples, node.spare_samples = samples[0], samples[1]
    look_around(&node.site, canvas, x, y, log2)
    start_skipped(search, &node, summary.cost)

    cdef RateEstimate whole = RateEstimate(search.prices, 0), split = whole
    if log2 > smallest_log2(canvas):
        code_split(&whole, &node.site, False)
        code_split(&split, &node.site, True)
    cdef float split_cost
    if not summary.settled and node.cost > WORTH_A_LOOK_BITS * search.early_exit:
        split_cost = search_node(search, &node, split.bits - whole.bits, summary.change)
        if split_cost < node.cost:
            return whole.bits + split_cost
    if log2 == SB_LOG2 and node.best.kind == SKIP:
        return HOPELESS  # the superblock's own flag says that
    keep_best(search, &node)
    return whole.bits + node.cost


cdef inline void price_whole(const Search *search, Node *node) noexcept nogil:
    """Price the best inter candidate, and the other single predictions that promise enough."""
    try_block(search, node, &node.best_inter)
    if node.best.kind == SKIP:
        describe_best(node, HOPELESS)
        return
    if node.best.coded:
        try_relit_room(search, node)
    describe_best(node, HOPELESS)
    cdef float before = node.cost
    cdef Trial trial = begin_trial(search, node, MERGES)
    if trial.runs:
        try_merges(search, node)
        end_trial(trial, before - node.cost)
    if node.best.coded:
        before, trial = node.cost, begin_trial(search, node, INTRA_MODES)
        if trial.runs or search.canvas.screen:
            try_intra(search, node)
            end_trial(trial, before - node.cost)
    describe_best(node, HOPELESS)


cdef inline void improve_whole(
    const Search *search, Node *node, float split_cost, bint was_split
) noexcept nogil:
    """Try two predictions and other bases. They come last, to learn from the quarters."""
    cdef float before = min(node.cost, split_cost)
    cdef Trial trial
    if search.canvas.tools & BI_PREDICTION and not search.canvas.screen:
        describe_best(node, split_cost)
        trial = begin_trial(search, node, PAIRS)
        if trial.runs:
            try_pairs(search, node, was_split)
            end_trial(trial, before - node.cost)
    if node.best.coded & LUMA_CODED and node.site.log2 < SB_LOG2 and (
        search.canvas.tools & TRANSFORM_CHOICE and search.canvas.mode == NORMAL
    ):
        describe_best(node, split_cost)
        before, trial = min(node.cost, split_cost), begin_trial(search, node, OTHER_BASES)
        if trial.runs:
            try_other_transforms(search, node)
            end_trial(trial, before - node.cost)


cdef float search_node(
    const Search *search, Node *node, float split_bits, float change
) noexcept nogil:
    """Find the best way to code a node whole. Return the cost of a split, if that may be less.

    `split_bits` is what the flag costs more for a split. The quarters stay on the canvas.
    """
    cdef int x = node.site.x, y = node.site.y, log2 = node.site.log2
    cdef bint can_split = log2 > smallest_log2(search.canvas), screen = search.canvas.screen
    cdef Trial whole = Trial(True, NULL), split = Trial(False, NULL)
    cdef float split_cost = HOPELESS
    if log2 == SB_LOG2 and node.site.past.log2 < log2 and split_bits < 2 and (
        node.cost > BUSY_SB_BITS and not (search.thorough or screen)
    ):
        node.cost = HOPELESS
        return split_bits + search_quarters(search, NULL, x, y, log2, HOPELESS)
    search_motion(search, node, change)
    describe_prediction(node, split_bits, change)
    if can_split and not screen:
        whole = begin_trial(search, node, WHOLE)
    if not whole.runs:
        node.cost = HOPELESS
        return split_bits + search_quarters(search, node, x, y, log2, HOPELESS)
    price_whole(search, node)
    end_trial(whole, 0)
    if whole.entry:  # what pricing it whole has saved shows only beside a full split
        split_cost = split_bits + search_quarters(search, node, x, y, log2, HOPELESS)
        whole.entry.gain = max(split_cost - node.cost, 0)
    elif can_split:
        split = begin_trial(search, node, SPLIT)
        split.runs |= screen and node.cost > SCREEN_SPLIT_BITS * search.early_exit
    if split.runs:
        split_cost = split_bits + search_quarters(search, node, x, y, log2, node.cost - split_bits)
        end_trial(split, node.cost - split_cost)
    improve_whole(search, node, split_cost, split.runs)
    return split_cost


cdef inline void keep_best(const Search *search, Node *node) noexcept nogil:
    cdef int x = node.site.x, y = node.site.y
    reconstruct_block(search.canvas, x, y, &node.best, node.levels)
    place_block(search.canvas, x, y, &node.best)
    if node.best.coded:
        memcpy(
            levels_at(search.levels + sb_at(search.canvas, x, y) * SB_LEVELS, x, y),
            node.levels, samples_of(node) * 3 // 2 * sizeof(int16_t),
        )
