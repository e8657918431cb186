"""What the parts of the encoder's search share.

Every cost is in bits: squared error counts by its patch's weight. The thresholds in the search
were tuned together, for fewer bits at the speed that docs/benchmarks.md reports.
"""

from libc.stdint cimport int16_t, uint8_t

from codec_ext.hybrid.inter cimport Area
from codec_ext.hybrid.layout cimport Block, Canvas, View
from codec_ext.hybrid.neighbours cimport Site
from codec_ext.hybrid.range_coder cimport Price
from codec_ext.hybrid.survey cimport Survey


cdef extern from *:
    const float HOPELESS "1e30f"  # a cost that anything beats


ctypedef struct Search:
    Canvas *canvas
    Survey *survey
    const Price *prices
    int16_t *levels  # TILE_LEVELS for each tile
    int *progress  # tiles done in each row
    float weight  # that suits the frame's step, with no emphasis
    float haste  # usually 1 at full effort; multiplies what a trial must promise

# A prediction, judged by its luma alone.
ctypedef struct Guess:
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
    float weight  # the mean of its patches

    Guess lead  # the best guess so far
    uint8_t *lead_samples
    uint8_t *spare_samples
    float slope  # what a bit's worth of the lead's error costs once a residual is coded
    float quarter_gain  # what the lead's quarters would gain by vectors of their own
    float worst_quarter  # its largest error in one quarter; 0 until measured

    Block best  # the best that was priced in full
    float cost
    int16_t *levels
    int16_t *spare_levels


cdef inline int samples_of(const Node *node) noexcept nogil:
    return node.area.size * node.area.size


cdef inline View moved_by(View view, int x, int y) noexcept nogil:
    return View(view.data + y * view.stride + x, view.stride)
