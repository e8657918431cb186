"""A steady tone over a made-up path: any hole in it is a fault of the playout."""

import heapq
import math
import random

import numpy as np
import pytest

from protocol.sound.payload import SoundPayload
from protocol.sound.samples import FRAME_S, FRAME_SAMPLES, SAMPLE_RATE
from receiver.sound.playout import Playout
from sender.sound.plan import SoundPlan
from sender.sound.sender import SoundSender

SPEAKER_S = 0.04
TONE = (8000 * np.sin(2 * np.pi * 200 * np.arange(FRAME_SAMPLES) / SAMPLE_RATE)).astype(np.int16)


def coded_tone(seconds, copies=0):
    """Return each payload, with the time at which it is sent."""
    sender, plan = SoundSender(), SoundPlan(24_000, 2, copies)
    times = np.arange(0, seconds, FRAME_S)
    return [(at + FRAME_S, payload) for at in times for payload in sender.add(TONE, at, plan)]


def play(arrivals, seconds, speaker=True):
    """Return each block's loudness against the tone's, the holds and the recording."""
    heapq.heapify(arrivals)
    playout, loudness, holds, recording = Playout(), [], [], []
    for now in np.arange(0, seconds, FRAME_S):
        while arrivals and arrivals[0][0] <= now:
            arrived_at, payload = heapq.heappop(arrivals)
            playout.buffer.add(payload, arrived_at)
        if speaker:
            loudness.append(playout.read(FRAME_SAMPLES, now, now + SPEAKER_S).std() / TONE.std())
        playout.keep_up(now)
        holds.append(playout.hold_for_pictures(now))
        recording += playout.buffer.take_decoded()
    return np.array(loudness), holds, recording


def test_jitter_reordering_and_duplicates_leave_no_hole():
    chance = random.Random(1)
    arrivals = [(at + chance.uniform(0.02, 0.12), p) for at, p in coded_tone(6) for _ in range(2)]
    loudness, holds, _ = play(arrivals, 6)
    assert loudness[50:].min() > 0.7
    assert holds[-1] < 0.25


def test_copies_repair_lost_payloads_exactly():
    sent = [(at + 0.025, payload) for at, payload in coded_tone(8, copies=1)]
    *_, whole = play(sent.copy(), 8)
    *_, repaired = play([each for n, each in enumerate(sent) if n < 150 or n % 5 != 4], 8)
    assert all((a == b).all() for (a, _), (b, _) in zip(whole, repaired, strict=True))


def test_a_loss_with_no_copy_is_concealed_and_a_long_gap_is_silent():
    sent = [
        (at + 0.025, p) for n, (at, p) in enumerate(coded_tone(4)) if n != 25 and not 2 < at < 3
    ]
    loudness, _, recording = play(sent, 4)
    assert loudness[20:100].min() > 0.3
    assert loudness[120:150].max() == 0
    assert loudness[165:].min() > 0.7
    assert not [at for samples, at in recording if 2.15 < at < 2.9 and samples.any()]


@pytest.mark.parametrize("delay_s", [0.2, 0.9])
def test_the_wait_follows_the_path_up_and_comes_down_again(delay_s):
    arrivals = [(at + (delay_s if 3 < at < 6 else 0.025), p) for at, p in coded_tone(20)]
    loudness, holds, _ = play(arrivals, 20)
    assert loudness[240:290].min() > 0.7
    assert holds[290] > delay_s
    assert holds[-1] == pytest.approx(holds[140], abs=0.03)


def test_the_delay_of_a_long_queue_is_gone_soon_after_the_queue():
    arrivals = [
        (at + 0.025 + np.interp(at, (1, 3, 5, 9), (0, 2, 2, 0)), p) for at, p in coded_tone(12)
    ]
    _, holds, _ = play(arrivals, 12)
    assert holds[330] > 2
    assert holds[-1] < 0.5


def test_sound_that_a_stall_held_up_is_all_played_and_the_delay_is_made_up():
    arrivals = [(max(at, 6.25 * (at > 6)) + 0.025, p) for at, p in coded_tone(10)]
    *_, whole = play([(at + 0.025, payload) for at, payload in coded_tone(10)], 10)
    _, holds, recording = play(arrivals, 10)
    assert [at for _, at in recording[:450]] == [at for _, at in whole[:450]]
    assert min(samples.std() for samples, _ in recording[5:]) > 0.3 * TONE.std()
    assert holds[-1] == pytest.approx(holds[290], abs=0.025)


@pytest.mark.parametrize("rate_bps", [24_000, 14_000])
def test_a_change_of_bit_rate_leaves_no_hole(rate_bps):
    sender, arrivals = SoundSender(), []
    for at in np.arange(0, 2, FRAME_S):
        plan = SoundPlan(32_000 if at < 1 else rate_bps, 1, 0)
        arrivals += [(at + 0.05, payload) for payload in sender.add(TONE, at, plan)]
    *_, recording = play(arrivals, 2, speaker=False)
    periods = np.concatenate([samples for samples, _ in recording[5:]]).reshape(-1, 240)
    assert periods.std(axis=1).min() > 0.3 * TONE.std()


def test_with_no_speaker_the_recording_is_whole_and_pictures_are_not_held():
    *_, holds, recording = play([(at + 0.025, p) for at, p in coded_tone(2)], 2, speaker=False)
    assert [at for _, at in recording] == pytest.approx(np.arange(len(recording)) * FRAME_S)
    assert len(recording) > 85
    assert min(samples.std() for samples, _ in recording[5:]) > 0.7 * TONE.std()
    assert set(holds) == {None}


def test_hostile_payloads_are_dropped_or_concealed_and_the_sound_recovers():
    chance = random.Random(1)
    arrivals = [(at + 0.025, payload) for at, payload in coded_tone(12)]
    for _ in range(3000):
        at = chance.uniform(0, 2)
        frames = tuple(
            chance.randbytes(chance.randint(1, 40)) for _ in range(chance.randint(1, 12))
        )
        first = chance.choice([chance.randrange(200), chance.getrandbits(32), 2**32 - 1])
        data = SoundPayload(first, frames).pack()
        arrivals.append((at, data[: chance.choice([len(data), chance.randrange(len(data))])]))
    loudness, holds, recording = play(arrivals, 12)
    assert {len(samples) for samples, _ in recording} == {FRAME_SAMPLES}
    assert all(hold is None or (math.isfinite(hold) and hold < 6) for hold in holds)
    assert loudness[-50:].min() > 0.7
    assert holds[-1] < 0.2
