from libc.stdint cimport uint8_t

from codec_ext.cells.bits cimport Bits
from codec_ext.cells.plane cimport Borders, Plane, rectangle


cdef struct Cell:
    int column
    int row
    int columns  # of the whole grid
    int rows
    int layer  # the one being coded; in `finish_cell`, the finest that was
    Borders borders


cdef inline Plane part_of(Plane plane, Cell cell) noexcept nogil:
    """Return a cell's part of a plane that a `Grid` made."""
    cdef int width = plane.width // cell.columns, height = plane.height // cell.rows
    return rectangle(plane, cell.column * width, cell.row * height, width, height)


cdef class Kernel:
    cdef readonly object grid, memory, painted
    cdef readonly int layers
    cdef list arrays, frame_planes, source_planes
    cdef Plane frame[3]
    cdef Plane source[3]
    cdef Plane painted_view, finest
    cdef Bits bits
    cdef bint encoding, isolated
    cdef int mode, width_quarters, stages

    cdef Plane view(self, array) except *
    cdef list views(self, Plane* target, list planes)
    cdef bint is_sent(self, int number) noexcept nogil
    cdef Cell cell_at(self, int number, int layer) noexcept nogil
    cdef void set_aside(self, Cell cell, uint8_t* store, bint put_back) noexcept nogil
    cdef void prepare(self) noexcept nogil
    cdef void code_cell(self, Cell cell) noexcept nogil
    cdef void finish_cell(self, Cell cell, int stage) noexcept nogil
