"""The adaptive loop filter (ALF): clipped Wiener filters by class, after VVC's.

Each 8x8 square with a residual gets one of a fixed set of trained filters, by how it was coded,
how busy it is and which way its detail runs. Both ends can tell that, so it costs no bits.
Squares without a residual were filtered in an earlier frame, and would only be smeared.
"""

from libc.math cimport lround, pow
from libc.stdint cimport int8_t, uint8_t, uint32_t
from libc.string cimport memcpy

import numpy as np

from codec_ext.hybrid.common.trained import ALF_WEIGHTS

from codec_ext.hybrid.common.layout cimport (
    CELL, FRAME, MAX_QP, NO_TRANSFORM, PATCH, SB_SIZE, U_CODED, View, cell_at, has_luma_levels,
    is_at_rest, qp_of, sample_at,
)
from codec_ext.hybrid.common.prediction.inter cimport WINDOW_BYTES, Area, fetch
from codec_ext.kernels.table cimport ALF_REACH, ALF_TAPS, AlfFilter, alf_offsets, kernels

cdef enum:  # how a square was coded
    LUMA_AT_REST = 0  # in the two higher densities of levels
    LUMA_MOVING = 2  # this and the next in all three
    CHROMA = 5
    LUMA_INTRA = 8
    CODINGS = 9

cdef enum:
    ACTIVITIES = 5
    ORIENTATIONS = 9  # none, or one of four directions weakly or strongly

CLASSES = CODINGS * ACTIVITIES * ORIENTATIONS
OFFSETS = [(alf_offsets[tap][0], alf_offsets[tap][1]) for tap in range(ALF_TAPS)]

cdef int8_t[CODINGS * ACTIVITIES * ORIENTATIONS][ALF_TAPS] WEIGHTS
cdef bytes _trained = ALF_WEIGHTS
memcpy(WEIGHTS, <const char *>_trained, min(<size_t>len(_trained), sizeof(WEIGHTS)))

cdef uint32_t[MAX_QP + 1] SCALES  # about 16 times the errors that a QP leaves
for _qp in range(MAX_QP + 1):
    SCALES[_qp] = lround(16 * pow(2, (_qp - 20) / 7.0))


cdef inline int coding_of(const Canvas *canvas, int plane, int x, int y) noexcept nogil:
    """Return how the square at a luma position was coded, or -1 if it is to stay as it is."""
    if x >= canvas.width:
        return -1
    cdef const Block *block = canvas.blocks + cell_at(canvas, x, y)
    if block.bases == NO_TRANSFORM:
        return -1
    if plane:
        if block.log2 == CELL_LOG2 or not block.coded & U_CODED << plane - 1:
            return -1
        return CHROMA + block.density[1]
    if block.kind == INTRA:
        return LUMA_INTRA
    if not has_luma_levels(block, x, y):
        return -1
    if not is_at_rest(&block.motion):
        return LUMA_MOVING + block.density[0]
    # A sparse residual is a light touch on what was filtered before.
    return LUMA_AT_REST + block.density[0] - 1 if block.density[0] else -1


cdef inline int class_of(uint32_t[4][2] laplacians, int side, uint32_t scale) noexcept nogil:
    """Sort a square by its activity and its orientation."""
    cdef uint32_t rows = laplacians[0][side], columns = laplacians[1][side], total = rows + columns
    cdef uint32_t falling = laplacians[2][side], rising = laplacians[3][side]
    cdef int activity = (
        (total > scale) + (total > 2 * scale) + (total > 4 * scale) + (total > 8 * scale)
    )
    cdef bint slanted = (
        max(falling, rising) * min(rows, columns) > max(rows, columns) * min(falling, rising)
    )
    cdef uint32_t one = falling if slanted else rows, other = rising if slanted else columns
    cdef uint32_t most = max(one, other), least = min(one, other) + 4
    cdef int strength = (2 * most > 3 * least) + (2 * most > 5 * least)
    return activity * ORIENTATIONS + (strength + 4 * slanted + 2 * (one < other)) * (strength > 0)


cdef inline View choose_filters(
    AlfFilter *filters, const Canvas *canvas, int plane, int x, int y, uint8_t *window
) noexcept nogil:
    """Choose for two squares side by side; return their samples, or NULL if both stay."""
    cdef int shift = plane > 0, side, coding
    cdef uint32_t[4][2] laplacians
    cdef uint32_t scale
    cdef View view = View(NULL, 0)
    for side in range(2):
        filters[side] = AlfFilter(&WEIGHTS[0][0], 0)
        coding = coding_of(canvas, plane, x + side * (CELL << shift), y)
        if coding < 0:
            continue
        if not view.data:
            view = fetch(
                canvas, &canvas.work, Area(plane, x >> shift, y >> shift, 2 * CELL), 0, 0,
                ALF_REACH, window,
            )
            kernels.laplacians(laplacians, view.data, view.stride)
        scale = SCALES[
            qp_of(canvas, canvas.blocks[cell_at(canvas, x, y) + (side << shift)].delta_qp)
        ]
        filters[side].weights = WEIGHTS[
            coding * ACTIVITIES * ORIENTATIONS + class_of(laplacians, side, scale)
        ]
        filters[side].limit = min(scale // 20 + 1, 31)
    return view


cdef inline void filter_pair(Canvas *canvas, int plane, int x, int y) noexcept nogil:
    cdef uint8_t[WINDOW_BYTES] window
    cdef AlfFilter[2] filters
    cdef int shift = plane > 0
    cdef View view = choose_filters(filters, canvas, plane, x, y, window)
    if view.data:
        kernels.alf(
            sample_at(canvas, &canvas.memory[FRAME], plane, x >> shift, y >> shift),
            canvas.stride[plane], view.data, view.stride, filters,
        )


cdef void alf_superblock(Canvas *canvas, int left, int top) noexcept nogil:
    """Filter the squares that need it, in a superblock that has been copied to the frame memory."""
    cdef const Block *block
    cdef int x, y
    for y in range(top, min(top + SB_SIZE, canvas.height), 16):
        for x in range(left, min(left + SB_SIZE, canvas.width), 16):
            block = canvas.blocks + cell_at(canvas, x, y)
            if alf_may_change(block):
                filter_pair(canvas, 0, x, y)
                filter_pair(canvas, 0, x, y + CELL)
            if not x & PATCH:
                filter_pair(canvas, 1, x, y)
                filter_pair(canvas, 2, x, y)


cdef object list_classes(const Canvas *canvas, int plane):
    """For training: return (kind, limit) for each square of a plane. A limit of 0 is no filter."""
    cdef uint8_t[WINDOW_BYTES] window
    cdef AlfFilter[2] filters
    cdef int span = PATCH if plane else CELL, row, column
    grid = np.zeros((canvas.height // span, canvas.width // span, 2), np.intc)
    for row in range(canvas.height // span):
        for column in range(canvas.width // span):
            if choose_filters(filters, canvas, plane, column * span, row * span, window).data:
                kind = (filters[0].weights - &WEIGHTS[0][0]) // ALF_TAPS
                grid[row, column] = kind, filters[0].limit
    return grid
