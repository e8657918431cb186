"""What a crowd costs: python -m benchmarks.crowd [--viewers 1 50 1] [--seconds 20], as root."""

import argparse
import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.crowd.stage import Stage, obstacle, stage
from benchmarks.live.processes import Process
from benchmarks.live.talking_clip import write_talking_clip
from sender.sources.scene.source import SceneSource

_SETTLING_S = 15  # the start of a call is not typical of its line or its CPU


def measure(on: Stage, count: int, seconds: int) -> str:
    def sample(viewers: Process) -> tuple[np.ndarray, np.ndarray]:
        counts = json.loads(viewers.expect(r"(?m)^\[.*\]$")[0])
        ours, theirs = on.receiver.cpu_s(), on.janus.cpu_s()
        totals = time.monotonic(), on.near.sent_bytes("cable1"), ours, theirs
        return np.array(totals), np.array([[each["video"], each["audio"]] for each in counts])

    with Process.module("benchmarks.crowd.viewers", count, host=on.far) as viewers:
        viewers.expect("ready")
        first, *_, last = [sample(viewers) for _ in range(seconds + 1)]
    took_s, line_bytes, ours_s, janus_s = last[0] - first[0]
    pictures, sound = (last[1] - first[1]).min(axis=0) / took_s
    return (
        f"| {count} | {line_bytes / 125 / took_s:.0f} | {ours_s / took_s:.1%} "
        f"| {janus_s / took_s:.1%} | {pictures:.1f} | {sound:.1f} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--viewers", type=int, nargs="+", default=[1, 50, 1])
    parser.add_argument("--seconds", type=int, default=20)
    given = parser.parse_args()
    if reason := obstacle():
        sys.exit(reason)
    print("| viewers | line, kbit/s | our CPU | Janus's CPU | worst: pictures/s | sound frames/s |")
    print("| --- " * 6 + "|")
    with tempfile.TemporaryDirectory() as folder:
        clip = Path(folder, "talk.mkv")
        scene = SceneSource((320, 240), 30, duration_s=4)
        write_talking_clip(clip, [frame.picture for frame in scene.frames()], 30)
        with stage("--source", clip, "--duration", "1h", "--rate", "128k") as on:
            time.sleep(_SETTLING_S)
            for count in given.viewers:
                print(measure(on, count, given.seconds), flush=True)


if __name__ == "__main__":
    main()
