"""Print the tables of docs/sound.md.

It needs espeak-ng and the `pesq` package. No figure depends on the machine's speed.
"""

import argparse
import itertools
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from backcloth.core.station import Setup
from benchmarks.sound.room import cancel_echo, microphone_in_room, room_noise
from benchmarks.sound.speech import SENTENCES, level_db, read, speak
from benchmarks.sound.virtual_call import Heard, VirtualCall, beep_delays_s, beeps, skews_s
from benchmarks.table import print_table
from protocol.emulator.faults import Faults
from protocol.sound.samples import SAMPLE_RATE, Samples, silence
from sender.sound.plan import PACKET_OVERHEAD_BYTES
from sender.sources.scene.source import SceneSource

_DELAY_S = 0.025
_JITTER_S = 0.005
_RATES_BPS = (24e3, 64e3, 384e3, 1e6)
_PICTURE_SIZE = (160, 120)
_FPS = 15
_SEEDS = range(3)
_VOICES = ("en", "en+f3")
_LOSSES = {"clean": (0.0, 1), "5% loss": (0.05, 1), "5%, bursts of 4": (0.05, 4), "20%": (0.2, 1)}


def speech_table(recordings: list[Samples]) -> None:
    """Score each recording as the far speaker plays it, with video on the same line."""
    pause = silence(SAMPLE_RATE)
    sentences = [np.append(recording, pause) for recording in recordings]
    spoken = np.concatenate(sentences)
    bounds = list(itertools.pairwise([0, *itertools.accumulate(map(len, sentences))]))

    def mean_score(rate_bps: float, loss: float, burst: float) -> str:
        scores = []
        for seed in _SEEDS if loss else [0]:
            faults = Faults(loss=loss, burst=burst, delay_s=_DELAY_S, jitter_s=_JITTER_S, seed=seed)
            heard = _call(rate_bps, faults, spoken).samples
            scores += [_pesq(spoken[start:end], heard[start:end]) for start, end in bounds]
        return f"{np.mean(scores):.2f}"

    rows = [[f"{r / 1e3:.0f}k", *(mean_score(r, *f) for f in _LOSSES.values())] for r in _RATES_BPS]
    print_table(["line", *_LOSSES], rows)


def pause_table(recordings: list[Samples]) -> None:
    """What the sound costs, as if each payload had a packet of its own."""
    sounds = [np.concatenate(recordings), room_noise(30, -55), room_noise(30, -40)]

    def cost(rate_bps: float, sound: Samples) -> str:
        payloads = _call(rate_bps, Faults(delay_s=_DELAY_S), sound).payloads
        sent_bytes = sum(len(payload) + PACKET_OVERHEAD_BYTES for payload in payloads)
        return f"{8 * sent_bytes * SAMPLE_RATE / len(sound) / 1000:.1f}"

    rows = [[f"{r / 1e3:.0f}k", *(cost(r, sound) for sound in sounds)] for r in _RATES_BPS]
    print_table(["line", "speech, kbit/s", "room at -55 dBFS", "at -40 dBFS"], rows)


def echo_table() -> None:
    """The far end talks alone, then both talk, then the near end alone."""
    far, near = speak(" ".join(SENTENCES)), speak(" ".join(SENTENCES[::-1]), _VOICES[1])
    turn = min(len(far), len(near))
    played = np.concatenate((far[:turn], far[:turn], silence(turn)))
    spoken = np.concatenate((silence(turn), near[:turn], near[:turn]))
    start = 2 * SAMPLE_RATE
    rows = []
    for latency_s, delay_s in ((0.06, 0.0), (0.06, 0.1), (0.06, 0.3), (0.01, 0.0)):
        microphone = microphone_in_room(played, spoken, delay_s)
        cleaned = cancel_echo(played, microphone, latency_s)
        falls = [
            level_db(before[first:last]) - level_db(cleaned[first:last])
            for before, first, last in (
                (microphone, 0, start),
                (microphone, start, turn),
                (spoken, turn, 2 * turn),
                (spoken, 2 * turn, 3 * turn),
            )
        ]
        rows.append(
            [
                f"{latency_s * 1000:.0f} + {delay_s * 1000:.0f} ms",
                *(f"{fall:.0f} dB" for fall in falls),
            ]
        )
    header = ["latency", "echo, first 2 s", "echo, later", "voice, both talk", "alone"]
    print_table(header, rows)


def sync_table(minutes: int) -> None:
    """Every clock is 100 ppm from the next."""

    def rows() -> Iterator[list[str]]:
        for rate_bps, loss, drift in (
            (64e3, 0, 1e-4),
            (384e3, 0, 1e-4),
            (384e3, 0, -1e-4),
            (384e3, 0.05, 1e-4),
        ):
            faults = Faults(loss=loss, delay_s=_DELAY_S, jitter_s=_JITTER_S)
            heard = _call(rate_bps, faults, beeps(60 * minutes), drift)
            skews_ms = 1000 * skews_s(heard)
            yield [
                f"{rate_bps / 1e3:.0f}k, {loss:.0%} loss, {drift * 1e6:+.0f} ppm",
                f"{np.mean(np.abs(skews_ms) <= 80):.2%}",
                f"{skews_ms.min():+.0f} to {skews_ms.max():+.0f} ms",
                f"{1000 * np.median(beep_delays_s(heard)[1]):.0f} ms",
            ]

    print_table(["line", "pictures within 80 ms", "picture after sound", "mouth to ear"], rows())


def _call(rate_bps: float, faults: Faults, sound: Samples, drift: float = 0.0) -> Heard:
    pictures = (frame.picture for frame in SceneSource(_PICTURE_SIZE, _FPS).frames())
    return VirtualCall(Setup(rate_bps, fps=_FPS, faults=faults), drift).run(sound, pictures)


def _pesq(spoken: Samples, heard: Samples) -> float:
    from pesq import pesq

    return float(pesq(16_000, *(resample_poly(x / 32_768, 1, 3) for x in (spoken, heard)), "wb"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", nargs="*", type=Path, help="of speech; or espeak-ng speaks")
    parser.add_argument("--only", choices=("speech", "pauses", "echo", "sync"))
    parser.add_argument("--minutes", type=int, default=2, help="of each call of the sync table")
    given = parser.parse_args()
    recordings = [*map(read, given.recordings)] or [
        speak(text, voice) for voice in _VOICES for text in SENTENCES
    ]
    tables = {
        "speech": partial(speech_table, recordings),
        "pauses": partial(pause_table, recordings),
        "echo": echo_table,
        "sync": partial(sync_table, given.minutes),
    }
    for name in [given.only] if given.only else tables:
        tables[name]()


if __name__ == "__main__":
    main()
