"""JPH0312838B2 and JPH0793583B2: their numbers and claims."""

import numpy as np
import pytest

from benchmarks.patent_claims import still_edge
from codec_ext.coder import Mode
from codec_ext.picture import GREY, planes_of
from tests.codec_ext.coding import HEAD_BYTES, bits_of, ends, noise, payload, picture_of, send

# With 255 levels one grey level apart, a level is the prediction error itself.
PLAIN_WORDS = {"codes": "fixed", "bits": 8}
SLOT, WIDTH, HEIGHT = 16, 32, 16


def prediction_errors(picture):
    """Return the errors that were sent for luma, and for the slot ahead of each line."""
    data, shown = send(*ends("dpcm", WIDTH, HEIGHT, PLAIN_WORDS), picture)
    assert np.array_equal(shown, picture)
    lines = np.frombuffer(data[HEAD_BYTES:], np.uint8).reshape(HEIGHT, SLOT + WIDTH) - np.int64(128)
    return lines[:, SLOT:], lines[:, :SLOT]


def test_the_predictors_coefficients():
    luma = np.full((HEIGHT, WIDTH), GREY)
    luma[5, 9] += 64
    weights = -prediction_errors(picture_of(luma))[0] / 64
    expected = np.zeros((HEIGHT, WIDTH))
    expected[5, 9:11] = -1, 7 / 8  # the sample itself; then as a
    expected[6, 8:11] = 1 / 8, 1 / 2, -1 / 2  # as d, c and b
    assert np.array_equal(weights, expected)


def test_chroma_alternates_in_the_slot_and_is_predicted_from_the_sample_before():
    picture = 100 + noise(WIDTH, HEIGHT, 0) // 8
    _, slots = prediction_errors(picture)
    _, u, v = planes_of(picture.astype(int))
    assert np.array_equal(slots[0::2], np.diff(u, prepend=GREY))
    assert np.array_equal(slots[1::2], np.diff(v, prepend=GREY))


@pytest.mark.parametrize(("mode", "share"), list(zip(Mode, (1, 1 / 2, 1 / 4), strict=True)))
def test_a_fixed_code_spends_its_bits_on_each_coded_sample(mode, share):
    data, _ = send(*ends("dpcm", 64, 32, {"codes": "fixed", "bits": 4}), noise(64, 32, 0), mode)
    assert len(bits_of(data)) == 4 * 64 * 48 * share


def test_the_quantiser_is_not_linear():
    options = {"codes": "fixed", "bits": 4, "two_dimensional": False}
    lines = "".join("1000" * SLOT + f"{8 + y % 8:04b}" + "1000" * 31 for y in range(HEIGHT))
    shown = ends("dpcm", WIDTH, HEIGHT, options)[1].decode(payload(lines, 4), Mode.NORMAL, False)
    assert list(shown[:8, 0] - GREY) == [0, 1, 4, 12, 26, 48, 82, 128]


def errors_after_an_edge(sign, **options):
    """Lines with an edge of another height each, then a slope against it too gentle for an edge."""
    heights = 44 + 2 * np.arange(HEIGHT)[:, None]
    x = np.arange(2 * WIDTH)
    luma = GREY + sign * (x >= 28) * (heights - 10 * np.clip(x - 34, 0, 4))
    options = {"bits": 4, "two_dimensional": False, **options}
    _, shown = send(*ends("dpcm", 2 * WIDTH, HEIGHT, options), picture_of(luma), qp=0)
    return sign * (shown[:HEIGHT] - luma)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_error_never_points_against_an_edge_by_more_than_the_tolerance(sign):
    assert errors_after_an_edge(sign)[:, 28].min() < -10
    assert errors_after_an_edge(sign, edge_correction=True)[:, 28].min() >= -2


@pytest.mark.parametrize("sign", [1, -1])
def test_the_sign_is_held_until_the_next_edge(sign):
    exact = {"edge_tolerance": 0, "edge_threshold": 44}
    assert errors_after_an_edge(sign, **exact)[:, 35:39].min() < 0
    assert errors_after_an_edge(sign, edge_correction=True, **exact)[:, 28:].min() == 0


def test_the_correction_leaves_the_decoder_unchanged():
    encoder, _ = ends("dpcm", 64, 32, {"edge_correction": True})
    _, plain_decoder = ends("dpcm", 64, 32)
    send(encoder, plain_decoder, noise(64, 32, 0))


def test_an_edge_halfway_between_two_levels_stops_flickering():
    height, options = (48 + 82) // 2, {"two_dimensional": False}
    assert still_edge(height, options).flicker > 15
    assert still_edge(height, {**options, "edge_correction": True}).flicker < 2
