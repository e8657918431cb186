"""Quality, BD-rate and the wait on a line."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from statistics import fmean

import av
import av.filter
import numpy as np
from scipy.interpolate import PchipInterpolator

from backcloth.core.quality import MAX_PSNR_DB, psnr
from benchmarks.clips import Box
from benchmarks.ffmpeg import raw_video, run_ffmpeg
from codec_ext.picture import Picture, size_of

Curve = Sequence[tuple[float, float]]  # (rate, quality)


def mean_psnr(sources: Iterable[Picture], results: Iterable[Picture]) -> float:
    """Return the mean over frames of (6 Y + U + V) / 8 PSNR, in dB."""
    return fmean(psnr(*pair) for pair in zip(sources, results, strict=True))


def face_psnr(
    sources: Sequence[Picture], results: Sequence[Picture], faces: Mapping[int, Sequence[Box]]
) -> float:
    """Return the mean over the boxes of their luma PSNR, or NaN if there is none."""
    scores = []
    for number, boxes in faces.items():
        for x, y, width, height in boxes:
            box = np.s_[y : y + height, x : x + width]
            error = np.mean((sources[number][box].astype(float) - results[number][box]) ** 2)
            scores.append(min(10 * math.log10(255**2 / max(error, 1e-9)), MAX_PSNR_DB))
    return fmean(scores or [math.nan])


def mean_vmaf(sources: Sequence[Picture], results: Sequence[Picture]) -> float:
    """Return the mean over every seventh frame, by the model that gives nothing for sharpening."""
    compare = "libvmaf=model=version=vmaf_v0.6.1neg:log_fmt=xml:log_path=/dev/stdout"
    with raw_video(results[1::7]) as shown, raw_video(sources[1::7]) as truth:
        log = run_ffmpeg(*shown, *truth, "-lavfi", compare, "-f", "null", "-")
    return fmean(map(float, re.findall(rb' vmaf="([\d.]+)"', log)))


def mean_ssim(sources: Sequence[Picture], results: Iterable[Picture]) -> float:
    """Return the mean over frames of the luma SSIM, by FFmpeg's filter."""
    width, height = size_of(sources[0])
    graph = av.filter.Graph()
    compare = graph.add("ssim")
    inputs = [
        graph.add_buffer(width=width, height=height, format="yuv420p", time_base=Fraction(1))
        for _ in range(2)
    ]
    for pad, buffer in enumerate(inputs):
        buffer.link_to(compare, 0, pad)
    compare.link_to(graph.add("buffersink"))
    graph.configure()
    scores = []
    for number, pair in enumerate(zip(sources, results, strict=True)):
        for buffer, picture in zip(inputs, pair, strict=True):
            frame = av.VideoFrame.from_numpy_buffer(picture, format="yuv420p")
            frame.pts = number
            buffer.push(frame)
        scores.append(float(graph.vpull().metadata["lavfi.ssim.Y"]))
    return fmean(scores)


def ssim_db(ssim: float) -> float:
    """Put SSIM on a scale that is near linear in the logarithm of the rate."""
    return -10 * math.log10(max(1 - ssim, 1e-6))


def bd_rate(anchor: Curve, tested: Curve) -> float:
    """Return how many percent more bits `tested` takes for the same quality.

    This is the Bjontegaard delta with PCHIP curves. It is NaN if they share no quality.
    """
    curves = [_log_rate_by_quality(points) for points in (anchor, tested)]
    if curves[0] is None or curves[1] is None:
        return math.nan
    low, high = max(curves[0].x[0], curves[1].x[0]), min(curves[0].x[-1], curves[1].x[-1])
    if low >= high:
        return math.nan
    excess = curves[1].integrate(low, high) - curves[0].integrate(low, high)
    return 100 * math.expm1(excess / (high - low))


def _log_rate_by_quality(points: Curve) -> PchipInterpolator | None:
    rates = {
        quality: rate  # the cheapest of ties
        for rate, quality in sorted(points, reverse=True)
        if not math.isnan(quality)
    }
    if len(rates) < 2:
        return None
    qualities = sorted(rates)
    return PchipInterpolator(qualities, np.log([rates[quality] for quality in qualities]))


def longest_wait_s(frame_bytes: Iterable[int], fps: float, rate_bps: float) -> float:
    """Return the longest time from a frame's capture until its last bit leaves the line."""
    longest = waiting = 0.0
    for size in frame_bytes:
        waiting = max(waiting - 1 / fps, 0) + size * 8 / rate_bps
        longest = max(longest, waiting)
    return longest
