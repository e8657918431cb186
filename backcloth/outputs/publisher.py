"""The child process that codes H.264 and sound, and sends them to a URL.

It answers each pickled request on its standard input with the cause of its failure, or None.
"""

import contextlib
import faulthandler
import os
import pickle
import sys
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

import av
from av.audio.stream import AudioStream
from av.container import OutputContainer
from av.video.reformatter import ColorPrimaries, ColorRange, ColorTrc
from av.video.stream import VideoStream

from backcloth.outputs.consumer import FPS, Tick
from codec_ext.geometry import Size
from protocol.sound.samples import FRAME_SAMPLES, SAMPLE_RATE

PATIENCE_S = 5.0
RTP_SOUND_PORT_STEP = 2  # each stream's RTCP takes the port after its own

_RTP_BYTES = "1200"  # what a media server can pass on to a browser unsplit
_FLV = "flv", {"flvflags": "no_duration_filesize"}
FORMATS = {
    "udp": ("mpegts", {"pkt_size": "1316", "pes_payload_size": "0"}),  # 7 packets; no sound held
    "rtp": ("rtp", {"pkt_size": _RTP_BYTES, "payload_type": "96"}),
    "rtsp": ("rtsp", {"rtsp_transport": "tcp"}),
    "rtmp": _FLV,
    "rtmps": _FLV,
}
_RTP_SOUND = {"pkt_size": _RTP_BYTES, "payload_type": "111"}
_AT_ONCE = {"flush_packets": "1", "max_interleave_delta": "1"}

# Every browser decodes this profile. A viewer can join at each second's key frame.
_X264_OPTIONS = {
    "preset": "superfast",
    "tune": "zerolatency",
    "profile": "baseline",
    "crf": "20",
    "x264-params": f"keyint={FPS}:scenecut=0:repeat-headers=1",
}
_MOST_BITS_PER_PIXEL = 0.15
_LEAST_CEILING_BPS = 500_000
_BT601_MATRIX = 6  # as ITU-T H.273 numbers it
_SOUND_BPS = 64_000


class Opening(NamedTuple):
    url: str
    size: Size
    sound: bool


class Publisher:
    def __init__(self, opening: Opening, cleanup: contextlib.ExitStack) -> None:
        url = urlsplit(opening.url)
        name, options = FORMATS[url.scheme]
        self._video_out = self._sound_out = _output(url.geturl(), name, options, cleanup)
        self._video = _add_video(self._video_out, opening.size)
        self._sound: AudioStream | None = None
        if opening.sound and name == "rtp":  # one stream to a port, in what WebRTC takes
            assert url.port
            place = f"{url.netloc.rpartition(':')[0]}:{url.port + RTP_SOUND_PORT_STEP}"
            self._sound_out = _output(
                url._replace(netloc=place).geturl(), name, _RTP_SOUND, cleanup
            )
            self._sound = self._sound_out.add_stream("libopus", SAMPLE_RATE)
        elif opening.sound:
            self._sound = self._sound_out.add_stream("aac", SAMPLE_RATE, {"aac_coder": "fast"})
        if self._sound:
            context = self._sound.codec_context
            context.layout, context.bit_rate = "mono", _SOUND_BPS
        self._video_out.start_encoding()
        self._sound_out.start_encoding()

    def write(self, tick: Tick) -> None:
        picture = av.VideoFrame.from_ndarray(tick.picture, "yuv420p")
        picture.pts, picture.time_base = tick.number, Fraction(1, FPS)
        self._video_out.mux(self._video.encode(picture))
        for number, samples in tick.sound:
            assert self._sound
            frame = av.AudioFrame.from_ndarray(samples[None], "s16", "mono")
            frame.sample_rate, frame.time_base = SAMPLE_RATE, Fraction(1, SAMPLE_RATE)
            frame.pts = number * FRAME_SAMPLES
            # The encoder's lead-in lies before the first picture, where FLV allows nothing.
            self._sound_out.mux(
                [each for each in self._sound.encode(frame) if (each.pts or 0) >= 0]
            )


def _output(
    url: str, name: str, options: dict[str, str], cleanup: contextlib.ExitStack
) -> OutputContainer:
    cleanup.enter_context(contextlib.suppress(av.FFmpegError))  # a lost connection has no end
    return cleanup.enter_context(av.open(url, "w", name, container_options=options | _AT_ONCE))


def _add_video(output: OutputContainer, size: Size) -> VideoStream:
    most_bps = max(round(size[0] * size[1] * FPS * _MOST_BITS_PER_PIXEL), _LEAST_CEILING_BPS)
    ceiling = {"maxrate": str(most_bps), "bufsize": str(most_bps // 2)}
    stream = output.add_stream("libx264", FPS, _X264_OPTIONS | ceiling)
    context = stream.codec_context
    context.width, context.height = size
    # Untagged, players would take a large picture for BT.709.
    context.colorspace, context.color_range = _BT601_MATRIX, ColorRange.MPEG
    context.color_primaries, context.color_trc = ColorPrimaries.BT709, ColorTrc.BT709
    return stream


def serve() -> None:
    with Path(os.devnull).open("w") as nowhere, contextlib.ExitStack() as connection:
        while True:
            try:
                request = pickle.load(sys.stdin.buffer)
            except (EOFError, pickle.UnpicklingError):  # the caller has ended, or was killed
                request = None
            # The one timer that needs no GIL.
            faulthandler.dump_traceback_later(PATIENCE_S, exit=True, file=nowhere)
            if request is None:
                return
            cause = None
            try:
                if not isinstance(request, Tick):
                    publisher = Publisher(request, connection)
                else:
                    publisher.write(request)
            except av.FFmpegError as error:
                cause = error.strerror
                connection.close()
            faulthandler.cancel_dump_traceback_later()
            with contextlib.suppress(OSError):
                os.write(1, pickle.dumps(cause))


if __name__ == "__main__":
    serve()
