"""Opening a pipe or URL as the source that suits what it turns out to carry."""

import threading
from concurrent.futures import Future, wait

from codec_ext.geometry import Size
from sender.sources.container import Unreachable
from sender.sources.file import FileSource
from sender.sources.location import is_pipe, is_session_description, is_url
from sender.sources.source import Source
from sender.sources.streams.feed import Feed, Kind
from sender.sources.streams.source import LiveSource

_FILE_SUFFIXES = (".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi", ".wmv", ".y4m")
_POLL_S = 0.2  # on Windows, Ctrl-C does not end a wait


def names_stream(location: str) -> bool:
    return is_url(location) or is_pipe(location) or is_session_description(location)


def open_stream(
    location: str,
    size: Size | None = None,
    fps: float | None = None,
    duration_s: float | None = None,
    sound: bool = False,
    waits: bool = True,
) -> Source:
    """If it `waits`, a URL that does not answer is taken for a camera, unless it names a file."""
    try:
        feed, kind = _open_interruptibly(location, sound)
    except Unreachable as error:
        if not waits or ("?" not in location and location.lower().endswith(_FILE_SUFFIXES)):
            raise
        return LiveSource(location, error, size, fps, duration_s, sound, waits)
    if kind is Kind.RECORDING:
        return FileSource(location, size, fps, duration_s, sound, opened=feed)
    return LiveSource(location, (feed, kind), size, fps, duration_s, sound, waits)


def _open_interruptibly(location: str, sound: bool) -> tuple[Feed, Kind]:
    """FFmpeg would sit out Ctrl-C until a pipe has a writer."""
    opened: Future[Feed] = Future()

    def work() -> None:
        try:
            opened.set_result(Feed(location, sound))
        except Exception as error:
            opened.set_exception(error)

    threading.Thread(target=work, name="opening", daemon=True).start()
    while not opened.done():
        wait([opened], _POLL_S)
    return opened.result(), opened.result().judge()
