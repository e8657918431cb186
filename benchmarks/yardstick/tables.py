"""The yardstick's figures as Markdown."""

import math
from collections.abc import Callable, Iterator
from statistics import fmean, geometric_mean

from benchmarks.clips import TUNED, describe
from benchmarks.measure import Point
from benchmarks.metrics import bd_rate, ssim_db
from benchmarks.table import format_table
from benchmarks.yardstick.results import ANCHOR, NO_BACKGROUND, OURS, Results

QUALITIES: dict[str, Callable[[Point], float]] = {
    "PSNR": lambda point: point.psnr_db,
    "SSIM": lambda point: ssim_db(point.ssim),
    "VMAF": lambda point: point.vmaf,
    "faces": lambda point: point.faces_db,
}


def sections(results: Results) -> Iterator[str]:
    """Yield headings and tables, the most detailed first so that the summary stays on screen."""
    if results.noise:
        yield f"With synthetic noise of sigma {results.noise:g} added to every clip."
    yield f"With a buffer of {results.buffer_s * 1000:g} ms, or one frame's time if that is longer."
    yield from ("## Points", _points(results))
    yield from ("## The worst frame after the first second, at any rate, in dB", _worst(results))
    rivals = [codec for codec in results.curves if codec != ANCHOR]
    for quality in measured_qualities(results) if rivals else ():
        yield f"## BD-rate against {ANCHOR}, by {quality}"
        yield _by_clip(results, ANCHOR, rivals, quality)
    if {OURS, NO_BACKGROUND} <= results.curves.keys():
        yield "## BD-rate of the background memory, on against off, by PSNR"
        yield _by_clip(results, NO_BACKGROUND, [OURS], "PSNR")
    if results.threads:
        yield from ("## Two threads against one", _threads(results))
    yield f"## Summary: BD-rate and CPU time against {ANCHOR}"
    yield _summary(results)


def measured_qualities(results: Results) -> list[str]:
    points = [curve[0] for curve in results.curves[ANCHOR].values()]
    return [name for name, of in QUALITIES.items() if not all(map(math.isnan, map(of, points)))]


def _points(results: Results) -> str:
    qualities = measured_qualities(results)
    header = ["clip", "codec", "line", "kbit/s", *qualities, "worst", "longest wait", "skipped"]
    rows = [
        [
            clip,
            codec,
            point.line_kbps,
            f"{point.kbps:.0f}",
            *(f"{QUALITIES[name](point):.2f}" for name in qualities),
            f"{point.worst_db:.1f}",
            *_delays([point]),
        ]
        for clip in results.clips
        for codec, curves in results.curves.items()
        for point in curves[clip]
    ]
    return format_table(header, rows)


def _worst(results: Results) -> str:
    rows = [
        [codec, *(f"{min(point.worst_db for point in curve):.1f}" for curve in curves.values())]
        for codec, curves in results.curves.items()
    ]
    return format_table(["codec", *results.clips], rows)


def _by_clip(results: Results, anchor: str, codecs: list[str], quality: str) -> str:
    rates = {codec: _bd_rates(results, anchor, codec, quality) for codec in codecs}
    rows = [
        [codec, *map(_percent, [_mean(by_clip, quality), *by_clip.values()])]
        for codec, by_clip in rates.items()
    ]
    return format_table(["codec", "mean", *rates[codecs[0]]], rows)


def _threads(results: Results) -> str:
    rows = [
        [clip, f"{speedup.times_as_fast:.2f}", "yes" if speedup.same_bytes else "NO"]
        for clip, speedup in results.threads.items()
    ]
    return format_table(["clip", "times as fast", "same bytes"], rows)


def _summary(results: Results) -> str:
    qualities = measured_qualities(results)
    header = ["codec", *qualities, "encode time", "decode time", "longest wait", "most skipped"]
    rows = [
        [
            codec,
            *(_percent(_mean(_bd_rates(results, ANCHOR, codec, name), name)) for name in qualities),
            *(_time_ratio(results, codec, name) for name in ("encode_cpu_s", "decode_cpu_s")),
            *_delays([point for points in curves.values() for point in points]),
        ]
        for codec, curves in results.curves.items()
    ]
    return format_table(header, rows)


def _bd_rates(results: Results, anchor: str, codec: str, quality: str) -> dict[str, float]:
    def curve(name: str, clip: str) -> list[tuple[float, float]]:
        return [(point.kbps, QUALITIES[quality](point)) for point in results.curves[name][clip]]

    return {
        clip: bd_rate(curve(anchor, clip), curve(codec, clip))
        for clip in results.clips
        if not math.isnan(curve(anchor, clip)[0][1])
    }


def _mean(rates: dict[str, float], quality: str) -> float:
    """Over the seven, if the run has any of them. For faces, over every clip that has boxes."""
    seven = [rate for clip, rate in rates.items() if describe(clip).kind == TUNED]
    return fmean(seven if seven and quality != "faces" else rates.values())


def _time_ratio(results: Results, codec: str, name: str) -> str:
    ratios = [
        getattr(times, name) / getattr(results.times[ANCHOR][clip], name)
        for clip, times in results.times.get(codec, {}).items()
    ]
    return f"{geometric_mean(ratios):.2f}" if ratios else "not run"


def _delays(points: list[Point]) -> list[str]:
    return [
        f"{max(point.longest_wait_s for point in points) * 1000:.0f} ms",
        f"{max(point.skipped for point in points):.1%}",
    ]


def _percent(value: float) -> str:
    return "none" if math.isnan(value) else f"{value:+.1f}%"
