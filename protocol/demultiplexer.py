"""All that comes in on the line, and when to report on it."""

import math
from dataclasses import dataclass, field

from protocol.congestion.filters import RateMeter
from protocol.events import Event, EventLog
from protocol.recovery.arrival_log import ArrivalLog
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
_CLOCK_REPORT_S = 1.0  # between the reports of an end that gets no video: enough to compare clocks
_FIRST_CLOCK_REPORT_S = 0.1  # the gaps double from here, so that losing the first costs little
_REPORT_GAPS_S = 0.010, 0.100  # the least and the most, while packets come
_REPORT_SHARE = 0.1  # of the line, within those gaps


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

    def __init__(self, takes_video: bool, events: EventLog) -> None:
        self.reader = PacketReader(events)
        self.used = RateMeter()
        self.total_bytes = 0
        self.heard_at: float | None = None
        self.sender_report: SenderReport | None = None
        self.arrivals = ArrivalLog()
        self._reorder_buffer = ReorderBuffer(events) if takes_video else None
        self._events = events
        self._checkpoint = 0
        self._demand: Demand | None = None
        self._reported_at = -math.inf
        self._has_news = self._is_urgent = False

    def open(
        self, datagram: bytes, header_bytes: int, now: float, delivered: Delivered
    ) -> list[ReceiverReport | Ack]:
        """Add a packet's content to `delivered`. Return its reports on what this end sent."""
        self.used.add(header_bytes + len(datagram), now)
        self.total_bytes += header_bytes + len(datagram)
        try:
            number, body = self.reader.open(datagram, now)
            messages = read_messages(body)
        except MessageError:
            self._events.note(Event.DROPPED, now)
            return []
        newest = self.arrivals.newest
        if not self.arrivals.add(number, now):
            return []
        self.heard_at = now
        # Two ends must not report on each other's bare reports without end.
        self._has_news |= not messages or not isinstance(
            messages[-1], ReceiverReport | Ack | Demand
        )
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
        self._checkpoint, self._demand = checkpoint, demand

    def report_due_at(self, cost_s: float) -> float:
        """`cost_s` is the time that a report takes of the line."""
        if self.heard_at is None:
            return math.inf
        last = self._reported_at
        if self._reorder_buffer is None:
            return last + min(max(last, _FIRST_CLOCK_REPORT_S), _CLOCK_REPORT_S)
        if self._is_urgent:
            return last + cost_s
        # While a chunk is missing the report is repeated, since it may be lost as well.
        if self._has_news or (self._reorder_buffer.has_gap and last < self.heard_at + _HEARTBEAT_S):
            least_s, most_s = _REPORT_GAPS_S
            return last + max(min(cost_s / _REPORT_SHARE, most_s), least_s, 3 * cost_s)
        return last + heartbeat_s(cost_s)

    def report(self, now: float) -> list[Message]:
        """Return a report. The `leaving_ms` of its first message is still to be set."""
        self._reported_at = now
        self._has_news = self._is_urgent = False
        strength = self.reader.wanted_strength
        if self._reorder_buffer is None:
            return [self.arrivals.report(now, strength, most=1)]
        messages: list[Message] = [
            self.arrivals.report(now, strength),
            self._reorder_buffer.ack(self._checkpoint),
        ]
        return [*messages, self._demand] if self._demand else messages

    def _take(self, message: Message, now: float, delivered: Delivered) -> None:
        if isinstance(message, Chunk | FecPacket | Skip) and self._reorder_buffer:
            delivered.frames += self._reorder_buffer.add(message, now)
        elif isinstance(message, Sound):
            delivered.sounds.append(ArrivedSound(message.payload, now))
        elif isinstance(message, SenderReport):
            self.sender_report = message
