"""The fixed Huffman codes for run lengths and levels.

A symbol stands for the bit length of a run of zeros and that of the level after it. There is a
code for each of eight kinds of signal, from nearly empty to dense, and the encoder names the
shortest for each group of levels. So a lost frame cannot leave the ends with different codes.
"""

import heapq
from fractions import Fraction

RUN_CLASSES = 11  # runs of up to 1023
SIZE_CLASSES = 13  # levels of up to 8191
END = RUN_CLASSES * SIZE_CLASSES  # the symbol for "all the rest are zero"
MAX_LENGTH = 13

# For each kind: the likeliest run class and the factor by which each class further off is rarer,
# the same for the size class, and one in how many symbols is END. Factors are in tenths.
_KINDS = (
    (3, 14, 1, 120, 3),
    (1, 14, 1, 80, 10),
    (0, 17, 1, 50, 30),
    (0, 24, 1, 32, 30),
    (0, 36, 1, 20, 100),
    (0, 60, 2, 20, 200),
    (0, 100, 3, 21, 200),
    (0, 400, 5, 20, 200),
)


def code_lengths(weights: list[int]) -> list[int]:
    """Return the lengths of a Huffman code for symbols of these weights."""
    lengths = [0] * len(weights)
    trees = [(weight, [symbol]) for symbol, weight in enumerate(weights)]
    heapq.heapify(trees)
    while len(trees) > 1:
        (light, first), (heavy, second) = heapq.heappop(trees), heapq.heappop(trees)
        for symbol in first + second:
            lengths[symbol] += 1
        heapq.heappush(trees, (light + heavy, first + second))
    return lengths


def canonical_words(lengths: list[int]) -> list[int]:
    """Return each symbol's code word, given out in order of length."""
    words = [0] * len(lengths)
    used = 0
    for symbol in sorted(range(len(lengths)), key=lengths.__getitem__):
        words[symbol] = used >> (MAX_LENGTH - lengths[symbol])
        used += 1 << (MAX_LENGTH - lengths[symbol])
    return words


def _peaked(classes: range, peak: int, tenths: int) -> list[int]:
    return [int(2**24 * Fraction(10, tenths) ** abs(n - peak)) for n in classes]


def fixed_codes() -> list[list[int]]:
    """Return the lengths of each kind's code. Whole numbers only, so that all machines agree."""
    codes = []
    for run_peak, run_tenths, size_peak, size_tenths, end_rarity in _KINDS:
        sizes = _peaked(range(1, SIZE_CLASSES + 1), size_peak, size_tenths)
        runs = _peaked(range(RUN_CLASSES), run_peak, run_tenths)
        weights = [run * size for run in runs for size in sizes]
        weights.append(sum(weights) // (end_rarity - 1))
        floor = sum(weights) >> MAX_LENGTH
        while max(lengths := code_lengths([max(w, floor) for w in weights])) > MAX_LENGTH:
            floor += floor // 4
        codes.append(lengths)
    return codes
