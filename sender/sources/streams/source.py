"""A live pipe or network camera as a source."""

import logging
import math
from collections import deque
from collections.abc import Generator
from contextlib import closing
from fractions import Fraction

import av
from av.video.frame import VideoFrame

from codec_ext.geometry import Size, coded_size
from codec_ext.picture import Picture, grey_picture
from protocol.clock import monotonic
from protocol.sound.samples import Samples
from sender.errors import SourceError
from sender.sources.container import explain
from sender.sources.location import display_name, is_pipe
from sender.sources.rendering import Renderer, Shape, deinterlace
from sender.sources.source import Frame, Sound, WatchedSource
from sender.sources.streams.decoding import newest_frames
from sender.sources.streams.feed import Feed, Kind
from sender.sources.timing import DEFAULT_FPS, MAX_FPS, LiveThinner

_log = logging.getLogger(__name__)

_RETRY_S = 1.0
_REPEAT_S = 1.0  # a new call, or one that lost the last picture, needs one even from a still source
_SNAPSHOT_FPS = 5.0
# Sound that comes in bulk would overflow the line's queue, so 20 ms blocks leave this far apart.
_SOUND_SPACING_S, _SOUND_BURST_S = 0.016, 0.06
_MAX_WAITING_BLOCKS = 50


class LiveSource(WatchedSource):
    """Gives only the newest picture, timed by its arrival. It is decoded whether read or not.

    `first` is an open feed and its kind, or why there is none. If it `waits`, a network camera
    that is away is tried again, with grey pictures meanwhile once its size is known.
    """

    needs_microphone = False

    def __init__(
        self,
        location: str,
        first: tuple[Feed, Kind] | SourceError,
        size: Size | None,
        fps: float | None,
        duration_s: float | None,
        sound: bool,
        waits: bool,
    ) -> None:
        super().__init__(duration_s)
        self.name = display_name(location)
        self._location, self._box, self._max_fps, self._sound = location, size, fps, sound
        self._retries = waits and not is_pipe(location)
        self._newest: tuple[VideoFrame, Fraction, float] | None = None  # with its pixels' aspect
        self._is_unread = False
        self._blocks: deque[tuple[Samples, float]] = deque(maxlen=_MAX_WAITING_BLOCKS)
        self._renderer: Renderer | None = None
        self._complaints: set[str] = set()  # since it last worked
        self._has_played = False
        self._failure: SourceError | None = None
        self._is_over = False

        self.width, self.height = size or (0, 0)  # until the first picture
        self.fps, self.has_sound = fps or DEFAULT_FPS, sound
        if isinstance(first, SourceError):
            self._complain(first)
        else:
            feed, kind = first
            is_polled = kind is Kind.SNAPSHOT
            self.fps = fps or _SNAPSHOT_FPS if is_polled else min(feed.fps, fps or MAX_FPS)
            self.has_sound = feed.audio is not None
        opened = None if isinstance(first, SourceError) else first
        self._start_watching(lambda: self._watch(opened), "stream")

    def _read(self) -> Generator[Frame | Sound, None, None]:
        epoch = self.epoch = repeat_at = sound_at = monotonic()
        time_s, end_at = -math.inf, epoch + self._end_s
        while True:
            with self._changed:
                if not (self._is_unread or self._is_over or self._stopped.is_set()):
                    due_at = min(repeat_at, end_at, sound_at if self._blocks else math.inf)
                    self._changed.wait(due_at - monotonic())
                now = monotonic()
                if self._stopped.is_set() or now >= end_at or self.epoch != epoch:
                    return  # the last means that another iteration has taken over
                newest, is_unread, is_over = self._newest, self._is_unread, self._is_over
                self._is_unread = False
                self._changed.notify_all()
            if is_unread or now >= repeat_at:
                repeat_at = now + _REPEAT_S
                if (picture := self._render(newest)) is not None:
                    taken_at = newest[2] if newest and is_unread else now
                    time_s = max(taken_at - epoch, time_s + 1e-3, 0)
                    yield Frame(picture, time_s)
            while self._blocks and sound_at <= now:
                samples, captured_at = self._blocks.popleft()
                if captured_at >= epoch:
                    sound_at = max(sound_at, now - _SOUND_BURST_S) + _SOUND_SPACING_S
                    yield Sound(samples, captured_at - epoch)
            if is_over:
                if self._failure:
                    raise self._failure
                return

    def _render(self, newest: tuple[VideoFrame, Fraction, float] | None) -> Picture | None:
        if newest is None:
            return grey_picture(*self._renderer.size) if self._renderer else None
        frame, pixel_aspect, _ = newest
        if self._renderer is None:
            shape = Shape.of(frame, pixel_aspect)
            self.width, self.height = coded_size(*shape.size, self._box)
            self._renderer = Renderer((self.width, self.height))
        try:
            return self._renderer.render(frame, pixel_aspect)
        except av.FFmpegError as error:
            raise SourceError(f"cannot convert {self.name}: {error.strerror}") from None

    def _watch(self, opened: tuple[Feed, Kind] | None) -> None:
        """Follow one connection after another."""
        pause_s: float | None = _RETRY_S
        try:
            while opened or (pause_s is not None and not self._stopped.wait(pause_s)):
                began_at = monotonic()
                try:
                    feed = opened[0] if opened else Feed(self._location, self._sound)
                    with closing(feed):
                        kind = opened[1] if opened else feed.judge()
                        pause_s = self._follow(feed, kind, began_at)
                except (SourceError, av.FFmpegError) as raised:
                    error = self._in_our_words(raised)
                    if not self._retries:
                        self._failure = error
                        return
                    self._complain(error)
                    pause_s = _RETRY_S
                opened = None
        finally:
            with self._changed:
                self._is_over = True
                self._changed.notify_all()

    def _follow(self, feed: Feed, kind: Kind, began_at: float) -> float | None:
        """Play one connection. Return how long to wait before the next, if there is to be one."""
        # What has been live is so still, if its new connection ends before that can be seen.
        feed.plays_whole = kind is Kind.RECORDING and not self._has_played
        before = self._newest
        self._decode(feed)
        if self._stopped.is_set():
            return None
        if feed.error:
            raise feed.error
        if self._newest is before:
            raise SourceError(f"{self.name} has no picture that can be decoded")
        if kind is Kind.SNAPSHOT:
            return self._pause_after_snapshot(monotonic() - began_at)
        if not self._retries or feed.plays_whole or feed.has_played_out:
            return None
        raise SourceError(f"{self.name} closed the connection")

    def _decode(self, feed: Feed) -> None:
        thinner = LiveThinner(self._max_fps or math.inf)
        for frame, arrived_at in deinterlace(newest_frames(feed, self._stopped, self._add_sound)):
            if self._complaints:
                _log.warning("%s works again", self.name)
                self._complaints.clear()
            self._has_played = True
            with self._changed:
                self._newest = frame, feed.pixel_aspect(), arrived_at
                self._is_unread |= thinner.keeps(arrived_at)
                self._changed.notify_all()

    def _add_sound(self, samples: Samples, captured_at: float) -> None:
        with self._changed:
            self._blocks.append((samples, captured_at))
            self._changed.notify_all()

    def _pause_after_snapshot(self, took_s: float) -> float:
        """A camera gets as much rest as it worked, and more while nobody wants its pictures."""
        interval_s = 1 / (self._max_fps or _SNAPSHOT_FPS)
        rested_at = monotonic() + max(interval_s - took_s, took_s)
        with self._changed:
            self._changed.wait_for(lambda: not self._is_unread or self._stopped.is_set(), _RETRY_S)
        return max(rested_at - monotonic(), 0)

    def _in_our_words(self, error: SourceError | av.FFmpegError) -> SourceError:
        return error if isinstance(error, SourceError) else explain(error, self._location)

    def _complain(self, error: SourceError) -> None:
        if str(error) not in self._complaints:
            _log.warning("%s; going on without it until it is back", error)
        self._complaints.add(str(error))
        with self._changed:
            self._newest, self._is_unread = None, False
