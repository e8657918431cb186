"""Sound and pictures through two real stations, with four clocks that need not agree."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from backcloth.core.station import Setup, Station
from backcloth.sound.track import SoundTrack
from codec_ext.picture import Picture
from protocol.emulator.faults import Faults
from protocol.sound.samples import FRAME_S, FRAME_SAMPLES, SAMPLE_RATE, Samples

SPEAKER_LATENCY_S = 0.06

_TICK_S = 1e-9  # so that a deadline, converted between clocks and back, has surely come
_BEEP_LEVEL = 8000


@dataclass(frozen=True, slots=True)
class Heard:
    """What the far end got. All times are on the receiver's clock."""

    samples: Samples
    sample_s: float  # the speaker's sample period
    microphone_sample_s: float
    captured_at: NDArray[np.float64]  # of each picture shown
    shown_at: NDArray[np.float64]
    line_bps: float
    payloads: list[bytes]  # of sound, as they arrived


class VirtualCall:
    """The speaker's, receiver's, sender's and microphone's clocks each gain `drift` on the last."""

    def __init__(self, setup: Setup, drift: float = 0.0) -> None:
        self._sender = Station(replace(setup, faults=Faults()), sends=True, receives=False)
        self._receiver = Station(setup, sends=False, receives=True)
        self._talking, self._listening = SoundTrack(self._sender), SoundTrack(self._receiver)
        self._pace = 1 + drift  # of the sender's clock
        self._fps = setup.fps
        self._shown: list[tuple[float, float]] = []
        self._payloads: list[bytes] = []

    def run(self, sound: Samples, pictures: Iterator[Picture]) -> Heard:
        pace, blocks = self._pace, sound.reshape(-1, FRAME_SAMPLES)
        microphone_s, speaker_s, picture_s = FRAME_S / pace**2, FRAME_S * pace, 1 / self._fps / pace
        played: list[Samples] = []
        now, spoken, captured = 0.0, 0, 0
        while spoken < len(blocks):
            if now >= (spoken + 1) * microphone_s:
                self._talking.send(blocks[spoken], spoken * microphone_s * pace, now * pace)
                spoken += 1
            if now >= captured * picture_s:
                self._capture(next(pictures), now * pace)
                captured += 1
            self._exchange(now)
            if now >= len(played) * speaker_s:
                played.append(self._listening.play(FRAME_SAMPLES, now, now + SPEAKER_LATENCY_S))
            now = _TICK_S + min(
                (spoken + 1) * microphone_s,
                captured * picture_s,
                len(played) * speaker_s,
                max(min(self._sender.deadline() / pace, self._receiver.deadline()), now),
            )
        captured_at, shown_at = np.array(self._shown).T
        return Heard(
            np.concatenate(played),
            speaker_s / FRAME_SAMPLES,
            microphone_s / FRAME_SAMPLES,
            captured_at,
            shown_at,
            8 * self._sender.tally.sent_bytes / self._sender.tally.duration_s,
            self._payloads,
        )

    def _capture(self, picture: Picture, now: float) -> None:
        if job := self._sender.start_encoding(picture, now, now):
            job.run()
            self._sender.finish(job, now)

    def _exchange(self, now: float) -> None:
        sender, receiver = self._sender, self._receiver
        for datagram in sender.poll(now * self._pace).datagrams:
            receiver.receive(datagram, now)
        output = receiver.poll(now)
        self._listening.receive(output, now)
        self._payloads += [sound.payload for sound in output.sounds]
        self._shown += [(shown.captured_at / self._pace, now) for shown in output.pictures]
        for datagram in output.datagrams:
            sender.receive(datagram, now * self._pace)
        while job := receiver.start_decoding(now):
            job.run()
            receiver.finish(job, now)


def beeps(seconds: int) -> Samples:
    """Return a beep of 200 ms at the start of every second but the first."""
    tone = _BEEP_LEVEL * np.sin(2 * math.pi * 500 * np.arange(SAMPLE_RATE // 5) / SAMPLE_RATE)
    sound = np.zeros((seconds, SAMPLE_RATE), np.int16)
    sound[1:, : len(tone)] = tone
    return sound.ravel()


def beep_delays_s(heard: Heard) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return when each beep was heard, and how long after it was made, from the samples alone."""
    loud = np.flatnonzero(heard.samples > _BEEP_LEVEL // 3)
    onsets = loud[np.diff(loud, prepend=-SAMPLE_RATE) > SAMPLE_RATE // 3]
    heard_at = onsets * heard.sample_s + SPEAKER_LATENCY_S
    return heard_at, heard_at % (SAMPLE_RATE * heard.microphone_sample_s)


def skews_s(heard: Heard) -> NDArray[np.float64]:
    """Return by how much each picture, from the first beep on, was later than its sound."""
    heard_at, delays_s = beep_delays_s(heard)
    skews = heard.shown_at - heard.captured_at - np.interp(heard.shown_at, heard_at, delays_s)
    return np.asarray(skews[heard.shown_at >= heard_at[0]])
