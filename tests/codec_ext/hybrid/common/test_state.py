"""What both ends must compute alike."""

import zlib

import numpy as np
import pytest

from backcloth.core.quality import psnr
from codec_ext.hybrid.common import trained
from codec_ext.hybrid.common.loop_filters import alf
from codec_ext.hybrid.common.state import TOOLS
from codec_ext.hybrid.decoder.frame_decoder import HybridDecoder
from codec_ext.hybrid.encoder.frame_encoder import HybridEncoder
from codec_ext.kernels.table import use_vector_kernels
from codec_ext.picture import resampled
from tests.codec_ext.coding import ends
from tests.codec_ext.hybrid.rooms import HEIGHT, WIDTH, play, room, stream


def test_plain_kernels_give_the_same_bytes_and_pictures():
    def coded_and_decoded():
        frames, decoder = stream(), HybridDecoder(322, 262, True)
        pictures = [decoder.decode(data, plan.mode, plan.isolated) for data, plan in frames]
        return frames, zlib.crc32(np.array(pictures))

    expected = coded_and_decoded()
    try:
        assert not use_vector_kernels(False)
        assert coded_and_decoded() == expected
    finally:
        use_vector_kernels(True)


@pytest.mark.parametrize("tool", TOOLS)
def test_the_ends_agree_without_any_one_tool(tool):
    pair = [end(WIDTH, HEIGHT, True, 1, (tool,)) for end in (HybridEncoder, HybridDecoder)]
    _, shown = play(pair, [room(n) for n in range(0, 24, 3)])
    assert psnr(room(21), shown) > 34


def test_the_trained_tables_fit_the_coder():
    assert len(trained.ALF_WEIGHTS) == alf.CLASSES * len(alf.OFFSETS)
    assert abs(np.frombuffer(trained.ALF_WEIGHTS, np.int8)).max() <= 40
    assert len(trained.PRIORS) == len(HybridDecoder(16, 16, True).probabilities())


@pytest.mark.parametrize(("width", "height"), [(128, 86), (290, 194)])
def test_ends_that_are_primed_at_a_new_size_start_from_the_old_picture(width, height):
    wanted, results = resampled(room(), width, height), []
    for primed in False, True:
        pair = ends("hybrid", width, height)
        for end in pair if primed else ():
            end.prime(room())
        results.append(play(pair, [wanted], qp=30))
    ((fresh_size,), _), ((size,), shown) = results
    assert size < fresh_size / 20
    assert np.array_equal(shown, wanted)
