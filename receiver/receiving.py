"""The receiving state machine: frames from the line in, pictures for the display out."""

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from codec_ext.coder import OptionValue
from codec_ext.errors import StreamError
from codec_ext.geometry import Size
from codec_ext.picture import Picture
from protocol.congestion.path_estimator import PathEstimator
from protocol.demultiplexer import Demultiplexer
from protocol.events import Event, EventLog
from protocol.wire.envelope import Envelope
from protocol.wire.fields import MessageError, unwrap_time
from protocol.wire.fragments import MAX_FRAME_BYTES, Arrival
from receiver.decoding import Decoded, Memories
from receiver.jitter_buffer import JitterBuffer

# A decoder that is this far behind drops what waits, and has the sender go back instead.
_MAX_WAIT_S = 0.5
_MAX_WAITING_FRAMES = 256


@dataclass(frozen=True)
class Shown(Decoded):
    """A picture for the display."""

    captured_at: float  # on the far end's clock
    number: int  # of pictures captured, modulo NUMBER_WRAP
    latency_s: float
    unheld_at: float  # when it would have been shown if it had not waited for the sound


@dataclass(slots=True)
class Decoding:
    """The decoding of one frame. Only `run` touches the memories, and it may be on any thread."""

    memories: Memories
    envelope: Envelope
    after_gap: bool
    inspect: bool
    upset_seed: int | None
    decoded: Decoded | None = None
    unreadable: bool = False
    is_refresh: bool = False

    def run(self) -> None:
        if self.upset_seed is not None:
            self.memories.upset(self.upset_seed)
        refreshes = self.memories.refreshes
        try:
            self.decoded = self.memories.decode(self.envelope, self.after_gap, self.inspect)
        except StreamError:
            self.unreadable = True
        self.is_refresh = self.memories.refreshes > refreshes


class VideoReceiver:
    """Has frames decoded in order, tells the sender the verdict, and times the pictures."""

    def __init__(
        self,
        demux: Demultiplexer,
        path: PathEstimator,
        options: Mapping[str, OptionValue],
        scale: Callable[[Picture, Size], Picture],
        events: EventLog,
    ) -> None:
        self._upset_seed: int | None = None
        self.in_sync: bool | None = None
        self.jitter_buffer: JitterBuffer[tuple[Decoded, int]] = JitterBuffer()
        self._demux = demux
        self._path = path
        self._events = events
        self._memories = Memories(options, scale)
        self._waiting: deque[tuple[Arrival, float]] = deque()
        self._waiting_bytes = 0
        self._dropped = False  # a frame, since the last that was decoded
        self._is_busy = False

    @property
    def is_idle(self) -> bool:
        return not (self._waiting or self._is_busy or self.jitter_buffer)

    def upset(self, seed: int) -> None:
        """Damage the memories before the next frame."""
        self._upset_seed = seed

    def add(self, frame: Arrival, now: float) -> None:
        if self._waiting and (
            now - self._waiting[0][1] > _MAX_WAIT_S
            or len(self._waiting) >= _MAX_WAITING_FRAMES
            or self._waiting_bytes > MAX_FRAME_BYTES
        ):
            self._drop(len(self._waiting), now)
            self._waiting.clear()
            self._waiting_bytes = 0
        self._waiting.append((frame, now))
        self._waiting_bytes += len(frame.data)

    def start(self, inspect: bool, now: float) -> Decoding | None:
        """Return the decoding that is to be done next, if any."""
        while self._waiting and not self._is_busy:
            frame, _ = self._waiting.popleft()
            self._waiting_bytes -= len(frame.data)
            try:
                envelope = Envelope.unpack(frame.data)
            except MessageError:
                self._drop(1, now)
                continue
            if self._memories.is_useless(
                envelope
            ):  # it must not hold up the recovery frame behind it
                continue
            after_gap, self._dropped = frame.after_gap or self._dropped, False
            upset_seed = None
            if self.in_sync is not None:  # or else there are no memories yet
                upset_seed, self._upset_seed = self._upset_seed, None
            self._is_busy = True
            return Decoding(self._memories, envelope, after_gap, inspect, upset_seed)
        return None

    def finish(self, job: Decoding, now: float) -> None:
        self._is_busy = False
        memories = self._memories
        self._demux.set_verdict(memories.checkpoint, memories.demand)
        self._events.note(Event.DROPPED, now, job.unreadable)
        self._events.note(Event.MISMATCH, now, memories.in_sync is False and bool(self.in_sync))
        self.in_sync = memories.in_sync
        if job.decoded:
            captured_at = unwrap_time(job.envelope.stamp_ms, now + self._path.clock_offset_s)
            self.jitter_buffer.add((job.decoded, job.envelope.number), captured_at, now)

    def take(self, now: float) -> list[Shown]:
        """Return the pictures whose time has come."""
        far_now = now + self._path.clock_offset_s
        return [
            Shown(
                **vars(timed.item[0]),
                number=timed.item[1],
                captured_at=timed.captured_at,
                latency_s=max(far_now - timed.captured_at, 0),
                unheld_at=timed.unheld_at,
            )
            for timed in self.jitter_buffer.take(now)
        ]

    def _drop(self, frames: int, now: float) -> None:
        self._dropped = True
        self._events.note(Event.DROPPED, now, frames)
