"""JPS6359313B2: blocks, the choice of memory, residuals and codes."""

import numpy as np
import pytest

from backcloth.core.quality import psnr
from codec_ext.classic import bases
from codec_ext.classic.blocks import RESIDUALS
from codec_ext.coder import Mode, Origin
from codec_ext.picture import GREY
from tests.codec_ext.coding import bits_of, ends, payload, picture_of, scene, send

# The patent's first embodiment, without the filters. A picture of 28x28 is two cells.
BARE = {"residual": "levels", "codes": "variable", "noise_threshold": 0, "post_filter": False}
BLOCKS = 24


def pair(**options):
    return ends("classic", 28, 28, {**BARE, **options})


def flat(value=GREY):
    return np.full((28, 28), value)


def word(level):
    """The variable-length code of a level."""
    number = 2 * abs(level) + (level <= 0)
    return f"{number:0{2 * number.bit_length() - 1}b}"


def test_the_memories_start_at_127_and_an_empty_block_costs_one_bit():
    assert bits_of(send(*pair(), picture_of(flat()))[0]) == "1" * BLOCKS


def test_run_lengths_bring_an_empty_cell_down_to_one_bit():
    assert bits_of(send(*pair(codes="run_length"), picture_of(flat()))[0]) == "11000000"


@pytest.mark.parametrize(
    ("block", "plane", "y", "x"),
    [(0, 1, 0, 0), (1, 1, 0, 7), (2, 0, 0, 0), (5, 0, 0, 21), (6, 2, 0, 0), (8, 0, 7, 0)],
)
def test_blocks_are_7x7_and_colour_is_multiplexed_ahead_of_luma(block, plane, y, x):
    bits = "1" * block + "00" + word(1) * 49 + "1" * (11 - block)
    shown = pair()[1].decode(payload(bits, 4), Mode.NORMAL, False)
    expected = [flat(), flat()[:14, :14], flat()[:14, :14]]
    expected[plane][y : y + 7, x : x + 7] += 1
    assert np.array_equal(shown.ravel(), np.concatenate([each.ravel() for each in expected]))


def test_there_are_15_levels_that_spread_outwards_and_widen_with_the_step():
    luma = np.arange(784).reshape(28, 28) % 256
    fine, coarse = (
        np.unique(send(*pair(), picture_of(luma), qp=qp)[1][:28]) - np.int64(GREY) for qp in (0, 42)
    )
    assert list(fine) == [-100, -64, -38, -21, -10, -4, -1, 0, 1, 4, 10, 21, 38, 64, 100]
    assert list(coarse[7:]) == [0, 8, 17, 27, 40, 56, 76, 100]


def test_dpcm_codes_each_frame_difference_against_the_one_before():
    bits = "11" + "00" + word(2) * 49 + "1" * 9
    shown = pair(residual="dpcm")[1].decode(payload(bits, 4), Mode.NORMAL, False)
    assert np.array_equal(shown[:7, :7] - GREY, 4 * (np.indices((7, 7)).sum(axis=0) + 1))


@pytest.mark.parametrize("name", ["cosine", "hadamard"])
def test_a_coefficient_decodes_to_its_basis_picture(name):
    forward, inverse = getattr(bases, name)(7)
    scan = bases.diagonal_scan(len(forward), len(forward))
    for place in 0, 1, 7, len(scan) - 1:
        levels = "".join(word(100 * (n == place)) for n in range(len(scan)))
        data = payload("11" + "00" + levels + "1" * 9, 8)
        shown = pair(residual=name)[1].decode(data, Mode.NORMAL, False)
        expected = 200 * np.outer(inverse[:, scan[place][0]], inverse[:, scan[place][1]])
        assert abs(shown[:7, :7] - (GREY + expected)).max() < 0.6


@pytest.mark.parametrize("side", range(1, 17))
def test_the_bases_invert_and_hadamards_has_only_signs(side):
    for forward, inverse in bases.cosine(side), bases.hadamard(side):
        assert np.allclose(inverse @ forward, np.eye(side))
    assert np.allclose(abs(bases.hadamard(side)[1]), len(bases.hadamard(side)[0]) ** -0.5)


def test_no_machines_cosine_could_round_a_basis_differently():
    for side in range(1, 17):
        for matrix in *bases.cosine(side), *bases.hadamard(side):
            assert abs(matrix * 4096 % 1 - 0.5).min() > 1e-6


@pytest.mark.parametrize("residual", RESIDUALS)
@pytest.mark.parametrize("size", [(2, 16), (16, 16), (9, 3), (13, 5)])
def test_any_block_size_works_with_every_residual(residual, size):
    options = {"block_width": size[0], "block_height": size[1], "residual": residual}
    encoder, decoder = ends("classic", 66, 50, options)
    for mode in [*reversed(Mode), Mode.NORMAL]:
        _, shown = send(encoder, decoder, scene(66, 50, 0), mode, qp=0)
    assert psnr(scene(66, 50, 0), shown) > 40


@pytest.mark.parametrize(
    ("measure", "winners"), [("count", "FF"), ("absolute", "FB"), ("squared", "BB")]
)
def test_each_error_measure_picks_its_own_memory(measure, winners):
    """The last frame is wrong in few samples by much, the background in many by a little."""
    encoder, decoder = pair(measure=measure, copy_frames=0)
    last = flat()
    last[0, 0], last[0, 7] = GREY + 21, GREY + 100
    last[1:, :14] += 1
    send(encoder, decoder, picture_of(last), qp=0)
    wanted = last.copy()
    wanted[0] = GREY
    send(encoder, decoder, picture_of(wanted), qp=0)
    letters = {Origin.FRAME: "F", Origin.BACKGROUND: "B"}
    assert "".join(letters[origin] for origin in decoder.origins()[0, :2]) == winners


def test_an_uncovered_block_costs_three_bits():
    encoder, decoder = pair(copy_frames=0)
    covered = flat()
    covered[:7, :7] += 64
    send(encoder, decoder, picture_of(covered), qp=0)
    data, shown = send(encoder, decoder, picture_of(flat()), qp=0)
    assert bits_of(data).rstrip("0") == "11" + "011" + "1" * (BLOCKS - 3)
    assert np.array_equal(shown, picture_of(flat()))


@pytest.mark.parametrize(("mode", "samples"), list(zip(Mode, (49, 28, 16), strict=True)))
def test_the_modes_code_every_other_sample_and_line_and_interpolate(mode, samples):
    data, shown = send(*pair(), picture_of(flat(GREY + 1)), mode, qp=0)
    assert len(bits_of(data)) == 8 + 16 * (2 + samples * len(word(1)))
    assert np.all(shown[:28] == GREY + 1)


def test_small_frame_differences_are_suppressed_and_large_ones_pass():
    for difference, expected in (3, 1), (4, 4):
        _, shown = send(*pair(noise_threshold=3), picture_of(flat(GREY + difference)), qp=0)
        assert np.all(shown[:28] == GREY + expected)


def test_the_filter_after_decoding_softens_block_edges_and_spares_true_ones():
    for height, softened in (8, True), (100, False):
        luma = flat()
        luma[:, 7:] += height
        _, shown = send(*pair(post_filter=True), picture_of(luma), qp=42)
        assert (shown[3, 7] - shown[3, 6] < height) == softened
