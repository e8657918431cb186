"""Backcloth beside a stock Chromium call, on each link in turn.

python -m benchmarks.live.versus_chromium CLIP_FOLDER TRACE_FOLDER [--links ...] [FLAGS OF SEND]

It needs root, Xvfb, Chromium and two idle cores. All links take about 25 minutes.
"""

import argparse
import json
import re
import shutil
import signal
import sys
from dataclasses import asdict, replace
from pathlib import Path

from benchmarks.live.namespaces import Network, obstacle
from benchmarks.live.processes import PATIENCE_S, Process
from benchmarks.live.versus_chromium.links import LINKS, Link
from benchmarks.table import print_table
from codec_ext.hybrid import OPTIONS

_CONTENDERS = ("Chromium", "Backcloth")
_COLUMNS = (
    *("delay p50 / p95", "floor", "PSNR", "fps", "frozen"),
    *("first picture", "kbit/s", "overflow"),
)
_LONGEST_S = 180


def play(contender: str, link: Link, clip: Path, traces: Path, flags: list[str]) -> list[str]:
    arguments = contender, json.dumps(asdict(link)), clip, traces, *flags
    with (
        Network() as network,
        Process.module(f"{__package__}.match", *arguments, host=network.host()) as match,
    ):
        try:
            match.wait(link.seconds + 3 * PATIENCE_S)
        finally:
            if match.running:  # a kill would leave its own processes behind
                match.signal(signal.SIGINT)
                match.wait()
    if not (printed := re.search(r"(?m)^figures (.*)", match.output)):
        raise SystemExit(match.output)
    figures = json.loads(printed[1])
    return [figures.get(column, "-") for column in _COLUMNS]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter, allow_abbrev=False
    )
    parser.add_argument("clips", type=Path, help="the folder of clips")
    parser.add_argument("traces", type=Path, help="the folder of Mahimahi's cellular traces")
    parser.add_argument("--clip", default="multi_face.avi", help="a file in the folder of clips")
    names = "\n".join(LINKS).replace("%", "%%")
    parser.add_argument(
        "--links", nargs="+", choices=LINKS, default=LINKS, metavar="LINK", help=names
    )
    parser.add_argument("--only", choices=_CONTENDERS)
    parser.add_argument("--seconds", type=float, help="to judge, after the warm-up")
    parser.add_argument("--start", type=float, dest="start_s", help="seconds into a trace")
    parser.add_argument("--codec", choices=("AV1", "VP9", "VP8"), help="Chromium's")
    given, flags = parser.parse_known_args()
    changes = {key: getattr(given, key) for key in ("seconds", "start_s", "codec")}
    changes = {key: value for key, value in changes.items() if value is not None}
    links = {name: replace(LINKS[name], **changes) for name in given.links}
    clip, traces = given.clips.resolve() / given.clip, given.traces.resolve()

    if given.seconds is not None and not 1 <= given.seconds <= _LONGEST_S:
        parser.error(f"--seconds is from 1 to {_LONGEST_S}")
    for path in (clip, *(traces / link.trace for link in links.values() if link.trace)):
        if not path.is_file():
            parser.error(f"there is no {path}")
    for program in ("Xvfb", "chromium"):
        if not shutil.which(program):
            raise SystemExit(f"{program} is not installed")
    if reason := obstacle():
        raise SystemExit(reason)
    if "favour_faces" in OPTIONS:
        flags = ["--set", "favour_faces=false", *flags]  # PSNR counts all of the picture alike

    rows = []
    for name, link in links.items():
        for contender in [given.only] if given.only else _CONTENDERS:
            label = f"Chromium {link.codec}" if contender == "Chromium" else contender
            rows.append([name, label, *play(contender, link, clip, traces, flags)])
            print(*rows[-1], sep=" | ", file=sys.stderr)
    print_table(("link", "call", *_COLUMNS), rows)


if __name__ == "__main__":
    main()
