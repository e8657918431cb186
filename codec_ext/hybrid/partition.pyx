"""The search of a tile's quadtree, from the top down, which stops as early as it can."""

from libc.math cimport exp2f
from libc.stdint cimport int16_t, uint8_t
from codec_ext.hybrid.inter cimport area_of
from libc.string cimport memcpy

from codec_ext.hybrid.choose cimport guess_block, price_block
from codec_ext.hybrid.motion cimport promise_of_split
from codec_ext.hybrid.emphasis cimport weight_of
from codec_ext.hybrid.layout cimport (
    CELL_LOG2, EMPHASES, EMPHASIS_STEPS, FRAME, MEMORIES, PATCH, STILL, TILE, TILE_LEVELS, TILE_LOG2,
    undo_tile, smallest_log2, Motion, plain_motion, INTRA, Block, Canvas, Vector, View, cell_at, clamp, leave_tile, levels_at, new_block, place_block, sample_at, tile_at,
)
from codec_ext.hybrid.neighbours cimport look_around
from codec_ext.hybrid.range_coder cimport Meter
from codec_ext.hybrid.rebuild cimport rebuild_block
from codec_ext.hybrid.search cimport Node, Search
from codec_ext.hybrid.survey cimport Patch, patch_at, patch_error
from codec_ext.hybrid.syntax cimport code_changed, code_split, code_still
from codec_ext.hybrid.team cimport atomic_await, atomic_publish
from codec_ext.hybrid.trial cimport error_of

# The patches under a square, summed.
ctypedef struct Stock:
    float cost  # of leaving them STILL
    float weight  # their mean
    float change
    bint settled  # a search would find nothing new in any of them


cdef Stock take_stock(const Search *search, int left, int top, int size) noexcept nogil:
    cdef Stock stock = Stock(0, 0, 0, True)
    cdef const Patch *patch
    cdef int x, y, count = 0
    cdef float cost
    for y in range(top, min(top + size, search.canvas.height), 16):
        for x in range(left, min(left + size, search.canvas.width), 16):
            patch = patch_at(search.survey, x, y)
            cost = patch.error * patch.weight
            stock.cost += cost
            stock.weight += patch.weight
            stock.settled &= cost <= patch.settled * 1.2 + 6 * search.haste
            stock.change = max(stock.change, patch.change * patch.weight * PATCH * PATCH)
            count += 1
    stock.weight /= count
    return stock


cdef void mark_settled(const Search *search, int left, int top) noexcept nogil:
    cdef const Canvas *canvas = search.canvas
    cdef Patch *patch
    cdef int x, y
    cdef float cost
    for y in range(top, min(top + TILE, canvas.height), 16):
        for x in range(left, min(left + TILE, canvas.width), 16):
            patch = patch_at(search.survey, x, y)
            cost = patch.error * patch.weight
            if canvas.blocks[cell_at(canvas, x, y)].kind != STILL or canvas.blocks[cell_at(canvas, x, y)].log2 == CELL_LOG2:
                patch.next_settled = patch_error(search.survey, &canvas.work, x, y) * patch.weight * 1
            elif cost > patch.settled * 1.2 + 6 * search.haste:
                patch.next_settled = cost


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
            mark_settled(search, x, y)
        atomic_publish(search.progress + row, column + 1)


cdef void search_tile(const Search *search, int x, int y) noexcept nogil:
    cdef Canvas *canvas = search.canvas
    cdef Node node
    cdef Meter changed = Meter(search.prices, 0), unchanged = changed
    cdef int index
    look_around(&node.site, canvas, x, y, TILE_LOG2)
    code_changed(&changed, canvas, &node.site, True)
    code_changed(&unchanged, canvas, &node.site, False)
    canvas.changed[tile_at(canvas, x, y)] = True
    cdef float still = take_stock(search, x, y, TILE).cost + unchanged.bits - changed.bits
    if search_tree(search, x, y, TILE_LOG2, plain_motion(FRAME, Vector(0, 0)), still) >= still:
        undo_tile(canvas, x, y)


cdef float search_quarters(
    const Search *search, int x, int y, int log2, Motion hint, float budget
) noexcept nogil:
    cdef int half = 1 << log2 - 1, quarter, left, top
    cdef float total = 0
    for quarter in range(4):
        left, top = x + quarter % 2 * half, y + quarter // 2 * half
        if left < search.canvas.width and top < search.canvas.height:
            total += search_tree(search, left, top, log2 - 1, hint, 0)
            if total >= budget * (1 + (quarter - 3) * 0.05):
                return 1e30
    return total


cdef float search_tree(
    const Search *search, int x, int y, int log2, Motion hint, float still_tile
) noexcept nogil:
    """Decide and rebuild a square, and return its cost."""
    cdef Canvas *canvas = search.canvas
    cdef int size = 1 << log2, plane, shift
    if x + size > canvas.width or y + size > canvas.height:
        return search_quarters(search, x, y, log2, hint, 1e30)

    cdef int16_t[2][TILE_LEVELS] levels
    cdef uint8_t[2][TILE * TILE] samples
    cdef Node node
    cdef Stock stock = take_stock(search, x, y, size)
    cdef Meter still = Meter(search.prices, 0), whole = still, split = still
    look_around(&node.site, canvas, x, y, log2)
    if log2 > smallest_log2(canvas):
        code_split(&whole, &node.site, False)
        code_split(&split, &node.site, True)
    node.best = new_block(log2, STILL)
    node.levels, node.spare_levels = levels[0], levels[1]
    node.hint, node.area = hint, area_of(0, x, y, log2)
    node.lead_samples, node.spare_samples = samples[0], samples[1]
    for plane in range(3):
        shift = plane > 0
        node.source[plane] = View(
            sample_at(canvas, &search.survey.source, plane, x >> shift, y >> shift),
            canvas.stride[plane],
        )
    if log2 == CELL_LOG2:
        stock.cost = 0
        for plane in range(3):
            shift = plane > 0
            stock.cost += error_of(search, &node, plane, View(
                sample_at(canvas, &canvas.memory[FRAME], plane, x >> shift, y >> shift),
                canvas.stride[plane],
            ))
    if log2 == TILE_LOG2:
        node.cost = still_tile - whole.bits
    else:
        code_still(&still, &node.site, True)
        node.cost = stock.cost + still.bits

    cdef float cost, promise
    if not stock.settled and node.cost > 15 * search.haste:
        node.weight = stock.weight
        node.change = stock.change
        guess_block(search, &node)
        promise = 0
        if log2 > smallest_log2(canvas) and node.lead.error > (50 if log2 == 4 else 60 if log2 == 5 else 100 if log2 == 6 else 0):
            promise = promise_of_split(&node) * exp2f(0.35 * (whole.bits - split.bits))
        if log2 > smallest_log2(canvas) and promise > (20 if log2 == 4 else 20 if log2 == 5 else 25 if log2 == 6 else 0) * max(6, search.haste) and node.lead.error < 3 * size * size:
            return split.bits + search_quarters(search, x, y, log2, node.hint, 1e30)
        price_block(search, &node)
        if log2 > smallest_log2(canvas) and promise > search.haste * (20 if log2 == 4 else 20 if log2 == 5 else 25 if log2 == 6 else 0) * (1 if node.best.coded else 1):
            cost = split.bits + search_quarters(
                search, x, y, log2, node.hint, node.cost + whole.bits - split.bits
            )
            if cost < node.cost + whole.bits:
                return cost

    if log2 == TILE_LOG2 and node.best.kind == STILL:
        return 1e30
    place_block(canvas, x, y, node.best)
    rebuild_block(canvas, x, y, &node.best, node.levels)
    if node.best.coded:
        memcpy(
            levels_at(search.levels + tile_at(canvas, x, y) * TILE_LEVELS, x, y), node.levels,
            size * size * 3 // 2 * sizeof(int16_t),
        )
    return node.cost + whole.bits
