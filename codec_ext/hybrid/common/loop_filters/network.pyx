"""The neural loop filter: three convolutions in integers, which follow the ALF.

It works on units of 32x32, at chroma resolution. Each place has twelve inputs: its four luma
samples, U and V, and the residuals of those six. It gives a correction for each of the six. The
first layer finds linear features. The second filters them, and gates each filter by the features'
magnitudes. So the whole is odd: flat ground stays as it is, and nothing drifts from frame to frame.
Inputs are divided by an error scale that follows the QP, and corrections are multiplied by it, so
one set of weights serves every QP. `benchmarks.train_network` fits them.
"""

from libc.stdint cimport int8_t, int16_t, uint8_t, uintptr_t
from libc.string cimport memcpy, memset

import numpy as np

from codec_ext.hybrid.common.trained_network import BIASES, WEIGHTS

from codec_ext.hybrid.common.layout cimport (
    CELL, CELL_LOG2, DELTA_QP_UNIT, FRAME, SB_SIZE, SKIP, Block, View, cell_at, clamp, sample_at,
    view_at,
)
from codec_ext.hybrid.common.prediction.inter cimport WINDOW_BYTES, area_of, fetch
from codec_ext.kernels.table cimport (
    FEATURE, GATED, LAYER_PLANE, LAYER_ROWS, LAYER_STRIDE, LINEAR, Layer, kernels,
)

cdef enum:
    UNIT = 32
    UNIT_CELLS = 4  # a row of them is LAYER_ROWS of places
    PLACES = 16  # along one side
    ORIGIN = LAYER_STRIDE + 16  # of the first place in a plane, which has a margin of one place
    NEUTRAL = 128  # zero, in whatever has a sign
    FEATURES = 24  # the outputs of the first layer
    GATES = 16  # and of the second
    LOWEST_QP = 14  # the filter treats a QP outside these as the nearer one
    HIGHEST_QP = 48

cdef enum:  # the planes of the input, each with two bytes for a place
    UPPER_LUMA, LOWER_LUMA, CHROMA, UPPER_RESIDUAL, LOWER_RESIDUAL, CHROMA_RESIDUAL, INPUT_PLANES


def _pairs(planes, places):
    return [(plane, down, 2 * across) for plane in planes for down, across in places]


_SQUARE = [(down, across) for down in (-1, 0, 1) for across in (-1, 0, 1)]
_CROSS = [place for place in _SQUARE if 0 in place]
# Each layer's number of sums, and its pairs of inputs as (plane, rows down, bytes across).
# The first takes 6x6 of luma, 3x3 of chroma, 4x4 of luma's residual, and chroma's own.
LAYERS = [
    (
        FEATURES,
        _pairs((UPPER_LUMA, LOWER_LUMA, CHROMA), _SQUARE) + [(CHROMA_RESIDUAL, 0, 0)] + [
            (UPPER_RESIDUAL + line % 2, line >> 1, across)
            for line in (-1, 0, 1, 2) for across in (-1, 1)
        ],
    ),
    (2 * GATES, _pairs(range(0, FEATURES, 2), [(0, 0)])),
    (6, _pairs(range(GATES // 2), _CROSS)),
]

# The cells of a unit that are not SKIP.
ctypedef struct Unit:
    int x
    int y
    int qp
    bint live_rows[UNIT_CELLS]
    uint8_t live[UNIT_CELLS][UNIT]  # for each row of cells and luma column: 255, or 0
    uint8_t coded[UNIT_CELLS][UNIT]  # likewise, where there is a residual

ctypedef uint8_t Plane[LAYER_PLANE]

cdef Layer[HIGHEST_QP + 1][3] NETWORKS  # by QP
cdef list _tables = []  # that NETWORKS points into


cdef const void *keep(values, dtype) except NULL:
    _tables.append(np.ascontiguousarray(np.asarray(values).astype(dtype)))
    return <const void *><uintptr_t>_tables[len(_tables) - 1].ctypes.data


cdef int load_layer(int number, int kind, weights, biases) except -1:
    """Lay a layer out for the kernel."""
    cdef Layer layer
    sums, pairs = LAYERS[number]
    weights = np.frombuffer(weights, np.int8).reshape(sums, len(pairs), 2)
    # The weights on luma, U and V each sum to zero, so those may count as being around NEUTRAL too.
    start, start_per_qp = -NEUTRAL * weights.sum(axis=(1, 2), dtype=int), np.zeros(sums, int)
    order = np.arange(sums)
    if kind == GATED:  # the table has all filters and then all gates; a pass takes two of each
        start[GATES:], start_per_qp[GATES:] = np.frombuffer(biases, "<i2").reshape(GATES, 2).T
        order = order.reshape(2, -1, 2).swapaxes(0, 1).ravel()
    passes = weights[order].reshape(-1, 6 if kind == LINEAR else 4, len(pairs), 2).swapaxes(1, 2)
    offsets = [plane * LAYER_PLANE + down * LAYER_STRIDE + across for plane, down, across in pairs]
    layer.weights = <const int8_t *>keep(np.tile(passes, 2), np.int8)
    layer.offsets = <const int *>keep(offsets, np.intc)
    layer.kind, layer.sums, layer.pairs = kind, sums, len(pairs)
    for qp in range(LOWEST_QP, HIGHEST_QP + 1):
        error_scale = 2 ** ((qp - 12) / 8.0)
        layer.scale = round((32768 / error_scale, 8192, 8 * error_scale)[number])
        start_at_qp = start + start_per_qp * (qp - 28) // 10
        layer.start = <const int16_t *>keep(start_at_qp[order], np.int16)
        NETWORKS[qp][number] = layer
    return 0


def load_network(weights, biases):
    """Take tables like those of `trained_network`. Only the trainer does so a second time."""
    _tables.clear()
    for number, kind in enumerate((FEATURE, GATED, LINEAR)):
        load_layer(number, kind, weights[number], biases)


load_network(WEIGHTS, BIASES)


cdef inline bint find_unit(Unit *unit, const Canvas *canvas, int x, int y) noexcept nogil:
    """Describe the unit at (x, y), and return whether it has levels enough to be filtered."""
    cdef const Block *block
    cdef int row, column, coded = 0, density = 0, delta_qp = 0
    memset(unit, 0, sizeof(Unit))
    unit.x, unit.y = x, y
    for row in range(min(UNIT, canvas.height - y) >> CELL_LOG2):
        for column in range(min(UNIT, canvas.width - x) >> CELL_LOG2):
            block = canvas.blocks + cell_at(canvas, x + column * CELL, y + row * CELL)
            if block.kind == SKIP:
                continue
            unit.live_rows[row] = True
            memset(&unit.live[row][column * CELL], 255, CELL)
            if block.coded:
                memset(&unit.coded[row][column * CELL], 255, CELL)
                coded, delta_qp = coded + 1, delta_qp + block.delta_qp
                density += 1 + block.density[0]
    unit.qp = clamp(canvas.qp - DELTA_QP_UNIT * delta_qp // max(coded, 1), LOWEST_QP, HIGHEST_QP)
    return density > 6 * (canvas.network - 1)


cdef inline uint8_t *row_of(Plane *planes, int plane, int y) noexcept nogil:
    return planes[plane] + ORIGIN + y * LAYER_STRIDE


cdef inline void gather_samples(
    Plane *inputs, const Canvas *canvas, const Unit *unit
) noexcept nogil:
    cdef uint8_t[3][WINDOW_BYTES] windows
    cdef uint8_t[2][2 * PLACES] chroma  # copies, so that the compiler sees no overlap
    cdef View[3] views
    cdef int plane, x, y
    cdef uint8_t *pairs
    for plane in range(3):
        views[plane] = fetch(
            canvas, &canvas.memory[FRAME], area_of(plane, unit.x, unit.y, 5), 0, 0,
            1 if plane else 2, windows[plane],
        )
    for y in range(-1, PLACES + 1):
        for plane in range(2):
            memcpy(
                row_of(inputs, UPPER_LUMA + plane, y) - 2,
                views[0].data + (2 * y + plane) * views[0].stride - 2, UNIT + 4,
            )
            memcpy(chroma[plane], views[1 + plane].data + y * views[1 + plane].stride - 1, 24)
        pairs = row_of(inputs, CHROMA, y) - 2
        for x in range(24):  # 18 are needed, but this is a number for vectors
            pairs[2 * x], pairs[2 * x + 1] = chroma[0][x], chroma[1][x]


cdef inline void gather_residuals(
    Plane *inputs, const Canvas *canvas, const Unit *unit
) noexcept nogil:
    """Outside the unit, the residual counts as zero."""
    cdef uint8_t[UNIT] line
    cdef const uint8_t *filtered[3]
    cdef const uint8_t *predicted[3]
    cdef const uint8_t *coded
    cdef ptrdiff_t plane, x, y, at  # as ints, whose sums may wrap, these would not be vectorised
    memset(inputs + UPPER_RESIDUAL, NEUTRAL, 3 * LAYER_PLANE)
    for plane in range(3):
        filtered[plane] = view_at(canvas, &canvas.memory[FRAME], plane, unit.x, unit.y).data
        predicted[plane] = view_at(canvas, &canvas.prediction, plane, unit.x, unit.y).data
    for y in range(PLACES):
        if not unit.live_rows[y // LAYER_ROWS]:
            continue
        coded = unit.coded[y // LAYER_ROWS]
        for plane in range(2):
            at = (2 * y + plane) * canvas.stride[0]
            for x in range(UNIT):
                line[x] = NEUTRAL + (filtered[0][at + x] - predicted[0][at + x] & coded[x])
            memcpy(row_of(inputs, UPPER_RESIDUAL + plane, y), line, UNIT)
        at = y * canvas.stride[1]
        for x in range(PLACES):
            line[2 * x] = filtered[1][at + x] - predicted[1][at + x]
            line[2 * x + 1] = filtered[2][at + x] - predicted[2][at + x]
        for x in range(UNIT):
            line[x] = NEUTRAL + (line[x] & coded[x])
        memcpy(row_of(inputs, CHROMA_RESIDUAL, y), line, UNIT)


cdef inline void correct_line(
    uint8_t *out, const uint8_t *samples, const uint8_t *corrections, const uint8_t *live
) noexcept nogil:
    """Add a line of corrections, with saturating bytes."""
    cdef uint8_t up, down, sample
    cdef int x
    for x in range(UNIT):
        up = max(corrections[x], <uint8_t>NEUTRAL) - NEUTRAL & live[x]
        down = NEUTRAL - min(corrections[x], <uint8_t>NEUTRAL) & live[x]
        sample = min(samples[x], <uint8_t>~up) + up
        out[x] = max(sample, down) - down


cdef inline void correct_row(
    Canvas *canvas, const Unit *unit, int row, Plane *inputs, Plane *corrections
) noexcept nogil:
    """Write a row of cells to the work picture. Whatever is past its edge lands in the padding."""
    cdef uint8_t[UNIT] line
    cdef uint8_t[2][PLACES] chroma
    cdef int x, y, place, plane
    for place in range(LAYER_ROWS):
        y = row * LAYER_ROWS + place
        for plane in range(3):
            correct_line(
                line, row_of(inputs, plane, y), row_of(corrections, plane, place), unit.live[row]
            )
            if plane != CHROMA:
                memcpy(
                    sample_at(canvas, &canvas.work, 0, unit.x, unit.y + 2 * y + plane), line, UNIT
                )
        for x in range(PLACES):
            chroma[0][x], chroma[1][x] = line[2 * x], line[2 * x + 1]
        for plane in range(2):
            memcpy(
                sample_at(canvas, &canvas.work, 1 + plane, unit.x >> 1, (unit.y >> 1) + y),
                chroma[plane], PLACES,
            )


cdef void filter_unit(Canvas *canvas, const Unit *unit) noexcept nogil:
    """Gated values count as zero outside the unit, and in its rows that are all SKIP."""
    cdef uint8_t[(INPUT_PLANES + FEATURES + (GATES >> 1)) * LAYER_PLANE + 63] space
    cdef Plane *inputs = <Plane *>(<uintptr_t>space + 63 & ~<uintptr_t>63)  # rows as cache lines
    cdef Plane *gated = inputs + INPUT_PLANES
    cdef Plane *passing = gated + GATES // 2  # one row of cells: features, and later corrections
    cdef const Layer *layers = NETWORKS[unit.qp]
    cdef int row
    gather_samples(inputs, canvas, unit)
    gather_residuals(inputs, canvas, unit)
    memset(gated, NEUTRAL, GATES // 2 * LAYER_PLANE)
    for row in range(UNIT_CELLS):
        if unit.live_rows[row]:
            kernels.convolve(row_of(passing, 0, 0), row_of(inputs, 0, row * LAYER_ROWS), layers)
            kernels.convolve(row_of(gated, 0, row * LAYER_ROWS), row_of(passing, 0, 0), layers + 1)
    for row in range(UNIT_CELLS):
        if unit.live_rows[row]:
            kernels.convolve(row_of(passing, 0, 0), row_of(gated, 0, row * LAYER_ROWS), layers + 2)
            correct_row(canvas, unit, row, inputs, passing)


cdef void network_superblock(Canvas *canvas, int left, int top) noexcept nogil:
    """Filter from the frame memory into the work picture, which must equal it before."""
    cdef Unit unit
    cdef int x, y
    for y in range(top, min(top + SB_SIZE, canvas.height), 32):
        for x in range(left, min(left + SB_SIZE, canvas.width), 32):
            if find_unit(&unit, canvas, x, y):
                filter_unit(canvas, &unit)


cdef list list_units(const Canvas *canvas):
    """For training: return (x, y, qp, inputs, live cells) of each unit that is to be filtered.

    The inputs are 12 planes of 18x18 places: each plane of pairs gives two.
    """
    cdef Unit unit
    cdef Plane[INPUT_PLANES] inputs
    units = []
    for y in range(0, canvas.height if canvas.network else 0, UNIT):
        for x in range(0, canvas.width, UNIT):
            if find_unit(&unit, canvas, x, y):
                gather_samples(inputs, canvas, &unit)
                gather_residuals(inputs, canvas, &unit)
                rows = np.frombuffer((<char *>inputs)[:sizeof(inputs)], np.uint8)
                first = (ORIGIN - LAYER_STRIDE) // 2 - 1
                pairs = rows.reshape(INPUT_PLANES, PLACES + 2, -1, 2)
                pairs = pairs[:, :, first:first + PLACES + 2]
                planes = pairs.transpose(0, 3, 1, 2).reshape(-1, PLACES + 2, PLACES + 2)
                live = np.frombuffer((<char *>unit.live)[:sizeof(unit.live)], np.uint8)[::CELL] > 0
                units.append((x, y, unit.qp, planes, live.reshape(UNIT_CELLS, UNIT_CELLS)))
    return units
