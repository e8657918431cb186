"""Opening a file, pipe or URL with FFmpeg, and saying in plain words why that failed."""

from __future__ import annotations  # Packet is generic only in its stub

import os
from collections.abc import Iterator, Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
from av.audio.stream import AudioStream
from av.container import InputContainer
from av.format import Flags
from av.packet import Packet
from av.stream import Disposition
from av.video.frame import VideoFrame
from av.video.stream import VideoStream

from sender.errors import SourceError
from sender.sources.location import (
    display_name,
    is_on_disk,
    is_playlist,
    is_standard_input,
    is_url,
    scheme_of,
)

CAMERA_SCHEMES = ("rtsp", "rtsps", "rtp", "udp", "srt", "rtmp", "rtmps")  # never paced by a reader

_CAMERA_TIMEOUT_S, _OTHER_TIMEOUT_S, _HLS_TIMEOUT_S = 5.0, 10.0, 30.0
_HTTP_OPTIONS = {"reconnect": "1"}  # a server may drop a file's idle connection
_OPTIONS_BY_SCHEME = {
    # TCP passes firewalls and loses nothing. UDP is for a camera that refuses it.
    "rtsp": {"rtsp_flags": "prefer_tcp"},
    "udp": {"overrun_nonfatal": "1"},
    "http": _HTTP_OPTIONS,
    "https": _HTTP_OPTIONS,
}
# Before version 19, PyAV by default refuses a file whose title is not in UTF-8.
_ANY_METADATA: dict[str, Any] = {"metadata_errors": "replace"} if av.__version__ < "19" else {}
_REFUSALS = (
    av.HTTPBadRequestError,
    av.HTTPForbiddenError,
    av.HTTPNotFoundError,
    av.HTTPUnauthorizedError,
    av.ProtocolNotFoundError,
)
_ONE_THREAD_PIXELS = 1280 * 720  # up to here, threads cost more CPU than they are worth
_TEXT_FORMATS = ("tty", "bin", "xbin", "adf", "idf")  # FFmpeg plays text files as terminal art


class Unreachable(SourceError):
    """A URL does not answer now, and may later."""


class Container:
    """An open input, with its main video stream and, if `sound` is wanted, its main sound."""

    def __init__(self, location: str, sound: bool, options: Mapping[str, str] = {}) -> None:
        self.input = _open(location, options)
        try:
            self.video = _main_video(self.input, display_name(location))
        except SourceError:
            self.input.close()
            raise
        audio = self.input.streams.best("audio") if sound else None
        self.audio = audio if isinstance(audio, AudioStream) and audio.codec_context else None
        self.format = self.input.format.name.partition(",")[0]
        flags = Flags(self.input.format.flags)
        self.splicing = Flags.ts_discont in flags
        self.length_s = self.input.duration / av.time_base if self.input.duration else None
        rates = self.video.guessed_rate, self.video.average_rate
        self.declared_rates = [float(rate) for rate in rates if rate]

        context = self.video.codec_context
        context.thread_type = "AUTO"
        context.thread_count = 1 if context.width * context.height <= _ONE_THREAD_PIXELS else 2
        self.is_images = self.format.endswith("_pipe") or self.format in ("image2", "mjpeg")
        # FFmpeg makes up 25 frames a second for these.
        self.is_untimed = (self.is_images or Flags.no_timestamps in flags) and not context.framerate
        self._first_coded_aspect = context.sample_aspect_ratio

    def packets(self) -> Iterator[Packet[Any]]:
        # An empty packet would drain the decoder for good.
        return (packet for packet in self.input.demux() if packet.size)

    def stamp_s(self, frame: VideoFrame) -> float | None:
        stamp, tick_s = frame.best_effort_timestamp, self.video.time_base
        return None if stamp is None or not tick_s else float(stamp * tick_s)

    def pixel_aspect(self) -> Fraction:
        """Return the container's value, unless the coded stream has changed its own."""
        coded = self.video.codec_context.sample_aspect_ratio
        aspect = coded if coded != self._first_coded_aspect else self.video.sample_aspect_ratio
        return Fraction(aspect.numerator, aspect.denominator) if aspect else Fraction(1)

    def close(self) -> None:
        self.input.close()


def silence_limit_s(location: str) -> float | None:
    """Return how long a URL may send nothing before it counts as away."""
    if not is_url(location):
        return None
    if is_playlist(location):  # silent for as long as a segment lasts
        return _HLS_TIMEOUT_S
    return _CAMERA_TIMEOUT_S if scheme_of(location) in CAMERA_SCHEMES else _OTHER_TIMEOUT_S


def explain(error: av.FFmpegError, location: str) -> SourceError:
    """Return the error in our words. FFmpeg's own holds the URL, with its password."""
    name = display_name(location)
    if isinstance(error, av.ExitError):
        return Unreachable(f"{name} did not answer within {silence_limit_s(location):g} s")
    if isinstance(error, av.EOFError) and is_url(location):
        return Unreachable(f"{name} closed the connection")
    if isinstance(error, av.InvalidDataError | av.EOFError):
        return SourceError(f"{name} {_why_unreadable(location)}")
    # A media server does not know a camera's path while the camera is away.
    unpublished = isinstance(error, av.HTTPNotFoundError) and scheme_of(location) in CAMERA_SCHEMES
    refused = isinstance(error, _REFUSALS) and not unpublished
    kind = Unreachable if is_url(location) and not refused else SourceError
    return kind(f"cannot read {name}: {error.strerror}")


def _open(location: str, options: Mapping[str, str]) -> InputContainer:
    if scheme := scheme_of(location):
        url = scheme + location[len(scheme) :]
    elif is_standard_input(location):
        if os.isatty(0):
            raise SourceError("standard input is a terminal; pipe a video into it")
        url = "fd:"  # unlike `pipe:`, it can seek in a file that the shell has opened
    else:
        _check_file(location)
        url = f"file:{location}"  # or `12:30.mp4` would name a protocol
    try:
        opened: InputContainer = av.open(
            url,
            "r",
            container_options={**_OPTIONS_BY_SCHEME.get(scheme, {}), **options},
            timeout=silence_limit_s(location),
            **_ANY_METADATA,
        )
    except av.FFmpegError as error:
        raise explain(error, location) from None
    return opened


def _check_file(location: str) -> None:
    path = Path(location)
    try:
        size = path.stat().st_size
    except FileNotFoundError:
        raise SourceError(f"{location} does not exist") from None
    except OSError as error:
        raise SourceError(f"cannot read {location}: {error.strerror}") from None
    if path.is_dir():
        raise SourceError(f"{location} is a folder, not a video file")
    if path.is_file() and size == 0:
        raise SourceError(f"{location} is empty")


def _why_unreadable(location: str) -> str:
    if is_on_disk(location):
        with Path(location).open("rb") as file:
            if file.read(8)[4:] == b"ftyp":
                return "is cut off before its index (the moov box), so none of it can be played"
    return "is not a video file, or is damaged at its start"


def _main_video(container: InputContainer, name: str) -> VideoStream:
    if container.format.name in _TEXT_FORMATS:
        raise SourceError(f"{name} is not a video file")
    videos = [s for s in container.streams.video if Disposition.attached_pic not in s.disposition]
    if not videos:
        content = "only sound" if container.streams.audio else "no sound"
        raise SourceError(f"{name} has {content} and no video")
    best = container.streams.best("video")
    video = next((stream for stream in videos if stream is best), videos[0])
    if not video.codec_context:
        raise SourceError(f"the video in {name} is in a format that FFmpeg cannot decode")
    return video
