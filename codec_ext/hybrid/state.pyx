"""What encoder and decoder have in common: the memories, and the end of every frame."""

from libc.stdint cimport uint8_t, uintptr_t
from libc.string cimport memcpy, memset

import numpy as np

from codec_ext.coder import Origin
from codec_ext.hybrid.priors import initial_contexts
from codec_ext.memory import Memory
from codec_ext.picture import GREY

from codec_ext.hybrid.background cimport learn_band
from codec_ext.hybrid.contexts cimport CONTEXTS
from codec_ext.hybrid.deblock cimport deblock_tile
from codec_ext.hybrid.dering cimport dering_tile
from codec_ext.hybrid.layout cimport (
    CELL, FRAME, INTRA, MEMORIES, NO_MEMORY, PATCH, ROOM, TILE, Block, Context, History, leave_tile,
    sample_at, tile_at,
)
from codec_ext.kernels.table cimport KERNEL_OVERREAD


cdef class State:
    """The memories of one end, and the canvas that points into them."""

    def __init__(self, int width, int height, bint background, int threads):
        cdef Canvas *canvas = &self.canvas
        cdef int index
        self.width, self.height = width, height
        self.memory = Memory(height, TILE)
        self.team = Team(threads)
        self._arrays = []

        canvas.width, canvas.height = width + PATCH - 1 & -PATCH, height + PATCH - 1 & -PATCH
        canvas.stride[0] = canvas.width + 2 * KERNEL_OVERREAD
        canvas.stride[1] = canvas.stride[2] = canvas.stride[0] // 2
        canvas.cells_across = canvas.width // CELL
        canvas.tiles_across = (width + TILE - 1) // TILE
        canvas.tiles_down = (height + TILE - 1) // TILE
        canvas.memories = MEMORIES if background else 1
        for index in range(canvas.memories):
            canvas.memory[index] = self.new_planes(True)
        cells = (canvas.height // CELL, canvas.cells_across * sizeof(History) // 2)
        canvas.history = <History *>self.keep(self.memory.plane(cells, TILE // CELL, 0, np.uint16))
        canvas.contexts = <Context *>self.keep(self.memory.table(initial_contexts(CONTEXTS)))

        canvas.work = self.new_planes(False)
        canvas.blocks = <Block *>self.allocate(cells[0] * canvas.cells_across * sizeof(Block))
        canvas.changed = <uint8_t *>self.allocate(canvas.tiles_across * canvas.tiles_down)
        self._revision = -1

    cdef void *keep(self, array) except NULL:
        self._arrays.append(array)
        return <void *><uintptr_t>array.ctypes.data

    cdef void *allocate(self, Py_ssize_t size) except NULL:
        """Return zeroed bytes that live as long as this object."""
        return self.keep(np.zeros(size, np.uint8))

    cdef Planes new_planes(self, bint remembered) except *:
        cdef Planes planes
        cdef int plane, shift
        for plane in range(3):
            shift = plane > 0
            shape = (self.canvas.height >> shift, self.canvas.stride[plane])
            planes.data[plane] = <uint8_t *>self.keep(
                self.memory.plane(shape, TILE >> shift, GREY, np.uint8) if remembered
                else np.zeros(shape, np.uint8)
            )
        return planes

    cdef int begin_frame(self, int mode, bint isolated) except -1:
        cdef Canvas *canvas = &self.canvas
        cdef int x, y
        canvas.mode, canvas.isolated = mode, isolated
        if self._revision != self.memory.revision:
            memset(canvas.changed, True, canvas.tiles_across * canvas.tiles_down)
            for y in range(0, canvas.height, 64):
                refresh_work(canvas, y)
                for x in range(0, canvas.width, 64):
                    leave_tile(canvas, x, y)
        self._revision = -1  # until the frame is whole
        return 0

    cdef int end_frame(self) except -1:
        """Filter the rebuilt frame into the frame memory, and learn from it."""
        self.team.run(deblock_columns, &self.canvas, self.canvas.tiles_down)
        self.team.run(deblock_rows, &self.canvas, self.canvas.tiles_down)
        self.team.run(dering_band, &self.canvas, self.canvas.tiles_down)
        self.team.run(remember_band, &self.canvas, self.canvas.tiles_down)
        self._revision = self.memory.revision
        return 0

    cdef object export(self, const Planes *planes):
        picture = np.empty((self.height * 3 // 2, self.width), np.uint8)
        cdef uint8_t[:, ::1] rows = picture
        cdef uint8_t *out = &rows[0, 0]
        cdef int plane, y, width
        with nogil:
            for plane in range(3):
                width = self.width >> (plane > 0)
                for y in range(self.height >> (plane > 0)):
                    memcpy(out, sample_at(&self.canvas, planes, plane, 0, y), width)
                    out += width
        return picture

    def picture(self):
        return self.export(&self.canvas.memory[FRAME])

    def background(self):
        return self.export(&self.canvas.memory[ROOM]) if self.canvas.memories > 1 else None

    def origins(self):
        cdef int rows = (self.height + CELL - 1) // CELL, columns = (self.width + CELL - 1) // CELL
        cdef int row, column
        cdef const Block *block
        cdef uint8_t frame = Origin.FRAME, background = Origin.BACKGROUND
        cdef uint8_t blend = Origin.BLEND, intra = Origin.INTRA
        grid = np.empty((rows, columns), np.uint8)
        cdef uint8_t[:, ::1] cells = grid
        for row in range(rows):
            for column in range(columns):
                block = self.canvas.blocks + row * self.canvas.cells_across + column
                cells[row, column] = (
                    intra if block.kind == INTRA
                    else blend if block.motion.memory[1] != NO_MEMORY
                    else background if block.motion.memory[0] > FRAME else frame
                )
        return grid


cdef void deblock_columns(void *subject, int row) noexcept nogil:
    cdef int x
    for x in range(0, (<Canvas *>subject).width, 64):
        deblock_tile(<Canvas *>subject, x, row * TILE, True)


cdef void deblock_rows(void *subject, int row) noexcept nogil:
    cdef int x
    for x in range(0, (<Canvas *>subject).width, 64):
        deblock_tile(<Canvas *>subject, x, row * TILE, False)


cdef void dering_band(void *subject, int row) noexcept nogil:
    cdef Canvas *canvas = <Canvas *>subject
    cdef int x
    for x in range(0, canvas.width, 64):
        if canvas.changed[tile_at(canvas, x, row * TILE)]:
            dering_tile(canvas, x, row * TILE)


cdef void remember_band(void *subject, int row) noexcept nogil:
    refresh_work(<Canvas *>subject, row * TILE)
    learn_band(<Canvas *>subject, row * TILE)


cdef void refresh_work(Canvas *canvas, int top) noexcept nogil:
    """Make a band's changed tiles of the work picture equal the frame memory again."""
    cdef int left = 0, right, plane, shift, y
    while left < canvas.width:
        right = left
        while right < canvas.width and canvas.changed[tile_at(canvas, right, top)]:
            right = min(right + TILE, canvas.width)
        for plane in range(3 if right > left else 0):
            shift = plane > 0
            for y in range(top >> shift, min(top + TILE, canvas.height) >> shift):
                memcpy(
                    sample_at(canvas, &canvas.work, plane, left >> shift, y),
                    sample_at(canvas, &canvas.memory[FRAME], plane, left >> shift, y),
                    (right - left) >> shift,
                )
        left = right + TILE
