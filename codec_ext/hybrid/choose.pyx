"""Choosing how to code one square as a single block: guesses pick the few ways to price."""

from libc.math cimport sqrtf
from libc.stdint cimport uint8_t

from codec_ext.hybrid.intra cimport (
    DIRECTIONS, FIRST_ANGLE, FLAT, PLANAR, Border, gather_border, predict_intra,
)
from codec_ext.hybrid.layout cimport INTRA_ANGLES, INTRA, MERGED, TILE, Block, View, new_block
from codec_ext.hybrid.motion cimport guess_merged, guess_moved
from codec_ext.hybrid.neighbours cimport list_candidates
from codec_ext.hybrid.search cimport Guess
from codec_ext.hybrid.trial cimport prediction_bits, try_block
from codec_ext.kernels.table cimport kernels


cdef inline float estimate(const Node *node, View luma) noexcept nogil:
    """Guess the cost of a residual from its Hadamard transform."""
    return 0.6 * sqrtf(node.weight) * kernels.satd(
        node.source[0].data, node.source[0].stride, luma.data, luma.stride, node.area.size
    )


cdef inline void consider_direction(
    const Search *search, Node *node, Guess *best, const Border *border, int direction
) noexcept nogil:
    cdef Block block = new_block(node.site.log2, INTRA)
    cdef View luma = View(node.spare_samples, TILE)
    block.choice = direction
    predict_intra(border, direction, node.area.size, node.spare_samples, TILE)
    cdef float error = estimate(node, luma), bits = prediction_bits(search, node, &block)
    if error + bits < best.error + best.bits:
        best[0] = Guess(block, luma, error, bits)


cdef void try_intra(const Search *search, Node *node) noexcept nogil:
    cdef Border border
    cdef Guess smooth, angled
    cdef int direction, centre, reach
    cdef float rival = estimate(node, node.lead.luma) + node.lead.bits
    smooth.error = angled.error = 1e30
    smooth.bits = angled.bits = 0
    gather_border(&border, search.canvas, node.area)
    consider_direction(search, node, &smooth, &border, PLANAR)
    if smooth.error > 2 * rival:
        return
    consider_direction(search, node, &smooth, &border, FLAT)
    for direction in range(FIRST_ANGLE, DIRECTIONS if search.canvas.tools & INTRA_ANGLES and min(smooth.error, rival) * 2 > smooth.error and smooth.error > 0.1 * node.area.size * node.area.size else 0, 6):
        consider_direction(search, node, &angled, &border, direction)
    if angled.error < 1.3 * min(rival, smooth.error):
        for reach in range(2, 0, -1):
            centre = angled.block.choice
            if centre - reach >= FIRST_ANGLE:
                consider_direction(search, node, &angled, &border, centre - reach)
            if centre + reach < DIRECTIONS:
                consider_direction(search, node, &angled, &border, centre + reach)
    if angled.error + angled.bits < smooth.error + smooth.bits:
        smooth = angled
    if smooth.error + smooth.bits < 1.15 * rival:
        predict_intra(&border, smooth.block.choice, node.area.size, node.spare_samples, TILE)
        try_block(search, node, &smooth)


cdef void guess_block(const Search *search, Node *node) noexcept nogil:
    list_candidates(&node.site, search.canvas)
    guess_merged(search, node)
    node.worst_quarter = 0
    if node.change > 3 and node.lead.error > 30:
        guess_moved(search, node)


cdef void price_block(const Search *search, Node *node) noexcept nogil:
    """Improve on the node's best block, which is STILL to begin with."""
    try_block(search, node, &node.lead)
    if node.best.coded and node.lead.error > search.haste * 0.5 * node.area.size * node.area.size + 20:
        try_intra(search, node)
