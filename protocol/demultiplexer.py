"""All that comes in on the line, and when to report on it."""

import math
from dataclasses import dataclass, field

from protocol.congestion.filters import RateMeter
from protocol.congestion.path_estimator import TRUST_S, Arrivals
from protocol.events import Event, EventLog
from protocol.recovery.reorder_buffer import ReorderBuffer
from protocol.wire.fields import MessageError
from protocol.wire.fragments import Arrival
from protocol.wire.messages import (
    Ack,
    Chunk,
    Demand,
    FecPacket,
    Message,
    ReceiverReport,
    SenderReport,
    Skip,
    Sound,
    read_messages,
)
from protocol.wire.packet import PacketReader

_HEARTBEAT_S = 0.25
_ECHO_S = 1.0  # between the echoes of an end that gets no video: enough to compare clocks
_FIRST_ECHO_S = 0.1  # the gaps double from here, so that losing the first one costs little
_CLEAN_REPORT_S = 0.030
_LOSSY_REPORT_S = 0.010
_WATCH_S = 0.4  # on a lossy line, reports go on this long after the video stops


def heartbeat_s(cost_s: float) -> float:
    """Return the longest that an end stays silent, if its smallest packet takes `cost_s`."""
    return max(_HEARTBEAT_S, 6 * cost_s)


@dataclass(frozen=True, slots=True)
class ArrivedSound:
    payload: bytes
    arrived_at: float


@dataclass(slots=True)
class Delivered:
    """What the line has brought for the layers above."""

    frames: list[Arrival] = field(default_factory=list)
    sounds: list[ArrivedSound] = field(default_factory=list)
    checkpoint: int | None = None  # the newest that the far receiver keeps, if it reported
    demand: Demand | None = None


class Demultiplexer:
    """Opens packets, and writes the reports that go back."""

    def __init__(self, takes_video: bool, header_bytes: int, events: EventLog) -> None:
        self.reader = PacketReader(events)
        self.used = RateMeter()
        self.total_bytes = 0
        self.heard_at: float | None = None
        self.sender_report: SenderReport | None = None
        self.arrivals = Arrivals()
        self._reorder_buffer = ReorderBuffer(events) if takes_video else None
        self._header_bytes = header_bytes
        self._events = events
        self._checkpoint = 0
        self._demand: Demand | None = None
        self._video_at = self._reported_at = -math.inf
        self._has_news = self._is_urgent = False

    def open(self, datagram: bytes, now: float, delivered: Delivered) -> list[ReceiverReport | Ack]:
        """Add a packet's content to `delivered`. Return its reports on what this end sent."""
        size_bytes = self._header_bytes + len(datagram)
        self.used.add(size_bytes, now)
        self.total_bytes += size_bytes
        try:
            number, body = self.reader.open(datagram, now)
            messages = read_messages(body)
        except MessageError:
            self._events.note(Event.DROPPED, now)
            return []
        newest = self.arrivals.newest
        if not self.arrivals.add(number, size_bytes, now):
            return []
        self.heard_at = now
        self._has_news |= not messages  # a probe
        self._is_urgent |= self.arrivals.newest > newest + 1
        for message in messages:
            self._take(message, now, delivered)
        if self.arrivals.newest == newest:  # it was overtaken, so its reports are out of date
            return []
        for message in messages:
            if isinstance(message, Ack):
                delivered.checkpoint, delivered.demand = message.checkpoint, None
            elif isinstance(message, Demand):
                delivered.demand = message
        return [message for message in messages if isinstance(message, ReceiverReport | Ack)]

    def set_verdict(self, checkpoint: int, demand: Demand | None) -> None:
        """Say what the decoder has, or needs."""
        self._is_urgent |= demand is not None and demand != self._demand
        self._has_news |= checkpoint != self._checkpoint
        self._checkpoint, self._demand = checkpoint, demand

    def report_due_at(self, cost_s: float) -> float:
        """`cost_s` is how long a packet with just a report takes to leave."""
        if self.heard_at is None:
            return math.inf
        last = self._reported_at
        if self._reorder_buffer is None:
            return last + min(max(last, _FIRST_ECHO_S), _ECHO_S)
        lossy = last < TRUST_S or self.arrivals.has_gap or self.arrivals.is_lossy(last)
        if self._is_urgent:
            gap_s = cost_s
        elif lossy and (self._has_news or last < self._video_at + _WATCH_S):
            gap_s = max(_LOSSY_REPORT_S, 3 * cost_s)
        elif self._has_news:
            gap_s = max(_CLEAN_REPORT_S, min(10 * cost_s, 0.1), 3 * cost_s)
        else:
            gap_s = heartbeat_s(cost_s)
        return last + gap_s

    def report(self, now: float) -> list[Message]:
        """Return a report. The `leaving_ms` of its first message is still to be set."""
        self._reported_at = now
        self._has_news = self._is_urgent = False
        messages: list[Message] = [self.arrivals.echo(now, self.reader.wanted_strength)]
        if self._reorder_buffer:
            messages.append(self._reorder_buffer.ack(self._checkpoint))
        return [*messages, self._demand] if self._demand else messages

    def _take(self, message: Message, now: float, delivered: Delivered) -> None:
        if isinstance(message, Chunk | FecPacket | Skip) and self._reorder_buffer:
            delivered.frames += self._reorder_buffer.add(message, now)
            self._video_at = now
            self._has_news = True
        elif isinstance(message, Sound):
            delivered.sounds.append(ArrivedSound(message.payload, now))
        elif isinstance(message, SenderReport):
            self.sender_report = message
