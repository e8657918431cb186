"""What the parts of the encoder's search share. Every cost is in bits: error counts by its
patch's weight."""

from libc.stdint cimport int16_t

from codec_ext.hybrid.inter cimport Area
from codec_ext.hybrid.layout cimport MEMORIES, TILE_LEVELS, Block, Canvas, Vector, View
from codec_ext.hybrid.neighbours cimport Site
from codec_ext.hybrid.range_coder cimport Price
from codec_ext.hybrid.survey cimport Survey

ctypedef struct Search:
    Canvas *canvas
    Survey *survey
    const Price *prices
    int16_t *levels  # TILE_LEVELS for each tile
    int *progress  # tiles done in each row
    int effort

# One square of the quadtree while it is searched.
ctypedef struct Node:
    Site site
    View source[3]
    float weight  # the mean of its patches
    float per_difference  # bits for each unit of absolute difference
    int emphasis
    Vector hints[MEMORIES]  # the best vectors found for it, at first its parent's
    Block best
    float cost
    int16_t *levels  # of the best block
    int16_t *spare_levels
