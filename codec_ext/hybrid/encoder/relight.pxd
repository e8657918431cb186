"""The picture in another light.

relight.pyx finds the tone curves for a change of exposure. What is left is local, such as a
person's shadow. There the room looks a poor prediction, though one level of residual would mend it.
"""

from codec_ext.hybrid.common.layout cimport (
    INTER, MERGE, ROOM, ROOM_MEMORY, Block, Canvas, Vector, new_block, plain_motion, view_at,
)
from codec_ext.hybrid.common.prediction.background cimport sum_of
from codec_ext.hybrid.common.prediction.exposure cimport ToneCurves
from codec_ext.hybrid.common.prediction.neighbours cimport Site
from codec_ext.hybrid.encoder.analysis cimport Analysis
from codec_ext.hybrid.encoder.mode_decision cimport error_of, prediction_bits, try_block
from codec_ext.hybrid.encoder.search cimport Candidate, Node, Search, candidate_with, samples_of

cdef enum:
    WORTH_RELIGHTING_BITS = 30


cdef bint find_tone_curves(
    ToneCurves *curves, const Analysis *analysis, float *idle_shift
) except -1


cdef inline Block room_block(const Site *site) noexcept nogil:
    """Return the cheapest block that shows the room as it stands."""
    cdef Block block = new_block(site.log2, INTER)
    block.motion = plain_motion(ROOM, Vector(0, 0))
    cdef int index = candidate_with(site, &block.motion)
    if index >= 0:
        block.kind, block.choice = MERGE, index
    return block


cdef inline void try_relit_room(const Search *search, Node *node) noexcept nogil:
    """Price the room if, brightness aside, it comes near the best inter candidate."""
    cdef const Canvas *canvas = search.canvas
    if canvas.memories == 1 or not canvas.tools & ROOM_MEMORY or (
        node.best_inter.error < WORTH_RELIGHTING_BITS * search.early_exit
        or node.best_inter.block.motion.memory[0] == ROOM
    ):
        return
    cdef Candidate candidate
    candidate.luma = view_at(canvas, canvas.memory + ROOM, 0, node.site.x, node.site.y)
    candidate.error = error_of(search, node, 0, candidate.luma)
    cdef int size = node.area.size
    cdef float brighter = sum_of(node.source[0], size) - sum_of(candidate.luma, size)
    cdef float relit = candidate.error - node.inv_lambda * brighter * brighter / samples_of(node)
    if relit < 1.1 * node.best_inter.error:
        candidate.block = room_block(&node.site)
        candidate.bits = prediction_bits(search, node, &candidate.block)
        try_block(search, node, &candidate)
