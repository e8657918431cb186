"""What the high effort adds, and that efforts share one format."""

import numpy as np

from backcloth.core.quality import psnr
from codec_ext.coder import FULL_EFFORT, HIGH_EFFORT, Mode, Plan
from codec_ext.hybrid.decoder.frame_decoder import HybridDecoder
from codec_ext.hybrid.encoder.frame_encoder import HybridEncoder
from tests.codec_ext.coding import ROOMY, noise, picture_of, scene
from tests.codec_ext.hybrid.rooms import HEIGHT, WIDTH, texture


def passing(number):
    """A textured disc that crosses a wall, so that its outline cuts blocks at every angle."""
    y, x = np.indices((HEIGHT, WIDTH))
    inside = (x - 50 - 5 * number) ** 2 + (y - 64) ** 2 < 45**2
    return picture_of(np.where(inside, np.roll(texture(2), 5 * number, 1), texture(1)).round())


def cost(efforts, without=()):
    """Return the bytes after the first frame, corrected to 40 dB at 6 dB to a doubling."""
    encoder, decoder = (
        end(WIDTH, HEIGHT, False, 1, without) for end in (HybridEncoder, HybridDecoder)
    )
    sizes, qualities = [], []
    for number, effort in enumerate(efforts):
        data = encoder.encode(passing(number), Plan(Mode.NORMAL, 26, ROOMY, ROOMY, effort=effort))
        qualities.append(psnr(passing(number), decoder.decode(data, Mode.NORMAL, False)))
        sizes.append(len(data))
        assert encoder.memory.snapshot().parities == decoder.memory.snapshot().parities
    return sum(sizes[1:]) * 2 ** ((40 - np.mean(qualities)) / 6)


def test_each_effort_needs_fewer_bits_than_the_one_below():
    costs = [cost([effort] * 10, ("neural loop filter",)) for effort in range(HIGH_EFFORT + 1)]
    assert costs == sorted(costs, reverse=True)


def test_the_effort_may_change_at_any_frame():
    assert cost([HIGH_EFFORT, 0, FULL_EFFORT, HIGH_EFFORT, 1] * 2) < cost([0] * 10)


def test_wedges_save_bits_at_an_outline():
    assert cost([HIGH_EFFORT] * 10) < cost([HIGH_EFFORT] * 10, ("bi-prediction and wedges",))


def test_the_neural_filter_is_kept_only_where_it_helps():
    def error(picture, qp, *without):
        encoder = HybridEncoder(WIDTH, HEIGHT, False, 1, without)
        thin_share_bytes = 40  # where the filter's toll is low
        encoder.encode(picture, Plan(Mode.NORMAL, qp, thin_share_bytes, ROOMY, effort=HIGH_EFFORT))
        squares = np.square(encoder.picture() - picture.astype(int))
        return squares[:HEIGHT].sum() + 3 * squares[HEIGHT:].sum()

    pictures = scene(WIDTH, HEIGHT, 0), passing(0), noise(WIDTH, HEIGHT, 0)
    cases = [(picture, qp) for picture in pictures for qp in (22, 32)]
    ratios = [error(*case) / error(*case, "neural loop filter") for case in cases]
    assert min(ratios) < 0.99 and max(ratios) <= 1
