"""The syntax of a frame: a header, then the quadtree of each tile."""

from codec_ext.hybrid.canvas cimport leave_tile, place_block, undo_tile
from codec_ext.hybrid.layout cimport (
    STILL, TILE, TILE_LOG2, Block, cell_at, levels_at, new_block, smallest_log2,
)
from codec_ext.hybrid.levels cimport code_levels
from codec_ext.hybrid.neighbours cimport Site, list_candidates, look_around
from codec_ext.hybrid.range_coder cimport code_golomb, code_raw
from codec_ext.hybrid.rebuild cimport rebuild_block
from codec_ext.hybrid.syntax cimport (
    code_changed, code_pattern, code_prediction, code_split, code_still,
)
from codec_ext.hybrid.transform cimport Transform, transform_of


cdef int code_header(Stream *stream, Canvas *canvas, int tiles) noexcept nogil:
    """Code the step, and how many tiles follow; the others are STILL."""
    canvas.step = code_raw(stream, 6, canvas.step)
    if code_raw(stream, 1, tiles == canvas.tiles):
        return canvas.tiles
    return code_golomb(stream, tiles)


cdef void leave_tiles_from(Canvas *canvas, int first) noexcept nogil:
    """Make the frame's last tiles STILL."""
    cdef int tile
    for tile in range(first, canvas.tiles):
        undo_tile(canvas, tile % canvas.tiles_across * TILE, tile // canvas.tiles_across * TILE)


cdef void code_tile(Stream *stream, Canvas *canvas, int tile, int16_t *levels) noexcept nogil:
    """Code one tile. A reader also rebuilds it."""
    cdef Site site
    cdef int x = tile % canvas.tiles_across * TILE, y = tile // canvas.tiles_across * TILE
    look_around(&site, canvas, x, y, TILE_LOG2)
    if code_changed(stream, canvas, &site, canvas.changed[tile]):
        canvas.changed[tile] = True
        code_tree(stream, canvas, x, y, TILE_LOG2, levels)
    else:
        leave_tile(canvas, x, y)


cdef void code_tree(
    Stream *stream, Canvas *canvas, int x, int y, int log2, int16_t *levels
) noexcept nogil:
    cdef Site site
    cdef int size = 1 << log2, half = size // 2, quarter
    if x >= canvas.width or y >= canvas.height:
        return
    if x + size <= canvas.width and y + size <= canvas.height:
        look_around(&site, canvas, x, y, log2)
        if log2 == smallest_log2(canvas) or not code_split(
            stream, &site, canvas.blocks[cell_at(canvas, x, y)].log2 < log2
        ):
            code_block(stream, canvas, &site, levels_at(levels, x, y))
            return
    for quarter in range(4):
        code_tree(
            stream, canvas, x + quarter % 2 * half, y + quarter // 2 * half, log2 - 1, levels
        )


cdef void code_block(Stream *stream, Canvas *canvas, Site *site, int16_t *levels) noexcept nogil:
    cdef Block block = new_block(site.log2, STILL)
    cdef Transform transform
    cdef int index
    if Stream is Writer:
        block = canvas.blocks[cell_at(canvas, site.x, site.y)]
    if site.log2 == TILE_LOG2 or not code_still(stream, site, block.kind == STILL):
        list_candidates(site, canvas)
        code_prediction(stream, canvas, site, &block)
        code_pattern(stream, site, &block)
        for index in range(6):
            if block.coded >> index & 1:
                transform = transform_of(canvas, &block, index)
                code_levels(stream, levels + transform.first_level, &transform)
    if Stream is Reader:
        if block.kind != STILL:
            rebuild_block(canvas, site.x, site.y, &block, levels)
        place_block(canvas, site.x, site.y, &block)
