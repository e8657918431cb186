"""The block-edge filter. It never touches a STILL block, so the background stays as it is."""

from libc.math cimport lround, pow
from libc.stdint cimport uint8_t
from libc.stdlib cimport abs

from codec_ext.hybrid.layout cimport (
    CELL, INTRA, MAX_STEP, STILL, TILE, U_CODED, Block, Motion, cell_at, clamp, has_luma_levels,
    sample_at, step_of, tile_at,
)
from codec_ext.kernels.table cimport kernels

cdef enum:  # the strengths
    NO_EDGE = -1
    MOTION_EDGE, RESIDUAL_EDGE, INTRA_EDGE

cdef int[MAX_STEP + 1] FLATNESS
cdef int[3][MAX_STEP + 1] LIMITS  # by the edge's strength
for _step in range(MAX_STEP + 1):  # both curves were tuned for the fewest bits
    FLATNESS[_step] = lround(max(2.4 * (_step - 19.0), 0))
    for _strength, _at_28 in enumerate((6.1, 7.0, 7.9)):
        LIMITS[_strength][_step] = lround(_at_28 * pow(2, (_step - 28) / 6.8))


cdef inline bint move_apart(const Motion *a, const Motion *b) noexcept nogil:
    """Are the predictions from different memories, or a whole sample apart?"""
    cdef int half
    for half in range(2):
        if a.memory[half] != b.memory[half] or (
            abs(a.vector[half].x - b.vector[half].x) >= 4
            or abs(a.vector[half].y - b.vector[half].y) >= 4
        ):
            return True
    return False


cdef inline int strength_between(
    const Block *before, const Block *after, int x, int y, int dx, int dy
) noexcept nogil:
    if before.kind == INTRA or after.kind == INTRA:
        return INTRA_EDGE
    if has_luma_levels(after, x, y) or has_luma_levels(before, x - dx, y - dy):
        return RESIDUAL_EDGE
    return MOTION_EDGE if move_apart(&before.motion, &after.motion) else NO_EDGE


cdef void deblock_tile(Canvas *canvas, int left, int top, bint vertical) noexcept nogil:
    """Filter the vertical or the horizontal edges of a tile, its left or top one included."""
    cdef int dx = CELL * vertical, dy = CELL - dx, x, y
    cdef int right = min(left + TILE, canvas.width), bottom = min(top + TILE, canvas.height)
    cdef bint outer = left > 0 if vertical else top > 0 and not canvas.isolated
    if not canvas.changed[tile_at(canvas, left, top)]:
        if not (outer and canvas.changed[tile_at(canvas, left - dx, top - dy)]):
            return
        right, bottom = (left + CELL, bottom) if vertical else (right, top + CELL)
    if not outer:
        left, top = left + dx, top + dy
    if vertical:
        for y in range(top, bottom, 8):
            x = left
            while x < right:
                x += filter_edge(canvas, x, y, CELL, 0)
    else:
        for x in range(left, right, 8):
            y = top
            while y < bottom:
                y += filter_edge(canvas, x, y, 0, CELL)


cdef inline int filter_edge(Canvas *canvas, int x, int y, int dx, int dy) noexcept nogil:
    """Filter the edge before a cell, if it has one; return how far off the next one is."""
    cdef const Block *after = canvas.blocks + cell_at(canvas, x, y)
    cdef int position = x if dx else y
    cdef int span = max(1 << after.log2 - after.quartered, CELL)
    if position & span - 1:
        return span - (position & span - 1)
    cdef const Block *before = canvas.blocks + cell_at(canvas, x - dx, y - dy)
    if before.kind == after.kind == STILL:
        return span

    cdef int strength = strength_between(before, after, x, y, dx, dy), plane, stride, limit
    cdef int step = step_of(canvas, max(before.emphasis, after.emphasis))
    cdef bint moved_before = before.kind != STILL, moved_after = after.kind != STILL
    if strength != NO_EDGE:
        limit = LIMITS[strength][step]
        (kernels.deblock_vertical if dx else kernels.deblock_horizontal)(
            sample_at(canvas, &canvas.work, 0, x, y), canvas.stride[0], FLATNESS[step],
            limit * moved_before, limit * moved_after,
        )
    if position & (1 << after.log2) - 1:
        return span  # chroma is never quartered
    for plane in range(1, 3):
        if strength == INTRA_EDGE or (before.coded | after.coded) & U_CODED << plane - 1:
            stride, limit = canvas.stride[plane], LIMITS[max(strength, RESIDUAL_EDGE)][step] // 5
            filter_chroma(
                sample_at(canvas, &canvas.work, plane, x // 2, y // 2), 1 if dx else stride,
                stride if dx else 1, limit * moved_before, limit * moved_after,
            )
    return span


cdef inline void filter_chroma(
    uint8_t *after, int across, int along, int limit_before, int limit_after
) noexcept nogil:
    cdef int change
    for _ in range(CELL // 2):
        change = (4 * (after[0] - after[-across]) - (after[across] - after[-2 * across]) + 4) >> 3
        after[-across] = clamp(after[-across] + clamp(change, -limit_before, limit_before), 0, 255)
        after[0] = clamp(after[0] - clamp(change, -limit_after, limit_after), 0, 255)
        after += along
