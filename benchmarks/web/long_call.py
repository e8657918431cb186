"""A guest in Chromium talks with a far end across a thin and lossy line.

python -m benchmarks.web.long_call CLIP_FOLDER [--duration 10min] [--rate 128k]    (as root)

One namespace runs `backcloth call --web --source web` and Chromium, whose camera is the clip and
whose microphone is synthetic speech. The other runs `backcloth call` on the same clip and speech,
and records. nftables drops 5% of the packets between them, in each direction.
"""

import argparse
import json
import statistics
import tempfile
import time
import wave
from dataclasses import dataclass, field
from pathlib import Path

import av
import numpy as np

from backcloth.settings.units import parse_time
from benchmarks.clips import Clip, load_clip
from benchmarks.live.namespaces import Network
from benchmarks.live.processes import Process
from benchmarks.live.verdicts import Recording, delivery_rows
from benchmarks.sound.speech import SENTENCES, speak
from benchmarks.table import print_table
from benchmarks.web.browser import chromium, fake_devices, link_of, obstacle, visit, write_y4m
from benchmarks.web.load import Load
from protocol.sound.samples import SAMPLE_RATE

_LOSS_PERCENT = 5


@dataclass
class Seen:
    """What was watched from outside while the call ran."""

    memory_mb: dict[str, list[float]] = field(default_factory=dict)  # at every second
    cores: dict[str, float] = field(default_factory=dict)  # in use by each end
    load: str = ""
    outputs: dict[str, str] = field(default_factory=dict)
    pictures: int = 0  # that Chromium displayed
    audible_s: float = 0.0
    webrtc: bool = False


def write_sources(folder: Path, clip: Clip) -> None:
    """Write the fake devices' files, and one file with both for the far end."""
    pictures = clip.pictures + clip.pictures[-2:0:-1]  # loops without a cut
    speech = np.concatenate([speak(sentence) for sentence in SENTENCES])
    speech = np.resize(speech, len(pictures) * SAMPLE_RATE // clip.fps)
    write_y4m(folder / "camera.y4m", pictures, clip.fps)
    with wave.open(str(folder / "microphone.wav"), "wb") as file:
        file.setparams((1, 2, SAMPLE_RATE, 0, "NONE", ""))
        file.writeframes(speech.tobytes())
    with av.open(folder / "far.mkv", "w") as container:
        video = container.add_stream("libx264", clip.fps, {"preset": "ultrafast", "crf": "12"})
        audio = container.add_stream("pcm_s16le", SAMPLE_RATE, layout="mono")
        video.width, video.height = clip.width, clip.height
        # Backwards, or the browser would cancel the guest's speech as an echo.
        for picture, block in zip(
            pictures, np.array_split(speech[::-1], len(pictures)), strict=True
        ):
            sound = av.AudioFrame.from_ndarray(block[None].copy(), "s16", "mono")
            sound.sample_rate = SAMPLE_RATE
            frame = av.VideoFrame.from_ndarray(picture, "yuv420p")
            container.mux(video.encode(frame) + audio.encode(sound))
        container.mux(video.encode() + audio.encode())


def hold_call(folder: Path, given: argparse.Namespace) -> Seen:
    def flags(name: str) -> list[object]:
        return [
            *("--rate", given.rate, "--code", "k7mq-x4tz-k7mq", "--no-window"),
            *("--duration", f"{given.duration}s", "--stats", folder / f"{name}.json"),
        ]

    seen = Seen()
    guest_flags = ["--web", "--source", "web", *flags("guest")]
    far_flags = ["--source", folder / "far.mkv", "--record", folder / "far.mp4", *flags("far")]
    with Network() as network:
        here, there = network.pair()
        for host in (here, there):
            host.filter("input", f"iifname cable1 numgen random mod 100 < {_LOSS_PERCENT} drop")
        with (
            chromium(here, *fake_devices(folder / "camera.y4m", folder / "microphone.wav")) as web,
            Process.module("backcloth", "call", *guest_flags, host=here) as guest,
        ):
            page = visit(web, link_of(guest), viewport={"width": 800, "height": 600})
            page.get_by_text("Waiting for the other end").wait_for()
            with Process.module("backcloth", "call", "10.77.1.1", *far_flags, host=there) as far:
                far.expect("Connected")
                ends = {"guest": guest, "far": far}
                started_at, load = time.monotonic(), Load()
                cpu_s = {name: end.cpu_s() for name, end in ends.items()}
                stop_at = started_at + given.duration - 2
                while time.monotonic() < stop_at and guest.running and far.running:
                    for name, end in ends.items():
                        seen.memory_mb.setdefault(name, []).append(sum(end.memory_mb()))
                    seen.webrtc = page.evaluate("probe.usesWebRtc()")
                    page.wait_for_timeout(1000)
                seen.load = load.describe()
                for name, end in ends.items():
                    seen.cores[name] = (end.cpu_s() - cpu_s[name]) / (time.monotonic() - started_at)
                for name, end in ends.items():
                    if end.wait():
                        raise SystemExit(end.output)
                    seen.outputs[name] = end.output
            seen.pictures, seen.audible_s = page.evaluate("[probe.pictures, probe.audible_s]")
    return seen


def describe(folder: Path, seen: Seen, sender: str, receiver: str) -> dict[str, str]:
    sent, got = (json.loads((folder / f"{name}.json").read_text()) for name in (sender, receiver))
    memory_mb = seen.memory_mb[receiver]
    tenth = max(len(memory_mb) // 10, 1)
    parts = memory_mb[tenth : 2 * tenth], memory_mb[5 * tenth : 6 * tenth], memory_mb[-tenth:]
    if receiver == "far":
        played, where = Recording.play(folder / "far.mp4"), "in the recording"
    else:
        played, where = seen, "by WebRTC" if seen.webrtc else "through the tunnel"
    return {
        **dict(delivery_rows(sent, got)),
        "pictures": f"{played.pictures} {where}",
        "audible speech": f"{played.audible_s:.0f} s",
        "connections": str(seen.outputs[receiver].count("Connected to")),
        "processor time": f"{seen.cores[receiver]:.0%} of a core",
        "memory early, midway, at the end": ", ".join(
            f"{statistics.mean(part):.0f} MB" for part in parts
        ),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", type=Path, help="the folder of clips")
    parser.add_argument("--clip", default="akiyo", help="by default a 352x288 one")
    parser.add_argument("--duration", type=parse_time, default="10min")
    parser.add_argument("--rate", default="128k")
    given = parser.parse_args()
    if reason := obstacle():
        raise SystemExit(reason)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_sources(folder, load_clip(given.clips, given.clip))
        seen = hold_call(folder, given)
        guest, far = describe(folder, seen, "far", "guest"), describe(folder, seen, "guest", "far")
    header = (f"{given.duration:.0f} s at {given.rate}", "at the guest", "at the far end")
    print_table(header, [(figure, guest[figure], far[figure]) for figure in guest])
    print("Cores idle / stolen by the host:", seen.load)


if __name__ == "__main__":
    main()
