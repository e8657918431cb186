"""The sending end of the video stream: new chunks, FEC packets and resending."""

import itertools
import math
from dataclasses import dataclass

from protocol.congestion.filters import FadingRatio
from protocol.congestion.path_estimator import PathEstimator
from protocol.congestion.send_buffer import Pace, SendBuffer
from protocol.events import Event, EventLog
from protocol.recovery import fec
from protocol.recovery.protection import DEADLINE_S, fec_per_chunk, fec_per_resend
from protocol.recovery.reorder_buffer import WINDOW_CHUNKS
from protocol.wire.fields import unwrap_back
from protocol.wire.messages import MAX_ACK_CHUNKS, MAX_FEC_CHUNKS, Ack, Chunk, FecPacket, Skip

CHUNK_HEAD_BYTES = 3
FEC_HEAD_BYTES = 7  # with the length inside the sum

OPEN_LOOP_LOSS = 0.08  # what to guard against when no reports come, ...
_OPEN_LOOP_DEADLINE_S = 0.4  # ... and how long a chunk is kept for FEC then
_PATIENCE_S = 0.35  # beyond two resends; after this, going back is the quicker way
_MOST_REPAIR_SHARE = 0.75


@dataclass(slots=True)
class _Sent:
    data: bytes
    first_at: float
    last_at: float = math.inf
    tries: int = 1


class SendWindow:
    """Keeps each chunk until the receiver has it, or until it is given up."""

    def __init__(self, buffer: SendBuffer, path: PathEstimator, events: EventLog) -> None:
        self.buffer = buffer
        self._path = path
        self._events = events
        self._sent: dict[int, _Sent] = {}  # from `_first` up to `_end`
        self._first = self._end = 0
        self._receiver_first = 0
        self._to_resend: list[int] = []
        self._fec_owed = 0.0
        self._row = 0
        self._repair_share = FadingRatio(memory=60, whole=10)

    @property
    def is_empty(self) -> bool:
        return not (self.buffer or self._sent)

    @property
    def has_work(self) -> bool:
        return bool(self.buffer or self._to_resend or self._owes_fec)

    @property
    def repair_share(self) -> float:
        """The part of the packets that has lately gone to FEC and resending."""
        return min(self._repair_share.value, _MOST_REPAIR_SHARE)

    @property
    def resend_bytes(self) -> int:
        return sum(len(self._sent[number].data) for number in self._to_resend)

    @property
    def largest_bytes(self) -> int:
        """Of the chunks that are to be resent."""
        return max((len(self._sent[number].data) for number in self._to_resend), default=0)

    @property
    def _owes_fec(self) -> bool:
        return bool(self._sent) and self._fec_owed >= 1

    def is_stuck(self, packet_s: float) -> bool:
        """Return whether the receiver still lacks a chunk, though much later packets reached it."""
        if not self._sent:
            return False
        patience_s = _PATIENCE_S + 2 * packet_s + self._path.rtt_s
        return self._path.settled_until - self._sent[self._first].first_at > patience_s

    def restart(self) -> None:
        """Give up all that is waiting or unacknowledged."""
        self.buffer.clear()
        self._forget_before(self._end)

    def expire(self, now: float) -> None:
        """Give chunks up by the clock, for a line on which no acknowledgement comes."""
        while self._sent and now - self._sent[self._first].first_at > _OPEN_LOOP_DEADLINE_S:
            self._forget_before(self._first + 1)

    def skip(self) -> Skip | None:
        """Return the message that moves the receiver past what is given up, while it needs it."""
        return Skip(self._first) if self._receiver_first < self._first else None

    def _fec_per_chunk(self, loss: float | None, packet_s: float) -> float:
        """A `loss` of None is unknown, because no reports come."""
        if loss is None:
            return fec_per_chunk(OPEN_LOOP_LOSS, math.inf, _OPEN_LOOP_DEADLINE_S, packet_s)
        return fec_per_chunk(loss, self._trip_s(packet_s), DEADLINE_S, packet_s)

    def on_ack(self, ack: Ack) -> None:
        self._receiver_first = first = unwrap_back(ack.first, self._end)
        self._forget_before(first)
        settled_until = self._path.settled_until
        self._to_resend = [
            number
            for number, sent in itertools.islice(self._sent.items(), MAX_ACK_CHUNKS)
            if sent.last_at <= settled_until and not ack.held >> (number - first) & 1
        ]

    def take(
        self, pace: Pace, most: int, loss: float | None, packet_s: float, begins_at: float
    ) -> Chunk | FecPacket | None:
        """Return the most urgent message, if it fits in `most` bytes."""
        if self._to_resend:
            return self._resend(most, loss or 0, packet_s, begins_at)
        if self._owes_fec:
            return self._fec(most)
        if not (data := self.buffer.cut(pace, begins_at)):
            return None
        self._sent[self._end] = _Sent(data, begins_at)
        self._end += 1
        self._forget_before(self._end - WINDOW_CHUNKS)
        self._repair_share.add(0, 1)
        self._fec_owed += self._fec_per_chunk(loss, packet_s)
        return Chunk(self._end - 1, data)

    def drop_fec(self) -> None:
        """Give up the whole FEC packets that are owed: they are too large for the path."""
        self._fec_owed %= 1

    def note_departure(self, chunk: Chunk, left_at: float) -> None:
        self._sent[chunk.number].last_at = left_at

    def _resend(self, most: int, loss: float, packet_s: float, now: float) -> Chunk | None:
        sent = self._sent[self._to_resend[0]]
        if CHUNK_HEAD_BYTES + len(sent.data) > most:
            return None
        number = self._to_resend.pop(0)
        left_s = sent.first_at + DEADLINE_S - now
        owed = fec_per_resend(loss, self._trip_s(packet_s), left_s, sent.tries)
        self._fec_owed = max(self._fec_owed, round(owed))  # each covers all that is resent
        sent.tries += 1
        self._repair_share.add(1, 1)
        self._events.note(Event.RESENT, now)
        return Chunk(number, sent.data)

    def _fec(self, most: int) -> FecPacket | None:
        first = max(self._first, self._end - MAX_FEC_CHUNKS)
        chunks = [self._sent[number].data for number in range(first, self._end)]
        if FEC_HEAD_BYTES + max(map(len, chunks)) > most:
            return None
        self._row += 1
        self._fec_owed -= 1
        self._repair_share.add(1, 1)
        return fec.combine(first, chunks, self._row)

    def _trip_s(self, packet_s: float) -> float:
        """Return what a resend takes: a later packet must show the gap, and the line be free."""
        return self._path.rtt_s + 2 * packet_s

    def _forget_before(self, first: int) -> None:
        if first > self._first:
            for number in range(self._first, first):
                del self._sent[number]
            self._first = first
            self._to_resend = [number for number in self._to_resend if number >= first]
            self._fec_owed = min(self._fec_owed, 1)
