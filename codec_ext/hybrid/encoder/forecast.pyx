"""The fitted models of forecast.pxd, and the journal from which they are fitted."""

from libc.time cimport CLOCKS_PER_SEC, clock

from codec_ext.hybrid.encoder.trained_forecast import MODELS

from codec_ext.hybrid.common.layout cimport SB_LOG2
from codec_ext.hybrid.encoder.search cimport FEATURES, TRIALS, Journal

cdef enum:
    EXPLORE_ONE_IN = 5

cdef float[TRIALS][4][FEATURES] WEIGHTS = MODELS  # by depth in the quadtree


cdef inline double microseconds() noexcept nogil:
    return 1e6 * clock() / CLOCKS_PER_SEC


cdef Trial begin_trial(const Search *search, const Node *node, int kind) noexcept nogil:
    cdef int depth = SB_LOG2 - node.site.log2, index
    cdef const float *weights = WEIGHTS[kind][depth]
    cdef float[4] sums = [0, 0, 0, 0]
    cdef Journal *journal = search.journal
    cdef Entry *entry
    if journal and journal.count < journal.capacity:
        journal.random = journal.random * 1664525U + 1013904223U
        if (journal.random >> 16) % EXPLORE_ONE_IN == 0:
            entry = journal.entries + journal.count
            journal.count += 1
            entry.kind, entry.depth, entry.features = kind, depth, node.features
            entry.time_us = -microseconds()
            return Trial(True, entry)
    for index in range(FEATURES):
        sums[index % 4] += weights[index] * node.features[index]
    return Trial(sums[0] + sums[1] + sums[2] + sums[3] > search.least_yields[kind], NULL)


cdef void end_trial(Trial trial, float gain) noexcept nogil:
    """Note the bits that a trial saved."""
    if trial.entry:
        trial.entry.gain, trial.entry.time_us = max(gain, 0), trial.entry.time_us + microseconds()
