"""Motion search, the noise filter, threads and efforts."""

import numpy as np
import pytest

from backcloth.core.quality import psnr
from codec_ext.hybrid.decoder.frame_decoder import HybridDecoder
from codec_ext.hybrid.encoder.frame_encoder import HybridEncoder
from tests.codec_ext.coding import ends, picture_of, scene
from tests.codec_ext.hybrid.rooms import HEIGHT, WIDTH, play, room, stream, texture


@pytest.mark.parametrize("shift", [0.25, 1.5, 9, -14])
def test_a_pan_costs_little(shift):
    wide = texture(4, 256)
    columns = np.arange(WIDTH) + 32
    moved = np.array([np.interp(columns + shift, np.arange(256), row) for row in wide])
    pair = ends("hybrid", WIDTH, HEIGHT)
    (first, second), _ = play(pair, map(picture_of, (wide[:, columns], moved)), qp=28)
    assert second < first / 6


def test_a_still_picture_costs_next_to_nothing():
    sizes, _ = play(ends("hybrid", WIDTH, HEIGHT), [room()] * 120)
    assert max(sizes[-10:]) <= 2


def test_sensor_noise_is_averaged_away_and_not_sent():
    random, results = np.random.default_rng(5), {}
    noisy = [
        picture_of((texture(1) + random.normal(0, 3, (HEIGHT, WIDTH))).round()) for _ in range(30)
    ]
    for without in (), ("noise filter",):
        pair = [end(WIDTH, HEIGHT, True, 1, without) for end in (HybridEncoder, HybridDecoder)]
        sizes, shown = play(pair, noisy, qp=14)
        results[without] = sum(sizes[10:]), psnr(room(), shown)
    (size, quality), (unfiltered_size, unfiltered_quality) = results.values()
    assert size < unfiltered_size / 2
    assert quality > unfiltered_quality + 1


@pytest.mark.parametrize("threads", [2, 5])
def test_threads_give_the_same_bytes(threads):
    assert stream(threads) == stream()


@pytest.mark.parametrize("effort", [0, 1])
def test_less_effort_still_gives_a_likeness(effort):
    frames, decoder = stream(effort=effort), HybridDecoder(322, 262, True)
    assert frames != stream()
    shown = [decoder.decode(data, plan.mode, plan.isolated) for data, plan in frames]
    assert psnr(scene(322, 262, 13), shown[-1]) > 35
