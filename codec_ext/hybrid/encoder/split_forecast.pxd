"""Foreseeing whether a split will pay, so that most of the picture is priced at one size or two.

It pays where motion and error are uneven across the quarters. The scores are logarithms of the
expected gain. Like the search's other thresholds, they were tuned for bits and time together.
"""

from libc.math cimport log2f

from codec_ext.hybrid.common.layout cimport SKIP
from codec_ext.hybrid.encoder.search cimport HOPELESS, Node, samples_of
from codec_ext.hybrid.encoder.subpel_search cimport measure_flow

ctypedef struct Forecast:
    float promise
    float error_log2  # of the best inter candidate
    float split_bits


cdef inline float by_size(const Node *node, float at_16, float at_32, float at_64) noexcept nogil:
    return at_16 if node.site.log2 == 4 else at_32 if node.site.log2 == 5 else at_64


cdef inline Forecast forecast_split(Node *node, float split_bits) noexcept nogil:
    """Judge by the prediction alone. `split_bits` is what the flag costs more for a split."""
    if node.best_inter.error <= by_size(node, 120, 150, 240):
        return Forecast(-HOPELESS, 0, split_bits)
    if node.worst_quarter == 0:
        measure_flow(node)
    cdef float error_log2 = log2f(node.best_inter.error)
    cdef float promise = (
        0.8 * (log2f(node.worst_quarter + 1) - error_log2)
        + 0.3 * log2f(max(node.slope * node.quarter_gain, 0) + 1)
        + 0.25 * log2f(node.best_inter.bits + 1)
        - 0.05 * split_bits
    )
    return Forecast(promise, error_log2, split_bits)


cdef inline bint is_sure(const Node *node, Forecast forecast) noexcept nogil:
    """Is the square not even worth pricing whole? Where the memories fail, intra may yet win."""
    return node.best_inter.error < 20 * samples_of(node) and (
        forecast.promise + 0.33 * forecast.error_log2 - 0.07 * forecast.split_bits
        > by_size(node, 6.5, 4.6, 2.3)
    )


cdef inline bint is_worth_trying(
    const Node *node, Forecast forecast, float early_exit
) noexcept nogil:
    """Judge again, now that the square has been priced whole."""
    return (
        forecast.promise + log2f(max(node.cost, 1)) - 0.1 * forecast.error_log2
        + 0.8 * node.best.split_transform - 1.3 * (node.best.kind == SKIP)
        > by_size(node, 9.55, 9.15, 9.4) + log2f(early_exit)
    )
