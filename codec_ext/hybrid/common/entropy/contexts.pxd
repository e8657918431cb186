"""Where each decision of the syntax finds its adaptive contexts. Each line adds the size of
the one before; the products name what chooses among them."""

cdef enum:
    RECENCIES = 4  # how lately a place changed
    MAX_CANDIDATES = 8
    # Of a transform: luma 4 or 8, 16, 32; chroma at half those sizes; none, in luma and chroma.
    SHAPES = 8
    TEMPLATES = 7  # how large the levels next to a coefficient are
    ZONES = 5  # how high its frequency is
    LAST_CLASSES = 11

cdef enum:
    C_SUPERBLOCK = 0
    C_SPLIT = C_SUPERBLOCK + 3 * RECENCIES  # neighbours that changed, recency
    C_SKIP = C_SPLIT + 3 * 3 * RECENCIES * 2  # size, smaller neighbours, recency, was smaller
    C_MERGE = C_SKIP + 4 * 3 * RECENCIES  # size, skipped neighbours, recency
    C_INTRA = C_MERGE + 4 * 3  # size, inter neighbours
    C_CANDIDATE = C_INTRA + 3  # intra neighbours
    C_BI = C_CANDIDATE + MAX_CANDIDATES * 8  # place in the list, what the candidate is like
    C_WEDGE = C_BI + 4 * 3  # size, bi-predicted neighbours
    C_LISTED = C_WEDGE + 32 + 4  # a binary tree; whether there is one, by size
    C_CURRENT = C_LISTED + 2 * (1 + MAX_CANDIDATES)  # which half, whether and where
    C_MEMORY = C_CURRENT + 3  # neighbours that use it
    C_VECTOR = C_MEMORY + 3 * 2 * 3  # which half, which memory, neighbours that use it
    C_DIRECTION = C_VECTOR + 3 * 3 * 16  # which memory, x or y after a zero or not, magnitude
    C_RESIDUAL = C_DIRECTION + 2 + 64  # as a neighbour's, then a binary tree
    C_TRANSFORM_SPLIT = C_RESIDUAL + 3 * 4 * 3  # kind, size, coded neighbours
    C_CHROMA = C_TRANSFORM_SPLIT + 2 * 4  # intra, size
    C_LUMA = C_CHROMA + 4 * 3 * 3  # size, U or V after no U or V after U, coded neighbours
    C_DELTA_QP = C_LUMA + 4 * 16  # size, the quarters so far
    C_BASES = C_DELTA_QP + 2 * 8 * 8  # source of the prediction, the prediction, value
    C_NO_TRANSFORM = C_BASES + 2 * 16  # intra; size, or the basis across and then down
    C_HEADER = C_NO_TRANSFORM + 4 * 3  # size, neighbours that have none
    C_SIGN = C_HEADER + 8 + 64  # two flags, `network`, a binary tree for the QP
    C_LAST = C_SIGN + 9  # with no transform: the signs to the right and below
    C_LAST_DETAIL = C_LAST + 4 * 7 * 2 * LAST_CLASSES  # no transform, chroma, area, intra, class
    C_GROUP = C_LAST_DETAIL + 2 * LAST_CLASSES * 4  # chroma, class, two leading bits
    C_SIGNIFICANT = C_GROUP + SHAPES * 3 * 2  # shape, significant neighbours, low frequency
    C_OVER_ONE = C_SIGNIFICANT + SHAPES * ZONES * TEMPLATES
    C_LARGER = C_OVER_ONE + SHAPES * ZONES * (TEMPLATES + 1)  # the last level has its own
    CONTEXTS = C_LARGER + 2 * 2 * 2 * (TEMPLATES + 1)  # chroma, DC, over two, template
