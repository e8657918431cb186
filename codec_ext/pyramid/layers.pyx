"""The layers: 0 is the picture, and each further one holds the 2x2 means of the one before.

Only the top layer is in the memory. The others follow from it and from the present frame, so a
receiver that stops early stays in step with the sender.
"""

from libc.stdint cimport int16_t, int64_t, uint8_t, uintptr_t

from codec_ext.cells.codes cimport MAX_GROUP, RUN_LENGTH, Code, read_levels, write_levels
from codec_ext.cells.kernel cimport Cell, Kernel, part_of
from codec_ext.cells.plane cimport GREY, Plane, sample_at, saturate
from codec_ext.cells.quantiser cimport SPAN, Quantiser, expand, quantise, set_quantiser
from codec_ext.pyramid.cancelling cimport cancel
from codec_ext.pyramid.prediction cimport (
    CLASSES,
    FILTER_BITS,
    LANE_BITS,
    SENT,
    TAPS,
    classify,
    predict_adaptively,
)

import numpy as np

from codec_ext.cells.grid import Grid
from codec_ext.pyramid.trained import FILTERS

FORMS = ("plain", "difference", "adaptive")
FILTER_SHAPE = (CLASSES, SENT, TAPS)
FILTER_ONE = 1 << FILTER_BITS

cdef enum:  # places in FORMS
    PLAIN
    DIFFERENCE
    ADAPTIVE

cdef enum:
    CELL_SIDE = 32
    MAX_LAYERS = 5
    DEAD_EIGHTHS = 5

cdef Code HUFFMAN = Code(RUN_LENGTH, 0)
cdef int64_t COEFFICIENTS[CLASSES * TAPS]
COEFFICIENTS[:] = (
    (np.reshape(FILTERS, FILTER_SHAPE).astype(np.int64) << LANE_BITS * np.arange(SENT)[:, None])
    .sum(axis=1).ravel().tolist()
)


def neighbourhoods(parents):
    """Return each sample's class and taps as the coder sees them, for training."""
    parents = np.ascontiguousarray(parents, np.uint8)
    cdef int height = parents.shape[0], width = parents.shape[1], x, y
    cdef Plane plane = Plane(<uint8_t*><uintptr_t>parents.ctypes.data, width, height, 1, width)
    rows = np.empty((height * width, 1 + TAPS), np.intc)
    cdef int* row = <int*><uintptr_t>rows.ctypes.data
    for y in range(height):
        for x in range(width):
            row[0] = classify(plane, x, y, row + 1)
            row += 1 + TAPS
    return rows[:, 0].astype(np.uint8), rows[:, 1:].astype(np.int16)


cdef void take_means(Plane parents, Plane children) noexcept nogil:
    cdef uint8_t* line
    cdef uint8_t* upper
    cdef uint8_t* lower
    cdef Py_ssize_t x, y
    for y in range(parents.height):
        line, upper = sample_at(parents, 0, y), sample_at(children, 0, 2 * y)
        lower = upper + children.down
        for x in range(parents.width):
            line[x] = (upper[2 * x] + upper[2 * x + 1] + lower[2 * x] + lower[2 * x + 1] + 2) >> 2


cdef void predict(int form, Plane parents, Cell cell, int16_t* sent) noexcept nogil:
    """Predict the sent samples under a cell's parents. `parents` is the whole layer."""
    cdef int x, y, side = part_of(parents, cell).width
    for y in range(cell.row * side, (cell.row + 1) * side):
        for x in range(cell.column * side, (cell.column + 1) * side):
            if form == ADAPTIVE:
                predict_adaptively(COEFFICIENTS, parents, x, y, sent)
            else:
                sent[0] = sample_at(parents, x, y)[0] if form == DIFFERENCE else GREY
                sent[1] = sent[2] = sent[0]
            sent += SENT


cdef void quantise_children(
    const Quantiser* quantiser, bint cancelling, Plane source, Plane parents,
    const int16_t* predictions, int16_t* levels,
) noexcept nogil:
    cdef int wanted[SENT]
    cdef uint8_t* first
    cdef int n, x, y, residue
    for y in range(parents.height):
        for x in range(parents.width):
            first = sample_at(source, 2 * x, 2 * y)
            wanted[0], wanted[1], wanted[2] = first[1], first[source.down], first[source.down + 1]
            for n in range(SENT):
                levels[n] = quantise(quantiser, wanted[n] - predictions[n])
            if cancelling:
                residue = 4 * sample_at(parents, x, y)[0]
                residue -= first[0] + wanted[0] + wanted[1] + wanted[2]
                cancel(quantiser, residue, predictions, wanted, levels)
            predictions += SENT
            levels += SENT


cdef void restore_children(Plane children, Plane parents, const int16_t* sent) noexcept nogil:
    """Store the three sent samples of each parent, and work out the fourth."""
    cdef uint8_t* first
    cdef int x, y, second, third, fourth
    for y in range(parents.height):
        for x in range(parents.width):
            first = sample_at(children, 2 * x, 2 * y)
            second, third, fourth = sent[0], sent[1], sent[2]
            first[0] = saturate(4 * sample_at(parents, x, y)[0] - second - third - fourth)
            first[1], first[children.down], first[children.down + 1] = second, third, fourth
            sent += SENT


cdef class PyramidKernel(Kernel):
    cdef int form
    cdef bint cancelling, finer_upper_layers
    cdef Plane means[MAX_LAYERS][3]  # of the source
    cdef Plane decoded[MAX_LAYERS][3]
    cdef Quantiser quantisers[MAX_LAYERS]
    cdef list picture_planes

    def __init__(self, int width, int height, options):
        grid = Grid(width, height, CELL_SIDE, CELL_SIDE)
        super().__init__(grid, layers=options["layers"])
        self.form = FORMS.index(options["form"])
        self.cancelling = options["cancelling"]
        self.finer_upper_layers = options["finer_upper_layers"]
        self.views(self.means[0], self.source_planes)
        self.picture_planes = self.views(self.decoded[0], grid.planes(None, GREY))
        for layer in range(1, self.layers):
            self.views(self.means[layer], grid.planes(None, GREY, 1 << layer, 1 << layer))
            self.views(self.decoded[layer], grid.planes(None, GREY, 1 << layer, 1 << layer))
        self.views(self.decoded[self.layers - 1], self.frame_planes)

    def picture(self):
        """Return layer 0, with the prediction wherever a layer did not come."""
        cdef int layer, number, n
        with nogil:
            for layer in range(self.layers - 2, -1, -1):
                for number in range(self.finest.width * self.finest.height):
                    if self.finest.data[number] > layer:
                        for n in range(3):
                            self.enlarge(self.cell_at(number, layer), n)
        return self.grid.crop(self.picture_planes)

    cdef void prepare(self) noexcept nogil:
        cdef int layer, n, width
        for layer in range(self.layers):
            width = max(self.width_quarters >> (layer * self.finer_upper_layers), 4)
            set_quantiser(&self.quantisers[layer], width, SPAN, 0, DEAD_EIGHTHS)
            if self.encoding and layer:
                for n in range(3):
                    take_means(self.means[layer][n], self.means[layer - 1][n])

    cdef void code_cell(self, Cell cell) noexcept nogil:
        cdef int16_t levels[MAX_GROUP]
        cdef bint is_top = cell.layer == self.layers - 1
        cdef Plane part
        cdef int n, count
        for n in range(3):
            part = part_of(self.decoded[cell.layer][n], cell)
            count = part.width * part.height * (4 if is_top else SENT) // 4
            if not self.encoding:
                read_levels(&self.bits, HUFFMAN, levels, count)
            if is_top:
                self.code_top(part, part_of(self.means[cell.layer][n], cell), levels)
            else:
                self.code_children(cell, n, levels)
            if self.encoding:
                write_levels(&self.bits, HUFFMAN, levels, count)

    cdef void finish_cell(self, Cell cell, int stage) noexcept nogil:
        """The modes shed layers, so there is no lattice to fill."""

    cdef void code_top(self, Plane decoded, Plane source, int16_t* changes) noexcept nogil:
        """Quantise plain values. What is coded is the change of level along a winding path."""
        cdef const Quantiser* quantiser = &self.quantisers[self.layers - 1]
        cdef int n, x, y, level = 0
        for y in range(decoded.height):
            for n in range(decoded.width):
                x = decoded.width - 1 - n if y & 1 else n
                if self.encoding:
                    changes[0] = quantise(quantiser, sample_at(source, x, y)[0] - GREY) - level
                level += changes[0]
                sample_at(decoded, x, y)[0] = saturate(GREY + expand(quantiser, level))
                changes += 1

    cdef void code_children(self, Cell cell, int component, int16_t* levels) noexcept nogil:
        cdef const Quantiser* quantiser = &self.quantisers[cell.layer]
        cdef Plane parents = part_of(self.decoded[cell.layer + 1][component], cell)
        cdef int16_t sent[MAX_GROUP]
        cdef int n
        predict(self.form, self.decoded[cell.layer + 1][component], cell, sent)
        if self.encoding:
            quantise_children(
                quantiser, self.cancelling, part_of(self.means[cell.layer][component], cell),
                parents, sent, levels,
            )
            if cell.layer == 0:
                return  # nothing is predicted from it
        for n in range(SENT * parents.width * parents.height):
            sent[n] = saturate(sent[n] + expand(quantiser, levels[n]))
        restore_children(part_of(self.decoded[cell.layer][component], cell), parents, sent)

    cdef void enlarge(self, Cell cell, int component) noexcept nogil:
        cdef Plane parents = self.decoded[cell.layer + 1][component]
        cdef Plane children = self.decoded[cell.layer][component]
        cdef int16_t sent[MAX_GROUP]
        predict(ADAPTIVE, parents, cell, sent)
        restore_children(part_of(children, cell), part_of(parents, cell), sent)
