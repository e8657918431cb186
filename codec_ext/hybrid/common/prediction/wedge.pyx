"""Two predictions on either side of a soft straight edge, as in VVC's geometric partitions.

Eight directions at three offsets take in the halves and quarters of rectangular splits too.
"""


from codec_ext.hybrid.common.layout cimport clamp

# 32 times the cosine and the sine of each direction.
NORMALS = (32, 0), (30, 12), (23, 23), (12, 30), (0, 32), (-12, 30), (-23, 23), (-30, 12)

# The masks of one wedge lie end to end, from 4x4 up, so that of a size starts at size^2 / 3.
cdef uint8_t[WEDGES][5461] MASKS  # 4 / 3 of the largest


cdef void fill_mask(int wedge, int size):
    cdef int ramp = 8 + 2 * size  # the width of the soft edge, in quarter samples
    cdef uint8_t *mask = <uint8_t *>wedge_mask(wedge, size)
    cdef int across, down, x, y, distance
    across, down = NORMALS[(wedge - 1) // 3]
    for y in range(size):
        for x in range(size):
            distance = across * (2 * x + 1 - size) + down * (2 * y + 1 - size)  # in 64ths
            distance += ((wedge - 1) % 3 - 1) * 15 * size
            mask[y * size + x] = clamp(WEDGE_WHOLE // 2 + 4 * distance // ramp, 0, WEDGE_WHOLE)


for _wedge in range(1, WEDGES + 1):
    for _size in (4, 8, 16, 32, 64):
        fill_mask(_wedge, _size)


cdef const uint8_t *wedge_mask(int wedge, int size) noexcept nogil:
    """Return the weights of the first prediction, row by row."""
    return MASKS[wedge - 1] + size * size // 3
