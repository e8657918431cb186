"""Tone curves, which follow a change of the camera's exposure."""

import numpy as np
import pytest

from backcloth.core.quality import psnr
from codec_ext.coder import MIN_LIMIT_BYTES
from codec_ext.picture import planes_of
from tests.codec_ext.coding import ends, picture_of
from tests.codec_ext.hybrid.rooms import HEIGHT, WIDTH, play, room


def exposed(picture):
    """Brighten by a curve that no offset or factor matches, and warm the colours."""
    luma, u, _ = planes_of(result := picture.copy())
    luma[:] = np.rint(255 * (luma / 255) ** 0.75)
    u -= 6
    return result


@pytest.mark.parametrize("background", [True, False])
def test_a_change_of_exposure_takes_a_few_bytes(background):
    pair = ends("hybrid", WIDTH, HEIGHT, {"background": background})
    _, before = play(pair, [room()] * 100)
    (size,), after = play(pair, [exposed(room())])
    assert size < 60
    assert psnr(exposed(room()), after) > psnr(room(), before) - 4


def test_the_hidden_room_follows_the_curve():
    pair = ends("hybrid", WIDTH, HEIGHT)
    play(pair, [room()] * 60 + [room(64)] * 5 + [exposed(room(64))])
    hidden = np.s_[32:96, 64:128]
    assert abs(pair[1].background()[hidden] - exposed(room())[hidden].astype(int)).mean() < 1.5


def test_a_covered_lens_does_not_wipe_out_the_room():
    pair = ends("hybrid", WIDTH, HEIGHT)
    play(pair, [room()] * 60 + [picture_of(np.full((HEIGHT, WIDTH), 90))] * 2)
    assert psnr(room(), pair[1].background()) > 40


@pytest.mark.parametrize("limit_bytes", [MIN_LIMIT_BYTES, 20, 119, 130])
def test_both_ends_agree_however_little_room_the_frame_has(limit_bytes):
    pair = ends("hybrid", WIDTH, HEIGHT)
    play(pair, [room()] * 5)
    (size,), _ = play(pair, [exposed(room(64))], limit=limit_bytes)
    assert size <= limit_bytes
    assert pair[0].memory.snapshot().parity == pair[1].memory.snapshot().parity
