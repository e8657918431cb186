"""The base of a coder's kernel: runs of cells to bits and back, and the frame memory.

One object serves as encoder or decoder, and `code_cell` is the same code for both. A frame is
`begin`, any number of `write`s or `read`s, and `finish`.
"""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport uint8_t, uintptr_t

from codec_ext.cells.bits cimport SLACK_BYTES, Bits, overran, put_bits
from codec_ext.cells.plane cimport GREY, Plane, copy_samples, fill_lattice

import numpy as np

from codec_ext.coder import Origin
from codec_ext.errors import StreamError
from codec_ext.memory import Memory

cdef enum:
    MAX_CELL_SAMPLES = 4096  # of all three planes
    MAX_BYTES_A_SAMPLE = 16
    UNSENT = 255


cdef class Kernel:
    """`layers` counts resolutions, each half the one before. Only the coarsest is remembered."""

    def __init__(self, grid, int layers=1, int stages=1):
        assert grid.cell_width * grid.cell_height * 3 // 2 <= MAX_CELL_SAMPLES
        self.grid = grid
        self.layers = layers
        self.stages = stages
        self.arrays = []
        self.memory = Memory(grid.height, grid.cell_height)
        shrink = 1 << (layers - 1)
        self.frame_planes = self.views(self.frame, grid.planes(self.memory, GREY, shrink, shrink))
        self.source_planes = self.views(self.source, grid.planes(None, GREY))
        self.painted = grid.plane(self.memory, 1, 1, 0)  # 0 from a memory set to the next coding
        self.painted_view = self.view(self.painted)
        self.finest = self.view(grid.plane(None, 1, 1, UNSENT))  # each cell's layer in this frame

    def begin(self, int width_quarters, int mode, bint isolated, picture=None):
        """Start a frame: to encode `picture`, or without one to decode."""
        cdef int number
        self.width_quarters = width_quarters
        self.mode = mode
        self.isolated = isolated
        self.encoding = picture is not None
        if self.encoding:
            self.grid.pad(picture, self.source_planes)
        with nogil:
            for number in range(self.finest.width * self.finest.height):
                self.finest.data[number] = UNSENT
            self.prepare()

    def write(self, int layer, int first, int count, room_bytes):
        """Code as many of `count` cells as fit. Return their number and their bytes."""
        cdef uint8_t store[MAX_CELL_SAMPLES]
        cdef Py_ssize_t size = min(room_bytes, count * MAX_CELL_SAMPLES * MAX_BYTES_A_SAMPLE)
        cdef bytes data = PyBytes_FromStringAndSize(NULL, size + SLACK_BYTES)
        cdef Bits before
        cdef Cell cell
        cdef int done = 0
        assert size >= 0 and 0 <= first <= first + count <= self.grid.cells
        self.bits = Bits(<uint8_t*><char*>data, size, 0, 0)
        with nogil:
            while done < count:
                cell = self.cell_at(first + done, layer)
                before = self.bits
                self.set_aside(cell, store, False)
                self.code_cell(cell)
                if overran(&self.bits):
                    self.bits = before
                    self.set_aside(cell, store, True)
                    break
                self.finest.data[first + done] = layer
                done += 1
            size = (self.bits.position + 7) // 8
            put_bits(&self.bits, 0, 7)
        return done, data[:size]

    def read(self, int layer, int first, int count, data):
        """Decode `count` cells from the start of `data`. Return the number of bytes they took."""
        cdef bytes padded = b"".join((data, bytes(SLACK_BYTES)))
        cdef int number, coarser = UNSENT if layer == self.layers - 1 else layer + 1
        if not (0 <= layer < self.layers and 0 <= first < first + count <= self.grid.cells):
            raise StreamError("a run of cells lies outside the picture")
        for number in range(first, first + count):
            if self.finest.data[number] != coarser:
                raise StreamError("a cell comes twice, or before its coarser layer")
            self.finest.data[number] = layer
        self.bits = Bits(<uint8_t*><char*>padded, len(data), 0, 0)
        with nogil:
            for number in range(first, first + count):
                if not overran(&self.bits):
                    self.code_cell(self.cell_at(number, layer))
        if overran(&self.bits):
            raise StreamError("the frame is cut short")
        return (self.bits.position + 7) // 8

    def finish(self):
        """Complete the cells that were coded, now that their neighbours are known."""
        cdef int stage, number
        with nogil:
            for stage in range(self.stages):
                for number in range(self.finest.width * self.finest.height):
                    if self.is_sent(number):
                        self.painted_view.data[number] = 1
                        self.finish_cell(self.cell_at(number, self.finest.data[number]), stage)

    def picture(self):
        return self.grid.crop(self.frame_planes)

    def background(self):
        return None

    def origins(self):
        return np.full((1, 1), Origin.INTRA, np.uint8)

    cdef Plane view(self, array) except *:
        """Point into a two-dimensional array of bytes, and keep it alive."""
        assert array.dtype == np.uint8 and array.flags.c_contiguous
        self.arrays.append(array)
        cdef uintptr_t address = array.ctypes.data
        return Plane(<uint8_t*>address, array.shape[1], array.shape[0], 1, array.shape[1])

    cdef list views(self, Plane* target, list planes):
        cdef int n
        for n in range(3):
            target[n] = self.view(planes[n])
        return planes

    cdef bint is_sent(self, int number) noexcept nogil:
        return self.finest.data[number] != UNSENT

    cdef Cell cell_at(self, int number, int layer) noexcept nogil:
        cdef Cell cell
        cdef int above, below
        cell.columns, cell.rows = self.finest.width, self.finest.height
        cell.column, cell.row = number % cell.columns, number // cell.columns
        cell.layer = layer
        # Only neighbours of this frame count: the others show another moment, or nothing yet.
        cell.borders.left = cell.column > 0 and self.is_sent(number - 1)
        cell.borders.right = cell.column < cell.columns - 1 and self.is_sent(number + 1)
        cell.borders.above = cell.borders.below = False
        if cell.row > 0 and not self.isolated:
            above = number - cell.columns
            cell.borders.above = self.is_sent(above) and self.is_sent(above - cell.borders.left)
        if cell.row < cell.rows - 1 and not self.isolated:
            below = number + cell.columns
            cell.borders.below = self.is_sent(below) and self.is_sent(below + cell.borders.right)
        return cell

    cdef void set_aside(self, Cell cell, uint8_t* store, bint put_back) noexcept nogil:
        """Keep a cell's frame memory in `store`, in case its code does not fit, or put it back."""
        cdef Plane part, kept
        cdef int n
        for n in range(3):
            part = part_of(self.frame[n], cell)
            kept = Plane(store, part.width, part.height, 1, part.width)
            if put_back:
                copy_samples(part, kept)
            else:
                copy_samples(kept, part)
            store += part.width * part.height

    cdef void prepare(self) noexcept nogil:
        """Derive what a whole frame needs from its source and its quantiser's width."""

    cdef void code_cell(self, Cell cell) noexcept nogil:
        """Write or read a cell. Of the memory, only the cell's part of `frame` may change."""

    cdef void finish_cell(self, Cell cell, int stage) noexcept nogil:
        """Interpolate what the mode left out. All cells pass one stage before any the next."""
        cdef int n
        for n in range(3):
            fill_lattice(part_of(self.frame[n], cell), self.mode, cell.borders)
