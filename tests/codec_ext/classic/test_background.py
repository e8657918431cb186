"""JPS6359313B2: detecting the background, updating it, and setting the memories."""

import numpy as np
import pytest

from codec_ext.coder import Mode, Origin
from codec_ext.picture import GREY
from tests.codec_ext.coding import ends, picture_of, send

BARE = {"residual": "levels", "noise_threshold": 0, "copy_frames": 0}


def backgrounds(lumas, mode=Mode.NORMAL, **options):
    """Return the background's luma after each picture, less the 127 that it starts at."""
    encoder, decoder = ends("classic", 28, 28, {**BARE, **options})
    history = []
    for luma in lumas:
        send(encoder, decoder, picture_of(np.broadcast_to(GREY + luma, (28, 28))), mode, qp=0)
        history.append(decoder.background()[:28] - np.int64(GREY))
    return np.array(history)


@pytest.mark.parametrize("target", [10, -10])
def test_the_background_moves_one_level_every_six_frames(target):
    history = backgrounds([target] * 70)[:, 3, 3]
    assert list(history * np.sign(target)) == [min(frame // 6, 10) for frame in range(1, 71)]


def test_other_values_of_m_and_n_set_the_rate():
    history = backgrounds([10] * 9, update_step=4, update_period=2)[:, 3, 3]
    assert list(history) == [0, 4, 4, 8, 8, 10, 10, 10, 10]


@pytest.mark.parametrize("mode", [Mode.SUBSAMPLE, Mode.FIELD_DROP])
def test_the_thinned_modes_leave_the_background_alone(mode):
    assert not backgrounds([10] * 20, mode).any()


@pytest.mark.parametrize(
    ("detector", "expected"),
    [("sample", [1, 1, 1]), ("block", [1, 0, 0]), ("majority", [1, 1, 0])],
)
def test_which_blocks_each_detector_takes_for_background(detector, expected):
    """Of three blocks' 49 samples, 0, 7 and 21 keep changing."""
    moving = np.zeros((28, 28), int)
    moving[0, 7:14] = moving[:3, 14:21] = 1
    lumas = [21 + 10 * moving * (frame % 2) for frame in range(6)]
    last = backgrounds(lumas, detector=detector)[-1]
    assert list(last[6, [3, 10, 17]]) == expected
    assert not last[:3, 14:21].any()


def test_the_held_detector_waits_for_six_still_frames_in_a_row():
    lumas = [21] * 8 + [31] * 8
    history = backgrounds(lumas, detector="held", update_period=1)[:, 3, 3]
    assert list(history) == [0, 0, 0, 0, 0, 0, 1, 2, 2, 2, 2, 2, 2, 2, 3, 4]


def test_after_a_memory_set_the_background_copies_the_picture_for_30_frames():
    history = backgrounds([10, 20] * 15 + [30] * 5, copy_frames=30)[:, 3, 3]
    assert list(history) == [10, 20] * 15 + [20] * 5


def test_a_memory_set_by_band_restarts_the_copy_there_alone():
    encoder, decoder = ends("classic", 28, 28, {**BARE, "copy_frames": 2})
    for _ in range(2):
        send(encoder, decoder, picture_of(np.full((28, 28), GREY)), qp=0)
    for end in encoder, decoder:
        end.memory.wipe([2])
    send(encoder, decoder, picture_of(np.full((28, 28), GREY + 21)), qp=0)
    assert list(decoder.background()[:28, 0] - GREY) == [0] * 14 + [21] * 14


@pytest.mark.parametrize(
    ("count", "origin"), [(1, Origin.FRAME), (2, Origin.BACKGROUND), (3, Origin.BACKGROUND)]
)
def test_a_person_who_sits_still_does_not_erase_the_room_from_several_backgrounds(count, origin):
    options = {**BARE, "copy_frames": 1, "backgrounds": count, "update_period": 1, "slow_period": 2}
    encoder, decoder = ends("classic", 28, 28, options)
    room, person = (picture_of(np.full((28, 28), GREY + value)) for value in (10, 31))
    for picture in [room] + [person] * 50 + [room]:
        send(encoder, decoder, picture, qp=0)
    assert np.all(decoder.origins() == origin)


def test_the_middle_one_of_three_backgrounds_moves_at_its_own_rate():
    options = {**BARE, "backgrounds": 3, "update_period": 1, "slow_period": 5}
    encoder, decoder = ends("classic", 28, 28, options)
    for value in [64] * 50 + [10]:  # by now the three hold 49, 10 and 0
        data, _ = send(encoder, decoder, picture_of(np.full((28, 28), GREY + value)), qp=0)
    assert np.all(decoder.origins() == Origin.BACKGROUND)
    assert len(data) < 20  # no residual
