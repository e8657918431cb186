"""Discontinuous transmission, from the microphone's samples to the speaker's."""

import shutil

import numpy as np
import pytest

from benchmarks.sound.room import room_noise
from benchmarks.sound.speech import level_db, speak
from protocol.sound.samples import FRAME_S, FRAME_SAMPLES, SAMPLE_RATE, silence
from protocol.sound.silence_descriptor import spectrum_of
from receiver.sound.playout import Playout
from sender.sound.plan import PACKET_OVERHEAD_BYTES, SoundPlan
from sender.sound.sender import SoundSender
from sender.sound.voice_activity import VoiceActivityDetector


def frames_of(sound):
    return sound.reshape(-1, FRAME_SAMPLES)


def carry(sound, plan, transit_s=lambda at: 0.05):
    """Return the bytes sent with each frame, what was played, the recording and the holds."""
    sender, playout = SoundSender(), Playout()
    sizes, flying, played, recording, holds = [], [], [], [], []
    for number, frame in enumerate(frames_of(sound)):
        now = number * FRAME_S
        payloads = sender.add(frame, now, plan)
        sizes.append(sum(len(payload) + PACKET_OVERHEAD_BYTES for payload in payloads))
        flying += [(now + transit_s(now), payload) for payload in payloads]
        while flying and flying[0][0] <= now:
            playout.buffer.add(*reversed(flying.pop(0)))
        played.append(playout.read(FRAME_SAMPLES, now, now + 0.06))
        recording += playout.buffer.take_decoded()
        holds.append(playout.hold_for_pictures(now))
    return np.array(sizes), np.array(played), recording, holds


def activity(sound):
    detector = VoiceActivityDetector()
    return np.array([detector.is_active(frame) for frame in frames_of(sound)])


@pytest.mark.parametrize("level_dbfs", [-60, -40])
@pytest.mark.parametrize("plan", [SoundPlan(24_000, 1, 0), SoundPlan(10_000, 3, 1)])
def test_a_quiet_room_sends_next_to_nothing_and_still_sounds_like_itself(level_dbfs, plan):
    noise = room_noise(5, level_dbfs)
    sizes, played, recording, holds = carry(noise, plan)
    assert 8 * sizes[50:].mean() / FRAME_S < 1500
    spectra = [np.mean([*map(spectrum_of, each[50:])], 0) for each in (frames_of(noise), played)]
    assert np.abs(10 * np.log10(spectra[0] / spectra[1])).max() < 2.5
    assert min(map(level_db, played[15:])) > level_db(noise) - 8
    assert np.diff([at for _, at in recording]) == pytest.approx(FRAME_S)
    assert holds[-1] is None


def test_digital_silence_stays_silent():
    sizes, played, *_ = carry(silence(3 * SAMPLE_RATE), SoundPlan(24_000, 1, 0))
    assert 8 * sizes.mean() / FRAME_S < 1500
    assert not played.any()


@pytest.mark.skipif(not shutil.which("espeak-ng"), reason="needs espeak-ng")
@pytest.mark.parametrize(("gain", "level_dbfs"), [(1, -60), (1, -42), (0.1, -62)])
def test_no_word_loses_its_start_or_its_end(gain, level_dbfs):
    words = [speak(word) for word in ("how", "many", "people", "are", "six", "fifth", "think")]
    voice = np.concatenate([part for word in words for part in (silence(SAMPLE_RATE), word)]) * gain
    noise = room_noise(len(voice) / SAMPLE_RATE, level_dbfs)
    active = activity((voice + noise).astype(np.int16))
    audible = np.array([*map(level_db, frames_of(voice))]) > level_db(noise) + 3
    assert active[audible].all()
    assert active.mean() < 0.5


@pytest.mark.parametrize("pitch_hz", [60, 440, 3000])
def test_a_soft_steady_tone_is_not_taken_for_noise(pitch_hz):
    amplitude = 3000 if pitch_hz < 150 else 800
    tone = amplitude * np.sin(2 * np.pi * pitch_hz * np.arange(7 * SAMPLE_RATE) / SAMPLE_RATE)
    assert activity(tone.astype(np.int16)).all()


def test_a_room_that_grows_louder_is_learnt_again():
    assert not activity(np.r_[room_noise(2, -65), room_noise(7, -45)])[-75:].any()


def test_a_word_that_comes_late_after_a_pause_is_played_whole():
    sound = room_noise(5, -60)
    frames_of(sound)[150:165] = 8000 * np.sin(2 * np.pi * np.arange(FRAME_SAMPLES) / 96)
    _, played, *_ = carry(sound, SoundPlan(24_000, 1, 0), lambda at: 0.05 if at < 3 else 0.25)
    assert sum(frame.std() > 2000 for frame in played) >= 15
