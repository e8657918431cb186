"""JP3797502B2: its layers, its three forms and its cancelling."""

import numpy as np
import pytest

from backcloth.core.quality import psnr
from benchmarks.patent_claims import pyramid_errors
from benchmarks.train_pyramid import TRAINING_CLIPS, train
from codec_ext.cells.codes import decode_levels
from codec_ext.cells.sweep import RUN_HEAD
from codec_ext.coder import Mode, Plan
from codec_ext.format import Format
from codec_ext.picture import GREY, planes_of
from codec_ext.pyramid.layers import FILTER_ONE, FILTER_SHAPE, FORMS
from codec_ext.pyramid.trained import FILTERS
from tests.codec_ext.coding import ROOMY, ends, noise, picture_of, scene, send


def layers_of(data, layers=3):
    """Parse a frame of one 32x32 cell. Return each tag's luma levels, and the count of all."""
    lumas, total, rest = {}, 0, data[1:]
    while rest:
        layer, _, _ = RUN_HEAD.unpack_from(rest)
        count = (32 >> layer) ** 2 * (4 if layer == layers - 1 else 3) // 4
        groups, size = decode_levels(
            rest[RUN_HEAD.size :], "run_length", [count, *[count // 4] * 2]
        )
        lumas[layer], total = np.array(groups[0]), total + sum(map(len, groups))
        rest = rest[RUN_HEAD.size + size :]
    return lumas, total


def means(plane):
    rows, columns = plane.shape
    return plane.reshape(rows // 2, 2, columns // 2, 2).mean(axis=(1, 3))


def sent_samples(plane):
    return np.stack([plane[::2, 1::2], plane[1::2, ::2], plane[1::2, 1::2]], axis=-1).reshape(-1, 3)


@pytest.mark.parametrize("layers", [2, 3, 4, 5])
def test_all_layers_together_hold_as_many_samples_as_the_picture(layers):
    picture = noise(32, 32, 0)
    data, _ = send(*ends("pyramid", 32, 32, {"layers": layers}), picture)
    lumas, total = layers_of(data, layers)
    assert list(lumas) == list(reversed(range(layers)))
    assert total == picture.size


@pytest.mark.parametrize("form", ["plain", "difference"])
def test_what_each_form_sends_and_that_the_fourth_sample_follows_from_it(form):
    luma = 16 * np.random.default_rng(0).integers(0, 16, (32, 32))  # so that means are whole
    data, shown = send(*ends("pyramid", 32, 32, {"form": form}), picture_of(luma), qp=0)
    lumas, _ = layers_of(data)
    for layer, plane in enumerate((luma, means(luma))):
        reference = GREY if form == "plain" else means(plane).reshape(-1, 1)
        assert np.array_equal(lumas[layer].reshape(-1, 3), sent_samples(plane) - reference)
    assert np.array_equal(shown[:32], luma)


def test_each_form_costs_less_than_the_one_before():
    picture = scene(96, 64, 0)
    sizes = [len(send(*ends("pyramid", 96, 64, {"form": form}), picture)[0]) for form in FORMS]
    assert sizes[0] > 1.2 * sizes[1] > 1.2 * 1.2 * sizes[2]


def test_the_largest_own_error_gives_way_first():
    """Levels are 8 apart. The parent is 2 too low, so the running sum starts at -8.

    The sent samples' errors are +1, +3 and -2. The +3 goes first and becomes -5, which leaves -3.
    The others then stay. Had the +1 gone first, it would have become -7.
    """
    options = {"form": "plain", "layers": 2, "finer_upper_layers": False}
    picture = picture_of(np.tile(GREY + np.array([[6, -1], [5, 2]]), (16, 16)))
    for cancelling, expected in (False, [[-4, 0], [8, 0]]), (True, [[4, 0], [0, 0]]):
        pair = ends("pyramid", 32, 32, {**options, "cancelling": cancelling})
        assert (send(*pair, picture, qp=30)[1][:2, :2] - np.int64(GREY)).tolist() == expected


@pytest.mark.parametrize("form", FORMS)
def test_cancelling_more_than_halves_the_error_of_the_restored_samples(form):
    pictures = [64 + noise(96, 64, 0) // 2]
    plain, _, _ = pyramid_errors(pictures, {"form": form, "cancelling": False}, qp=30)
    cancelled, sent, _ = pyramid_errors(pictures, {"form": form}, qp=30)
    assert cancelled < plain / 2
    assert sent < 8 * 0.6  # never further than the other neighbouring level


def test_a_receiver_can_stop_at_any_layer_and_stay_in_step():
    picture, qualities = scene(96, 64, 0), []
    for layer in range(4):
        encoder, _ = ends("pyramid", 96, 64, {"layers": 4})
        decoder = Format("pyramid", 96, 64, {"layers": 4}).make_decoder({"finest_layer": layer})
        _, shown = send(encoder, decoder, picture, qp=10)
        qualities.append(psnr(picture, shown))
        ours, theirs = planes_of(shown)[0].astype(float), planes_of(picture)[0]
        for _ in range(layer):
            ours, theirs = means(ours), means(theirs)
        assert abs(ours - theirs).mean() < 1
    assert np.all(np.diff(qualities) < -1)


def test_a_starved_line_sheds_the_finest_layer_first():
    encoder, _ = ends("pyramid", 32, 32)
    picture = noise(32, 32, 0)
    whole = encoder.encode(picture, Plan(Mode.NORMAL, 20, ROOMY, ROOMY))
    for limit, mode, tags in (len(whole) - 1, 1, [2, 1]), (len(whole) // 8, 2, [2]):
        cut = encoder.encode(picture, Plan(Mode.NORMAL, 20, limit, limit))
        assert whole.startswith(cut)
        assert list(layers_of(cut)[0]) == tags
        assert (
            list(layers_of(encoder.encode(picture, Plan(Mode(mode), 20, ROOMY, ROOMY)))[0]) == tags
        )


def test_the_shipped_filters_fit_their_lanes_and_owe_nothing_to_non_commercial_clips():
    assert np.abs(FILTERS).sum(axis=1).max() < 4 * FILTER_ONE
    assert not {"multi_face", "lighting"} & set(TRAINING_CLIPS)


def test_training_finds_the_filter_that_made_its_data():
    parents = 4 * np.random.default_rng(0).integers(20, 44, (200, 200))
    slope = (np.roll(parents, -1, axis=1) - parents) // 4  # a quarter of the tap to the right
    slope[:, -1] = 0
    children = np.kron(parents, np.ones((2, 2))) + np.kron(slope, [[-1, 1], [-1, 1]])
    expected = np.zeros(FILTER_SHAPE[1:])
    expected[:, 5] = np.array([1, -1, 1]) * FILTER_ONE / 4
    expected[:, 4] = FILTER_ONE - expected[:, 5]
    filters = train([children.astype(np.uint8)], layers=1)
    assert abs(filters - expected).max() <= 1
