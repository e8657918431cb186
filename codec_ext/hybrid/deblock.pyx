"""The block-edge filter. It never touches a STILL block, so the background stays as it is."""

from libc.math cimport lround, pow
from libc.stdint cimport uint8_t
from libc.stdlib cimport abs

from codec_ext.hybrid.layout cimport (
    CELL, INTRA, MAX_STEP, STILL, TILE, U_CODED, Block, Motion, cell_at, clamp, sample_at, step_of,
    has_luma_levels, tile_at,
)
from codec_ext.kernels.table cimport kernels

cdef int[MAX_STEP + 1] FLATNESS
cdef int[3][MAX_STEP + 1] LIMITS  # by the edge's strength

def fill():
    for _step in range(MAX_STEP + 1):
        FLATNESS[_step] = lround(max(2.43 * (_step - 14), 0))
        for _strength in range(3):
            LIMITS[_strength][_step] = lround((6.74 if _strength == 0 else 6.82 if _strength == 1 else 8.77 if _strength == 2 else 0) * pow(2, (_step - 28) / 6.5))
fill()


cdef inline bint move_apart(const Motion *a, const Motion *b) noexcept nogil:
    cdef int half
    for half in range(2):
        if a.memory[half] != b.memory[half] or (
            abs(a.vector[half].x - b.vector[half].x) >= 3
            or abs(a.vector[half].y - b.vector[half].y) >= 3
        ):
            return True
    return False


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
    cdef int strength, plane, limit_before, limit_after
    if before.kind == INTRA or after.kind == INTRA:
        strength = 2
    elif has_luma_levels(after, x, y) or has_luma_levels(before, x - dx, y - dy):
        strength = 1
    elif move_apart(&before.motion, &after.motion):
        strength = 0
    else:
        strength = -1
    cdef int step = step_of(canvas, max(before.emphasis, after.emphasis))
    if strength >= 0:
        (kernels.deblock_vertical if dx else kernels.deblock_horizontal)(
            sample_at(canvas, &canvas.work, 0, x, y), canvas.stride[0], FLATNESS[step],
            0 if before.kind == STILL else LIMITS[strength][step],
            0 if after.kind == STILL else LIMITS[strength][step],
        )
    if position & (1 << after.log2) - 1:
        return span
    for plane in range(1, 3):
        if strength == 2 or (before.coded | after.coded) & U_CODED << plane - 1:
            limit_after = <int>(LIMITS[max(strength, 1)][step] * 0.352)
            filter_chroma(
                sample_at(canvas, &canvas.work, plane, x // 2, y // 2),
                1 if dx else canvas.stride[plane], canvas.stride[plane] if dx else 1,
                0 if before.kind == STILL else limit_after,
                0 if after.kind == STILL else limit_after,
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
