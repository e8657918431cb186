"""Blocks of 4 lines by 8 samples: minimum, dynamic range, and a code for each kept sample.

A block that spans frames cannot wait for them, since nothing may look ahead. It states a range
with some room to spare, and each later frame says in one bit whether it still lies inside.
"""

from libc.stdint cimport uint8_t

from codec_ext.adrc.ranges cimport Scale, Variant, code_of, sample_of, scale_for
from codec_ext.adrc.sampling cimport (
    BLOCK_HEIGHT,
    BLOCK_WIDTH,
    HALF,
    QUARTER,
    first_kept,
    restore_half,
    restore_quarter,
)
from codec_ext.cells.bits cimport Bits, exchange_bits
from codec_ext.cells.kernel cimport Cell, Kernel, part_of
from codec_ext.cells.plane cimport Borders, Plane, clamp, copy_samples, lattice, rectangle

from codec_ext.cells.grid import Grid

cdef enum:
    CELL_WIDTH = 32
    CELL_HEIGHT = 16
    CELL_BLOCKS = 24

cdef enum:  # the stages of `finish_cell`
    QUARTERS
    HALVES
    MODE
    STAGES


cdef packed struct Span:
    uint8_t minimum
    uint8_t dynamic_range
    uint8_t frames_left  # that may use them again


cdef inline Plane block_at(Plane plane, int column, int row) noexcept nogil:
    return rectangle(plane, column * BLOCK_WIDTH, row * BLOCK_HEIGHT, BLOCK_WIDTH, BLOCK_HEIGHT)


cdef inline Span measure(Plane block) noexcept nogil:
    cdef int x, y, sample, low = 255, high = 0
    for y in range(BLOCK_HEIGHT):
        for x in range(BLOCK_WIDTH):
            sample = block.data[y * block.down + x * block.across]
            low, high = min(low, sample), max(high, sample)
    return Span(low, high - low, 0)


cdef class AdrcKernel(Kernel):
    cdef Variant variant
    cdef int frames, max_error
    cdef Scale scales[256]  # by dynamic range
    cdef Plane spans, new_spans  # for each cell a line of `Span`s

    def __init__(self, int width, int height, options):
        grid = Grid(width, height, CELL_WIDTH, CELL_HEIGHT)
        super().__init__(grid, stages=STAGES)
        self.variant = Variant(options["subsampling"], options["fixed_bits"], options["end_points"])
        self.frames = options["frames"]
        memory = self.memory if self.frames > 1 else None
        self.spans = self.view(grid.plane(memory, CELL_BLOCKS * sizeof(Span), 1, 0))
        self.new_spans = self.view(grid.plane(None, CELL_BLOCKS * sizeof(Span), 1, 0))

    cdef void prepare(self) noexcept nogil:
        cdef int dynamic_range
        self.max_error = (self.width_quarters // 4 - 1) // 2
        for dynamic_range in range(256):
            self.scales[dynamic_range] = scale_for(dynamic_range, self.max_error, self.variant)

    cdef void code_cell(self, Cell cell) noexcept nogil:
        cdef Span* span = <Span*>part_of(self.new_spans, cell).data
        cdef Plane decoded, source
        cdef int n, column, row
        copy_samples(part_of(self.new_spans, cell), part_of(self.spans, cell))
        for n in range(3):
            decoded = lattice(part_of(self.frame[n], cell), self.mode)
            source = lattice(part_of(self.source[n], cell), self.mode)
            for row in range(decoded.height // BLOCK_HEIGHT):
                for column in range(decoded.width // BLOCK_WIDTH):
                    self.code_span(span, block_at(source, column, row))
                    self.code_samples(
                        span[0], block_at(decoded, column, row), block_at(source, column, row)
                    )
                    span += 1

    cdef void code_span(self, Span* span, Plane source) noexcept nogil:
        cdef Span own = measure(source) if self.encoding else span[0]
        cdef int spare, widest = self.scales[own.dynamic_range].widest_range
        cdef bint serves = (
            span.minimum <= own.minimum
            and own.minimum + own.dynamic_range <= span.minimum + span.dynamic_range
            and span.dynamic_range <= widest
        )
        if span.frames_left and exchange_bits(&self.bits, self.encoding, serves, 1):
            span.frames_left -= 1
            return
        if self.frames > 1:
            spare = min(widest - own.dynamic_range, 2 * self.max_error)
            own.dynamic_range += spare
            own.minimum = clamp(own.minimum - spare // 2, 0, 255 - own.dynamic_range)
        span.minimum = exchange_bits(&self.bits, self.encoding, own.minimum, 8)
        span.dynamic_range = exchange_bits(&self.bits, self.encoding, own.dynamic_range, 8)
        span.frames_left = self.frames - 1

    cdef void code_samples(self, Span span, Plane decoded, Plane source) noexcept nogil:
        cdef Scale scale = self.scales[span.dynamic_range]
        cdef Bits bits = self.bits  # a local copy stays in registers
        cdef bint encoding = self.encoding
        cdef int x, y, code = 0
        cdef Py_ssize_t at
        for y in range(BLOCK_HEIGHT):
            x = first_kept(scale.sampling, y)
            while x < BLOCK_WIDTH:
                at = y * decoded.down + x * decoded.across
                if scale.bits:
                    if encoding:
                        code = code_of(scale, source.data[at] - span.minimum)
                    code = exchange_bits(&bits, encoding, code, scale.bits)
                decoded.data[at] = sample_of(scale, span.minimum, code)
                x += scale.sampling
        self.bits = bits

    cdef void finish_cell(self, Cell cell, int stage) noexcept nogil:
        if stage == MODE:
            copy_samples(part_of(self.spans, cell), part_of(self.new_spans, cell))
            Kernel.finish_cell(self, cell, stage)
        else:
            self.restore_blocks(cell, QUARTER if stage == QUARTERS else HALF)

    cdef void restore_blocks(self, Cell cell, int sampling) noexcept nogil:
        cdef const Span* span = <Span*>part_of(self.new_spans, cell).data
        cdef Plane decoded
        cdef Borders borders
        cdef int n, column, row, columns, rows
        for n in range(3):
            decoded = lattice(part_of(self.frame[n], cell), self.mode)
            columns, rows = decoded.width // BLOCK_WIDTH, decoded.height // BLOCK_HEIGHT
            for row in range(rows):
                for column in range(columns):
                    if self.scales[span.dynamic_range].sampling == sampling:
                        borders.left = column > 0 or cell.borders.left
                        borders.right = column < columns - 1 or cell.borders.right
                        borders.above = row > 0 or cell.borders.above
                        borders.below = row < rows - 1 or cell.borders.below
                        if sampling == QUARTER:
                            restore_quarter(block_at(decoded, column, row), borders)
                        else:
                            restore_half(block_at(decoded, column, row), borders)
                    span += 1
