"""The codes for groups of levels."""

import zlib

import numpy as np
import pytest

from codec_ext.cells import huffman
from codec_ext.cells.codes import decode_levels, encode_levels


@pytest.mark.parametrize("code", ["run_length", "variable"])
@pytest.mark.parametrize("density", [0, 0.002, 0.1, 1])
def test_levels_come_back(code, density):
    random = np.random.default_rng(0)
    for count in 1, 49, 1024:
        for largest in 1, 20, 8191:
            levels = random.integers(-largest, largest + 1, count) * (
                random.random(count) < density
            )
            for last in 0, largest, -largest:
                levels[-1] = last
                data = encode_levels(levels, code)
                assert decode_levels(data, code, [count]) == ([list(levels)], len(data))


@pytest.mark.parametrize("spread", [0.3, 0.6, 1.5, 4, 12])
def test_the_huffman_codes_come_near_the_entropy(spread):
    levels = np.rint(np.random.default_rng(0).laplace(0, spread, 1024)).astype(int)
    shares = np.unique(levels, return_counts=True)[1] / len(levels)
    entropy_bits = -len(levels) * (shares * np.log2(shares)).sum()
    assert 8 * len(encode_levels(levels, "run_length")) < 1.2 * entropy_bits


def test_huffmans_method():
    assert huffman.code_lengths([10, 1, 4, 2, 1]) == [1, 4, 2, 3, 4]


def test_every_code_is_complete_so_any_bits_decode_and_none_has_changed():
    codes = huffman.fixed_codes()
    assert all(sum(2.0**-length for length in lengths) == 1 for lengths in codes)
    assert zlib.crc32(b"".join(map(bytes, codes))) == 0xCFDB31F7  # else raise WIRE_VERSION
