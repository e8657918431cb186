"""Backcloth and a stock aiortc VP8 call, between two network namespaces that lose real packets.

python -m benchmarks.live.side_by_side CLIP_FOLDER    (as root)
"""

import argparse
import tempfile
from pathlib import Path

from backcloth.settings.units import parse_rate
from benchmarks.clips import load_clip
from benchmarks.live.namespaces import Network, obstacle
from benchmarks.live.processes import PATIENCE_S, Process
from benchmarks.live.trace import judge
from benchmarks.table import print_table

_HEADER = (
    "loss",
    "call",
    "kbit/s",
    "PSNR",
    "frames shown",
    "longest freeze",
    "time frozen",
    "latency p50 / p95",
)


def measure(system: str, loss_percent: int, given: argparse.Namespace) -> list[str]:
    with Network() as network, tempfile.TemporaryDirectory() as name:
        folder, (near, far) = Path(name), network.pair()
        job = folder, given.clips.resolve(), given.clip, given.rate, given.seconds
        module = "benchmarks.live.traced_end"
        with (
            Process.module(module, system, "receive", *job, host=far) as receiver,
            Process.module(module, system, "send", *job, host=near) as sender,
        ):
            sender.expect("Connected")  # both get their handshake for free
            sent_before = near.sent_bytes("cable1")
            near.lose(loss_percent)
            far.lose(loss_percent)
            for process in (sender, receiver):
                if process.wait(given.seconds + PATIENCE_S):
                    raise SystemExit(process.output)
        kbps = (near.sent_bytes("cable1") - sent_before) * 8 / given.seconds / 1000
        clip = load_clip(given.clips, given.clip)
        figures = judge(clip, folder / "send.npz", folder / "receive.npz")
    return [
        f"{loss_percent}%",
        system,
        f"{kbps:.0f}",
        f"{figures.psnr_db:.1f} dB",
        f"{figures.shown:.0%}",
        f"{figures.longest_freeze_s * 1000:.0f} ms",
        f"{figures.frozen:.0%}",
        f"{figures.latency_p50_s * 1000:.0f} / {figures.latency_p95_s * 1000:.0f} ms",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", type=Path, help="the folder of clips")
    parser.add_argument("--clip", default="pamphlet")
    parser.add_argument("--rate", type=parse_rate, default="384k")
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--loss", type=int, nargs="+", default=(0, 5, 20), metavar="PERCENT")
    given = parser.parse_args()
    if reason := obstacle():
        raise SystemExit(reason)
    rows = [
        measure(system, loss, given) for loss in given.loss for system in ("aiortc", "backcloth")
    ]
    print_table(_HEADER, rows)


if __name__ == "__main__":
    main()
