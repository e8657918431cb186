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
    CELL, CELL_LOG2, FRAME, INTRA, MAX_QP, NO_TRANSFORM, PATCH, SB_SIZE, U_CODED, Block, View,
    cell_at, has_luma_levels, is_at_rest, qp_of, view_at,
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

# Two squares side by side, which the kernels take together.
ctypedef struct Pair:
    const Block *blocks[2]
    int codings[2]
    AlfFilter filters[2]

CLASSES = CODINGS * ACTIVITIES * ORIENTATIONS
OFFSETS = [(alf_offsets[tap][0], alf_offsets[tap][1]) for tap in range(ALF_TAPS)]

cdef int8_t[CODINGS * ACTIVITIES * ORIENTATIONS][ALF_TAPS] WEIGHTS
cdef bytes _trained = ALF_WEIGHTS
memcpy(WEIGHTS, <const char *>_trained, min(<size_t>len(_trained), sizeof(WEIGHTS)))

cdef uint32_t[MAX_QP + 1] SCALES  # about 16 times the errors that a QP leaves
for _qp in range(MAX_QP + 1):
    SCALES[_qp] = lround(16 * pow(2, (_qp - 20) / 7.0))


cdef inline int coding_of(const Block *block, int plane, int x, int y) noexcept nogil:
    """Return how the square at a luma position was coded, or -1 if it is to stay as it is."""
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


cdef inline bint find_pair(
    Pair *pair, const Canvas *canvas, int plane, int x, int y
) noexcept nogil:
    """Look up two squares side by side; return whether either is to be filtered."""
    cdef int cells = 1 + (plane > 0)
    pair.blocks[0] = canvas.blocks + cell_at(canvas, x, y)
    pair.blocks[1] = pair.blocks[0] + cells
    pair.codings[0], pair.codings[1] = coding_of(pair.blocks[0], plane, x, y), -1
    if x + cells * CELL < canvas.width:
        pair.codings[1] = coding_of(pair.blocks[1], plane, x + cells * CELL, y)
    return pair.codings[0] & pair.codings[1] >= 0


cdef inline void choose_filters(Pair *pair, const Canvas *canvas, View view) noexcept nogil:
    cdef uint32_t[4][2] laplacians
    cdef uint32_t scale
    cdef int side, first
    kernels.laplacians(laplacians, view.data, view.stride)
    for side in range(2):
        pair.filters[side].weights, pair.filters[side].limit = WEIGHTS[0], 0
        if pair.codings[side] >= 0:
            scale = SCALES[qp_of(canvas, pair.blocks[side].delta_qp)]
            first = pair.codings[side] * ACTIVITIES * ORIENTATIONS
            pair.filters[side].weights = WEIGHTS[first + class_of(laplacians, side, scale)]
            pair.filters[side].limit = min(scale // 20 + 1, 31)


cdef inline View unfiltered(
    const Canvas *canvas, int plane, int x, int y, uint8_t *window
) noexcept nogil:
    cdef Area area = Area(plane, x >> (plane > 0), y >> (plane > 0), 2 * CELL)
    return fetch(canvas, &canvas.work, area, 0, 0, ALF_REACH, window)


cdef inline void filter_pair(
    Canvas *canvas, Pair *pair, View view, int plane, int x, int y
) noexcept nogil:
    cdef View out = view_at(canvas, &canvas.memory[FRAME], plane, x, y)
    choose_filters(pair, canvas, view)
    kernels.alf(<uint8_t *>out.data, out.stride, view.data, view.stride, pair.filters)


cdef void alf_superblock(Canvas *canvas, int left, int top) noexcept nogil:
    """Filter the squares that need it, in a superblock that has been copied to the frame memory."""
    cdef uint8_t[WINDOW_BYTES] window
    cdef const Block *block
    cdef Pair pair
    cdef View view
    cdef int x, y, down, plane, coded
    for y in range(top, min(top + SB_SIZE, canvas.height), 16):
        for x in range(left, min(left + SB_SIZE, canvas.width), 16):
            block = canvas.blocks + cell_at(canvas, x, y)
            if (block.coded != 0) | (block.kind == INTRA) | (block.log2 == CELL_LOG2):
                view = unfiltered(canvas, 0, x, y, window)
                for down in range(0, 16, 8):
                    if find_pair(&pair, canvas, 0, x, y + down):
                        filter_pair(canvas, &pair, view, 0, x, y + down)
                    view.data += CELL * view.stride
        for x in range(left, min(left + SB_SIZE, canvas.width), 32):
            block = canvas.blocks + cell_at(canvas, x, y)
            coded = block.coded | block[2 * (x + PATCH < canvas.width)].coded
            for plane in range(1, 3):
                if coded & U_CODED << plane - 1 and find_pair(&pair, canvas, plane, x, y):
                    filter_pair(canvas, &pair, unfiltered(canvas, plane, x, y, window), plane, x, y)


cdef object list_classes(const Canvas *canvas, int plane):
    """For training: return (kind, limit) for each square of a plane. A limit of 0 is no filter."""
    cdef uint8_t[WINDOW_BYTES] window
    cdef Pair pair
    cdef int span = PATCH if plane else CELL, x, y
    grid = np.zeros((canvas.height // span, canvas.width // span, 2), np.intc)
    for y in range(0, canvas.height, span):
        for x in range(0, canvas.width, span):
            if find_pair(&pair, canvas, plane, x, y):
                choose_filters(&pair, canvas, unfiltered(canvas, plane, x, y, window))
                kind = (pair.filters[0].weights - &WEIGHTS[0][0]) // ALF_TAPS
                grid[y // span, x // span] = kind, pair.filters[0].limit
    return grid
