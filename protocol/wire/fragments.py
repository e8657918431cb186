"""A chunk is a run of fragments: a word of flags and length, then that many bytes of a frame."""

from dataclasses import dataclass

from protocol.wire.fields import MessageError, Reader, words

FRAGMENT_HEAD_BYTES = 2
MAX_FRAME_BYTES = 16 << 20

_STARTS, _ENDS, _LENGTH = 0x8000, 0x4000, 0x3FFF


@dataclass(frozen=True, slots=True)
class Arrival:
    """A whole frame."""

    data: bytes
    after_gap: bool  # the frame before it was lost


def pack_fragment(data: memoryview, starts: bool, ends: bool) -> bytes:
    return words(starts * _STARTS | ends * _ENDS | len(data)) + data


class Reassembler:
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
                frames += self._add_fragment(head, reader.take(head & _LENGTH))
        except MessageError:
            self.note_gap()
            raise
        return frames

    def _add_fragment(self, head: int, fragment: bytes) -> list[Arrival]:
        if head & _STARTS:
            self._frame = bytearray()
        if self._frame is None:
            return []
        self._frame += fragment
        if len(self._frame) > MAX_FRAME_BYTES:
            raise MessageError("a frame is too long")
        if not head & _ENDS:
            return []
        arrival = Arrival(bytes(self._frame), self._after_gap)
        self._frame, self._after_gap = None, False
        return [arrival]
