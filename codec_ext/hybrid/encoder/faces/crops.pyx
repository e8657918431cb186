"""Small square crops of a picture's luma, at any scale and tilt, and matching between them."""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.math cimport cos, sin
from libc.stdint cimport uint8_t, uint16_t, uint32_t, uintptr_t
from libc.stdlib cimport abs
from libc.string cimport memcpy

import numpy as np

from codec_ext.kernels.table cimport kernels

cdef enum:
    MAX_LEVELS = 10
    MAX_SIDE = 80
    ONE = 4096  # positions are in fixed point

ctypedef struct Level:
    uint8_t *data
    int width
    int height


cdef class Pyramid:
    """A picture and its halvings, each made when a crop first needs it."""

    cdef Level[MAX_LEVELS] levels
    cdef int count, ready
    cdef list arrays

    def __init__(self, int width, int height):
        self.arrays = []
        while min(width, height) >= 2 and self.count < MAX_LEVELS:
            self.arrays.append(np.zeros((height, width), np.uint8))
            self.levels[self.count] = Level(address_of(self.arrays[self.count]), width, height)
            self.count, width, height = self.count + 1, width // 2, height // 2

    def load(self, picture):
        """Refer to a C-contiguous picture until the next call."""
        assert picture.flags.c_contiguous
        assert picture.nbytes >= self.levels[0].width * self.levels[0].height
        self.arrays[0], self.levels[0].data, self.ready = picture, address_of(picture), 0

    def crop(self, double x, double y, double step, double tilt, int side):
        """Return `side` by `side` samples, `step` apart, turned by `tilt` radians about (x, y)."""
        assert 0 < side <= MAX_SIDE
        cdef int level = 0
        while step >= 2 and level + 1 < self.count:
            level, x, y, step = level + 1, x / 2, y / 2, step / 2
        while self.ready < level:
            self.ready += 1
            halve(self.levels[self.ready], self.levels[self.ready - 1])
        cdef bytes samples = PyBytes_FromStringAndSize(NULL, side * side)
        cdef double along = step * cos(tilt), aside = step * sin(tilt), half = (side - 1) / 2.0
        cdef int left = <int>((x - 0.5 - half * (along - aside)) * ONE)
        cdef int top = <int>((y - 0.5 - half * (along + aside)) * ONE)
        resample(
            samples, side, self.levels[level], left, top, <int>(along * ONE), <int>(aside * ONE)
        )
        return samples


cdef uint8_t *address_of(array) except NULL:
    return <uint8_t *><uintptr_t>array.ctypes.data


cdef void halve(Level small, Level large) noexcept nogil:
    cdef const uint8_t *upper
    cdef const uint8_t *lower
    cdef uint8_t *out
    cdef Py_ssize_t x, y
    cdef uint16_t total
    for y in range(small.height):
        upper, out = large.data + 2 * y * large.width, small.data + y * small.width
        lower = upper + large.width
        for x in range(small.width):
            total = upper[2 * x] + upper[2 * x + 1] + lower[2 * x] + lower[2 * x + 1] + 2
            out[x] = total >> 2


cdef void resample(
    uint8_t *out, int side, Level level, int left, int top, int along, int aside
) noexcept nogil:
    """Bilinear. Past the picture's edge the border repeats. Two of its three loops vectorise."""
    cdef int last_x = (level.width - 1) * ONE - 1, last_y = (level.height - 1) * ONE - 1
    cdef int[MAX_SIDE] offsets, across, down
    cdef uint8_t[MAX_SIDE][2] upper, lower
    cdef int row, n, x, y, above, below
    for row in range(side):
        for n in range(side):
            x = min(max(left + n * along - row * aside, 0), last_x)
            y = min(max(top + n * aside + row * along, 0), last_y)
            offsets[n] = (y >> 12) * level.width + (x >> 12)
            across[n], down[n] = x >> 8 & 15, y >> 8 & 15
        for n in range(side):
            memcpy(upper[n], level.data + offsets[n], 2)
            memcpy(lower[n], level.data + offsets[n] + level.width, 2)
        for n in range(side):
            above = upper[n][0] * (16 - across[n]) + upper[n][1] * across[n]
            below = lower[n][0] * (16 - across[n]) + lower[n][1] * across[n]
            out[row * side + n] = <uint16_t>(above * (16 - down[n]) + below * down[n] + 128) >> 8


def best_match(bytes template not None, bytes area not None, int reach):
    """Find a crop of 32x32 in one that is `reach` larger all round, by absolute differences.

    Return its shift across and down: none if it is under half a sample, and else with a fraction.
    """
    cdef int side = 32 + 2 * reach, x, y, best_x = 0, best_y = 0
    assert len(template) == 32 * 32 and len(area) == side * side
    cdef const uint8_t *centre = <const uint8_t *>area + reach * side + reach
    cdef uint32_t cost, best = 0xFFFFFFFF
    for y in range(1 - reach, reach):
        for x in range(1 - reach, reach):
            cost = kernels.sad(template, 32, centre + y * side + x, side, 32) + abs(x) + abs(y)
            if cost < best:
                best, best_x, best_y = cost, x, y
    if best_x == best_y == 0:
        return 0.0, 0.0
    centre += best_y * side + best_x
    return (
        best_x + fraction(template, centre, side, 1),
        best_y + fraction(template, centre, side, side),
    )


cdef double fraction(const uint8_t *template, const uint8_t *at, int stride, int away) noexcept:
    """Return where the point of a V lies, through the costs at a match and on either side."""
    cdef double before = kernels.sad(template, 32, at - away, stride, 32)
    cdef double after = kernels.sad(template, 32, at + away, stride, 32)
    cdef double slope = max(before, after) - kernels.sad(template, 32, at, stride, 32)
    return (before - after) / (2 * max(slope, before - after, after - before, 1))
