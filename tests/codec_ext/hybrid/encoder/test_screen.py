"""The screen tools, which the encoder turns on by itself."""

import numpy as np
import pytest

from backcloth import Decoder, Encoder
from backcloth.core.quality import psnr
from codec_ext.hybrid.decoder.frame_decoder import HybridDecoder
from codec_ext.hybrid.encoder.frame_encoder import HybridEncoder
from tests.codec_ext.coding import ends, scene, send
from tests.codec_ext.hybrid.rooms import play, room
from tests.codec_ext.hybrid.screens import page

WIDTH, HEIGHT = 320, 256


def pair_without(*tools, width=WIDTH, height=HEIGHT, threads=1):
    return [end(width, height, True, threads, tools) for end in (HybridEncoder, HybridDecoder)]


def test_letters_are_sent_once_and_then_copied():
    text = page(WIDTH, HEIGHT)
    (size,), shown = play(pair_without(), [text])
    (plain_size,), plain = play(pair_without("screen tools"), [text])
    assert size < plain_size / 2
    assert psnr(text, shown) > psnr(text, plain)


@pytest.mark.parametrize("lines", [1, 7, -7])
def test_a_jump_costs_only_the_new_lines(lines):
    pair = ends("hybrid", WIDTH, HEIGHT)
    (first, *_), _ = play(pair, [page(WIDTH, HEIGHT, 20, alphabet=300)] * 3)
    (size,), _ = play(pair, [page(WIDTH, HEIGHT, 20 + lines, alphabet=300)])
    assert size < first * (abs(lines) + 1.5) / 13


def test_a_still_slide_sharpens_until_it_is_exact_and_then_rests():
    slide, decoder = page(128, 64, alphabet=60), Decoder()
    encoder = Encoder(128, 64, fps=5, rate=16_000)
    frames = [encoder.encode(slide) for _ in range(150)]
    shown = [decoder.decode(data) for data in frames]
    assert psnr(slide, shown[0]) < 45
    assert np.array_equal(shown[-1], slide)
    assert max(map(len, frames[-10:])) <= 5


def test_a_camera_is_not_taken_for_a_screen():
    for pictures in [room(n) for n in range(4)], [scene(192, 128, n) for n in range(4)]:
        sizes = [
            play(pair_without(*tools, width=192, height=128), pictures)[0]
            for tools in ((), ("screen tools",))
        ]
        assert sizes[0] == sizes[1]


@pytest.mark.parametrize("isolated", [False, True])
def test_copies_within_a_frame_do_not_depend_on_threads(isolated):
    def coded(threads):
        pair = pair_without(threads=threads)
        return [send(*pair, page(WIDTH, HEIGHT, n), isolated=isolated)[0] for n in (0, 0, 5)]

    assert coded(3) == coded(1)
