"""What one codec does with one clip at one rate."""

import math
import os
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import fmean
from time import process_time

from backcloth.core.quality import psnr
from benchmarks.clips import Clip
from benchmarks.codecs import BUFFER_S, Codec, shown_pictures
from benchmarks.metrics import face_psnr, longest_wait_s, mean_ssim, mean_vmaf
from codec_ext.picture import Picture

RATE_FACTORS = (1, 2, 4, 8)  # of a clip's lowest rate
TIMED_CLIPS = ("fourpeople", "multi_face", "pamphlet")
TIMED_RATE_FACTOR = 4
TIMING_ROUNDS = 3
_TURN_FRAMES = 15


@dataclass(frozen=True, slots=True)
class Point:
    """A point of a rate-quality curve."""

    line_kbps: int
    kbps: float  # really produced
    psnr_db: float
    worst_db: float  # of any frame after the first second
    faces_db: float  # NaN where it was not measured, as are the next two
    ssim: float
    vmaf: float
    longest_wait_s: float
    skipped: float  # part of the frames


@dataclass(frozen=True, slots=True)
class Times:
    """Seconds for a whole clip."""

    encode_cpu_s: float
    decode_cpu_s: float


def measure(
    codec: Codec, clip: Clip, line_kbps: int, buffer_s: float = BUFFER_S, perceptual: bool = False
) -> tuple[Point, list[Picture]]:
    """Code and decode a clip. Return the figures, and what was on screen at each frame.

    SSIM and VMAF take longer than the coding, so they are measured only if `perceptual`.
    """
    frames = codec.encode(clip, line_kbps * 1000, max(buffer_s, 1 / clip.fps))
    shown = shown_pictures(codec, clip, frames)
    sizes = [len(data) for data in frames]
    decibels = list(map(psnr, clip.pictures, shown))
    point = Point(
        line_kbps,
        kbps=sum(sizes) * 8 * clip.fps / len(sizes) / 1000,
        psnr_db=fmean(decibels),
        worst_db=min(decibels[clip.fps :] or decibels),
        faces_db=face_psnr(clip.pictures, shown, clip.faces),
        ssim=mean_ssim(clip.pictures, shown) if perceptual else math.nan,
        vmaf=mean_vmaf(clip.pictures, shown) if perceptual else math.nan,
        longest_wait_s=longest_wait_s(sizes, clip.fps, line_kbps * 1000),
        skipped=sizes.count(0) / len(sizes),
    )
    return point, shown


def turns(clip: Clip) -> list[range]:
    """Cut a clip into short turns. A shared machine's changing speed then hits all who race."""
    count = len(clip.pictures)
    return [range(count)[start : start + _TURN_FRAMES] for start in range(0, count, _TURN_FRAMES)]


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
    began = _cpu_s()
    frames = codec.encode(clip, line_kbps * 1000, BUFFER_S)
    encoded = _cpu_s()
    deque(codec.decode(frames), maxlen=0)
    return encoded - began, _cpu_s() - encoded


def _cpu_s() -> float:
    """Count the child process too, in which libaom runs."""
    return process_time() + os.times().children_user
