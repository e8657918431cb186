"""Pricing one way of coding a block in full."""

from libc.math cimport fabsf, log2f
from libc.stdint cimport int16_t, uint8_t
from libc.string cimport memcpy

from codec_ext.hybrid.inter cimport area_of
from codec_ext.hybrid.layout cimport (
    EMPHASES, EMPHASIS_STEPS, INTRA, LUMA_CODED, QUARTERING, TILE, TILE_LOG2, clamp, is_at_rest,
)
from codec_ext.hybrid.neighbours cimport expected_emphasis
from codec_ext.hybrid.quantise cimport quantise
from codec_ext.hybrid.range_coder cimport Meter
from codec_ext.hybrid.rebuild cimport predict
from codec_ext.hybrid.search cimport moved_by, samples_of
from codec_ext.hybrid.survey cimport CHROMA_WEIGHT, patch_at
from codec_ext.hybrid.syntax cimport code_pattern, code_prediction, code_still
from codec_ext.hybrid.transform cimport Transform, forward, transform_of
from codec_ext.kernels.table cimport kernels

cdef enum:
    TOLL_BITS = 4  # on every block that is not STILL, for the time that it takes both ends

# One plane of a prediction.
ctypedef struct Attempt:
    View view
    float error
    float weight


cdef inline float plain_error(
    const Node *node, int plane, View view, int x, int y, int size
) noexcept nogil:
    cdef View source = moved_by(node.source[plane], x, y)
    view = moved_by(view, x, y)
    return kernels.sse(source.data, source.stride, view.data, view.stride, size)


cdef inline float weight_at(const Search *search, const Node *node, int x, int y) noexcept nogil:
    return patch_at(search.survey, node.site.x + x, node.site.y + y).weight


cdef float error_of(const Search *search, const Node *node, int plane, View view) noexcept nogil:
    """Return the cost of showing `view` in place of one plane of the source."""
    cdef int shift = plane > 0, size = node.area.size, x, y
    cdef float total = 0
    for y in range(0, size, 32):  # the weight is the same over 32x32
        for x in range(0, size, 32):
            total += weight_at(search, node, x, y) * plain_error(
                node, plane, view, x >> shift, y >> shift, min(size, 32) >> shift
            )
    return total * CHROMA_WEIGHT if plane else total


cdef float prediction_bits(const Search *search, const Node *node, Block *block) noexcept nogil:
    cdef Meter meter = Meter(search.prices, TOLL_BITS)
    if node.site.log2 < TILE_LOG2:
        code_still(&meter, &node.site, False)
    code_prediction(&meter, search.canvas, &node.site, block)
    return meter.bits


cdef inline float pattern_bits(const Search *search, const Node *node, Block *block) noexcept nogil:
    cdef Meter meter = Meter(search.prices, 0)
    code_pattern(&meter, &node.site, block)
    return meter.bits


cdef inline Attempt weigh(const Node *node, int plane, View view, float error) noexcept nogil:
    """Find the one weight that a plane's error has, where its parts have several."""
    cdef float weight = node.weight * CHROMA_WEIGHT if plane else node.weight
    if node.site.log2 == TILE_LOG2:
        weight = (error + weight) / (1 + plain_error(node, plane, view, 0, 0, TILE >> (plane > 0)))
    return Attempt(view, error, weight)


cdef float try_transform(
    const Search *search, const Node *node, Block *block, int index, Attempt attempt,
    int16_t *levels,
) noexcept nogil:
    """Quantise one transform. If that is a gain, mark it coded and return its negative cost."""
    cdef int16_t[TILE * TILE] residual
    cdef int16_t[32 * 32] coefficients
    cdef bint quartered = index < 4 and block.quartered != 0
    cdef int samples = samples_of(node) >> 2 * (quartered or index >= 4)
    if attempt.error <= (40 + samples / <float>48 if quartered else 7 + samples / <float>20):
        return 0  # too little error, or spread too thinly, for any level to pay
    cdef Transform transform = transform_of(search.canvas, block, index)
    cdef View source = moved_by(node.source[transform.plane], transform.x, transform.y)
    cdef View view = moved_by(attempt.view, transform.x, transform.y)
    kernels.subtract(residual, source.data, source.stride, view.data, view.stride, transform.size)
    forward(coefficients, residual, &transform)
    cdef float cost = quantise(
        levels + transform.first_level, coefficients, &transform, search.prices, attempt.weight
    )
    if cost >= (-4 if transform.plane else -2.5):  # its flag, and its time
        return 0
    block.coded |= 1 << index
    return cost


cdef float try_quarters(
    const Search *search, const Node *node, Block *block, View luma, int16_t *levels
) noexcept nogil:
    cdef int half = node.area.size // 2, index, x, y
    cdef float cost = 0, weight
    block.quartered, block.coded = True, block.coded & ~LUMA_CODED
    for index in range(4):
        x, y = index % 2 * half, index // 2 * half
        weight = weight_at(search, node, x, y)
        cost += try_transform(
            search, node, block, index,
            Attempt(luma, weight * plain_error(node, 0, luma, x, y, half), weight), levels,
        )
    return cost


cdef inline int choose_emphasis(
    const Search *search, const Node *node, float weight
) noexcept nogil:
    """Return the grade that suits a weight, or the expected one, which is cheap, if it is near."""
    cdef float grade = 3 * log2f(weight / search.weight) / EMPHASIS_STEPS + <float>0.15
    cdef int expected = expected_emphasis(&node.site)
    return expected if fabsf(grade - expected) < 1 else clamp(<int>(grade + 0.5), 0, EMPHASES - 1)


cdef void try_residual(
    const Search *search, Node *node, Block block, const Attempt *planes, float base
) noexcept nogil:
    cdef int16_t[TILE * TILE] quarter_levels
    block.emphasis = choose_emphasis(search, node, planes[0].weight)
    base += try_transform(search, node, &block, 4, planes[1], node.spare_levels)
    base += try_transform(search, node, &block, 5, planes[2], node.spare_levels)
    cdef float cost = base + try_transform(search, node, &block, 0, planes[0], node.spare_levels)
    if not block.coded:
        return
    cost += pattern_bits(search, node, &block)

    cdef Block quartered = block
    if search.canvas.tools & QUARTERING and block.coded & LUMA_CODED and (
        base - cost > 0.5 * search.haste ** 4 and cost < 1.13 * node.cost
    ):
        base += try_quarters(search, node, &quartered, planes[0].view, quarter_levels)
        if quartered.coded & LUMA_CODED:
            base += pattern_bits(search, node, &quartered)
            if base < cost:
                block, cost = quartered, base
                memcpy(node.spare_levels, quarter_levels, samples_of(node) * sizeof(int16_t))
    if cost < node.cost:
        node.best, node.cost = block, cost
        node.levels, node.spare_levels = node.spare_levels, node.levels


cdef void try_block(const Search *search, Node *node, const Guess *guess) noexcept nogil:
    """Price a prediction alone and with its residual, and keep what beats the node's best."""
    cdef uint8_t[2][TILE * TILE] chroma
    cdef Attempt[3] planes
    cdef Block block = guess.block
    cdef View view = guess.luma
    cdef float error = error_of(search, node, 0, view) if block.kind == INTRA else guess.error
    cdef float base = guess.bits + error, cost
    cdef int plane
    planes[0] = weigh(node, 0, view, error)
    for plane in range(1, 3):
        view = predict(
            search.canvas, &block, area_of(plane, node.site.x, node.site.y, node.site.log2),
            chroma[plane - 1], TILE,
        )
        planes[plane] = weigh(node, plane, view, error_of(search, node, plane, view))
        base += planes[plane].error
    if not is_at_rest(&block.motion):  # without a residual, that would be STILL
        cost = base + pattern_bits(search, node, &block)
        if cost < node.cost:
            node.best, node.cost = block, cost
    try_residual(search, node, block, planes, base)
