"""Putting blocks on the canvas and taking them off again."""

from libc.stdint cimport uint8_t
from libc.string cimport memcpy

from codec_ext.hybrid.common.layout cimport (
    CELL_LOG2, FRAME, PATCH, SB_LOG2, SB_SIZE, SKIP, Block, Canvas, Planes, cell_at, new_block,
    sample_at, sb_at,
)


cdef inline void place_block(Canvas *canvas, int x, int y, const Block *block) noexcept nogil:
    """Give every cell of a block its copy. Only a SKIP superblock may overhang the picture."""
    cdef int size = 1 << block.log2, across = canvas.cells_across, row, column
    cdef int columns = min(size, canvas.width - x) >> CELL_LOG2
    cdef Block *cells = canvas.blocks + cell_at(canvas, x, y)
    for row in range(min(size, canvas.height - y) >> CELL_LOG2):
        for column in range(columns):
            memcpy(cells + row * across + column, block, sizeof(Block))


cdef inline bint patch_is_skipped(const Canvas *canvas, int x, int y) noexcept nogil:
    cdef const Block *block = canvas.blocks + cell_at(canvas, x, y)
    return block.kind == SKIP and (block.log2 > CELL_LOG2 or (
        block[1].kind == block[canvas.cells_across].kind == block[canvas.cells_across + 1].kind
        == SKIP
    ))


cdef inline void copy_patch(
    const Canvas *canvas, Planes *to, const Planes *source, int x, int y
) noexcept nogil:
    cdef ptrdiff_t luma_stride = canvas.stride[0], chroma_stride = canvas.stride[1]
    cdef int plane, row
    cdef uint8_t *out = sample_at(canvas, to, 0, x, y)
    cdef const uint8_t *samples = sample_at(canvas, source, 0, x, y)
    for row in range(PATCH):
        memcpy(out + row * luma_stride, samples + row * luma_stride, PATCH)
    for plane in range(1, 3):
        out = sample_at(canvas, to, plane, x >> 1, y >> 1)
        samples = sample_at(canvas, source, plane, x >> 1, y >> 1)
        for row in range(PATCH // 2):
            memcpy(out + row * chroma_stride, samples + row * chroma_stride, PATCH // 2)


cdef inline void skip_superblock(Canvas *canvas, int x, int y) noexcept nogil:
    """Make a whole superblock SKIP."""
    cdef Block skip
    if canvas.changed[sb_at(canvas, x, y)]:
        canvas.changed[sb_at(canvas, x, y)] = False
        skip = new_block(SB_LOG2, SKIP)
        place_block(canvas, x, y, &skip)


cdef inline void undo_superblock(Canvas *canvas, int left, int top) noexcept nogil:
    """Make a whole superblock SKIP after all."""
    cdef int x, y
    skip_superblock(canvas, left, top)
    for y in range(top, min(top + SB_SIZE, canvas.height), 16):
        for x in range(left, min(left + SB_SIZE, canvas.width), 16):
            copy_patch(canvas, &canvas.work, &canvas.memory[FRAME], x, y)
