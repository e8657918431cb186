"""The receiving end of the video stream: chunks and FEC packets in any order, frames in order."""

from protocol.events import Event, EventLog
from protocol.recovery.fec import Solver
from protocol.wire.fields import MessageError, unwrap
from protocol.wire.fragments import Arrival, Reassembler
from protocol.wire.messages import MAX_ACK_CHUNKS, MAX_FEC_CHUNKS, Ack, Chunk, FecPacket, Skip

WINDOW_CHUNKS = 4096  # held beyond a gap


class ReorderBuffer:
    """Waits at a gap until it is mended, or until the sender says to skip it."""

    def __init__(self, events: EventLog) -> None:
        self._events = events
        self._first = 0  # the oldest chunk that is missing
        self._ahead: set[int] = set()  # the chunks that are here beyond it
        self._chunks: dict[int, bytes] = {}  # those, and the older ones that FEC may cover
        self._solver = Solver()
        self._reassembler = Reassembler()

    @property
    def has_gap(self) -> bool:
        return bool(self._ahead)

    def ack(self, checkpoint: int) -> Ack:
        places = (number - self._first for number in (*self._ahead, *self._solver.promised))
        held = sum(1 << place for place in places if place < MAX_ACK_CHUNKS)
        return Ack(self._first, held, checkpoint)

    def add(self, message: Chunk | FecPacket | Skip, now: float) -> list[Arrival]:
        """Return the frames that this message completes."""
        wrapped = message.number if isinstance(message, Chunk) else message.first
        number = unwrap(wrapped, self._first - WINDOW_CHUNKS)
        if isinstance(message, Skip):
            return self._skip_to(number, now)
        if number >= self._first + WINDOW_CHUNKS:
            return []
        if isinstance(message, FecPacket):
            if all(older in self._chunks for older in range(number, self._first)):
                self._solver.add_fec(number, message, self._chunks)
        elif number >= self._first and number not in self._ahead:
            self._store(number, message.data)
            self._solver.add_chunk(number, message.data)
        for number, data in self._solver.solve():
            self._store(number, data)
            self._events.note(Event.RECOVERED, now)
        return self._advance(now)

    def _store(self, number: int, data: bytes) -> None:
        self._chunks[number] = data
        self._ahead.add(number)

    def _skip_to(self, first: int, now: float) -> list[Arrival]:
        if first <= self._first:
            return []
        frames = []
        for number in sorted(number for number in self._ahead if number < first):
            if number > self._first:
                self._jump(number)
                frames += self._advance(now)
        if first > self._first:
            self._jump(first)
        return frames + self._advance(now)

    def _jump(self, first: int) -> None:
        for number in range(self._first - MAX_FEC_CHUNKS, self._first):
            if number < first - MAX_FEC_CHUNKS:
                self._chunks.pop(number, None)
        self._first = first
        self._solver.forget_before(first)
        self._reassembler.note_gap()

    def _advance(self, now: float) -> list[Arrival]:
        frames = []
        while self._first in self._ahead:
            self._ahead.remove(self._first)
            try:
                frames += self._reassembler.add(self._chunks[self._first])
            except MessageError:
                self._events.note(Event.DROPPED, now)
            self._chunks.pop(self._first - MAX_FEC_CHUNKS, None)
            self._first += 1
        return frames
