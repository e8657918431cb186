"""Foreseeing which trials will pay, so that the search spends its time where the bits are.

For each kind of trial and block size, a linear model on the node's features gives the logarithm
of the bits that the trial saves for each microsecond it takes. `benchmarks.train_forecast` fits
the models to a journal of trials that were made at random.
"""

from libc.stdint cimport int32_t
from libc.string cimport memcpy

from codec_ext.hybrid.common.layout cimport CELL_LOG2, INTER, INTRA, LUMA_CODED, SKIP
from codec_ext.hybrid.encoder.search cimport HOPELESS, Entry, Node, Search
from codec_ext.hybrid.encoder.subpel_search cimport measure_flow


ctypedef struct Trial:
    bint runs
    Entry *entry  # if it runs for the journal


cdef Trial begin_trial(const Search *search, const Node *node, int kind) noexcept nogil
cdef void end_trial(Trial trial, float gain) noexcept nogil


cdef inline float rough_log2(float value) noexcept nogil:
    """Return about log2(1 + value), from the bits of a float."""
    cdef int32_t bits
    value = max(value, <float>0) + 1
    memcpy(&bits, &value, sizeof(bits))
    return <float>bits / (1 << 23) - 127


cdef inline void describe_prediction(Node *node, float split_bits, float change) noexcept nogil:
    """Note the features that are known once the motion has been searched."""
    cdef float *features = node.features
    if node.worst_quarter == 0 and node.site.log2 > CELL_LOG2:
        measure_flow(node)
    features[0] = 1
    features[1] = rough_log2(node.best_inter.error)
    features[2] = rough_log2(node.best_inter.bits)
    features[3] = node.best_inter.block.kind == INTER
    features[4] = rough_log2(change)
    features[5] = rough_log2(node.cost)  # of skipping it
    features[6] = min(max(split_bits, <float>-4), <float>6)
    features[7] = rough_log2(node.worst_quarter)
    features[8] = rough_log2(node.slope * node.quarter_gain) if node.worst_quarter else 0
    features[9] = (node.site.left.kind == INTRA) + (node.site.above.kind == INTRA)
    describe_best(node, HOPELESS)


cdef inline void describe_best(Node *node, float split_cost) noexcept nogil:
    """Note the features of the best way to code the node so far."""
    cdef float *features = node.features
    features[10] = rough_log2(node.cost)
    features[11] = node.best.kind == SKIP
    features[12] = node.best.coded & LUMA_CODED != 0
    features[13] = node.best.split_transform
    features[14] = node.best.kind == INTRA
    features[15] = rough_log2(node.cost - split_cost)
