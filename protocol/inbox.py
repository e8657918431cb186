"""The receiving end of the video stream: chunks and repairs in any order, frames in order."""

from dataclasses import replace

from protocol.erasure import Solver
from protocol.events import Event, EventLog
from protocol.messages import MAX_RECEIPT_CHUNKS, MAX_REPAIR_CHUNKS, Chunk, Receipt, Repair, Skip
from protocol.pieces import Arrival, Joiner
from protocol.wire import MessageError, unwrap

WINDOW_CHUNKS = 4096  # held beyond a gap


class Inbox:
    """Waits at a gap until it is mended, or until the sender says to skip it."""

    def __init__(self, events: EventLog) -> None:
        self._events = events
        self._first = 0  # the oldest chunk that is missing
        self._ahead: set[int] = set()  # the chunks that are here beyond it
        self._chunks: dict[int, bytes] = {}  # those, and the older ones that a repair may cover
        self._solver = Solver()
        self._joiner = Joiner()

    def receipt(self, checkpoint: int) -> Receipt:
        places = (number - self._first for number in (*self._ahead, *self._solver.promised))
        held = sum(1 << place for place in places if place < MAX_RECEIPT_CHUNKS)
        return Receipt(self._first, held, checkpoint)

    def add(self, message: Chunk | Repair | Skip, now: float) -> list[Arrival]:
        """Return the frames that this message completes."""
        wrapped = message.number if isinstance(message, Chunk) else message.first
        number = unwrap(wrapped, self._first - WINDOW_CHUNKS)
        if isinstance(message, Skip):
            return self._skip_to(number, now)
        if number >= self._first + WINDOW_CHUNKS:
            return []
        held_up = bool(self._ahead) or isinstance(message, Repair)
        if isinstance(message, Repair):
            if all(older in self._chunks for older in range(number, self._first)):
                self._solver.add_repair(number, message, self._chunks)
        elif number >= self._first and number not in self._ahead:
            self._store(number, message.data)
            self._solver.add_chunk(number, message.data)
        for number, data in self._solver.solve():
            self._store(number, data)
            self._events.note(Event.RECOVERED, now)
        return [replace(frame, held_up=held_up) for frame in self._advance(now)]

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
        for number in range(self._first - MAX_REPAIR_CHUNKS, self._first):
            if number < first - MAX_REPAIR_CHUNKS:
                self._chunks.pop(number, None)
        self._first = first
        self._solver.forget_before(first)
        self._joiner.note_gap()

    def _advance(self, now: float) -> list[Arrival]:
        frames = []
        while self._first in self._ahead:
            self._ahead.remove(self._first)
            try:
                frames += self._joiner.add(self._chunks[self._first])
            except MessageError:
                self._events.note(Event.DROPPED, now)
            self._chunks.pop(self._first - MAX_REPAIR_CHUNKS, None)
            self._first += 1
        return frames
