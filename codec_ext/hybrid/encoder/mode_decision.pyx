"""Mode decision: the rate-distortion cost of one way of coding a block."""

from libc.math cimport exp2f, fabsf, log2f
from libc.stdint cimport int16_t, uint8_t
from libc.string cimport memcpy

from codec_ext.hybrid.common.entropy.block_syntax cimport code_cbp, code_prediction, code_skip
from codec_ext.hybrid.common.entropy.range_coder cimport Price, RateEstimate
from codec_ext.hybrid.common.layout cimport (
    DELTA_QPS, DELTA_QP_UNIT, INTRA, LUMA_CODED, NO_TRANSFORM, SB_LOG2, SB_SIZE, TRANSFORM_SPLIT,
    USUAL_BASES, clamp, is_at_rest,
)
from codec_ext.hybrid.common.prediction.inter cimport area_of
from codec_ext.hybrid.common.prediction.neighbours cimport predicted_delta_qp
from codec_ext.hybrid.common.reconstruct cimport predict
from codec_ext.hybrid.common.transform cimport Transform, forward, transform_of
from codec_ext.hybrid.encoder.analysis cimport CHROMA_WEIGHT, patch_at
from codec_ext.hybrid.encoder.basis_search cimport choose_bases
from codec_ext.hybrid.encoder.rdo_quantise cimport quantise
from codec_ext.hybrid.encoder.screen cimport SCREEN_OVERSHOOT
from codec_ext.hybrid.encoder.search cimport moved_by, samples_of
from codec_ext.kernels.table cimport kernels

# For a camera, and for a screen, whose detail is no noise and stays.
cdef float[2] LEAST_TRANSFORM_GAIN_BITS = [8, 3]  # for its flag, its time, and upset contexts
cdef float[2] DELTA_QP_BIAS = [0, 0.3]

# One plane of a prediction.
ctypedef struct Attempt:
    View view
    float error
    float inv_lambda


cdef inline float plain_error(
    const Node *node, int plane, View view, int x, int y, int size
) noexcept nogil:
    cdef View source = moved_by(node.source[plane], x, y)
    view = moved_by(view, x, y)
    return kernels.sse(source.data, source.stride, view.data, view.stride, size)


cdef inline float inv_lambda_at(
    const Search *search, const Node *node, int x, int y
) noexcept nogil:
    return patch_at(search.analysis, node.site.x + x, node.site.y + y).inv_lambda


cdef float error_of(const Search *search, const Node *node, int plane, View view) noexcept nogil:
    """Return the cost of showing `view` in place of one plane of the source."""
    cdef int shift = plane > 0, size = node.area.size, x, y
    cdef float total = 0
    for y in range(0, size, 32):  # lambda is the same over 32x32
        for x in range(0, size, 32):
            total += inv_lambda_at(search, node, x, y) * plain_error(
                node, plane, view, x >> shift, y >> shift, min(size, 32) >> shift
            )
    return total * CHROMA_WEIGHT if plane else total


cdef float prediction_bits(const Search *search, const Node *node, Block *block) noexcept nogil:
    cdef RateEstimate rate = RateEstimate(search.prices, search.toll_bits)
    if node.site.log2 < SB_LOG2:
        code_skip(&rate, &node.site, False)
    code_prediction(&rate, search.canvas, &node.site, block)
    return rate.bits


cdef inline float cbp_bits(const Search *search, const Node *node, Block *block) noexcept nogil:
    cdef RateEstimate rate = RateEstimate(search.prices, 0)
    code_cbp(&rate, search.canvas, &node.site, block)
    return rate.bits


cdef inline Attempt weigh(const Node *node, int plane, View view, float error) noexcept nogil:
    """Find the one lambda that a plane's error has, where its parts have several."""
    cdef float inv_lambda = node.inv_lambda * CHROMA_WEIGHT if plane else node.inv_lambda
    if node.site.log2 == SB_LOG2:
        inv_lambda = (error + inv_lambda) / (
            1 + plain_error(node, plane, view, 0, 0, SB_SIZE >> (plane > 0))
        )
    return Attempt(view, error, inv_lambda)


cdef inline float quantise_finer(
    int16_t *levels, const int16_t *coefficients, int rows, const Transform *transform,
    const Price *prices, float inv_lambda,
) noexcept nogil:
    """Choose levels for the lambda of SCREEN_OVERSHOOT, but return their cost at the given one."""
    cdef float finer = inv_lambda * exp2f(SCREEN_OVERSHOOT / <float>3), change = 0, value
    cdef float cost = quantise(levels, coefficients, rows, transform, prices, finer)
    cdef int at
    if cost == 0:
        return 0
    for at in range(1 << transform.levels_log2[0] + transform.levels_log2[1]):
        if levels[at]:
            value = levels[at] * transform.step_64ths / <float>16
            change += value * (value - 2 * coefficients[at]) / 16
    return cost - change * (finer - inv_lambda)


cdef float try_transform(
    const Search *search, const Node *node, Block *block, int index, Attempt attempt,
    int16_t *levels,
) noexcept nogil:
    """Quantise one transform. If that is a gain, mark it coded and return its negative cost."""
    cdef int16_t[SB_SIZE * SB_SIZE] residual
    cdef int16_t[32 * 32] coefficients
    cdef bint is_quarter = index < 4 and block.split_transform != 0
    cdef int samples = samples_of(node) >> 2 * (is_quarter or index >= 4)
    if attempt.error <= search.least_error * (
        40 + samples / <float>48 if is_quarter else 7 + samples / <float>20
    ):
        return 0  # too little error, or spread too thinly, for any level to pay
    cdef Transform transform = transform_of(search.canvas, block, index)
    cdef View source = moved_by(node.source[transform.plane], transform.x, transform.y)
    cdef View view = moved_by(attempt.view, transform.x, transform.y)
    kernels.subtract(residual, source.data, source.stride, view.data, view.stride, transform.size)
    cdef int floor = <int>(search.quiet_band * transform.step_64ths / 16)
    cdef int rows = forward(coefficients, residual, &transform, floor)
    cdef float cost = (quantise_finer if search.canvas.screen else quantise)(
        levels + transform.first_level, coefficients, rows, &transform, search.prices,
        attempt.inv_lambda,
    )
    if cost >= -LEAST_TRANSFORM_GAIN_BITS[search.canvas.screen]:
        return 0
    block.coded |= 1 << index
    return cost


cdef float try_quarters(
    const Search *search, const Node *node, Block *block, View luma, int16_t *levels
) noexcept nogil:
    cdef int half = node.area.size // 2, index, x, y
    cdef float cost = 0, inv_lambda
    block.split_transform, block.coded = True, block.coded & ~LUMA_CODED
    for index in range(4):
        x, y = index % 2 * half, index // 2 * half
        inv_lambda = inv_lambda_at(search, node, x, y)
        cost += try_transform(
            search, node, block, index,
            Attempt(luma, inv_lambda * plain_error(node, 0, luma, x, y, half), inv_lambda), levels,
        )
    return cost


cdef inline int choose_delta_qp(
    const Search *search, const Node *node, float inv_lambda
) noexcept nogil:
    """Return the delta QP that suits a lambda, or the predicted one, which is cheap, if near."""
    cdef float grade = 3 * log2f(inv_lambda / search.inv_lambda) / DELTA_QP_UNIT
    grade += DELTA_QP_BIAS[search.canvas.screen]
    cdef int expected = predicted_delta_qp(&node.site)
    return expected if fabsf(grade - expected) < 1 else clamp(<int>(grade + 0.5), 0, DELTA_QPS - 1)


cdef void try_residual(
    const Search *search, Node *node, Block block, const Attempt *planes, float base
) noexcept nogil:
    cdef int16_t[SB_SIZE * SB_SIZE] quarter_levels
    base += try_transform(search, node, &block, 4, planes[1], node.spare_levels)
    base += try_transform(search, node, &block, 5, planes[2], node.spare_levels)
    cdef float cost = base + try_transform(search, node, &block, 0, planes[0], node.spare_levels)
    cdef bint needs_luma = USUAL_BASES < block.bases < NO_TRANSFORM
    if not (block.coded & LUMA_CODED if needs_luma else block.coded):
        return
    cost += cbp_bits(search, node, &block)

    cdef Block split = block
    if search.canvas.tools & TRANSFORM_SPLIT and block.coded & LUMA_CODED and (
        block.bases == USUAL_BASES and base - cost > search.least_gain_to_split
        and cost < (1.13 if search.thorough else 1.03) * node.cost
    ):
        base += try_quarters(search, node, &split, planes[0].view, quarter_levels)
        if split.coded & LUMA_CODED:
            base += cbp_bits(search, node, &split)
            if base < cost:
                block, cost = split, base
                memcpy(node.spare_levels, quarter_levels, samples_of(node) * sizeof(int16_t))
    if cost < node.cost:
        node.best, node.cost = block, cost
        node.levels, node.spare_levels = node.spare_levels, node.levels


cdef inline void predict_chroma(
    Attempt *planes, const Search *search, const Node *node, const Block *block, uint8_t *samples
) noexcept nogil:
    """Fill planes[1] and planes[2]. `samples` has room for two planes of 32x32."""
    cdef View view
    cdef int plane
    for plane in range(1, 3):
        view = predict(
            search.canvas, block, area_of(plane, node.site.x, node.site.y, node.site.log2),
            samples + (plane - 1) * 32 * 32, 32,
        )
        planes[plane] = weigh(node, plane, view, error_of(search, node, plane, view))


cdef void try_block(const Search *search, Node *node, const Candidate *candidate) noexcept nogil:
    """Price a prediction alone and with its residual, and keep what beats the node's best."""
    cdef uint8_t[2 * 32 * 32] chroma
    cdef Attempt[3] planes
    cdef Block block = candidate.block
    cdef View view = candidate.luma
    cdef float error = error_of(search, node, 0, view) if block.kind == INTRA else candidate.error
    planes[0] = weigh(node, 0, view, error)
    predict_chroma(planes, search, node, &block, chroma)
    cdef float base = candidate.bits + error + planes[1].error + planes[2].error, cost
    if not is_at_rest(&block.motion):  # without a residual, that would be SKIP
        cost = base + cbp_bits(search, node, &block)
        if cost < node.cost:
            node.best, node.cost = block, cost
    block.delta_qp = choose_delta_qp(search, node, planes[0].inv_lambda)
    try_residual(search, node, block, planes, base)
    if search.canvas.screen and node.site.log2 < SB_LOG2:
        block.bases = NO_TRANSFORM
        try_residual(search, node, block, planes, base)


cdef void try_other_transforms(const Search *search, Node *node) noexcept nogil:
    """Price the node's best prediction again, with the bases that suit its residual."""
    cdef uint8_t[3][32 * 32] samples
    cdef Attempt[3] planes
    cdef Block block = node.best
    cdef View view = predict(search.canvas, &block, node.area, samples[0], 32)
    block.coded = block.split_transform = block.bases = 0
    block.bases = choose_bases(search.canvas, &block, node.source[0], view)
    if block.bases != USUAL_BASES:
        planes[0] = weigh(node, 0, view, error_of(search, node, 0, view))
        predict_chroma(planes, search, node, &block, samples[1])
        try_residual(
            search, node, block, planes,
            prediction_bits(search, node, &block) + planes[0].error + planes[1].error
            + planes[2].error,
        )
