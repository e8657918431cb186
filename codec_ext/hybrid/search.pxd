"""What the parts of the encoder's search share. Every cost is in bits: error counts by its
patch's weight."""

from libc.stdint cimport int16_t, uint8_t

from codec_ext.hybrid.inter cimport Area
from codec_ext.hybrid.layout cimport Block, Canvas, Motion, View
from codec_ext.hybrid.neighbours cimport Site
from codec_ext.hybrid.range_coder cimport Price
from codec_ext.hybrid.survey cimport Survey

ctypedef struct Search:
    Canvas *canvas
    Survey *survey
    const Price *prices
    int16_t *levels  # TILE_LEVELS for each tile
    int *progress  # tiles done in each row
    float weight  # at no emphasis
    float haste  # 1 at full effort; multiplies what a trial must promise

# A prediction, judged by its luma alone.
ctypedef struct Guess:
    Block block
    View luma
    float error
    float bits

# One square of the quadtree while it is searched.
ctypedef struct Node:
    Site site
    Area area
    View source[3]
    float weight  # the mean of its patches
    float change  # of its most changed patch since the last source picture, weighted
    Motion hint  # the best motion found for it, at first its parent's

    Guess lead  # the best guess so far
    uint8_t *lead_samples
    uint8_t *spare_samples
    float slope  # what one bit's worth of prediction error costs once a residual is coded
    float quarter_gain  # what its quarters would gain by vectors of their own
    float worst_quarter  # the lead's largest error in one quarter

    Block best  # the best that was priced in full
    float cost
    int16_t *levels
    int16_t *spare_levels
