"""The prediction loop: each luma line follows a slot that holds a line of U or of V in turn."""

from libc.stdint cimport int16_t, uint8_t

from codec_ext.cells.codes cimport MAX_GROUP, Code, read_levels, write_levels
from codec_ext.cells.kernel cimport Cell, Kernel, part_of
from codec_ext.cells.plane cimport GREY, Borders, Plane, lattice, sample_at, saturate
from codec_ext.cells.quantiser cimport (
    Quantiser,
    expand,
    quantise,
    rounded,
    set_quantiser,
    width_for,
)
from codec_ext.dpcm.edge_correction cimport EdgeRule, correct_level

from codec_ext.cells.codes import CODE_NAMES
from codec_ext.cells.grid import Grid

cdef enum:
    CELL_WIDTH = 32
    CELL_HEIGHT = 16
    REACH = 128  # of the outermost level
    DEAD_EIGHTHS = 5


cdef inline int predict_luma(int a, int b, int c, int d) noexcept nogil:
    """7/8 a + 1/8 d + 1/2 (c - b), from the left, above-left, above and above-right."""
    return saturate((7 * a + d + 4 * (c - b) + 4) >> 3)


cdef class DpcmKernel(Kernel):
    cdef Code code
    cdef Quantiser quantisers[3]
    cdef bint two_dimensional, corrects_edges
    cdef EdgeRule edge_rule
    cdef int held_signs[3][CELL_HEIGHT]  # carried along each line from cell to cell

    def __init__(self, int width, int height, options):
        super().__init__(Grid(width, height, CELL_WIDTH, CELL_HEIGHT))
        self.code = Code(CODE_NAMES.index(options["codes"]), options["bits"])
        self.two_dimensional = options["two_dimensional"]
        self.corrects_edges = options["edge_correction"]
        self.edge_rule = EdgeRule(options["edge_threshold"], options["edge_tolerance"])

    cdef void prepare(self) noexcept nogil:
        cdef int n, top = (1 << self.code.word_bits >> 1) - 1
        for n in range(3):
            set_quantiser(
                &self.quantisers[n], width_for(n, self.width_quarters), top, REACH, DEAD_EIGHTHS
            )

    cdef void code_cell(self, Cell cell) noexcept nogil:
        cdef int16_t levels[MAX_GROUP]
        cdef Plane decoded[3]
        cdef Plane source[3]
        cdef int n, y
        for n in range(3):
            decoded[n] = lattice(part_of(self.frame[n], cell), self.mode)
            source[n] = lattice(part_of(self.source[n], cell), self.mode)
        cdef int slot = decoded[1].width, line = slot + decoded[0].width
        cdef int count = line * decoded[0].height
        if not self.encoding:
            read_levels(&self.bits, self.code, levels, count)
        for y in range(decoded[0].height):
            n = 1 + y % 2
            self.code_line(n, decoded[n], source[n], y // 2, cell.borders, &levels[y * line])
            self.code_line(0, decoded[0], source[0], y, cell.borders, &levels[y * line + slot])
        if self.encoding:
            write_levels(&self.bits, self.code, levels, count)

    cdef void code_line(
        self, int component, Plane decoded, Plane source, int y, Borders borders, int16_t* levels
    ) noexcept nogil:
        cdef uint8_t* line = sample_at(decoded, 0, y)
        cdef const uint8_t* wanted = sample_at(source, 0, y)
        cdef Py_ssize_t across = decoded.across
        cdef bint uses_above = component == 0 and self.two_dimensional and (y > 0 or borders.above)
        cdef bint encoding = self.encoding, corrects_edges = self.corrects_edges
        cdef const Quantiser* quantiser = &self.quantisers[component]
        cdef int held_sign = self.held_signs[component][y] if borders.left else 0
        cdef int x, level, value, prediction, difference
        cdef int a = GREY, b = 0, c = 0, d = 0
        if uses_above:
            a = c = d = line[-decoded.down]
        if borders.left:
            a = line[-across]
            if uses_above:
                c = line[-decoded.down - across]

        for x in range(decoded.width):
            prediction = a
            if uses_above:
                # The cell to the right is not coded yet, so the last sample repeats c as d.
                b, c = c, d
                d = line[min(x + 1, decoded.width - 1) * across - decoded.down]
                prediction = predict_luma(a, b, c, d)
            if encoding:
                difference = wanted[x * across] - prediction
                level, value = quantise(quantiser, difference), rounded(quantiser, difference)
                if corrects_edges:
                    level = correct_level(self.edge_rule, quantiser, difference, level, &held_sign)
                    value = expand(quantiser, level)
                levels[x] = level
            else:
                value = expand(quantiser, levels[x])
            a = saturate(prediction + value)
            line[x * across] = a
        self.held_signs[component][y] = held_sign
