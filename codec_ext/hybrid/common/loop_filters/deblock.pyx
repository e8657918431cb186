"""The deblocking filter. It never touches what is copied in place, so the background stays sharp.

Chroma is left to the ALF: smoothing its edges as well cost bits.
"""

from libc.math cimport lround, pow
from libc.stdlib cimport abs

from codec_ext.hybrid.common.layout cimport (
    CELL, CELL_LOG2, INTRA, LUMA_CODED, MAX_QP, NO_TRANSFORM, ROOM, SB_CELLS, SKIP, Block, Motion,
    cell_at, has_luma_levels, qp_of, sample_at, sb_at, z_column,
)
from codec_ext.kernels.table cimport kernels

cdef enum:  # the strengths
    NO_EDGE = -1
    MOTION_EDGE, RESIDUAL_EDGE, INTRA_EDGE

cdef int[MAX_QP + 1] FLATNESS
cdef int[3][MAX_QP + 1] LIMITS  # by the edge's strength
for _qp in range(MAX_QP + 1):  # both curves were tuned for the fewest bits
    FLATNESS[_qp] = lround(max(2.4 * (_qp - 19.0), 0))
    for _strength, _at_28 in enumerate((6.1, 7.0, 7.9)):
        LIMITS[_strength][_qp] = lround(_at_28 * pow(2, (_qp - 28) / 6.8))


cdef inline bint move_apart(const Motion *a, const Motion *b) noexcept nogil:
    """Are the predictions from different memories, or a whole sample apart?"""
    cdef int half
    cdef bint apart = False
    for half in range(2):
        apart |= a.memory[half] != b.memory[half]
        apart |= abs(a.vector[half].x - b.vector[half].x) >= 4
        apart |= abs(a.vector[half].y - b.vector[half].y) >= 4
    return apart


cdef inline int strength_between(
    const Block *before, const Block *after, int x, int y, int dx, int dy
) noexcept nogil:
    cdef bint intra = (before.kind == INTRA) | (after.kind == INTRA)
    if intra | has_luma_levels(after, x, y) | has_luma_levels(before, x - dx, y - dy):
        return RESIDUAL_EDGE + intra
    return MOTION_EDGE if move_apart(&before.motion, &after.motion) else NO_EDGE


cdef inline bint is_soft(const Block *block) noexcept nogil:
    """May it be filtered? Not if it is SKIP, has no transform, or is the room as it stands."""
    if block.bases == NO_TRANSFORM:
        return False
    if block.motion.memory[0] == ROOM and not block.coded & LUMA_CODED:
        return block.motion.vector[0].x | block.motion.vector[0].y != 0
    return block.kind != SKIP


cdef inline bint has_large_transforms(const Block *block) noexcept nogil:
    """Then an edge is alike for two cells in a row."""
    return block.log2 - block.split_transform > CELL_LOG2


cdef inline void filter_edge(
    Canvas *canvas, const Block *after, int x, int y, int length, bint vertical
) noexcept nogil:
    """Filter the left or the top edge of one of a block's transforms, `length` samples long."""
    cdef int dx = 0 if vertical else CELL, dy = CELL - dx, strength, qp, limit, cells
    cdef const Block *before
    cdef bint soft = is_soft(after), large = has_large_transforms(after)
    while length > 0:
        before = canvas.blocks + cell_at(canvas, x - dy, y - dx)
        cells = 1 + (large & has_large_transforms(before))
        if soft or before.kind != SKIP:
            strength = strength_between(before, after, x, y, dy, dx)
            qp = qp_of(canvas, max(before.delta_qp, after.delta_qp))
            if strength != NO_EDGE and FLATNESS[qp]:
                limit = LIMITS[strength][qp]
                (kernels.deblock_vertical if vertical else kernels.deblock_horizontal)(
                    sample_at(canvas, &canvas.work, 0, x, y), canvas.stride[0], cells * CELL,
                    FLATNESS[qp], limit * is_soft(before), limit * soft,
                )
        x, y, length = x + cells * dx, y + cells * dy, length - cells * CELL


cdef inline void filter_edges(Canvas *canvas, int left, int top, bint vertical) noexcept nogil:
    """Filter the vertical or the horizontal edges of a superblock, its left or top one included."""
    cdef bint outer = left > 0 if vertical else top > 0 and not canvas.isolated
    cdef int sb = sb_at(canvas, left, top), place = 0, x, y, size, length
    cdef int neighbour = sb - (1 if vertical else canvas.sb_columns)
    cdef const Block *block
    if not (canvas.changed[sb] or (outer and canvas.changed[neighbour])):
        return
    while place < SB_CELLS:
        x, y = left + z_column(place) * CELL, top + z_column(place >> 1) * CELL
        if x >= canvas.width or y >= canvas.height:
            place += 4
            continue
        block = canvas.blocks + cell_at(canvas, x, y)
        size = 1 << block.log2
        length = min(size, canvas.height - y if vertical else canvas.width - x)
        if outer or (x > left if vertical else y > top):
            filter_edge(canvas, block, x, y, length, vertical)
        if block.split_transform and size > CELL:
            filter_edge(
                canvas, block, x + size // 2 * vertical, y + size // 2 * (not vertical), length,
                vertical,
            )
        place += 1 << 2 * (block.log2 - CELL_LOG2)


cdef void deblock_superblock(Canvas *canvas, int left, int top, bint vertical) noexcept nogil:
    if vertical:  # a constant, so that each direction is compiled by itself
        filter_edges(canvas, left, top, True)
    else:
        filter_edges(canvas, left, top, False)
