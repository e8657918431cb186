"""The layers: 0 is the picture, and each further one holds the 2x2 means of the one before.

Only the top layer is in the memory. The others follow from it and from the present frame, so a
receiver that stops early stays in step with the sender.
"""

from libc.stdint cimport int16_t, int64_t, uint8_t, uintptr_t

from codec_ext.cells.codes cimport MAX_GROUP, RUN_LENGTH, Code, read_levels, write_levels
from codec_ext.cells.kernel cimport Cell, Kernel, part_of
from codec_ext.cells.plane cimport GREY, Plane, clamp, sample_at
from codec_ext.pyramid.cancelling cimport cancel, sample_of, take_nearest
from codec_ext.pyramid.prediction cimport (
    CLASSES,
    FILTER_BITS,
    LANE_BITS,
    PITCH,
    SENT,
    TAPS,
    class_of,
    fetch_tile,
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

cdef Code HUFFMAN = Code(RUN_LENGTH, 0)
cdef int16_t NO_LEVELS[MAX_GROUP]
cdef int64_t COEFFICIENTS[CLASSES * TAPS]
COEFFICIENTS[:] = (
    (np.reshape(FILTERS, FILTER_SHAPE).astype(np.int64) << LANE_BITS * np.arange(SENT)[:, None])
    .sum(axis=1).ravel().tolist()
)


def classes_of(parents):
    """Return each sample's class as the coder sees it, for training."""
    padded = np.ascontiguousarray(np.pad(parents, 1, "edge"), np.int16)
    classes = np.zeros_like(padded)
    cdef const int16_t* samples = <int16_t*><uintptr_t>padded.ctypes.data
    cdef int16_t* found = <int16_t*><uintptr_t>classes.ctypes.data
    cdef Py_ssize_t n, pitch = padded.shape[1]
    for n in range(pitch, padded.size - pitch):
        found[n] = class_of(samples + n, pitch)
    return classes[1:padded.shape[0] - 1, 1:pitch - 1]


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
    cdef int16_t tile[PITCH * PITCH]
    cdef int _, x, y, side = part_of(parents, cell).width
    fetch_tile(tile, parents, cell.column * side, cell.row * side, side)
    if form == ADAPTIVE:
        predict_adaptively(COEFFICIENTS, tile, side, sent)
        return
    for _ in range(SENT):
        for y in range(1, side + 1):
            for x in range(side):
                sent[x] = tile[y * PITCH + 1 + x] if form == DIFFERENCE else GREY
            sent += side


cdef void split_children(
    Plane children, Plane parents, int16_t* sent, int16_t* sums
) noexcept nogil:
    """Fetch the samples to send, and in `sums` four times the error of each decoded parent."""
    cdef Py_ssize_t x, y, count = parents.width * parents.height
    cdef uint8_t* first
    for y in range(parents.height):
        for x in range(parents.width):
            first = children.data + 2 * (y * children.down + x)
            sent[0], sent[count] = first[1], first[children.down]
            sent[2 * count] = first[children.down + 1]
            sums[0] = 4 * parents.data[y * parents.down + x] - first[0]
            sums[0] -= sent[0] + sent[count] + sent[2 * count]
            sent += 1
            sums += 1


cdef void restore_children(
    Plane children, Plane parents, int16_t* sent, const int16_t* levels, int width
) noexcept nogil:
    """Add the levels to the predictions in `sent`, and work out each parent's fourth sample."""
    cdef Py_ssize_t n, x, y, count = parents.width * parents.height
    cdef uint8_t* first
    cdef int rest
    for n in range(SENT * count):
        sent[n] = sample_of(sent[n], levels[n], width)
    for y in range(parents.height):
        for x in range(parents.width):
            rest = 4 * parents.data[y * parents.down + x] - sent[0] - sent[count] - sent[2 * count]
            first = children.data + 2 * (y * children.down + x)
            first[0], first[1] = clamp(rest, 0, 255), sent[0]
            first[children.down], first[children.down + 1] = sent[count], sent[2 * count]
            sent += 1


cdef inline void transpose(
    int16_t* target, const int16_t* source, int rows, int columns
) noexcept nogil:
    cdef Py_ssize_t row, column
    for row in range(rows):
        for column in range(columns):
            target[column * rows + row] = source[row * columns + column]


cdef class PyramidKernel(Kernel):
    cdef int form
    cdef bint cancelling, finer_upper_layers
    cdef Plane means[MAX_LAYERS][3]  # of the source
    cdef Plane decoded[MAX_LAYERS][3]
    cdef int widths[MAX_LAYERS]  # of the linear quantisers, in whole grey levels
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
        cdef int layer, n, quarters
        for layer in range(self.layers):
            quarters = self.width_quarters >> (layer * self.finer_upper_layers)
            self.widths[layer] = max((quarters + 2) // 4, 1)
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
        cdef int n, x, y, width = self.widths[self.layers - 1]
        cdef int level = GREY // width
        for y in range(decoded.height):
            for n in range(decoded.width):
                x = decoded.width - 1 - n if y & 1 else n
                if self.encoding:
                    # Ties go down here, because in the means they go up.
                    changes[0] = (sample_at(source, x, y)[0] + (width - 1) // 2) // width - level
                level += changes[0]
                sample_at(decoded, x, y)[0] = clamp(level * width, 0, 255)
                changes += 1

    cdef void code_children(self, Cell cell, int component, int16_t* by_parent) noexcept nogil:
        """On the line each parent's levels stand together, which makes longer runs of zeros."""
        cdef Plane parents = part_of(self.decoded[cell.layer + 1][component], cell)
        cdef Plane children = part_of(self.decoded[cell.layer][component], cell)
        cdef int width = self.widths[cell.layer], count = parents.width * parents.height
        cdef int16_t sent[MAX_GROUP]
        cdef int16_t levels[MAX_GROUP]
        cdef int16_t wanted[MAX_GROUP]
        cdef int16_t sums[MAX_GROUP]
        predict(self.form, self.decoded[cell.layer + 1][component], cell, sent)
        if self.encoding:
            split_children(part_of(self.means[cell.layer][component], cell), parents, wanted, sums)
            take_nearest(width, sent, wanted, levels, SENT * count)
            if self.cancelling:
                cancel(width, sent, wanted, levels, sums, count)
            transpose(by_parent, levels, SENT, count)
        else:
            transpose(levels, by_parent, count, SENT)
        if cell.layer or not self.encoding:  # the sender predicts nothing from layer 0
            restore_children(children, parents, sent, levels, width)

    cdef void enlarge(self, Cell cell, int component) noexcept nogil:
        cdef Plane parents = self.decoded[cell.layer + 1][component]
        cdef Plane children = self.decoded[cell.layer][component]
        cdef int16_t sent[MAX_GROUP]
        predict(ADAPTIVE, parents, cell, sent)
        restore_children(part_of(children, cell), part_of(parents, cell), sent, NO_LEVELS, 0)
