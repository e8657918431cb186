"""Backcloth and its peers behind one interface: one thread, one key frame, no look-ahead."""

import io
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Protocol, cast

import av

import backcloth
from benchmarks.clips import SCREEN, Clip, describe
from benchmarks.ffmpeg import raw_video, run_ffmpeg
from codec_ext.picture import Picture, grey_picture

BUFFER_S = 0.2

os.environ.setdefault("SVT_LOG", "1")  # errors only


class Codec(Protocol):
    """A real-time encoder and a separate decoder."""

    def encode(self, clip: Clip, rate_bps: int, buffer_s: float) -> list[bytes]:
        """Return each frame's bytes; none for a skipped frame."""

    def decode(self, frames: Sequence[bytes]) -> Iterator[Picture | av.VideoFrame]:
        """Yield each coded frame's picture in the decoder's own form, so as to time no copy."""


@dataclass(frozen=True)
class Backcloth:
    """The public `Encoder` and `Decoder`."""

    settings: Mapping[str, Any]

    def encode(self, clip: Clip, rate_bps: int, buffer_s: float) -> list[bytes]:
        encoder = backcloth.Encoder(
            clip.width, clip.height, clip.fps, rate_bps, max_delay=buffer_s, **self.settings
        )
        return [encoder.encode(picture) for picture in clip.pictures]

    def decode(self, frames: Sequence[bytes]) -> Iterator[Picture]:
        return map(backcloth.Decoder().decode, filter(None, frames))


@dataclass(frozen=True)
class Peer:
    """A codec of the PyAV wheel. Its options may name the rate and the buffer in braces."""

    encoder: str
    decoder: str
    options: Mapping[str, str]

    def encode(self, clip: Clip, rate_bps: int, buffer_s: float) -> list[bytes]:
        context = cast(av.VideoCodecContext, av.CodecContext.create(self.encoder, "w"))
        context.width, context.height, context.pix_fmt = clip.width, clip.height, "yuv420p"
        context.framerate, context.time_base = Fraction(clip.fps), Fraction(1, clip.fps)
        context.bit_rate, context.gop_size, context.thread_count = rate_bps, 9999, 1
        context.options = self.filled_options(rate_bps, buffer_s)
        packets = []
        for number, picture in enumerate(clip.pictures):
            frame = av.VideoFrame.from_numpy_buffer(picture, format="yuv420p")
            frame.pts = number
            packets += context.encode(frame)
        frames = [b""] * len(clip.pictures)
        for packet in packets + context.encode(None):
            frames[packet.pts or 0] += bytes(packet)
        if self.encoder == "libx264":
            frames[0] = _X264_BANNER.sub(b"", frames[0], count=1)
        return frames

    def filled_options(self, rate_bps: int, buffer_s: float) -> dict[str, str]:
        bits, ms = round(rate_bps * buffer_s), round(1000 * buffer_s)
        values = {"bps": rate_bps, "kbps": rate_bps // 1000, "bits": bits, "kbits": bits // 1000}
        values |= {"ms": ms, "aim_ms": round(0.6 * ms)}
        return {name: value.format(**values) for name, value in self.options.items()}

    def decode(self, frames: Sequence[bytes]) -> Iterator[av.VideoFrame]:
        context = cast(av.VideoCodecContext, av.CodecContext.create(self.decoder, "r"))
        context.thread_count = 1
        for data in filter(None, frames):
            yield from context.decode(av.Packet(data))
        yield from context.decode(None)


class Libaom(Peer):
    """Chromium's AV1 encoder. PyAV lacks it, so it runs in another process."""

    def encode(self, clip: Clip, rate_bps: int, buffer_s: float) -> list[bytes]:
        options = {"c:v": self.encoder, "b:v": str(rate_bps), "g": "9999", "threads": "1"}
        options |= self.filled_options(rate_bps, buffer_s)
        if describe(clip.name).kind == SCREEN:
            options |= {"aq-mode": "0", "aom-params": "tune-content=screen"}
        flags = [word for name, value in options.items() for word in (f"-{name}", value)]
        with raw_video(clip.pictures, clip.fps) as source:
            coded = run_ffmpeg(*source, *flags, "-f", "ivf", "-")
        frames = [b""] * len(clip.pictures)
        with av.open(io.BytesIO(coded), "r") as container:
            for packet in container.demux():
                frames[packet.pts or 0] += bytes(packet)
        return frames


def shown_pictures(codec: Codec, clip: Clip, frames: Sequence[bytes]) -> list[Picture]:
    """Return what is on screen at each frame: a skipped one leaves the picture before."""
    decoded = codec.decode(frames)
    shown, picture = [], grey_picture(clip.width, clip.height)
    for data in frames:
        if data:
            result = next(decoded)
            is_frame = isinstance(result, av.VideoFrame)
            picture = cast(Picture, result.to_ndarray() if is_frame else result)
        shown.append(picture)
    return shown


# The SEI unit in which x264 names its settings, up to the next start code.
_X264_BANNER = re.compile(rb"\x00\x00\x01\x06.*?(?=\x00{2,3}\x01)", re.DOTALL)

_VBV = "vbv-maxrate={kbps}:vbv-bufsize={kbits}:scenecut=0"
_X265 = "pools=none:frame-threads=1:info=0:aq-mode=0:psy-rd=0:log-level=error"
_CBR = {"minrate": "{bps}", "maxrate": "{bps}", "bufsize": "{bits}", "lag-in-frames": "0"}
_VPX = {**_CBR, "deadline": "realtime"}
_SVT = "pred-struct=1:rc=2:rtc=1:lp=1:buf-sz={ms}:buf-initial-sz={aim_ms}:buf-optimal-sz={aim_ms}"
_AOM = {**_CBR, "usage": "realtime"}

PEERS = {
    "x264": Peer(
        "libx264", "h264", {"preset": "veryfast", "tune": "psnr,zerolatency", "x264-params": _VBV}
    ),
    "vp8": Peer("libvpx", "vp8", {**_VPX, "cpu-used": "-6", "static-thresh": "1"}),
    "vp9": Peer("libvpx-vp9", "vp9", {**_VPX, "cpu-used": "7", "aq-mode": "3"}),
    "x265": Peer(
        "libx265",
        "hevc",
        {"preset": "veryfast", "tune": "zerolatency", "x265-params": f"{_VBV}:{_X265}"},
    ),
    "libaom": Libaom("libaom-av1", "libdav1d", {**_AOM, "cpu-used": "7", "aq-mode": "3"}),
    "svt-av1-9": Peer("libsvtav1", "libdav1d", {"preset": "9", "svtav1-params": _SVT}),
    "svt-av1-7": Peer("libsvtav1", "libdav1d", {"preset": "7", "svtav1-params": _SVT}),
}
