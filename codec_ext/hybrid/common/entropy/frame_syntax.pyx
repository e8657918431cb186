"""The syntax of a frame: a header, then the quadtree of each superblock."""

from codec_ext.hybrid.common.canvas cimport place_block, skip_superblock, undo_superblock
from codec_ext.hybrid.common.entropy.block_syntax cimport (
    code_cbp, code_changed, code_prediction, code_skip, code_split,
)
from codec_ext.hybrid.common.entropy.coefficients cimport code_levels
from codec_ext.hybrid.common.entropy.contexts cimport C_HEADER
from codec_ext.hybrid.common.entropy.range_coder cimport (
    Reader, Writer, code_bit, code_golomb, code_tree_of_bits, code_unary,
)
from codec_ext.hybrid.common.layout cimport (
    SB_LOG2, SB_SIZE, SKIP, Block, cell_at, levels_at, new_block, smallest_log2,
)
from codec_ext.hybrid.common.prediction.neighbours cimport Site, list_candidates, look_around
from codec_ext.hybrid.common.reconstruct cimport reconstruct_block
from codec_ext.hybrid.common.transform cimport Transform, transform_of


cdef int code_header(Stream *stream, Canvas *canvas, int sb_count) noexcept nogil:
    """Code how many superblocks follow (the others are SKIP), then their flags and QP.

    A frame with none has one modelled bit, so it fits MIN_LIMIT_BYTES whatever the contexts hold.
    """
    if code_bit(stream, C_HEADER + 1, sb_count < canvas.sb_count):
        sb_count = code_golomb(stream, sb_count)
    else:
        sb_count = canvas.sb_count
    if sb_count:
        canvas.screen = code_bit(stream, C_HEADER, canvas.screen)
        canvas.network = code_unary(stream, C_HEADER + 2, 7, canvas.network)
        canvas.qp = code_tree_of_bits(stream, C_HEADER + 8, 6, canvas.qp)
    return sb_count


cdef void skip_superblocks_from(Canvas *canvas, int first) noexcept nogil:
    """Make the frame's last superblocks SKIP."""
    cdef int sb
    for sb in range(first, canvas.sb_count):
        undo_superblock(canvas, sb % canvas.sb_columns * SB_SIZE, sb // canvas.sb_columns * SB_SIZE)


cdef void code_superblock(Stream *stream, Canvas *canvas, int sb, int16_t *levels) noexcept nogil:
    """Code one superblock. A reader also reconstructs it."""
    cdef Site site
    cdef int x = sb % canvas.sb_columns * SB_SIZE, y = sb // canvas.sb_columns * SB_SIZE
    look_around(&site, canvas, x, y, SB_LOG2)
    if code_changed(stream, canvas, &site, canvas.changed[sb]):
        canvas.changed[sb] = True
        code_tree(stream, canvas, x, y, SB_LOG2, levels)
    else:
        skip_superblock(canvas, x, y)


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
    cdef Block block = new_block(site.log2, SKIP)
    cdef Transform transform
    cdef int index
    if Stream is Writer:
        block = canvas.blocks[cell_at(canvas, site.x, site.y)]
    if site.log2 == SB_LOG2 or not code_skip(stream, site, block.kind == SKIP):
        list_candidates(site, canvas)
        code_prediction(stream, canvas, site, &block)
        code_cbp(stream, canvas, site, &block)
        for index in range(6):
            if block.coded >> index & 1:
                transform = transform_of(canvas, &block, index)
                code_levels(stream, levels + transform.first_level, &transform)
    if Stream is Reader:
        if block.kind != SKIP:
            reconstruct_block(canvas, site.x, site.y, &block, levels)
        place_block(canvas, site.x, site.y, &block)
