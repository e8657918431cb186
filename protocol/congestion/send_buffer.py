"""The sender's buffer. Frames are cut into chunks as the line takes them."""

import math
from collections import deque
from dataclasses import dataclass

from protocol.wire.fragments import FRAGMENT_HEAD_BYTES, pack_fragment


@dataclass(frozen=True, slots=True)
class Pace:
    """How fast chunks leave."""

    room: int  # bytes in a full one
    shared_room: int  # one that is smaller than this also takes the start of the next frame
    header_s: float  # for each chunk
    byte_s: float

    @property
    def chunk_s(self) -> float:
        return self.header_s + self.room * self.byte_s


@dataclass(frozen=True, slots=True)
class Budget:
    """What the line has to offer the next frame."""

    video_bps: float  # what headers, sound and repair leave over
    backlog_s: float  # until all that waits now has left
    free_bytes: int  # that could still leave in time


class SendBuffer:
    """Frames share a small chunk to save a header, but never so that the earlier one is late."""

    def __init__(self, max_delay_s: float) -> None:
        self.max_delay_s = max_delay_s
        self._frames: deque[tuple[memoryview, float]] = deque()  # what is left, and when it is due
        self._has_begun = False  # the first frame

    def __bool__(self) -> bool:
        return bool(self._frames)

    @property
    def waiting_bytes(self) -> int:
        return sum(len(rest) for rest, _ in self._frames)

    def add(self, frame: bytes, now: float) -> None:
        self._frames.append((memoryview(frame), now + self.max_delay_s))

    def clear(self) -> None:
        self._frames.clear()
        self._has_begun = False

    def cut(self, pace: Pace, begins_at: float) -> bytes:
        """Return the chunk that starts to leave at `begins_at`."""
        chunk, room = b"", pace.room
        while self._frames and (size := room - len(chunk) - FRAGMENT_HEAD_BYTES) > 0:
            rest, due_at = self._frames.popleft()
            ends = len(rest) <= size
            chunk += pack_fragment(rest[:size], starts=not self._has_begun, ends=ends)
            self._has_begun = not ends
            room = min(room, pace.shared_room)
            if not ends:
                self._frames.appendleft((rest[size:], due_at))
            elif due_at > begins_at - pace.chunk_s:  # or else it is too late to help this frame
                room = min(room, int((due_at - begins_at - pace.header_s) / pace.byte_s))
        return chunk

    def budget(self, pace: Pace, begins_at: float, now: float) -> Budget:
        """Foresee the cuts, if the first is at `begins_at`."""
        payload = pace.room - FRAGMENT_HEAD_BYTES
        done_at, spare = begins_at, 0.0  # the bytes that the last chunk can still take
        for rest, due_at in self._frames:
            size = FRAGMENT_HEAD_BYTES + len(rest)
            chunks = max(math.ceil((size - spare) / payload), 0)
            size += chunks * FRAGMENT_HEAD_BYTES
            done_at += chunks * pace.header_s + size * pace.byte_s
            spare += chunks * pace.room - size - (pace.room - pace.shared_room) * (chunks > 0)
            spare = max(min(spare, (due_at - done_at) / pace.byte_s), 0)
        left_s = max(now + self.max_delay_s - done_at, 0)
        free = min(spare, left_s / pace.byte_s)
        chunks_left, last_s = divmod(left_s - free * pace.byte_s, pace.chunk_s)
        free += chunks_left * payload + max(last_s - pace.header_s, 0) / pace.byte_s
        return Budget(payload * 8 / pace.chunk_s, done_at - now, int(free))
