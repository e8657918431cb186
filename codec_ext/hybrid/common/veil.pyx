"""The inner loop of `room_view`."""

from libc.stdint cimport uint8_t, uintptr_t

import numpy as np


def blend(plane, int side, known, fill):
    """Blend each patch of a plane towards `fill`, as far as its corners are not `known`.

    Both grids have a value for each corner between patches, and are taken as bilinear.
    """
    cdef int height = plane.shape[0], width = plane.shape[1], across = known.shape[1]
    assert plane.dtype == np.uint8 and plane.flags.c_contiguous and plane.flags.writeable
    assert height <= (known.shape[0] - 1) * side and width <= (across - 1) * side
    grids = np.ascontiguousarray([known, fill * ~known], np.float32)
    cdef const float *kept = <float *><uintptr_t>grids[0].ctypes.data
    cdef const float *added = <float *><uintptr_t>grids[1].ctypes.data
    cdef uint8_t *samples = <uint8_t *><uintptr_t>plane.ctypes.data
    cdef int y, column, corner
    cdef float down
    with nogil:
        for y in range(height):
            down = (y % side + <float>0.5) / side
            for column in range((width + side - 1) // side):
                corner = y // side * across + column
                blend_run(
                    samples + y * width + column * side, min(side, width - column * side),
                    ramp_at(kept + corner, across, down, side),
                    ramp_at(added + corner, across, down, side),
                )


cdef inline (float, float) ramp_at(
    const float *corner, int across, float down, int side
) noexcept nogil:
    """Return a grid's value at the first sample of a patch's line, and its slope along that."""
    cdef float left = corner[0] + down * (corner[across] - corner[0])
    cdef float slope = (corner[1] + down * (corner[across + 1] - corner[1]) - left) / side
    return left + slope / 2, slope


cdef inline void blend_run(
    uint8_t *samples, int count, (float, float) kept, (float, float) added
) noexcept nogil:
    cdef int x
    if kept[0] < 1 or kept[1]:
        for x in range(count):
            samples[x] = <int>(
                samples[x] * (kept[0] + x * kept[1]) + added[0] + x * added[1] + <float>0.5
            )
