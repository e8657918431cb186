"""What encoder and decoder have in common: the memories, and how a frame begins and ends."""

from libc.stdint cimport uint8_t, uintptr_t
from libc.string cimport memcpy, memset

import numpy as np

from codec_ext.block_map import FAVOUR_SHIFT
from codec_ext.coder import Origin
from codec_ext.hybrid.common.room_view import veil_people
from codec_ext.hybrid.common.trained import PRIORS
from codec_ext.memory import CACHE_LINE_BYTES, Memory, aligned_zeros
from codec_ext.picture import GREY, planes_of, resampled

from codec_ext.hybrid.common.canvas cimport skip_superblock
from codec_ext.hybrid.common.entropy.contexts cimport CONTEXTS
from codec_ext.hybrid.common.layout cimport (
    ADAPTIVE_QP, ALF, BI_PREDICTION, CELL, CURRENT, DEBLOCKING, FRACTIONS, FRAME, HIERARCHICAL_QP,
    INTRA_ANGLES, MAX_STRIDE, MEMORIES, NETWORK, NOISE_FILTER, NO_MEMORY, PATCH, ROOM, ROOM_MEMORY,
    SB_SIZE, SCREEN_TOOLS, TRANSFORM_CHOICE, TRANSFORM_SPLIT, Block, Context, History, sample_at,
)
from codec_ext.hybrid.common.loop_filters.stages cimport FINISH, FINISHING_STAGES
from codec_ext.hybrid.common.prediction.exposure cimport relight
from codec_ext.kernels.table cimport KERNEL_OVERREAD

TOOLS = {
    "fractional vectors": FRACTIONS,
    "intra angles": INTRA_ANGLES,
    "transform split": TRANSFORM_SPLIT,
    "bi-prediction and wedges": BI_PREDICTION,
    "room memory": ROOM_MEMORY,
    "choice of transform": TRANSFORM_CHOICE,
    "neural loop filter": NETWORK,
    "screen tools": SCREEN_TOOLS,
    "deblocking": DEBLOCKING,
    "adaptive loop filter": ALF,
    "noise filter": NOISE_FILTER,
    "adaptive QP": ADAPTIVE_QP,
    "hierarchical QP": HIERARCHICAL_QP,
}


def initial_contexts():
    # Resized, so that a changed syntax can be run before it is trained.
    priors = np.resize(np.frombuffer(PRIORS, np.uint8), CONTEXTS).astype(np.uint16) * 256 + 128
    return np.stack([priors, priors], axis=1)


def stride_for(width):
    """Rows are whole cache lines, but no multiple of eight, which would crowd a few cache sets."""
    lines = (width + 2 * KERNEL_OVERREAD + CACHE_LINE_BYTES - 1) // CACHE_LINE_BYTES
    return (lines + (lines % 8 == 0)) * CACHE_LINE_BYTES


cdef class State:
    """The memories of one end, and the canvas that points into them.

    `without` names TOOLS to leave out, which both ends must do alike.
    """

    def __init__(self, int width, int height, bint background, int threads=1, without=()):
        cdef Canvas *canvas = &self.canvas
        cdef int index
        self.width, self.height = width, height
        self.memory = Memory(height, SB_SIZE)
        self._arrays = []

        canvas.width, canvas.height = width + PATCH - 1 & -PATCH, height + PATCH - 1 & -PATCH
        canvas.stride[0] = stride_for(canvas.width)
        assert canvas.stride[0] <= MAX_STRIDE
        canvas.stride[1] = canvas.stride[2] = canvas.stride[0] // 2
        canvas.cells_across = canvas.width // CELL
        canvas.sb_columns = (width + SB_SIZE - 1) // SB_SIZE
        canvas.sb_rows = (height + SB_SIZE - 1) // SB_SIZE
        canvas.sb_count = canvas.sb_columns * canvas.sb_rows
        canvas.tools = sum(tool for name, tool in TOOLS.items() if name not in without)
        canvas.memories = MEMORIES if background else 1
        self.pool = ThreadPool(threads, canvas.sb_rows)
        for index in range(canvas.memories):
            canvas.memory[index] = self.new_planes(True)
        shape = (canvas.height // PATCH, canvas.width // PATCH * sizeof(History) // 2)
        history = self.memory.plane(shape, SB_SIZE // PATCH, 0, np.uint16)
        canvas.history = <History *>self.keep(history)
        canvas.contexts = <Context *>self.keep(self.memory.table(initial_contexts()))

        canvas.work, canvas.prediction = self.new_planes(False), self.new_planes(False)
        cells = canvas.height // CELL * canvas.cells_across
        canvas.blocks = <Block *>self.allocate(cells * sizeof(Block))
        canvas.changed = <uint8_t *>self.allocate(canvas.sb_count)
        self._revision = -1

        cdef FavourMap *favours = &self.favour_map
        favours.columns, favours.rows = canvas.width + 31 >> 5, canvas.height + 31 >> 5
        favours.squares = <uint8_t *>self.allocate(favours.columns * favours.rows)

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
            if remembered:
                array = self.memory.plane(shape, SB_SIZE >> shift, GREY, np.uint8)
            else:  # with a spare row on either side, for the gradients at the picture's edge
                array = aligned_zeros((shape[0] + 2, shape[1]), np.uint8)[1:]
            planes.data[plane] = <uint8_t *>self.keep(array)
        return planes

    cdef void relight_memories(self) noexcept:
        """Apply the frame's tone curves. Call it once, before `begin_frame`."""
        cdef int index
        for index in range(self.canvas.memories):
            relight(&self.canvas, &self.canvas.memory[index], &self.curves)
        self._revision = -1  # the work picture is out of date

    cdef int begin_frame(self, int mode, bint isolated) except -1:
        """Get ready to reconstruct a frame. What the last attempt left half done is taken back."""
        cdef Canvas *canvas = &self.canvas
        cdef int x, y, plane
        canvas.mode, canvas.isolated = mode, isolated
        if self._revision != self.memory.revision:
            memset(canvas.changed, True, canvas.sb_count)
            for y in range(0, canvas.height, 64):
                for x in range(0, canvas.width, 64):
                    skip_superblock(canvas, x, y)
            for plane in range(3):
                memcpy(
                    canvas.work.data[plane], canvas.memory[FRAME].data[plane],
                    canvas.stride[plane] * (canvas.height >> (plane > 0)),
                )
        self._revision = -1  # until the frame is whole
        return 0

    cdef int end_frame(self, int first_stage) except -1:
        """Filter the reconstructed frame into the frame memory, and learn from it."""
        self.pool.run(FINISH + first_stage, FINISHING_STAGES - first_stage, &self.canvas)
        self._revision = self.memory.revision
        return 0

    cdef object export(self, const Planes *planes):
        """Return planes as a new picture."""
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

    def prime(self, picture):
        cdef const uint8_t[:, ::1] rows
        cdef int plane, y, shift
        for plane, samples in enumerate(planes_of(resampled(picture, self.width, self.height))):
            shift = plane > 0
            below, beside = self.canvas.height - self.height, self.canvas.width - self.width
            rows = np.pad(samples, ((0, below >> shift), (0, beside >> shift)), "edge")
            for y in range(rows.shape[0]):
                memcpy(
                    sample_at(&self.canvas, &self.canvas.memory[FRAME], plane, 0, y), &rows[y, 0],
                    rows.shape[1],
                )
        self.memory.revision += 1

    def background(self):
        if self.canvas.memories == 1:
            return None
        grids = np.empty((2, self.canvas.height // PATCH, self.canvas.width // PATCH), np.intc)
        cdef int *values = <int *><uintptr_t>grids.ctypes.data
        cdef int count = grids[0].size, index
        for index in range(count):
            values[index] = self.canvas.history[index].doubt
            values[count + index] = self.canvas.history[index].tenure
        return veil_people(self.export(&self.canvas.memory[ROOM]), *grids)

    def origins(self):
        cdef int rows = (self.height + CELL - 1) // CELL, columns = (self.width + CELL - 1) // CELL
        cdef int row, column
        cdef const Block *block
        cdef uint8_t frame = Origin.FRAME, background = Origin.BACKGROUND
        cdef uint8_t bi = Origin.BLEND, intra = Origin.INTRA
        cdef int shift = FAVOUR_SHIFT
        cdef FavourMap favours = self.favour_map
        grid = np.empty((rows, columns), np.uint8)
        cdef uint8_t[:, ::1] cells = grid
        for row in range(rows):
            for column in range(columns):
                block = self.canvas.blocks + row * self.canvas.cells_across + column
                cells[row, column] = (

                    intra if block.motion.memory[0] in (NO_MEMORY, CURRENT)
                    else frame if max(block.motion.memory[0], block.motion.memory[1]) == FRAME
                    else bi if block.motion.memory[1] != NO_MEMORY else background
                ) | favours.squares[row // 4 * favours.columns + column // 4] << shift
        return grid
