"""What the browser's leg adds to a call on loopback: delay and lost PSNR, in both directions.

python -m benchmarks.web.leg CLIP_FOLDER [--clip multi_face] [--rate 384k] [--seconds 10]  (as root)

Each picture carries its number in a strip along the top. Down, the thin line's decoded pictures are
handed to the page, and timed until Chromium displays them. Up, the clip is Chromium's camera, timed
from its capture until the call has it; the cost is what the thin line then loses beyond its own.
"""

import argparse
import base64
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from backcloth import Decoder, Encoder
from backcloth.core.quality import psnr
from backcloth.settings.model import Settings
from backcloth.settings.units import parse_rate
from backcloth.web.page import Page
from backcloth.web.source import GuestSource
from backcloth.window.view import Pane
from benchmarks.clips import Clip, load_clip
from benchmarks.live.namespaces import Host, Network
from benchmarks.table import print_table
from benchmarks.web.browser import chromium, fake_devices, obstacle, visit, write_y4m
from benchmarks.web.load import Load
from codec_ext.picture import Picture
from protocol.sound.samples import FRAME_S, FRAME_SAMPLES, silence
from protocol.transport.address import Address

_BITS, _CELL = 10, 16
_WARM_UP_S = 3
_TONE = (8000 * np.sin(np.arange(FRAME_SAMPLES) * np.pi / 24)).astype(np.int16)

# Notes [number, time] of the pictures displayed or captured, and keeps some of the displayed ones.
_WATCH = """([bits, cell, up]) => {
    Object.assign(probe, {seen: [], kept: [], beeps: []});
    const note = async (frame, at) => {
        const data = new Uint8Array(frame.allocationSize());
        await frame.copyTo(data);
        let number = 0;
        for (let bit = 0; bit < bits; bit++)
            number |= (data[frame.visibleRect.width * cell / 2 + (bit + 0.5) * cell] > 128) << bit;
        if (probe.seen.push([number, (performance.timeOrigin + at) / 1000]) % 10 == 0 && !up)
            probe.kept.push([number, data]);
        frame.close();
    };
    if (up) {
        const [track] = document.getElementById("near").srcObject.getTracks();
        const write = (frame) => void note(frame, performance.now());
        new MediaStreamTrackProcessor({track}).readable.pipeTo(new WritableStream({write}));
    } else {
        probe.onPicture = (video, times) => note(new VideoFrame(video), times.expectedDisplayTime);
        probe.onSound = (level) => level > 0.05 && probe.beeps.push(Date.now() / 1000);
    }
}"""


def numbered(picture: Picture, number: int) -> Picture:
    picture = picture.copy()
    bits = np.array([number >> bit & 1 for bit in range(_BITS)])
    picture[:_CELL, : _BITS * _CELL] = np.repeat(40 + 175 * bits, _CELL)
    return picture


def number_of(picture: Picture) -> int:
    return sum(int(picture[_CELL // 2, bit * _CELL + 8] > 128) << bit for bit in range(_BITS))


def across_line(pictures: Sequence[Picture], clip: Clip, rate_bps: int) -> list[Picture]:
    encoder, decoder = Encoder(clip.width, clip.height, fps=clip.fps, rate=rate_bps), Decoder()
    return [decoder.decode(encoder.encode(picture)).copy() for picture in pictures]


def delays_ms(
    starts: Sequence[Sequence[float]], ends: Sequence[Sequence[float]]
) -> Iterator[float]:
    """Match each [number, time] of `ends` with the nearest of `starts` that has its number."""
    for number, end in ends:
        gaps = [end - start for other, start in starts if other == number]
        if gaps and abs(gap := min(gaps, key=abs)) < 2:
            yield 1000 * gap


class Call:
    """Stands in for the call: it gives the page pictures and beeps, and notes the guest's."""

    def __init__(self, clip: Clip, pictures: Sequence[Picture], takes_guest: bool) -> None:
        size = clip.width, clip.height
        settings = Settings("call", web=Address("127.0.0.1", 0), size=size, fps=clip.fps)
        self.shown: list[tuple[int, float]] = []
        self.beeps: list[float] = []
        self.arrived: list[tuple[Picture, float]] = []
        guest = GuestSource(settings)
        guest.put = lambda picture: picture is None or self.arrived.append((picture, time.time()))
        self.page = Page(settings, True, guest if takes_guest else None)
        self._state = {
            **{"command": "call", "receives": True, "sound": True, "phase": "live", "notice": ""},
            "camera": {"width": clip.width, "height": clip.height, "fps": clip.fps},
            **{"controls": {}, "line": None},
        }
        self._stopped = threading.Event()
        self._pictures = pictures
        self._repeat(self._play, FRAME_S)
        if pictures:
            self._repeat(self._show, 1 / clip.fps)

    def close(self) -> None:
        self._stopped.set()
        self.page.close()

    def _repeat(self, step, interval_s: float) -> None:
        def run() -> None:
            started_at, count = time.monotonic(), 0
            while not self._stopped.wait(started_at + count * interval_s - time.monotonic()):
                step(count)
                count += 1

        threading.Thread(target=run).start()

    def _show(self, count: int) -> None:
        self.shown.append((count % len(self._pictures), time.time()))
        self.page.show(Pane.RECEIVED, self._pictures[count % len(self._pictures)])

    def _play(self, count: int) -> None:
        if count % 50 == 0:
            self.beeps.append(time.time())
        self.page.play(_TONE if count % 50 < 5 else silence(), time.monotonic())
        self.page.update(self._state)


def watch(call: Call, host: Host, camera: Path | None, seconds: float, way: str) -> dict:
    script = "delete window.RTCPeerConnection" if way == "tunnel" else ""
    flags = ["--autoplay-policy=no-user-gesture-required", *fake_devices(camera)]
    try:
        with chromium(host, *flags) as browser:
            page = visit(browser, call.page.link, script, viewport={"width": 640, "height": 560})
            page.wait_for_function("() => probe.audible_s > 0")
            page.wait_for_timeout(_WARM_UP_S * 1000)
            page.evaluate(_WATCH, [_BITS, _CELL, bool(camera)])
            call.arrived.clear()
            load = Load()
            page.wait_for_timeout(seconds * 1000)
            noted = {"load": load.describe()}
            assert page.evaluate("probe.usesWebRtc()") == (way == "WebRTC")
            return noted | page.evaluate("""({seen: probe.seen, beeps: probe.beeps,
                kept: probe.kept.map(([number, data]) => [number, data.toBase64()])})""")
    finally:
        call.close()


def spread(delays: Sequence[float]) -> str:
    return "{:.0f} / {:.0f} ms".format(*np.percentile(delays, (50, 95)))


def measure(host: Host, given: argparse.Namespace) -> None:
    clip = load_clip(given.clips, given.clip, given.frames)
    # There and back, so that the loop has no cut.
    source = [numbered(p, n) for n, p in enumerate(clip.pictures + clip.pictures[-2:0:-1])]
    decoded = [numbered(p, n) for n, p in enumerate(across_line(source, clip, given.rate))]
    rows = []

    def add_row(name: str, delays: list[float], sound: str, *pictures: Sequence[Picture]) -> None:
        before, after = (np.mean(list(map(psnr, pictures[0], each))) for each in pictures[1:])
        fps = f"{len(delays) / given.seconds:.1f}"
        quality = f"{before:.2f}", f"{before - after:.2f} dB"
        rows.append((name, fps, spread(delays), sound, *quality, noted["load"]))

    for way in given.ways:
        call = Call(clip, decoded, takes_guest=False)
        noted = watch(call, host, None, given.seconds, way)
        heard = [
            min((at - sent for at in noted["beeps"] if at > sent), default=1) for sent in call.beeps
        ]
        numbers, data = zip(*noted["kept"], strict=True)
        add_row(
            f"down, {way}",
            list(delays_ms(call.shown, noted["seen"])),
            spread([1000 * delay_s for delay_s in heard if delay_s < 0.5]),
            [source[number] for number in numbers],
            [decoded[number] for number in numbers],
            [np.frombuffer(base64.b64decode(d), np.uint8).reshape(source[0].shape) for d in data],
        )
        with tempfile.TemporaryDirectory() as folder:
            write_y4m(camera := Path(folder, "camera.y4m"), source, clip.fps)
            call = Call(clip, (), takes_guest=True)
            noted = watch(call, host, camera, given.seconds, way)
        arrived = [picture for picture, _ in call.arrived]
        originals = [source[number_of(picture) % len(source)] for picture in arrived]
        add_row(
            f"up, {way}",
            list(delays_ms(noted["seen"], [(number_of(p), at) for p, at in call.arrived])),
            "",
            originals,
            across_line(originals, clip, given.rate),
            across_line(arrived, clip, given.rate),
        )
    title = f"{clip.width}x{clip.height}, {given.rate // 1000}k"
    figures = "fps", "picture p50 / p95", "sound", "line's PSNR", "cost", "cores idle / stolen"
    print_table((title, *figures), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", type=Path, help="the folder of clips")
    parser.add_argument("--clip", default="multi_face", help="by default a 640x480 one")
    parser.add_argument("--frames", type=int, default=150)
    parser.add_argument("--rate", type=parse_rate, default="384k", help="of the thin line")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument(
        "--ways", nargs="+", choices=("WebRTC", "tunnel"), default=["WebRTC", "tunnel"]
    )
    parser.add_argument("--inside", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.inside:
        return measure(Host(given.inside), given)
    if reason := obstacle():
        raise SystemExit(reason)
    with Network() as network:
        host, _ = network.pair()  # without a network, Chromium has no WebRTC
        again = [sys.executable, "-m", "benchmarks.web.leg", *sys.argv[1:], "--inside", host.name]
        raise SystemExit(subprocess.call([*host.prefix, *again]))


if __name__ == "__main__":
    main()
