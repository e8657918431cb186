"""What the two ends of a call saw and when, and the figures that follow from it.

Both ends run on one machine, so they share `time.monotonic()`, and neither is trusted to say
what its own latency was.
"""

import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from backcloth.core.quality import psnr
from benchmarks.clips import Clip
from codec_ext.picture import Picture, grey_picture

FREEZE_S = 0.2


def picture_at(clip: Clip, number: int) -> Picture:
    """Play the clip forwards and backwards in turn, so that looping makes no cut."""
    last = len(clip.pictures) - 1
    return clip.pictures[last - abs(number % (2 * last) - last)]


class Trace:
    """One end's frames. A stamp is a frame's time on the clock that the call itself carries."""

    def __init__(self) -> None:
        self._stamps: list[float] = []
        self._times: list[float] = []
        self._pictures: list[Picture] = []

    def sent(self, stamp_s: float, captured_at: float) -> None:
        self._stamps.append(stamp_s)
        self._times.append(captured_at)

    def shown(self, stamp_s: float, picture: Picture) -> None:
        self.sent(stamp_s, time.monotonic())
        self._pictures.append(picture)

    def save(self, path: Path) -> None:
        np.savez(path, stamps=self._stamps, times=self._times, pictures=np.array(self._pictures))


@dataclass(frozen=True, slots=True)
class Figures:
    psnr_db: float  # of every source frame against itself as shown, or against what stayed
    shown: float  # the part of all frames
    longest_freeze_s: float
    frozen: float  # the part of the time that lies in gaps over FREEZE_S
    latency_p50_s: float
    latency_p95_s: float


def judge(clip: Clip, sent_path: Path, shown_path: Path) -> Figures:
    sent, shown = dict(np.load(sent_path)), dict(np.load(shown_path))
    numbers = [int(np.abs(sent["stamps"] - stamp).argmin()) for stamp in shown["stamps"]]
    assert np.allclose(sent["stamps"][numbers], shown["stamps"], atol=0.01), "unknown frames"
    by_number = dict(zip(numbers, shown["pictures"], strict=True))
    on_screen, scores = grey_picture(clip.width, clip.height), []
    for number in range(len(sent["stamps"])):
        on_screen = by_number.get(number, on_screen)
        scores.append(psnr(picture_at(clip, number), on_screen))
    start, end = sent["times"][[0, -1]]
    gaps_s = np.diff([start, *shown["times"], end])
    latencies_s = shown["times"] - sent["times"][numbers] if numbers else np.array([np.nan])
    return Figures(
        float(np.mean(scores)),
        len(by_number) / len(scores),
        gaps_s.max(),
        gaps_s[gaps_s > FREEZE_S].sum() / gaps_s.clip(0).sum(),
        *np.percentile(latencies_s, (50, 95)),
    )
