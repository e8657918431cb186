"""The search of a tile's quadtree, from the top down."""

from libc.stdint cimport int16_t, uint8_t
from libc.string cimport memcpy

from codec_ext.hybrid.canvas cimport leave_tile, place_block, undo_tile
from codec_ext.hybrid.directions cimport try_intra
from codec_ext.hybrid.forecast cimport Forecast, forecast_split, is_sure, is_worth_trying
from codec_ext.hybrid.inter cimport area_of
from codec_ext.hybrid.layout cimport (
    CELL_LOG2, FRAME, STILL, TILE, TILE_LEVELS, TILE_LOG2, Canvas, levels_at, new_block,
    smallest_log2, tile_at, view_at,
)
from codec_ext.hybrid.motion cimport guess_motion
from codec_ext.hybrid.neighbours cimport Site, look_around
from codec_ext.hybrid.range_coder cimport Meter
from codec_ext.hybrid.rebuild cimport rebuild_block
from codec_ext.hybrid.relight cimport try_relit_room
from codec_ext.hybrid.search cimport HOPELESS, Node, samples_of
from codec_ext.hybrid.settled cimport Stock, settle_tile, take_stock
from codec_ext.hybrid.syntax cimport code_changed, code_split, code_still
from codec_ext.hybrid.team cimport atomic_await, atomic_publish
from codec_ext.hybrid.trial cimport error_of, try_block

cdef enum:
    WORTH_A_LOOK_BITS = 10
    BUSY_TILE_BITS = 350


cdef void search_band(const Search *search, int row) noexcept nogil:
    """Decide and rebuild a row of tiles, each after the tile above and to its right."""
    cdef Canvas *canvas = search.canvas
    cdef int column, x, y = row * TILE
    for column in range(canvas.tiles_across):
        x = column * TILE
        if take_stock(search, x, y, TILE).settled:
            leave_tile(canvas, x, y)
        else:
            if row:
                atomic_await(search.progress + row - 1, min(column + 2, canvas.tiles_across))
            search_tile(search, x, y)
            settle_tile(search, x, y)
        atomic_publish(search.progress + row, column + 1)


cdef void search_tile(const Search *search, int x, int y) noexcept nogil:
    cdef Canvas *canvas = search.canvas
    cdef Site site
    cdef Meter changed = Meter(search.prices, 0), unchanged = changed
    look_around(&site, canvas, x, y, TILE_LOG2)
    code_changed(&changed, canvas, &site, True)
    code_changed(&unchanged, canvas, &site, False)
    canvas.changed[tile_at(canvas, x, y)] = True
    if (
        search_tree(search, NULL, x, y, TILE_LOG2) + changed.bits
        >= take_stock(search, x, y, TILE).cost + unchanged.bits
    ):
        undo_tile(canvas, x, y)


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


cdef inline void start_still(const Search *search, Node *node, float cost) noexcept nogil:
    """Make STILL the node's best. `cost` is its patches', which is too much for a single cell."""
    cdef const Canvas *canvas = search.canvas
    cdef Meter meter = Meter(search.prices, 0)
    cdef int x = node.site.x, y = node.site.y, plane
    for plane in range(3):
        node.source[plane] = view_at(canvas, &search.survey.source, plane, x, y)
    if node.site.log2 == CELL_LOG2:
        cost = 0
        for plane in range(3):
            cost += error_of(
                search, node, plane, view_at(canvas, canvas.memory + FRAME, plane, x, y)
            )
    if node.site.log2 < TILE_LOG2:
        code_still(&meter, &node.site, True)
    node.best, node.cost = new_block(node.site.log2, STILL), cost + meter.bits


cdef float search_tree(
    const Search *search, const Node *parent, int x, int y, int log2
) noexcept nogil:
    """Decide and rebuild a square, and return its cost."""
    cdef Canvas *canvas = search.canvas
    if x + (1 << log2) > canvas.width or y + (1 << log2) > canvas.height:
        return search_quarters(search, parent, x, y, log2, HOPELESS)

    cdef int16_t[2][TILE_LEVELS] levels
    cdef uint8_t[2][TILE * TILE] samples
    cdef Stock stock = take_stock(search, x, y, 1 << log2)
    cdef Node node
    node.parent, node.area, node.weight = parent, area_of(0, x, y, log2), stock.weight
    node.levels, node.spare_levels = levels[0], levels[1]
    node.lead_samples, node.spare_samples = samples[0], samples[1]
    look_around(&node.site, canvas, x, y, log2)
    start_still(search, &node, stock.cost)

    cdef bint can_split = log2 > smallest_log2(canvas)
    cdef Meter whole = Meter(search.prices, 0), split = whole
    if can_split:
        code_split(&whole, &node.site, False)
        code_split(&split, &node.site, True)
    cdef float split_bits = split.bits - whole.bits, cost
    cdef Forecast forecast

    if not stock.settled and node.cost > WORTH_A_LOOK_BITS * search.haste:
        if log2 == TILE_LOG2 and node.site.past.log2 < log2 and (
            stock.cost > BUSY_TILE_BITS and split_bits < 2
        ):
            return split.bits + search_quarters(search, NULL, x, y, log2, HOPELESS)
        guess_motion(search, &node, stock.change)
        if can_split:
            forecast = forecast_split(&node, split_bits)
            if is_sure(&node, forecast):
                return split.bits + search_quarters(search, &node, x, y, log2, HOPELESS)
        try_block(search, &node, &node.lead)
        if node.best.coded:
            try_relit_room(search, &node)
            try_intra(search, &node)
        if can_split and is_worth_trying(&node, forecast, search.haste):
            cost = search_quarters(search, &node, x, y, log2, node.cost - split_bits)
            if cost < HOPELESS:
                return split.bits + cost

    if log2 == TILE_LOG2 and node.best.kind == STILL:
        return HOPELESS  # the tile's own flag says that
    keep_best(search, &node)
    return whole.bits + node.cost


cdef inline void keep_best(const Search *search, Node *node) noexcept nogil:
    cdef int x = node.site.x, y = node.site.y
    rebuild_block(search.canvas, x, y, &node.best, node.levels)
    place_block(search.canvas, x, y, &node.best)
    if node.best.coded:
        memcpy(
            levels_at(search.levels + tile_at(search.canvas, x, y) * TILE_LEVELS, x, y),
            node.levels, samples_of(node) * 3 // 2 * sizeof(int16_t),
        )
