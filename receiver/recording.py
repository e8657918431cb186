"""Recording what is shown and heard, on a thread of its own."""

import contextlib
import logging
import os
import statistics
import threading
from collections import deque
from collections.abc import Iterable
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import Self

import av

from codec_ext.picture import Picture, size_of
from protocol.sound.samples import Samples
from receiver.errors import RecordingError
from receiver.recording_queue import Item, RecordingQueue, TimedPicture, TimedSamples
from receiver.video_files import SUFFIXES, Layout, Writer, framed, open_writer

_log = logging.getLogger(__name__)

# A live clock that steps further than this has restarted, and the recording closes the gap.
_MAX_STEP_AHEAD_S = 60.0
_MAX_STEP_BACK_S = 10.0
_MAX_EARLY_BLOCKS = 250  # of sound that overtakes the first picture, which is slow to cross
_OPENING_PICTURES, _OPENING_S = 16, 2.0  # a frame rate is estimated from this much of the start
_FALLBACK_FPS, _MAX_FPS = 30, 120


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
        self._early_sound: deque[tuple[Samples, float]] = deque(maxlen=_MAX_EARLY_BLOCKS)
        self._queue = RecordingQueue(waits=exact)
        self._whole_bytes = 0  # up to here the file can be played
        self._thread = threading.Thread(target=self._work, name="recorder", daemon=True)
        self._thread.start()

    def add_picture(self, picture: Picture, time_s: float) -> None:
        if self._offset_s is None or not self._is_plausible(time_s + self._offset_s):
            interval_s = 1 / (self._fps or _FALLBACK_FPS)
            self._offset_s = (0 if self._latest_s is None else self._latest_s + interval_s) - time_s
        self._add(TimedPicture(picture, time_s + self._offset_s))
        while self._early_sound:
            self.add_sound(*self._early_sound.popleft())

    def add_sound(self, samples: Samples, time_s: float) -> None:
        """Add sound by the pictures' clock. The recording starts with the first picture."""
        if self._offset_s is None:
            self._early_sound.append((samples, time_s))
        elif self._is_plausible(time_s + self._offset_s):
            self._add(TimedSamples(samples, time_s + self._offset_s))

    def cut(self) -> None:
        """Let the next picture follow at once, whatever its time."""
        self._offset_s = None
        self._early_sound.clear()

    def close(self) -> None:
        """Write what is waiting, and finish the file."""
        self._queue.close()
        self._thread.join()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _is_plausible(self, time_s: float) -> bool:
        step_s = time_s - (self._latest_s or 0)
        return self._exact or -_MAX_STEP_BACK_S <= step_s <= _MAX_STEP_AHEAD_S

    def _add(self, item: Item) -> None:
        self._latest_s = max(self._latest_s or 0, item.time_s)
        self._queue.put(item)

    def _work(self) -> None:
        try:
            layout = self._await_layout()
            if layout is None:
                _log.warning("no picture arrived, so %s was not written", self._path)
                return
            writer = open_writer(self._path, layout, self._sound, paced=not self._exact)
            with contextlib.closing(writer):
                self._write(writer, layout, self._queue)
            if lost := self._queue.lost_pictures:
                _log.warning("%s lacks %d pictures: writing was too slow", self._path, lost)
        except OSError as error:
            self._salvage(error.strerror or str(error))
        except av.FFmpegError as error:  # not the disk's fault, so the file was finished
            _log.warning("the recording %s stopped: %s", self._path, error.strerror)
        finally:
            self._queue.abandon()

    def _await_layout(self) -> Layout | None:
        opening = self._queue.peek_pictures(1 if self._fps else _OPENING_PICTURES, _OPENING_S)
        if not opening:
            return None
        fps = Fraction(self._fps or _estimate_fps([item.time_s for item in opening]))
        return Layout(*size_of(opening[0].data), fps.limit_denominator(1001), self._pixel_aspect)

    def _write(self, writer: Writer, layout: Layout, items: Iterable[Item]) -> None:
        for item in items:
            if isinstance(item, TimedPicture):
                writer.write_picture(framed(item.data, layout), item.time_s)
            else:
                writer.write_sound(item.data, item.time_s)
            with contextlib.suppress(OSError):  # the user may have moved the file
                self._whole_bytes = self._path.stat().st_size

    def _salvage(self, cause: str) -> None:
        with contextlib.suppress(OSError):
            os.truncate(self._path, self._whole_bytes)
        left = "holds it up to there" if self._whole_bytes else "has no picture"
        _log.warning("the recording stopped: %s; %s %s", cause.lower(), self._path, left)


def _estimate_fps(times_s: list[float]) -> int:
    """Skipped frames leave long steps, and a camera's jitter a few short ones. Neither counts."""
    steps_s = sorted(later - earlier for earlier, later in pairwise(times_s) if later > earlier)
    if not steps_s:
        return _FALLBACK_FPS
    typical_s = steps_s[len(steps_s) // 4]
    mean_s = statistics.fmean(step_s for step_s in steps_s if 0.5 < step_s / typical_s < 1.7)
    return min(max(round(1 / mean_s), 1), _MAX_FPS)
