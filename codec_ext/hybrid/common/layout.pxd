"""The data that all parts of the hybrid coder share.

A picture is cut into superblocks (SB) of 64x64, and each by a quadtree into blocks down to one
cell of 8x8. A patch is 16x16, and a band is a row of superblocks. The memories are the reference
pictures. Positions and sizes are in luma samples unless a `plane` goes with them.
"""

from libc.stdint cimport int8_t, int16_t, uint8_t, uint16_t, uint64_t
from libc.string cimport memcmp, memcpy

cdef enum:
    CELL_LOG2 = 3
    CELL = 8
    PATCH_LOG2 = 4
    PATCH = 16  # the coded size is a multiple of this
    SB_LOG2 = 6
    SB_SIZE = 64
    SB_CELLS = 64
    SB_LEVELS = 6144  # 64 x 64 luma and twice 32 x 32 chroma
    MAX_STRIDE = 3904  # of the widest picture
    MAX_QP = 63
    MAX_VECTOR = 8191  # in quarter samples
    DELTA_QPS = 8
    DELTA_QP_UNIT = 2  # a block's QP is the frame's less this times its `delta_qp`

cdef enum:  # as codec_ext.coder.Mode
    NORMAL, SUBSAMPLE, FIELD_DROP

cdef enum:  # the memories
    NO_MEMORY = -1
    FRAME = 0
    BACKGROUND = 1
    ROOM = 2
    MEMORIES = 3
    CURRENT = MEMORIES  # for screens: the frame in hand, as far as it has come (intra block copy)

cdef enum:  # the kinds of block
    SKIP  # stays as it is in the frame memory
    MERGE  # takes the motion of a merge candidate
    INTER  # brings vectors of its own
    INTRA  # is predicted from its neighbours in this frame

cdef enum:  # bits of Block.coded; the four lowest are the luma transforms
    LUMA_CODED = 15
    U_CODED = 16
    V_CODED = 32

cdef enum:  # each can be left out, so that benchmarks.tools can measure what it is worth
    FRACTIONS = 1
    INTRA_ANGLES = 2
    TRANSFORM_SPLIT = 4
    BI_PREDICTION = 8
    DEBLOCKING = 16
    ALF = 32
    NOISE_FILTER = 64
    ADAPTIVE_QP = 128
    HIERARCHICAL_QP = 256
    ROOM_MEMORY = 512
    TRANSFORM_CHOICE = 1024
    SCREEN_TOOLS = 2048
    NETWORK = 4096

cdef enum:  # the bases of a transform
    COSINE, SINE, MIRRORED_SINE, IDENTITY, BASES

cdef enum:  # Block.bases: one of these, or 1 + the luma basis across + BASES * the one down
    USUAL_BASES = 0
    NO_TRANSFORM = 1 + BASES * BASES  # in any plane

ctypedef struct Vector:
    int16_t x
    int16_t y

# One prediction, or two to combine. An unused half has NO_MEMORY and a zero vector.
ctypedef struct Motion:
    Vector vector[2]
    int8_t memory[2]

ctypedef struct Block:
    Motion motion
    uint8_t log2
    uint8_t kind
    uint8_t choice  # the candidate of a MERGE block, the direction of an INTRA one
    uint8_t wedge  # how two predictions are combined
    uint8_t bases
    uint8_t coded  # which transforms have levels
    uint8_t split_transform  # luma has four transforms, not one
    uint8_t delta_qp
    uint8_t density[2]  # of levels in luma and in chroma, 0 to 2; set by reconstruct_block

# What a patch remembers of earlier frames.
ctypedef struct History:
    Vector vector
    uint16_t tenure  # for how long the room memory's content has held its place
    uint8_t doubt  # that this is room: it rises as it is seen to move, and falls while it shows
    uint8_t unchecked  # frames since it moved or the room last took it
    uint8_t age  # frames since it last changed
    uint8_t delta_qp
    uint8_t hidden  # something stands in front of the room, or has just passed
    uint8_t log2

# The probability of a zero in 65536ths, as a quick and as a slow running mean.
ctypedef struct Context:
    uint16_t quick
    uint16_t slow

ctypedef struct Planes:
    uint8_t *data[3]

ctypedef struct View:
    const uint8_t *data
    ptrdiff_t stride

ctypedef struct Canvas:
    int width
    int height
    ptrdiff_t stride[3]  # of every Planes
    int cells_across
    int sb_columns
    int sb_rows
    int sb_count
    int tools  # those that are in use
    int memories  # 1 without the backgrounds

    # The state that both ends keep.
    Planes memory[MEMORIES]
    History *history
    Context *contexts

    # The frame in hand.
    int mode
    bint isolated
    int qp
    int network  # 0 to 7: no neural loop filter, or how dense a unit's levels must be for it
    bint screen  # it may use CURRENT and NO_TRANSFORM
    Planes work  # equals the frame memory wherever this frame has not been reconstructed
    Planes prediction  # of the blocks that have levels, if `network`
    Block *blocks  # each cell has a copy of its block
    uint8_t *changed  # for each superblock: not all of it is SKIP


cdef inline int clamp(int value, int low, int high) noexcept nogil:
    return low if value < low else high if value > high else value


cdef inline uint8_t *sample_at(
    const Canvas *canvas, const Planes *planes, int plane, int x, int y
) noexcept nogil:
    return planes.data[plane] + y * canvas.stride[plane] + x


cdef inline View view_at(
    const Canvas *canvas, const Planes *planes, int plane, int x, int y
) noexcept nogil:
    """Return the samples of any plane at a luma position."""
    cdef int shift = plane > 0
    return View(sample_at(canvas, planes, plane, x >> shift, y >> shift), canvas.stride[plane])


cdef inline int cell_at(const Canvas *canvas, int x, int y) noexcept nogil:
    return (y >> CELL_LOG2) * canvas.cells_across + (x >> CELL_LOG2)


cdef inline History *history_at(const Canvas *canvas, int x, int y) noexcept nogil:
    return canvas.history + (y >> PATCH_LOG2) * (canvas.width >> PATCH_LOG2) + (x >> PATCH_LOG2)


cdef inline int sb_at(const Canvas *canvas, int x, int y) noexcept nogil:
    return (y >> SB_LOG2) * canvas.sb_columns + (x >> SB_LOG2)


cdef inline int z_order(int x, int y) noexcept nogil:
    """Return how many cells of its superblock are coded before the one at (x, y)."""
    return (x >> 3 & 1) | (x >> 2 & 4) | (x >> 1 & 16) | (y >> 2 & 2) | (y >> 1 & 8) | (y & 32)


cdef inline int z_column(int place) noexcept nogil:
    """Return the column of the cell at a place in `z_order`; at half the place, its row."""
    return (place & 1) | (place >> 1 & 2) | (place >> 2 & 4)


cdef inline int16_t *levels_at(int16_t *sb_levels, int x, int y) noexcept nogil:
    return sb_levels + z_order(x, y) * (CELL * CELL * 3 // 2)


cdef inline bint is_known(const Canvas *canvas, int x, int y, int at_x, int at_y) noexcept nogil:
    """Is the neighbour (at_x, at_y) coded before the block at (x, y), and may it be used?"""
    if not (0 <= at_x < canvas.width and 0 <= at_y < canvas.height):
        return False
    if at_y >> SB_LOG2 != y >> SB_LOG2:
        return at_y < y and not canvas.isolated
    if at_x >> SB_LOG2 != x >> SB_LOG2:
        return at_x < x
    return z_order(at_x, at_y) < z_order(x, y)


cdef inline Motion plain_motion(int memory, Vector vector) noexcept nogil:
    cdef Motion motion
    motion.memory[0], motion.vector[0] = memory, vector
    motion.memory[1], motion.vector[1] = NO_MEMORY, Vector(0, 0)
    return motion


cdef inline bint same_motion(const Motion *a, const Motion *b) noexcept nogil:
    cdef uint64_t[2] vectors
    memcpy(vectors, a.vector, 8)
    memcpy(vectors + 1, b.vector, 8)
    return (vectors[0] == vectors[1]) & (memcmp(a.memory, b.memory, 2) == 0)  # with no branch


cdef inline bint is_at_rest(const Motion *motion) noexcept nogil:
    return (
        motion.memory[0] == FRAME and motion.memory[1] == NO_MEMORY
        and motion.vector[0].x == 0 and motion.vector[0].y == 0
    )


cdef inline bint has_luma_levels(const Block *block, int x, int y) noexcept nogil:
    cdef int shift = block.log2 - 1
    return block.coded >> ((x >> shift & 1) + 2 * (y >> shift & 1)) * block.split_transform & 1


cdef inline Block new_block(int log2, int kind) noexcept nogil:
    cdef Block block
    block.motion = plain_motion(NO_MEMORY if kind == INTRA else FRAME, Vector(0, 0))
    block.log2, block.kind = log2, kind
    block.choice = block.coded = block.split_transform = block.delta_qp = 0
    block.wedge = block.bases = block.density[0] = block.density[1] = 0
    return block


cdef inline int smallest_log2(const Canvas *canvas) noexcept nogil:
    """Return the size of the smallest block. No transform is less than 4 samples wide."""
    return CELL_LOG2 + (canvas.mode != NORMAL)


cdef inline int precision_of(const Canvas *canvas, int memory) noexcept nogil:
    """Return the quarter samples between two vectors that a block can bring."""
    return 4 if memory == CURRENT else 1 << canvas.mode


cdef inline bint may_use(const Canvas *canvas, int memory) noexcept nogil:
    if memory == CURRENT:
        return canvas.screen
    return FRAME <= memory < canvas.memories and (memory != ROOM or canvas.tools & ROOM_MEMORY != 0)


cdef inline Vector nudged(Vector vector, int dx, int dy) noexcept nogil:
    """Return a vector moved by (dx, dy), unless that would take it out of range."""
    cdef int x = vector.x + dx, y = vector.y + dy
    return Vector(x, y) if max(x, -x, y, -y) <= MAX_VECTOR else vector


cdef inline Vector to_precision(Vector vector, int precision) noexcept nogil:
    return Vector(vector.x - vector.x % precision, vector.y - vector.y % precision)


cdef inline int qp_of(const Canvas *canvas, int delta_qp) noexcept nogil:
    return max(canvas.qp - DELTA_QP_UNIT * delta_qp, 0)
