"""The sending end of the video stream: new chunks, repairs and resending."""

import itertools
import math
from dataclasses import dataclass

from protocol.congestion.filters import FadingRatio, rare_count
from protocol.congestion.path_estimator import PathEstimator
from protocol.congestion.send_buffer import Pace, SendBuffer
from protocol.events import Event, EventLog
from protocol.recovery import fec
from protocol.recovery.reorder_buffer import WINDOW_CHUNKS
from protocol.wire.fields import unwrap_back
from protocol.wire.messages import MAX_ACK_CHUNKS, MAX_FEC_CHUNKS, Ack, Chunk, FecPacket, Skip

CHUNK_HEAD_BYTES = 3
FEC_HEAD_BYTES = 7  # with the length inside the sum

_QUICK_TRIP_S = 0.12  # a resend over a longer round trip comes too late to go unseen
_REPAIR_SPAN_S = 0.4  # repairs must mend a loss within this time
_REPAIR_RISK = 1e-4
# Over a quick round trip, resending alone copes with this much loss.
_EASY_LOSS = 0.06
_REPAIRS_PER_LOSS = 2.5  # beyond that
# A line that would be idle carries repairs for the last chunks, after these pauses.
_IDLE_PAUSES_S = (0.0, 0.050, 0.050)
_BLIND_LOSS = 0.08  # what to guard against when no receipts come
_PATIENCE_S = 0.35  # the receiver may be stuck this long before going back is the better cure


@dataclass(slots=True)
class _Sent:
    data: bytes
    first_at: float
    last_at: float


class SendWindow:
    """Keeps each chunk until the receiver has it, or until it is given up."""

    def __init__(self, buffer: SendBuffer, path: PathEstimator, events: EventLog) -> None:
        self.buffer = buffer
        self.blind = False  # no receipts come, so chunks are given up by the clock
        self._path = path
        self._events = events
        self._sent: dict[int, _Sent] = {}  # from `_first` up to `_end`
        self._first = self._end = 0
        self._receiver_first = 0
        self._to_resend: list[int] = []
        self._repairs_owed = 0.0
        self._idle_pauses_s: tuple[float, ...] = ()
        self._taken_at = 0.0
        self._packet_s = 0.025  # the mean time from one message to the next
        self._row = 0
        self._repair_share = FadingRatio(memory=60, whole=10)

    @property
    def delivered(self) -> bool:
        return not self.buffer and (self.blind or not self._sent)

    @property
    def due_at(self) -> float:
        """When there is something to take."""
        if self.buffer or self._to_resend or self._owes_repair:
            return -math.inf
        if self._sent and self._idle_pauses_s:
            return self._taken_at + self._idle_pauses_s[0]
        return math.inf

    @property
    def repair_share(self) -> float:
        """The part of the packets that goes to repairs and resending."""
        redundancy = self._redundancy()
        return min(max(self._repair_share.value, redundancy / (1 + redundancy)), 0.75)

    @property
    def resend_bytes(self) -> int:
        return sum(len(self._sent[number].data) for number in self._to_resend)

    @property
    def _owes_repair(self) -> bool:
        return bool(self._sent) and self._repairs_owed >= 1

    def is_hopeless(self, now: float, rate_bps: float) -> bool:
        """Return whether resending can no longer mend the stream in time."""
        if not self._sent or self._path.latest is None:
            return False
        oldest = self._sent[self._first]
        packet_s = max(self._packet_s, len(oldest.data) * 8 / rate_bps)
        trip_s = self._path.rtt_s + 2 * self._path.jitter_s + packet_s
        waited_s = now - oldest.first_at + self.resend_bytes * 8 / rate_bps
        return waited_s > trip_s + max(_PATIENCE_S, trip_s + 0.15)

    def restart(self) -> None:
        """Give up all that is waiting or unacknowledged."""
        self.buffer.clear()
        self._forget_before(self._end)

    def skip(self, now: float) -> Skip | None:
        """Return the message that moves the receiver past what is given up, while it needs it."""
        if self.blind:
            while self._sent and now - self._sent[self._first].first_at > _REPAIR_SPAN_S:
                self._forget_before(self._first + 1)
        return Skip(self._first) if self._receiver_first < self._first else None

    def hear(self, ack: Ack) -> None:
        self._receiver_first = first = unwrap_back(ack.first, self._end)
        self._forget_before(first)
        settled_until = self._path.settled_until()
        self._to_resend = [
            number
            for number, sent in itertools.islice(self._sent.items(), MAX_ACK_CHUNKS)
            if sent.last_at <= settled_until and not ack.held >> (number - first) & 1
        ]

    def take(self, pace: Pace, most: int, begins_at: float) -> Chunk | FecPacket | None:
        """Return the most urgent message, if it fits in `most` bytes."""
        if begins_at < self.due_at:
            return None
        self._packet_s += (min(max(begins_at - self._taken_at, 1e-4), 0.1) - self._packet_s) / 16
        self._taken_at = begins_at
        if self._to_resend:
            return self._resend(most, begins_at)
        if self._owes_repair:
            if repair := self._repair(most):
                self._repairs_owed -= 1
                self._repair_share.add(1, 1)
            return repair
        if self.buffer:
            return self._new_chunk(pace, begins_at)
        self._idle_pauses_s = self._idle_pauses_s[1:]
        return self._repair(most)

    def note_departure(self, chunk: Chunk, left_at: float) -> None:
        self._sent[chunk.number].last_at = left_at

    def _new_chunk(self, pace: Pace, now: float) -> Chunk | None:
        if not (data := self.buffer.cut(pace, now)):
            return None
        self._sent[self._end] = _Sent(data, now, math.inf)
        self._end += 1
        self._forget_before(self._end - WINDOW_CHUNKS)
        self._repair_share.add(0, 1)
        redundancy = self._redundancy()
        self._repairs_owed += redundancy
        self._idle_pauses_s = _IDLE_PAUSES_S if redundancy or self._path.is_lossy else ()
        return Chunk(self._end - 1, data)

    def _resend(self, most: int, now: float) -> Chunk | None:
        chunk = Chunk(self._to_resend[0], self._sent[self._to_resend[0]].data)
        if CHUNK_HEAD_BYTES + len(chunk.data) > most:
            return None
        del self._to_resend[0]
        if not self._to_resend:  # a second loss would cost another round trip
            self._repairs_owed = max(self._repairs_owed, 1)
        self._repair_share.add(1, 1)
        self._events.note(Event.RESENT, now)
        return chunk

    def _repair(self, most: int) -> FecPacket | None:
        first = max(self._first, self._end - MAX_FEC_CHUNKS)
        chunks = [self._sent[number].data for number in range(first, self._end)]
        if FEC_HEAD_BYTES + max(map(len, chunks)) > most:
            return None
        self._row += 1
        return fec.combine(first, chunks, self._row)

    def _redundancy(self) -> float:
        """Return how many repairs to send, unasked, for each chunk."""
        if not self.blind and self._path.rtt_s < max(_QUICK_TRIP_S, 4 * self._packet_s):
            return max(self._path.loss_runs - _EASY_LOSS, 0) * _REPAIRS_PER_LOSS
        loss = _BLIND_LOSS if self.blind else self._path.feared_loss
        if loss < 1e-3:
            return 0.0
        packets = min(max(_REPAIR_SPAN_S / self._packet_s, 8), MAX_FEC_CHUNKS)
        repairs = min(rare_count(loss * packets, _REPAIR_RISK), packets * min(0.2 + 2 * loss, 0.5))
        return repairs / (packets - repairs)

    def _forget_before(self, first: int) -> None:
        if first > self._first:
            for number in range(self._first, first):
                del self._sent[number]
            self._first = first
            self._to_resend = [number for number in self._to_resend if number >= first]
            self._repairs_owed = min(self._repairs_owed, 1)
