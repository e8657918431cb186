"""A two-way call with sound between two namespaces, both ends recording.

python -m benchmarks.live.long_call CLIP_FOLDER [--duration 10min] [--satellite]    (as root)

The line is 384k, and nftables drops 5% of the packets in each direction. With --satellite it
drops 2%, and one end injects 300 ms each way.
"""

import argparse
import json
import statistics
import tempfile
import time
from pathlib import Path

from backcloth.settings.units import parse_time
from benchmarks.clips import load_clip
from benchmarks.live.namespaces import Network, obstacle
from benchmarks.live.processes import PATIENCE_S, Process
from benchmarks.live.talking_clip import write_talking_clip
from benchmarks.live.verdicts import Recording, delivery_rows
from benchmarks.table import print_table


def hold_call(folder: Path, given: argparse.Namespace) -> tuple[list[str], list[list[float]]]:
    """Return what each end printed, and its memory at every second."""

    def flags(name: str) -> list[object]:
        return [
            *("--source", folder / "source.mkv", "--rate", "384k", "--code", "bench"),
            *("--duration", f"{given.duration}s", "--no-window"),
            *("--record", folder / f"{name}.mp4", "--stats", folder / f"{name}.json"),
        ]

    with Network() as network:
        near, far = network.pair()
        for host in (near, far):
            host.lose(2 if given.satellite else 5)
        dial = ["10.77.1.2", *(("--delay", "300ms") if given.satellite else ())]
        with (
            Process.module("backcloth", "call", *dial, *flags("caller"), host=near) as caller,
            Process.module("backcloth", "call", *flags("listener"), host=far) as listener,
        ):
            ends, samples_mb = (caller, listener), []
            caller.expect("Connected")
            stop_at = time.monotonic() + given.duration - 1
            while time.monotonic() < stop_at and caller.running and listener.running:
                samples_mb.append([sum(end.memory_mb()) for end in ends])
                time.sleep(1)
            for end in ends:
                if end.wait(PATIENCE_S):
                    raise SystemExit(end.output)
    return [end.output for end in ends], [list(each) for each in zip(*samples_mb, strict=True)]


def describe(
    folder: Path, far: str, near: str, output: str, memory_mb: list[float]
) -> dict[str, str]:
    """Describe what arrived at `near`."""
    sent, received = (json.loads((folder / f"{name}.json").read_text()) for name in (far, near))
    recording = Recording.play(folder / f"{near}.mp4")
    tenth = max(len(memory_mb) // 10, 1)
    parts = (
        memory_mb[tenth : 2 * tenth],
        memory_mb[len(memory_mb) // 2 :][:tenth],
        memory_mb[-tenth:],
    )
    return {
        **dict(delivery_rows(sent, received)),
        "connections": str(output.count("Connected to")),
        "memory early, midway, at the end": ", ".join(
            f"{statistics.mean(part):.0f} MB" for part in parts
        ),
        "recording": f"{recording.picture_s:.0f} s, {recording.audible_s:.0f} s with sound",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", type=Path, help="the folder of clips")
    parser.add_argument("--clip", default="multi_face", help="by default a 640x480 one")
    parser.add_argument("--duration", type=parse_time, default="10min")
    parser.add_argument("--satellite", action="store_true")
    given = parser.parse_args()
    if reason := obstacle():
        raise SystemExit(reason)
    with tempfile.TemporaryDirectory() as name:
        folder, clip = Path(name), load_clip(given.clips, given.clip)
        there_and_back = clip.pictures + clip.pictures[-2:0:-1]  # loops without a cut
        write_talking_clip(folder / "source.mkv", there_and_back, clip.fps)
        outputs, memories_mb = hold_call(folder, given)
        caller = describe(folder, "listener", "caller", outputs[0], memories_mb[0])
        listener = describe(folder, "caller", "listener", outputs[1], memories_mb[1])
    header = (f"{clip.width}x{clip.height}", "at the caller", "at the listener")
    print_table(header, [(figure, caller[figure], listener[figure]) for figure in caller])


if __name__ == "__main__":
    main()
