"""What one codec does with one clip at one rate."""

import time
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass

from benchmarks.clips import Clip
from benchmarks.codecs import Codec, shown_pictures
from benchmarks.metrics import longest_wait_s, mean_psnr, mean_ssim
from codec_ext.picture import Picture

RATE_FACTORS = (1, 2, 4, 8)  # of a clip's lowest rate
TIMING_ROUNDS = 3


@dataclass(frozen=True, slots=True)
class Point:
    """A point of a rate-quality curve."""

    line_kbps: int
    kbps: float  # really produced
    psnr_db: float
    ssim: float
    longest_wait_s: float
    skipped: float  # part of the frames


@dataclass(frozen=True, slots=True)
class Times:
    """Seconds for a whole clip."""

    encode_cpu_s: float
    decode_cpu_s: float


def measure(codec: Codec, clip: Clip, line_kbps: int) -> tuple[Point, list[Picture]]:
    """Code and decode a clip. Return the figures, and what was on screen at each frame."""
    frames = codec.encode(clip, line_kbps * 1000)
    shown = shown_pictures(codec, clip, frames)
    sizes = [len(data) for data in frames]
    point = Point(
        line_kbps,
        kbps=sum(sizes) * 8 * clip.fps / len(sizes) / 1000,
        psnr_db=mean_psnr(clip.pictures, shown),
        ssim=mean_ssim(clip.pictures, shown),
        longest_wait_s=longest_wait_s(sizes, clip.fps, line_kbps * 1000),
        skipped=sizes.count(0) / len(sizes),
    )
    return point, shown


def best_times(codecs: Mapping[str, Codec], clip: Clip, line_kbps: int) -> dict[str, Times]:
    """Time the codecs in turn, so that a busy spell hits all alike, and keep each one's best."""
    rounds = [
        {name: _time(codec, clip, line_kbps) for name, codec in codecs.items()}
        for _ in range(TIMING_ROUNDS)
    ]
    return {
        name: Times(*map(min, zip(*(times[name] for times in rounds), strict=True)))
        for name in codecs
    }


def _time(codec: Codec, clip: Clip, line_kbps: int) -> tuple[float, float]:
    began = time.process_time()
    frames = codec.encode(clip, line_kbps * 1000)
    encoded = time.process_time()
    deque(codec.decode(frames), maxlen=0)
    return encoded - began, time.process_time() - encoded
