"""The search for an intra direction. Here a candidate's error is its Hadamard sum, as a cost."""

from libc.math cimport sqrtf

from codec_ext.hybrid.common.layout cimport INTRA, INTRA_ANGLES, SB_SIZE, Block, View, new_block
from codec_ext.hybrid.common.prediction.intra cimport (
    DC, DIRECTIONS, FIRST_ANGLE, PLANAR, Border, gather_border, predict_intra,
)
from codec_ext.hybrid.encoder.mode_decision cimport prediction_bits, try_block
from codec_ext.hybrid.encoder.search cimport HOPELESS, Candidate, samples_of
from codec_ext.kernels.table cimport kernels


cdef inline float estimate(const Node *node, View luma) noexcept nogil:
    return <float>0.6 * sqrtf(node.inv_lambda) * kernels.satd(
        node.source[0].data, node.source[0].stride, luma.data, luma.stride, node.area.size
    )


cdef inline void consider(
    const Search *search, Node *node, Candidate *best, const Border *border, int direction
) noexcept nogil:
    cdef Block block = new_block(node.site.log2, INTRA)
    cdef View luma = View(node.spare_samples, SB_SIZE)
    block.choice = direction
    predict_intra(border, direction, node.area.size, node.spare_samples, SB_SIZE)
    cdef float error = estimate(node, luma), bits = prediction_bits(search, node, &block)
    if error + bits < best.error + best.bits:
        best[0] = Candidate(block, luma, error, bits)


cdef Candidate best_angle(
    const Search *search, Node *node, const Border *border, float rival
) noexcept nogil:
    """Try the five main angles, and close in on the best if it comes near its rival."""
    cdef Candidate best = Candidate(node.best, node.best_inter.luma, HOPELESS, 0)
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
    """Price the best direction, where the memories predict badly and it stands a probability."""
    if node.best_inter.error <= <float>0.3 * samples_of(node) + 12:
        return
    cdef Border border
    cdef Candidate best = Candidate(node.best, node.best_inter.luma, HOPELESS, 0), angled
    cdef float rival = estimate(node, node.best_inter.luma) + node.best_inter.bits
    gather_border(&border, search.canvas, node.area)
    consider(search, node, &best, &border, PLANAR)
    if best.error > 1.35 * rival:
        return
    consider(search, node, &best, &border, DC)
    if search.canvas.tools & INTRA_ANGLES and best.error > 0.1 * samples_of(node):
        angled = best_angle(search, node, &border, min(rival, best.error))
        if angled.error + angled.bits < best.error + best.bits:
            best = angled
    if best.error + best.bits < 1.17 * rival:
        predict_intra(&border, best.block.choice, node.area.size, node.spare_samples, SB_SIZE)
        try_block(search, node, &best)
