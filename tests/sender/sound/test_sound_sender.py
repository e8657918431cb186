import numpy as np
import pytest

from protocol.sound.payload import MAX_PAYLOAD_BYTES, SoundPayload
from protocol.sound.samples import FRAME_S, FRAME_SAMPLES
from sender.sound.sender import SoundSender

HEADER_BYTES = 56
SECONDS = 2


def payloads_of_noise(line_bps, loss):
    """Loud noise is the dearest sound there is."""
    noise = np.random.default_rng(1).integers(-20_000, 20_000, (SECONDS * 50, FRAME_SAMPLES), "i2")
    sender = SoundSender()
    sender.suit(line_bps, loss, 0)
    return [p for n, block in enumerate(noise) for p in sender.add(block, n * FRAME_S)]


@pytest.mark.parametrize("loss", [0, 0.05, 0.3])
@pytest.mark.parametrize(
    ("line_bps", "share"), [(24e3, 0.5), (40e3, 0.5), (64e3, 0.5), (384e3, 0.16), (1.5e6, 0.09)]
)
def test_sound_leaves_most_of_the_line_to_the_picture(line_bps, share, loss):
    sizes = [len(payload) for payload in payloads_of_noise(line_bps, loss)]
    assert max(sizes) <= MAX_PAYLOAD_BYTES
    assert 0 < 8 * (sum(sizes) + HEADER_BYTES * len(sizes)) / SECONDS <= share * line_bps


def test_a_line_under_24k_gets_no_sound():
    assert payloads_of_noise(23_999, 0) == []


@pytest.mark.parametrize(("loss", "times"), [(0, 1), (0.05, 2), (0.12, 3), (0.2, 4)])
def test_frames_are_repeated_as_often_as_the_loss_needs(loss, times):
    payloads = [SoundPayload.parse(data) for data in payloads_of_noise(384e3, loss)]
    copies = [p.frames[50 - p.first] for p in payloads if 0 <= 50 - p.first < len(p.frames)]
    assert copies == [copies[0]] * times


def test_the_plan_follows_a_worse_line_at_once_and_a_better_one_late():
    sender, plans = SoundSender(), []
    for now, line_bps in [(0, 1e6), (1, 64e3), (2, 1e6), (9, 1e6), (12, 1e6)]:
        sender.suit(line_bps, 0, now)
        plans.append(sender.plan.opus_bps)
    assert plans == [32_000, 12_000, 12_000, 12_000, 32_000]


def test_sound_outlasts_a_dip_of_the_line_and_stops_only_if_it_stays_too_thin():
    sender, sending = SoundSender(), []
    for now, line_bps in [(0, 64e3), (1, 15e3), (9, 15e3), (12, 15e3), (13, 24e3)]:
        sender.suit(line_bps, 0, now)
        sending.append(sender.plan is not None)
    assert sending == [True, True, True, False, True]
