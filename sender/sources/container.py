"""Opening a file or URL with FFmpeg, and saying in plain words why that failed."""

import re
from pathlib import Path

import av
from av.container import InputContainer
from av.stream import Disposition
from av.video.stream import VideoStream

from sender.errors import SourceError

_URL = re.compile(r"(?P<scheme>[a-z][a-z0-9+.-]+://)(?:[^/]*@)?(?P<place>[^?#]*)", re.IGNORECASE)
_NETWORK_TIMEOUT_S = 10.0
_TEXT_FORMATS = ("tty", "bin", "xbin", "adf", "idf")  # FFmpeg plays text files as terminal art


def is_url(location: str) -> bool:
    return _URL.match(location) is not None


def display_name(location: str) -> str:
    """Return `location` without the password or token that a URL may hold."""
    url = _URL.match(location)
    return url["scheme"] + url["place"] if url else location


def open_video(location: str, assumed_fps: float | None) -> tuple[InputContainer, VideoStream]:
    """Return the open container and its main video stream.

    `assumed_fps` is the speed of a bare stream of pictures that states none.
    """
    name, remote = display_name(location), is_url(location)
    if not remote:
        _check_file(location)
    try:
        container = av.open(
            location if remote else f"file:{location}",  # or `12:30.mp4` would name a protocol
            "r",
            container_options={"framerate": f"{assumed_fps:g}"} if assumed_fps else {},
            metadata_errors="replace",
            timeout=_NETWORK_TIMEOUT_S if remote else None,
        )
    except av.ExitError:
        raise SourceError(f"{name} did not answer within {_NETWORK_TIMEOUT_S:g} s") from None
    except (av.InvalidDataError, av.EOFError):
        raise SourceError(f"{name} {_why_unreadable(location)}") from None
    except av.FFmpegError as error:
        raise SourceError(f"cannot read {name}: {error.strerror}") from None
    try:
        return container, _main_video(container, name)
    except SourceError:
        container.close()
        raise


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
    if not is_url(location) and Path(location).is_file():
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
