"""The search of a superblock's quadtree, from the top down."""

from libc.stdint cimport int16_t, uint8_t
from libc.string cimport memcpy

from codec_ext.hybrid.common.canvas cimport place_block, skip_superblock, undo_superblock
from codec_ext.hybrid.common.entropy.block_syntax cimport code_changed, code_skip, code_split
from codec_ext.hybrid.common.entropy.range_coder cimport RateEstimate
from codec_ext.hybrid.common.layout cimport (
    CELL_LOG2, FRAME, SB_LEVELS, SB_LOG2, SB_SIZE, SKIP, Canvas, levels_at, new_block, sb_at,
    smallest_log2, view_at,
)
from codec_ext.hybrid.common.prediction.inter cimport area_of
from codec_ext.hybrid.common.prediction.neighbours cimport Site, look_around
from codec_ext.hybrid.common.reconstruct cimport reconstruct_block
from codec_ext.hybrid.common.thread_pool cimport atomic_await, atomic_publish
from codec_ext.hybrid.encoder.intra_search cimport try_intra
from codec_ext.hybrid.encoder.mode_decision cimport error_of, try_block
from codec_ext.hybrid.encoder.motion_search cimport search_motion
from codec_ext.hybrid.encoder.relight cimport try_relit_room
from codec_ext.hybrid.encoder.search cimport HOPELESS, Node, samples_of
from codec_ext.hybrid.encoder.settled cimport Summary, settle_superblock, summarise
from codec_ext.hybrid.encoder.split_forecast cimport (
    Forecast, forecast_split, is_sure, is_worth_trying,
)

cdef enum:
    WORTH_A_LOOK_BITS = 10
    BUSY_SB_BITS = 350


cdef void search_band(const Search *search, int row) noexcept nogil:
    """Decide and reconstruct a row of superblocks, each after the one above and to its right."""
    cdef Canvas *canvas = search.canvas
    cdef int column, x, y = row * SB_SIZE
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
            if total >= to_beat * (1 - (3 - quarter) * <float>0.07):  # the rest will cost too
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

    cdef bint can_split = log2 > smallest_log2(canvas)
    cdef RateEstimate whole = RateEstimate(search.prices, 0), split = whole
    if can_split:
        code_split(&whole, &node.site, False)
        code_split(&split, &node.site, True)
    cdef float split_bits = split.bits - whole.bits, cost
    cdef Forecast forecast

    if not summary.settled and node.cost > WORTH_A_LOOK_BITS * search.early_exit:
        if log2 == SB_LOG2 and node.site.past.log2 < log2 and (
            summary.cost > BUSY_SB_BITS and split_bits < 2
        ):
            return split.bits + search_quarters(search, NULL, x, y, log2, HOPELESS)
        search_motion(search, &node, summary.change)
        if can_split:
            forecast = forecast_split(&node, split_bits)
            if is_sure(&node, forecast):
                return split.bits + search_quarters(search, &node, x, y, log2, HOPELESS)
        try_block(search, &node, &node.best_inter)
        if node.best.coded:
            try_relit_room(search, &node)
            try_intra(search, &node)
        if can_split and is_worth_trying(&node, forecast, search.early_exit):
            cost = search_quarters(search, &node, x, y, log2, node.cost - split_bits)
            if cost < HOPELESS:
                return split.bits + cost

    if log2 == SB_LOG2 and node.best.kind == SKIP:
        return HOPELESS  # the superblock's own flag says that
    keep_best(search, &node)
    return whole.bits + node.cost


cdef inline void keep_best(const Search *search, Node *node) noexcept nogil:
    cdef int x = node.site.x, y = node.site.y
    reconstruct_block(search.canvas, x, y, &node.best, node.levels)
    place_block(search.canvas, x, y, &node.best)
    if node.best.coded:
        memcpy(
            levels_at(search.levels + sb_at(search.canvas, x, y) * SB_LEVELS, x, y),
            node.levels, samples_of(node) * 3 // 2 * sizeof(int16_t),
        )
