"""JPH07121114B2: its table, its interpolation and its variants."""

import itertools

import numpy as np
import pytest

from codec_ext.coder import Mode
from tests.codec_ext.coding import bits_of, ends, noise, picture_of, scene, send

# Dynamic ranges, bits a sample, and samples kept of 32.
TABLE = [
    (range(9), 0, 8),
    (range(9, 18), 1, 8),
    (range(18, 36), 2, 16),
    (range(36, 72), 3, 32),
    (range(72, 144), 4, 32),
    (range(144, 256), 5, 32),
]
Y, X = np.indices((48, 64))
KEPT = {8: X % 4 == 2 * (Y % 2), 16: X % 2 == 0, 32: X >= 0}
FLAT_CHROMA_BITS = 8 * 16  # of one cell


def blocks(ranges, random):
    """Luma of random 4x8 blocks with exactly these dynamic ranges."""
    ranges = np.asarray(ranges)[:, None, :, None]
    values = random.integers(0, ranges + 1, (ranges.shape[0], 4, ranges.shape[2], 8))
    values[:, :1, :, :1], values[:, :1, :, 4:5] = 0, ranges
    return (values + random.integers(0, 256 - ranges)).reshape(4 * ranges.shape[0], -1)


def carry(luma, **options):
    data, shown = send(*ends("adrc", *luma.shape[::-1], options), picture_of(luma), qp=0)
    return bits_of(data), shown[: len(luma)].astype(int)


@pytest.mark.parametrize(("ranges", "bits", "kept"), TABLE)
def test_the_range_alone_fixes_the_length_and_a_kept_sample_is_off_by_at_most_4(ranges, bits, kept):
    random = np.random.default_rng(0)
    for dynamic_range in ranges:
        luma = blocks(np.full((4, 4), dynamic_range), random)
        sent, shown = carry(luma)
        assert sent[:16] == f"{luma[:4, :8].min():08b}{dynamic_range:08b}"
        assert len(sent) == 16 * (16 + bits * kept) + FLAT_CHROMA_BITS
        assert abs(shown - luma)[KEPT[kept][:16, :32]].max() <= 4


def test_the_levels_are_4_13_22_and_so_on_above_the_minimum():
    luma = np.tile(50 + np.rint(np.linspace(0, 71, 32)).reshape(4, 8), (4, 4))
    assert list(np.unique(carry(luma)[1]) - 50) == [4, 13, 22, 31, 40, 49, 58, 67]


@pytest.mark.parametrize("place", [(5, 5), (4, 4), (3, 3)], ids=["inside", "corner", "far corner"])
def test_the_interpolation_weights_for_every_combination_of_neighbours(place):
    """At either corner of a cell, the neighbours lie in other cells and another band."""
    random = np.random.default_rng(0)
    row, column = place
    for neighbours in itertools.product((17, 35, 200), repeat=4):
        ranges = random.choice((17, 35, 200), (12, 8))
        ranges[row, column] = 17
        ranges[[row - 1, row + 1, row, row], [column, column, column - 1, column + 1]] = neighbours
        luma = blocks(ranges, random)
        _, shown = carry(luma)
        for y, x in itertools.product(
            range(4 * row, 4 * row + 4), range(8 * column, 8 * column + 8)
        ):
            gone = (x - 2 * (y % 2)) % 4  # 1, 2 or 3 samples past a kept one
            if gone:
                middle = x - gone + 2
                around = [y - 1, y + 1, y, y], [middle, middle, middle - 2, middle + 2]
                assert abs(shown - luma)[around].max() <= 4  # so all four were kept
                weights = {1: (1, 1, 3, 1), 2: (1, 1, 1, 1), 3: (1, 1, 1, 3)}[gone]
                assert shown[y, x] == int(np.average(shown[around], weights=weights) + 0.5)


def test_a_half_block_takes_the_mean_of_left_and_right_across_any_border():
    random = np.random.default_rng(0)
    ranges = random.choice((17, 35, 200), (12, 8))
    _, shown = carry(blocks(ranges, random))
    missing = np.kron(ranges == 35, np.ones((4, 8), bool)) & ~KEPT[16]
    means = (shown[:, :-2] + shown[:, 2:] + 1) // 2
    assert np.array_equal(shown[:, 1:-1][missing[:, 1:-1]], means[missing[:, 1:-1]])


@pytest.mark.parametrize("bits", [1, 2, 4, 8])
def test_the_fixed_length_variant(bits):
    random = np.random.default_rng(0)
    ranges = random.integers(0, 256, (4, 4))
    luma = blocks(ranges, random)
    sent, shown = carry(luma, fixed_bits=bits, subsampling=False)
    assert len(sent) == 24 * (16 + 32 * bits)
    half_parts = np.kron((ranges + 1) / 2 ** (bits + 1), np.ones((4, 8)))
    assert np.all(abs(shown - luma) <= half_parts + 0.5)


@pytest.mark.parametrize("bits", [0, 2])
def test_the_end_point_variant_returns_the_minimum_and_the_maximum(bits):
    random = np.random.default_rng(0)
    luma = blocks(random.integers(9, 256, (12, 8)), random)
    _, shown = carry(luma, end_points=True, fixed_bits=bits)
    assert np.array_equal(shown[::4, ::4], luma[::4, ::4])


def test_a_block_across_frames_sends_its_range_once():
    encoder, decoder = ends("adrc", 32, 16, {"frames": 4})
    flat = picture_of(np.full((16, 32), 60))
    sizes = [len(bits_of(send(encoder, decoder, flat + np.uint8(n % 3))[0])) for n in range(8)]
    assert sizes == [24 * 16, 24, 24, 24] * 2


def test_a_block_across_frames_keeps_the_bound_when_the_picture_moves():
    encoder, decoder = ends("adrc", 64, 48, {"frames": 8, "subsampling": False})
    for frame in range(12):
        picture = noise(64, 48, 0) if frame == 5 else scene(64, 48, frame)
        assert abs(send(encoder, decoder, picture)[1] - picture.astype(int)).max() <= 4


def test_no_error_at_all_is_lossless():
    picture = scene(64, 48, 0)
    pair = ends("adrc", 64, 48, {"max_error": 0, "subsampling": False})
    assert np.array_equal(send(*pair, picture, Mode.NORMAL, qp=0)[1], picture)
