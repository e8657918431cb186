"""The room in another light.

A camera changes its exposure when someone walks in, and the hidden room cannot follow. As a
prediction it then looks poor, though a single level of residual would put it right.
"""

from codec_ext.hybrid.background cimport sum_of
from codec_ext.hybrid.layout cimport (
    MERGED, MOVED, ROOM, ROOM_MEMORY, Block, Canvas, Vector, new_block, plain_motion, same_motion,
    view_at,
)
from codec_ext.hybrid.neighbours cimport Site
from codec_ext.hybrid.search cimport Guess, Node, Search, samples_of
from codec_ext.hybrid.trial cimport error_of, prediction_bits, try_block

cdef enum:
    WORTH_RELIGHTING_BITS = 30


cdef inline Block room_block(const Site *site) noexcept nogil:
    """Return the cheapest block that shows the room as it stands."""
    cdef Block block = new_block(site.log2, MOVED)
    cdef int index
    block.motion = plain_motion(ROOM, Vector(0, 0))
    for index in range(site.count):
        if same_motion(&block.motion, site.candidates + index):
            block.kind, block.choice = MERGED, index
    return block


cdef inline void try_relit_room(const Search *search, Node *node) noexcept nogil:
    """Price the room if, brightness aside, it comes near the lead."""
    cdef const Canvas *canvas = search.canvas
    if canvas.memories == 1 or not canvas.tools & ROOM_MEMORY or (
        node.lead.error < WORTH_RELIGHTING_BITS * search.haste
        or node.lead.block.motion.memory[0] == ROOM
    ):
        return
    cdef Guess guess
    guess.luma = view_at(canvas, canvas.memory + ROOM, 0, node.site.x, node.site.y)
    guess.error = error_of(search, node, 0, guess.luma)
    cdef int size = node.area.size
    cdef float brighter = sum_of(node.source[0], size) - sum_of(guess.luma, size)
    if guess.error - node.weight * brighter * brighter / samples_of(node) < 1.1 * node.lead.error:
        guess.block = room_block(&node.site)
        guess.bits = prediction_bits(search, node, &guess.block)
        try_block(search, node, &guess)
