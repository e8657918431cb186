"""All that goes out on the line: reports first, then sound, then video."""

import math
from collections import deque
from dataclasses import replace

from protocol.congestion.controller import CongestionController
from protocol.congestion.filters import RateMeter
from protocol.congestion.pacer import Pacer
from protocol.congestion.path_estimator import PathEstimator
from protocol.congestion.send_buffer import Budget, Pace, SendBuffer
from protocol.demultiplexer import Demultiplexer, heartbeat_s
from protocol.events import EventLog
from protocol.recovery.send_window import CHUNK_HEAD_BYTES, FEC_HEAD_BYTES, SendWindow
from protocol.wire import packet
from protocol.wire.messages import (
    MAX_SOUND_BYTES,
    Ack,
    Chunk,
    Message,
    ReceiverReport,
    SenderReport,
    Sound,
    pack_messages,
)
from protocol.wire.packet import BLIND_STRENGTH, MAX_PACKET_BYTES, STRENGTHS

_CLEAN_PACKET_S = 0.040
_LOSSY_PACKET_S = 0.020  # a loss is noticed sooner, and takes less with it
_HALVING_LOSS = 0.16  # packets shrink as the loss grows, to half of that here
_REPORT_BYTES = 24  # a datagram with just a usual report
_SPARE_BYTES = 30  # kept free in a datagram, so that a report and a skip fit beside a repair
_LEAST_BUFFER_BYTES = 144  # beside the headers; with less, not even the smallest frame would fit
_READING_S = 0.5
_MAX_WAITING_SOUNDS = 8
_SILENCE_S = 1.0  # after this long, what the far end last asked for is stale
# When echoes stop, empty packets find out soonest whether the path is back.
_PROBING_S = 0.3
_PROBES_IN_A_ROW = 3
_PROBE_GAP_S = 0.010
_DEAREST_PROBE_S = 0.004


class Multiplexer:
    """Fills a packet whenever the line is free."""

    def __init__(
        self,
        pacer: Pacer,
        auto_rate: bool,
        max_delay_s: float,
        demux: Demultiplexer,
        events: EventLog,
    ) -> None:
        self.pacer = pacer
        self.path = PathEstimator()
        buffer = SendBuffer(max(max_delay_s, pacer.time_s(_LEAST_BUFFER_BYTES)))
        self.window = SendWindow(buffer, self.path, events)
        self.sender_report: SenderReport | None = None
        self._controller = CongestionController(self.path, pacer.rate_bps, auto_rate)
        self._demux = demux
        self._sounds: deque[Sound] = deque(maxlen=_MAX_WAITING_SOUNDS)
        self._others = RateMeter()  # all messages but video
        self._asked_strength = BLIND_STRENGTH
        self._asked_at = self._reading_at = -math.inf
        self._probes = 0  # in a row
        pacer.rate_bps = self._controller.rate_bps

    @property
    def heard_at(self) -> float | None:
        """When the far end was last heard."""
        return self._demux.heard_at

    def set_rate(self, rate_bps: float) -> None:
        self._controller.set_ceiling(rate_bps)
        self.pacer.rate_bps = rate_bps

    def add_sound(self, payload: bytes) -> None:
        if len(payload) > MAX_SOUND_BYTES:
            raise ValueError(f"a packet of sound has at most {MAX_SOUND_BYTES} bytes")
        self._sounds.append(Sound(payload))

    def hear(self, report: ReceiverReport | Ack, now: float) -> None:
        if isinstance(report, Ack):
            self.window.hear(report)
            return
        self._asked_strength = max(choice for choice in STRENGTHS if choice <= report.strength)
        self._asked_at = now
        delivery = self.path.hear(report, now)
        if delivery and self.sender_report:  # only video gets enough echoes to follow the path by
            self._controller.hear(delivery, self.pacer.used.rate_bps(now), now)
            self.pacer.rate_bps = self._controller.rate_bps

    def budget(self, now: float) -> Budget:
        pace = self._pace(self._strength(now), 0)
        # Sound, reports and repair take their turns, which is as if the line were slower.
        share = max(1 - self._others.rate_bps(now) * pace.byte_s / 8, 0.1)
        share *= 1 - self.window.repair_share
        pace = Pace(pace.room, pace.header_s / share, pace.byte_s / share)
        ahead_bytes = self.window.resend_bytes + _REPORT_BYTES  # one report may come out of turn
        begins_at = max(self.pacer.free_at, now) + ahead_bytes * 8 / self.pacer.rate_bps
        return self.window.buffer.budget(pace, begins_at, now)

    def is_idle(self, now: float) -> bool:
        """Return whether the line is free, and no video waits for it."""
        return self.pacer.free_at <= now < self.window.due_at

    def deadline(self, now: float) -> float:
        """Return when there will be something to send."""
        free_at = self.pacer.free_at
        if self._sounds or self.window.due_at <= free_at:
            return free_at
        idle_s = _PROBE_GAP_S if self._should_probe(now) else heartbeat_s(self._report_s)
        due_at = free_at + idle_s if self.path.sent else 0
        due_at = min(due_at, self._demux.report_due_at(self._report_s), self.window.due_at)
        if not self.window.delivered and (overdue_s := self.path.overdue_s(now)) < 0:
            due_at = min(due_at, now - overdue_s + 0.001)  # to see about probing then
        return max(free_at, due_at)

    def send(self, now: float) -> tuple[bytes, float] | None:
        """Return the next datagram and the time when it will have left, if one is due."""
        if now < (due_at := self.deadline(now)):
            self.pacer.is_wanted = due_at <= self.pacer.free_at
            return None
        strength = self._strength(now)
        messages = self._fill(strength, now)
        if messages and isinstance(messages[0], ReceiverReport):
            size = packet.datagram_bytes(len(pack_messages(messages)), strength)
            leaving_s = self.pacer.next_start(now) + self.pacer.time_s(size) - now
            messages[0] = replace(messages[0], leaving_ms=min(max(round(leaving_s * 1000), 0), 255))
        datagram = packet.seal(self.path.sent, pack_messages(messages), strength)
        left_at = self.pacer.send(len(datagram), now)
        self.path.add(self.pacer.header_bytes + len(datagram), left_at)
        if messages and isinstance(messages[-1], Chunk):
            self.window.note_departure(messages[-1], left_at)
        return datagram, left_at

    def _fill(self, strength: int, now: float) -> list[Message]:
        demux = self._demux
        messages = demux.report(now) if now >= demux.report_due_at(self._report_s) else []
        if self.sender_report and now >= self._reading_at + _READING_S:
            self._reading_at = now
            messages.append(self.sender_report)
        if skip := self.window.skip(now):
            messages.append(skip)
        size = len(pack_messages(messages))
        most = packet.room_bytes(MAX_PACKET_BYTES, strength)
        while self._sounds and size + len(packed := pack_messages([self._sounds[0]])) <= most:
            messages.append(self._sounds.popleft())
            size += len(packed)
        self._others.add(size, now)
        is_probe = self._probes < _PROBES_IN_A_ROW and self._should_probe(now)
        self._probes = self._probes + 1 if is_probe else 0
        if is_probe or self._sounds:
            return messages
        # An old chunk may have been cut for a weaker code. Alone, it goes with what will fit.
        if size <= _SPARE_BYTES:
            most = packet.room_bytes(MAX_PACKET_BYTES, 0)
        pace = self._pace(strength, size)
        video = self.window.take(pace, most - size, self.pacer.next_start(now))
        return [*messages, video] if video else messages

    def _pace(self, strength: int, other_bytes: int) -> Pace:
        """Return the pace of chunks in packets that also hold `other_bytes`."""
        lossy_s = _LOSSY_PACKET_S / (1 + self.path.loss_runs / _HALVING_LOSS)
        wanted_s = lossy_s if self.path.is_lossy else _CLEAN_PACKET_S
        size = self.pacer.datagram_bytes(wanted_s, self.window.buffer.max_delay_s / 2)
        most = packet.room_bytes(MAX_PACKET_BYTES, strength) - _SPARE_BYTES
        full = min(packet.room_bytes(size, strength), most - FEC_HEAD_BYTES)
        room = max(full - max(other_bytes - _SPARE_BYTES, 0), 0)
        empty = other_bytes + CHUNK_HEAD_BYTES
        header_s, chunk_s = (
            self.pacer.time_s(packet.datagram_bytes(each, strength))
            for each in (empty, empty + room)
        )
        return Pace(room, header_s, (chunk_s - header_s) / max(room, 1))

    def _strength(self, now: float) -> int:
        if now - self._asked_at < _SILENCE_S + 2 * self.path.rtt_s:
            return self._asked_strength
        return max(self._asked_strength, self._demux.reader.wanted_strength, BLIND_STRENGTH)

    @property
    def _report_s(self) -> float:
        return self.pacer.time_s(_REPORT_BYTES)

    def _should_probe(self, now: float) -> bool:
        return (
            not self.window.delivered
            and self.pacer.time_s(packet.FRAMING_BYTES) < _DEAREST_PROBE_S
            and 0 <= self.path.overdue_s(now) < _PROBING_S
        )
