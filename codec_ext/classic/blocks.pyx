"""Each block is predicted from the last frame or a background, at the same position.

    1                        an empty block: the last frame stays
    0 0 levels               the last frame and a residual
    0 1 [which] 1            a background alone
    0 1 [which] 0 levels     a background and a residual

With run-length codes, a cell starts with one more bit: 1 if all its blocks are empty.
"""

from libc.stdint cimport int16_t, uint8_t
from libc.string cimport memset

from codec_ext.cells.bits cimport Bits, exchange_bits, put_bits
from codec_ext.cells.codes cimport RUN_LENGTH, Code, read_levels, write_levels
from codec_ext.cells.kernel cimport Cell, Kernel, part_of
from codec_ext.cells.plane cimport (
    GREY,
    Borders,
    Plane,
    copy_samples,
    fill_lattice,
    lattice,
    magnitude,
    rectangle,
    sample_at,
    saturate,
)
from codec_ext.classic.background cimport HELD, MAX_BACKGROUNDS, Backgrounds, Clock, update
from codec_ext.classic.filters cimport soften_block_edges, suppress_noise
from codec_ext.classic.residual cimport (
    HADAMARD,
    Residual,
    errors_to_levels,
    levels_to_errors,
    set_residual_width,
)
from codec_ext.classic.selection cimport block_error, subtract
from codec_ext.classic.transform cimport AREA, BASIS_BITS, SIDE, Axis, Transform

import numpy as np

from codec_ext.cells.codes import CODE_NAMES
from codec_ext.cells.grid import Grid
from codec_ext.classic import bases
from codec_ext.coder import Mode, Origin

MEASURES = ("count", "absolute", "squared")
RESIDUALS = ("levels", "dpcm", "hadamard", "cosine")
DETECTORS = ("sample", "block", "majority", "held")


cdef struct Place:  # of a block
    int component, column, row


cdef class ClassicKernel(Kernel):
    cdef int block_width, block_height, measure, noise_threshold
    cdef bint post_filter
    cdef Code code
    cdef Backgrounds backgrounds
    cdef Residual by_mode[3]
    cdef Residual residuals[3]  # of this frame, by component
    cdef Plane filtered[3]  # the sender's previous source; the receiver's shown picture
    cdef Plane from_background  # for each luma block of this frame
    cdef list background_planes, filtered_planes
    cdef object from_background_array

    def __init__(self, int width, int height, options):
        self.block_width, self.block_height = options["block_width"], options["block_height"]
        # An even number of blocks each way, so that chroma has whole ones; at least 28x14 samples.
        across, down = 2 * (13 // self.block_width + 1), 2 * (6 // self.block_height + 1)
        grid = Grid(width, height, across * self.block_width, down * self.block_height)
        super().__init__(grid)
        self.measure = MEASURES.index(options["measure"])
        self.code = Code(CODE_NAMES.index(options["codes"]), 0)
        self.noise_threshold, self.post_filter = options["noise_threshold"], options["post_filter"]
        self.views(self.backgrounds.still, grid.planes(None, 0))
        self.filtered_planes = self.views(self.filtered, grid.planes(None, GREY))
        self.from_background_array = grid.plane(None, across, down, 0)
        self.from_background = self.view(self.from_background_array)
        for mode in Mode:
            self.set_up_residual(&self.by_mode[<int>mode], options["residual"], mode)
        if options["background"]:
            self.set_up_backgrounds(&self.backgrounds, options)

    cdef set_up_residual(self, Residual* residual, method, int mode):
        cdef Plane coded = lattice(Plane(NULL, self.block_width, self.block_height, 0, 0), mode)
        residual.method = RESIDUALS.index(method)
        residual.width, residual.height = coded.width, coded.height
        residual.count = coded.width * coded.height
        if residual.method >= HADAMARD:
            basis = bases.hadamard if residual.method == HADAMARD else bases.cosine
            residual.count = load_transform(&residual.transform, basis, coded.width, coded.height)

    cdef set_up_backgrounds(self, Backgrounds* backgrounds, options):
        backgrounds.count, backgrounds.step = options["backgrounds"], options["update_step"]
        slow_period = options["slow_period"] if backgrounds.count == 3 else 0
        backgrounds.periods[:] = [options["update_period"], slow_period, 0]
        backgrounds.copy_frames = options["copy_frames"]
        backgrounds.detector.kind = DETECTORS.index(options["detector"])
        backgrounds.detector.threshold = options["still_threshold"]
        backgrounds.detector.majority_percent = options["majority_percent"]
        backgrounds.detector.hold_frames = options["hold_frames"]
        backgrounds.detector.block_width = self.block_width
        backgrounds.detector.block_height = self.block_height
        self.background_planes = [
            self.views(backgrounds.pictures[number], self.grid.planes(self.memory, GREY))
            for number in range(backgrounds.count)
        ][0]
        backgrounds.clocks = self.view(self.grid.plane(self.memory, sizeof(Clock), 1, 0))
        holds = backgrounds.detector.kind == HELD
        self.views(backgrounds.held, self.grid.planes(self.memory if holds else None, 0))

    def picture(self):
        cdef int n
        if not self.post_filter:
            return super().picture()
        with nogil:
            for n in range(3):
                copy_samples(self.filtered[n], self.frame[n])
                soften_block_edges(
                    self.filtered[n], self.block_width, self.block_height, self.width_quarters // 4
                )
        return self.grid.crop(self.filtered_planes)

    def background(self):
        return self.grid.crop(self.background_planes) if self.backgrounds.count else None

    def origins(self):
        rows = (self.grid.height - 1) // self.block_height + 1
        columns = (self.grid.width - 1) // self.block_width + 1
        chosen = self.from_background_array[:rows, :columns]
        return np.where(chosen, Origin.BACKGROUND, Origin.FRAME).astype(np.uint8)

    cdef void prepare(self) noexcept nogil:
        cdef int n
        set_all(self.from_background, 0)
        for n in range(3):
            self.residuals[n] = self.by_mode[self.mode]
            set_residual_width(&self.residuals[n], n, self.width_quarters)
            set_all(self.backgrounds.still[n], 1)
            if self.encoding and self.noise_threshold:
                suppress_noise(self.source[n], self.filtered[n], self.noise_threshold)

    cdef void code_cell(self, Cell cell) noexcept nogil:
        """Time-multiplex the colour: ahead of each line of luma blocks, one of U or V in turn."""
        cdef Bits start = self.bits
        cdef bint has_cell_bit = self.code.kind == RUN_LENGTH, changed = False
        cdef Plane blocks = part_of(self.from_background, cell)
        cdef int column, row, left = cell.column * blocks.width, right = left + blocks.width
        if has_cell_bit and exchange_bits(&self.bits, self.encoding, 0, 1):
            return
        for row in range(cell.row * blocks.height, (cell.row + 1) * blocks.height):
            for column in range(left // 2, right // 2):
                changed |= self.code_block(Place(1 + row % 2, column, row // 2))
            for column in range(left, right):
                changed |= self.code_block(Place(0, column, row))
        if has_cell_bit and self.encoding and not changed:
            self.bits = start
            put_bits(&self.bits, 1, 1)

    cdef bint code_block(self, Place place) noexcept nogil:
        """Return whether the block was not empty."""
        cdef Residual* residual = &self.residuals[place.component]
        cdef int16_t errors[1 + MAX_BACKGROUNDS][AREA]
        cdef int16_t levels[AREA]
        cdef bint encoding = self.encoding, has_levels = False
        cdef int memory = 0
        if encoding:
            memory = self.choose_memory(place, errors)
            has_levels = errors_to_levels(residual, errors[memory], levels)
        if exchange_bits(&self.bits, encoding, memory == 0 and not has_levels, 1):
            return False

        memory = self.exchange_memory(memory)
        has_levels = memory == 0 or not exchange_bits(&self.bits, encoding, not has_levels, 1)
        if memory:
            copy_samples(self.remembered(0, place), self.remembered(memory, place))
            if place.component == 0:
                sample_at(self.from_background, place.column, place.row)[0] = 1
        if has_levels:
            if encoding:
                write_levels(&self.bits, self.code, levels, residual.count)
            else:
                read_levels(&self.bits, self.code, levels, residual.count)
            levels_to_errors(residual, levels, errors[0])
            self.add_errors(place, errors[0])
        return True

    cdef inline Plane block(self, Plane plane, Place place) noexcept nogil:
        cdef int width = self.block_width, height = self.block_height
        return rectangle(plane, place.column * width, place.row * height, width, height)

    cdef inline Plane remembered(self, int memory, Place place) noexcept nogil:
        """Memory 0 is the last frame, and the backgrounds follow."""
        if memory == 0:
            return self.block(self.frame[place.component], place)
        return self.block(self.backgrounds.pictures[memory - 1][place.component], place)

    cdef int choose_memory(self, Place place, int16_t errors[][AREA]) noexcept nogil:
        """Fill in each memory's errors. A tie goes to the last frame, which costs fewer bits."""
        cdef Plane wanted = lattice(self.block(self.source[place.component], place), self.mode)
        cdef int threshold = self.residuals[place.component].quantiser.dead_zone
        cdef int memory, error, best = 0, least = 0
        for memory in range(1 + self.backgrounds.count):
            subtract(errors[memory], wanted, self.remembered(memory, place))
            error = block_error(
                self.measure, errors[memory], wanted.width * wanted.height, threshold
            )
            if memory == 0 or error < least:
                best, least = memory, error
            if least == 0:
                break
        return best

    cdef int exchange_memory(self, int memory) noexcept nogil:
        """A unary code, which is the patent's single bit when there is one background."""
        cdef int n
        for n in range(self.backgrounds.count):
            if not exchange_bits(&self.bits, self.encoding, memory > n, 1):
                return n
        return self.backgrounds.count

    cdef void add_errors(self, Place place, const int16_t* errors) noexcept nogil:
        cdef Plane block = self.remembered(0, place)
        cdef Plane coded = lattice(block, self.mode)
        cdef uint8_t* still = self.block(self.backgrounds.still[place.component], place).data
        cdef int error, threshold = self.backgrounds.detector.threshold
        cdef Py_ssize_t x, y, at
        for y in range(coded.height):
            for x in range(coded.width):
                at = y * coded.down + x * coded.across
                error = errors[x]
                coded.data[at] = saturate(coded.data[at] + error)
                still[at] = magnitude(error) < threshold
            errors += coded.width
        fill_lattice(block, self.mode, Borders(False, False, False, False))

    cdef void finish_cell(self, Cell cell, int stage) noexcept nogil:
        if self.backgrounds.count:
            update(&self.backgrounds, self.frame, cell, self.mode)


cdef inline void set_all(Plane plane, int value) noexcept nogil:
    memset(plane.data, value, plane.height * plane.down)


cdef int load_transform(Transform* transform, basis, int width, int height) except -1:
    """Return the number of coefficients."""
    load_axis(&transform.across, basis(width))
    load_axis(&transform.down, basis(height))
    places = bases.diagonal_scan(transform.down.coefficients, transform.across.coefficients)
    for n, (row, column) in enumerate(places):
        transform.scan[n] = row * SIDE + column
    return len(places)


cdef load_axis(Axis* axis, matrices):
    forward, inverse = matrices
    axis.coefficients, axis.samples = forward.shape
    axis.forward[:] = bases.fixed_point(forward, SIDE, BASIS_BITS)
    axis.inverse[:] = bases.fixed_point(inverse, SIDE, BASIS_BITS)
