"""Live sound stays with its pictures, on a virtual clock."""

from fractions import Fraction

import av
import numpy as np
import pytest

from sender.sources.streams.sound import LiveSound


def errors_s(arrival, sound_stamp=lambda t: t, picture_stamp=lambda t: t):
    """Return how far from its true time each 20 ms block of 10 s is placed."""
    sound, errors = LiveSound(batched=True), []
    starts_s = np.arange(500) / 50
    events = [(arrival(t + 0.02, True), t, True) for t in starts_s]
    events += [(arrival(t, False), t, False) for t in starts_s[::2]]
    for arrived_at, start_s, is_sound in sorted(events):
        if not is_sound:
            sound.picture_transit.note(picture_stamp(start_s), arrived_at)
            continue
        frame = av.AudioFrame.from_ndarray(np.zeros((1, 960), np.int16), "s16", "mono")
        frame.sample_rate, frame.time_base = 48_000, Fraction(1, 48_000)
        frame.pts = round(sound_stamp(start_s) * 48_000)
        errors += [at - start_s for _, at in sound.blocks(frame, arrived_at)]
    return np.array(errors)


def prompt(time_s, is_sound):
    return time_s


def test_sound_goes_with_pictures_that_take_longer_than_it():
    late_s = errors_s(lambda t, is_sound: t + (0 if is_sound else 0.15))
    assert late_s[10:] == pytest.approx(0.15)


def test_sound_that_a_muxer_holds_back_keeps_its_time():
    late_s = errors_s(lambda t, is_sound: np.ceil(t / 0.36) * 0.36 if is_sound else t)
    assert late_s[18:] == pytest.approx(np.zeros(482), abs=1e-6)


def test_the_backlog_of_a_stall_is_dropped_and_the_rest_keeps_its_time():
    late_s = errors_s(lambda t, _: 7.0 if 2 < t < 7 else t)
    assert late_s == pytest.approx(np.zeros(len(late_s)), abs=1e-6)
    assert len(late_s) == pytest.approx((10 - 5 + 0.7) * 50, abs=2)


@pytest.mark.parametrize(
    "stamp",
    [lambda t: t + 1000, lambda t: t + 5 * (t > 4), lambda t: t - 3600 * (t > 4)],
    ids=["another origin", "a step ahead", "a step back"],
)
@pytest.mark.parametrize("wrong", [("sound",), ("picture",), ("sound", "picture")])
def test_wrong_timestamps_are_not_believed(stamp, wrong):
    late_s = errors_s(prompt, **{f"{each}_stamp": stamp for each in wrong})
    assert late_s == pytest.approx(np.zeros(500), abs=1e-4)


@pytest.mark.parametrize("speed", [0.999, 1.001])
def test_a_clock_that_drifts_is_followed(speed):
    assert abs(errors_s(prompt, lambda t: t * speed, lambda t: t * speed)).max() < 0.015
