"""Only the yardstick's time ratios: python -m benchmarks.speed CLIP_FOLDER [--frames N]"""

import argparse
from pathlib import Path
from statistics import geometric_mean

from benchmarks.clips import load_clip
from benchmarks.codecs import PEERS, Backcloth
from benchmarks.measure import TIMED_CLIPS, TIMED_RATE_FACTOR, best_times
from benchmarks.table import print_table

EFFORTS = ("normal", "high")


def main() -> None:
    parser = argparse.ArgumentParser(description="Time the default coder against x264.")
    parser.add_argument("folder", type=Path, help="the folder of clips")
    parser.add_argument("--frames", type=int, help="at most this many of each clip")
    parser.add_argument("--efforts", nargs="+", default=EFFORTS, choices=EFFORTS)
    args = parser.parse_args()
    codecs = {"x264": PEERS["x264"]} | {name: Backcloth({"effort": name}) for name in args.efforts}
    clips = (load_clip(args.folder, name, args.frames) for name in TIMED_CLIPS)
    runs = [best_times(codecs, clip, TIMED_RATE_FACTOR * clip.lowest_kbps) for clip in clips]
    rows = []
    for effort in args.efforts:
        for end, time in ("encode", "encode_cpu_s"), ("decode", "decode_cpu_s"):
            ratios = [getattr(run[effort], time) / getattr(run["x264"], time) for run in runs]
            rows.append([effort, end, *(f"{r:.2f}" for r in (geometric_mean(ratios), *ratios))])
    print_table(["effort", "time over x264's", "mean", *TIMED_CLIPS], rows)


if __name__ == "__main__":
    main()
