"""Pricing one way of coding a block in full."""

from libc.math cimport log2f
from libc.stdint cimport int16_t, uint8_t
from libc.string cimport memcpy

from codec_ext.hybrid.inter cimport area_of
from codec_ext.hybrid.layout cimport QUARTERING, INTRA, EMPHASES, EMPHASIS_STEPS, clamp, LUMA_CODED, PATCH, TILE, TILE_LOG2, is_at_rest
from codec_ext.hybrid.quantise cimport quantise
from codec_ext.hybrid.range_coder cimport Meter
from codec_ext.hybrid.rebuild cimport predict
from codec_ext.hybrid.survey cimport patch_at
from codec_ext.hybrid.syntax cimport code_pattern, code_prediction, code_still
from codec_ext.hybrid.transform cimport Transform, forward, transform_of
from codec_ext.kernels.table cimport kernels


cdef float error_of(const Search *search, const Node *node, int plane, View view) noexcept nogil:
    """Return the cost of showing `view` in place of one plane of the source."""
    cdef int shift = plane > 0, size = 1 << node.site.log2, part = min(size, 32), x, y
    cdef View source = node.source[plane]
    cdef float total = 0
    for y in range(0, size, 32):
        for x in range(0, size, 32):
            total += patch_at(search.survey, node.site.x + x, node.site.y + y).weight * kernels.sse(
                source.data + (y * source.stride + x >> shift), source.stride,
                view.data + (y * view.stride + x >> shift), view.stride, part >> shift,
            )
    return total * 2.64 if plane else total


cdef float prediction_bits(const Search *search, const Node *node, Block *block) noexcept nogil:
    cdef Meter meter = Meter(search.prices, 0)
    if node.site.log2 < TILE_LOG2:
        code_still(&meter, &node.site, False)
    code_prediction(&meter, search.canvas, &node.site, block)
    return meter.bits


cdef inline float pattern_bits(const Search *search, const Node *node, Block *block) noexcept nogil:
    cdef Meter meter = Meter(search.prices, 0)
    code_pattern(&meter, &node.site, block)
    return meter.bits


cdef float try_transform(
    const Search *search, const Node *node, Block *block, int index, View view, int16_t *levels,
    float weight,
) noexcept nogil:
    """Quantise one transform; return its cost, and mark it coded if that is a gain."""
    cdef int16_t[TILE * TILE] residual
    cdef int16_t[32 * 32] coefficients
    cdef Transform transform = transform_of(search.canvas, block, index)
    cdef View source = node.source[transform.plane]
    kernels.subtract(
        residual, source.data + transform.y * source.stride + transform.x, source.stride,
        view.data + transform.y * view.stride + transform.x, view.stride, transform.size,
    )
    forward(coefficients, residual, &transform)
    cdef float cost = quantise(
        levels + transform.first_level, coefficients, &transform, search.prices, weight
    )
    if cost < (-2 if index >= 4 else -0.5):
        block.coded |= 1 << index
        return cost
    return 0


cdef void try_block(const Search *search, Node *node, const Guess *guess) noexcept nogil:
    """Price a prediction alone and with its residual, and keep it if it is the node's best."""
    cdef uint8_t[3][TILE * TILE] samples
    cdef int16_t[TILE * TILE] quarter_levels
    cdef View[3] views
    cdef float[3] errors
    cdef int plane, index, log2 = node.site.log2
    cdef Block block = guess.block
    views[0] = guess.luma
    errors[0] = error_of(search, node, 0, guess.luma) if block.kind == INTRA else guess.error
    cdef float base = guess.bits + errors[0]
    for plane in range(1, 3):
        views[plane] = predict(
            search.canvas, &block, area_of(plane, node.site.x, node.site.y, log2),
            samples[plane], TILE,
        )
        errors[plane] = error_of(search, node, plane, views[plane])
        base += errors[plane]
    cdef float cost
    if not is_at_rest(&block.motion):
        cost = base + pattern_bits(search, node, &block)
        if cost < node.cost:
            node.best, node.cost = block, cost
    if base - 1 * (base - guess.bits) > node.cost:
        return

    cdef float[3] weights
    for plane in range(3):
        weights[plane] = node.weight * 2.64 if plane else node.weight
        if log2 == TILE_LOG2:
            weights[plane] = (errors[plane] + weights[plane]) / (1 + kernels.sse(
                node.source[plane].data, node.source[plane].stride,
                views[plane].data, views[plane].stride, TILE >> (plane > 0),
            ))
    block.emphasis = clamp(<int>(
        3 * log2f(weights[0] / search.weight) / EMPHASIS_STEPS + 0.644
    ), 0, EMPHASES - 1)
    for plane in range(1, 3):
        if errors[plane] > 8 + 0.04 * (1 << 2 * log2 - 2):
            base += try_transform(search, node, &block, 3 + plane, views[plane], node.spare_levels, weights[plane])
    cdef Block quartered = block
    cdef float quartered_cost = base
    cost = base
    if errors[0] > 8 + 0.04 * (1 << 2 * log2):
        cost += try_transform(search, node, &block, 0, views[0], node.spare_levels, weights[0])
    if block.coded:
        cost += pattern_bits(search, node, &block)
    if search.canvas.tools & QUARTERING and errors[0] > 20 and (block.coded & LUMA_CODED and base - cost > 2 * search.haste * search.haste) and cost < node.cost * 1.1:
        quartered.quartered = True
        for index in range(4):
            quartered_cost += try_transform(
                search, node, &quartered, index, views[0], quarter_levels,
                patch_at(search.survey, node.site.x + (index % 2 << log2 - 1), node.site.y + (index // 2 << log2 - 1)).weight,
            )
        if quartered.coded & LUMA_CODED:
            quartered_cost += pattern_bits(search, node, &quartered)
            if quartered_cost < cost:
                block, cost = quartered, quartered_cost
                memcpy(node.spare_levels, quarter_levels, sizeof(int16_t) << 2 * log2)
    if block.coded and cost < node.cost:
        node.best, node.cost = block, cost
        node.levels, node.spare_levels = node.spare_levels, node.levels
