import numpy as np
import pytest

from protocol.sound.payload import MAX_PAYLOAD_BYTES, SoundPayload
from protocol.sound.samples import FRAME_S, FRAME_SAMPLES
from sender.sound.plan import Planner
from sender.sound.sender import SoundSender

HEADER_BYTES = 42
SECONDS = 2


def payloads_of_noise(line_bps, loss):
    """Loud noise is the dearest sound there is."""
    noise = np.random.default_rng(1).integers(-20_000, 20_000, (SECONDS * 50, FRAME_SAMPLES), "i2")
    sender, plan = SoundSender(), Planner().plan(line_bps, loss, 0)
    return [p for n, block in enumerate(noise) for p in sender.add(block, n * FRAME_S, plan)]


@pytest.mark.parametrize("loss", [0, 0.05, 0.3])
@pytest.mark.parametrize(
    ("line_bps", "share"), [(24e3, 0.5), (40e3, 0.5), (64e3, 0.5), (384e3, 0.22), (1.5e6, 0.09)]
)
def test_sound_leaves_most_of_the_line_to_the_picture(line_bps, share, loss):
    sizes = [len(payload) for payload in payloads_of_noise(line_bps, loss)]
    assert max(sizes) <= MAX_PAYLOAD_BYTES
    assert 0 < 8 * (sum(sizes) + HEADER_BYTES * len(sizes)) / SECONDS <= share * line_bps


@pytest.mark.parametrize(("loss", "times"), [(0, 1), (0.01, 2), (0.05, 3), (0.2, 4)])
def test_frames_are_repeated_as_often_as_the_loss_needs(loss, times):
    payloads = [SoundPayload.parse(data) for data in payloads_of_noise(384e3, loss)]
    copies = [p.frames[50 - p.first] for p in payloads if 0 <= 50 - p.first < len(p.frames)]
    assert copies == [copies[0]] * times


def plans_for(rates_bps):
    """One rate a second."""
    planner = Planner()
    return [planner.plan(rate_bps, 0, now) for now, rate_bps in enumerate(rates_bps)]


def test_a_rate_that_swings_leaves_the_sound_as_it_is():
    assert len(set(plans_for([1e6, 1e6, 1e6, 100e3, 1.2e6, 200e3, 1e6, 90e3, 700e3]))) == 1


def test_in_a_collapse_the_sound_fits_at_once_and_is_back_soon_after():
    plans = plans_for([1e6] * 8 + [40e3, 5e3] + [1e6] * 3)
    assert 20e3 < plans[8].cost_bps < 40e3
    assert plans[9].opus_bps == 6000
    assert plans[-1] == plans[0]
