"""Block matching by whole samples, for motion too large for the gradients to see."""

from libc.limits cimport INT_MAX
from libc.stdint cimport uint8_t

from codec_ext.hybrid.common.layout cimport FRAME, SB_SIZE, Canvas, Vector, View
from codec_ext.hybrid.common.prediction.inter cimport predict_from
from codec_ext.hybrid.encoder.search cimport Node
from codec_ext.kernels.table cimport kernels

ctypedef struct Match:
    int x
    int y
    int difference


cdef inline bint try_match(
    const Canvas *canvas, int memory, const Node *node, Match *best, int x, int y
) noexcept nogil:
    cdef uint8_t[SB_SIZE * SB_SIZE] samples
    cdef View source = node.source[0]
    cdef View view = predict_from(canvas, memory, Vector(4 * x, 4 * y), node.area, samples, SB_SIZE)
    cdef int difference = kernels.sad(
        source.data, source.stride, view.data, view.stride, node.area.size
    )
    if difference >= best.difference:
        return False
    best[0] = Match(x, y, difference)
    return True


cdef inline void descend(
    const Canvas *canvas, int memory, const Node *node, Match *best
) noexcept nogil:
    """Walk on while that helps and turn when it does not, until no way does."""
    cdef int dx = 1, dy = 0, failures = 0
    cdef bint has_moved = False
    for _ in range(32):
        if not (has_moved and failures == 2) and (  # that way is back
            try_match(canvas, memory, node, best, best.x + dx, best.y + dy)
        ):
            failures, has_moved = 0, True
        elif failures == 3:
            return
        else:
            dx, dy, failures = -dy, dx, failures + 1


cdef inline bint is_inside(const Canvas *canvas, const Node *node, int x, int y) noexcept nogil:
    return (
        0 <= node.area.x + x <= canvas.width - node.area.size
        and 0 <= node.area.y + y <= canvas.height - node.area.size
    )


cdef inline Match find_match(
    const Canvas *canvas, const Node *node, int x, int y, bint far
) noexcept nogil:
    """Search the frame memory from (x, y); if `far`, up to 32 samples away as well."""
    cdef Match best = Match(x, y, INT_MAX), near
    cdef int reach_log2, reach, dx, dy
    try_match(canvas, FRAME, node, &best, x, y)
    descend(canvas, FRAME, node, &best)
    if far:
        near = best
        for reach_log2 in range(2, 6):
            reach = 1 << reach_log2
            for dy in range(-1, 2):
                for dx in range(-1, 2):
                    x, y = near.x + dx * reach, near.y + dy * reach
                    if (dx or dy) and is_inside(canvas, node, x, y):
                        try_match(canvas, FRAME, node, &best, x, y)
        if best.difference < near.difference:
            descend(canvas, FRAME, node, &best)
    return best
