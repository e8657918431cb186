"""Measure Backcloth and its peers on the same clips at the same rates. See docs/benchmarks.md."""

import argparse
import json
import re
import sys
import zlib
from dataclasses import asdict
from pathlib import Path

from benchmarks.clips import CLIPS, FRAMES, Clip, cache_path, load_clip, with_noise
from benchmarks.codecs import BUFFER_S, PEERS, Backcloth, Codec
from benchmarks.measure import (
    RATE_FACTORS,
    TIMED_CLIPS,
    TIMED_RATE_FACTOR,
    Point,
    best_times,
    measure,
)
from benchmarks.threads import compare_threads
from benchmarks.yardstick import figures, tables
from benchmarks.yardstick.results import ANCHOR, FACES, HIGH, NO_BACKGROUND, OURS, Results

VARIANTS = {
    "normal": (OURS, Backcloth({})),
    "high": (HIGH, Backcloth({"effort": "high"})),
    "faces": (FACES, Backcloth({"options": {"favour_faces": True}})),
    "no-background": (NO_BACKGROUND, Backcloth({"background": False})),
}
PARTS = ("perceptual", "speed", "threads", "stills")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.yardstick", description=__doc__)
    add = parser.add_argument
    add("folder", type=Path, help="the folder of clips")
    add("--clips", nargs="+", default=CLIPS, help=f"{', '.join(CLIPS)}, or FILE:FPS:LOWEST_KBPS")
    add("--peers", nargs="*", default=PEERS, choices=PEERS, help=f"{ANCHOR} always runs")
    add("--ours", nargs="*", default=VARIANTS, choices=VARIANTS, help="Backcloth's settings")
    add("--buffer", type=float, default=BUFFER_S, metavar="SECONDS", help="default: %(default)s")
    add("--without", nargs="+", default=(), choices=PARTS, help="parts to leave out")
    add("--frames", type=int, default=FRAMES, help="at most this many of each clip")
    add("--noise", type=float, default=0, metavar="SIGMA", help="add synthetic sensor noise")
    add("--still-frames", nargs="+", type=int, metavar="N", help="default: early, middle and last")
    add("--afresh", action="store_true", help="run the peers again, so that they have stills")
    add("--out", type=Path, default=Path("build/yardstick"), help="default: %(default)s")
    return parser.parse_args()


def measure_curves(
    codecs: dict[str, Codec], clip: Clip, results: Results, args: argparse.Namespace
) -> None:
    """Add each codec's curve, and save stills at the lowest rate, where faults show most."""
    last = len(clip.pictures) - 1
    numbers = [min(number, last) for number in args.still_frames or (5, last // 2, last)]
    stills = {"source": [clip.pictures[number] for number in numbers]}
    perceptual = "perceptual" not in args.without
    content = clip.name, clip.fps, clip.lowest_kbps, last, zlib.crc32(clip.pictures[last].data)
    for name, codec in codecs.items():
        # A peer gives the same curve every time.
        stored = cache_path(".json", codec, content, clip.faces, args.buffer, perceptual)
        points = []
        if stored.exists() and not args.afresh:
            points = [Point(**point) for point in json.loads(stored.read_text())]
        for factor in () if points else RATE_FACTORS:
            print(f"{clip.name}: {name} at {factor * clip.lowest_kbps} kbit/s", file=sys.stderr)
            point, shown = measure(codec, clip, factor * clip.lowest_kbps, args.buffer, perceptual)
            points.append(point)
            stills.setdefault(name, [shown[number] for number in numbers])
        if name in PEERS:
            stored.write_text(json.dumps([asdict(point) for point in points]))
        results.curves.setdefault(name, {})[clip.name] = points
    if "stills" not in args.without:
        stem = re.sub(r"\W+", "_", clip.name)
        figures.save_stills(stills, numbers, args.out / f"stills-{stem}.png")


def measure_speed(codecs: dict[str, Codec], clip: Clip, results: Results) -> None:
    print(f"{clip.name}: timing", file=sys.stderr)
    line_kbps = TIMED_RATE_FACTOR * clip.lowest_kbps
    for name, times in best_times(codecs, clip, line_kbps).items():
        results.times.setdefault(name, {})[clip.name] = times


def main() -> None:
    args = parse_arguments()
    results = Results(args.frames, args.noise, args.buffer)
    compared: dict[str, Codec] = {name: PEERS[name] for name in (ANCHOR, *args.peers)}
    compared |= dict(VARIANTS[name] for name in args.ours)
    timed = {name: codec for name, codec in compared.items() if name != NO_BACKGROUND}
    timed_clips = [name for name in args.clips if name in TIMED_CLIPS] or args.clips

    args.out.mkdir(parents=True, exist_ok=True)
    for name in args.clips:
        clip = load_clip(args.folder, name, args.frames)
        if args.noise:
            clip = with_noise(clip, args.noise)
        measure_curves(compared, clip, results, args)
        if name in timed_clips and "speed" not in args.without:
            measure_speed(timed, clip, results)
            if "threads" not in args.without:
                results.threads[clip.name] = compare_threads(
                    clip, TIMED_RATE_FACTOR * clip.lowest_kbps
                )
        results.save(args.out / "results.json")

    text = "\n\n".join(tables.sections(results))
    (args.out / "tables.md").write_text(text + "\n")
    for quality in tables.measured_qualities(results):
        figures.plot_curves(results, quality, args.out / f"{quality.lower()}.png")
    print(f"{text}\n\nThe tables, plots and stills are in {args.out}.")


if __name__ == "__main__":
    main()
