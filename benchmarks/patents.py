"""The four patent coders side by side: quality, speed, variants and the patents' claims.

python -m benchmarks.patents CLIP_FOLDER [--only lines ceiling speed variants edges cancelling]
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import fmean

from benchmarks.clips import CLIPS, Clip, load_clip
from benchmarks.codecs import PEERS, Backcloth
from benchmarks.measure import best_times, measure
from benchmarks.metrics import bd_rate, mean_psnr
from benchmarks.patent_claims import EDGE_HEIGHTS, at_fixed_step, pyramid_errors, still_edge
from benchmarks.table import print_table
from codec_ext.coder import OptionValue
from codec_ext.pyramid.layers import FORMS

Load = Callable[[str], Clip]
Options = dict[str, OptionValue]

CODERS = {name: Backcloth({"coder": name}) for name in ("classic", "dpcm", "adrc", "pyramid")}
LINES_KBPS = (384, 1544, 6000, 20_000)
AMPLE_BITS_A_PIXEL = 8
VARIANT_STEPS = (18, 28, 38, 48)
VARIANTS: dict[str, list[Options]] = {
    "classic": [
        {"residual": "levels"},
        {"residual": "dpcm"},
        {"residual": "hadamard"},
        {"codes": "variable"},
        {"measure": "count"},
        {"background": False},
        {"backgrounds": 2},
        {"post_filter": False},
    ],
    "dpcm": [{"two_dimensional": False}, {"codes": "variable"}, {"edge_correction": True}],
    "adrc": [{"subsampling": False}, {"end_points": True}, {"frames": 8}],
    "pyramid": [{"form": "plain"}, {"form": "difference"}, {"cancelling": False}, {"layers": 5}],
}


def lines(load: Load) -> None:
    """PSNR in dB on each line, and in brackets the frames skipped."""
    rows = []
    for clip in map(load, ("pamphlet", "multi_face")):
        for name, codec in CODERS.items():
            points = [measure(codec, clip, kbps)[0] for kbps in LINES_KBPS]
            cells = [f"{point.psnr_db:.1f} ({point.skipped:.0%})" for point in points]
            rows.append([f"{clip.name} {clip.width}x{clip.height}", name, *cells])
    print_table(["clip", "coder", *(f"{kbps}k" for kbps in LINES_KBPS)], rows)


def ample_kbps(clip: Clip) -> int:
    return AMPLE_BITS_A_PIXEL * clip.width * clip.height * clip.fps // 1000


def ceiling(load: Load) -> None:
    """PSNR in dB given enough line (the aim is 34), and the Mbit/s that were used."""
    rows = []
    for clip in map(load, CLIPS):
        points = [measure(codec, clip, ample_kbps(clip))[0] for codec in CODERS.values()]
        rows.append([clip.name, *(f"{p.psnr_db:.1f} at {p.kbps / 1000:.1f}" for p in points)])
    print_table(["clip", *CODERS], rows)


def speed(load: Load) -> None:
    """Coding plus decoding 640x480 at 30 frames a second: part of a core, and ratio to x264."""
    clip = load("multi_face")
    rows = []
    for kbps in 1544, ample_kbps(clip):
        times = best_times({**CODERS, "x264": PEERS["x264"]}, clip, kbps)
        cpu_s = {name: each.encode_cpu_s + each.decode_cpu_s for name, each in times.items()}
        clip_s = len(clip.pictures) / clip.fps
        cells = [f"{cpu_s[n] / clip_s:.0%} ({cpu_s[n] / cpu_s['x264']:.2f})" for n in CODERS]
        rows.append([f"{kbps}k", *cells])
    print_table(["line", *CODERS], rows)


def variants(load: Load) -> None:
    """Bits for the same PSNR against the coder's defaults (BD-rate), with no buffer feedback."""
    clips = [load(name) for name in ("pamphlet", "salesman")]
    rows = []
    for coder, changes in VARIANTS.items():
        anchors = [_curve(coder, {}, clip) for clip in clips]
        for options in changes:
            curves = [_curve(coder, options, clip) for clip in clips]
            setting = ", ".join(f"{key} = {value}".lower() for key, value in options.items())
            rows.append([coder, setting, *(f"{x:+.1f}%" for x in map(bd_rate, anchors, curves))])
    print_table(["coder", "setting", *(clip.name for clip in clips)], rows)


def _curve(coder: str, options: Options, clip: Clip) -> list[tuple[float, float]]:
    pictures = clip.pictures if coder == "classic" else clip.pictures[:32]
    if coder == "adrc":  # so that the qp has an effect from the finest on
        options = {"max_error": 0, **options}
    curve = []
    for qp in VARIANT_STEPS:
        sizes, shown = zip(*at_fixed_step(coder, options, pictures, qp), strict=True)
        curve.append((fmean(sizes), mean_psnr(pictures, shown)))
    return curve


def edges(load: Load) -> None:
    """dpcm on still edges with synthetic noise: flicker in grey levels, and double contours."""
    rows = []
    for two_dimensional in False, True:
        plain, corrected = (
            [
                still_edge(height, {"two_dimensional": two_dimensional, "edge_correction": on})
                for height in EDGE_HEIGHTS
            ]
            for on in (False, True)
        )
        worst = max(range(len(plain)), key=lambda n: plain[n].flicker)
        for label, results in ("off", plain), ("on", corrected):
            flickers = [result.flicker for result in results]
            figures = [f"{x:.1f}" for x in (flickers[worst], max(flickers), fmean(flickers))]
            short = fmean(result.short_share for result in results)
            predictor = "two-dimensional" if two_dimensional else "previous sample"
            rows.append([predictor, label, *figures, f"{short:.1%}"])
    header = ["predictor", "correction", "worst plain edge", "worst edge", "mean", "falls short"]
    print_table(header, rows)


def cancelling(load: Load) -> None:
    """pyramid with a quantiser 8 levels wide: RMS luma error on foreman, in grey levels."""
    pictures = load("foreman").pictures[::10]
    rows = [
        [form, "on" if on else "off", *(f"{figure:.2f}" for figure in figures)]
        for form in FORMS
        for on in (False, True)
        for figures in [pyramid_errors(pictures, {"form": form, "cancelling": on}, qp=30)]
    ]
    print_table(["form", "cancelling", "restored samples", "sent samples", "bits a pixel"], rows)


def main() -> None:
    parts = {part.__name__: part for part in (lines, ceiling, speed, variants, edges, cancelling)}
    parser = argparse.ArgumentParser(description="Measure the four patent coders.")
    parser.add_argument("folder", type=Path, help="the folder of clips")
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--frames", type=int, help="use only so many frames of each clip")
    arguments = parser.parse_args()
    for name in arguments.only:
        print(f"{parts[name].__doc__}\n")
        parts[name](partial(load_clip, arguments.folder, frames=arguments.frames))


if __name__ == "__main__":
    main()
