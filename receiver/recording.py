"""Recording what is shown and heard, on a thread of its own."""

import contextlib
import logging
import os
import statistics
import threading
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, pairwise
from pathlib import Path
from typing import Self

import av
import numpy as np
from numpy.typing import NDArray

from codec_ext.picture import Picture, planes_of, size_of
from receiver.errors import RecordingError
from receiver.video_files import MOVIE_FORMATS, Layout, MovieWriter, Writer, Y4mWriter

_log = logging.getLogger(__name__)

SUFFIXES = (*MOVIE_FORMATS, ".y4m")

_MAX_BACKLOG_BYTES = 48 << 20
# A live clock that steps further than this has restarted, and the recording closes the gap.
_MAX_STEP_AHEAD_S = 60.0
_MAX_STEP_BACK_S = 10.0
_MAX_EARLY_BLOCKS = 250  # of sound that overtakes the first picture, which is slow to cross
_PICTURES_FOR_FPS = 16
_USUAL_FPS = (*map(Fraction, range(1, 121)), *(Fraction(n * 1000, 1001) for n in (24, 30, 60)))


@dataclass(frozen=True, slots=True)
class _Item:
    data: NDArray[np.uint8] | NDArray[np.int16]
    time_s: float

    @property
    def is_picture(self) -> bool:
        return self.data.ndim == 2


class Recorder:
    """Takes timed pictures and 48 kHz mono sound, and writes an ordinary video file.

    It keeps the arrays that it is given, so nobody may change them afterwards. Adding never
    raises: if writing fails, the file is cut where it is still whole, and the user is told.

    In a live call adding never waits either; a disk that is too slow loses pictures. If `exact`,
    it waits instead, and the file gets every picture once. `fps` is estimated if not given.
    """

    def __init__(
        self,
        path: Path,
        *,
        sound: bool = False,
        exact: bool = False,
        fps: float | None = None,
        pixel_aspect: Fraction = Fraction(1),
    ) -> None:
        if path.suffix.lower() not in SUFFIXES:
            raise RecordingError(f"the recording {path} must end in one of {', '.join(SUFFIXES)}")
        self._path, self._sound, self._exact = path, sound, exact
        self._fps, self._pixel_aspect = fps, pixel_aspect
        self._offset_s: float | None = None  # from the caller's clock to the file's
        self._latest_s: float | None = None
        self._early_sound: deque[tuple[NDArray[np.int16], float]] = deque(maxlen=_MAX_EARLY_BLOCKS)
        self._changed = threading.Condition()
        self._backlog: deque[_Item] = deque()
        self._backlog_bytes = 0
        self._dropped = 0
        self._closed = False
        self._thread = threading.Thread(target=self._work, name="recorder", daemon=True)
        self._thread.start()

    def add_picture(self, picture: Picture, time_s: float) -> None:
        if self._offset_s is None or not self._is_plausible(time_s + self._offset_s):
            resume_s = 0 if self._latest_s is None else self._latest_s + 1 / (self._fps or 30)
            self._offset_s = resume_s - time_s
        self._add(_Item(picture, time_s + self._offset_s))
        while self._early_sound:
            self.add_sound(*self._early_sound.popleft())

    def add_sound(self, samples: NDArray[np.int16], time_s: float) -> None:
        """Add sound by the pictures' clock. The recording starts with the first picture."""
        if self._offset_s is None:
            self._early_sound.append((samples, time_s))
        elif self._is_plausible(time_s + self._offset_s):
            self._add(_Item(samples, time_s + self._offset_s))

    def cut(self) -> None:
        """Let the next picture follow at once, whatever its time."""
        self._offset_s = None
        self._early_sound.clear()

    def close(self) -> None:
        """Write what is waiting, and finish the file."""
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        try:
            self._thread.join()
        except KeyboardInterrupt:  # a second Ctrl-C gives up the backlog, but not the file
            with self._changed:
                self._backlog.clear()
            self._thread.join()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _is_plausible(self, time_s: float) -> bool:
        step_s = time_s - (self._latest_s or 0)
        return self._exact or -_MAX_STEP_BACK_S <= step_s <= _MAX_STEP_AHEAD_S

    def _add(self, item: _Item) -> None:
        self._latest_s = max(self._latest_s or 0, item.time_s)
        # Sound gets a little more room, so that it is the last to be lost.
        limit_bytes = _MAX_BACKLOG_BYTES * (1 if item.is_picture else 1.5)
        with self._changed:
            while self._exact and self._backlog_bytes > limit_bytes and not self._closed:
                self._changed.wait()
            if self._closed or self._backlog_bytes > limit_bytes:
                self._dropped += item.is_picture
                return
            self._backlog.append(item)
            self._backlog_bytes += item.data.nbytes
            self._changed.notify_all()

    def _items(self) -> Iterator[_Item]:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._backlog or self._closed)
                if not self._backlog:
                    return
                item = self._backlog.popleft()
                self._backlog_bytes -= item.data.nbytes
                self._changed.notify_all()
            yield item

    def _work(self) -> None:
        try:
            self._write(self._items())
        finally:
            with self._changed:
                self._closed = True
                self._backlog.clear()
                self._changed.notify_all()

    def _write(self, items: Iterator[_Item]) -> None:
        opening: list[_Item] = []
        times_s: list[float] = []
        for item in items:
            opening.append(item)
            times_s += [item.time_s] * item.is_picture
            if self._fps or len(times_s) == _PICTURES_FOR_FPS or item.time_s > 2:
                break
        if not opening:
            _log.warning("no picture arrived, so %s was not written", self._path)
            return
        size = size_of(opening[0].data.view(np.uint8))
        fps = Fraction(self._fps).limit_denominator(1001) if self._fps else _usual_fps(times_s)
        whole_bytes, writer = 0, None
        try:
            writer = self._open(Layout(*size, fps, self._pixel_aspect))
            for item in chain(_drain(opening), items):
                if item.is_picture:
                    writer.write_picture(_framed(item.data.view(np.uint8), size), item.time_s)
                else:
                    writer.write_sound(item.data.view(np.int16), item.time_s)
                with contextlib.suppress(OSError):  # the user may have moved the file
                    whole_bytes = self._path.stat().st_size
            writer.close()
        except (OSError, av.FFmpegError) as error:
            self._salvage(writer, whole_bytes, error.strerror or str(error))
        else:
            if self._dropped:
                _log.warning(
                    "%s lacks %d pictures: writing was too slow", self._path, self._dropped
                )

    def _open(self, layout: Layout) -> Writer:
        if self._path.suffix.lower() in MOVIE_FORMATS:
            return MovieWriter(self._path, layout, self._sound)
        return Y4mWriter(self._path, layout, paced=not self._exact)

    def _salvage(self, writer: Writer | None, whole_bytes: int, cause: str) -> None:
        with contextlib.suppress(OSError, av.FFmpegError):
            if writer:
                writer.close()
        with contextlib.suppress(OSError):
            os.truncate(self._path, whole_bytes)
        _log.warning(
            "the recording stopped: %s; %s holds it up to there", cause.lower(), self._path
        )


def _drain(items: list[_Item]) -> Iterator[_Item]:
    while items:
        yield items.pop(0)


def _usual_fps(times_s: list[float]) -> Fraction:
    steps_s = [later - earlier for earlier, later in pairwise(times_s) if later > earlier]
    measured = 1 / statistics.median_low(steps_s) if steps_s else 30
    return min(_USUAL_FPS, key=lambda fps: abs(fps - measured))


def _framed(picture: Picture, size: tuple[int, int]) -> Picture:
    """Return the picture at the file's size, with black bars if its shape is another."""
    own = size_of(picture)
    if own == size:
        return picture
    scale = min(size[0] / own[0], size[1] / own[1])
    width, height = (max(2 * round(side * scale / 2), 2) for side in own)
    scaled = av.VideoFrame.from_ndarray(picture, "yuv420p").to_ndarray(width=width, height=height)
    framed = np.full((size[1] * 3 // 2, size[0]), 128, np.uint8)
    framed[: size[1]] = 16
    left, top = (size[0] - width) // 4, (size[1] - height) // 4  # in chroma samples
    planes = zip(planes_of(np.asarray(scaled, np.uint8)), planes_of(framed), (2, 1, 1), strict=True)
    for inner, outer, step in planes:
        outer[top * step :, left * step :][: inner.shape[0], : inner.shape[1]] = inner
    return framed
