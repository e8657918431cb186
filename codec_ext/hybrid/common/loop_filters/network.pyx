"""The neural loop filter: four convolutions in integers, which follow the ALF.

It works on units of 32x32, at chroma resolution. Each place has twelve inputs in three quads: its
four luma samples; U, V and their residuals; the four luma residuals. It gives a correction for
each of the six samples. Inputs are divided by an error scale that follows the QP, and corrections
are multiplied by it, so one set of weights serves every QP. `benchmarks.train_network` fits them.
"""

from libc.stdint cimport int8_t, int16_t, uint8_t, uint16_t
from libc.string cimport memset

import numpy as np

from codec_ext.hybrid.common.trained_network import BIASES, WEIGHTS

from codec_ext.hybrid.common.layout cimport (
    CELL, CELL_LOG2, DELTA_QP_UNIT, FRAME, SB_SIZE, SKIP, Block, View, cell_at, clamp, sample_at,
)
from codec_ext.hybrid.common.prediction.inter cimport WINDOW_BYTES, area_of, fetch
from codec_ext.kernels.table cimport LAYER_STRIDE, MAX_QUADS, Layer, kernels

cdef enum:
    UNIT = 32
    UNIT_CELLS = 4
    CELL_PLACES = 4  # along one side
    HALO = 2  # places on each side: one for each 3x3 layer
    PLACES = LAYER_STRIDE * LAYER_STRIDE
    NEUTRAL = 128  # a residual of zero
    LAYERS = 4
    LOWEST_QP = 12  # the filter treats a QP outside these as the nearer one
    HIGHEST_QP = 48

LAYER_SHAPES = [(16, 3, 12), (16, 1, 16), (16, 1, 16), (8, 3, 16)]  # outputs, side, inputs

# The cells of a unit that are not SKIP, and the box round them.
ctypedef struct Unit:
    int x
    int y
    int qp
    int left
    int right
    int top
    int bottom
    uint8_t live[UNIT_CELLS][UNIT]  # for each row of cells and luma column: 255, or 0
    uint8_t coded[UNIT_CELLS][UNIT]  # likewise, where there is a residual

ctypedef struct Inputs:
    uint8_t quads[3][PLACES + 4][4]  # the kernel reads on for up to four places

cdef int8_t[LAYERS][MAX_QUADS * 64] KERNEL_WEIGHTS
cdef int[LAYERS][MAX_QUADS] OFFSETS
cdef Layer[HIGHEST_QP + 1][LAYERS] NETWORKS  # by QP


cdef int load_layer(int number, weights, biases) except -1:
    """Lay a layer out for the kernel. Hidden values count in 32nds, and weights in 64ths."""
    cdef Layer *layer
    outputs, side, inputs = LAYER_SHAPES[number]
    for at, weight in enumerate(weights.reshape(outputs, -1, 4).swapaxes(0, 1).ravel().tolist()):
        KERNEL_WEIGHTS[number][at] = weight
    in_bytes, quad_bytes = (16, 4) if number else (4, 4 * (PLACES + 4))
    for at, (y, x, quad) in enumerate(np.ndindex(side, side, inputs // 4)):
        OFFSETS[number][at] = (y * LAYER_STRIDE + x) * in_bytes + quad * quad_bytes
    for qp in range(LOWEST_QP, HIGHEST_QP + 1):
        layer, error_scale = &NETWORKS[qp][number], 2 ** ((qp - LOWEST_QP) / 8.0)
        layer.weights, layer.offsets = KERNEL_WEIGHTS[number], OFFSETS[number]
        layer.outputs, layer.quads, layer.in_bytes = outputs, side * side * inputs // 4, in_bytes
        layer.scale, start = 512, biases[:, 0] + biases[:, 1] * (qp - 28) // 10
        if number == 0:  # the weights on a plane's samples sum to zero, so this centres residuals
            layer.scale = round(16384 / error_scale)
            start = start * 512 // layer.scale - NEUTRAL * weights.sum(axis=(1, 2))
        elif number == LAYERS - 1:
            layer.scale = round(4 * error_scale)
        for at, value in enumerate(start.astype(np.int16).tolist()):
            layer.start[at] = value
    return 0


for _number, (_outputs, _side, _inputs) in enumerate(LAYER_SHAPES):
    load_layer(
        _number,
        np.frombuffer(WEIGHTS[_number], np.int8).reshape(_outputs, _side * _side, _inputs),
        np.frombuffer(BIASES[_number], "<i2").reshape(_outputs, 2).astype(int),
    )


cdef inline bint find_unit(Unit *unit, const Canvas *canvas, int x, int y) noexcept nogil:
    """Describe the unit at (x, y), and return whether it has levels enough to be filtered."""
    cdef const Block *block
    cdef int row, column, coded = 0, density = 0, delta_qp = 0
    memset(unit, 0, sizeof(Unit))
    unit.x, unit.y, unit.left, unit.top = x, y, UNIT_CELLS, UNIT_CELLS
    for row in range(min(UNIT, canvas.height - y) >> CELL_LOG2):
        for column in range(min(UNIT, canvas.width - x) >> CELL_LOG2):
            block = canvas.blocks + cell_at(canvas, x + column * CELL, y + row * CELL)
            if block.kind == SKIP:
                continue
            unit.left, unit.right = min(unit.left, column), max(unit.right, column + 1)
            unit.top, unit.bottom = min(unit.top, row), row + 1
            memset(&unit.live[row][column * CELL], 255, CELL)
            if block.coded:
                memset(&unit.coded[row][column * CELL], 255, CELL)
                coded, delta_qp = coded + 1, delta_qp + block.delta_qp
                density += 1 + block.density[0]
    unit.qp = clamp(canvas.qp - DELTA_QP_UNIT * delta_qp // max(coded, 1), LOWEST_QP, HIGHEST_QP)
    return density > 6 * (canvas.network - 1)


cdef inline void weave_pairs(
    uint8_t *quads, const uint8_t *upper, const uint8_t *lower
) noexcept nogil:
    cdef int x
    for x in range(LAYER_STRIDE):
        (<uint16_t *>quads)[2 * x] = (<const uint16_t *>upper)[x]
        (<uint16_t *>quads)[2 * x + 1] = (<const uint16_t *>lower)[x]


cdef inline void gather_residual(
    uint16_t *pairs, const Canvas *canvas, const Unit *unit, int plane, int row
) noexcept nogil:
    """Put one line of a plane's residual, around NEUTRAL, into `pairs` as bytes."""
    cdef int shift = plane > 0, x = unit.x >> shift, y = (unit.y >> shift) + row, at
    cdef const uint8_t *filtered = sample_at(canvas, &canvas.memory[FRAME], plane, x, y)
    cdef const uint8_t *predicted = sample_at(canvas, &canvas.prediction, plane, x, y)
    cdef const uint8_t *coded = unit.coded[row << shift >> CELL_LOG2]
    for at in range(UNIT >> shift):
        (<uint8_t *>pairs)[at] = NEUTRAL + (filtered[at] - predicted[at] & coded[at << shift])


cdef inline void gather(Inputs *inputs, const Canvas *canvas, const Unit *unit) noexcept nogil:
    """Fill the rows that the unit's box needs. Outside the unit, the residual counts as zero."""
    cdef uint8_t[3][WINDOW_BYTES] windows
    cdef uint16_t[4][LAYER_STRIDE] residuals  # two lines of luma, U and V
    cdef View[3] views
    cdef int plane, y, x, start, first = unit.top * CELL_PLACES, last = unit.bottom * CELL_PLACES
    cdef const uint8_t *line
    cdef const uint8_t *v_line
    cdef uint8_t *quads
    for plane in range(3):
        views[plane] = fetch(
            canvas, &canvas.memory[FRAME], area_of(plane, unit.x, unit.y, 5), 0, 0,
            HALO if plane else 2 * HALO, windows[plane],
        )
    for y in range(first - HALO, last + HALO):
        memset(residuals, NEUTRAL, sizeof(residuals))
        if first <= y < last:
            gather_residual(residuals[0] + HALO, canvas, unit, 0, 2 * y)
            gather_residual(residuals[1] + HALO, canvas, unit, 0, 2 * y + 1)
            gather_residual(residuals[2] + 1, canvas, unit, 1, y)
            gather_residual(residuals[3] + 1, canvas, unit, 2, y)
        line = views[0].data + 2 * y * views[0].stride - 2 * HALO
        start = (y + HALO) * LAYER_STRIDE
        weave_pairs(inputs.quads[0][start], line, line + views[0].stride)
        weave_pairs(inputs.quads[2][start], <uint8_t *>residuals[0], <uint8_t *>residuals[1])
        line = views[1].data + y * views[1].stride - HALO
        v_line = views[2].data + y * views[2].stride - HALO
        quads = inputs.quads[1][start]
        for x in range(LAYER_STRIDE):
            quads[4 * x], quads[4 * x + 1] = line[x], v_line[x]
            quads[4 * x + 2] = (<uint8_t *>residuals[2])[x]
            quads[4 * x + 3] = (<uint8_t *>residuals[3])[x]


cdef inline void add_cell(Canvas *canvas, int x, int y, const int8_t *corrections) noexcept nogil:
    """Add one cell's corrections to the work picture."""
    cdef int16_t[CELL * CELL] luma
    cdef int16_t[2][CELL_PLACES * CELL_PLACES] chroma
    cdef const int8_t *place
    cdef int row, column, at, plane
    for row in range(CELL_PLACES):
        for column in range(CELL_PLACES):
            place, at = corrections + 8 * (row * LAYER_STRIDE + column), 2 * (row * CELL + column)
            luma[at], luma[at + 1] = place[0], place[1]
            luma[at + CELL], luma[at + CELL + 1] = place[2], place[3]
            chroma[0][row * CELL_PLACES + column] = place[4]
            chroma[1][row * CELL_PLACES + column] = place[5]
    kernels.add(sample_at(canvas, &canvas.work, 0, x, y), canvas.stride[0], luma, CELL)
    for plane in range(1, 3):
        kernels.add(
            sample_at(canvas, &canvas.work, plane, x >> 1, y >> 1), canvas.stride[plane],
            chroma[plane - 1], CELL_PLACES,
        )


cdef void filter_unit(Canvas *canvas, const Unit *unit) noexcept nogil:
    cdef Inputs inputs
    cdef int8_t[2][16 * PLACES] values
    cdef int width = (unit.right - unit.left) * CELL_PLACES, number, row, column
    cdef int height = (unit.bottom - unit.top) * CELL_PLACES
    cdef int corner = (unit.top * LAYER_STRIDE + unit.left) * CELL_PLACES
    cdef const uint8_t *source = inputs.quads[0][corner]
    gather(&inputs, canvas, unit)
    for number in range(LAYERS):
        kernels.convolve(
            values[number % 2], source, &NETWORKS[unit.qp][number],
            width + 4 * (number < LAYERS - 1), height + 2 * (number < LAYERS - 1),
        )
        source = <uint8_t *>values[number % 2]
    for row in range(unit.top, unit.bottom):
        for column in range(unit.left, unit.right):
            if unit.live[row][column * CELL]:
                add_cell(
                    canvas, unit.x + column * CELL, unit.y + row * CELL, <int8_t *>source
                    + 8 * CELL_PLACES * ((row - unit.top) * LAYER_STRIDE + column - unit.left),
                )


cdef void network_superblock(Canvas *canvas, int left, int top) noexcept nogil:
    """Filter from the frame memory into the work picture, which must equal it before."""
    cdef Unit unit
    cdef int x, y
    for y in range(top, min(top + SB_SIZE, canvas.height), 32):
        for x in range(left, min(left + SB_SIZE, canvas.width), 32):
            if find_unit(&unit, canvas, x, y):
                filter_unit(canvas, &unit)


cdef list list_units(const Canvas *canvas):
    """For training: return (x, y, qp, inputs, live cells) of each unit that is to be filtered."""
    cdef Unit unit
    cdef Inputs inputs
    units = []
    for y in range(0, canvas.height, UNIT):
        for x in range(0, canvas.width, UNIT):
            if find_unit(&unit, canvas, x, y):
                memset(&inputs, NEUTRAL, sizeof(inputs))
                gather(&inputs, canvas, &unit)
                quads = np.frombuffer((<char *>&inputs)[:sizeof(inputs)], np.uint8)
                planes = quads.reshape(3, -1, 4)[:, :PLACES].swapaxes(1, 2)
                planes = planes.reshape(12, LAYER_STRIDE, LAYER_STRIDE)
                live = np.frombuffer((<char *>unit.live)[:sizeof(unit.live)], np.uint8)[::CELL] > 0
                units.append((x, y, unit.qp, planes, live.reshape(UNIT_CELLS, UNIT_CELLS)))
    return units
