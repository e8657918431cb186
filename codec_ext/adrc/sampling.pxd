"""Which samples of a block are kept, and how the others are restored across block borders.

    quarter   x . . . x . . .      half   x . x . x . x .
              . . x . . . x .             x . x . x . x .

The half pattern contains the quarter pattern, which a chequerboard would not. So the four kept
samples around any three missing ones exist, whatever the sampling of the next block.
"""

from libc.stdint cimport uint8_t

from codec_ext.cells.plane cimport Borders, Plane, sample_at

cdef enum:
    BLOCK_WIDTH = 8
    BLOCK_HEIGHT = 4

cdef enum:  # the distance between the kept samples of a line
    ALL = 1
    HALF = 2
    QUARTER = 4


cdef inline int first_kept(int sampling, int y) noexcept nogil:
    return 2 if sampling == QUARTER and y & 1 else 0


cdef inline void restore_quarter(Plane block, Borders borders) noexcept nogil:
    """Weigh the kept samples above, below, left and right; one stands in for its opposite."""
    cdef Py_ssize_t across = block.across, up, down
    cdef uint8_t* line
    cdef int y, n, middle, left, right, vertical
    for y in range(BLOCK_HEIGHT):
        line = sample_at(block, 0, y)
        up = -block.down if y > 0 or borders.above else block.down
        down = block.down if y < BLOCK_HEIGHT - 1 or borders.below else -block.down
        # On odd lines the first and the last three straddle the border.
        for n in range(2 + (y & 1)):
            middle = 4 * n + 2 - first_kept(QUARTER, y)
            left = line[(middle - 2 if middle > 0 or borders.left else middle + 2) * across]
            right = left
            if middle + 2 < BLOCK_WIDTH or borders.right:
                right = line[(middle + 2) * across]
            vertical = 2 * left
            if middle < BLOCK_WIDTH or borders.right:
                vertical = line[middle * across + up] + line[middle * across + down]
            if middle > 0:
                line[(middle - 1) * across] = (vertical + 3 * left + right + 3) // 6
            if middle < BLOCK_WIDTH:
                line[middle * across] = (vertical + left + right + 2) // 4
                line[(middle + 1) * across] = (vertical + left + 3 * right + 3) // 6


cdef inline void restore_half(Plane block, Borders borders) noexcept nogil:
    """Take the mean of left and right. A quarter block to the right must be restored first."""
    cdef Py_ssize_t across = block.across
    cdef uint8_t* line
    cdef int x, y, right
    for y in range(BLOCK_HEIGHT):
        line = sample_at(block, 0, y)
        for x in range(1, BLOCK_WIDTH, 2):
            right = x + 1 if x + 1 < BLOCK_WIDTH or borders.right else x - 1
            line[x * across] = (line[(x - 1) * across] + line[right * across] + 1) >> 1
