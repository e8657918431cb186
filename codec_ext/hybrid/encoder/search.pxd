"""What the parts of the encoder's search share.

Every cost is in bits, R + D / lambda, since lambda differs from patch to patch. The thresholds
in the search were tuned together, for fewer bits at the speed that docs/benchmarks.md reports.
"""

from libc.stdint cimport int16_t, uint8_t

from codec_ext.hybrid.common.entropy.range_coder cimport Price
from codec_ext.hybrid.common.layout cimport Block, Canvas, Motion, View, same_motion
from codec_ext.hybrid.common.prediction.inter cimport Area
from codec_ext.hybrid.common.prediction.neighbours cimport Site
from codec_ext.hybrid.encoder.analysis cimport Analysis
from codec_ext.hybrid.encoder.screen cimport PatternIndex


cdef extern from *:
    const float HOPELESS "1e30f"  # a cost that anything beats


cdef enum:  # the trials that forecast.pxd decides on
    WHOLE  # pricing a block at all, when it could be split at once
    MERGES, INTRA_MODES, SPLIT, PAIRS, OTHER_BASES, TRIALS

cdef enum:
    FEATURES = 16  # of a node, by which it decides

# One trial, for fitting the forecast.
ctypedef struct Entry:
    double kind
    double depth
    double gain  # in bits
    double time_us
    float features[FEATURES]

ctypedef struct Journal:
    Entry *entries
    int count
    int capacity
    unsigned random

ctypedef struct Search:
    Canvas *canvas
    Analysis *analysis
    const Price *prices
    int16_t *levels  # SB_LEVELS for each superblock
    int *progress  # superblocks done in each row
    float inv_lambda  # that suits the frame's QP, with no delta QP

    # From efforts.py.
    float early_exit
    float least_yields[TRIALS]
    float least_error
    float least_gain_to_split
    float quiet_band
    float toll_bits
    bint thorough

    Journal *journal  # or NULL
    const PatternIndex *patterns  # of a screen

# A prediction, judged by its luma alone.
ctypedef struct Candidate:
    Block block
    View luma
    float error
    float bits

# One square of the quadtree while it is searched.
ctypedef struct Node:
    const Node *parent
    Site site
    Area area
    View source[3]
    float inv_lambda  # the mean of its patches

    Candidate best_inter  # the best candidate so far
    uint8_t *inter_samples
    uint8_t *spare_samples
    float slope  # the part of its error that is still a cost once a residual is coded
    float quarter_gain  # what its quarters would gain by vectors of their own
    float worst_quarter  # its largest error in one quarter; 0 until measured

    float features[FEATURES]

    Block best  # the best that was priced in full
    float cost
    int16_t *levels
    int16_t *spare_levels


cdef inline int candidate_with(const Site *site, const Motion *motion) noexcept nogil:
    """Return the place of a motion among the merge candidates, or -1."""
    cdef int index
    for index in range(site.count):
        if same_motion(motion, site.candidates + index):
            return index
    return -1


cdef inline int samples_of(const Node *node) noexcept nogil:
    return node.area.size * node.area.size


cdef inline View moved_by(View view, int x, int y) noexcept nogil:
    return View(view.data + y * view.stride + x, view.stride)
