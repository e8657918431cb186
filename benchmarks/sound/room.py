"""A laptop in a room: its microphone hears its speaker."""

import numpy as np
from scipy.signal import fftconvolve, lfilter

from backcloth.sound.echo import EchoCanceller
from protocol.sound.samples import FRAME_S, FRAME_SAMPLES, SAMPLE_RATE, Samples

_REVERBERATION_S = 0.3  # for a decay of 60 dB
_NOISE_LEVEL = 10  # -70 dB of full scale


def room_noise(seconds: float, level_dbfs: float) -> Samples:
    """Return the noise of fans: a rumble with some hiss and mains hum, swelling by 1.5 dB."""
    time_s = np.arange(round(seconds / FRAME_S) * FRAME_SAMPLES) / SAMPLE_RATE
    hiss = np.random.default_rng(2).normal(size=len(time_s))
    noise = lfilter([0.3], [1, -0.98], hiss) + 0.3 * hiss + np.sin(2 * np.pi * 100 * time_s)
    noise *= 10 ** (1.5 / 20 * np.sin(2 * np.pi * 0.7 * time_s))
    return np.asarray(noise * (32_768 * 10 ** (level_dbfs / 20) / noise.std()), np.int16)


def microphone_in_room(played: Samples, spoken: Samples, delay_s: float) -> Samples:
    """Mix the speaker's echo, 6 dB down and `delay_s` later than the devices say, with a voice."""
    random = np.random.default_rng(1)
    age_s = np.arange(int(_REVERBERATION_S * SAMPLE_RATE)) / SAMPLE_RATE
    response = random.normal(size=len(age_s)) * 1000 ** (-age_s / _REVERBERATION_S)
    response[0] = 3 * np.linalg.norm(response)  # the direct path is 10 dB above the room's
    response *= 0.5 / np.linalg.norm(response)
    echo = np.roll(fftconvolve(played, response)[: len(played)], round(delay_s * SAMPLE_RATE))
    mixed = echo + spoken + random.normal(0, _NOISE_LEVEL, len(played))
    return np.asarray(mixed.clip(-32_768, 32_767), np.int16)


def cancel_echo(
    played: Samples, microphone: Samples, latency_s: float = 0.06, jitter_s: float = 0.0
) -> Samples:
    """Feed the canceller as the devices' two threads do, each late by up to `jitter_s`.

    The speaker's frames are written `latency_s` before they sound.
    """
    canceller, random = EchoCanceller(), np.random.default_rng(1)
    frames = played.reshape(-1, FRAME_SAMPLES)
    written_at = (
        np.arange(len(frames)) * FRAME_S - latency_s + jitter_s * random.random(len(frames))
    )
    cleaned, given = [], 0
    for number, frame in enumerate(microphone.reshape(-1, FRAME_SAMPLES)):
        now = (number + 1) * FRAME_S + jitter_s * random.random()
        while given < len(frames) and written_at[given] <= now:
            canceller.note_played(frames[given], given * FRAME_S)
            given += 1
        cleaned.append(canceller.clean(frame, number * FRAME_S)[0])
    return np.concatenate(cleaned)
