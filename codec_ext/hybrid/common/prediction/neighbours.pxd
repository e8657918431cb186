from codec_ext.hybrid.common.entropy.contexts cimport MAX_CANDIDATES
from codec_ext.hybrid.common.layout cimport (
    CURRENT, DELTA_QPS, Block, Canvas, History, Motion, Vector,
)

# A square of the quadtree, and what both ends know about it before it is coded.
ctypedef struct Site:
    int x
    int y
    int log2
    const Block *left
    const Block *above
    const History *past  # of its middle cell
    int recency

    # From list_candidates.
    int count
    Motion candidates[MAX_CANDIDATES + 1]  # and a spare
    Vector expected[CURRENT + 1]


cdef void look_around(Site *site, const Canvas *canvas, int x, int y, int log2) noexcept nogil
cdef void list_candidates(Site *site, const Canvas *canvas) noexcept nogil


cdef inline int predicted_delta_qp(const Site *site) noexcept nogil:
    if site.left.coded:
        return site.left.delta_qp
    return site.above.delta_qp if site.above.coded else site.past.delta_qp % DELTA_QPS
