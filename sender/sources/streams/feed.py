"""A pipe or URL that a thread reads ahead, so that each packet's time of arrival is known."""

from __future__ import annotations  # Packet is generic only in its stub

import errno
import math
import threading
import time
from collections import deque
from collections.abc import Iterator
from enum import Enum, auto
from typing import Any

import av
from av.packet import Packet
from av.stream import Discard

from protocol.clock import monotonic
from sender.sources.container import CAMERA_SCHEMES, Container
from sender.sources.location import is_playlist, is_session_description, scheme_of
from sender.sources.streams.pace import Pace
from sender.sources.streams.pipe_probe import PipeProbe
from sender.sources.timing import mean_fps

Arrival = tuple["Packet[Any]", float]

# FFmpeg would study 5 s of a stream before it gives a packet, and hold one back to guess stamps.
_PROMPT = {"analyzeduration": "500000", "fpsprobesize": "0", "fflags": "-genpts"}
_LAST_SEGMENT = {"live_start_index": "-1"}
_SDP_PROTOCOLS = {"protocol_whitelist": "file,udp,rtp"}
# What fills this without a wait is no camera's backlog.
_JUDGING_BYTES, _MAX_PACKETS = 192 << 20, 10_000
_USUAL_BYTES = 32 << 20
_MEASURING_S = 1.0  # for the frame rate of what is known to be live
_SEGMENTED, _SEGMENTS_S = ("hls", "dash"), 12.0
_BURST_MARGIN = 1.25
_END_SLACK_S = 0.5
_POLL_S = 0.1
_GOODBYE_S = 0.3


class Kind(Enum):
    RECORDING = auto()
    CAMERA = auto()
    SNAPSHOT = auto()  # a single picture over HTTP


class Feed(Container):
    """One connection. One thread at a time may take from it, and must close it."""

    def __init__(self, location: str, sound: bool) -> None:
        super().__init__(location, sound, _options_for(location))
        self._probe = PipeProbe(location)
        for stream in self.input.streams:
            if stream not in (self.video, self.audio):  # or HLS would fetch every variant
                stream.discard = Discard.all
        self.plays_whole = False
        self.error: av.FFmpegError | None = None  # what ended it, if not its own end
        self._scheme = scheme_of(location)
        self._is_http = self._scheme in ("http", "https")
        self._has_size = self._is_http and bool(self.input.size)
        self._last_picture: Packet[Any] | None = None
        self.declared_fps = mean_fps((), self.declared_rates, self.splicing)
        self._pace = Pace(self.declared_fps)
        self._changed = threading.Condition()
        self._queue: deque[Arrival] = deque()
        self._bytes, self._max_bytes = 0, _JUDGING_BYTES
        self._ended = self._closed = False
        self._thread = threading.Thread(target=self._read_ahead, name="feed", daemon=True)
        self._thread.start()

    @property
    def fps(self) -> float:
        with self._changed:
            return self.declared_fps if self.format in _SEGMENTED else self._pace.fps

    @property
    def hold_s(self) -> float:
        """How long pictures may have to wait for their turn, because many come at once."""
        if self.plays_whole:
            return math.inf
        with self._changed:
            return _SEGMENTS_S if self.format in _SEGMENTED else _BURST_MARGIN * self._pace.burst_s

    @property
    def has_played_out(self) -> bool:
        """Whether it has reached its stated length, as a recording does that a server paces."""
        last = self._last_picture
        if not self.length_s or last is None or last.pts is None:
            return False
        reached_s = float((last.pts - (self.video.start_time or 0)) * last.time_base)
        return abs(reached_s - self.length_s) < _END_SLACK_S

    def judge(self) -> Kind:
        """Watch the packets come until it is clear what this is."""
        began_at = monotonic()
        with self._changed:
            while not (kind := self._kind(monotonic() - began_at)):
                self._changed.wait(_POLL_S)
            self._max_bytes = _USUAL_BYTES
            return kind

    def arrivals(self) -> Iterator[Arrival]:
        """Yield each packet of the video and the sound, until the connection ends."""
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._queue or self._ended)
                if not self._queue:
                    return
                arrival = self._queue.popleft()
                self._bytes -= arrival[0].size
                self._changed.notify_all()
            yield arrival

    def packets(self) -> Iterator[Packet[Any]]:
        yield from (packet for packet, _ in self.arrivals())
        if self.error:
            raise self.error

    def has_waiting(self, key_frame: bool = False) -> bool:
        """Say whether a later picture is here already, or one that needs none before it."""
        with self._changed:
            pictures = (packet for packet, _ in self._queue if packet.stream is self.video)
            return any(packet.is_keyframe or not key_frame for packet in pictures)

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._queue.clear()
            self._changed.notify_all()
        self._thread.join(_GOODBYE_S)  # a read from a silent pipe cannot be interrupted

    def _kind(self, watched_s: float) -> Kind | None:
        live = self._pace.is_live(monotonic())
        if self.format in _SEGMENTED:
            return Kind.RECORDING if self.length_s else Kind.CAMERA
        if self._scheme in CAMERA_SCHEMES or self.format == "sdp":
            return Kind.CAMERA if live or watched_s > _MEASURING_S or self._ended else None
        if self.is_images and self._is_http and self._pace.pictures <= 1:
            return Kind.SNAPSHOT if self._ended else None
        is_multipart = self._is_http and self.format == "mpjpeg"  # may claim a size, or be cut
        if self._has_size and not is_multipart:
            return Kind.RECORDING
        if live or (is_multipart and self._ended and self._pace.is_short):
            return Kind.CAMERA
        return Kind.RECORDING if live is False or self._ended or self._is_full() else None

    def _is_full(self) -> bool:
        return self._bytes >= self._max_bytes or len(self._queue) >= _MAX_PACKETS

    def _read_ahead(self) -> None:
        # Of other formats FFmpeg reads the next picture's start, to know that one has ended.
        is_raw = self.format == "yuv4mpegpipe"
        worked_s, had_begun = time.thread_time(), False
        try:
            for packet in super().packets():
                now = monotonic()
                with self._changed:
                    if packet.stream is self.video:
                        self._pace.note(now, time.thread_time() - worked_s, had_begun)
                        had_begun = is_raw and self._probe.has_more()
                        worked_s, self._last_picture = time.thread_time(), packet
                    if packet.stream in (self.video, self.audio):
                        self._queue.append((packet, now))
                        self._bytes += packet.size
                    self._changed.notify_all()
                    self._changed.wait_for(lambda: self._closed or not self._is_full())
                    if self._closed:
                        break
        except av.FFmpegError as error:
            # A response that states no length has no other way to end.
            if not (self._is_http and not self._has_size and error.errno == errno.EIO):
                self.error = error
        finally:
            with self._changed:
                self._ended = True
                self._changed.notify_all()
                self._changed.wait_for(lambda: self._closed)  # until then its streams are in use
            self._probe.close()
            super().close()


def _options_for(location: str) -> dict[str, str]:
    if is_playlist(location):
        return _PROMPT | _LAST_SEGMENT
    return _PROMPT | _SDP_PROTOCOLS if is_session_description(location) else _PROMPT
