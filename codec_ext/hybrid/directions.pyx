"""The search for an intra direction. Here a guess's error is its Hadamard sum, as a cost."""

from libc.math cimport sqrtf

from codec_ext.hybrid.intra cimport (
    DIRECTIONS, FIRST_ANGLE, FLAT, PLANAR, Border, gather_border, predict_intra,
)
from codec_ext.hybrid.layout cimport INTRA, INTRA_ANGLES, TILE, Block, View, new_block
from codec_ext.hybrid.search cimport HOPELESS, Guess, samples_of
from codec_ext.hybrid.trial cimport prediction_bits, try_block
from codec_ext.kernels.table cimport kernels


cdef inline float estimate(const Node *node, View luma) noexcept nogil:
    return <float>0.6 * sqrtf(node.weight) * kernels.satd(
        node.source[0].data, node.source[0].stride, luma.data, luma.stride, node.area.size
    )


cdef inline void consider(
    const Search *search, Node *node, Guess *best, const Border *border, int direction
) noexcept nogil:
    cdef Block block = new_block(node.site.log2, INTRA)
    cdef View luma = View(node.spare_samples, TILE)
    block.choice = direction
    predict_intra(border, direction, node.area.size, node.spare_samples, TILE)
    cdef float error = estimate(node, luma), bits = prediction_bits(search, node, &block)
    if error + bits < best.error + best.bits:
        best[0] = Guess(block, luma, error, bits)


cdef Guess best_angle(
    const Search *search, Node *node, const Border *border, float rival
) noexcept nogil:
    """Try the five main angles, and close in on the best if it comes near its rival."""
    cdef Guess best = Guess(node.best, node.lead.luma, HOPELESS, 0)
    cdef int direction, centre, reach
    for direction in range(FIRST_ANGLE, DIRECTIONS, 6):
        consider(search, node, &best, border, direction)
    if best.error < 1.35 * rival:
        for reach in range(2, 0, -1):
            centre = best.block.choice
            if centre - reach >= FIRST_ANGLE:
                consider(search, node, &best, border, centre - reach)
            if centre + reach < DIRECTIONS:
                consider(search, node, &best, border, centre + reach)
    return best


cdef void try_intra(const Search *search, Node *node) noexcept nogil:
    """Price the best direction, where the memories predict badly and it stands a chance."""
    if node.lead.error <= 0.9 * search.haste * samples_of(node) + 12:
        return
    cdef Border border
    cdef Guess best = Guess(node.best, node.lead.luma, HOPELESS, 0), angled
    cdef float rival = estimate(node, node.lead.luma) + node.lead.bits
    gather_border(&border, search.canvas, node.area)
    consider(search, node, &best, &border, PLANAR)
    if best.error > 1.35 * rival:
        return
    consider(search, node, &best, &border, FLAT)
    if search.canvas.tools & INTRA_ANGLES and best.error > 0.1 * samples_of(node):
        angled = best_angle(search, node, &border, min(rival, best.error))
        if angled.error + angled.bits < best.error + best.bits:
            best = angled
    if best.error + best.bits < 1.17 * rival:
        predict_intra(&border, best.block.choice, node.area.size, node.spare_samples, TILE)
        try_block(search, node, &best)
