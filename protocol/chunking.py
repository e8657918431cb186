"""Frames are cut into chunks as the line takes them, so that packets are full.

A chunk is a run of pieces. Each has a word of flags and length, then that many bytes of a frame.
"""

from collections import deque
from dataclasses import dataclass

from protocol.wire import MessageError, Reader, words

PIECE_BYTES = 2
MAX_FRAME_BYTES = 16 << 20

_STARTS, _ENDS, _LENGTH = 0x8000, 0x4000, 0x3FFF


@dataclass(frozen=True, slots=True)
class Arrival:
    """A whole frame."""

    data: bytes
    after_gap: bool  # the frame before it was lost


class Cutter:
    """The buffer: frames that wait for the line."""

    def __init__(self) -> None:
        self.size_bytes = 0
        self._frames: deque[tuple[bytes, float]] = deque()
        self._taken = 0  # of the first frame

    def add(self, frame: bytes, due_at: float) -> None:
        """`due_at` is when the frame should have left."""
        self._frames.append((frame, due_at))
        self.size_bytes += PIECE_BYTES + len(frame)

    def cut(self, room: int, begins_at: float, byte_s: float) -> bytes:
        """Return at most `room` bytes. They leave from `begins_at` on, one every `byte_s`."""
        chunk = bytearray()
        while self._frames and room - len(chunk) > PIECE_BYTES:
            frame, due_at = self._frames[0]
            piece = frame[self._taken : self._taken + room - len(chunk) - PIECE_BYTES]
            flags = 0 if self._taken else _STARTS
            self._taken += len(piece)
            self.size_bytes -= len(piece)
            if self._taken == len(frame):
                flags |= _ENDS
                self._frames.popleft()
                self._taken = 0
                self.size_bytes -= PIECE_BYTES
                if due_at > begins_at - room * byte_s:  # let no later frame make this one late
                    room = min(room, int((due_at - begins_at) / byte_s))
            chunk += words(flags | len(piece)) + piece
        return bytes(chunk)


class Joiner:
    """Puts frames together from chunks in order."""

    def __init__(self) -> None:
        self._frame: bytearray | None = None
        self._after_gap = False

    def note_gap(self) -> None:
        self._frame = None
        self._after_gap = True

    def add(self, chunk: bytes) -> list[Arrival]:
        """Return the frames that end in this chunk. A MessageError counts as a gap."""
        reader, frames = Reader(chunk), []
        try:
            while reader:
                head = reader.word()
                frames += self._add_piece(head, reader.take(head & _LENGTH))
        except MessageError:
            self.note_gap()
            raise
        return frames

    def _add_piece(self, head: int, piece: bytes) -> list[Arrival]:
        if head & _STARTS:
            self._frame = bytearray()
        if self._frame is None:
            return []
        self._frame += piece
        if len(self._frame) > MAX_FRAME_BYTES:
            raise MessageError("a frame is too long")
        if not head & _ENDS:
            return []
        arrival = Arrival(bytes(self._frame), self._after_gap)
        self._frame, self._after_gap = None, False
        return [arrival]
